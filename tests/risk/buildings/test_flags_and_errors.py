"""What says how far a result can be trusted: a rate's flags, a verdict, and the errors of a fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rtgm_cli.core.curves import Curves
from rtgm_cli.core.flags import Flag
from rtgm_cli.editions.verdicts import joint_verdict
from rtgm_cli.risk.buildings.between_periods import align, is_within
from rtgm_cli.risk.buildings.damage import DamageRate, Fragility, extension_flags
from rtgm_cli.risk.fragility.fits import fit_capacities
from tests.projects import write_hazard
from tests.risk.sites.projects import CSV, building, column, run
from tests.support import power_law


@pytest.mark.parametrize(
    ("below", "above", "flags"),
    [
        (0.045, 0.045, 0),
        (0.055, 0.055, Flag.EXTRAPOLATED),
        (0.11, 0.001, Flag.EXTRAPOLATED),
        (0.02, 0.09, Flag.EXTRAPOLATED),
        (0.001, 0.11, Flag.EXTRAPOLATED | Flag.SHORT_CURVE),
    ],
)
def test_a_tenth_of_a_rate_may_come_from_beyond_both_ends_together(below, above, flags):
    """Where H is s⁻³, H·f is a normal density in ln s, about ln median - 3β²."""
    knots = stats.norm.ppf([below, 0.5, 1 - above], -3 * 0.5**2, 0.5)
    curves = align(Curves(knots, -9 - 3 * knots[None], np.array([0]), np.array([2]))).blend([1])
    rate = DamageRate(curves, Fragility(1, 0.5))
    assert extension_flags(rate, curves, np.array([False])).tolist() == [flags]


def test_the_errors_of_a_censored_fit_follow_from_the_curvature_of_its_likelihood():
    """The likelihood is SciPy's, in ln median and ln β, and its derivatives are by differences."""
    drawn = np.random.default_rng(0).lognormal(0.2, 0.5, 60)
    capacities, censored = np.minimum(drawn, 1.3), drawn > 1.3
    fit = fit_capacities(capacities, censored)

    def likelihood(shift):
        median, beta = np.array([fit.median, fit.beta]) * np.exp(shift)
        own = stats.lognorm(beta, scale=median)
        return np.where(censored, own.logsf(capacities), own.logpdf(capacities)).sum()

    def slopes(at):
        return np.array([likelihood(at + x) - likelihood(at - x) for x in steps]) / 2e-4

    steps = 1e-4 * np.eye(2)
    assert_allclose(slopes(np.zeros(2)), 0, atol=1e-4)
    curvature = np.array([slopes(x) - slopes(-x) for x in steps]) / 2e-4
    errors = np.sqrt(np.diag(np.linalg.inv(-curvature)))
    expected = np.array([[fit.median], [fit.beta]]) * np.exp(
        np.outer(errors, [-1.959964, 1.959964])
    )
    assert_allclose(fit.intervals(0.95), expected, rtol=1e-4)


def test_between_periods_a_curve_is_known_only_at_the_rates_that_both_have():
    one, other = (
        Curves(np.arange(3.0), np.log([rates]), np.array([0]), np.array([2]))
        for rates in ([1e-1, 1e-3, 1e-4], [1e-2, 2e-3, 1e-5])
    )
    curves = align(one, other).blend([0.5, 0.5])
    within = [is_within(curves, rate).item() for rate in (2e-2, 1e-2, 1e-4, 5e-5)]
    assert within == [False, True, True, False]


def test_between_periods_a_curve_is_short_unless_both_end_in_zeros(tmp_path):
    zeros, blanks = ([*power_law()[:5], *[end] * 3] for end in (0, ""))
    for imt, other in (("SA0P2", zeros), ("SA1P0", blanks)):
        write_hazard(tmp_path, [(121, 14.5, zeros), (121.1, 14.5, other)], imt)
    run(tmp_path, buildings=[building(imt="SA(0.5)", CP=(1.2, 0.5))], output=CSV)
    expected = [Flag.EXTRAPOLATED, Flag.EXTRAPOLATED | Flag.SHORT_CURVE]
    assert column(tmp_path, "flags").tolist() == expected


def test_one_failure_decides_a_verdict_whatever_else_is_unknown():
    verdicts = np.array([[0, 1, 1, 1, np.nan], [np.nan, np.nan, 0, 1, np.nan]])
    np.testing.assert_array_equal(joint_verdict(verdicts), [0, np.nan, 0, 1, np.nan])
