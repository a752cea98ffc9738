"""Three terms for each site give the collapse risk at any design value."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgm_cli.core.cleaning import clean
from rtgm_cli.core.collapse_risk import RISK_TERMS, fit_risk_terms, risk_ratio
from rtgm_cli.core.solver import solve_cleaned
from rtgm_cli.core.target import Target
from tests import quadrature
from tests.support import Z_10_PERCENT, power_law

LEVELS = np.geomspace(0.005, 7, 20)
CURVED = 4e-4 * np.exp(-2.8 * np.log(LEVELS) - 0.25 * np.log(LEVELS) ** 2)


def errors(levels, rates, beta, fitted_at, asked_at):
    """Return the relative error at each shortfall ln(rtgm / design), against quadrature."""
    target, cleaned = Target(beta=beta), clean(levels, rates)
    levels, rates = np.ravel(levels), np.ravel(rates)
    rtgm = solve_cleaned(cleaned, target).rtgm
    terms = fit_risk_terms(cleaned.points.curves(), target, rtgm, rtgm * np.exp(-fitted_at))
    found = risk_ratio(dict(zip(RISK_TERMS, terms.astype("f4"), strict=True)), np.array(asked_at))
    medians = rtgm[0] * np.exp(-Z_10_PERCENT * beta - np.array([0, *asked_at]))
    at_rtgm, *others = (quadrature.risk(levels, rates, median, beta) for median in medians)
    return np.abs(found * at_rtgm / others - 1)


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.floats(0.2, 1), st.floats(-1, 4))
def test_at_the_sites_own_design_value_the_error_is_under_1e_4(seed, beta, shortfall):
    slopes = np.sort(np.random.default_rng(seed).uniform(1, 6, len(LEVELS)))
    rates = 0.5 * np.exp(-np.cumsum(slopes) * np.log(LEVELS[1] / LEVELS[0]))
    assert errors(LEVELS, rates[None], beta, shortfall, [shortfall]) < 1e-4


def test_ground_motions_at_return_periods_with_a_vertical_step():
    levels, rates = np.array([[0.1, 0.3, 0.3, 0.8, 1.5]]), 1 / np.array([50, 250, 500, 2500, 1e4])
    target, cleaned = Target(), clean(levels, rates)
    rtgm = solve_cleaned(cleaned, target).rtgm
    terms = fit_risk_terms(cleaned.points.curves(), target, rtgm, rtgm / 3)
    found = risk_ratio(dict(zip(RISK_TERMS, terms, strict=True)), np.log([3]))
    median, parted = rtgm[0] * np.exp(-Z_10_PERCENT * 0.6), levels[0] + [0, 0, 1e-7, 0, 0]
    low, high = (quadrature.risk(parted, rates, trial, 0.6) for trial in (median, median / 3))
    assert found == pytest.approx(high / low, rel=1e-4)


@pytest.mark.parametrize("fitted_at", [0, 0.05, 0.3, 0.7])
def test_within_a_factor_of_two_of_rtgm_the_error_is_under_half_a_percent(fitted_at):
    assert errors(LEVELS, CURVED[None], 0.6, fitted_at, [0.1, 0.3, 0.5, 0.7]).max() < 5e-3


def test_a_power_law_holds_far_from_the_fit():
    rates = power_law(levels=LEVELS)[None]
    assert errors(LEVELS, rates, 0.6, 0.2, [-0.5, 0.5, 1]).max() < 2e-4
