"""The likelihoods, on simulated data with known parameters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rtgm_cli.errors import DataError
from rtgm_cli.risk.fragility.fits import (
    fit_capacities,
    fit_ordinal,
    fit_stripes,
    fractions_by_level,
    kaplan_meier,
)

MEDIAN, BETA = 1.2, 0.5


def capacities(random, size, stop=np.inf):
    drawn = random.lognormal(np.log(MEDIAN), BETA, size)
    return fit_capacities(np.minimum(drawn, stop), drawn > stop)


def censored(random, size):
    return capacities(random, size, stop=1.5)


def stripes(random, size):
    levels = np.geomspace(0.3, 3, 10)
    failures = random.binomial(size // 10, stats.norm.cdf(np.log(levels / MEDIAN) / BETA))
    return fit_stripes(levels, np.full(10, size // 10), failures)


def drifts(random, size):
    intensities = random.lognormal(-0.3, 0.8, size)
    drift = 0.04 * intensities / MEDIAN * random.lognormal(0, BETA, size)
    return fit_ordinal(intensities, np.searchsorted([0.01, 0.02, 0.04], drift), "abc")[-1]


@pytest.mark.parametrize("simulate", [capacities, censored, stripes, drifts])
def test_recovers_the_parameters(simulate):
    fit = simulate(np.random.default_rng(1), 40_000)
    assert (fit.median, fit.beta) == pytest.approx((MEDIAN, BETA), rel=0.02)


@pytest.mark.parametrize(
    ("simulate", "size"), [(capacities, 5), (censored, 100), (stripes, 200), (drifts, 200)]
)
@pytest.mark.slow
def test_intervals_cover_the_truth_as_often_as_they_claim(simulate, size):
    random = np.random.default_rng(2)
    intervals = np.array([simulate(random, size).intervals(0.9) for _ in range(400)])
    covered = (intervals[..., 0] < [MEDIAN, BETA]) & (intervals[..., 1] > [MEDIAN, BETA])
    assert covered.mean(axis=0) == pytest.approx([0.9, 0.9], abs=0.045)  # three standard errors


@given(st.lists(st.integers(1, 5000), min_size=2, max_size=30, unique=True))
def test_complete_capacities_give_the_moments_of_their_logarithms(thousandths):
    logs = np.log(np.array(thousandths) / 1000)
    fit = fit_capacities(np.exp(logs), np.zeros(len(logs), bool))
    assert (fit.median, fit.beta) == pytest.approx((np.exp(logs.mean()), logs.std()), rel=1e-6)
    expected = stats.t.interval(0.95, len(logs) - 1, logs.mean(), stats.sem(logs))
    assert fit.intervals(0.95)[0] == pytest.approx(np.exp(expected), rel=1e-5)


@given(st.integers(1, 48), st.integers(51, 99), st.floats(1e-3, 1e3))
def test_two_stripes_are_met_exactly(fewer, more, scale):
    levels = scale * np.array([1, 1.5])
    fit = fit_stripes(levels, np.array([100, 100]), np.array([fewer, more]))
    assert fit.probability(levels) == pytest.approx([fewer / 100, more / 100], rel=1e-7)


def test_band_of_two_stripes_is_the_binomial_error_of_each():
    levels = np.array([1.0, 2.0])
    fit = fit_stripes(levels, np.array([100, 100]), np.array([20, 70]))
    z = stats.norm.ppf([0.2, 0.7])
    error = np.sqrt([0.2 * 0.8 / 100, 0.7 * 0.3 / 100]) / stats.norm.pdf(z)
    assert fit.probability(levels, errors=2) == pytest.approx(stats.norm.cdf(z + 2 * error), 1e-5)


@given(st.lists(st.tuples(st.integers(1, 40), st.integers(0, 2)), min_size=3, max_size=25))
def test_any_small_sample_gives_ordered_curves_or_a_cause(rows):
    tenths, states = np.array(rows).T
    try:
        outcome = fit_ordinal(tenths / 10, states, "ab")
    except DataError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "does not settle" not in outcome
    else:
        assert outcome[0].median < outcome[1].median
        assert np.isfinite([fit.intervals(0.95) for fit in outcome]).all()


def test_one_separated_threshold_borrows_beta_from_the_others():
    fits = fit_ordinal(np.array([1, 2, 3, 4, 5, 6.0]), np.array([0, 1, 0, 1, 2, 2]), "ab")
    assert 4 < fits[1].median < 5


def test_kaplan_meier_allows_for_records_that_stop_early():
    levels, failed = kaplan_meier(np.array([3.0, 1, 2, 4]), np.array([False, False, True, True]))
    assert (levels.tolist(), failed.tolist()) == ([1, 3], [0.25, 0.625])


def test_fractions_pool_repeated_levels():
    levels, failed = fractions_by_level(np.array([2.0, 1, 2]), np.array([10, 5, 30]), [1, 0, 19])
    assert (levels, failed) == (pytest.approx([1, 2]), pytest.approx([0, 0.5]))
