"""What a curve means: each rule for dropping, repairing, flagging and refusing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli import DataError, solve
from rtgm_cli.core.cleaning import Defect, clean
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.rates import describe_rate, parse_rate
from rtgm_cli.core.solver import solve_cleaned
from rtgm_cli.core.target import Target
from tests import quadrature
from tests.support import LEVELS, RISK, UNIFORM_HAZARD, power_law, power_law_rtgm

P = power_law()
NAN = np.nan
both_solvers = pytest.mark.parametrize("fast", [False, True])


@both_solvers
@pytest.mark.parametrize(
    ("rates", "uhgm", "rtgm", "flags"),
    [
        (P, 0.8, 0.80305, 0),
        ([0] * 8, 0, 0, 4),
        ([1e-5] + [0] * 7, 0, 0, 4),
        ([1e-12] * 8, 0, 0, 4),
        (power_law(0.02), 0.02, 0.020076, 1),
        (power_law(0.004), 0, 0, 4),
        (P[:4], 0.8, 0.80305, 3),
        ([*P[:4], NAN, NAN, NAN, NAN], 0.8, 0.80305, 3),
        ([*P[:4], 0, 0, 0, 0], 0.8, 0.80305, 1),
        ([np.inf, np.inf, *P[2:]], 0.8, 0.80305, 0),
        ([*P[:6], P[5], P[5]], 0.8, 0.80305, 0),
        ([*P[:6], P[5] * 1.009, 0], 0.8, 0.80305, 8),
        ([*P[:6], 1e-21, 1e-21], 0.8, 0.80305, 0),
        ([*P[:6], 0, 1e-21], 0.8, 0.80305, 0),
        (power_law(1.2), 1.2, 1.20458, 0),
        ([*P[:5], 1e-7, 1e-11, 1e-15], 0.8, 0.74297, 0),
        ([1e-4, 1e-4, 1e-5, 1e-6], 0, 0, 4),
    ],
)
def test_known_curves(rates, uhgm, rtgm, flags, fast):
    result = solve(LEVELS[: len(rates)], rates, fast=fast)
    assert (result.uhgm, result.rtgm) == pytest.approx((uhgm, rtgm), rel=1e-4)
    assert result.flags == flags
    assert np.isnan(result.c_r) == (rtgm == 0)


@both_solvers
@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ([*P[:6], P[5] * 1.011, 0], "rises by more than 1%"),
        ([*P[:3], 0, *P[4:]], r"hole.*0 at 0.4 g"),
        ([*P[:3], NAN, *P[4:]], "hole"),
        ([NAN, *P[1:]], "hole"),
        ([*P[:7], -1e-9], "negative"),
        ([NAN] * 8, "blank"),
        ([1e-2] + [0] * 7, "fewer than two"),
        ([1e-2] * 8, "fewer than two"),
        ([np.inf] * 8, "fewer than two"),
        (power_law(5)[:4], "ten times"),
    ],
)
def test_unusable_curves_fail_or_are_flagged(rates, words, fast):
    levels = LEVELS[: len(rates)]
    with pytest.raises(DataError, match=words):
        solve(levels, rates, fast=fast)
    result = solve(levels, [P[: len(rates)], rates], fast=fast, skip_invalid=True)
    np.testing.assert_allclose(result.rtgm, [0.80305, NAN], rtol=1e-4)
    assert np.isnan(result.uhgm[1])
    assert result.flags[1] == 16


def test_one_point_at_a_negligible_level_is_no_hazard_unless_it_is_a_floor():
    result = solve([0.01, 0.1, 1], [[0.1, 0, 0], [0.1, 0.1, 0]], skip_invalid=True)
    assert result.flags.tolist() == [4, 16]


def test_only_the_answer_that_is_out_of_reach_becomes_zero():
    result = solve(LEVELS, power_law(0.0045, slope=1))
    assert (result.uhgm, result.flags) == (0, 4)
    assert result.rtgm == pytest.approx(power_law_rtgm(0.0045, slope=1))


@pytest.mark.parametrize(("fall", "flags"), [(0.099, 1), (0.101, 3)])  # 1: past the last level
def test_a_curve_is_short_if_a_cut_at_its_end_would_take_a_tenth(fall, flags):
    from scipy.stats import norm

    # A power law that is cut at u keeps the share Φ(ln(u / median) / β + kβ) of its risk.
    median = (1 - fall) * power_law_rtgm() * np.exp(-norm.ppf(0.1) * 0.6)
    levels = np.array([0.1, median * np.exp(0.6 * norm.ppf((1 - fall) ** 3) - 3 * 0.36)])
    assert solve(levels, power_law(levels=levels)).flags == flags


def test_probabilities_become_rates_and_a_leading_one_is_dropped():
    probabilities = np.array([[float(f"{p:.6E}") for p in -np.expm1(-50 * P)], [1.2, *P[1:]]])
    assert probabilities[0, 0] == 1
    answers = solve_cleaned(clean(LEVELS, probabilities, years=50), Target())
    assert (answers.uhgm[0], answers.rtgm[0]) == pytest.approx((0.8, 0.80305), rel=1e-4)
    assert answers.flags.tolist() == [0, 16]
    assert answers.defects.tolist() == [Defect.NONE, Defect.OVER_ONE]


RATES = power_law(levels=LEVELS[1:6])


@pytest.mark.parametrize(
    ("levels", "rtgm", "flags"),
    [
        ([0, 0, 0.4, 0.8, 1.6], 0.80305, 0),
        ([0.1, 0.2, 0.4, NAN, NAN], 0.80305, 3),
        ([0.1, 0.2, 0.4, 0.4, 0.4], 0.80305, 3),
        ([0.1, 0.2, 0.4, 0.399, 0.4], 0.80305, 11),
        ([0, 0, 0, 0, 0], 0, 4),
        ([0, 0, 0, 0, 0.004], 0, 4),
        ([0, 0, 0, 0.004, 0.004], NAN, 16),
        ([0, 0, 0, 0, 0.5], NAN, 16),
        ([0.1, 0.2, 0.4, 0.3, 1.6], NAN, 16),
        ([0.1, 0.2, NAN, 0.8, 1.6], NAN, 16),
        ([0.1, 0.2, 0.4, 0.8, 0], NAN, 16),
        ([-0.1, 0.2, 0.4, 0.8, 1.6], NAN, 16),
        ([NAN] * 5, NAN, 16),
    ],
)
def test_ground_motions_at_fixed_return_periods(levels, rtgm, flags):
    result = solve([levels], RATES, skip_invalid=True)
    np.testing.assert_allclose(result.rtgm, [rtgm], rtol=1e-4)
    assert result.flags == [flags]


def test_equal_ground_motions_inside_a_curve_are_a_cliff():
    result = solve([[0.1, 0.2, 0.4, 0.4, 1.6]], RATES).rtgm[0]
    expected = quadrature.rtgm([0.1, 0.2, 0.4, 0.400001, 1.6], RATES, 0.6, near=result)
    assert result == pytest.approx(expected, rel=1e-5)


junk = st.sampled_from([0, 1e-21, 1e-19, 1e-9, RISK, UNIFORM_HAZARD, 0.1, 1, 1e9, NAN, np.inf, -1])


@given(st.lists(st.lists(junk, min_size=4, max_size=4), min_size=1, max_size=60), st.booleans())
def test_any_numbers_give_an_answer_or_the_invalid_flag(rows, as_levels):
    rows = np.array([*rows, *np.sort(rows)[:, :: 1 if as_levels else -1]])
    arrays = (rows, RATES[:4]) if as_levels else (LEVELS[:4], rows)
    result = solve(*arrays, fast=True, skip_invalid=True)
    np.testing.assert_array_equal(np.isfinite(result.rtgm + result.uhgm), result.flags != 16)


@pytest.mark.parametrize("text", ["SA(0.2)", "sa(0.20)", "SA0P2", "0.2s", "0.2", " SA( .2 ) "])
def test_spellings_of_one_imt(text):
    assert Imt.parse(text) == Imt(0.2)


def test_imts_sort_by_period_and_print_one_way():
    imts = sorted(map(Imt.parse, ["SA(10)", "SA(2.0)", "pga", "SA0P075"]))
    assert [str(imt) for imt in imts] == ["PGA", "SA(0.075)", "SA(2.0)", "SA(10.0)"]
    assert [imt.slug for imt in imts] == ["PGA", "SA0P075", "SA2P0", "SA10P0"]
    assert [Imt.find(text) for text in ("PGV", "AvgSA(2.0)", "SA(-1)")] == [None] * 3


@pytest.mark.parametrize(
    ("text", "rate", "described"),
    [
        ("1 % in 50 yr", 2.0100672e-4, "1% in 50 years"),
        ("4975 years", 1 / 4975, "4975 years"),
        ("2e-4 per year", 2e-4, "5000 years"),
        ("3e-4", 3e-4, "0.0003 per year"),
    ],
)
def test_ways_to_say_how_often(text, rate, described):
    assert parse_rate(text) == pytest.approx(rate, rel=1e-7)
    assert describe_rate(parse_rate(text)) == described


@pytest.mark.parametrize(
    "text", ["0.01", "1%", "2475", "100% in 50 years", "0 years", "2,475 years"]
)
def test_an_ambiguous_rate_is_refused(text):
    with pytest.raises(ValueError, match="does not say how often"):
        parse_rate(text)
