"""Flag 1 says where an answer rests on what a curve does not state, and nowhere else."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import rtgm_cli
from tests.commands import make_map
from tests.projects import write_config, write_hazard
from tests.results import read_sites
from tests.risk.sites.projects import building, rows, run
from tests.support import RISK, UNIFORM_HAZARD, Z_10_PERCENT, power_law, power_law_rtgm

STEEP_START = (
    [0.05, 0.052, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2],
    [0.1, 0.05, 0.02, 6e-3, 1.5e-3, 2.5e-4, 2e-5, 6e-7],
)
SUDDEN_ZERO = ([0.05, 0.1, 0.2, 0.4, 0.8, 1.0], [8e-3, 5e-3, 2.5e-3, 1e-3, 3.9e-4, 0])


def share(low, high, slope, beta):
    """The share of a power law's risk between two levels, by quadrature."""
    median = math.log(power_law_rtgm(0.8, slope, beta)) - Z_10_PERCENT * beta
    u = np.linspace(math.log(low), math.log(high), 4001)
    density = stats.norm.pdf(u, median, beta)
    return integrate.simpson(power_law(0.8, slope, np.exp(u)) * density, x=u) / RISK


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(("curve", "rtgm"), [(STEEP_START, 0.819), (SUDDEN_ZERO, 0.771)])
def test_solve_flags_an_answer_inside_the_levels(curve, rtgm, fast):
    answer = rtgm_cli.solve(*curve, fast=fast)
    assert (answer.rtgm, answer.flags) == (pytest.approx(rtgm, abs=0.0005), 1)


def test_without_the_steep_start_there_is_no_flag():
    answer = rtgm_cli.solve(*(values[1:] for values in STEEP_START))
    assert (answer.rtgm, answer.flags) == (pytest.approx(0.607, abs=0.0005), 0)


@pytest.mark.parametrize("curve", [STEEP_START, SUDDEN_ZERO])
def test_maps_and_risks_carry_the_flag(tmp_path, curve):
    write_hazard(tmp_path, [(121, 14, curve[1])], levels=curve[0])
    make_map(write_config(tmp_path, "output: {formats: csv}"))
    assert read_sites(tmp_path, "flags").tolist() == [1]
    run(tmp_path, buildings=[building("a", "SA(0.2)", collapse=(1.7, 0.6))])
    assert [row["flags"] for row in rows(tmp_path)] == ["1"]


@given(st.floats(0.03, 0.6), st.floats(1.5, 5), st.floats(0.4, 0.9))
def test_risk_below_the_first_level(first, slope, beta):
    levels = np.geomspace(first, 200, 9)
    below = share(1e-6, first, slope, beta)
    flags = rtgm_cli.solve(levels, power_law(0.8, slope, levels), beta).flags
    assert flags == (below > 0.1) or below == pytest.approx(0.1, abs=1e-4)


@given(st.floats(1.3, 4), st.floats(1.2, 3))
def test_risk_beyond_a_stated_zero(zero, slope):
    levels = np.array([0.001, 0.1, 1.2, zero, 9])
    beyond = share(zero, 1e3, slope, 0.6)
    flags = rtgm_cli.solve(levels, power_law(0.8, slope, levels) * (levels < zero)).flags
    assert flags == (beyond > 0.1) or beyond == pytest.approx(0.1, abs=1e-4)


def test_probabilities_of_one_do_not_count_as_stated_levels(tmp_path):
    levels, rates = STEEP_START
    poes = [1, 1, *-np.expm1(-np.array(rates))]
    write_hazard(tmp_path, [(121, 14, poes)], levels=[0.001, 0.01, *levels])
    make_map(write_config(tmp_path, "output: {formats: csv}", values="probability", years=1))
    assert read_sites(tmp_path, "flags").tolist() == [1]


def test_return_periods_are_flagged_only_for_most_of_the_risk():
    motions = [[0.46, 0.8, 4.0], [0.7, 0.8, 4.0]]  # 34% and nearly all of it is below 475 years
    assert rtgm_cli.solve(motions, [1 / 475, 1 / 2475, 1e-6]).flags.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("years", "header", "flags"),
    [
        (1, "PGA-0.002105,PGA-0.000404", 2),
        (50, "PGA-0.1,PGA-0.02", 2),
        (1, "PGA-0.002105,PGA-0.00041", 3),
    ],
)
def test_a_target_that_is_stated_to_its_printed_digits(tmp_path, years, header, flags):
    text = f"# mean, investigation_time={years}.0\nlon,lat,{header}\n121,14,0.2,0.4\n"
    (tmp_path / "map.csv").write_text(text)
    make_map(write_config(tmp_path, "output: {formats: csv}", path="map.csv"))
    assert read_sites(tmp_path, "flags").tolist() == [flags]
    assert read_sites(tmp_path, "uhgm") == pytest.approx(0.4, rel=0.01)


def test_a_rounded_target_at_either_end_of_a_curve():
    levels = np.array([0.01, 0.1, 0.8])
    rates = power_law(levels=levels) * 4.05e-4 / UNIFORM_HAZARD
    assert rtgm_cli.solve(levels, rates, probability_at_design=0.05).flags == 0
    levels = np.array([0.05, 0.4, 1.6, 12.8])
    rates = (levels / 0.05) ** -0.9 / 475
    assert rtgm_cli.solve(levels, rates, uniform_hazard="10% in 50 years").flags == 0
    assert rtgm_cli.solve(levels, rates, uniform_hazard="450 years").flags == 1
