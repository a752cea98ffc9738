"""Damage and loss at the assets: discrete fragilities, no costs, short curves and near faults."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from tests.results import rows as regional_rows
from tests.risk.buildings import openquake_files as oq
from tests.risk.regional import projects as regional
from tests.risk.sites.projects import CSV, building, closed_form, column, hazard, rows, run
from tests.support import UNIFORM_HAZARD, rtgm

PRICED = {"exposure": "assets.csv", "assessment": {"discount_rate": 0.03}, "output": CSV}
ONE_HOUSE = "lon,lat,building,replacement_cost\n121,14.5,house,100\n"
LEVELS, CHANCES = (0.2, 0.6, 1.4), {"slight": (0.3, 0.8, 1), "complete": (0.05, 0.3, 0.7)}


def discrete(limit, imt="SA(1.0)"):
    poes = "".join(f'<poes ls="{name}">{oq.spaced(row)}</poes>' for name, row in CHANCES.items())
    return oq.fragility_model(
        f'<fragilityFunction id="house" format="discrete"><imls imt="{imt}" '
        f'noDamageLimit="{limit}">{oq.spaced(LEVELS)}</imls>{poes}</fragilityFunction>'
    )


def chance(state, limit):
    levels, chances = LEVELS, CHANCES[state]
    if limit < levels[0]:
        levels, chances = (limit, *levels), (0, *chances)
    return lambda motion: np.interp(motion, levels, chances) * (motion >= limit)


def integral(response, start, end=200):
    """∫ r |dH| for the power law of `hazard`."""
    density = 3 * UNIFORM_HAZARD * 0.8**3
    points = [level for level in (0.1, *LEVELS) if start < level < end]
    return quad(lambda s: response(s) * density / s**4, start, end, points=points, limit=200)[0]


@pytest.mark.parametrize("limit", [0.1, 0.2, 0.3])
def test_discrete_fragilities_beside_quadrature(tmp_path, limit):
    hazard(tmp_path)
    oq.write_files(tmp_path, {"f.xml": discrete(limit), "c.csv": oq.consequences(house=(0.1, 1))})
    run(tmp_path, buildings="f.xml", consequences="c.csv", output=CSV)
    rates = [integral(chance(state, limit), limit) for state in CHANCES]
    assert column(tmp_path, "annual_rate") == pytest.approx(rates, rel=1e-3)
    loss = column(tmp_path, "annual_loss_ratio", "building_risk.csv")
    assert loss == pytest.approx([0.1 * rates[0] + 0.9 * rates[1]], rel=1e-3)


def test_the_chance_at_the_least_level_holds_down_to_the_limit(tmp_path):
    hazard(tmp_path)
    function = oq.fragility_function(limits='noDamageLimit="0.05" minIML="0.1"')
    oq.write_files(tmp_path, {"f.xml": oq.fragility_model(function)})
    run(tmp_path, buildings="f.xml", output=CSV)
    expected = integral(lambda s: ndtr(np.log(max(s, 0.1) / 0.4) / 0.5), 0.05)
    assert column(tmp_path, "annual_rate")[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("is_xml", [False, True])
def test_assets_with_no_costs_are_counted_by_state(tmp_path, is_xml):
    hazard(tmp_path)
    table = "id,lon,lat,building,number,group\na,121,14.5,house,40,N\nb,121,14.5,house,2,S\n"
    model = oq.nrml(
        "<exposureModel><tagNames>group</tagNames><assets>a.csv</assets></exposureModel>"
    )
    table = table.replace("building", "taxonomy") if is_xml else table
    oq.write_files(tmp_path, {"a.csv": table, "a.xml": model})
    house = building("house", slight=(0.4, 0.5), complete=(1.2, 0.5))
    run(tmp_path, buildings=[house], exposure="a.xml" if is_xml else "a.csv", output=CSV)
    slight, complete = 1 - np.exp(-50 * closed_form(0.8, np.array([0.4, 1.2]), 0.5))
    found = {
        row["damage_state"]: float(row["buildings"])
        for row in rows(tmp_path, "damage.csv")
        if (row["group"], float(row["years"])) == ("N", 50)
    }
    expected = {"no_damage": 1 - slight, "slight": slight - complete, "complete": complete}
    assert found == pytest.approx({name: 40 * share for name, share in expected.items()}, rel=1e-3)


@pytest.mark.parametrize("first", [0.13, 0.5])
def test_the_share_from_below_the_curve_is_reported_or_refused(tmp_path, first):
    hazard(tmp_path, levels=np.array([first, 1, 3]))
    levels, ratios = (0.1, 0.6, 1.4), (0.02, 0.3, 0.9)
    model = oq.vulnerability_model(oq.ratio_function(levels=levels, ratios=ratios))
    oq.write_files(tmp_path, {"v.xml": model, "assets.csv": ONE_HOUSE})
    below, whole = (integral(lambda s: np.interp(s, levels, ratios), 0.1, s) for s in (first, 200))
    said = run(tmp_path, buildings="v.xml", **PRICED, exit_code=int(below > whole / 2)).stderr
    assert f"{below / whole:.0%} of the assets' loss" in said
    if first == 0.13:
        share = column(tmp_path, "share_below_curve", "totals.csv")
        assert share == pytest.approx([below / whole], rel=1e-3)


@pytest.mark.slow
def test_an_asset_beyond_every_source_is_refused(tmp_path):
    exposure = regional.ON_THE_FAULT + "lost,12,14.5,house,100\n"
    config = regional.write_project(tmp_path, exposure, output=CSV)
    assert "beyond every source" in rtgm("risk", "--config", config, exit_code=1).stderr


def test_losses_need_a_discount_rate(tmp_path):
    hazard(tmp_path)
    oq.write_files(tmp_path, {"assets.csv": ONE_HOUSE})
    keys = {"buildings": [building("house", CP=(1, 0.5, 1))], "exposure": "assets.csv"}
    assert "Set assessment.discount_rate" in run(tmp_path, exit_code=2, **keys).stderr


def test_a_retrofit_is_priced_as_the_exposure_model_says(tmp_path):
    hazard(tmp_path)
    model = oq.exposure_model("per_asset").replace(
        "<costType ", '<costType retrofittedType="per_asset" ', 1
    )
    table = "id,lon,lat,taxonomy,number,structural,town,retrofit,retrofit_cost\n"
    table += "".join(f"a{count},121,14.5,house,{count},100,N,strong,5\n" for count in (1, 500))
    oq.write_files(tmp_path, {"e.xml": model, "assets.csv": table})
    types = [building("house", CP=(1, 0.5, 1)), building("strong", CP=(2, 0.5, 1))]
    run(tmp_path, buildings=types, **PRICED | {"exposure": "e.xml"})
    one, many = column(tmp_path, "benefit_cost_ratio", "retrofits.csv")
    assert one == pytest.approx(many, rel=1e-5)


@pytest.mark.parametrize(("reach", "warned"), [(0.05, True), (0.01, False)])
def test_curves_that_could_miss_a_peak_bring_a_warning(tmp_path, reach, warned):
    steps = (-reach, reach)
    hazard(tmp_path, sites={(121 + east, 14.5 + north): 0.8 for east in steps for north in steps})
    oq.write_files(tmp_path, {"assets.csv": ONE_HOUSE})
    said = run(tmp_path, buildings=[building("house", CP=(1, 0.5, 1))], **PRICED).stderr
    assert ("miss a peak" in said) == warned


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [None, 0.13, 0.7])
def test_an_asset_on_a_fault_has_its_loss_whatever_the_spacing(tmp_path, spacing):
    config = regional.write_project(tmp_path, region=[120.9, 14.4, 121.2, 14.8], output=CSV)
    of_sites = ("--set", f"sources.spacing={spacing}") if spacing else ()
    rtgm("risk", "--config", config, "--set", "sources.truncation=6", *of_sites)
    exact = regional.exact_annual_ratio()  # which `rtgm loss` is tested against too
    assert column(tmp_path, "annual_loss_ratio", "assets.csv") == pytest.approx([exact], rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["mean", "sampled"])
def test_discrete_fragilities_in_a_regional_loss(tmp_path, damage):
    files = {"f.xml": discrete(0.1, "SA(0.2)"), "c.csv": oq.consequences(house=(0.1, 1))}
    oq.write_files(tmp_path, files)
    keys = {"buildings": "f.xml", "consequences": "c.csv", "output": CSV}
    rtgm("loss", "--config", regional.write_project(tmp_path, loss={"damage": damage}, **keys))
    mu, tau, phi = regional.on_the_fault(0.2)
    z = np.linspace(-6, 6, 2001)[:, None]
    motions, weights = np.exp(mu + np.hypot(tau, phi) * z), np.exp(-(z[:, 0] ** 2) / 2)
    ratios = 0.1 * chance("slight", 0.1)(motions) + 0.9 * chance("complete", 0.1)(motions)
    exact = 100 * weights @ ratios @ regional.RATES / weights.sum()
    found = regional_rows(tmp_path / "out" / "loss" / "assets.csv")
    assert float(found[0]["annual_loss"]) == pytest.approx(exact, rel=0.02)
