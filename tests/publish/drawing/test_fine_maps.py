"""Maps on a page's grid hold what the table gives there."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.product import MapKey
from rtgm_cli.publish.drawing import fine_maps
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from tests.commands import make_netcdf
from tests.files.geodata import write_raster
from tests.maps.cap.scenarios import ba08_at_0p2
from tests.maps.values.test_one_value import capped_project
from tests.projects import write_config, write_hazard
from tests.results import numbers, printed_rows
from tests.support import rtgm

MCE_R = MapKey("mce_r", ("BC", "SA(0.2)"))


@pytest.fixture(autouse=True)
def coarse_and_quick(monkeypatch):
    monkeypatch.setattr(fine_maps, "_STEPS", 50)
    monkeypatch.setattr(fine_maps, "_STEPS_WITH_FAULTS", 50)


def test_a_cap_that_is_level_at_every_cell_is_not_called_constant(tmp_path):
    config = capped_project(tmp_path)
    config.write_text(config.read_text().replace("lower_limit: 1.2", "lower_limit: 1.7"))
    with open_edition(make_netcdf(config, tmp_path / "out")) as edition:
        assert_allclose(edition.read(MCE_R), 1.7, rtol=1e-6)
        maps = FineMaps(edition)
        assert maps.read(MCE_R).max() == pytest.approx(ba08_at_0p2(7.3, 0), rel=1e-5)
        assert len(maps.scale(MCE_R).levels) > 3


def test_design_parameters_own_ground_and_the_edge_are_the_table_s(tmp_path):
    nodes = [(x, y) for x in range(5) for y in range(5) if x + y < 6]
    write_hazard(tmp_path, [(20 + x / 10, y / 10, 0.3 + 0.2 * x + 0.05 * y) for x, y in nodes])
    write_raster(tmp_path / "vs30.tif", [[500.0, 250.0]], west=19.25, north=0.75, step=1)
    settings = "code: asce7-16\nvs30: vs30.tif\nsite_classes: {BC: 760}\n"
    netcdf = make_netcdf(write_config(tmp_path, settings), tmp_path / "out")
    keys = {"ss": MapKey("ss"), "sds": MapKey("sds", ("D",)), "sds_local": MapKey("sds_local")}
    with open_edition(netcdf) as edition:
        maps = FineMaps(edition)
        found = {name: maps.read(key).ravel()[::7] for name, key in keys.items()}
        lon, lat = (degrees.ravel()[::7] for degrees in maps.raster.lon_lat())
        assert maps.past_sites.ravel()[::7].sum() > 20
    places, table = tmp_path / "places.csv", tmp_path / "table.csv"
    listed = "".join(f"A,{x:.9f},{y:.9f}\n" for x, y in zip(lon, lat, strict=True))
    places.write_text(f"name,lon,lat\n{listed}")
    rtgm("table", netcdf, "--places", places, "--output", table, "--decimals", 7)
    rows = [row for row in printed_rows(table) if row["site_class"] in ("D", "")]
    for name, values in found.items():
        assert np.isfinite(values).sum() > 200
        assert_allclose(values, numbers(rows, name), rtol=1e-5, err_msg=name)
