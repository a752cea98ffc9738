"""One description of the answer, and the spectrum file that comes from it."""

import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.wording import hazard_words, risk_words
from rtgm_cli.maps.values.chosen_class import ClassChoices
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.answer.answer import AnswerBasis
from rtgm_cli.publish.answer.description import answer_values, describe
from rtgm_cli.publish.answer.fill import fill
from rtgm_cli.publish.answer.form.whole import answer_form
from rtgm_cli.publish.answer.site_class import GivenGround, offered_classes
from rtgm_cli.publish.answer.spectra import line_points
from rtgm_cli.publish.site.from_edition import stored_answer
from tests.commands import make_netcdf, site
from tests.projects import class_project, classes_22, project
from tests.support import power_law, power_law_rtgm, rtgm

QUIET, STRONG = ("--lon", 121, "--lat", 14.5), ("--lon", 121.1, "--lat", 14.6)
EUROCODE = """
title: EN 1998-1:2004, Type 1
rock: 800
site_classes: {A: 800, B: 360, C: 180, D: 0, E: null, S1: null}
units: m/s2
decimals: 2
mapped:
  agR:
    imt: PGA
    basis: 475 years
    names: [agS]
    site_factors: {A: 1.0, B: 1.2, C: 1.15, D: 1.35, E: 1.4}
spectrum:
  shape: one-anchor
  from: [agS]
  plateau: 2.5
  last_period: 4
  corners:
    {A: [0.15, 0.4, 2], B: [0.15, 0.5, 2], C: [0.2, 0.6, 2], D: [0.2, 0.8, 2], E: [0.15, 0.5, 2]}
importance: {scales: motion, factors: {I: 0.8, II: 1.0, III: 1.2, IV: 1.4}}
"""


def eurocode_project(folder):
    (folder / "ec8.yaml").write_text(EUROCODE)
    return class_project(folder, "code: ec8.yaml\n", {"800": {"PGA": 1}})


def text(config, *arguments):
    return " ".join(rtgm("site", "--config", config, *arguments).stdout.split())


def spectrum_file(config, *arguments):
    path = config.with_name("spectrum.csv")
    record = site(config, *arguments, "--spectrum", path)
    return record, np.genfromtxt(path, delimiter=",", names=True)


def two_period(period, short, one_second, long_period):
    """Section 11.4.6 of ASCE 7-16, branch by branch."""
    corner = one_second / short
    if period < 0.2 * corner:
        return short * (0.4 + 0.6 * period / (0.2 * corner))
    if period <= corner:
        return short
    return one_second / period if period <= long_period else one_second * long_period / period**2


@settings(max_examples=25, derandomize=True)
@given(short=st.floats(0.01, 3), corner=st.floats(0.05, 2), long_period=st.floats(2, 16))
def test_straight_lines_between_points_follow_the_spectrum(short, corner, long_period):
    shape = {"start": 0.4 * short, "plateau": short, "plateau_from": 0.2 * corner}
    shape |= {"plateau_to": corner, "long_period": long_period, "last_period": None}
    periods, ordinates = line_points({"shape": shape})
    between = np.append((periods[1:] + periods[:-1]) / 2, periods)
    expected = [two_period(period, short, short * corner, long_period) for period in between]
    np.testing.assert_allclose(np.interp(between, periods, ordinates), expected, rtol=0.002)


def test_the_spectrum_file_has_every_corner(tmp_path):
    config = class_project(tmp_path, "code: asce7-16\nlong_period: 6\n")
    record, table = spectrum_file(config, *STRONG, "--site-class", "C")
    sds, sd1 = 0.8 * 1.1 * power_law_rtgm(2), 1.4 / 1.5 * 1.3 * power_law_rtgm(0.8)
    corners = {"t0": 0.2 * sd1 / sds, "ts": sd1 / sds, "tl": 6}
    assert record["corner_periods"] == pytest.approx(corners, rel=1e-4)
    assert table.dtype.names == ("period", "design", "mce_r")
    assert {0, *record["corner_periods"].values()} <= set(table["period"])
    expected = np.array([two_period(period, sds, sd1, 6) for period in table["period"]])
    np.testing.assert_allclose(table["design"], expected, rtol=2e-4)
    np.testing.assert_allclose(table["mce_r"], 1.5 * expected, rtol=2e-4)
    assert "T_L 6 s" in text(config, *STRONG, "--site-class", "C")


def test_asce_7_22_names_both_spectra_and_writes_the_multi_period_one(tmp_path):
    record, table = spectrum_file(classes_22(tmp_path), *QUIET, "--site-class", "Default")
    labels = {line["label"] for line in record["spectra"]}
    assert {"multi-period design, class Default", "two-period design, class Default"} <= labels
    kinds = {note["kind"] for note in record["notes"]}
    assert "missing_periods" in kinds  # the curves end at 5 s
    assert "no_curves" not in kinds  # rock lacks periods, but none that this answer needs
    at_one_second = table["design"][table["period"] == 1]
    assert at_one_second == pytest.approx([2 / 3 * 1.25 * power_law_rtgm(0.7 * 0.2)], rel=1e-4)


def test_no_spectrum_is_written_where_there_is_none(tmp_path):
    config, path = class_project(tmp_path, "code: asce7-16\n"), tmp_path / "a.csv"
    asked = ("site", "--config", config, *STRONG, "--spectrum", path)
    assert "site study" in rtgm(*asked, "--site-class", "D", exit_code=1).stderr
    assert "four periods" in rtgm(*asked, "--set", "code=null", exit_code=1).stderr
    assert not path.exists()
    curves = tmp_path / "hazard/BC/PGA/curves.csv"
    assert "is an input" in rtgm(*asked[:-1], curves, exit_code=1).stderr


def test_class_f_has_the_rock_values_and_its_explanation(tmp_path):
    config = class_project(tmp_path, "code: asce7-16\n")
    record = site(config, *STRONG, "--site-class", "f")
    assert (record["site_class"], record["design"]["sds"]) == ("F", None)
    assert record["design"]["ss"] == pytest.approx(1.1 * power_law_rtgm(2), rel=1e-4)
    assert "liquefy" in next(x["text"] for x in record["notes"] if x["kind"] == "site_study")


def test_mce_g_has_no_risk_coefficient(tmp_path):
    said = text(class_project(tmp_path, "code: asce7-16\n"), *QUIET, "--site-class", "C")
    assert "PGA 0.6 0.100 - - 1 " in said
    assert "At PGA the value is MCE_G" in said


def test_a_national_code_speaks_in_its_own_terms(tmp_path):
    config, asked = eurocode_project(tmp_path), (*QUIET, "--vs30", 250, "--risk-category", "iv")
    record, table = spectrum_file(config, *asked)
    ag_s = 1.15 * 0.2 * (475 * -np.log(0.98) / 50) ** (1 / 3)  # the curve has a slope of 3
    assert record["design"] == pytest.approx({"agr": ag_s / 1.15, "ags": ag_s}, rel=1e-4)
    assert record["corner_periods"] == {"tb": 0.2, "tc": 0.6, "td": 2}
    assert table.dtype.names == ("period", "design")
    expected = 1.4 * ag_s * np.array([1, 2.5, 2.5 * 0.6 * 2 / 16])
    assert np.interp([0, 0.4, 4], table["period"], table["design"]) == pytest.approx(expected, 1e-4)
    said = text(config, *asked)
    assert f"agS {9.80665 * ag_s:.2f} m/s²" in said
    for word in ("ASCE", "2/3", "category", "MCE", "C_R", "Risk-targeted", "collapse"):
        assert word not in said
    assert "site study" in text(config, *QUIET, "--site-class", "S1")


@pytest.mark.parametrize(
    ("rate", "risk", "hazard"),
    [
        (1e-5, "1 in 100,000 per year", "a return period of 100000 years"),
        (3e-5, "0.00003 per year", "a return period of 33333 years"),
        (-np.log(0.99) / 50, "1% in 50 years", "1% in 50 years"),
    ],
)
def test_any_rate_makes_sense_in_words(rate, risk, hazard):
    assert (risk_words(rate), hazard_words(rate)) == (risk, hazard)


def test_a_target_per_year_is_no_span_of_years(tmp_path):
    config = project(tmp_path, "target: {risk: 1e-5 per year}\n")
    for said in (text(config, *QUIET), rtgm("check", "--config", config).stdout):
        assert "1 in 100,000 per year" in said
        assert "100000 years" not in said


def test_a_blank_has_its_reason(tmp_path):
    config = project(tmp_path, PGA=[np.zeros(8)] * 4, SA0P2=[power_law()] * 3)
    kinds = {note["kind"] for note in site(config, *STRONG)["notes"]}
    assert {"no_value", "no_c_r", "low_hazard"} <= kinds


@pytest.mark.slow
def test_a_form_is_json_and_shows_the_editions_notes(tmp_path):
    result = make_netcdf(class_project(tmp_path, "code: asce7-16\n"), tmp_path / "out")
    with open_edition(result) as edition:
        edition.record["notes"] = [{"kind": "clipped", "text": "Too low above {4.7} g."}]
        run = StoredRun.of(edition)
        for chosen in offered_classes(ClassChoices(run.slices, run.basis)):
            form = json.loads(json.dumps(answer_form(AnswerBasis.of_run(run), chosen)))
            answer = stored_answer(run, (121.03, 14.58), GivenGround(chosen.name))
            description = describe(answer)
            assert fill(form, answer_values(answer)) == description
            assert description["notes"][0]["text"] == "Too low above {4.7} g."
    assert chosen.name == "F"


@pytest.mark.slow
def test_a_workbook_has_the_codes_names_units_and_decimals(tmp_path):
    result, listed = make_netcdf(eurocode_project(tmp_path), tmp_path / "out"), tmp_path / "a.csv"
    listed.write_text("name,lon,lat\nA,121,14.5\n")
    asked = ("--wide", "--layer", "mce_r", "--output", tmp_path / "a.xlsx")
    rtgm("table", result, "--places", listed, *asked)
    heading, value = (
        cell.value for cell in openpyxl.load_workbook(tmp_path / "a.xlsx")["Table"]["D"]
    )
    in_g = 0.2 * (475 * -np.log(0.98) / 50) ** (1 / 3)
    assert (heading.splitlines()[0], value) == ("agR (m/s²)", round(9.80665 * in_g, 2))


@pytest.mark.slow
def test_an_annex_says_what_the_report_says_and_its_csv_keeps_every_value(tmp_path):
    result, listed = make_netcdf(eurocode_project(tmp_path), tmp_path / "out"), tmp_path / "a.csv"
    listed.write_text("name,lon,lat,site_class\nA,121,14.5,C\n")
    asked = ("--places", listed, "--wide", "--layer", "rtgm,c_r,mce_r_local,ags_local", "--output")
    for name in ("b.xlsx", "b.csv"):
        rtgm("table", result, *asked, tmp_path / name)
    heading, row, *footnotes = openpyxl.load_workbook(tmp_path / "b.xlsx")["Table"].values
    printed = {name.splitlines()[0]: value for name, value in zip(heading, row, strict=True)}
    assert printed["C_R"] is None
    assert str(footnotes).count("no C_R applies") == 1
    assert printed["note"] == "class C has the code's values only, by site factors"
    names, fields = (line.split(",") for line in (tmp_path / "b.csv").read_text().splitlines())
    assert float(next(at for name, at in zip(names, fields, strict=False) if "c_r" in name)) > 0


@pytest.mark.slow
def test_a_workbook_of_changes_says_that_it_is_in_g(tmp_path):
    result, listed = make_netcdf(eurocode_project(tmp_path), tmp_path / "out"), tmp_path / "a.csv"
    listed.write_text("name,lon,lat\nA,121,14.5\n")
    asked = ("--places", listed, "--layer", "agr", "--output", tmp_path / "a.xlsx")
    for form in ((), ("--wide",)):
        rtgm("diff", result, result, *asked, *form)
        heading, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["Table"].values
        assert "Accelerations are in g." in [row[0] for row in rows]
    assert heading[3:6] == ("agR (g)\nold", "agR (g)\nnew", "agR\nchange, %")
