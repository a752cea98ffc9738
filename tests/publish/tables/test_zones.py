"""`rtgm table --zones`, on fields with known answers."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.grids.rasters.coverage import covered_shares
from rtgm_cli.grids.sites.sites import Sites
from tests.commands import make_netcdf
from tests.editions.known_values import raster, write_risk_edition
from tests.files.geodata import feature, write_geojson
from tests.projects import two_period_project
from tests.results import printed_rows
from tests.support import ROOT, rtgm


def tabulate(folder, result, zones, *options, crs=None, exit_code=0):
    """`zones` maps names to shapes, or lists (properties, shape)."""
    if isinstance(zones, dict):
        zones = [({"name": name}, shape) for name, shape in zones.items()]
    features = [feature(shapely.geometry.mapping(shape), named) for named, shape in zones]
    listed, output = folder / "zones.geojson", folder / "table.csv"
    write_geojson(listed, features, crs=crs)
    arguments = ("table", result, "--zones", listed, "--output", output, "--decimals", 5, *options)
    messages = rtgm(*arguments, exit_code=exit_code).stderr
    return printed_rows(output) if output.exists() else None, messages


def cells(row, names):
    return [row[name] for name in names.split()]


@pytest.fixture
def strip(tmp_path):
    """Cells of 1° on the equator, centred on longitudes 10 to 13."""
    maps = {"motion": [[1, 2, 4, np.nan]], "grade": [[2, 0, 1, np.nan]], "flags": [[0, 1, 2, 0]]}
    return write_risk_edition(tmp_path / "strip.nc", raster(10, 0, 4, 1, 1), maps)


def test_cells_count_by_the_share_inside(tmp_path, strip):
    (motion, grade), _ = tabulate(tmp_path, strip, {"Z": shapely.box(10, -0.5, 11.5, 0.5)})
    mean, deviation = (0.5 * 1 + 2) / 1.5, math.sqrt(2) / 3
    assert cells(motion, "mean std mean_plus_std") == [
        f"{value:.5f}" for value in (mean, deviation, mean + deviation)
    ]
    assert cells(motion, "min min_lon min_lat max max_lon") == [
        "1.00000",
        "10",
        "0",
        "2.00000",
        "11",
    ]
    assert cells(motion, "cells coverage flags note") == ["2", "1.000", "short", ""]
    assert cells(grade, "min max max_lon mean") == ["A", "C", "10", ""]


def test_no_zone_is_dropped(tmp_path, strip):
    zones = {
        "=Tiny": shapely.box(11.3, 0.3, 11.301, 0.301),
        "Far": shapely.box(50, 50, 51, 51),
        "Sea": shapely.box(12.6, -0.4, 13.4, 0.4),
        "Coast": shapely.box(11.5, -0.5, 15.5, 0.5),
    }
    rows, messages = tabulate(tmp_path, strip, zones, "--layer", "motion")
    assert [cells(row, "name mean max_lon coverage note") for row in rows] == [
        ["'=Tiny", "2.00000", "11", "1.000", "smaller than a cell"],
        ["Far", "", "", "0.000", "outside the map"],
        ["Sea", "", "", "0.000", "no data"],
        ["Coast", "4.00000", "12", "0.250", "partly without data"],
    ]
    assert all(name in messages for name in zones)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:4269"])
def test_the_mean_is_over_area_on_the_ground(tmp_path, crs):
    grid = (
        raster(-1e6, 8_980_000, 101, 450, 2e4, crs)
        if "3857" in crs
        else raster(-9, 63.8, 90, 320, 0.2, crs)
    )
    sine = np.sin(np.radians(grid.lon_lat()[1]))
    result = write_risk_edition(tmp_path / "sine.nc", grid, {"motion": sine})
    (row,), _ = tabulate(tmp_path, result, {"Z": shapely.box(-5, 10, 5, 60)})
    # Area is uniform in the sine of latitude.
    low, high = math.sin(math.radians(10)), math.sin(math.radians(60))
    assert float(row["mean"]) == pytest.approx((low + high) / 2, abs=2e-5)
    assert float(row["std"]) == pytest.approx((high - low) / math.sqrt(12), abs=2e-5)
    assert row["coverage"] == "1.000"


def test_a_projected_zone_on_the_cells_edges(tmp_path):
    grid = raster(300_500, 1_602_500, 3, 3, 1000, "EPSG:32651")
    result = write_risk_edition(tmp_path / "utm.nc", grid, {"motion": np.arange(9.0).reshape(3, 3)})
    middle = {"Z": shapely.box(301_000, 1_601_000, 302_000, 1_602_000)}
    (row,), _ = tabulate(tmp_path, result, middle, crs="EPSG:32651")
    assert cells(row, "min max cells note") == ["4.00000", "4.00000", "1", ""]
    (row,), _ = tabulate(tmp_path, result, {"Antipode": shapely.box(-70, -30, -30, 30)})
    assert row["note"] == "outside the map"


@pytest.mark.parametrize(
    "zone",
    [
        shapely.box(179.5, -0.5, 181.5, 0.5),
        shapely.box(-180.5, -0.5, -178.5, 0.5),
        shapely.Polygon([(179.5, -0.5), (-178.5, -0.5), (-178.5, 0.5), (179.5, 0.5)]),
        shapely.box(179.5, -0.5, 180, 0.5) | shapely.box(-180, -0.5, -178.5, 0.5),
    ],
)
def test_a_zone_across_180_degrees_however_drawn(tmp_path, zone):
    result = write_risk_edition(
        tmp_path / "a.nc", raster(179, 0, 4, 1, 1), {"motion": [[9, 1, 2, 9]]}
    )
    (row,), _ = tabulate(tmp_path, result, {"Z": zone})
    assert cells(row, "mean max_lon coverage") == ["1.50000", "-179", "1.000"]


def test_the_manuals_values_for_trinidad(tmp_path):
    result = make_netcdf(ROOT / "configs/caribbean.yaml", tmp_path / "out")
    zones = {"Trinidad": shapely.box(-62, 10, -60.9, 10.9)}
    rows, _ = tabulate(tmp_path, result, zones, "--decimals", 2, "--layer", "c_r")
    short, long = (row["mean_plus_std"] for row in rows)
    manual = " ".join((ROOT / "docs/verification.md").read_text("utf-8").split())
    assert (short, long) == ("1.11", "1.05")
    assert f"is {short} for C_RS, as in Clarke's Table 6, and {long} for C_R1" in manual


def test_clarkes_value_for_trinidad(tmp_path):
    """Clarke (2019): Table 5's twelve places give the C_RS and C_R1 of Table 6."""
    short = [1.10, 1.09, 1.08, 1.10, 1.07, 1.08, 1.09, 1.10, 1.12, 1.11, 1.07, 1.06]
    long = [1.03, 1.05, 1.05, 1.04, 0.81, 0.81, 1.04, 1.04, 1.05, 1.03, 1.05, 1.06]
    sites = Sites(*np.random.default_rng(1).uniform((-61.8, 10.1), (-61, 10.8), (12, 2)).T)
    maps = {("motion", "short"): short, ("motion", "long"): long}
    zones = {
        "Trinidad": shapely.box(-62, 10, -60.9, 10.9),
        "Grenada": shapely.box(-62, 12, -61, 13),
    }
    result = write_risk_edition(tmp_path / "a.nc", sites, maps)
    rows, _ = tabulate(tmp_path, result, zones, "--decimals", 2)
    assert [row["mean_plus_std"] for row in rows] == ["1.11", "1.10", "", ""]
    assert rows[2]["note"] == "holds no site"


def test_a_map_edition_with_design_parameters(tmp_path):
    config = two_period_project(tmp_path, settings="code: asce7-16", site_class="BC")
    zones = [
        ({"GID": 1, "NAME_1": "Luzon", "NAME_2": name}, shapely.box(west, 14.45, west + 0.1, 14.65))
        for name, west in (("Manila", 120.95), (None, 121.05))
    ]
    rows, messages = tabulate(tmp_path, make_netcdf(config, tmp_path / "out"), zones)
    found = {tuple(cells(row, "name site_class imt layer")): row["mean"] for row in rows}
    assert found["Manila", "BC", "SA(0.2)", "uhgm"] == "0.40000"
    assert found["feature 2", "BC", "SA(1.0)", "uhgm"] == "0.60000"
    assert found["feature 2", "C", "", "fa"] == "1.20000"
    assert "NAME_2" in messages


def test_an_empty_edition_is_refused(tmp_path):
    result = write_risk_edition(
        tmp_path / "a.nc", raster(0, 0, 2, 1, 1), {"motion": [[np.nan] * 2]}
    )
    assert "no values" in tabulate(tmp_path, result, {"Z": shapely.box(0, 0, 1, 1)}, exit_code=1)[1]


@given(st.lists(st.tuples(*[st.integers(0, 24)] * 2), min_size=3, max_size=12, unique=True))
def test_shares_equal_intersections_square_by_square(corners):
    drawn = shapely.make_valid(shapely.Polygon(np.array(corners) / 4), method="structure")
    shape = (drawn.buffer(0) | shapely.box(0, 0, 2.1, 1.7)) - shapely.Point(1, 1).buffer(0.4)
    shares = covered_shares(shape)
    y, x = np.indices(shares.shape)
    expected = shapely.area(shapely.intersection(shapely.box(x, y, x + 1, y + 1), shape))
    assert shares == pytest.approx(expected, abs=1e-12)
    assert shares.sum() == pytest.approx(shape.area)
