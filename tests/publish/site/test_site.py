"""`rtgm site`."""

import json
import math

import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread

from rtgm_cli.publish.site import figure as site_plot
from tests.commands import make_map, site
from tests.projects import UHGM, class_project, classes_22, project, write_curves
from tests.results import rows, snapshot
from tests.support import LEVELS, RISK, ROOT, power_law, power_law_rtgm, rtgm

MANILA = ROOT / "configs" / "manila.yaml"
NODE = ("--lon", 121.0, "--lat", 14.5)
MIDDLE = ("--lon", 121.05, "--lat", 14.55)
RISING = power_law()[[0, 1, 3, 2, 4, 5, 6, 7]]


def near(expected):
    return pytest.approx(expected, rel=1e-4)


def pasted(folder, rates=None, name="curve.txt"):
    lines = (LEVELS, power_law() if rates is None else rates)
    (folder / name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return folder / name


@pytest.mark.slow
def test_a_node_is_exactly_the_cell_of_the_map(tmp_path):
    make_map(MANILA, "--output", tmp_path, "--set", "site_classes={B: 780, D: 370}")
    governing = set()
    for lon, lat, name in [(120.9, 14.34, "B"), (121.0, 14.6, "B"), (121.08, 14.6, "d")]:
        answer = site(MANILA, "--lon", lon, "--lat", lat, "--site-class", name)
        assert list(answer) == ["lon", "lat", "site_class", "spectrum"]
        assert (answer["lon"], answer["lat"], answer["site_class"]) == (lon, lat, name.upper())
        for ordinate, imt in zip(answer["spectrum"], ("SA0P2", "SA1P0"), strict=True):
            governing.add(ordinate["governed_by"])
            for layer in list(rows(tmp_path / "sites.csv")[0])[4:]:
                path = tmp_path / "geotiff" / f"{layer}_{imt}_{name.upper()}.tif"
                with rasterio.open(path) as raster:
                    assert np.float32(ordinate[layer]) == next(raster.sample([(lon, lat)]))[0], (
                        layer
                    )
    assert governing == {0, 1, 2}


def test_ingredients_are_interpolated_and_only_then_capped(tmp_path):
    keys = "deterministic: {values: scenario.csv, lower_limit: {SA(0.2): 1}}\n"
    config = project(tmp_path, keys, SA0P2=[power_law(0.4), power_law(1.4)] * 2)
    (tmp_path / "scenario.csv").write_text(
        "lon,lat,SA(0.2)\n121,14.5,0.5\n121.1,14.5,0.5\n121,14.6,0.5\n121.1,14.6,0.5\n"
    )
    before = snapshot(tmp_path)
    (ordinate,) = site(config, *MIDDLE)["spectrum"]
    assert ordinate["mce_r"] == near(power_law_rtgm(0.9))  # capping first would give 0.70
    assert (ordinate["lower_limit"], ordinate["directivity"], ordinate["governed_by"]) == (1, 1, 0)
    assert snapshot(tmp_path) == before


@settings(max_examples=10)
@given(east=st.floats(0.01, 0.99), north=st.floats(0.01, 0.99))
def test_between_nodes_the_answer_is_bilinear(tmp_path_factory, east, north):
    config = project(tmp_path_factory.mktemp("square"), SA0P2=[power_law(u) for u in UHGM])
    answer = site(config, "--lon", 121 + east / 10, "--lat", 14.5 + north / 10)
    shares = np.outer([1 - north, north], [1 - east, east]).ravel()
    assert answer["spectrum"][0]["rtgm"] == near(shares @ power_law_rtgm(UHGM))


def test_periods_are_in_order(tmp_path):
    scales = {"PGA": 0.4, "SA0P2": 0.8, "SA10P0": 0.2, "SA2P0": 0.6}
    config = project(tmp_path, **{imt: [power_law(u)] * 4 for imt, u in scales.items()})
    spectrum = site(config, *NODE)["spectrum"]
    assert [ordinate["period"] for ordinate in spectrum] == [0, 0.2, 2, 10]
    assert [ordinate["rtgm"] for ordinate in spectrum] == near([0.40153, 0.80305, 0.60229, 0.20076])


def test_a_near_vertical_curve_keeps_its_accuracy(tmp_path):
    curve = pasted(tmp_path, [*power_law()[:5], 1e-7, 1e-11, 1e-15])
    assert site(None, "--curve", curve)["spectrum"][0]["rtgm"] == near(0.74297)


def test_only_an_invalid_curve_that_the_answer_rests_on_matters(tmp_path):
    config = project(tmp_path, SA0P2=[power_law(), RISING, power_law(), -power_law()])
    assert rtgm("site", "--config", config, *NODE).stderr == ""
    message = rtgm("site", "--config", config, "--lon", 121.05, "--lat", 14.6, exit_code=1).stderr
    assert "curves.csv, line 5, site at 121.1, 14.6" in message
    assert "negative" in message
    message = rtgm("site", "--curve", pasted(tmp_path, RISING), exit_code=1).stderr
    assert "curve.txt, line 1: " in message


def test_a_position_outside_the_data_is_refused_with_the_extent(tmp_path):
    result = rtgm("site", "--config", project(tmp_path), "--lon", 125, "--lat", 10, exit_code=1)
    assert "longitudes 121 to 121.1, latitudes 14.5 to 14.6" in result.stderr
    assert result.stdout == ""
    config = project(tmp_path, "grid: {max_gap: 1000}\nregion: [120, 14, 121.02, 15]\n")
    assert "outside the data" in rtgm("site", "--config", config, *MIDDLE, exit_code=1).stderr
    assert (
        "outside `region`" in rtgm("site", "--config", config, "--lon", 121.1, "--lat", 14.5).stderr
    )


@pytest.mark.slow
def test_a_site_that_a_slice_lacks_is_null(tmp_path):
    config = project(tmp_path, PGA=[power_law()] * 4, SA0P2=[power_law()] * 3)
    corner = ("--lon", 121.1, "--lat", 14.6)
    pga, short = site(config, *corner, "--plot", tmp_path / "site.svg")["spectrum"]
    assert (pga["rtgm"], short["rtgm"], short["mce_r"]) == (near(0.80305), None, None)
    assert "no curve here for SA(0.2)" in rtgm("site", "--config", config, *corner).stderr


def test_the_default_class_is_rock_and_is_announced(tmp_path):
    config = class_project(tmp_path, "", {name: {"PGA": 1} for name in ("A", "B", "BC", "D")})
    result = rtgm("site", "--config", config, *NODE, "--json")
    assert json.loads(result.stdout)["site_class"] == "BC"
    assert "Showing site class BC. --site-class also takes A, B, D." in result.stderr
    message = rtgm("site", "--config", config, *NODE, "--site-class", "F", exit_code=2).stderr
    assert "site class 'F'. Choose from: A, B, BC, D." in message


def test_a_class_is_served_through_the_tables(tmp_path):
    config, corner = class_project(tmp_path, "code: asce7-16\n"), ("--lon", 121.1, "--lat", 14.6)
    ss, s1 = 1.1 * power_law_rtgm(2), 1.3 * power_law_rtgm(0.8)
    answer = site(config, *corner, "--site-class", "c", "--risk-category", "iv")
    assert answer["design"] == {
        "ss": near(ss),
        "s1": near(s1),
        "sms": near(1.2 * ss),
        "sm1": near(1.4 * s1),
        "sds": near(0.8 * ss),
        "sd1": near(1.4 * s1 / 1.5),
        "pga_m": near(1.2),
        "sdc": "F",
    }
    assert (answer["site_class"], answer["spectrum"][0]["site_class"]) == ("C", "BC")
    soft = site(config, *corner, "--site-class", "D")["design"]
    assert (soft["sms"], soft["sm1"], soft["sdc"]) == (near(ss), None, "E")
    rock = site(config, *corner)["design"]
    assert (rock["ss"], rock["s1"], rock["sms"]) == (near(ss), near(s1), None)

    text = rtgm("site", "--config", config, *corner, "--site-class", "D").stdout
    assert f"SMS {ss:.3f} g short-period MCE_R for the site class: Fa × Ss" in " ".join(
        text.split()
    )
    assert "The code gives no Fv for this class" in text
    assert "The table of ground motions is that of class BC" in text
    assert "the least that a deterministic cap may leave" in text
    assert "Flag uncapped at PGA, SA(0.2), SA(1.0): no deterministic input" in text


def test_default_is_the_envelope_of_three_classes(tmp_path):
    answer = site(classes_22(tmp_path), *NODE, "--site-class", "default")
    assert [ordinate["site_class"] for ordinate in answer["spectrum"]] == ["C"] * 7 + ["D"] * 6
    assert answer["design"]["sm1"] == near(1.25 * power_law_rtgm(0.7 * 0.2))
    assert (answer["site_class"], answer["design"]["sdc"]) == ("Default", "B")


def test_the_table_shows_the_cap_and_the_objectives():
    objectives = "objectives=[{name: use, risk: 100 years, probability_at_design: 0.5}]"
    arguments = ("--lon", 120.99, "--lat", 14.61, "--set", objectives)
    header, row = (
        x.split() for x in rtgm("site", "--config", MANILA, *arguments).stdout.split("\n")[3:5]
    )
    cells, numbers = dict(zip(header, row, strict=True)), site(MANILA, *arguments)["spectrum"][0]
    for name in ("uhgm", "c_r", "rtgm", "rtgm_use", "deterministic", "lower_limit", "mce_r"):
        assert cells[name] == f"{numbers[name]:.3f}"
    assert (cells["mce_r"], cells["governed_by"]) == ("1.485", "lower_limit")
    assert cells["objective"] == "collapse"


def test_the_closed_form_is_set_beside_the_integral(tmp_path):
    arguments = [
        "--curve",
        pasted(tmp_path),
        "--set",
        "target={method: closed-form, risk_factor: 1.1}",
    ]
    (ordinate,) = site(None, *arguments)["spectrum"]
    assert (ordinate["integral_rtgm"], ordinate["rtgm"]) == near(
        (0.80305, 0.80305 * 1.1 ** (1 / 3))
    )
    assert "+3.2%" in rtgm("site", *arguments).stdout


@pytest.mark.parametrize("name", ["curve.txt", "[it's] #: {é}.txt"])
def test_a_pasted_curve_needs_no_config_position_or_imt(tmp_path, name):
    answer = site(None, "--curve", pasted(tmp_path, name=name), "--set", "target.beta=0.8")
    (ordinate,) = answer["spectrum"]
    assert [answer["lon"], answer["lat"], ordinate["imt"], ordinate["period"]] == [None] * 4
    assert (ordinate["uhgm"], ordinate["rtgm"]) == near((0.8, 0.94587))


def test_a_curve_keeps_the_position_and_imt_that_are_known(tmp_path):
    curve = write_curves(tmp_path / "SA1P0" / "curves.csv", [(121, 14.5, power_law())])
    answer = site(None, "--curve", curve, "--set", "directivity=asce7-16")
    assert (answer["lon"], answer["spectrum"][0]["mce_r"]) == (121, near(1.04397))
    answer = site(None, "--curve", pasted(tmp_path), *NODE, "--set", "hazard.imt=0.2")
    assert (answer["lat"], answer["spectrum"][0]["imt"]) == (14.5, "SA(0.2)")
    project(tmp_path)
    several = tmp_path / "hazard" / "SA0P2" / "curves.csv"
    assert "holds 4 sites" in rtgm("site", "--curve", several, exit_code=2).stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "code=asce7-16"], "`code` depends on it"),
        (["--set", "directivity=asce7-16"], "`directivity` depends on it"),
        (["--set", "directivity={1.0: 1.3}"], "`directivity` depends on it"),
        (["--set", "target.beta={1.0: 0.8}"], "`target.beta` depends on it"),
        (["--set", "deterministic.lower_limit={1.0: 0.6}"], "`deterministic` depends on it"),
        (["--set", "imts=PGA"], "`imts` depends on it"),
        (["--set", "hazard.imt=PGA", "--set", "deterministic.faults=f.json"], "no coordinates"),
        (["--set", "hazard.values=probability"], "--set hazard.years=VALUE"),
        (["--site-class", "D"], "The hazard names no class"),
        (["--risk-category", "IV"], "needs a `code`"),
        (["--config", MANILA], "Give either"),
        (["--lon", 121], "both --lon and --lat"),
        (["--lon", 14, "--lat", 121], "swapped"),
        (["--lon", "nan", "--lat", 1], "not on Earth"),
        (["--plot", "site.jpeg"], "must end in .png"),
    ],
)
def test_nothing_is_guessed(tmp_path, arguments, words):
    assert words in rtgm("site", "--curve", pasted(tmp_path), *arguments, exit_code=2).stderr


@pytest.mark.parametrize(
    ("rates", "expected", "flags"), [(power_law(0.02), 0.020076, 1), (np.zeros(8), 0, 4)]
)
@pytest.mark.slow
def test_extrapolated_and_quiet_sites_are_drawn(tmp_path, rates, expected, flags):
    answer = site(None, "--curve", pasted(tmp_path, rates), "--plot", tmp_path / "new" / "a.png")
    (ordinate,) = answer["spectrum"]
    assert (ordinate["rtgm"], ordinate["flags"], ordinate["c_r"] is None) == (
        near(expected),
        flags,
        flags == 4,
    )
    assert imread(tmp_path / "new" / "a.png").shape == (1170, 1500, 4)


@pytest.mark.slow
def test_the_figure_holds_the_calculation(tmp_path, monkeypatch):
    figures, save = [], site_plot.save
    monkeypatch.setattr(site_plot, "save", lambda *both: (figures.append(both[0]), save(*both)))
    config = class_project(tmp_path, "code: asce7-16\ntitle: $5 $_{\n")
    answer = site(config, *MIDDLE, "--site-class", "C", "--plot", tmp_path / "site.pdf")
    assert (tmp_path / "site.pdf").read_bytes().startswith(b"%PDF")
    _, fragility, risk, spectra = figures[0].axes
    for line in risk.lines:
        area = np.trapezoid(line.get_ydata(), np.log(line.get_xdata()))
        assert area == pytest.approx(RISK, rel=1e-3)
    assert len(risk.lines) == 3
    levels, probabilities = fragility.lines[0].get_data()
    at_design = np.interp(math.log(power_law_rtgm(0.5)), np.log(levels), probabilities)
    assert at_design == pytest.approx(0.1, rel=1e-3)
    assert spectra.lines[-1].get_ydata().max() == near(answer["design"]["sds"])


def test_the_figure_never_replaces_an_input(tmp_path):
    curve = pasted(tmp_path, name="curve.svg")
    before = curve.read_bytes()
    assert "is an input" in rtgm("site", "--curve", curve, "--plot", curve, exit_code=1).stderr
    assert curve.read_bytes() == before


def test_it_rounds_half_up_as_the_tables_do(tmp_path):
    config = project(tmp_path, "deterministic: {lower_limit: {0.2: 1.0625}}\n")
    assert " 1.063 " in rtgm("site", "--config", config, "--lon", 121, "--lat", 14.5).stdout


def test_it_says_when_the_design_parameters_come_from_another_class(tmp_path):
    config = class_project(tmp_path, "code: asce7-22\n", {"260": {"PGA": 1}, "230": {"PGA": 1.2}})
    here = ("site", "--config", config, "--lon", 121, "--lat", 14.5, "--site-class")
    assert "from that of class 260, which stands for the code's class D" in rtgm(*here, 230).stdout
    assert "stands for" not in rtgm(*here, 260).stdout
