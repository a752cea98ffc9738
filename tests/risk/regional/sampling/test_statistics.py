"""Choosing items, merging assets, and what is worked out from a table of events."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import poisson

from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.risk.regional.results.loss_curve import LossCurve
from rtgm_cli.risk.regional.results.spans import lifetime_losses
from rtgm_cli.risk.regional.sampling.choice import NestedChoice, in_bands
from rtgm_cli.risk.regional.sampling.portfolio import Assets, merge_assets
from rtgm_cli.risk.regional.sampling.vulnerability import LognormalStates


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 1, 2, 7]), min_size=1, max_size=40).filter(any))
def test_items_are_chosen_by_their_weight_and_found_again_from_their_middles(weights):
    weights = np.array(weights, float)
    _, bands = in_bands(*np.random.default_rng(0).random((2, len(weights))))
    choice = NestedChoice(weights, [bands])
    picked = choice.pick((np.indices((150, 150)).reshape(2, -1).T + 0.5) / 150)
    shares = np.bincount(picked, minlength=len(weights)) / len(picked)
    assert_allclose(shares, weights / weights.sum(), atol=0.01)
    assert weights[picked].all()
    possible = np.flatnonzero(weights)
    assert_array_equal(choice.pick(choice.middles(possible)), possible)


@pytest.mark.parametrize("west", [121, 179.9])
def test_merging_widens_until_there_are_few_enough_and_no_value_is_lost(west):
    random = np.random.default_rng(0)
    lon, lat = random.uniform((west, 60), (west + 0.2, 60.1), (3000, 2)).T
    kinds = {
        name: random.integers(2, size=3000) for name in ("ground", "type", "retrofit", "group")
    }
    kinds["number"] = np.ones(3000)
    kinds["types"] = [LognormalStates(name="a", periods=(1,), states=(), ratios=())] * 2
    assets = Assets(grounds=(), positions=unit_vectors(lon, lat), cost=random.random(3000), **kinds)
    assert len(merge_assets(assets, exact=3000, merging_km=1, most=4000).locations) == 3000
    merged = merge_assets(assets, exact=1000, merging_km=1, most=100, drawn=10)
    assert merged.merging_km == 2
    assert (
        6371 * np.linalg.norm(merged.locations[merged.location] - assets.positions, axis=1).max()
        < 2.9
    )
    assert_allclose(
        merged.location_values @ merged.locations, assets.cost @ assets.positions, rtol=1e-6
    )
    assert_array_equal(np.sort(merged.cost[:10]), np.sort(assets.cost)[-10:])
    for stock in merged.stocks:
        own = np.flatnonzero(np.isin(merged.holding, np.arange(3000)[stock.holdings]))
        site = stock.sites[merged.holding[own] - stock.holdings.start]
        assert {*assets.type[own]} == {stock.type}
        assert {*assets.retrofit[own]} == {stock.retrofit}
        assert_array_equal(merged.site_location[site], merged.location[own])
        assert_array_equal(merged.site_ground[site], assets.ground[own])


def test_a_curve_with_a_step():
    loss = np.array([10, 50, 10, 2.0])
    curve = LossCurve(loss, np.array([0.02, 0.001, 0.01, 0.1]), np.arange(4))
    assert_allclose(
        curve.batch_rates(np.array([1, 2, 10, 50])).sum(axis=0), [0.131, 0.031, 1e-3, 0]
    )
    assert curve.losses_at([5, 10, 100, 2000]).tolist() == [0, 2, 10, 50]
    assert_allclose(curve.tail(100), [0.6, 0.1, 0.3, 0])
    assert curve.tail(5) @ loss == pytest.approx(5 * 0.55)


def test_lifetimes_beside_the_poisson_distribution():
    random = np.random.default_rng(0)
    drawn = lifetime_losses(np.array([7.0]), np.array([0.04]), 50, 0.0, random)
    assert_allclose(
        np.bincount((drawn["summed"] / 7).round().astype(int))[:6] / 2e5,
        poisson.pmf(range(6), 2),
        atol=4e-3,
    )
    assert np.mean(drawn["largest"] == 7) == pytest.approx(1 - np.exp(-2), abs=4e-3)


def test_many_small_events_keep_their_mean_and_variance():
    loss, rate = np.linspace(1, 2, 1000), np.full(1000, 0.02)
    drawn = lifetime_losses(loss, rate, 50, 0.04, np.random.default_rng(0))["discounted"]
    assert drawn.mean() == pytest.approx(rate @ loss * (1 - np.exp(-2)) / 0.04, rel=2e-3)
    assert drawn.var() == pytest.approx(rate @ loss**2 * (1 - np.exp(-4)) / 0.08, rel=2e-2)


def test_the_error_of_a_loss_is_that_of_a_sample_quantile():
    """Of n exponential losses, the one that a share p exceeds has the variance (1 - p)/(p·n)."""
    count, shares = 16_000, np.array([0.5, 0.1])
    errors = [
        LossCurve(loss, np.full(count, 1 / count), np.arange(count) % 16).errors_at(1 / shares)
        for loss in np.random.default_rng(0).exponential(size=(60, count))
    ]
    assert_allclose(np.mean(errors, axis=0), np.sqrt((1 - shares) / (shares * count)), rtol=0.08)
