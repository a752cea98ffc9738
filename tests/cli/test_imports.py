"""A small run is mostly start-up, so it must import nothing heavy that it does not use."""

import json

import pytest

from tests.maps.curves.samples import nshmp_haz, write
from tests.support import ROOT, run_program

HEAVY = {
    *("contourpy", "dask", "h5py", "matplotlib", "netCDF4", "openpyxl", "pandas", "PIL"),
    *("pyarrow", "pyogrio", "pyproj", "rasterio", "shapely", "tqdm", "xarray"),
    *("numpy.f2py.f2py2e", "numpy.testing.overrides"),  # their packages only wait in `sys.modules`
    *(f"scipy.{x}" for x in ("integrate", "interpolate", "linalg", "ndimage", "optimize")),
    *(f"scipy.{x}" for x in ("sparse", "spatial", "special", "stats")),
    *(f"rtgm_cli.{x}" for x in ("earthquakes", "ground_motion", "maps.curves.formats", "risk")),
    *(f"rtgm_cli.{x}" for x in ("publish.lookup", "sources")),
}
SOURCES = {"rtgm_cli.earthquakes", "rtgm_cli.ground_motion", "rtgm_cli.sources", "scipy.sparse"}
SOURCES |= {"netCDF4", "scipy.special", "shapely"}
_LIST_MODULES = (
    "import atexit, json, sys; atexit.register(lambda: print(json.dumps([*sys.modules])))"
)


def heavy_imports(*arguments):
    result = run_program(*arguments, prelude=_LIST_MODULES)
    assert result.returncode == 0, result.stderr
    return HEAVY.intersection(json.loads(result.stdout.splitlines()[-1]))


@pytest.fixture(scope="module")
def plain_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    config = "hazard: {path: BC}\noutput: {formats: [netcdf, geotiff, csv]}"
    write(folder, {"BC/SA0P2/curves.csv": nshmp_haz(), "rtgm.yaml": config})
    return folder / "out", heavy_imports("map", "--config", folder / "rtgm.yaml")


@pytest.mark.slow
def test_a_map_from_csv(plain_run):
    writing = {"netCDF4", "pyproj", "rasterio"}
    assert plain_run[1] == {"pyarrow", "rtgm_cli.maps.curves.formats", "scipy.special", *writing}


@pytest.mark.slow
def test_one_site_of_an_edition(plain_run):
    lon, lat = nshmp_haz().splitlines()[1].split(",")[:2]
    imported = heavy_imports("site", plain_run[0] / "rtgm.nc", "--lon", lon, "--lat", lat)
    assert imported == {"netCDF4", "scipy.special"}


@pytest.mark.slow
def test_hazard_from_sources(tmp_path):
    settings = {"sources": {"job": str(ROOT / "data/manila/model/job.ini")}, "imts": [0.2]}
    write(tmp_path, {"rtgm.yaml": json.dumps(settings | {"site_classes": {"B": 780}})})
    assert heavy_imports("hazard", "--config", tmp_path / "rtgm.yaml") == SOURCES


@pytest.mark.slow
def test_a_loss_curve(tmp_path):
    config = ("--config", ROOT / "configs/manila-loss.yaml", "--set", "loss.events=1000")
    computing = {"rtgm_cli.risk", "scipy.linalg", "scipy.spatial"}
    writing = {"contourpy", "matplotlib", "PIL", "pyarrow", "pyproj"}
    assert heavy_imports("loss", *config, "--output", tmp_path) <= SOURCES | computing | writing
