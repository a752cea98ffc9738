"""One model in every format, and every config in the manual, gives the same map."""

import re

import numpy as np
import pytest
import yaml

from rtgm_cli.maps.curves.known_formats import FORMATS
from tests.maps.curves import samples
from tests.maps.curves.samples import CURVES, MAPS, MOTIONS, RATES, SITES, UHGM, write
from tests.published.hazard import map_sites
from tests.support import LEVELS, ROOT, power_law_rtgm


def assert_is_model(rows, count=6):
    rows.sort(key=lambda row: (round(float(row["lat"]), 6), float(row["lon"])))
    numbers = [[float(row[key]) for key in ("lon", "lat", "uhgm", "rtgm")] for row in rows]
    expected = np.column_stack([SITES, UHGM, power_law_rtgm(UHGM)])[:count]
    np.testing.assert_allclose(numbers, expected, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", CURVES | MAPS)
def test_every_format_gives_the_same_map(name, tmp_path):
    _, files, keys = (CURVES | MAPS)[name]
    assert_is_model(map_sites({"path": write(tmp_path, files()), **keys}))


def _only(name):
    (content,) = (CURVES | MAPS)[name][1]().values()
    return content


def _inside(folder, name):
    return {f"{folder}/{file}": content for file, content in (CURVES | MAPS)[name][1]().items()}


@pytest.fixture(scope="module")
def manual_folder(tmp_path_factory):
    """The files that the manual's configs name."""
    same = {"hazard_curves.xml": "NRML", "calc_1.hdf5": "datastore", "points.csv": "points"}
    same |= {"2008.US.0p20.760.txt.gz": "published grid", "curves.csv": "labelled table"}
    same |= {"hazard.nc": "NetCDF", "hazard_map-mean_1.csv": "map", "bands.tif": "bands"}
    same |= {"annual.csv": "annual columns", "tenths.csv": "tenths of g"}
    same |= {"rows.csv": "a row per period"}
    files = {file: _only(name) for file, name in same.items()} | {
        "output-43-hcurves-csv.zip": samples.zipped({"hazard_curve.csv": samples.openquake()}),
        "reply.json": samples.static_reply(["E2008R3", "E2014R1"]),
        "pasted.txt": samples.table(None, [LEVELS, RATES[0]]),
        "columns.csv": _only("named columns"),
        "opensha.txt": samples.opensha(),
        "uhs.csv": samples.spectra(0),
        "a.tif": samples.geotiff(MOTIONS[:, [1]]),
        "b.tif": samples.geotiff(MOTIONS[:, [3]]),
    }
    files |= _inside("hazout", "nshmp-haz") | _inside("rasters", "rasters")
    return write(tmp_path_factory.mktemp("manual"), files)


MANUAL = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")
CONFIGS = re.findall(r"^\| `([\w-]+)` \|.*\| `(hazard: .*)` \|$", MANUAL, re.MULTILINE)


def test_the_manual_has_every_format():
    assert {name for name, _ in CONFIGS} == {known.name for known in FORMATS}


@pytest.mark.slow
@pytest.mark.parametrize(("format_name", "config"), CONFIGS, ids=[name for name, _ in CONFIGS])
def test_the_manuals_configs_run(format_name, config, manual_folder):
    hazard = yaml.safe_load(config)["hazard"]
    sources = [
        source | {"path": manual_folder / source["path"], "format": format_name}
        for source in (hazard if isinstance(hazard, list) else [hazard])
    ]
    assert_is_model(map_sites(sources), 1 if format_name in ("usgs-calculator", "spectra") else 6)


@pytest.mark.parametrize("cell", ["inf", "1e999", "n/a", "1.2e-0"])
def test_a_bad_number_stops_the_run_at_its_line(cell, tmp_path):
    text = samples.nshmp_haz().rpartition(",")[0] + f",{cell}"
    path = write(tmp_path, {"PGA/curves.csv": text})
    assert "curves.csv, line 7" in map_sites({"path": path}, exit_code=1)
