"""Sampling rasters."""

import tracemalloc

import numpy as np
import pyproj
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.windows import Window

from rtgm_cli.errors import DataError
from rtgm_cli.files.rasters.rasters import raster_files, sample_raster
from tests.files.geodata import write_raster

CELLS = [[1.0, 2.0], [3.0, 4.0]]
NAN = np.nan


@pytest.mark.parametrize("name", ["a.tif", "a.asc", "a.img", "a b!#[1].tif"])
def test_nearest_and_linear(tmp_path, name):
    path = write_raster(tmp_path / f"plain{name[-4:]}", CELLS)
    path = path.rename(tmp_path / name)
    lon, lat = [120.5, 121.25, 120.1, 122, 122.1, NAN], [15.5, 14.75, 15, 14, 15, 15]
    assert_array_equal(sample_raster(path, lon, lat), [1, 4, 3, 4, NAN, NAN])
    assert_allclose(sample_raster(path, lon, lat, method="linear"), [1, 3.25, 2, 4, NAN, NAN])
    assert np.isnan(sample_raster(path, [[0]], [[0]], method="linear")).tolist() == [[True]]


def test_no_data_scale_and_offset(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.int16([[10, 20], [30, -99]]), nodata=-99)
    with rasterio.open(path, "r+") as dataset:
        dataset.scales, dataset.offsets = [0.5], [100]
    lon, lat = [121.5, 121.1, 121.25], [14.9, 15.5, 15.25]
    assert_array_equal(sample_raster(path, lon, lat), [NAN, 110, 110])
    beside_hole = (3 * 10 + 9 * 20 + 1 * 30) / 13 / 2 + 100
    assert_allclose(sample_raster(path, lon, lat, method="linear"), [NAN, 108, beside_hole])


def test_noise_does_not_choose_between_cells(tmp_path):
    path = write_raster(tmp_path / "a.tif", [np.arange(600.0)], step=1 / 120)
    assert_array_equal(sample_raster(path, 120 + np.arange(100) * 0.05, 16), np.arange(100) * 6)


@pytest.mark.parametrize("west", [179, -181])
def test_across_180(tmp_path, west):
    path = write_raster(tmp_path / "a.tif", CELLS, west=west)
    assert_array_equal(sample_raster(path, [179.5, -179.5, 180.5, 0], 15.5), [1, 2, 2, NAN])


def test_a_global_raster_joins_at_its_ends(tmp_path):
    path = write_raster(tmp_path / "a.tif", [[1.0, 0, 0, 3]], west=-180, north=45, step=90)
    assert_allclose(sample_raster(path, [180, -180, 157.5], 0, method="linear"), [2, 2, 2.5])


def test_a_projected_raster_with_south_up(tmp_path):
    transform = rasterio.Affine(1000, 0, 280_000, 0, 1000, 1_610_000)
    path = write_raster(tmp_path / "a.tif", CELLS, crs="EPSG:32651", transform=transform)
    lon, lat = pyproj.Transformer.from_crs(32651, 4326, always_xy=True).transform(
        280_750, 1_611_500
    )
    assert sample_raster(path, lon, lat) == 3
    assert sample_raster(path, lon, lat, method="linear") == pytest.approx(3.25)


def test_a_huge_raster_is_read_in_windows(tmp_path):
    path, transform = tmp_path / "world.tif", rasterio.Affine(1 / 120, 0, -180, 0, -1 / 120, 84)
    layout = {"width": 43_200, "height": 16_800, "tiled": True, "sparse_ok": True, "nodata": 0}
    with rasterio.open(
        path, "w", count=1, dtype="float32", crs="EPSG:4326", transform=transform, **layout
    ) as dataset:
        dataset.write(np.float32([[760]]), 1, window=Window(36_120, 8340, 1, 1))
    tracemalloc.start()
    values = sample_raster(path, [-179, 121.004, 179, 125], [83, 14.496, -55, 10])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(values, [NAN, 760, NAN, NAN])
    assert peak < 50e6  # the whole is 2.9 GB


def test_no_crs_is_taken_as_degrees_only_if_it_can_be(tmp_path, caplog):
    assert sample_raster(write_raster(tmp_path / "a.tif", CELLS, crs=None), 120.5, 15.5) == 1
    assert "states no CRS" in caplog.text
    with pytest.raises(DataError, match="states no map CRS"):
        sample_raster(write_raster(tmp_path / "b.tif", CELLS, west=280_000, crs=None), 120, 15)


def test_the_files_of_an_ascii_grid(tmp_path):
    path = write_raster(tmp_path / "a.asc", CELLS)
    assert raster_files(path)[:2] == (path, tmp_path / "a.prj")


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_unusable_files(tmp_path):
    write_raster(tmp_path / "bands.tif", [CELLS, CELLS])
    write_raster(tmp_path / "picture.tif", CELLS, crs=None, transform=None)
    whole = write_raster(tmp_path / "whole.tif", np.ones((99, 99)), step=0.01).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[:2000])
    (tmp_path / "virtual.tif").write_text('<VRTDataset rasterXSize="1" rasterYSize="1"/>')
    for name, message in [
        ("bands.tif", "2 layers"),
        ("picture.tif", "where its cells lie"),
        ("cut.tif", "cut short"),
        ("virtual.tif", "not a raster"),
        ("absent.tif", "does not exist"),
    ]:
        with pytest.raises(DataError, match=f"{name}.*{message}"):
            sample_raster(tmp_path / name, 120.5, 15.1)


def test_a_netcdf_grid_whose_latitudes_rise(tmp_path):
    import xarray as xr

    lat = ("lat", [14.5, 15.5], {"units": "degrees_north"})
    lon = ("lon", [120.5, 121.5], {"units": "degrees_east"})
    xr.Dataset({"z": (("lat", "lon"), CELLS)}, {"lat": lat, "lon": lon}).to_netcdf(
        tmp_path / "a.nc"
    )
    assert sample_raster(tmp_path / "a.nc", [120.5, 121.5], [14.5, 15.5]).tolist() == [1, 4]
