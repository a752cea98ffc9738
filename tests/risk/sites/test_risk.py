"""`rtgm risk` as a user runs it."""

import json
import math

import numpy as np
import pytest
import rasterio
import xarray as xr
from scipy.stats import norm

from tests.projects import class_project, write_config, write_hazard
from tests.results import manifest
from tests.risk.sites.projects import CSV, LATTICE, building, closed_form, column, hazard, rows, run
from tests.support import (
    DATA,
    LEVELS,
    RISK,
    ROOT,
    UNIFORM_HAZARD,
    Z_10_PERCENT,
    power_law,
    power_law_rtgm,
    rtgm,
)

FRAME = building(IO=(0.3, 0.5, 0.1), CP=(1.2, 0.5, 1.0))
WHOLE = "building_risk.csv"


def test_a_power_law_gives_the_closed_forms(tmp_path):
    hazard(tmp_path)
    run(tmp_path, buildings=[FRAME])
    medians = np.array([0.3, 1.2])
    rates, modes = closed_form(0.8, medians, 0.5), medians * math.exp(-4 * 0.25)
    reached, demand = norm.cdf(np.log(0.8 / medians) / 0.5), power_law_rtgm()
    costs = np.array([0.1 * (reached[0] - reached[1]), reached[1]])
    by_state = {
        "annual_rate": rates,
        "probability_150_years": 1 - np.exp(-150 * rates),
        "probability_at_level_2475_years": reached,
        "modal_motion": modes,
        "modal_return_period": 1 / power_law(levels=modes),
        "cost_share_2475_years": costs / costs.sum(),
    }
    for key, expected in by_state.items():
        assert column(tmp_path, key) == pytest.approx(expected, rel=1e-6), key
    collapse = norm.cdf(math.log(demand / 1.2) / 0.5)
    whole = {
        "demand": demand,
        "collapse_probability": collapse,
        "score": -math.log10(collapse),
        "risk_score_50_years": -math.log10(50 * rates[1]),
        "pmf_r_150_years": math.log10(collapse / (150 * rates[1])),
        "ground_motion_2475_years": 0.8,
        "repair_cost_ratio_2475_years": costs.sum(),
        "annual_loss_ratio": 0.1 * rates[0] + 0.9 * rates[1],
    }
    for key, expected in whole.items():
        assert column(tmp_path, key, WHOLE) == pytest.approx([expected], rel=1e-4), key
    start = ["lon", "lat", "site_class", "building", "damage_state", "annual_rate"]
    assert list(rows(tmp_path)[0])[:6] == start


@pytest.mark.parametrize(("component", "factor"), [("input", 1), ("maximum-direction", 1.3)])
def test_a_building_designed_to_rtgm_has_the_target_risk(tmp_path, component, factor):
    bent = [3e-2, 1.2e-2, 4e-3, 1e-3, 1.5e-4, 1e-5, 2e-7, 1e-9]
    write_hazard(tmp_path, [(121, 14.5, bent)], "SA1P0")
    rtgm("map", "--config", write_config(tmp_path, "output: {formats: csv}"))
    header, row = (x.split(",") for x in (tmp_path / "out/sites.csv").read_text().splitlines())
    median = factor * float(row[header.index("rtgm")]) * math.exp(-0.6 * Z_10_PERCENT)
    designed = building(collapse=(median, 0.6))
    run(tmp_path, buildings=[designed], directivity=1.3, assessment={"component": component})
    assert column(tmp_path, "annual_rate") == pytest.approx([RISK], rel=3e-4)
    assert column(tmp_path, "collapse_probability", WHOLE) == pytest.approx([0.1])


def test_periods_are_matched_by_site_whatever_their_order_and_levels(tmp_path, monkeypatch):
    monkeypatch.setattr("rtgm_cli.risk.sites.site_risks._BATCH", 2)
    hazard(tmp_path, "SA0P2", {at: 2 * uhgm for at, uhgm in LATTICE.items()})
    places = list(LATTICE)
    halves = []
    for name, chosen, count in (("a", places[:1:-1], 5), ("b", places[1:2], 11)):
        sites = {at: LATTICE[at] for at in chosen}
        path = hazard(tmp_path / name, sites=sites, levels=np.geomspace(0.01, 9, count))
        halves.append({"path": str(path)})
    between = building(imt="SA(0.61)", CP=(1.2, 0.5))
    sources = [{"path": "hazard"}, *halves]
    run(tmp_path, "--workers", 2, hazard=sources, buildings=[between], output=CSV)

    uhgm = np.array([np.nan, 0.6, 0.8, 1.0]) * 2 ** (math.log(0.61) / math.log(0.2))
    rates = closed_form(uhgm, 1.2, 0.5)
    assert column(tmp_path, "annual_rate") == pytest.approx(rates, rel=1e-6, nan_ok=True)
    demands = power_law_rtgm(uhgm)
    assert column(tmp_path, "demand", WHOLE) == pytest.approx(demands, rel=1e-4, nan_ok=True)


def test_fixed_return_periods_are_interpolated_too(tmp_path):
    sources = []
    for imt, uhgm in (("0.25", 1.6), ("1.0", 0.4)):
        motions = (uhgm * (years * UNIFORM_HAZARD) ** (1 / 3) for years in (100, 475, 2475))
        row = ",".join(map(str, motions))
        (tmp_path / f"{imt}.csv").write_text(f"lon,lat,a,b,c\n121,14,{row}\n125,11,{row}\n")
        columns = {"a": "100 years", "b": "475 years", "c": "2475 years"}
        sources.append({"path": f"{imt}.csv", "imt": imt, "columns": columns})
    run(tmp_path, hazard=sources, buildings=[building(imt="0.5", CP=(2.0, 0.5))])
    assert column(tmp_path, "annual_rate") == pytest.approx([closed_form(0.8, 2, 0.5)] * 2, 1e-6)
    assert column(tmp_path, "flags").tolist() == [3, 3]


def test_flags_and_empty_sites(tmp_path):
    full = power_law()
    curves = [full, 0 * full, full[::-1], [*full[:5], "", "", ""], [*full[:5], 0, 0, 0]]
    sites = [(121 + 0.1 * number, 14.5, rates) for number, rates in enumerate(curves)]
    write_hazard(tmp_path, sites, "SA1P0")
    buildings = [building(CP=(1.2, 0.5, 1)), building("hut", CP=(0.08, 0.5))]
    assert "line 4" in run(tmp_path, buildings=buildings, exit_code=1).output
    assert "low_hazard" in run(tmp_path, "--skip-invalid", buildings=buildings, output=CSV).output
    rate = closed_form(0.8, 1.2, 0.5)
    expected = pytest.approx([rate, 0, np.nan, rate, rate], rel=1e-6, nan_ok=True)
    assert column(tmp_path, "annual_rate")[:5] == expected
    assert column(tmp_path, "annual_loss_ratio", WHOLE)[:5] == expected
    assert column(tmp_path, "flags").tolist() == [0, 4, 16, 3, 1, 1, 4, 16, 1, 1]
    quiet = rows(tmp_path, WHOLE)[1]
    assert (quiet["collapse_probability"], quiet["score"], quiet["pmf_r_50_years"]) == ("0", "", "")


def test_no_hazard_anywhere(tmp_path):
    write_hazard(tmp_path, [(121, 14.5, 0 * LEVELS)], "SA1P0")
    run(tmp_path, buildings=[FRAME])
    assert column(tmp_path, "annual_rate").tolist() == [0, 0]


def test_maps_hold_each_building_with_its_own_states(tmp_path):
    hazard(tmp_path, sites=LATTICE)
    other = building("=../x, y", **{"007": (0.9, {"rtr": 0.3, "mdl": 0.4})})
    config = {"assessment": {"results": ["score"]}, "output": {"layers": ["mce_r"]}}
    run(tmp_path, buildings=[FRAME, other], **config)
    rtgm("map", "--config", tmp_path / "risk.yaml")
    folder = tmp_path / "out/risk"
    for edition in (folder, folder.parent):
        rtgm("verify", edition)

    with xr.open_dataset(folder / "risk.nc") as result:
        assert result.damage_state_name.values.tolist() == ["IO", "CP", "007"]
        rates = result.annual_rate.sel(lon=121.1, lat=14.5, method="nearest").values[0]
    expected = closed_form(0.6, np.array([[0.3, 1.2, np.nan], [np.nan, np.nan, 0.9]]), 0.5)
    assert rates == pytest.approx(expected, rel=1e-6, nan_ok=True)
    with rasterio.open(folder / "geotiff/annual_rate_frame_CP.tif") as raster:
        assert next(raster.sample([(121.1, 14.5)])) == pytest.approx([expected[0, 1]], rel=1e-6)
    assert len(list(folder.glob("geotiff/*.tif"))) == 5
    assert [rows(tmp_path)[-1][key] for key in ("building", "damage_state")] == ["'=../x, y", "007"]


def test_the_demand_is_capped_and_needs_no_place_among_imts(tmp_path):
    for imt in ("PGA", "SA0P2", "SA0P5", "SA1P0"):
        hazard(tmp_path, imt, {(121.0, 14.5): 0.4 if imt == "SA0P5" else 0.8})
    (tmp_path / "cap.csv").write_text("lon,lat,SA(0.25),SA(0.2),SA(1.0)\n121,14.5,1,0.6,0.6\n")
    buildings = [building(imt="SA(0.5)", CP=(1, 0.5)), building("hut", "PGA", CP=(1, 0.5))]
    config = {"buildings": buildings, "imts": ["0.2", "1.0"]}
    run(tmp_path, **config)
    demands = power_law_rtgm(np.array([0.4, 0.8]))
    assert column(tmp_path, "demand", WHOLE) == pytest.approx(demands, rel=1e-4)

    result = run(tmp_path, deterministic={"values": "cap.csv"}, **config)
    assert "'hut' has no MCE_R" in result.output
    assert column(tmp_path, "demand", WHOLE) == pytest.approx([0.6, np.nan], nan_ok=True)
    rates = closed_form(np.array([0.4, 0.8]), 1, 0.5)
    assert column(tmp_path, "annual_rate") == pytest.approx(rates, rel=1e-6)


def test_sm1_is_the_code_s_own(tmp_path):
    """ASCE 7-22 takes S_M1 from 0.9·T·Sa(T) where that is larger than Sa(1 s)."""
    for imt in ("SA0P2", "SA1P0", "SA1P5", "SA2P0"):
        hazard(tmp_path, imt)
    run(
        tmp_path,
        hazard={"path": "hazard", "site_class": "BC"},
        code="asce7-22",
        directivity=1,
        buildings=[building(imt="SA(3)", CP=(1, 0.5))],
        assessment={"demand": "sm1"},
    )
    assert column(tmp_path, "demand", WHOLE) == pytest.approx([1.8 * power_law_rtgm() / 3], 1e-4)
    assert column(tmp_path, "annual_rate") == pytest.approx([closed_form(0.8 / 3, 1, 0.5)], 1e-6)


def test_crossing_that_matters_brings_a_warning(tmp_path):
    hazard(tmp_path)
    assert "cross" not in run(tmp_path, buildings=[FRAME]).output
    crossed = building(IO=(0.8, 0.2, 0.5), CP=(1.0, 0.8, 1.0))
    assert "fragilities of building 'frame' cross" in run(tmp_path, buildings=[crossed]).output


def test_what_rtgm_fragility_prints_can_be_pasted(tmp_path):
    hazard(tmp_path)
    fit = ("fragility", DATA / "fragility/stripes.csv", "--imt", "SA(1.0)")
    config = write_config(tmp_path, rtgm(*fit).stdout)
    rtgm("risk", "--config", config, "--output", tmp_path / "out")
    (state,) = json.loads(rtgm(*fit, "--json").stdout)["buildings"][0]["damage_states"].values()
    rate = closed_form(0.8, state["median"], state["beta"])
    assert column(tmp_path, "annual_rate") == pytest.approx([rate], rel=0.01)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"buildings": None}, "needs `buildings`"),
        ({"buildings": [building(imt="SA(2)", CP=(1, 0.5))]}, "SA(2.0), which is outside"),
        ({"buildings": [building(imt="SA(0.5)", CP=(1, 0.5))]}, "holds PGA, SA(1.0)"),
        ({"buildings": [building(CP=(1, 0.5), IO=(0.3, 0.5))]}, "median of 'IO', 0.3, is below"),
        ({"buildings": [building(IO=(0.3, 0.5, 1), CP=(1, 0.5))]}, "Give one to every state"),
        ({"buildings": [building(CP=(1, 0.5, 40))]}, "repair_cost_ratio is '40'"),
        ({"buildings": [building(CP=(1, {"rtr": 0}))]}, "the parts combine to 0"),
        ({"buildings": [FRAME, FRAME]}, "'frame' is given twice"),
        ({"assessment": {"hazard_levels": ["475 years", "10% in 50 years"]}}, "given twice"),
        ({"assessment": {"results": ["scor"]}}, "Did you mean 'score'?"),
        ({"assessment": {"discount_rate": 3}}, "discount_rate is '3'"),
        ({"target": {"beta": {"PGA": 0.6}}}, "target.beta has no value for SA(1.0)"),
        (
            {"buildings": [building(imt="PGA", CP=(1, 0.5))], "assessment": {"demand": "sm1"}},
            "no period for S_M1/T",
        ),
        (
            {"buildings": [building("a_b", c=(1, 0.5)), building("a", b_c=(1, 0.5))]},
            "two maps would both be named",
        ),
    ],
)
def test_a_wrong_config_is_explained(tmp_path, config, words):
    for imt in ("PGA", "SA1P0"):
        hazard(tmp_path, imt, LATTICE)
    assert words in run(tmp_path, exit_code=2, **{"buildings": [FRAME]} | config).output
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning:pydantic")
def test_the_example(tmp_path):
    options = ("--set", "output.formats=[netcdf]", "--output", tmp_path / "out", "-v")
    result = rtgm("risk", "--config", ROOT / "configs/manila-risk.yaml", *options)
    assert "Assets: 8, worth 928." in result.stdout
    assert "Warning" not in result.stderr
    assert column(tmp_path, "annual_loss_avoided", "retrofits.csv").min() > 0
    # The closed form on hazardlib's ruptures, which are not truncated at 3σ as the example's are.
    exact = [0.1973, 0.2187, 0.4458, 0.2690, 0.07712, 0.1385, 0.08445, 0.01834]
    assert column(tmp_path, "annual_loss", "assets.csv") == pytest.approx(exact, rel=0.07)
    record = manifest(tmp_path / "out/risk")
    assert "../data/manila-risk/exposure.csv" in [each["path"] for each in record["inputs"]]
    assert record["config"]["buildings"][2]["damage_states"]["collapse"]["beta"]["rtr"] == 0.4


def _demands(folder, keys, classes):
    """Return the rows for a building of 1 s whose demand is the code's S_M1."""
    building = "{name: b, imt: 1, damage_states: {down: {median: 2, beta: 0.6}}}"
    keys += (
        f"\nbuildings: [{building}]\nassessment: {{demand: sm1, component: maximum-direction}}\n"
    )
    rtgm("risk", "--config", class_project(folder, keys, classes, uhgm=np.full(4, 1.0)))
    return {row["site_class"]: row for row in rows(folder, "building_risk.csv")}


def test_two_classes_within_one_of_the_code_each_have_their_own_sm1(tmp_path):
    periods = ("1P0", "1P5", "2P0", "3P0", "4P0", "5P0")
    classes = {
        name: {f"SA{x}": uhgm if x == "1P0" else 0.05 for x in periods}
        for name, uhgm in (("260", 0.4), ("230", 0.5))
    }
    found = _demands(tmp_path, "code: asce7-22", classes)
    for name, uhgm in (("260", 0.4), ("230", 0.5)):
        assert float(found[name]["demand"]) == pytest.approx(1.25 * power_law_rtgm(uhgm), rel=1e-4)


def test_an_sm1_from_site_coefficients_has_the_flags_of_rock(tmp_path):
    # Rock is over its lower limit of 0.6 g. Class C is under its own, of 0.84 g.
    found = _demands(tmp_path, "code: asce7-16", {"BC": {"SA1P0": 0.55}, "C": {"SA1P0": 0.6}})
    assert float(found["C"]["demand"]) == pytest.approx(1.4 * 1.3 * power_law_rtgm(0.55), rel=1e-4)
    assert found["C"]["demand_flags"] == "32"
