"""`rtgm calibrate` against the closed form for power laws, whose slopes differ between sites."""

import json
import math

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from rtgm_cli.review.calibrate.risks import find_neutral_risk
from tests.commands import make_netcdf
from tests.projects import write_config, write_hazard
from tests.support import REFERENCE, UNIFORM_HAZARD, Z_10_PERCENT, needs_reference, power_law, rtgm

LEVELS = 0.00625 * 2.0 ** np.arange(13)
LON, LAT = np.array([10.0, 11.0] * 2), np.repeat([59.0, 60.0], 2)
UHGM, SLOPE = np.array([0.2, 0.5, 0.8, 1.2]), np.array([2.0, 2.5, 3.0, 4.0])
AREA = np.cos(np.radians(LAT))
BETA = 0.6


def risk_of(design):
    median = design * math.exp(-Z_10_PERCENT * BETA)
    return UNIFORM_HAZARD * (median / UHGM) ** -SLOPE * np.exp((SLOPE * BETA) ** 2 / 2)


def neutral_of(design, weights, cap=np.inf):
    def excess(log_risk):
        new = UHGM * (risk_of(UHGM) / math.exp(log_risk)) ** (1 / SLOPE)
        return np.average(np.minimum(new, cap) - design, weights=weights)

    return math.exp(brentq(excess, -20, 0))


def power_laws(folder, settings=""):
    curves = [power_law(*site, LEVELS) for site in zip(UHGM, SLOPE, strict=True)]
    write_hazard(folder, zip(LON, LAT, curves, strict=True), levels=LEVELS)
    return write_config(folder, settings)


def table(path, column, values, *, named=False):
    rows = [["lon", "lat", column], *zip(LON, LAT, values, strict=True)]
    if named:
        rows = [[name, *row] for name, row in zip(["name", *"abcd"], rows, strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def calibrate(config, *arguments):
    (found,) = json.loads(rtgm("calibrate", "--config", config, "--json", *arguments).stdout)[
        "slices"
    ]
    return found


def test_the_uniform_hazard_by_area(tmp_path):
    found = calibrate(power_laws(tmp_path))
    assert found["weighted_by"] == "area"
    assert found["mean_risk"] == pytest.approx(np.average(risk_of(UHGM), weights=AREA), rel=1e-5)
    assert found["neutral_risk"] == pytest.approx(neutral_of(UHGM, AREA), rel=1e-4)
    ends = found["percentiles"]["5"], found["percentiles"]["95"]
    assert ends == pytest.approx((risk_of(UHGM).min(), risk_of(UHGM).max()), rel=1e-5)
    after = list(found["percentiles_after"].values())
    assert after == pytest.approx([found["neutral_risk"]] * 5, rel=1e-4)


def test_places_outside_the_region_do_not_count(tmp_path):
    towns = table(tmp_path / "towns.csv", "population", [1, 1, 1, 1], named=True)
    found = calibrate(power_laws(tmp_path, "region: [9, 58, 10.5, 61]\n"), "--places", towns)
    assert found["mean_risk"] == pytest.approx(risk_of(UHGM)[LON == 10].mean(), rel=1e-5)


def test_places_count_for_their_population(tmp_path):
    people = np.array([10, 0, 2000, 300])
    towns = table(tmp_path / "towns.csv", "population", people, named=True)
    found = calibrate(power_laws(tmp_path), "--places", towns, "--weight", "population")
    assert found["mean_risk"] == pytest.approx(np.average(risk_of(UHGM), weights=people), rel=1e-5)
    assert found["neutral_risk"] == pytest.approx(neutral_of(UHGM, people), rel=1e-4)


@pytest.mark.parametrize(("named", "weights"), [(False, AREA), (True, np.ones(4))])
def test_a_present_map_in_other_units(tmp_path, named, weights):
    zones = np.array([0.3, 0.3, 0.9, 0.9])
    old = table(tmp_path / "old.csv", "value", 9.80665 * zones, named=named)
    found = calibrate(power_laws(tmp_path), "--current", old, "--units", "m/s2")
    assert found["mean_risk"] == pytest.approx(
        np.average(risk_of(zones), weights=weights), rel=1e-5
    )
    assert found["neutral_risk"] == pytest.approx(neutral_of(zones, weights), rel=1e-4)


def test_the_direction_factor_is_asked_about_and_then_applied_once(tmp_path):
    config = power_laws(tmp_path, "directivity: {SA(0.2): 1.3}")
    old = table(tmp_path / "old.csv", "value", 1.3 * UHGM)
    assert "--layer" in rtgm("calibrate", "--config", config, "--current", old, exit_code=2).stderr
    for layer, design in (("mce_r", UHGM), ("uhgm", 1.3 * UHGM)):
        found = calibrate(config, "--current", old, "--layer", layer)
        assert found["neutral_risk"] == pytest.approx(neutral_of(design, AREA), rel=1e-4)


@pytest.mark.parametrize("cap", [0.9, 0.3])
def test_new_values_are_capped(tmp_path, cap):
    table(tmp_path / "cap.csv", "SA(0.2)", [cap] * 4)
    config = power_laws(tmp_path, "deterministic: {values: cap.csv, lower_limit: 0}")
    found = calibrate(config, "--current", table(tmp_path / "old.csv", "value", UHGM))
    if cap < np.average(UHGM, weights=AREA):
        assert found["neutral_risk"] is None
    else:
        assert found["neutral_risk"] == pytest.approx(neutral_of(UHGM, AREA, cap), rel=1e-4)


def test_places_beyond_the_map_count_as_left_out(tmp_path):
    (tmp_path / "towns.csv").write_text("name,lon,lat,people\na,10,59,1\nb,30,20,3\n")
    places = "--places", tmp_path / "towns.csv", "--weight", "people"
    assert calibrate(power_laws(tmp_path), *places)["left_out"] == pytest.approx(0.75)


def test_a_site_without_hazard_has_no_risk_and_says_so(tmp_path):
    write_hazard(tmp_path, zip(LON, LAT, [0, 0.5, 0.5, 0.5], strict=True))
    result = rtgm("calibrate", "--config", write_config(tmp_path), "--json")
    (found,) = json.loads(result.stdout)["slices"]
    assert found["without_risk"] == pytest.approx(AREA[0] / AREA.sum(), rel=1e-4)
    assert found["neutral_risk"] == pytest.approx(found["mean_risk"], rel=1e-4)
    assert "has no risk" in result.stderr


@pytest.mark.parametrize(
    ("people", "column", "words"),
    [
        ([1, -2, 3, 4], "population", "line 3: population is -2"),
        ([0, 0, 0, 0], "population", "0 everywhere"),
        ([1, 2, 3, 4], "populaton", "Did you mean"),
    ],
)
def test_mistakes_in_the_weights(tmp_path, people, column, words):
    towns = table(tmp_path / "towns.csv", "population", people, named=True)
    arguments = ("--config", power_laws(tmp_path), "--places", towns, "--weight", column)
    code = 1 if column == "population" else 2
    assert words in rtgm("calibrate", *arguments, exit_code=code).stderr


@given(st.floats(1e-7, 1e-2), st.floats(1e-9, 1), st.floats(1.5, 6))
def test_the_search_finds_the_risk_from_any_guess(risk, guess, slope):
    found = find_neutral_risk(lambda trial: trial ** (-1 / slope), risk ** (-1 / slope), guess)
    assert found == pytest.approx(risk, rel=1e-5)


@pytest.mark.slow
def test_the_map_and_the_plot(tmp_path):
    rtgm("calibrate", "--config", power_laws(tmp_path), "--output", tmp_path / "found")
    rtgm("verify", tmp_path / "found")
    with xarray.open_dataset(tmp_path / "found/calibration.nc") as maps:
        mapped = maps["current_risk"].squeeze().sortby("lat").to_numpy().ravel()
    assert mapped == pytest.approx(risk_of(UHGM), rel=1e-5)
    assert (tmp_path / "found/spread.png").stat().st_size > 10_000


@needs_reference
@pytest.mark.slow
def test_the_neutral_risk_keeps_the_mean_of_india(tmp_path):
    config = write_config(tmp_path, path=REFERENCE / "india/hazard_curve-mean-SA(0.2)_24323.csv")
    risk = calibrate(config)["neutral_risk"]
    edition = make_netcdf(config, tmp_path / "out", f"target.risk={risk} per year")
    with xarray.open_dataset(edition) as maps:
        ratio = float(maps["mce_r"].mean() / maps["uhgm"].mean())
    assert ratio == pytest.approx(1, abs=0.005)
