"""`rtgm sensitivity`, against closed forms and separate runs."""

import math
from collections import Counter

import numpy as np
import pytest
import rasterio
import xarray

from rtgm_cli.maps.solve import solved_hazard
from rtgm_cli.review.sensitivity import run as sensitivity
from rtgm_cli.review.sensitivity.tornado import Bar, Swing, draw_tornado
from tests.commands import make_netcdf
from tests.projects import RISING_EAST, two_period_project, write_hazard
from tests.results import printed_rows
from tests.support import ROOT, power_law, power_law_rtgm, rtgm

MANILA = ROOT / "configs" / "manila.yaml"


@pytest.fixture
def charts(monkeypatch):
    """Keep the tornado charts in place of rendering them, which is most of a small run."""
    kept = []
    monkeypatch.setattr(sensitivity, "save", lambda figure, path: kept.append(figure))
    return kept


def vary(config, *variations, options=(), exit_code=0):
    arguments = (word for setting in variations for word in ("--vary", setting))
    return rtgm("sensitivity", "--config", config, *arguments, *options, exit_code=exit_code)


def medians(folder, layer):
    """Return the median ratios by key, value, class and IMT."""
    rows = printed_rows(folder / "out" / "sensitivity" / "sensitivity.csv")
    return {
        (row["key"], row["value"], row["site_class"], row["imt"]): float(row["median"] or "nan")
        for row in rows
        if row["layer"] == layer
    }


@pytest.mark.slow
def test_manila_equals_separate_runs(tmp_path):
    result = vary(MANILA, "target.beta=0.6,0.8", options=("--output", tmp_path / "study"))
    assert result.stderr.count("BA08 holds") == 1
    base = xarray.load_dataset(make_netcdf(MANILA, tmp_path / "base"))
    study = xarray.load_dataset(tmp_path / "study" / "sensitivity.nc")
    for case, beta in enumerate((0.6, 0.8)):
        run = xarray.load_dataset(make_netcdf(MANILA, tmp_path / "run", f"target.beta={beta}"))
        for layer in ("rtgm", "mce_r"):
            ratio = study[f"{layer}_ratio"].isel(case=case)
            np.testing.assert_array_equal(ratio, run[layer] / base[layer])
        # Mallari et al., Figure 1: the value rises with beta, by about 5% or less.
        change = float(study["rtgm_ratio"].isel(case=case).mean()) - 1
        assert 0 < change * np.sign(beta - 0.7) < 0.05
    with rasterio.open(tmp_path / "study/geotiff/mce_r_ratio_SA1P0_target.beta_0.8_E.tif") as file:
        np.testing.assert_array_equal(file.read(1), study["mce_r_ratio"][4, 1, 1])
    assert (tmp_path / "study" / "tornado.png").read_bytes().startswith(b"\x89PNG")
    rtgm("verify", tmp_path / "study")


def test_ratios_match_the_closed_form_from_one_reading(tmp_path, monkeypatch, charts):
    config = two_period_project(tmp_path)
    edition = make_netcdf(config, tmp_path / "out").read_bytes()
    reads, solve = Counter(), solved_hazard.solve_slices

    def counting(work, **keywords):
        reads.update(hazard.imt for hazard, _ in work)
        return solve(work, **keywords)

    monkeypatch.setattr(solved_hazard, "solve_slices", counting)
    risk = "target.risk=1% in 50 years, 2% in 50 years"
    result = vary(config, "directivity=1.05", risk, "target.beta=0.5,0.8", "target.beta=0.5")
    assert list(reads.values()) == [1, 1]
    expected = {
        ("directivity", "1.05"): 1.05 * power_law_rtgm(),
        ("target.risk", "1% in 50 years"): power_law_rtgm(),
        ("target.risk", "2% in 50 years"): power_law_rtgm(risk=-math.log(0.98) / 50),
        ("target.beta", "0.5"): power_law_rtgm(beta=0.5),
        ("target.beta", "0.8"): power_law_rtgm(beta=0.8),
    }
    found = medians(tmp_path, "mce_r")
    assert len(found) == 10
    for key, ratio in found.items():
        assert ratio == pytest.approx(expected[key[:2]] / power_law_rtgm(), rel=1e-4)
    assert "1.178 (1.178 to 1.178)" in result.stdout
    assert [label.get_text() for label in charts[0].axes[1].get_yticklabels()] == [
        "target.beta\nbase 0.6, swing 21.4%",
        "target.risk\nbase 1% in 50 years, swing 20.8%",
        "directivity\nswing 5.0%",
    ]
    assert (tmp_path / "out" / "rtgm.nc").read_bytes() == edition
    rtgm("verify", tmp_path / "out")
    into_edition = ("--output", tmp_path / "out")
    assert "would replace" in vary(config, risk, options=into_edition, exit_code=1).stderr


@pytest.mark.slow
def test_one_entry_of_a_preset_leaves_the_others(tmp_path, charts):
    config = two_period_project(tmp_path, settings="code: asce7-16", site_class="BC")
    vary(config, "directivity.SA(1)=1.43", "target.beta.0.2=0.8", "code=asce7-10")
    found = medians(tmp_path, "mce_r")
    assert found["directivity.SA(1)", "1.43", "BC", "SA(0.2)"] == 1
    assert found["directivity.SA(1)", "1.43", "BC", "SA(1.0)"] == pytest.approx(1.43 / 1.3)
    assert found["target.beta.0.2", "0.8", "BC", "SA(0.2)"] == pytest.approx(1.17785, rel=1e-4)
    assert found["target.beta.0.2", "0.8", "BC", "SA(1.0)"] == 1
    assert medians(tmp_path, "sd1")["directivity.SA(1)", "1.43", "A", ""] == pytest.approx(1.1)


@pytest.mark.slow
def test_limits_classes_and_models_equal_separate_runs(tmp_path, charts):
    shared = ("imts=[0.2]", "site_classes={B: 780, D: 370}")
    cases = {
        "deterministic.lower_limit.SA(0.2)=1.1": "deterministic.lower_limit={0.2: 1.1}",
        "deterministic.lower_limit.D.SA(0.2)=1.1": None,
        "site_classes.D=300": None,
        "deterministic.gmm={BA08: 0.5, BSSA14: 0.5}": None,
    }
    options = [word for setting in shared for word in ("--set", setting)]
    layers = ("--layer", "mce_r,collapse_risk", "--format", "netcdf")
    vary(MANILA, *cases, options=(*options, *layers, "--output", tmp_path / "study"))
    study = xarray.load_dataset(tmp_path / "study" / "sensitivity.nc")
    base = xarray.load_dataset(make_netcdf(MANILA, tmp_path / "base", *shared))
    for case, (varied, same) in enumerate(cases.items()):
        run = xarray.load_dataset(make_netcdf(MANILA, tmp_path / "run", *shared, same or varied))
        assert (run["mce_r"] != base["mce_r"]).any()
        for layer in ("mce_r", "collapse_risk"):
            ratio = study[f"{layer}_ratio"].isel(case=case)
            np.testing.assert_array_equal(ratio, run[layer] / base[layer])


def test_a_setting_of_the_hazard_reads_it_again(tmp_path, charts):
    sites = [(-61.51, 10.66, 0.8), (-59.6, 13.1, 0.4), (-61.85, 17.12, 1.2)]
    config = two_period_project(tmp_path, sites)
    vary(config, "hazard.units=g/10", "target.uniform_hazard=10% in 50 years")
    assert medians(tmp_path, "rtgm")["hazard.units", "g/10", "", "SA(0.2)"] == pytest.approx(0.1)
    rise = (math.log(0.9) / math.log(0.98)) ** (1 / 3)
    key = ("target.uniform_hazard", "10% in 50 years", "", "SA(0.2)")
    assert medians(tmp_path, "c_r")[key] == pytest.approx(rise, rel=1e-5)


def test_invalid_curves_zeros_and_idle_settings_are_reported_once(tmp_path, charts):
    objective = "objectives: [{name: damage, risk: 50% in 50 years, probability_at_design: 0.5}]"
    config = two_period_project(tmp_path, settings=f"imts: [0.2]\n{objective}")
    curves = [power_law(), power_law(0.0055), np.zeros(8), power_law()[::-1]]
    rows = [(lon, lat, curve) for (lon, lat, _), curve in zip(RISING_EAST, curves, strict=True)]
    write_hazard(tmp_path, rows)
    variations = ("target.risk=2% in 50 years", "objectives.0.beta.0.2=0.5,0.7")
    assert "--skip-invalid" in vary(config, *variations, exit_code=1).stderr
    assert not (tmp_path / "out").exists()
    messages = vary(config, *variations, options=("--skip-invalid",)).stderr
    assert messages.count("skipped 1 invalid") == messages.count("Flagged sites") == 1
    assert "Varying objectives.0.beta.0.2 changes none of rtgm, mce_r" in messages
    row = printed_rows(tmp_path / "out" / "sensitivity" / "sensitivity.csv")[0]
    assert (row["cells"], row["other_changes"]) == ("3", "to 0: 1")


@pytest.mark.parametrize(
    ("variation", "words"),
    [
        ("target.beta", "write KEY=A,B"),
        ("target.beta=0.6,", "write KEY=A,B"),
        ("target.beta=0,6", "--vary target.beta=0: target.beta is '0', but it must"),
        ("target.betta=0.6", "Did you mean 'beta'"),
        ("targte.beta=0.6", "Did you mean 'target'"),
        ("beta=0.6", "as target.beta does"),
        ("target.risk=0.01,0.02", "does not say how often"),
        ("deterministic.percentile=50", "no effect without faults"),
        ("grid.resolution=0.05", "rtgm diff"),
        ("hazard.path=other", "rtgm diff"),
        ("hazard.site_class=D", "rtgm diff"),
        ("output.directory=elsewhere", "design values depend on"),
    ],
)
def test_what_cannot_be_varied_is_refused(tmp_path, variation, words):
    assert words in vary(two_period_project(tmp_path), variation, exit_code=2).stderr
    assert not (tmp_path / "out").exists()


def test_the_chart_keeps_long_and_odd_text_on_the_page():
    title = 'Año $x^2$ =1+1, "50%" ' * 8
    swing = Swing("deterministic." * 6, "$5$", (Bar("$a$" * 20, 0.9, 0.8, 1.0),))
    figure = draw_tornado(title, {"one": [swing], "empty": []})
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert (box.min >= 0).all()
    assert (box.max <= figure.get_size_inches()).all()
    assert figure.get_suptitle().split() == title.split()
    assert [bar.get_width() for bar in figure.axes[0].patches] == pytest.approx([-0.1])
