"""`rtgm loss` with OpenQuake's files and with the built-in types, beside quadrature."""

import numpy as np
import pytest
from scipy.special import ndtr

from rtgm_cli.config.built_in_types import PrototypeBuilding
from rtgm_cli.config.loader import load_config
from rtgm_cli.risk.buildings.prototypes import Prototype
from rtgm_cli.risk.regional.plan import plan_loss
from tests.published import damage_models
from tests.results import manifest, numbers, rows
from tests.risk.buildings import openquake_files as oq
from tests.risk.regional import projects
from tests.risk.regional.projects import HEADER, RATES, on_the_fault, simulate, write_project
from tests.support import needs_reference, rtgm

SCHOOL = {
    "name": "school",
    "prototype": "concrete-frame",
    "storeys": 4,
    "code_level": 2,
    "occupancy": "school",
    "retrofit_strength": 0.5,
}
SHOPS = {"name": "shops", "zone": "single-residential"}


def annual_ratio(period, ratio_at):
    """Return the annual loss ratio on the fault, for a ratio that depends on S in g."""
    (mu, tau, phi), edges = on_the_fault(period), np.linspace(-7, 7, 4001)
    motions = np.exp(mu + np.hypot(tau, phi) * (edges[1:, None] + edges[:-1, None]) / 2)
    return np.diff(ndtr(edges)) @ ratio_at(motions) @ RATES


def assert_annual_loss(found, expected):
    loss, error = found.curve.annual_loss()
    assert loss == pytest.approx(expected, abs=4 * error)
    assert error < 0.015 * loss


def test_a_vulnerability_model_with_its_exposure(tmp_path):
    files = {"v.xml": oq.vulnerability_model(), "e.xml": oq.exposure_model("per_asset")}
    oq.write_files(tmp_path, files)
    loss = {"events": 8000, "design_return_periods": 475, "damage": "mean"}
    config = write_project(tmp_path, oq.ASSETS, buildings="v.xml", loss=loss)
    result = rtgm("loss", "--config", config, "--set", f"exposure={tmp_path / 'e.xml'}")
    assert "covLRs" not in result.stderr
    ratio = annual_ratio(1.0, lambda s: np.interp(s, (0.1, 0.5, 2), (0.02, 0.3, 0.9), left=0))
    record = manifest(tmp_path / "out/loss")
    assert record["annual_loss"] == pytest.approx(900 * ratio, abs=4 * record["standard_error"])
    assert {"v.xml", "e.xml", "assets.csv"} <= {each["path"] for each in record["inputs"]}
    groups = rows(tmp_path / "out/loss/groups.csv")
    shares = dict(zip((each["group"] for each in groups), numbers(groups, "share"), strict=True))
    assert shares == pytest.approx({"North": 4 / 9, "South": 5 / 9})
    assert rows(tmp_path / "out/loss/design_points.csv")[0]["beta"]


@pytest.mark.slow
@needs_reference
def test_the_reference_portfolio_in_both_formats(tmp_path):
    assert [row.title for row in damage_models.formats(tmp_path) if not row.holds] == []


@pytest.mark.parametrize("damage", ["mean", "sampled"])
def test_fragilities_keep_their_limits_in_any_component(tmp_path, damage):
    states = [state[:2] for state in projects.TYPES["house"][1]]
    limits = 'noDamageLimit="0.8" minIML="0.1" maxIML="1.5"'
    model = oq.fragility_model(oq.fragility_function("house", "SA(0.2)", states, limits))
    oq.write_files(tmp_path, {"f.xml": model, "c.csv": oq.consequences(house=(0.2, 1))})
    keys = {"directivity": 1.3, "assessment": {"component": "maximum-direction"}}
    config = write_project(tmp_path, buildings="f.xml", consequences="c.csv", **keys)

    def ratio(motion):
        held = np.log(np.minimum(1.3 * motion, 1.5))
        return projects.mean_ratio("house", held) * (1.3 * motion >= 0.8)

    assert_annual_loss(
        simulate(config, damage=damage, events=40_000), 100 * annual_ratio(0.2, ratio)
    )


@pytest.mark.parametrize("damage", ["mean", "sampled"])
def test_a_zone_beside_plain_monte_carlo(tmp_path, damage):
    config = write_project(tmp_path, f"{HEADER}\nhall,121,14.5,shops,100\n", buildings=[SHOPS])
    normals = np.random.default_rng(0).standard_normal((3, 300_000, 1))
    short, long = (
        np.exp(0.436 * (mu + np.hypot(tau, phi) * own))
        for (mu, tau, phi), own in zip(map(on_the_fault, (0.3, 1.0)), normals, strict=False)
    )
    ratios = 0.779 * ndtr(-3.981 + 3.126 * short + 0.698 * long) * np.exp(0.117 * normals[2])
    found = simulate(config, damage=damage, period_correlation="none", events=8000)
    assert_annual_loss(found, 100 * np.minimum(ratios, 1).mean(axis=0) @ RATES)


@pytest.mark.slow
def test_a_prototype_is_offered_a_priced_retrofit_and_the_caveat_is_said(tmp_path):
    assets = f"{HEADER}\nhall,121,14.5,school,1908\nmarket,121.02,14.5,shops,500\n"
    loss = {"events": 8000, "design_return_periods": 475}
    result = rtgm(
        "loss", "--config", write_project(tmp_path, assets, buildings=[SCHOOL, SHOPS], loss=loss)
    )
    (caveat,) = manifest(tmp_path / "out/loss")["caveats"]
    assert "not to observed damage, and the zones to the buildings of Vancouver" in caveat
    assert caveat in " ".join(result.stderr.split())
    (retrofit,) = rows(tmp_path / "out/loss/retrofits.csv")
    assert float(retrofit["retrofit_cost"]) == pytest.approx(0.5 * 0.2 * 361 * 5 / 4)
    before, after = (
        annual_ratio(0.65, Prototype(PrototypeBuilding(**SCHOOL), added).curve().at)
        for added in (0, 0.5)
    )
    assert float(retrofit["annual_loss_avoided"]) == pytest.approx(1908 * (before - after), 0.03)
    assert rows(tmp_path / "out/loss/design_points.csv")[0]["beta"]


@pytest.mark.parametrize(
    ("building", "assessment", "words"),
    [
        (SHOPS, {"demand": "sm1"}, "is a zone, which has no one period"),
        (SCHOOL, {"component": "maximum-direction"}, "is a built-in type"),
        (SHOPS | {"zone": "farm"}, {}, "must be 'single-residential'"),
        (SCHOOL | {"storey": 3}, {}, "Did you mean 'storeys'?"),
        (SCHOOL | {"occupancy": None, "cost_shares": {"structure": 0.5}}, {}, "add up to 0.5"),
    ],
)
def test_a_wrong_built_in_type_is_refused(tmp_path, building, assessment, words):
    assets = f"{HEADER}\nhall,121,14.5,{building['name']},100\n"
    config = write_project(tmp_path, assets, buildings=[building], assessment=assessment)
    assert words in " ".join(rtgm("check", "--config", config, exit_code=2).output.split())


def test_check_takes_zones_for_a_run_of_loss(tmp_path):
    config = write_project(
        tmp_path, f"{HEADER}\nhall,121,14.5,shops,1\n", buildings=[SHOPS], imts=[1]
    )
    keys = "--set", f"sources.sites={tmp_path / 'assets.csv'}"
    assert "fitted to HAZUS" in rtgm("check", "--config", config, *keys).stderr


def test_a_number_with_blanks_and_an_id_that_is_in_two_files(tmp_path, caplog):
    files = {"e.xml": oq.exposure_model(assets="assets.csv more.csv"), "more.csv": oq.ASSETS}
    oq.write_files(tmp_path, files)
    config = write_project(tmp_path, oq.ASSETS.replace("house,4", "house,"))
    plan = plan_loss(load_config(config, [f"exposure={tmp_path / 'e.xml'}"]))
    assert plan.portfolio.assets.number.tolist() == [1, 2.5, 4, 2.5]
    assert "more.csv, line 2: the id 'a1' is also at" in caplog.text


def test_a_zone_does_not_average_over_its_buildings(tmp_path):
    assets = f"{HEADER},number\nhall,121,14.5,shops,100,400\n"
    config = write_project(tmp_path, assets, buildings=[SHOPS], assessment={"cost_per": "row"})
    assert plan_loss(load_config(config)).portfolio.scatter.tolist() == [1]


def test_assets_with_only_mean_ratios_leave_the_draws_to_those_that_scatter(tmp_path):
    assets = f"{HEADER}\nshed,121,14.5,shops,1\n" + "hall,121,14.5,school,100\n" * 1000
    portfolio = plan_loss(
        load_config(write_project(tmp_path, assets, buildings=[SCHOOL, SHOPS]))
    ).portfolio
    assert (portfolio.drawn, portfolio.holding[0], len(portfolio.cost)) == (1, 0, 2)


def test_risk_computes_a_prototype_s_own_period_with_no_imts(tmp_path):
    assets = f"{HEADER}\nhall,121,14.5,school,100\n"
    config = write_project(tmp_path, assets, buildings=[SCHOOL], output={"formats": "csv"})
    keys = "--set", f"sources.sites={tmp_path / 'assets.csv'}", "--set", "sources.truncation=99"
    rtgm("check", "--config", config, *keys)
    rtgm("risk", "--config", config, *keys)
    assert manifest(tmp_path / "out/risk")["mean_ratios"][0]["curves"] == {"SA(0.65)": 1}
    expected = annual_ratio(0.65, Prototype(PrototypeBuilding(**SCHOOL)).curve().at)
    found = numbers(rows(tmp_path / "out/risk/assets.csv"), "annual_loss_ratio")
    assert found == pytest.approx([expected], rel=0.03)


def test_limits_are_said_to_play_no_part(tmp_path, caplog):
    limits = {"allowed": {"state 1": {"risk": "1% in 50 years"}}}
    plan_loss(load_config(write_project(tmp_path, assessment=limits)))
    assert "`assessment.allowed` is not used" in caplog.text
