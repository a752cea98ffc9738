"""What the files say of themselves: the user's metadata, and the CRS."""

import pyproj
import pytest
import rasterio
import xarray

from tests.commands import make_map
from tests.projects import write_config, write_curves
from tests.support import power_law

RESERVED = ["CLASS", "NAME", "DIMENSION_LIST", "coordinates", "area_or_point", "Conventions"]


def test_keys_that_the_formats_reserve_are_renamed(tmp_path):
    write_curves(tmp_path / "PGA/curves.csv", [(121, 14, power_law()), (121.1, 14, power_law())])
    metadata = ", ".join(f"{key}: rtgm" for key in [*RESERVED, "name"])
    config = write_config(tmp_path, f"output: {{metadata: {{{metadata}}}}}", path="PGA")
    make_map(config, "--output", tmp_path / "out")
    with xarray.open_dataset(tmp_path / "out/rtgm.nc") as dataset:
        assert "rtgm" in dataset.data_vars
        assert {dataset.attrs[f"user_{key}"] for key in RESERVED} == {dataset.attrs["name"]}
        assert dataset.attrs["Conventions"] == "CF-1.8"
    with rasterio.open(tmp_path / "out/geotiff/rtgm_PGA.tif") as raster:
        assert raster.tags()["AREA_OR_POINT"] == "Area"
        assert raster.tags()["USER_AREA_OR_POINT"] == "rtgm"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "lon", "lat", "pole"),
    [(2053, 29, -26, None), (5513, 15, 50, None), (3413, -40, 70, 90), (3031, 120, -75, -90)],
)
def test_gdal_finds_a_place_in_a_crs_with_unusual_axes(code, lon, lat, pole, tmp_path):
    corners = [(east, north) for east in (0, 0.3) for north in (0, 0.1)]
    sites = [(lon + east, lat + north, power_law(0.5 + east + north)) for east, north in corners]
    write_curves(tmp_path / "PGA/curves.csv", sites)
    config = write_config(tmp_path, f"grid: {{crs: 'EPSG:{code}', resolution: 200}}", path="PGA")
    make_map(config, "--output", tmp_path / "out")
    place = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(lon + 0.1, lat + 0.02)
    with rasterio.open(f"netcdf:{tmp_path}/out/rtgm.nc:uhgm") as raster:
        assert raster.crs.to_epsg() == code
        # Half a cell is under 0.006° along both axes together.
        assert next(raster.sample([place]))[0] == pytest.approx(0.62, abs=0.006)
    with xarray.open_dataset(tmp_path / "out/rtgm.nc") as dataset:
        assert dataset["crs"].attrs.get("latitude_of_projection_origin") == pole
        assert (dataset["x"].axis, dataset["y"].axis) == ("X", "Y")
