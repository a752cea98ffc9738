"""The results of `rtgm loss` beside closed forms, plain Monte Carlo and recomputing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from rtgm_cli.risk.regional.sampling.sampler import Events
from tests.published import regional_loss
from tests.risk.regional import projects
from tests.risk.regional.projects import (
    HEADER,
    exact_annual_ratio,
    simulate,
    tables_of,
    write_project,
)
from tests.risk.sites.projects import building
from tests.sources.psha import projects as nrml


def within_errors(ours, error, expected, *, most=0.03):
    """An error that is too large would let anything pass."""
    return np.all(np.abs(ours - expected) < 4 * error) and np.all(error < most * ours)


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    exposure = f"{HEADER},retrofit,retrofit_cost\nhall,121,14.5,house,100,strong,4\n"
    config = write_project(tmp_path_factory.mktemp("house"), exposure)
    return tables_of(simulate(config, damage="mean", events=40_000))


def test_one_house_on_a_fault(house):
    annual, table = house["assets"], house["return_periods"]
    assert within_errors(
        annual["annual_loss"], annual["standard_error"], 100 * exact_annual_ratio()
    )
    expected = [100 * projects.exact_ratio_at(years) for years in table["return_period"]]
    assert within_errors(table["loss"], table["standard_error"], expected)


def test_the_weights_give_back_the_fault_s_rate_and_a_standard_normal_eta(tmp_path):
    """η is drawn too wide, and costly events too often. The weights must undo both."""
    events = simulate(write_project(tmp_path), damage="mean", events=16_000).events
    chance, eta = events.rate / projects.RATES.sum(), events.eta[:, 0]
    assert chance.sum() == pytest.approx(1, abs=0.005)
    assert [chance @ eta, chance @ eta**2] == pytest.approx([0, 1], abs=0.025)


def test_what_narrowing_each_spread_does(house):
    table = house["importance"]
    expected = [
        exact_annual_ratio(**{x: 0.9}) / exact_annual_ratio() - 1 for x in table["uncertainty"]
    ]
    assert sorted(table["uncertainty"]) == ["beta", "phi", "tau"]
    assert_allclose(table["annual_loss_change"], expected, atol=2e-3)


def test_the_measures_of_a_retrofit(house):
    """By quadrature over ln S. Mahsuli's measure is by differences, on a part of the retrofit."""
    mu, tau, phi = projects.on_the_fault(0.2)
    edges = np.linspace(-6, 5, 20001)
    beyond = ndtr((mu - edges[:, None]) / np.hypot(tau, phi)) @ projects.RATES
    before, after = (100 * projects.mean_ratio(x, edges) for x in ("house", "strong"))
    rates, avoided = -np.gradient(beyond), before - after
    level = np.interp(-1 / 475, -beyond, before)

    def index(part):
        total = before - part * avoided + part * 4
        return -ndtri(1 - np.exp(-50 * np.interp(level, total, beyond)))

    row = {name: column[0] for name, column in house["retrofits"].items()}
    tail = 475 * (rates * avoided)[before > level].sum()
    assert row["tail_benefit_ratio"] == pytest.approx(tail / 4, rel=0.01)
    present = rates @ avoided * (1 - np.exp(-1.5)) / 0.03
    assert row["benefit_cost_ratio"] == pytest.approx(present / 4, rel=0.02)
    assert row["reliability_per_cost"] == pytest.approx((index(1e-3) - index(0)) / 4e-3, rel=0.15)


def test_form_is_exact_with_one_rupture_and_one_field_value(tmp_path):
    """Both signs of β: the loss at 150 years is below that of the median earthquake."""
    source = nrml.characteristic(projects.TRACE, nrml.listed([7.0], [0.01]))
    exposure = f"{HEADER}\na,121,14.4,house,100\nb,121,14.7,strong,300\n"
    keys = {"spatial_correlation": "full", "design_return_periods": "[150, 2475]", "events": 8000}
    found = simulate(write_project(tmp_path, exposure, [source]), damage="mean", **keys)
    points = tables_of(found, form=True)["design_points"]
    (mu,), (tau,), (phi,) = projects.on_the_fault(0.2, np.array([7.0]))

    def excess(x, level):
        return (
            100 * projects.mean_ratio("house", x) + 300 * projects.mean_ratio("strong", x) - level
        )

    betas = [(brentq(excess, -5, 5, (x,)) - mu) / np.hypot(tau, phi) for x in points["loss"]]
    assert betas[0] < 0 < betas[1]
    assert_allclose(points["beta"], betas, atol=2e-3)
    assert_allclose(points["importance_eta"], tau**2 / (tau**2 + phi**2), atol=1e-3)
    assert_allclose(points["form_ratio"], 1, atol=0.08)
    assert not any(points["flag"])


def test_form_finds_the_epicentre_under_the_assets_and_is_flagged_for_an_area(tmp_path):
    source = nrml.area([(120, 14), (122, 14), (122, 15.5), (120, 15.5)], dip=90)
    config = write_project(tmp_path, f"{HEADER}\na,121.6,14.3,house,100\n", [source])
    found = simulate(config, damage="mean", events=3200, design_return_periods=100_000)
    row = {name: x[0] for name, x in tables_of(found, form=True)["design_points"].items()}
    assert np.hypot(row["lon"] - 121.6, row["lat"] - 14.3) < 0.2
    assert (row["flag"], row["form_ratio"] > 2) == ("form_disagrees", True)
    assert row["form_rate"] == pytest.approx((10**-2.4 - 10**-3.4) * ndtr(-row["beta"]))


def test_correlated_shaking_and_damage_beside_plain_monte_carlo(tmp_path):
    km, kinds = np.arange(12) * 1.5, ["house"] * 8 + ["frame"] * 4
    costs = 50.0 + 7 * np.arange(12)
    lines = (
        f"a,121,{14.4 + x / 111.195},{y},{z}\n" for x, y, z in zip(km, kinds, costs, strict=True)
    )
    source = nrml.characteristic(projects.TRACE, nrml.listed([6.5], [0.03]))
    config = write_project(tmp_path, f"{HEADER}\n{''.join(lines)}", [source])
    found = simulate(config, fragility_correlation=0.4, events=32_000)

    random, count, loss = np.random.default_rng(5), 200_000, 0
    across = 1 - np.sin(0.366 * np.log(5))
    pair = random.multivariate_normal([0, 0], [[1, across], [across, 1]], (count, 13))
    for at, (kind, reach) in enumerate({"house": 8.5 + 17.2 * 0.2, "frame": 25.7}.items()):
        period, states = projects.TYPES[kind]
        mu, tau, phi = projects.on_the_fault(period, np.array([6.5]))
        factor = np.linalg.cholesky(np.exp(-3 * np.abs(km - km[:, None]) / reach))
        motion = mu + tau * pair[:, :1, at] + phi * pair[:, 1:, at] @ factor.T
        z = 0.4**0.5 * random.normal(size=(count, 1)) + 0.6**0.5 * random.normal(size=(count, 12))
        reached = [(motion - np.log(median)) / beta > z for median, beta, _ in states]
        ratios = np.select(reached[::-1], [ratio for *_, ratio in states[::-1]])
        loss = loss + ratios @ (costs * (np.array(kinds) == kind))
    levels = np.array([20, 150, 400, 800]) + 0.01
    expected = 0.03 * (loss[:, None] > levels).mean(axis=0)
    assert_allclose(found.curve.batch_rates(levels).sum(axis=0), expected, rtol=0.04)


@pytest.mark.parametrize(("cost_per", "cost", "share"), [("building", 4, 0), ("row", 100, 0.3)])
def test_a_row_of_many_buildings_loses_what_they_would_in_rows_of_their_own(
    tmp_path, cost_per, cost, share
):
    """Were they all in one damage state, the losses would be 0, 20 or 100."""
    keys = {"fragility_correlation": share, "events": 16_000}
    exposure = f"{HEADER},number\na,121,14.5,house,{cost},25\n"
    config = write_project(tmp_path / "row", exposure, assessment={"cost_per": cost_per})
    together = simulate(config, **keys).curve
    lines = "".join(f"a{number},121,14.5,house,4\n" for number in range(25))
    apart = simulate(write_project(tmp_path / "apart", f"{HEADER}\n{lines}"), **keys).curve
    assert within_errors(*together.annual_loss(), 100 * exact_annual_ratio())
    periods = [100, 475, 2475]
    assert_allclose(together.losses_at(periods), apart.losses_at(periods), rtol=0.05)


def test_each_asset_has_its_own_ground_when_merged_in_cells(tmp_path):
    """Over 1,000 assets, so that most are merged and take their mean damage."""
    kinds = [("house", "D"), ("frame", "B"), ("house", "B")]
    lines = (
        f"a,121,{14.4 + at / 2e4},{kinds[at % 3][0]},{1 + at},{kinds[at % 3][1]}\n"
        for at in range(1500)
    )
    classes = {"B": 800, "D": 250}
    config = write_project(tmp_path, f"{HEADER},site_class\n{''.join(lines)}", site_classes=classes)
    found = simulate(config, fragility_correlation=0.2, events=4000)
    assert 5 < len(found.plan.portfolio.locations) < 15
    ratios = tables_of(found)["assets"]["annual_loss_ratio"]
    expected = [exact_annual_ratio(kind, vs30=classes[name]) for kind, name in kinds]
    for part in (ratios[:498], ratios[501:]):
        assert_allclose(part.reshape(-1, 3).mean(axis=0), expected, rtol=0.06)


def test_events_that_are_drawn_again_do_the_same_damage(tmp_path):
    """A small run keeps each asset's ratios, and a large one draws them again from the seeds."""
    found = simulate(write_project(tmp_path, projects.town()), events=1600)
    batch = Events(*(column[found.events.batch == 3] for column in vars(found.events).values()))
    weights = np.random.default_rng(0).random((2, len(batch))) * (np.arange(len(batch)) % 3 == 0)
    kept = found.simulator.losses(batch).kept
    assert kept[1].any()
    assert_allclose(found.simulator.weighted_ratios(batch, weights), weights @ kept, atol=1e-5)


def test_the_medians_may_be_in_the_maximum_direction(tmp_path):
    config = write_project(tmp_path, directivity=1.3)
    found = simulate(config, "assessment.component=maximum-direction", damage="mean", events=8000)
    assert within_errors(*found.curve.annual_loss(), 100 * exact_annual_ratio(scale=1.3))


def test_the_annual_loss_of_every_kind_of_source_agrees_with_rtgm_risk(tmp_path):
    ours, theirs = regional_loss.beside_risk(tmp_path, regional_loss.EVERY_KIND.values(), 40_000)
    assert_allclose(ours, theirs, rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("check", regional_loss.CHECKS, ids=lambda check: check.__name__)
def test_the_verification_page(check, tmp_path):
    if check in regional_loss.NEED_REFERENCE and not regional_loss.FILES.is_dir():
        pytest.skip("the folder of third-party reference files is absent")
    assert [row for row in check(tmp_path) if not row.holds] == []


def test_an_event_s_distance_is_averaged_over_the_assets_by_their_losses(tmp_path):
    """One asset is 20 km east of the fault, and the other is 60 km west."""
    east, west = 121 + np.degrees(np.array([20, -60]) / 6371 / np.cos(np.radians(14.5)))
    exposure = f"{HEADER},group\nnear,{east},14.5,house,300,a\nfar,{west},14.5,house,100,b\n"
    found = simulate(write_project(tmp_path, exposure), events=320)
    hit = found.loss > 0
    assert_allclose(found.distance[hit], found.by_group[hit] @ [20, 60] / found.loss[hit], 2e-3)
    assert_allclose(found.distance[~hit], 20, rtol=2e-3)


def test_many_types_are_steered_by_a_few_and_each_keeps_its_own_loss(tmp_path):
    scales = np.random.default_rng(0).permutation(np.geomspace(0.5, 2, 20))
    states = [[(x * 0.9, 0.6, 0.2), (x * 2.2, 0.6, 1.0)] for x in scales.tolist()]
    types = [building(f"t{at}", "SA(0.2)", a=a, b=b) for at, (a, b) in enumerate(states)]
    assets = HEADER + "".join(f"\na{at},121,14.5,t{at},1" for at in range(20))
    found = simulate(write_project(tmp_path, assets, buildings=types), events=1600, damage="mean")
    stand_ins = found.plan.rough.assets.type
    assert len(set(stand_ins)) == 16
    assert_allclose(scales[stand_ins], scales, rtol=0.08)  # itself, or the next in strength
    ratios = found.annual_ratios.sum(axis=0)[found.plan.portfolio.holding]
    assert_allclose(ratios, [exact_annual_ratio(scale=1 / x) for x in scales], rtol=0.1)
