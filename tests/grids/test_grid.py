"""Sites become cells."""

import subprocess
import sys

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.rasters.gridding import plan_grid
from rtgm_cli.grids.region import Region
from tests.grids.patterns import (
    as_openquake_writes,
    hexagons,
    kilometre_grid,
    lattice,
    layout_of,
    plane,
    rotated,
)
from tests.support import REFERENCE, ROOT, needs_reference


def at(grid, layer, lon, lat):
    """The cells that hold geographic positions, as a GIS would find them."""
    west, _, _, north = grid.raster.bounds
    rows = (north - np.asarray(lat)) // grid.raster.y_step
    return layer[
        rows.astype(int), ((np.asarray(lon) - west) % 360 // grid.raster.x_step).astype(int)
    ]


def test_nodes_are_cell_centres_and_north_is_up():
    grid = plan_grid(layout_of(*lattice(columns=3, rows=2)))
    assert not grid.resampled
    assert grid.raster.bounds == (120.95, 14.45, 121.25, 14.65)
    assert grid.raster.transform[:6] == (0.1, 0, 120.95, 0, -0.1, 14.65)
    assert grid.values(np.arange(6.0)).tolist() == [[3, 4, 5], [0, 1, 2]]
    assert grid.flags(np.arange(6)).tolist() == [[3, 4, 5], [0, 1, 2]]


@given(
    st.integers(0, 1000),
    st.sampled_from([-200, -125, -0.25, 121.025, 179.5, 235]),
    st.sampled_from([0.01, 0.02, 0.05, 0.125, 1 / 60, 1 / 120, 1 / 3, 1]),
    st.integers(8, 60),
)
def test_any_masked_shuffled_noisy_lattice_becomes_its_cells(seed, west, step, columns):
    random = np.random.default_rng(seed)
    x, y = lattice(west, -17, columns, 9, step)
    kept = random.random(len(x)) < 0.7
    kept[[0, -1]] = True
    rows = random.permutation(np.flatnonzero(kept))
    lon = (x[rows] + 180) % 360 - 180 if seed % 2 else x[rows]
    grid = plan_grid(layout_of(as_openquake_writes(lon), as_openquake_writes(y[rows])))
    expected = np.where(kept, np.arange(len(x)), np.nan).reshape(9, columns)[::-1]
    assert_array_equal(grid.values(rows.astype(float)), expected)
    assert_allclose(grid.raster.x, (west + 180) % 360 - 180 + step * np.arange(columns), 0, 1e-9)
    assert (grid.raster.x_step, grid.raster.y_step) == (step, step)


@pytest.mark.parametrize("decimals", [3, 4])
def test_minutes_of_arc_written_with_few_decimals(decimals):
    x, y = (axis.round(decimals) for axis in lattice(120, 14, 200, 5, 1 / 60))
    layout = layout_of(x, y)
    assert plan_grid(layout).raster.x_step == 1 / 60
    assert_array_equal(layout.weights(x, y).values(x), x)


def test_a_step_that_is_not_round_is_kept():
    x, y = lattice(10.123456, 40.654321, 300, 3, 0.0898315)
    assert_allclose(plan_grid(layout_of(x, y)).raster.x, x[:300], rtol=0, atol=1.3e-5)


@pytest.mark.parametrize(
    ("columns", "rows", "steps"), [(3, 1, (0.1, 0.1)), (1, 3, (0.1, 0.1)), (1, 1, (0.01, 0.01))]
)
def test_one_row_column_or_site(columns, rows, steps):
    raster = plan_grid(layout_of(*lattice(columns=columns, rows=rows))).raster
    assert (raster.shape, (raster.x_step, raster.y_step)) == ((rows, columns), steps)


def test_a_projected_lattice():
    x, y = lattice(280_000, 1_610_000, step=500)
    grid = plan_grid(layout_of(x, y, "EPSG:32651"), crs="epsg:32651")
    assert not grid.resampled
    assert not grid.raster.is_geographic
    assert grid.raster.bounds == (279_750, 1_609_750, 281_750, 1_611_250)
    lon, _ = pyproj.Transformer.from_crs(32651, 4326, always_xy=True).transform(x, y)
    assert_allclose(grid.raster.lon_lat()[0], grid.values(lon), rtol=1e-14)


def test_a_lattice_needs_no_scipy_or_pyproj():
    code = (
        "import sys; from tests.grids.patterns import *;"
        "from rtgm_cli.grids.rasters.gridding import plan_grid;"
        "plan_grid(layout_of(*lattice())); print({'scipy.spatial', 'pyproj'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


@pytest.mark.parametrize("sites", [kilometre_grid(), kilometre_grid(178.5), hexagons(), rotated()])
def test_a_mesh_is_linear_with_no_stripes(sites):
    grid = plan_grid(layout_of(*sites))
    layer, (lon, lat) = grid.values(plane(*sites)), grid.raster.lon_lat()
    filled = np.isfinite(layer)
    assert_allclose(layer[filled], plane(lon, lat)[filled], atol=3e-6)
    hull = shapely.multipoints(np.c_[sites[0] % 360, sites[1]]).convex_hull
    assert filled[shapely.contains_xy(hull.buffer(-0.11), lon, lat)].all()
    assert not filled[~shapely.contains_xy(hull.buffer(1e-3), lon, lat)].any()


def test_a_bay_stays_empty_and_an_island_is_mapped_but_strays_are_not():
    x, y = kilometre_grid()
    island = (np.abs(x - 141.5) < 0.16) & (np.abs(y + 31.8) < 0.16)
    land = island | (np.abs(x - 141.5) > 0.8) | (y > -30.7)
    strays = [141.3, 141.35, 141.4, 141.31, 100], [-31.2, -31.25, -31.19, -31.12, 5]
    x, y = np.append(x[land], strays[0]), np.append(y[land], strays[1])
    grid = plan_grid(layout_of(x, y))
    assert grid.raster.bounds[0] > 139.9
    found = at(
        grid, grid.values(x), [140.3, 141.5, 141.35, 142, 141], [-31, -31.8, -31.2, -31, -32]
    )
    assert np.isfinite(found).tolist() == [True, True, False, False, False]


def test_towns_around_a_city_mesh_are_left_out_with_a_warning(caplog):
    towns = np.random.default_rng(0).uniform((122, 12), (126, 18), (300, 2)).T
    grid = plan_grid(layout_of(*np.hstack([kilometre_grid(121, 15, 0.3, 30, 1), towns])))
    assert (grid.left_out, grid.raster.bounds[2] < 121.4) == (300, True)
    assert "Raise `grid.max_gap`" in caplog.text


@pytest.mark.parametrize("sites", [lattice(), kilometre_grid(121, 15, 0.5, 6)])
@pytest.mark.parametrize(
    "settings",
    [{"crs": "EPSG:32651"}, {"resolution": 0.03}, {"resolution": 0.01, "max_gap": 7500}],
)
def test_a_resampled_cell_is_the_interpolation_at_its_centre(sites, settings):
    layout = layout_of(*sites)
    grid = plan_grid(layout, **settings)
    weights = layout.weights(*grid.raster.lon_lat(), max_gap=settings.get("max_gap"))
    values = np.random.default_rng(1).random(len(layout.sites), np.float32)
    values[0] = np.nan
    flags = (values > 0.5).astype(np.int8) * 4
    assert grid.resampled
    assert weights.inside.mean() > 0.3
    for skip in (False, True):
        expected = weights.values(values, skip_missing=skip)
        assert_array_equal(grid.values(values, skip_missing=skip).ravel(), expected, strict=True)
    assert_array_equal(grid.flags(flags).ravel(), weights.flags(flags), strict=True)


def test_a_finer_lattice_keeps_its_nodes():
    x, y = lattice(179.813, 14.507)
    grid = plan_grid(layout_of(x, y), resolution=0.05)
    assert_array_equal(grid.values(x * y)[::2, ::2], (x * y).reshape(3, 4)[::-1])


def test_max_gap_alone_leaves_a_lattice_exact_and_says_so(caplog):
    grid = plan_grid(layout_of(*lattice()), max_gap=4000)
    assert (grid.resampled, grid.max_gap) == (False, None)
    assert "`grid.max_gap` does not change" in caplog.text


def test_a_region_crops_and_masks_and_keeps_nodes_on_its_outline():
    x, y = lattice(columns=6, rows=6)
    triangle = Region(shapely.Polygon([(121.1, 14.6), (121.3, 14.6), (121.1, 14.8)]))
    grid = plan_grid(layout_of(x, y), region=triangle)
    assert (grid.masked, grid.resampled) == (True, False)
    assert grid.raster.bounds == (121.05, 14.55, 121.35, 14.85)
    expected = [[19, np.nan, np.nan], [13, 14, np.nan], [7, 8, 9]]
    assert_array_equal(grid.values(np.arange(36.0)), expected)


@pytest.mark.parametrize("box", [(170, -10, -170, 10), (-190, -10, -170, 10), (170, -10, 190, 10)])
@pytest.mark.parametrize("sites", [lattice(-180, -80, 36, 17, 10), lattice(-210, -20, 7, 5, 10)])
@pytest.mark.parametrize("resolution", [None, 10])
def test_a_box_across_180(box, sites, resolution):
    grid = plan_grid(layout_of(*sites), region=Region.from_box(box), resolution=resolution)
    assert grid.raster.x.tolist() == [170, 180, 190]
    assert grid.values(sites[0] % 360).tolist() == [[170, 180, 190]] * 3


@pytest.mark.parametrize("sites", [lattice(), kilometre_grid(121, 14.7, 0.3, 4, 11.12)])
@pytest.mark.parametrize("settings", [{}, {"resolution": 0.02}, {"crs": "EPSG:32651"}])
@pytest.mark.parametrize("max_gap", [None, 30_000])
def test_a_region_reaches_past_the_sites_with_a_flag(sites, settings, max_gap):
    layout, region = layout_of(*sites), Region.from_box((120, 13, 121.15, 16))
    grid = plan_grid(layout, region=region, max_gap=max_gap, **settings)
    lon, lat = (axis.ravel() for axis in grid.raster.lon_lat())
    weights, wanted = layout.weights(lon, lat, max_gap=max_gap, edge=True), lon <= 121.15001
    values, flags = plane(*sites), np.ones(len(layout.sites), np.int16)
    assert_allclose(grid.values(values).ravel(), np.where(wanted, weights.values(values), np.nan))
    assert_array_equal(grid.flags(flags).ravel(), weights.flags(flags) * wanted)
    assert set(grid.flags(flags).ravel()) >= {1, 129}
    reach, cell = (
        (max_gap or 16_680) / 107_600,
        grid.raster.x_step / (1 if lon[0] == grid.raster.x[0] else 107_600),
    )
    assert 121 - reach <= grid.raster.centres(grid.cells)[0].min() <= 121 - reach + 1.2 * cell


def test_a_region_wholly_at_the_edge():
    x, y = lattice()
    grid = plan_grid(layout_of(x, y), region=Region.from_box((121.05, 14.35, 121.25, 14.45)))
    assert grid.values(x).tolist() == [[121.1, 121.2]]
    assert grid.with_edge_from(np.array([1])).cells.tolist() == [0]


def test_a_region_east_of_180_has_western_longitudes():
    grid = plan_grid(layout_of(*lattice(179.9)), region=Region.from_box((-179.95, 0, -170, 20)))
    assert grid.raster.x.tolist() == [-179.9, -179.8, -179.7]


def test_a_city_at_fine_resolution_within_a_continent():
    x, y = lattice(60, -20, 100, 60, 1)
    region = Region.from_box((120.9, 14.5, 121.0, 14.6))
    grid = plan_grid(layout_of(x, y), crs="EPSG:32651", resolution=250, region=region)
    layer = grid.values(plane(x, y))
    assert np.isfinite(layer).sum() * 0.25**2 == pytest.approx(10.78 * 11.06, rel=0.02)  # km²
    assert np.nanmax(np.abs(layer - plane(*grid.raster.lon_lat()))) < 1e-6


def test_a_region_larger_than_the_crs_masks_nothing():
    layout, world = layout_of(*lattice()), Region.from_box((-180, -90, 180, 90))
    masked, whole = (plan_grid(layout, crs="EPSG:32651", region=one) for one in (world, None))
    among = np.where(masked.flags(np.zeros(12, np.int16)), np.nan, masked.values(layout.sites.x))
    expected = whole.values(layout.sites.x)
    assert_array_equal(among[np.isfinite(among)], expected[np.isfinite(expected)])


@pytest.mark.parametrize("outlier", [(-109.912, -27.345), (121.1, 40.03), (150.03, 14.6)])
def test_a_far_site_off_a_lattice_leaves_it_exact(caplog, outlier):
    x, y = (np.append(far, axis[:-3]) for far, axis in zip(outlier, lattice(rows=5), strict=True))
    layout, numbers = layout_of(x, y), np.arange(len(x), dtype=float)
    expected = np.append(numbers[1:], [np.nan] * 3).reshape(5, 4)[::-1]
    assert_array_equal(plan_grid(layout).values(numbers), expected)
    assert f"the first is at {outlier[0]}, {outlier[1]}" in caplog.text
    assert_array_equal(plan_grid(layout, resolution=0.1).values(numbers), expected)
    south = Region.from_box((121, 14.5, 121.3, 14.65))
    assert_array_equal(plan_grid(layout, region=south).values(numbers), expected[-2:])
    assert_array_equal(layout.weights(x, y).values(numbers), numbers)


def test_a_far_site_does_not_stretch_a_small_lattice():
    x, y = lattice(step=0.01)
    assert plan_grid(layout_of(np.append(x, 91.2345), np.append(y, 3.4567))).raster.shape == (3, 4)


def test_a_town_within_a_lattice_makes_it_a_mesh():
    x, y = lattice(columns=9, rows=9)
    assert layout_of(np.append(x, 121.234), np.append(y, 14.789)).kind == "mesh"


def test_a_far_site_on_a_lattice(caplog):
    def with_null_island(step):
        return layout_of(*(np.append(axis, 0) for axis in lattice(columns=9, rows=9, step=step)))

    assert plan_grid(with_null_island(0.025)).raster.shape == (589, 4849)
    assert "nearly empty" in caplog.text
    with pytest.raises(ConfigError, match=r"limit is 50,000,000 cells.*longitudes 0 to.*`region`"):
        plan_grid(with_null_island(0.001))
    city = Region.from_box((120, 14, 122, 15))
    assert plan_grid(with_null_island(0.001), region=city).raster.shape == (11, 11)


@pytest.mark.parametrize(
    ("sites", "settings", "message"),
    [
        (lattice(), {"resolution": 1e-5}, "limit is 20,000,000 cells.*`grid.resolution`"),
        (lattice(), {"resolution": 1e-320}, "`grid.resolution`"),
        (lattice(), {"resolution": 250}, "`grid.resolution` is 250.*degree"),
        (lattice(), {"crs": "EPSG:32651", "resolution": 0.01}, "`grid.resolution`"),
        (lattice(), {"crs": "+proj=ortho +lon_0=-60"}, "`grid.crs`"),
        (lattice(), {"crs": "EPSG:32651", "max_gap": 4}, "`grid.max_gap` .in metres"),
        (lattice(), {"region": Region.from_box((14, 12, 15, 13))}, "`region` holds no cell"),
        (hexagons(), {"region": Region.from_box((14, 12, 15, 13))}, "`region` holds no cell"),
        (rotated(), {"region": Region.from_box((11.74, 42, 11.8, 42.1))}, "`region` holds no"),
        (hexagons(), {"max_gap": 100}, "`grid.max_gap`"),
        (([121.0, 123.9], [14.6, 10.3]), {"resolution": 0.1}, "nothing to interpolate"),
    ],
)
def test_refusals_name_the_key(sites, settings, message):
    with pytest.raises(ConfigError, match=message):
        plan_grid(layout_of(*sites), **settings)


@needs_reference
@pytest.mark.parametrize(
    ("name", "columns", "kind", "land", "sea", "widest"),
    [
        ("australia/hazard_map-mean_PGA.csv", (0, 1), "mesh", (130, -38), None, 49),
        ("fiji_synthetic/hazard_map-mean_1.csv", (0, 1), "mesh", (-179.99, -17), None, 4),
        ("india/hazard_map-mean_24323.csv", (0, 1), "lattice", (77, 20), (88, 15), 30),
        ("italy/spettri2008.csv", (2, 3), "mesh", (12.5, 42), (12, 40), 13),
        ("gem/hazard_curve-mean-PGA_53559.csv", (0, 1), "mesh", (42, 39), (38, 39.5), 12),
        ("gem/hazard_curve-mean-SA(0.1)_20110.csv", (0, 1), "mesh", (-77, 8), (-78.5, 9.3), 3),
    ],
)
@pytest.mark.slow
def test_real_site_lists(name, columns, kind, land, sea, widest):
    from scipy import ndimage

    x, y = np.loadtxt(REFERENCE / name, delimiter=",", skiprows=2, usecols=columns).T
    layout = layout_of(x, y)
    grid = plan_grid(layout)
    filled = np.isfinite(grid.values(x))
    assert layout.kind == kind
    assert np.ptp(grid.raster.x) < widest
    assert at(grid, filled, *land)
    assert sea is None or not at(grid, filled, *sea)
    if kind == "mesh":
        assert_array_equal(ndimage.binary_fill_holes(filled), filled)
        assert ndimage.label(filled, np.ones((3, 3)))[1] <= 3  # no specks
