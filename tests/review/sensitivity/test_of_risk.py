"""`rtgm sensitivity` on buildings, against closed forms."""

import json
import math

import numpy as np
import pytest
import xarray
from scipy.stats import norm

from rtgm_cli.editions.product import Layer
from rtgm_cli.publish.drawing.scales import choose_scale
from tests.results import printed_rows
from tests.review.sensitivity.test_sensitivity import charts, vary  # noqa: F401
from tests.risk.sites.projects import LATTICE, building, closed_form, hazard
from tests.support import power_law_rtgm, rtgm

pytestmark = pytest.mark.usefixtures("charts")
TABLE = """building,imt,damage_state,median,beta,repair_cost_ratio
RC 4.1,SA(0.5),light,0.5,0.5,0.2
RC 4.1,SA(0.5),collapse,1.5,0.5,1
other,SA(1.0),collapse,1,0.6,1
"""


def project(folder, **config):
    """The spectrum goes as 1 / T, and `LATTICE` has its uhgm at 1 s."""
    for imt, period in (("SA0P4", 0.4), ("SA1P0", 1)):
        hazard(folder, imt, {at: uhgm / period for at, uhgm in LATTICE.items()})
    (folder / "types.csv").write_text(TABLE)
    path = folder / "risk.yaml"
    path.write_text(json.dumps({"hazard": {"path": "hazard"}, "buildings": "types.csv"} | config))
    return path


def expected(light=0.5, median=1.5, beta=0.5, period=0.5, design_beta=0.6, on_c_r=1):
    uhgm = np.array([*LATTICE.values()]) / period
    rate = closed_form(uhgm, median, beta)
    demand = on_c_r * power_law_rtgm(uhgm, beta=design_beta)
    score = -np.log10(norm.cdf(np.log(demand / median) / beta))
    return {
        "annual_rate": rate,
        "score": score,
        "pmf_r": -np.log10(50 * rate) - score,
        "annual_loss_ratio": 0.2 * closed_form(uhgm, light, beta) + 0.8 * rate,
    }


def test_median_beta_and_period_give_the_closed_forms(tmp_path, charts):  # noqa: F811
    cases = {
        "buildings.rc 4.1.median=-20%": expected(light=0.4, median=1.2),
        "buildings.0.damage_states.collapse.median=2": expected(median=2),
        "buildings.RC 4.1.beta=0.6": expected(beta=0.6),
        "buildings.RC 4.1.period=0.8": expected(period=0.8),
    }
    printed = vary(project(tmp_path), *cases, options=("--format", "netcdf")).stdout
    folder, base = tmp_path / "out/sensitivity", expected()
    maps, table = (
        xarray.load_dataset(folder / "sensitivity.nc"),
        printed_rows(folder / "sensitivity.csv"),
    )
    assert maps["building_name"].values.tolist() == ["RC 4.1"]
    assert len(table) == 16
    for row in table:
        case, layer = "=".join([row["key"], row["value"].lstrip("'")]), row["layer"]
        old, new = base[layer], cases[case][layer]
        assert row["measure"] == ("ratio" if layer.startswith("annual") else "difference")
        change = new / old if row["measure"] == "ratio" else new - old
        found = maps[f"{layer}_{row['measure']}"].isel(case=list(cases).index(case)).sortby("lat")
        assert found.values.ravel() == pytest.approx(change, rel=2e-4, abs=2e-4)
        medians = [float(row[f"{run}_median"]) for run in ("base", "case")]
        assert medians == pytest.approx([np.median(old), np.median(new)], rel=1e-3)
    assert f"{np.median(base['annual_rate']):.2e}" in printed
    rates = [0.625**3 - 1, 0.8**-3 - 1, 0.75**3 - 1, math.exp(4.5 * 0.11) - 1]
    bars = [bar.get_width() for bar in charts[0].axes[0].patches]
    assert bars == pytest.approx(sorted(rates, key=abs, reverse=True), rel=1e-3)
    rtgm("verify", folder)


@pytest.mark.parametrize(
    ("variation", "moved"),
    [
        ("target.beta=0.8", {"design_beta": 0.8}),
        # The curves go as 1/s³, so this multiplies C_R by 0.8, as a bar of Beesam's tornado does.
        (f"target.risk={-math.log(0.99) / 50 / 0.8**3}", {"on_c_r": 0.8}),
    ],
)
def test_a_setting_of_the_map_moves_the_score_but_not_the_rate(tmp_path, variation, moved):
    layers = ("--layer", "pmf_r", "--layer", "annual_rate")
    vary(project(tmp_path), variation, options=layers)
    table = printed_rows(tmp_path / "out/sensitivity/sensitivity.csv")
    means = {(row["building"], row["layer"]): float(row["mean"]) for row in table}
    change = expected(**moved)["pmf_r"] - expected()["pmf_r"]
    assert means["RC 4.1", "pmf_r"] == pytest.approx(change.mean(), abs=2e-4)
    assert means["RC 4.1", "annual_rate"] == means["other", "annual_rate"] == 1


def test_with_no_name_every_building_is_varied(tmp_path):
    result = vary(project(tmp_path), "buildings.median=+25%", "assessment.horizon=30")
    table = printed_rows(tmp_path / "out/sensitivity/sensitivity.csv")
    rates = [float(row["mean"]) for row in table if row["layer"] == "annual_rate"]
    assert rates == pytest.approx([0.512, 0.512, 1, 1], rel=1e-4)
    assert "Varying assessment.horizon changes none" in result.stderr


@pytest.mark.parametrize(
    ("variation", "words"),
    [
        ("buildings.othr.median=1", "Did you mean 'other'"),
        ("buildings.other.mean=1", "Did you mean 'median'"),
        ("buildings.other.median=80%", "such as -20% or +20%"),
        ("buildings.other.median=+0.2", "a number with no sign"),
        ("buildings.other.period=+0.5", "a number with no sign"),
        ("buildings.other.median=big", "write a number"),
        ("buildings.other.median=-100%", "would be 0, but it must be greater than 0"),
        ("buildings.other.beta=40", "would be 40"),
        ("buildings.RC 4.1.collapse.median=0.4", "is below that of 'light'"),
        ("buildings.other.period=3", "outside the range of the hazard"),
        ("buildings.other.period=PGA", "needs a period above 0"),
        (f"buildings={json.dumps([building(collapse=(1, 0.5))])}", "--vary buildings="),
    ],
)
def test_a_wrong_change_is_explained(tmp_path, variation, words):
    assert words in vary(project(tmp_path), variation, exit_code=2).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("values", [(-0.4, 0.25), (0.1, 0.3), (-3, -1), (0, 0.02), (0, 0), (2, 2)])
def test_a_difference_is_blue_below_0_and_red_above(values):
    layer, values = Layer("score_difference", "", "1"), np.array(values, float)
    scale = choose_scale(layer, [values], kind="sensitivity")
    colours = [bytes.fromhex(scale.colours[index][1:]) for index in scale.classify(values)]
    assert [np.sign(red - blue) for red, _, blue in colours] == np.sign(values).tolist()


def test_on_soil_the_sites_with_no_coefficient_are_explained(tmp_path):
    rock = {"hazard": {"path": "hazard", "site_class": "BC"}, "code": "asce7-16"}
    config = project(tmp_path, **rock, assessment={"design_classes": ["C", "D"]})
    result = vary(config, "buildings.other.median=2", options=("--layer", "annual_rate"))
    assert result.stderr.count("Site class D has no results that need Fv at 4 sites") == 1
    table = printed_rows(tmp_path / "out/sensitivity/sensitivity.csv")
    assert [(x["site_class"], x["mean"][:5]) for x in table] == [
        ("BC", "0.125"),
        ("C", "0.125"),
        ("D", ""),
    ]
