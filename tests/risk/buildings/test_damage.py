"""Damage and loss against quadrature and brute force that share no code with the package."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from rtgm_cli.core.cleaning import clean
from rtgm_cli.risk.buildings import repair_costs
from rtgm_cli.risk.buildings.between_periods import align
from rtgm_cli.risk.buildings.damage import DamageRate, Fragility, modal_motion
from tests import quadrature
from tests.support import LEVELS

BENT = np.array([3e-2, 1.2e-2, 4e-3, 1e-3, 1.5e-4, 1e-5, 2e-7, 1e-9])
seeded = settings(max_examples=25, deadline=None, derandomize=True)
falls = st.lists(st.floats(0.5, 3), min_size=3, max_size=8)
fragilities = st.builds(Fragility, st.floats(0.1, 3), st.floats(0.2, 0.9))


def curves_of(*curves, weights=(1.0,)):
    cleaned = (clean(np.asarray(levels), np.array([rates])) for levels, rates in curves)
    return align(*(each.points.curves() for each in cleaned)).blend(weights)


def line_through(x, xs, ys):
    """Piecewise linear, with the end segments extended."""
    at = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
    return ys[at] + (x - xs[at]) * (ys[at + 1] - ys[at]) / (xs[at + 1] - xs[at])


@seeded
@given(falls, falls, st.floats(0.05, 0.95), fragilities)
def test_between_periods_the_rate_is_that_of_the_curve_interpolated_at_equal_rates(
    first_falls, second_falls, weight, state
):
    one = LEVELS[: len(first_falls)], 0.1 * np.exp(-np.cumsum(first_falls))
    other = np.geomspace(0.02, 3, len(second_falls)), 0.1 * np.exp(-np.cumsum(second_falls))
    rarity = np.unique(np.round(-np.log([1.0, *one[1], *other[1], 1e-14]), 12))
    log_levels = sum(
        share * line_through(rarity, -np.log(rates), np.log(levels))
        for share, (levels, rates) in ((1 - weight, one), (weight, other))
    )
    expected = quadrature.risk(np.exp(log_levels), np.exp(-rarity), state.median, state.beta)
    curves = curves_of(one, other, weights=(1 - weight, weight))
    assert DamageRate(curves, state).total == pytest.approx([expected], rel=1e-8)


@pytest.mark.parametrize(
    "rates",
    [
        [3e-2, 3e-2, 4e-3, 1e-3, 1.5e-4, 1e-5, 2e-7, 1e-9],
        [3e-2, 1e-2, 1e-3, 1e-3, 1e-3, 1e-5, 0, 0],
    ],
    ids=["flat head", "plateau and zeros"],
)
def test_midway_between_a_curve_and_its_double_is_the_curve_times_root_two(rates):
    curves = curves_of((LEVELS, rates), (2 * LEVELS, rates), weights=(0.5, 0.5))
    rate = DamageRate(curves, Fragility(0.3, 0.7)).total
    # A plateau is climbed by one period and then the other, at the same rate throughout.
    assert rate == pytest.approx([quadrature.risk(2**0.5 * LEVELS, rates, 0.3, 0.7)], rel=1e-7)


@seeded
@given(falls, fragilities)
def test_the_mode_is_the_peak_of_hazard_times_density(steps, state):
    levels, rates = LEVELS[: len(steps)], 0.1 * np.exp(-np.cumsum(steps))

    def log_height(u):
        density = norm.logpdf(u, math.log(state.median), state.beta) - u
        return line_through(u, np.log(levels), np.log(rates)) + density

    (motion,), (years,) = modal_motion(curves_of((levels, rates)), state)
    assert log_height(math.log(motion)) >= log_height(np.linspace(-9, 3, 5000)).max() - 1e-9
    log_rate = line_through(math.log(motion), np.log(levels), np.log(rates))
    assert years == pytest.approx(math.exp(-log_rate))


def mean_cost(states, ratios, u):
    reached = [math.erfc((math.log(x.median) - u) / x.beta / 2**0.5) / 2 for x in states]
    reached = [max(reached[index:]) for index in range(len(states))] + [0.0]
    return [ratio * (reached[i] - reached[i + 1]) for i, ratio in enumerate(ratios)]


@seeded
@given(st.lists(fragilities, min_size=1, max_size=4))
def test_crossing_fragilities_give_no_negative_share_and_a_loss_that_adds_them_up(states):
    states = sorted(states, key=lambda state: state.median)
    ratios = [0.05, 0.2, 0.6, 1.0][-len(states) :]
    motions = np.geomspace(0.01, 20, 30)
    costs = repair_costs.state_costs(states, ratios, motions)
    assert costs.min() >= 0
    by_hand = [mean_cost(states, ratios, math.log(motion)) for motion in motions]
    assert pytest.approx(np.array(by_hand), abs=1e-12) == costs.T

    u, h = np.log(LEVELS), np.log(BENT)
    expected = 0.0
    for index, (start, end) in enumerate(itertools.pairwise([-16, *u[1:-1], 8])):
        slope = (h[index] - h[index + 1]) / (u[index + 1] - u[index])

        def cost_rate(x, index=index, slope=slope):  # the mean cost times -dH/du
            density = slope * math.exp(h[index] - slope * (x - u[index]))
            return sum(mean_cost(states, ratios, x)) * density

        expected += quad(cost_rate, start, end, epsabs=1e-14, epsrel=1e-9, limit=200)[0]
    curves = curves_of((LEVELS, BENT))
    reached = repair_costs.reached_rates([DamageRate(curves, state) for state in states])
    assert repair_costs.annual_loss_ratio(reached, ratios) == pytest.approx([expected], rel=1e-6)


@pytest.mark.parametrize("discount_rate", [0, 0.03])
def test_present_value_is_the_integral_of_the_discount(discount_rate):
    expected = quad(lambda years: math.exp(-discount_rate * years), 0, 50)[0]
    assert repair_costs.present_value_factor(discount_rate, 50) == pytest.approx(expected)
