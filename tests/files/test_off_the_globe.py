"""Only `hazard` has a key `crs`, so no other table's error may ask for it."""

import pytest

from tests.commands import make_map, make_netcdf
from tests.projects import project, write_config, write_hazard
from tests.risk.sites.projects import building, hazard, run
from tests.support import rtgm

UTM = "280000,1610000"


def assert_says_to_convert(result):
    message = " ".join(result.stderr.split())
    assert "line 2: longitude 280000, latitude 1610000 is not on the globe" in message
    assert "Give WGS84 degrees: convert" in message
    assert "crs" not in message


@pytest.fixture
def folder(tmp_path_factory):
    """Its name does not hold that of the test, which messages would repeat."""
    return tmp_path_factory.mktemp("utm")


def test_a_place(folder):
    (folder / "towns.csv").write_text(f"name,lon,lat\nA,{UTM}\n")
    result = make_netcdf(project(folder), folder / "out")
    options = "--places", folder / "towns.csv", "--output", folder / "table.csv"
    assert_says_to_convert(rtgm("table", result, *options, exit_code=1))


def test_an_asset(folder):
    hazard(folder)
    (folder / "assets.csv").write_text(f"name,lon,lat,building,replacement_cost\nA,{UTM},frame,1\n")
    keys = {"buildings": [building(collapse=(1, 0.5, 1))], "assessment": {"discount_rate": 0.03}}
    assert_says_to_convert(run(folder, exposure="assets.csv", exit_code=1, **keys))


def test_a_hazard_site(folder):
    write_hazard(folder, [(280000, 1610000, 0.8)])
    assert "state the `crs`" in " ".join(make_map(write_config(folder), exit_code=1).stderr.split())
