"""What a raster says of itself: its unit, its name and the order of its dimensions."""

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.rasters.rasters import sample_raster
from rtgm_cli.files.rasters.vs30_raster import sample_vs30, vs30_leftovers
from tests.commands import make_netcdf
from tests.files.geodata import write_band
from tests.files.renaming import assert_right_or_named
from tests.projects import class_project

FEET = 853.0
SPEEDS = {"ft/s": 0.3048, "feet per second": 0.3048, "cm s-1": 0.01, "km/s": 1000, "m/s": 1}


@pytest.mark.parametrize(("unit", "key"), [("ft/s", ""), (None, "vs30_units: ft/s\n")])
def test_a_raster_in_feet_gives_class_d(tmp_path, unit, key):
    write_band(tmp_path / "vs30.tif", FEET, unit=unit)
    classes = {name: {"SA0P2": 1, "SA1P0": 0.4} for name in "BD"}
    config = class_project(
        tmp_path, key + "vs30: vs30.tif\nsite_classes: {B: 900, D: 260}\n", classes
    )
    with xarray.open_dataset(make_netcdf(config, tmp_path / "out")) as maps:
        assert (maps.site_class_local == 1).all()


@given(
    st.sampled_from([*SPEEDS, "knots", "ln(m/s)", "ft"]), st.sampled_from(["unit", "name", "tag"])
)
def test_a_stated_unit_is_used_or_named(tmp_path_factory, unit, where):
    path = tmp_path_factory.mktemp("a") / "vs30.tif"
    write_band(path, FEET, **{where: f"Vs30 [{unit}]" if where == "name" else unit})
    if unit in SPEEDS:
        assert sample_vs30(path, 121, 14.5) == pytest.approx(FEET * SPEEDS[unit])
        assert not vs30_leftovers(path)
    else:
        assert_right_or_named(
            lambda: (None, vs30_leftovers(path)),
            FEET,
            f"Vs30 [{unit}]" if where == "name" else unit,
        )


@pytest.mark.parametrize(
    ("name", "unused"),
    [("Band 1", 0), ("Shear-wave velocity, top 30 m", 0), ("vs30_sigma", 1), ("elevation", 1)],
)
def test_a_band_named_for_something_else(tmp_path, name, unused):
    assert len(vs30_leftovers(write_band(tmp_path / "a.tif", 300.0, name=name))) == unused


@pytest.mark.parametrize(
    ("file", "stated", "unused"),
    [
        ("a.tif", {"title": "Vs30 in feet per second", "unit": "ft/s"}, []),
        ("a.tif", {"scale_factor": "0.1", "add_offset": "0.0"}, ["scale_factor"]),
        ("a.tif", {"title": "Vs30 of Luzon in m/s", "history": "grdmath"}, []),
        ("vs30_mps.tif", {}, []),
    ],
)
def test_a_tag_or_a_file_name_with_another_unit_is_named(tmp_path, file, stated, unused):
    path = write_band(tmp_path / file, FEET, **stated)
    assert [leftover.name for leftover in vs30_leftovers(path)] == unused


@pytest.mark.parametrize(
    ("file", "stated"),
    [
        ("a.tif", {"title": "Vs30 in feet per second"}),
        ("a.tif", {"name": "Vs30 converted from ft/s"}),
        ("a.tif", {"name": "Vs30 umgerechnet aus ft/s"}),
        ("a.tif", {"name": "Vs30, not in m/s"}),
        ("vs30_fps.tif", {}),
    ],
)
def test_a_unit_in_doubt_is_asked_for_and_the_key_wins(tmp_path, file, stated):
    path = write_band(tmp_path / file, FEET, **stated)
    with pytest.raises(ConfigError, match="Set `vs30_units`"):
        sample_vs30(path, 121, 14.5)
    assert sample_vs30(path, 121, 14.5, "m/s") == FEET
    assert sample_vs30(path, 121, 14.5, "ft/s") == pytest.approx(260, abs=0.01)
    assert vs30_leftovers(path, "m/s")


def netcdf(path, lon, lat, order, names=("lon", "lat"), *, units=True, **encoding):
    x, y = names
    values = xarray.DataArray(np.add.outer(10 * lon, lat), {x: lon, y: lat}, names, "vs30")
    if units:
        values[x].attrs["units"], values[y].attrs["units"] = "degrees_east", "degrees_north"
    values.transpose(*names[::order]).to_netcdf(path, encoding={"vs30": encoding})
    return path


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("north", [1, -1])
@pytest.mark.parametrize(
    ("names", "units"), [(("lon", "lat"), True), (("longitude", "latitude"), False), ("ab", True)]
)
def test_netcdf_is_placed_by_its_coordinates(tmp_path, order, north, names, units):
    lon, lat = np.arange(36, 41.0), np.arange(35, 42, 2.0)[::north]
    packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 300, "_FillValue": -9}
    path = netcdf(tmp_path / "a.nc", lon, lat, order, tuple(names), units=units, **packing)
    assert sample_vs30(path, [36, 39.2], [41, 37.4]).tolist() == [401, 427]
    assert sample_raster(path, 39.2, 37.4, method="linear") == pytest.approx(429.4)
    assert np.isnan(sample_vs30(path, 41, 37))


def test_a_transposed_world_wraps_round(tmp_path):
    path = netcdf(tmp_path / "a.nc", np.arange(0, 360, 10.0), np.array([0, 10.0]), 1)
    assert sample_raster(path, [-20, -5], 0, method="linear") == pytest.approx([3400, 1750])


def test_uneven_coordinates_are_refused(tmp_path):
    path = netcdf(tmp_path / "a.nc", np.array([1, 2, 5.0]), np.array([0, 10.0]), 1)
    with pytest.raises(DataError, match="'lon' is not evenly spaced"):
        sample_vs30(path, 1, 0)


@pytest.mark.parametrize(("tag", "unused"), [("ft/s", ["UNITS"]), ("m s-1", [])])
def test_a_tag_that_contradicts_the_unit_is_named(tmp_path, tag, unused):
    path = write_band(tmp_path / "a.tif", FEET, unit="m/s", tag=tag)
    assert [leftover.name for leftover in vs30_leftovers(path)] == unused
