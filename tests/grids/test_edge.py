"""Values just past the last sites."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtgm_cli.core.flags import Flag
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.grids.rasters.gridding import plan_grid
from rtgm_cli.grids.sites.edge import Shore, describe_distance
from tests.grids.patterns import hexagons, kilometre_grid, lattice, layout_of, plane, rotated

SPHERE = pyproj.Geod(a=6_371_000, f=0)


def island(x, y):
    """A round coast with a bay."""
    east, north = (2 * (axis - axis.mean()) / np.ptp(axis) for axis in (x % 360, y))
    land = (np.hypot(east, north) < 0.95) & (np.hypot(east - 0.8, north) > 0.5)
    return x[land], y[land]


def test_a_straight_coast_holds_its_values_out_to_a_spacing_and_a_half():
    x, y = lattice()
    lon, lat = [121.15, 121.125, 121.1, 121.1, 120.95], [14.55, 14.45, 14.352, 14.348, 14.45]
    weights = layout_of(x, y).weights(lon, lat, edge=True)
    expected = plane([121.15, 121.125, 121.1, np.nan, 121], [14.55, 14.5, 14.5, np.nan, 14.5])
    assert_allclose(weights.values(plane(x, y)), expected)
    assert weights.edge_distance[[0, 2, 3]] == pytest.approx([0, 0.148 * 111_195, 0], rel=1e-5)
    assert weights.flags(np.ones(12, np.int8)).tolist() == [1, 129, 129, 0, 129]
    assert (weights.lon.tolist(), weights.lat.tolist()) == (lon, lat)


def test_a_missing_node_takes_the_mean_of_its_neighbours():
    x, y = (np.delete(axis, 12) for axis in lattice(columns=5, rows=5))
    lon, lat = [121.2, 121.2001, 121.22], [14.7, 14.6999, 14.73]
    weights = layout_of(x, y).weights(lon, lat, edge=True)
    assert weights.at_edge.all()
    assert_allclose(weights.values(plane(x, y)), plane(lon, lat))


@pytest.mark.parametrize(
    ("km", "parts"),
    [
        ([10, 12, 15, 16, 18], [32, 20, 8, 5, 0]),  # R is the fifth's 18 km: in 720ths
        ([10, 12, 15, 25, 30], [3, 2, 1, 0, 0]),  # R is twice the least, 20 km: in 60ths
    ],
)
def test_the_shares_of_lone_sites_worked_out_by_hand(km, parts):
    """A site at a distance d weighs (1/d - 1/R)². `parts` are the differences."""
    here = np.zeros(5)
    lon, lat, _ = SPHERE.fwd(here, here, 72.0 * np.arange(5), 1000.0 * np.array(km))
    shore = Shore(unit_vectors(lon, lat), np.column_stack([np.arange(5)] * 2))
    (sites,), (shares,) = shore.shares(unit_vectors(here[:1], here[:1]))
    expected = np.square(parts) / np.square(parts).sum()
    assert_allclose(np.bincount(sites, shares, 5), expected, atol=1e-6)


PATTERNS = {
    "lattice": (island(*lattice(179.3, -17, 15, 15)), 11_119),
    "kilometres": (island(*kilometre_grid()), 10_000),
    "hexagons": (island(*hexagons()), 11_119),
    "rotated": (island(*rotated()), 5_560),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_who_gets_a_value_and_at_what_distance(name):
    (x, y), spacing = PATTERNS[name]
    box = (x.min() - 0.3, y.min() - 0.3), (x.max() + 0.3, y.max() + 0.3)
    lon, lat = np.random.default_rng(0).uniform(*box, (400, 2)).T
    metres = SPHERE.inv(*np.broadcast_arrays(lon[:, None], lat[:, None], x, y))[2].min(axis=1)
    layout, values = layout_of(x, y), np.random.default_rng(1).uniform(1, 2, len(x))
    strict, weights = layout.weights(lon, lat), layout.weights(lon, lat, edge=True)
    assert weights.inside[metres < 1.48 * spacing].all()
    assert not weights.inside[metres > 1.65 * spacing].any()
    assert_array_equal(weights.at_edge, weights.inside & ~strict.inside)
    assert_allclose(weights.edge_distance[weights.at_edge], metres[weights.at_edge], rtol=1e-6)
    assert_allclose(layout.nearest(lon, lat)[1], metres, rtol=1e-6)
    assert_array_equal(weights.values(values)[strict.inside], strict.values(values)[strict.inside])
    assert weights.shares.min() >= 0
    assert_allclose(weights.shares.sum(axis=1), weights.inside)
    limited = layout.weights(lon, lat, max_gap=2.5 * spacing, edge=True)
    assert_array_equal(limited.inside, metres <= 2.5 * spacing)


@given(st.integers(0, 1000), st.sampled_from(list(PATTERNS)))
def test_a_walk_out_to_sea_meets_no_jump(seed, name):
    (x, y), spacing = PATTERNS[name]
    random = np.random.default_rng(seed)
    start, heading = random.integers(len(x)), random.uniform(0, 2 * np.pi)
    walk = np.arange(4000) * spacing / 111_195 / 400
    lon, lat = x[start] + walk * np.cos(heading), y[start] + walk * np.sin(heading)
    values = layout_of(x, y).weights(lon, lat, edge=True).values(plane(x, y))
    from_site_to_site = 0.02 * spacing / 111_195
    assert np.nanmax(np.abs(np.diff(values))) < 0.15 * from_site_to_site


def test_a_site_without_a_value_is_not_passed_over():
    weights = layout_of(*lattice()).weights([121.05, 121.25], [14.45, 14.45], edge=True)
    assert_array_equal(weights.values(np.append(np.nan, np.ones(11))), [np.nan, 1])
    assert weights.flags(np.int16([Flag.INVALID] + [0] * 11)).tolist() == [144, 128]


@pytest.mark.parametrize("sites", [([121.0], [14.6]), ([121.0, 123.9, 125.6], [14.6, 10.3, 7.1])])
def test_places_reach_no_farther_without_max_gap(sites):
    layout, values = layout_of(*sites), np.array(sites[0])
    assert not layout.weights(121, 14.61, edge=True).inside[0]
    weights = layout.weights([121, 121], [14.61, 14.7], max_gap=2000, edge=True)
    assert_array_equal(weights.values(values), [121, np.nan])
    assert weights.at_edge.tolist() == [True, False]


def test_an_outlier_has_an_edge_of_its_own():
    x, y = (np.append(*pair) for pair in zip((125.033, 10.044), lattice(rows=5), strict=True))
    weights = layout_of(x, y).weights([125.1, 125.3, 120.95], [10.044, 10.044, 14.5], edge=True)
    assert_allclose(weights.values(x), [125.033, np.nan, 121])


def test_a_projected_lattice_measures_its_spacing_on_the_ground():
    x, y = lattice(0, 8_399_738, step=10_000)  # at 60° north, these are 5 km apart
    weights = layout_of(x, y, "EPSG:3857").weights([0, 0], [59.94, 59.92], edge=True)
    assert weights.inside.tolist() == [True, False]


def test_the_edge_of_a_global_lattice_has_no_seam():
    x, y = lattice(-180, -60, 36, 13, 10)
    assert layout_of(x, y).weights(175, 65, edge=True).values(x) == pytest.approx(-5)


def test_the_nearest_site_in_words():
    assert layout_of(*lattice(179.9, -17)).describe_nearest([-179.8], [-18]) == [
        "the nearest site is 111 km away, at -179.8, -17"
    ]
    assert list(map(describe_distance, (340, 12_340, 1_250_000))) == [
        "340 m",
        "12.3 km",
        "1,250 km",
    ]


def test_the_middle_of_a_wide_triangle_is_not_taken_for_the_coast():
    random = np.random.default_rng(4)
    x, y = (axis + random.uniform(-0.02, 0.02, 900) for axis in lattice(20, 0, 30, 30))
    lon, lat = (axis[465] + random.normal(0, 0.02, 1000) for axis in (x, y))
    x, y = np.delete(x, 465), np.delete(y, 465)
    weights = layout_of(x, y).weights(lon, lat, edge=True)
    assert_allclose([weights.values(x), weights.values(y)], [lon, lat], atol=1e-3)


def arc_of_coast(sites):
    """Keep the sites south of a shallow bay, 3° long, which any long triangle only grazes."""
    x, y = sites
    land = y <= 14.3 + 0.1 * (x - 122.5) ** 2
    return x[land], y[land]


@pytest.mark.parametrize(
    "sites", [lattice(121, 14, 61, 12, 0.05), kilometre_grid(121, 14.55, 3.02, 12, 5.5)]
)
@pytest.mark.parametrize("max_gap", [50_000, 300_000])
def test_a_long_gap_does_not_take_a_town_its_value_from_far_along_the_coast(sites, max_gap):
    def hazard(lon):
        return 1 + np.exp(-(((lon - 122.5) / 0.7) ** 2))

    x, y = arc_of_coast(sites)
    layout, lon = layout_of(x, y), np.linspace(121.2, 123.8, 5000)
    lat = 14.34 + 0.1 * (lon - 122.5) ** 2
    found = layout.weights(lon, lat, max_gap=max_gap, edge=True).values(hazard(x))
    assert_allclose(found, hazard(lon), rtol=0.05)
    assert np.abs(np.diff(found)).max() < 0.01

    grid = plan_grid(layout, resolution=0.02, max_gap=max_gap)
    at_cells = layout.weights(*grid.raster.lon_lat(), max_gap=max_gap).values(hazard(x))
    assert_allclose(grid.values(hazard(x)).ravel(), at_cells)


def test_a_long_gap_bridges_a_strait_linearly():
    x, y = lattice(121, 14, 20, 20, 0.05)
    land = np.abs(x - 121.5) > 0.22
    lon, lat = np.random.default_rng(0).uniform((121.25, 14.1), (121.75, 14.85), (500, 2)).T
    weights = layout_of(x[land], y[land]).weights(lon, lat, max_gap=100_000)
    assert_allclose(weights.values(plane(x[land], y[land])), plane(lon, lat), atol=1e-5)
