"""Grids that are refined around cities, or thinned at the rim."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import gamma

from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.grids.rasters.gridding import plan_grid
from rtgm_cli.grids.sites.spacing import local_spans
from tests.grids.patterns import kilometre_grid, lattice, layout_of, plane, refined


@pytest.mark.parametrize(
    ("fine", "size", "shift", "step"),
    [
        (0.007, 6, 0.0011, 0.005),
        (0.007, 20, 0.0011, 0.005),
        (0.007, 50, 0.0011, 0.005),  # most of the sites are in the patches
        (0.01, 51, 0, 0.005),  # all of the sites are on the patches' lattice
        (0.025, 21, 0, 0.01),
    ],
)
def test_a_refined_grid_is_whole_but_for_its_bay_and_lake(fine, size, shift, step, caplog):
    x, y = refined(fine, size, shift)
    layout = layout_of(x, y)
    grid = plan_grid(layout)
    layer, (lon, lat) = grid.values(plane(x, y)), grid.raster.lon_lat()
    assert (layout.kind, grid.raster.x_step, caplog.text) == ("mesh", step, "")

    def water(margin):
        bay = (np.abs(lon - 121.8) < 0.15 + margin) & (lat > 15 - margin)
        return bay | (np.hypot(lon - 121.3, lat - 15.1) < 0.13 + margin)

    assert np.isnan(layer[water(-0.06)]).all()
    assert_allclose(layer[~water(0.04)], plane(lon, lat)[~water(0.04)], atol=1e-6)


def test_the_edge_reaches_as_far_as_the_spacing_there():
    city = lattice(123, 14, 40, 40, 0.007)
    layout = layout_of(*np.hstack([lattice(121, 14, 30, 30, 0.05), city]))
    lon, south = [121.5, 121.5, 123.14, 123.14], np.array([0.07, 0.08, 0.01, 0.011])
    assert layout.weights(lon, 14 - south, edge=True).inside.tolist() == [True, False, True, False]


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_a_rim_thinned_at_random_is_mapped_but_not_its_gulf(seed):
    x, y = kilometre_grid(140, -20, 12, 120)
    dense = np.hypot(x - 146, y + 25.5) < 3.5
    gulf = (x > 150) & (np.abs(y + 25.5) < 2)
    kept = dense | ((np.random.default_rng(seed).random(len(x)) < 0.12) & ~gulf)
    layout = layout_of(x[kept], y[kept])
    inside = layout.weights(x + 0.01, y + 0.01).inside
    interior = (np.abs(x - 145) < 4.2) & (np.abs(y + 25.4) < 4.6)
    assert layout.kind == "mesh"
    assert inside[interior].mean() > 0.995
    assert not inside[(x > 151) & (np.abs(y + 25.5) < 1)].any()


def test_a_small_patch_does_not_make_a_nation_s_raster_enormous(caplog):
    sites = np.hstack([lattice(110, 0, 22, 22, 0.5), lattice(115.0011, 5.0011, 20, 20, 0.007)])
    assert plan_grid(layout_of(*sites)).raster.x_step == 0.02
    assert "set `grid.resolution` to 0.005" in caplog.text


def test_islets_leave_a_lattice_exact():
    x, y = lattice(columns=60, rows=60)
    kept = (x < 124) | (np.random.default_rng(0).random(len(x)) < 0.04)
    assert layout_of(x[kept], y[kept]).kind == "lattice"


@given(st.integers(0, 10_000), st.integers(5, 100), st.sampled_from([2, 4]))
def test_towns_that_cluster_round_cities_are_scattered(seed, count, decimals):
    random = np.random.default_rng(seed)
    towns = random.uniform((120, 10), (126, 18), (8, 1, 2)) + random.normal(0, 0.2, (8, count, 2))
    assert layout_of(*np.unique(towns.reshape(-1, 2).round(decimals), axis=0).T).kind == "scattered"


@pytest.mark.parametrize(("times_sparser", "spans"), [(5, 4), (7, 0)])
def test_random_sites_are_a_rim_only_up_to_six_times_a_mesh_s_spacing(times_sparser, spans):
    """With one site in 100 km², the area out to the third nearest has a gamma distribution."""
    metres = 10_000 * np.sqrt(gamma.median(3) / np.pi)
    sites = unit_vectors(*np.degrees(np.random.default_rng(0).uniform(0, 500, (2, 2500)) / 6371))
    longest, _ = local_spans(sites, metres / times_sparser)
    assert np.median(longest) == pytest.approx(spans * metres, rel=0.05)
