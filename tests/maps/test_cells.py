"""`rtgm map` puts each value in the right cell."""

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.commands import run_map
from tests.files.geodata import write_features
from tests.grids.patterns import kilometre_grid, lattice
from tests.projects import write_hazard
from tests.results import open_map, read_map, read_sites
from tests.support import power_law_rtgm

WITH_CSV = "output: {formats: [netcdf, geotiff, csv]}"


def rising_east(x, y):
    return list(zip(x.round(5), y.round(5), 0.5 + (x % 360 - np.min(x % 360)) / 5, strict=True))


@pytest.mark.parametrize(
    "longitudes", [(179.8, 179.9, -180.0, -179.9), (-180.2, -180.1, -180.0, -179.9)]
)
def test_an_area_across_180(tmp_path, longitudes):
    columns = sorted(zip(longitudes, (0.2, 0.4, 0.6, 0.8), strict=True))
    sites = [(lon, lat, uhgm) for lon, uhgm in columns for lat in (-17.0, -16.9)]
    write_hazard(tmp_path, sites)
    run_map(tmp_path, WITH_CSV)
    with open_map(tmp_path, "rtgm_SA0P2") as dataset:
        assert dataset.bounds == pytest.approx((179.75, -17.05, 180.15, -16.85))
        assert_allclose(dataset.read(1), [[0.20076, 0.40153, 0.60229, 0.80305]] * 2, rtol=1e-4)
    assert read_sites(tmp_path, "lon").tolist() == [lon for lon, _, _ in sites]


@pytest.mark.parametrize("noisy_imt", ["SA0P2", "SA1P0"])
def test_one_site_rounded_in_two_ways(tmp_path, noisy_imt):
    for imt in ("SA0P2", "SA1P0"):
        sites = [(lon, lat, 0.8) for lon in (123.2, 123.3, 123.4) for lat in (9.5, 9.6)]
        sites[2] = (123.29999 if imt == noisy_imt else 123.3, 9.5, 0.8)
        write_hazard(tmp_path, sites, imt)
    run_map(tmp_path)
    with xr.open_dataset(tmp_path / "out" / "rtgm.nc") as result:
        assert result.lon.values.tolist() == [123.2, 123.3, 123.4]
        assert_allclose(result.rtgm, np.full((1, 2, 2, 3), 0.80305), rtol=1e-4, strict=False)


@pytest.mark.parametrize("order", [range(6), range(5, -1, -1), [4, 0, 2, 5, 1, 3]])
def test_no_half_cell_shift_and_north_up_in_any_order(tmp_path, order):
    rows = ((14.5, 0.4), (14.6, 0.8))
    sites = [(lon, lat, uhgm) for lat, uhgm in rows for lon in (121.0, 121.1, 121.2)]
    write_hazard(tmp_path, [sites[row] for row in order])
    run_map(tmp_path)
    with open_map(tmp_path, "rtgm_SA0P2") as dataset:
        assert dataset.bounds == pytest.approx((120.95, 14.45, 121.25, 14.65), abs=1e-10)
        sampled = np.ravel(list(dataset.sample([site[:2] for site in sites])))
    assert_allclose(sampled, [0.40153] * 3 + [0.80305] * 3, rtol=1e-4)
    with xr.open_dataset(tmp_path / "out" / "rtgm.nc") as result:
        nodes = result.rtgm.sel(lon=[121.0, 121.1, 121.2], lat=[14.5, 14.6])
        assert_array_equal(nodes.values.ravel(), sampled)


def test_resampling_invents_no_flag(tmp_path):
    columns = ((121.0, 0), (121.1, 0.8))
    write_hazard(tmp_path, [(lon, lat, uhgm) for lon, uhgm in columns for lat in (14.5, 14.6)])
    run_map(tmp_path, f"grid: {{crs: EPSG:32651, resolution: 1000, max_gap: 20000}}\n{WITH_CSV}")
    with open_map(tmp_path, "rtgm_SA0P2") as dataset:
        assert (dataset.crs.to_epsg(), dataset.res) == (32651, (1000, 1000))
        filled = np.isfinite(dataset.read(1))
    assert filled.sum() == pytest.approx(10.8 * 11.1, rel=0.1)  # km²
    assert set(read_map(tmp_path, "flags_SA0P2")[filled]) == {4}
    assert_allclose(read_sites(tmp_path, "rtgm"), [0, 0, 0.80305, 0.80305], rtol=1e-4)


def test_slices_are_matched_by_position_and_a_lacking_site_is_no_data(tmp_path):
    sites = rising_east(*lattice())
    write_hazard(tmp_path, sites[1:])
    write_hazard(tmp_path, sites[-2::-1], "SA1P0")
    run_map(tmp_path)
    short, long = np.tile([0.5, 0.52, 0.54, 0.56], (2, 3, 1))
    short[-1, 0] = long[0, -1] = np.nan
    assert_allclose(read_map(tmp_path, "uhgm_SA0P2"), short, rtol=1e-5)
    assert_allclose(read_map(tmp_path, "uhgm_SA1P0"), long, rtol=1e-5)


@pytest.mark.slow
def test_a_kilometre_grid_across_180(tmp_path):
    sites = rising_east(*kilometre_grid(179.5, -16, width=1, rows=8))
    write_hazard(tmp_path, sites)
    run_map(tmp_path)
    with xr.open_dataset(tmp_path / "out" / "rtgm.nc") as result:
        inner = result.rtgm.sel(lon=slice(179.6, 180.3)).isel(lat=slice(1, -1)).squeeze()
        expected = power_law_rtgm(0.5 + (inner.lon.values - 179.5) / 5)
        assert_allclose(inner, np.broadcast_to(expected, inner.shape), rtol=1e-4)
    assert_allclose(read_sites(tmp_path, "uhgm"), [site[2] for site in sites], rtol=1e-5)


def test_scattered_places_get_rasters_only_when_asked(tmp_path):
    write_hazard(tmp_path, [(121, 14.6, 0.8), (123.9, 10.3, 0.8), (120.6, 11.4, 0.8)])
    run_map(tmp_path)
    assert not (tmp_path / "out" / "geotiff").exists()
    run_map(tmp_path, "grid: {resolution: 0.1, max_gap: 400000}")
    layer = read_map(tmp_path, "uhgm_SA0P2")
    assert np.isfinite(layer).sum() == pytest.approx(550, rel=0.05)  # 5.5 square degrees
    assert_allclose(layer[np.isfinite(layer)], 0.8, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("region", ["[121.05, 14.55, 121.25, 14.8]", "city.shp", "city.gpkg"])
def test_a_region_as_a_box_or_a_file_in_another_crs(tmp_path, region):
    write_hazard(tmp_path, rising_east(*lattice()))
    if region.startswith("city"):
        write_features(tmp_path / region, [shapely.box(121.05, 14.55, 121.25, 14.8)], crs=32651)
    run_map(tmp_path, f"region: {region}\n{WITH_CSV}")
    with open_map(tmp_path, "uhgm_SA0P2") as dataset:
        assert dataset.bounds == pytest.approx((121.05, 14.55, 121.25, 14.85))
        assert_allclose(dataset.read(1), [[0.52, 0.54]] * 3, rtol=1e-5)
    assert (read_map(tmp_path, "flags_SA0P2") == 128).tolist() == [[1, 1], [0, 0], [0, 0]]
    assert read_sites(tmp_path, "lon").tolist() == [121.1, 121.2] * 2


@pytest.mark.parametrize(
    ("settings", "exit_code", "message"),
    [
        ("grid: {resolution: 250}", 2, "Its unit is the degree"),
        ("grid: {crs: EPSG:32651, resolution: 1}", 2, "the limit is 20,000,000 cells"),
        ("region: [10, 10, 11, 11]", 2, "longitudes 121 to 121.3"),
        ("region: [14, 120, 15, 122]", 2, "region"),
        ("region: absent.geojson", 1, "absent.geojson does not exist"),
    ],
)
def test_refusals(tmp_path, settings, exit_code, message):
    write_hazard(tmp_path, rising_east(*lattice()))
    assert message in run_map(tmp_path, settings, exit_code=exit_code)


def test_one_far_site_does_not_ask_for_a_terabyte(tmp_path):
    write_hazard(tmp_path, [*rising_east(*lattice(step=0.0001 * 5)), (-70, -33, 0.8)])
    assert "remove it or set a `region`" in run_map(tmp_path, exit_code=2)


def test_a_far_site_off_the_lattice_is_in_the_csv_alone(tmp_path):
    write_hazard(tmp_path, [(-109.912, -27.345, 0.9), *rising_east(*lattice())])
    assert "the first is at -109.912, -27.345" in run_map(tmp_path, WITH_CSV)
    assert_allclose(read_map(tmp_path, "uhgm_SA0P2"), [[0.5, 0.52, 0.54, 0.56]] * 3, rtol=1e-5)
    assert read_sites(tmp_path, "uhgm")[0] == pytest.approx(0.9, rel=1e-5)
