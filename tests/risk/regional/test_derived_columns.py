"""The columns that are derived from the events, beside closed forms for a house on a fault."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import norm, sem

from rtgm_cli.risk.regional.results.asset_tables import retrofit_table
from rtgm_cli.risk.regional.results.curve_tables import return_period_table
from tests.risk.regional.projects import (
    HEADER,
    MAGNITUDES,
    RATES,
    WHOLE_FAULT,
    mean_ratio,
    on_the_fault,
    simulate,
    tables_of,
    write_project,
)
from tests.sources.psha import projects as nrml

MU, TAU, PHI = on_the_fault(0.2)
SIGMA = np.hypot(TAU, PHI)
POINT = nrml.point((121, 14.5), nrml.listed(MAGNITUDES, RATES))  # under the house


def rate_beyond(log_motion, sigma=SIGMA):
    return RATES @ ndtr((MU - log_motion) / sigma)


def log_motion_at(years, sigma=SIGMA):
    return brentq(lambda x: rate_beyond(x, sigma) - 1 / years, -9, 9)


def log_motion_of(loss):
    return brentq(lambda x: 100 * mean_ratio("house", x) - loss, -9, 9)


def index(rate):
    return -ndtri(1 - np.exp(-50 * rate))


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    exposure = f"{HEADER},retrofit,retrofit_cost\nhall,121,14.5,house,100,strong,4\n"
    config = write_project(tmp_path_factory.mktemp("house"), exposure)
    return simulate(config, damage="mean", events=40_000, design_return_periods=475)


@pytest.fixture(scope="module")
def tables(found):
    return tables_of(found, form=True)


def test_the_losses_of_a_span_have_the_moments_of_a_compound_poisson_process(tables):
    """Campbell's theorem: the mean is Σ rate·L·∫ e^(-rt) dt, and the variance has both squared."""
    edges = np.linspace(-7, 7, 2001)
    losses = 100 * mean_ratio("house", MU + SIGMA * (edges[1:, None] + edges[:-1, None]) / 2)
    first, second = (np.diff(ndtr(edges)) @ losses**power @ RATES for power in (1, 2))
    spans = tables["spans"]
    weights = {"summed": (50, 50), "discounted": -np.expm1([-1.5, -3]) / [0.03, 0.06]}
    for measure, (once, squared) in weights.items():
        own = (spans["span"] == 50) & (spans["measure"] == measure)
        assert spans["mean"][own][0] == pytest.approx(first * once, rel=0.03)
        assert spans["standard_deviation"][own][0] ** 2 == pytest.approx(second * squared, rel=0.05)
        levels, chances = spans["loss"][own], spans["probability"][own]
        assert np.trapezoid(chances, levels) == pytest.approx(first * once, rel=0.03)


def test_the_largest_loss_of_a_span_is_that_of_the_strongest_shaking(tables):
    spans = tables["spans"]
    own = (spans["span"] == 50) & (spans["measure"] == "largest") & (spans["loss"] < 50)
    rates = np.array([rate_beyond(log_motion_of(loss)) for loss in spans["loss"][own]])
    assert_allclose(spans["probability"][own], 1 - np.exp(-50 * rates), rtol=0.06)


@pytest.mark.parametrize("spread", ["tau", "phi"])
def test_what_narrowing_a_spread_does_to_a_rare_loss_and_its_reliability(tables, spread):
    table = tables["importance"]
    row = table["uncertainty"].tolist().index(spread)
    sigma = np.hypot(0.9 * TAU, PHI) if spread == "tau" else np.hypot(TAU, 0.9 * PHI)
    before, after = log_motion_at(475), log_motion_at(475, sigma)
    loss_change = mean_ratio("house", after) / mean_ratio("house", before) - 1
    index_change = index(rate_beyond(before, sigma)) - index(1 / 475)
    assert table["loss_change_475"][row] == pytest.approx(loss_change, rel=0.15)
    assert table["reliability_index_change_475"][row] == pytest.approx(index_change, rel=0.15)


def test_the_sampled_design_earthquake_is_the_mean_of_those_that_cause_the_loss(tables):
    """Given ln S, a magnitude weighs rate·density, and η has the mean τ·(ln S - μ)/σ²."""
    row = {name: column[0] for name, column in tables["design_points"].items()}
    log_motion = log_motion_of(row["loss"])
    weights = RATES * norm.pdf(log_motion, MU, SIGMA)
    weights /= weights.sum()
    eta = weights @ (TAU * (log_motion - MU) / SIGMA**2)
    assert row["mean_magnitude"] == pytest.approx(weights @ MAGNITUDES, abs=0.04)
    assert row["mean_eta_SA(0.2)"] == pytest.approx(eta, abs=0.07)
    assert [row["share"], row["annual_rate"]] == pytest.approx([1, 1 / 475])


@pytest.mark.parametrize("source", [WHOLE_FAULT, POINT], ids=["fault", "point"])
def test_form_adds_the_rarity_of_a_magnitude_to_that_of_the_shaking(tmp_path, source):
    """Each magnitude stands at the middle of its probability, and the nearer point is taken."""
    config = write_project(tmp_path, sources=[source])
    found = simulate(config, damage="mean", events=1600, design_return_periods=475)
    tables = tables_of(found, form=True)
    row = {name: column[0] for name, column in tables["design_points"].items()}
    of_magnitude = ndtri((np.cumsum(RATES) - RATES / 2) / RATES.sum())
    of_shaking = (log_motion_of(row["loss"]) - MU) / SIGMA
    at = (betas := np.hypot(of_magnitude, of_shaking)).argmin()
    expected = {
        "beta": betas[at],
        "magnitude": MAGNITUDES[at],
        "eta_SA(0.2)": of_shaking[at] * TAU[at] / SIGMA[at],
        "importance_magnitude": (of_magnitude[at] / betas[at]) ** 2,
        "importance_field": (of_shaking[at] * PHI[at] / SIGMA[at] / betas[at]) ** 2,
        "form_ratio": 475 * RATES.sum() * ndtr(-betas[at]),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=5e-3)


def test_the_density_at_the_design_loss_and_what_a_retrofit_avoids_there(found):
    log_motion = log_motion_at(475)
    low, high = (100 * mean_ratio("house", log_motion + step) for step in (-1e-4, 1e-4))
    density = RATES @ norm.pdf(log_motion, MU, SIGMA) * 2e-4 / (high - low)
    avoided = mean_ratio("house", log_motion) - mean_ratio("strong", log_motion)
    assert found.density == pytest.approx(density, rel=0.08)
    assert found.level_avoided == pytest.approx([avoided], rel=0.02)


def test_the_reliability_per_cost_is_the_derivative_of_the_index(found):
    """Each unit spent avoids 3 of loss, so the loss falls by 2, and its rate by 2 densities."""
    known = replace(found, density=1e-4, level_avoided=np.array([0.12]))
    expected = (index(1 / 475 - 2e-4 * 1e-3) - index(1 / 475 + 2e-4 * 1e-3)) / 2e-3
    assert retrofit_table(known)["reliability_per_cost"] == pytest.approx([expected], rel=1e-6)


def test_each_standard_error_is_that_of_the_mean_of_sixteen_separate_estimates(found, tables):
    def error(values):
        return sem(16 * np.bincount(found.events.batch, values))

    rate, curve = found.events.rate, tables["curve"]
    for name in ("assets", "sources"):
        assert tables[name]["standard_error"] == pytest.approx([error(rate * found.loss)], rel=1e-4)
    expected = [error(rate * (found.loss > level)) for level in curve["loss"]]
    assert_allclose(curve["standard_error"], expected, rtol=1e-6)
    assert_allclose(curve["return_period"] * curve["annual_rate"], 1)


def test_a_group_s_loss_ratio_is_over_its_own_value(tmp_path):
    """The two houses shake alike, so each group has the ratio of the whole."""
    exposure = f"{HEADER},group\na,121,14.5,house,100,small\nb,121,14.5,house,300,large\n"
    found = simulate(write_project(tmp_path, exposure), damage="mean", events=8000)
    table = return_period_table(found)
    expected = mean_ratio("house", log_motion_at(475))
    assert table["loss_ratio"][table["return_period"] == 475] == pytest.approx([expected] * 3, 0.04)
