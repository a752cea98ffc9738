"""Recognising the pattern of sites, and interpolating between them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator

from rtgm_cli.errors import DataError
from rtgm_cli.grids.sites.site_layout import find_site_layout
from rtgm_cli.grids.sites.sites import SiteRegister
from tests.grids.patterns import hexagons, kilometre_grid, lattice, layout_of, plane, rotated

TOWNS = [121.0, 123.9, 125.6, 120.6, 122.6, 121.1], [14.6, 10.3, 7.1, 16.4, 10.7, 14.6]


@pytest.mark.parametrize(
    ("sites", "kind"),
    [
        (lattice(), "lattice"),
        (lattice(rows=1), "lattice"),
        (lattice(columns=1), "lattice"),
        (([121.03], [14.6]), "lattice"),
        (([121.0, 121.1, 121.0], [14.5, 14.5, 14.6]), "lattice"),
        (kilometre_grid(), "mesh"),
        (kilometre_grid(west=178.5), "mesh"),
        (kilometre_grid(west=121, north=14.7, width=0.2, rows=20, km=1), "mesh"),
        (kilometre_grid(north=1, width=1), "mesh"),
        (hexagons(), "mesh"),
        (rotated(), "mesh"),
        (([121.0, 121 + 1 / 60], [14.5, 14.5]), "lattice"),
        (TOWNS, "scattered"),
        (([121.03, 123.4], [14.6, 14.6]), "scattered"),
        (([121.04, 121.04, 121.09], [14.02, 14.05, 14.05]), "scattered"),
        (([121.03, 121.03, 121.1, 121.1], [14.02, 14.1, 14.06, 14.1]), "scattered"),
        (([121.0, 123.9], [14.6, 10.3]), "scattered"),
        (([121.0, 121.1, 121.2], [14.5, 14.6, 14.7]), "scattered"),
        ((121 + np.arange(30) / 10, 14 + np.arange(30) / 7), "scattered"),
        ((np.full(30, 121), np.arange(30) ** 1.01), "scattered"),
    ],
)
def test_kinds(sites, kind):
    assert layout_of(*sites).kind == kind


@given(st.integers(0, 10_000), st.integers(4, 300), st.sampled_from([1, 2, 3]))
def test_towns_with_round_coordinates_are_scattered(seed, count, decimals):
    towns = np.random.default_rng(seed).uniform((120, 10), (126, 18), (count, 2)).round(decimals)
    assert layout_of(*np.unique(towns, axis=0).T).kind == "scattered"


def test_no_sites():
    with pytest.raises(DataError, match="no sites"):
        find_site_layout(SiteRegister().sites)


def test_extent_in_words():
    assert layout_of(*lattice()).describe_extent() == (
        "longitudes 121 to 121.3, latitudes 14.5 to 14.7"
    )
    assert layout_of([179.9, -179.9], [-17, -17]).describe_extent() == (
        "longitudes 179.9 to 180.1, latitude -17"
    )


@given(st.integers(0, 1000))
def test_a_lattice_is_bilinear(seed):
    random = np.random.default_rng(seed)
    x, y = lattice(179.8, -17, 5, 4)
    values = random.random(len(x))
    lon, lat = random.uniform((179.7, -17.1), (180.3, -16.6), (200, 2)).T
    expected = RegularGridInterpolator((y[::5], x[:5]), values.reshape(4, 5), bounds_error=False)
    weights = layout_of((x + 180) % 360 - 180, y).weights(lon - 360, lat)
    # A position within 3 m of a row or column counts as on it.
    clear = np.all(np.abs((np.array([lon, lat]) + 0.05) % 0.1 - 0.05) > 3e-5, axis=0)
    assert_allclose(weights.values(values)[clear], expected((lat, lon))[clear], atol=1e-9)


@pytest.mark.parametrize("sites", [lattice(), kilometre_grid(), hexagons(), TOWNS])
@pytest.mark.parametrize("max_gap", [None, 500_000])
def test_a_position_at_a_site_gets_exactly_its_value_beside_nan(sites, max_gap):
    x, y = map(np.array, sites)
    values = np.random.default_rng(0).random(len(x), np.float32)
    values[::2] = np.nan
    found = layout_of(x, y).weights(x + 1e-5, y - 1e-5, max_gap=max_gap).values(values)
    assert_array_equal(found, values, strict=True)


@pytest.mark.parametrize("sites", [lattice(), hexagons(), TOWNS])
def test_far_and_impossible_positions_are_outside(sites):
    layout = layout_of(*sites)
    weights = layout.weights([-50, np.nan, np.inf, 14.6, 1e300], [0, 0, 0, 121, 0], max_gap=1e5)
    assert not weights.inside.any()
    assert np.isnan(weights.values(np.ones(len(layout.sites)))).all()
    assert not weights.flags(np.ones(len(layout.sites), np.int8)).any()


def test_missing_values_and_flags_of_the_corners():
    weights = layout_of(*lattice(columns=2, rows=2)).weights([121.025, 121.05], [14.55, 14.6])
    values = np.array([np.nan, 2, 4, 8])
    assert_allclose(weights.values(values), [np.nan, 6])
    assert_allclose(weights.values(values, skip_missing=True), [(2 + 3 * 4 + 8) / 5, 6])
    assert np.isnan(weights.values(values * np.nan, skip_missing=True)).all()
    assert_array_equal(weights.flags(np.int8([16, 0, 1, 2])), np.int8([19, 3]), strict=True)


def test_only_max_gap_reaches_across_a_hole_in_a_lattice():
    x, y = (np.delete(axis, 12) for axis in lattice(columns=5, rows=5))
    layout, lon, lat = layout_of(x, y), [121.2, 121.22, 121.05], [14.7, 14.73, 14.55]
    assert layout.weights(lon, lat).inside.tolist() == [False, False, True]
    assert not layout.weights(lon, lat, max_gap=7000).inside.any()
    bridged = layout.weights(lon, lat, max_gap=12_000)
    assert_allclose(bridged.values(plane(x, y)), plane(lon, lat), atol=2e-6)


def test_a_global_lattice_has_no_seam():
    x, y = lattice(-180, -80, 36, 17, 10)
    assert layout_of(x, y).weights(175, 0).values(x) == pytest.approx((170 - 180) / 2)


@pytest.mark.parametrize("sites", [TOWNS, ([121.0], [14.6])])
def test_a_place_answers_within_100_m(sites):
    weights = layout_of(*sites).weights([121.0008, 121.0011], [14.6, 14.6])
    assert weights.inside.tolist() == [True, False]


def test_max_gap_joins_scattered_places():
    layout = layout_of(*TOWNS)
    assert not layout.weights(122.5, 12, max_gap=20_000).inside[0]
    value = layout.weights(122.5, 12, max_gap=400_000).values(plane(*TOWNS))
    assert value == pytest.approx(plane(122.5, 12), rel=1e-3)


def test_a_mesh_around_the_pole():
    x, y = lattice(-1, -1, 21, 21, 0.1)
    x, y = 0.8 * x + 0.6 * y + 0.03, 0.8 * y - 0.6 * x
    layout = layout_of(np.degrees(np.arctan2(y, x)), 90 - np.hypot(x, y))
    assert layout.kind == "mesh"
    assert_allclose(
        layout.weights([0, 180, 60], [90, 89.5, 89.5]).values(x), [0, -0.5, 0.25], 0, 1e-5
    )
