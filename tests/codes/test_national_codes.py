"""Codes that are files, through the command line. Expected values are worked out in the tests."""

import json
import math

import numpy as np
import pytest
import shapely

from rtgm_cli.config.code import checks
from rtgm_cli.config.loader import load_config
from rtgm_cli.editions.edition import open_edition
from rtgm_cli.maps.values.stored_run import StoredRun
from tests.codes.files import CODE_FILES, code_project, design_spectrum, edit_code, ordinates_at
from tests.commands import make_map, make_netcdf, overriding, site
from tests.files.geodata import write_features, write_raster
from tests.projects import SQUARE, UHGM, class_project, write_hazard
from tests.results import manifest, numbers, rows
from tests.support import UNIFORM_HAZARD, power_law_rtgm, rtgm

AT_475 = (475 * UNIFORM_HAZARD) ** (1 / 3)  # of the value at 2% in 50 years, on a slope of 3
THIRD_SITE = ("--lon", 121.0, "--lat", 14.6)  # its uhgm at 0.2 s is 1.2 g
CSV = "output: {formats: csv}\n"


def near(expected):
    return pytest.approx(expected, rel=1e-4, nan_ok=True)


def design(folder, site_class, column):
    table = [row for row in rows(folder / "out" / "design.csv") if row["site_class"] == site_class]
    return numbers(table, column)


def mapped(folder, imt, column="mce_r"):
    return numbers([row for row in rows(folder / "out" / "sites.csv") if row["imt"] == imt], column)


def test_a_vs30_goes_by_the_code_s_own_boundaries(tmp_path):
    config = code_project(tmp_path, "ec8")
    answers = [site(config, *THIRD_SITE, "--vs30", vs30) for vs30 in (900, 500, 250, 150)]
    assert [answer["site_class"] for answer in answers] == ["A", "B", "C", "D"]
    agr = 0.6 * AT_475
    assert answers[3]["design"] == near({"agr": agr, "ags": 1.35 * agr})


@pytest.mark.parametrize(
    ("name", "keys", "warns"),
    [
        ("rock", "", False),
        ("A", "", False),
        ("800", "", False),
        ("B", "site_classes: {B: 760}\n", True),
    ],
)
def test_the_rock_is_found_by_its_name_or_its_vs30(tmp_path, name, keys, warns):
    result = make_map(code_project(tmp_path, "ec8", keys, {name: {"PGA": 0.5}}, formats=CSV))
    assert design(tmp_path, "B", "ags") == near(1.2 * 0.5 * UHGM * AT_475)
    assert ("760 m/s are taken as the rock" in result.stderr) == warns


def test_soil_curves_are_not_taken_for_rock(tmp_path):
    result = make_map(code_project(tmp_path, "ec8", classes={"C": {"PGA": 0.5}}, formats=CSV))
    assert "there are no design parameters" in result.stderr
    assert not (tmp_path / "out" / "design.csv").exists()


def test_each_quantity_has_its_own_basis_and_factor(tmp_path):
    config = code_project(tmp_path, "sni", formats=CSV)
    edit_code(tmp_path, "basis: 2% in 50 years", "basis: 475 years")
    edit_code(tmp_path, "beta: 0.65", "beta: 0.65, uniform_hazard: 2% in 50 years")
    make_map(config)
    ss = 1.1 * power_law_rtgm(UHGM, beta=0.65)
    assert mapped(tmp_path, "SA(0.2)", "uhgm") == near(UHGM)
    assert design(tmp_path, "SB", "sds") == near(2 / 3 * 0.9 * ss)
    assert design(tmp_path, "SB", "s1") == near(1.3 / 1.1 * 0.4 * ss)
    assert design(tmp_path, "SB", "pga_m") == near(0.9 * 0.5 * UHGM * AT_475)


def test_the_config_s_keys_override_the_file_s(tmp_path):
    config = code_project(tmp_path, "sni", "target: {beta: 0.8}\ndirectivity: 1.2\n", formats=CSV)
    result = make_map(config, *overriding("target.uniform_hazard=475 years"))
    assert mapped(tmp_path, "SA(0.2)") == near(1.2 * power_law_rtgm(UHGM, beta=0.8))
    assert mapped(tmp_path, "PGA") == near(0.5 * UHGM * AT_475)
    assert "puts PGA at 475 years, where SNI 1726:2019 has 2% in 50 years" in result.stderr


def test_a_class_with_no_factors_needs_a_site_study(tmp_path):
    result = rtgm("site", "--config", code_project(tmp_path, "sni"), *THIRD_SITE, "--site-class",
                  "SF", "--json")  # fmt: skip
    values = json.loads(result.stdout)["design"]
    assert (values["sds"], values["sdc"]) == (None, None)
    assert values["ss"] == near(1.1 * power_law_rtgm(1.2, beta=0.65))
    assert "site study" in result.stderr


def test_the_minimum_holds_under_the_cap_and_between_sites(tmp_path):
    keys = "deterministic: {values: scenario.csv, lower_limit: 0}\n"
    config = code_project(tmp_path, "greece", keys, {"rock": {"PGA": 0.5}})
    lines = (f"{lon},{lat},{g}" for (lon, lat), g in zip(SQUARE, (9, 9, 0.05, 0.4), strict=True))
    (tmp_path / "scenario.csv").write_text("\n".join(["lon,lat,PGA", *lines]))
    make_map(config)
    at_475 = 0.3 * (UNIFORM_HAZARD / (-math.log(0.9) / 50)) ** (1 / 3)
    assert mapped(tmp_path, "PGA") == near([0.16, at_475, 0.16, 0.4])
    assert mapped(tmp_path, "PGA", "governed_by").tolist() == [3, 0, 3, 1]
    # On a slope of 3 the risk goes as the cube of the design value.
    risk = -math.log(0.99) / 50 * (power_law_rtgm(0.5 * UHGM) / mapped(tmp_path, "PGA")) ** 3
    assert mapped(tmp_path, "PGA", "collapse_risk") == pytest.approx(risk, rel=0.01)
    edition = tmp_path / "out" / "rtgm.nc"
    answer = site(None, edition, "--lon", 121.02, "--lat", 14.5, "--site-class", "Δ")
    assert answer["design"] == near({"agr": 0.16, "ags": 0.16 * 1.35})


def test_categories_may_have_any_names(tmp_path):
    make_map(code_project(tmp_path, "tbdy", formats=CSV))
    table = [row for row in rows(tmp_path / "out" / "design.csv") if row["site_class"] == "ZB"]
    assert numbers(table, "sds") == near(0.9 * UHGM * AT_475)  # 0.10, 0.31, 0.62 and 1.04 g
    assert [row["dts"] for row in table] == ["4", "4", "2", "1"]
    assert [row["dts_1"] for row in table] == ["4a", "4a", "2a", "1a"]


def test_classes_may_go_by_name_alone(tmp_path):
    config = code_project(tmp_path, "is1893", classes={"760": {"PGA": 0.3}})
    *curve, values = design_spectrum(tmp_path, config, *THIRD_SITE, "--site-class", "medium")
    assert values == near({"z": 0.36, "z_site": 0.36, "z_design": 0.18})
    shape = np.array([1, 1.75, 2.5, 1.375, 0.34375])
    assert ordinates_at([0, 0.05, 0.5, 1, 4], *curve) == near(0.18 * shape)
    assert curve[0][-1] == 4
    refused = rtgm("site", "--config", config, *THIRD_SITE, "--vs30", 400, exit_code=2)
    assert "has no boundaries in Vs30" in refused.stderr


def test_with_no_site_factors_each_class_takes_its_own_curves(tmp_path):
    spectrum = {"PGA": 0.5, "SA0P2": 1, "SA1P0": 0.4, "SA2P0": 0.2}
    classes = {"450": spectrum, "D": {imt: 1.5 * factor for imt, factor in spectrum.items()}}
    config = code_project(tmp_path, "nbc", classes=classes)
    periods, ordinates, values = design_spectrum(tmp_path, config, *THIRD_SITE, "--vs30", 250)
    assert [values[name] for name in ("sa10", "s10", "pga_x")] == near([0.48, 0.72, 0.9])
    assert periods.tolist() == [0.2, 1, 2]
    assert ordinates == near([1.8, 0.72, 0.36])


def test_a_code_needs_no_more_than_a_mapped_value(tmp_path):
    config = class_project(tmp_path, "code: code.yaml\n", {"rock": {"PGA": 0.5}}, formats=CSV)
    (tmp_path / "code.yaml").write_text(
        "title: Ours\nrock: 800\nsite_classes: {I: 0}\nmapped: {a0: {imt: PGA, basis: 95 years}}"
    )
    make_map(config)
    assert design(tmp_path, "I", "a0") == near(0.5 * UHGM * (95 * UNIFORM_HAZARD) ** (1 / 3))


def test_the_file_is_an_input_and_the_edition_holds_it_whole(tmp_path):
    config = code_project(tmp_path, "ec8", formats="output: {formats: netcdf}\n")
    make_map(config, "--depfile", tmp_path / "maps.d")
    assert "code.yaml" in (tmp_path / "maps.d").read_text()
    assert "code.yaml" in [file["path"] for file in manifest(tmp_path / "out")["inputs"]]
    rtgm("verify", tmp_path / "out")
    edit_code(tmp_path, "B: 1.2,", "B: 1.25,")
    old, new = tmp_path / "out" / "rtgm.nc", make_netcdf(config, tmp_path / "new")
    (tmp_path / "code.yaml").unlink()
    assert "code.mapped.agR.site_factors.B" in rtgm("diff", old, new).stdout
    assert site(None, old, *THIRD_SITE, "--vs30", 500)["design"]["ags"] == near(0.72 * AT_475)


@pytest.mark.parametrize("path", sorted(CODE_FILES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_stored_code_is_the_same_code(path):
    config = load_config(None, [f"code={path}", "hazard.path=curves"])
    stored = type(config.settings).model_validate(json.loads(json.dumps(config.resolved())))
    assert stored.building_code == config.settings.building_code


def test_with_site_coefficients_the_boundaries_and_the_tables_are_told_apart(tmp_path):
    table = "{levels: [0.5], classes: {SC: [1.3], C: [1.3]}}"
    keys = f"code: asce7-16\nsite_coefficients: {{fa: {table}, fv: {table}}}\n"
    config = class_project(tmp_path, keys)
    answered = rtgm("site", "--config", config, *THIRD_SITE, "--vs30", 500)
    assert "ASCE 7-16 with the config's own site coefficients" in answered.stdout
    assert "classed by the boundaries of ASCE 7-16" in answered.stdout
    refused = rtgm("site", "--config", config, *THIRD_SITE, "--vs30", 250, exit_code=2)
    for result in (answered, refused):
        assert "classed by the boundaries of ASCE 7-16" in result.stderr
        assert "code file" in result.stderr


def _write_long_period(folder, kind):
    """Write 4 s west of 121.05° and 12 s east of it, and return the setting."""
    boxes = [shapely.box(120.9, 14.4, 121.05, 14.7), shapely.box(121.05, 14.4, 121.2, 14.7)]
    if kind == "polygons":
        write_features(folder / "tl.gpkg", boxes, TL=[4, 12])
        return "tl.gpkg"
    if kind == "projected":  # 121.05° is at 289.9 km in UTM zone 51
        write_raster(folder / "tl.tif", [[4, 12]], 249_900, 1_630_000, 40_000, crs="EPSG:32651")
    else:
        write_raster(folder / "tl.tif", [[4.0, 12.0]] * 2, 120.9, 14.7, 0.15)
    return "tl.tif"


@pytest.mark.parametrize("kind", ["polygons", "raster", "projected"])
def test_the_edition_knows_the_long_period_anywhere(tmp_path, kind):
    name = _write_long_period(tmp_path, kind)
    path = make_netcdf(code_project(tmp_path, "tbdy", f"long_period: {name}\n"), tmp_path / "out")
    assert name in [file["path"] for file in manifest(tmp_path / "out")["inputs"]]
    (tmp_path / name).unlink()
    with open_edition(path) as edition:
        found = StoredRun.of(edition).long_period.at([121.04, 121.06, 125], 14.55)
    assert found == near([4, 12, math.nan])


def test_the_code_s_own_long_period_stands_if_the_config_has_none(tmp_path):
    with open_edition(make_netcdf(code_project(tmp_path, "tbdy"), tmp_path / "out")) as edition:
        assert StoredRun.of(edition).long_period.at(0, 0) == 6


@pytest.mark.parametrize(
    ("code", "setting", "exit_code", "words"),
    [
        ("tbdy", "600", 2, "must be less than or equal to 30"),
        ("tbdy", "6 s", 2, "must be a number"),
        ("tbdy", "zeros.tif", 1, "has a T_L of 0"),
        ("tbdy", "unnamed.gpkg", 1, "needs one property named long_period or TL"),
        ("ec8", "6", 0, "long_period is not used: it is for a two-period spectrum"),
    ],
)
def test_a_wrong_long_period_is_named(tmp_path, code, setting, exit_code, words):
    write_raster(tmp_path / "zeros.tif", [[0.0, 8.0]])
    write_features(tmp_path / "unnamed.gpkg", [shapely.box(120, 14, 122, 15)], value=[8])
    config = code_project(tmp_path, code, f"long_period: {setting}\n")
    assert words in make_map(config, exit_code=exit_code).stderr


@pytest.mark.slow
def test_sensitivity_varies_a_key_of_the_file(tmp_path):
    config = code_project(tmp_path, "ec8", classes={"rock": {"PGA": 0.5}}, formats=CSV)
    result = rtgm("sensitivity", "--config", config, "--vary", "code.mapped.agR.basis=3800 years")
    assert "ags" in result.stdout
    assert "+100" in result.stdout  # eight times as rare, on a slope of 3


def test_curves_that_name_no_ground_are_the_rock_and_the_answer_says_so(tmp_path):
    config = code_project(tmp_path, "ec8")
    write_hazard(tmp_path, [(121, 14.6, 0.6)], "PGA")
    config.write_text("code: code.yaml\nhazard: {path: hazard/PGA/curves.csv}\n")
    answer = site(config, *THIRD_SITE, "--site-class", "B")
    assert answer["design"]["ags"] == near(1.2 * 0.6 * AT_475)
    assert "taken for rock of 800 m/s" in str(answer["notes"])


def test_curves_on_each_site_s_own_ground_are_not_the_rock(tmp_path):
    config = code_project(tmp_path, "ec8")
    rates = "1e-1,1e-2,1e-3,1e-4,1e-5"
    header = "lon,lat,vs30,0.05,0.1,0.2,0.4,0.8"
    (tmp_path / "own.csv").write_text(f"{header}\n121,14,250,{rates}\n122,14,400,{rates}\n")
    config.write_text("code: code.yaml\nhazard: {path: own.csv, imt: PGA, values: rate}\n")
    assert "design parameters are left out" in rtgm("check", "--config", config).stderr


def test_a_class_that_is_named_by_a_small_number_is_no_vs30(tmp_path):
    config = code_project(tmp_path, "ec8", classes={"1": {"PGA": 0.5}})
    (tmp_path / "code.yaml").write_text(
        "title: Numbered\nrock: 800\nunits: m/s2\nsite_classes: {1: 750, 2: 0}\nmapped:\n"
        "  A: {imt: PGA, basis: 475 years, names: [AS], site_factors: {1: 1, 2: 1.5}}\n"
    )
    rtgm("map", "--config", config, *overriding("output.formats=csv"), "--output", tmp_path / "out")
    assert design(tmp_path, "2", "as") == near(1.5 * 0.5 * UHGM * AT_475)
    for name in ("sites.csv", "design.csv"):
        assert {row["acceleration_unit"] for row in rows(tmp_path / "out" / name)} == {"g"}
    current = ("--current", tmp_path / "out" / "sites.csv")
    assert "not used" not in rtgm("calibrate", "--config", config, *current).stderr


def test_a_later_check_does_not_refuse_a_stored_code(tmp_path, monkeypatch):
    result = make_netcdf(code_project(tmp_path, "sni"), tmp_path / "out")
    monkeypatch.setattr(checks, "most_motion", lambda imt: 0.1)
    rtgm("check", "--config", tmp_path / "config.yaml", exit_code=2)
    assert "SDS" in rtgm("site", result, *THIRD_SITE, "--site-class", "SC").stdout
