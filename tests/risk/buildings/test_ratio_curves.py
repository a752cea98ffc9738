"""Annual losses from mean ratios, and from fragilities with limits, beside quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from rtgm_cli.core.curves import Curves
from rtgm_cli.risk.buildings import repair_costs
from rtgm_cli.risk.buildings.damage import DamageRate, Fragility, modal_motion
from rtgm_cli.risk.buildings.ratio_curves import CurveLoss, RatioCurve

SEEDS = st.integers(0, 2**32)


def random_curve(random):
    knots = np.log(0.02) + np.cumsum(random.uniform(0.1, 0.8, 8))
    slopes = random.choice([0, 0.5, 1, 2, 3, 6], 7)
    slopes[-1] = 3
    log_rates = -2 - np.append(0, np.cumsum(slopes * np.diff(knots)))
    return Curves(knots, log_rates[None], np.array([0]), np.array([7]))


def log_rate(curves, log_motion):
    knots, (log_rates,), (slopes,) = curves.log_levels, curves.log_rates, curves.slopes
    below, above = np.minimum(log_motion - knots[0], 0), np.maximum(log_motion - knots[-1], 0)
    return np.interp(log_motion, knots, log_rates) - slopes[0] * below - slopes[-1] * above


def by_quadrature(curves, ratio_at, lowest):
    """Return ∫ r |dH| from the `lowest` motion up."""
    edges = np.linspace(np.log(lowest), 9, 30_001)
    return -np.diff(np.exp(log_rate(curves, edges))) @ ratio_at(
        np.exp((edges[1:] + edges[:-1]) / 2)
    )


@settings(max_examples=25)
@given(SEEDS)
def test_the_loss_of_any_curve_of_ratios(seed):
    random = np.random.default_rng(seed)
    curves = random_curve(random)
    levels = random.uniform(0.002, 0.1) * np.exp(np.cumsum(random.uniform(0.2, 1.5, 5)))
    ratios = random.uniform(0, 1, 5)
    found = CurveLoss(curves, RatioCurve(levels, ratios))
    expected = by_quadrature(curves, lambda s: np.interp(s, levels, ratios), levels[0])
    assert found.total[0] == pytest.approx(expected, rel=1e-4)

    start = np.exp(curves.log_levels[3])  # ∫ H dr from there is the loss of r - r(start)
    before = np.interp(start, levels, ratios, left=0)
    beyond = by_quadrature(
        curves, lambda s: np.interp(s, levels, ratios) - before, max(start, levels[0])
    )
    assert found.from_knot(np.array([3]))[0] == pytest.approx(beyond, abs=1e-4 * expected)


@settings(max_examples=25)
@given(SEEDS)
def test_crossing_fragilities_with_limits(seed):
    random = np.random.default_rng(seed)
    curves, limits = random_curve(random), (random.uniform(0.01, 0.4), random.uniform(0.5, 3))
    states = [Fragility(0.5, 0.3, limits), Fragility(0.8, 0.9, limits)]

    def chance(state, motion):
        return ndtr(np.log(np.minimum(motion, limits[1]) / state.median) / state.beta)

    def ratio(motion):
        light, heavy = (chance(state, motion) for state in states)
        return 0.2 * np.maximum(light, heavy) + 0.8 * heavy

    rates = [DamageRate(curves, state) for state in states]
    expected = by_quadrature(curves, lambda s: chance(states[1], s), limits[0])
    assert rates[1].total[0] == pytest.approx(expected, rel=1e-4)
    loss = repair_costs.annual_loss_ratio(repair_costs.reached_rates(rates), [0.2, 1])
    assert loss[0] == pytest.approx(by_quadrature(curves, ratio, limits[0]), rel=1e-4)

    within = np.linspace(*np.log(limits), 20_001)
    heights = log_rate(curves, within) - within - ((within - np.log(0.8)) / 0.9) ** 2 / 2
    mode = np.exp(within[heights.argmax()])
    assert modal_motion(curves, states[1])[0][0] == pytest.approx(mode, rel=1e-3)
