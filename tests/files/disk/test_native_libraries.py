"""Variables that another installation of PROJ or GDAL has set."""

import os
import sqlite3
from contextlib import closing

import pytest

from rtgm_cli.files.disk.native_libraries import own_environment
from tests.projects import project
from tests.results import open_map
from tests.support import run_program

NOT_FROM_WHEELS = (
    "import rtgm_cli.files.disk.native_libraries as n; n._have_own_data = lambda: False"
)


@pytest.fixture
def foreign(tmp_path):
    """A folder with the database of an old PROJ."""
    with closing(sqlite3.connect(tmp_path / "proj.db")) as database:
        database.execute("create table metadata (key, value)")
    return str(tmp_path)


@pytest.mark.slow
def test_the_map_is_made(tmp_path, foreign):
    variables = dict.fromkeys(["PROJ_LIB", "PROJ_DATA", "GDAL_DATA"], foreign)
    result = run_program("map", "--config", project(tmp_path), env=os.environ | variables)
    assert (result.returncode, result.stderr) == (0, "")
    with open_map(tmp_path, "mce_r_SA0P2") as raster:
        assert raster.crs.to_epsg() == 4326


@pytest.mark.slow
def test_libraries_with_no_data_of_their_own_name_the_variable(tmp_path, foreign):
    options = {"env": os.environ | {"PROJ_LIB": foreign}, "prelude": NOT_FROM_WHEELS}
    result = run_program("map", "--config", project(tmp_path), **options)
    assert result.returncode == 1
    assert result.stderr.startswith(f"Error: PROJ_LIB is {foreign}, ")
    assert result.stderr.count("\n") == 1


def test_a_program_that_calls_us_gets_its_environment_back(monkeypatch):
    monkeypatch.setenv("PROJ_DATA", "absent")
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    before = dict(os.environ)
    with own_environment():
        assert "PROJ_DATA" not in os.environ
        assert os.environ["HDF5_USE_FILE_LOCKING"] == "FALSE"
    assert dict(os.environ) == before
