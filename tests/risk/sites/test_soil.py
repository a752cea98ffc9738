"""Risk on soil from rock curves, and pass or fail, against closed forms."""

import json
import math

import numpy as np
import pytest
import xarray

from tests.codes.files import CODE_FILES
from tests.files.geodata import write_raster
from tests.results import numbers
from tests.risk.buildings.openquake_files import vulnerability_model, write_files
from tests.risk.sites.projects import CSV, LATTICE, building, closed_form, hazard, rows, run
from tests.support import power_law_rtgm

ROCK = {"path": "hazard", "site_class": "BC"}
FRAME = building(collapse=(1.5, 0.5, 1.0))
S1_PER_UHGM = 1.3 * power_law_rtgm(1.0, beta=0.8)  # in ASCE 7-10


def on(folder, site_class, key, name="risk.csv"):
    return numbers([x for x in rows(folder, name) if x["site_class"] == site_class], key)


def on_soil(folder, *options, classes=("C", "D"), assessment=None, **config):
    assessment = {"design_classes": classes, **(assessment or {})}
    usual = {"hazard": ROCK, "code": "asce7-10", "buildings": [FRAME], "output": CSV}
    return run(folder, *options, **usual | config, assessment=assessment)


def test_each_site_s_curve_is_scaled_by_its_own_fv(tmp_path):
    """Beesam's Table 8: Fv on class D at Evansville, Memphis 2, Malone and Los Angeles 4."""
    s1, published = np.array([0.208, 0.483, 0.142, 0.567]), [1.98, 1.52, 2.23, 1.50]
    uhgm = s1 / S1_PER_UHGM
    hazard(tmp_path, sites=dict(zip(LATTICE, uhgm, strict=True)))
    result = on_soil(tmp_path, classes=["d"], output={"formats": ["csv", "netcdf"]})
    motion, demand = (
        [on(tmp_path, name, key, "building_risk.csv") for name in ("BC", "D")]
        for key in ("ground_motion_2475_years", "demand")
    )
    fv = motion[1] / motion[0]
    assert fv == pytest.approx(published, abs=0.005)
    assert demand[1] == pytest.approx(fv * s1 / 1.3, rel=1e-4)
    for name, factor in (("BC", 1), ("D", fv)):
        expected = closed_form(factor * uhgm, 1.5, 0.5)
        assert on(tmp_path, name, "annual_rate") == pytest.approx(expected, rel=1e-4)
        assert set(on(tmp_path, name, "flags").astype(int) & 256) == {256 * (name == "D")}
    said = "site class D rest on the curves of class BC, scaled by each site's Fv"
    maps = xarray.load_dataset(tmp_path / "out/risk/risk.nc")
    assert said in maps.attrs["summary"]
    assert said in json.loads((tmp_path / "out/risk/manifest.json").read_text())["soil"]
    assert "scaled_from_rock no_coefficient" in maps["flags"].attrs["flag_meanings"]
    assert maps["vs30"].values.tolist() == [760, 259]
    assert result.stderr.count("curves for") == 0


def test_the_coefficient_follows_the_period(tmp_path):
    """On class D in weak shaking, Fpga and Fa are 1.6, and Fv is 2.4."""
    for imt in ("PGA", "SA0P1", "SA0P2", "SA1P0", "SA2P0"):
        hazard(tmp_path, imt, {(121.0, 14.5): 0.06})
    imts = ("PGA", "SA(0.1)", f"SA({math.sqrt(0.2):.4f})", "SA(2.0)")
    on_soil(tmp_path, buildings=[building(x, x, collapse=(0.3, 0.5)) for x in imts])
    factors = np.array([1.6, 1.6, math.sqrt(1.6 * 2.4), 2.4])
    expected = closed_form(0.06 * factors, 0.3, 0.5)
    assert on(tmp_path, "D", "annual_rate") == pytest.approx(expected, rel=3e-4)


def test_where_the_code_gives_no_coefficient_there_is_no_value(tmp_path):
    hazard(tmp_path, sites=dict(zip(LATTICE, (0, 0.05, 0.8, 1.0), strict=True)))
    (tmp_path / "a.csv").write_text(
        "lon,lat,building,replacement_cost,site_class\n121.1,14.5,frame,1,D\n121,14.6,frame,1,D\n"
    )
    keys = {"code": "asce7-16", "exposure": "a.csv", "assessment": {"discount_rate": 0.03}}
    refusal = on_soil(tmp_path, exit_code=1, **keys).stderr
    assert "line 3" in refusal
    assert "no site coefficient" in refusal
    warnings = on_soil(tmp_path, "--skip-invalid", **keys).stderr
    assert "Site class D has no results that need Fv at 2 sites" in warnings
    rates = [0, closed_form(2.4 * 0.05, 1.5, 0.5), np.nan, np.nan]
    assert on(tmp_path, "D", "annual_rate") == pytest.approx(rates, rel=1e-4, nan_ok=True)
    assert on(tmp_path, "D", "flags")[2:].tolist() == [512, 512]
    assert np.isnan(on(tmp_path, "D", "score", "building_risk.csv")[2:]).all()
    assert not np.isnan(on(tmp_path, "C", "annual_rate")).any()


def test_an_asset_s_class_is_its_own_or_that_of_its_vs30_or_of_the_map(tmp_path):
    hazard(tmp_path, sites=dict.fromkeys(LATTICE, 0.8))
    write_raster(tmp_path / "vs30.tif", np.full((2, 2), 250, np.float32))
    grounds = ("bc,200", ",500", ",")
    lines = "".join(f"121.05,14.55,frame,1,{each}\n" for each in grounds)
    (tmp_path / "a.csv").write_text(f"lon,lat,building,replacement_cost,site_class,vs30\n{lines}")
    keys = {"exposure": "a.csv", "assessment": {"discount_rate": 0.03}}
    on_soil(tmp_path, vs30="vs30.tif", **keys)
    assets = rows(tmp_path, "assets.csv")
    assert [each["site_class"] for each in assets] == ["BC", "C", "D"]
    expected = closed_form(0.8 * np.array([1, 1.3, 1.5]), 1.5, 0.5)
    assert numbers(assets, "annual_loss") == pytest.approx(expected, rel=1e-4)
    assert "line 4: the asset has no site_class" in on_soil(tmp_path, exit_code=1, **keys).stderr
    refusal = on_soil(tmp_path, classes=["D"], vs30="vs30.tif", exit_code=1, **keys).stderr
    assert "500 m/s is class C" in refusal


def test_curves_that_are_named_by_their_vs30_are_not_displaced_by_scaled_rock(tmp_path):
    for name, uhgm in (("760", 0.1), ("260", 0.3)):
        hazard(tmp_path, f"{name}/SA1P0", dict.fromkeys(LATTICE, uhgm))
    (tmp_path / "a.csv").write_text(
        "lon,lat,building,replacement_cost,vs30\n121,14.5,frame,1,260\n"
    )
    keys = {"exposure": "a.csv", "assessment": {"discount_rate": 0.03}}
    result = on_soil(tmp_path, hazard={"path": "hazard/{site_class}"}, **keys)
    assert "has D (as 260), for which the hazard has curves" in " ".join(result.stderr.split())
    assert {each["site_class"] for each in rows(tmp_path)} == {"760", "260", "C"}
    losses = numbers(rows(tmp_path, "assets.csv"), "annual_loss")
    assert losses == pytest.approx([closed_form(0.3, 1.5, 0.5)], rel=1e-4)


def test_a_national_code_s_own_coefficients(tmp_path):
    s1 = np.array([0.05, 0.2, 0.4, 0.55])
    hazard(tmp_path, sites=dict(zip(LATTICE, s1 / S1_PER_UHGM, strict=True)))
    table = {"levels": [0.1, 0.6], "classes": {"SE": [4, 2]}, "site_specific_from": {"SE": 0.5}}
    keys = {"classes": ["SE"], "site_coefficients": {"fa": table, "fv": table}}
    assert "`site_coefficients` asks for a site study" in on_soil(tmp_path, **keys).stderr
    expected = closed_form(np.array([4, 3.6, 2.8, np.nan]) * s1 / S1_PER_UHGM, 1.5, 0.5)
    assert on(tmp_path, "SE", "annual_rate") == pytest.approx(expected, rel=1e-4, nan_ok=True)
    (tmp_path / "a.csv").write_text("lon,lat,building,replacement_cost,vs30\n121,14.5,frame,1,400")
    keys |= {"exposure": "a.csv", "assessment": {"discount_rate": 0.03}}
    assert "give the asset a site_class" in on_soil(tmp_path, exit_code=1, **keys).stderr


def test_limits_need_damage_states(tmp_path):
    hazard(tmp_path)
    write_files(tmp_path, {"v.xml": vulnerability_model()})
    limits = {"allowed": {"collapse": {"risk": "1% in 50 years"}}}
    refusal = run(tmp_path, buildings="v.xml", assessment=limits, exit_code=2).stderr
    assert "no building has any" in refusal


def test_beesam_s_way_leaves_the_curve_as_it_is(tmp_path):
    hazard(tmp_path, sites={(121.0, 14.5): 0.6 / S1_PER_UHGM})
    tall = building("5020", "SA(3.36)", collapse=(0.45, 0.5))
    on_soil(tmp_path, classes=["C"], buildings=[tall], assessment={"demand": "beesam"})
    rate = closed_form(1.3 * 0.6 / S1_PER_UHGM, 0.45, 0.5)
    assert on(tmp_path, "C", "annual_rate") == pytest.approx([rate], rel=1e-4)
    # Its Table 11, at the first Bay Area site, where S1 is 0.6 g.
    assert on(tmp_path, "C", "score", "building_risk.csv") == pytest.approx([1.03], abs=0.005)


def test_pass_or_fail(tmp_path):
    """P is 10% at a uhgm of 0.79 g, and the rate of damage is 5% in 50 years at 0.56 g."""
    hazard(tmp_path, sites=LATTICE)
    allowed = {
        "Collapse": {"probability": 0.1, "at": "2% in 50 years"},
        "damaged": {"risk": "5% in 50 years"},
    }
    frame = building(cracked=(0.2, 0.5), damaged=(0.6, 0.5), collapse=(1.5, 0.5))
    assessment = {"allowed": allowed, "hazard_levels": "475 years"}
    output = {"formats": ["csv", "netcdf"]}
    run(tmp_path, buildings=[frame], assessment=assessment, output=output)
    expected = [[np.nan] * 4, [1, 0, 0, 0], [1, 1, 0, 0]]
    np.testing.assert_array_equal(on(tmp_path, "", "passes").reshape(3, 4), expected)
    assert on(tmp_path, "", "passes_all", "building_risk.csv").tolist() == [1, 0, 0, 0]
    maps = xarray.load_dataset(tmp_path / "out/risk/risk.nc")
    assert maps["passes"].attrs["flag_meanings"] == "fail pass"
    assert "Collapse, 10% at 2475 years; damaged, 5% in 50 years" in maps.attrs["summary"]
    at_level = maps["probability_at_level"][0, 0, 2, 1]
    np.testing.assert_array_equal(maps["passes"][0, 0, 2], at_level <= 0.1)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"code": None}, "there is no `code`"),
        ({"code": "asce7-22"}, "ASCE 7-22 has none"),
        ({"classes": ["F"]}, "Choose from: A, B, C, D, E"),
        ({"hazard": ROCK | {"site_class": "D"}}, "has no rock curves to scale"),
        ({"buildings": [building(imt="SA(0.5)", collapse=(1, 0.5))]}, "needs Fa"),
        ({"assessment": {"demand": "beesam", "component": "maximum-direction"}}, "no `component`"),
        ({"assessment": {"allowed": {"colapse": {"risk": "1% in 50 years"}}}}, "'collapse'"),
        ({"assessment": {"allowed": {"collapse": {"probability": 0.1}}}}, "with `at`"),
        ({"assessment": {"results": "passes"}}, "needs assessment.allowed"),
    ],
)
def test_a_wrong_config_is_explained(tmp_path, config, words):
    for imt in ("SA0P3", "SA1P0"):
        hazard(tmp_path, imt)
    assert words in on_soil(tmp_path, exit_code=2, **config).stderr


@pytest.mark.parametrize(("imt", "factor"), [("PGA", 1.35), ("SA0P3", 1.35), ("SA1P0", 2.7)])
def test_a_one_anchor_code_scales_by_its_whole_spectrum(tmp_path, imt, factor):
    """Eurocode 8's ground D has S = 1.35, and its plateau ends at 0.8 s, not at 0.4 s."""
    for name in {"PGA", imt}:
        hazard(tmp_path, name)
    on_soil(
        tmp_path,
        classes=["D"],
        code=str(CODE_FILES / "ec8.yaml"),
        hazard={"path": "hazard", "site_class": "rock"},
        buildings=[building(imt=imt, collapse=(1.5, 0.5, 1.0))],
    )
    expected = closed_form(factor * 0.8, 1.5, 0.5)
    assert on(tmp_path, "D", "annual_rate") == pytest.approx([expected], rel=1e-3)


@pytest.mark.parametrize(
    "code",
    ["asce7-16", str(CODE_FILES / "sni.yaml"), str(CODE_FILES / "tbdy.yaml")],
    ids=["preset", "limits", "475"],
)
def test_a_code_with_a_cap_brings_no_idle_warning(tmp_path, code):
    hazard(tmp_path)
    (tmp_path / "cap.csv").write_text("lon,lat,SA(1.0)\n121,14.5,0.5\n")
    curves = {"path": "hazard", "site_class": "760"}
    result = on_soil(
        tmp_path, classes=None, code=code, hazard=curves, deterministic={"values": "cap.csv"}
    )
    assert "nothing is capped" not in result.stderr
    assert "uniform_hazard" not in result.stderr
