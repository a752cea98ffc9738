"""`rtgm check`."""

import pytest

from tests.commands import make_map
from tests.files.geodata import write_raster
from tests.projects import class_project, project, write_curves, write_hazard
from tests.support import ROOT, power_law, rtgm


def check(config, *arguments, exit_code=0):
    return rtgm("check", "--config", config, *arguments, exit_code=exit_code)


def words(text):
    return " ".join(text.split())


def test_it_says_what_would_be_computed_and_writes_nothing(tmp_path):
    config = class_project(tmp_path, "code: asce7-16\n")
    before = sorted(tmp_path.rglob("*"))
    text = words(check(config, "--set", "target.beta=0.7").stdout)
    assert "BC 760 SA(0.2) nshmp-haz 4 0.7 1.1 1.5 1 uncapped" in text
    assert "4 on a lattice: longitudes 121 to 121.1, latitudes 14.5 to 14.6" in text
    assert "2 by 2 cells of 0.1 by 0.1 in EPSG:4326, one for each site" in text
    assert "ASCE 7-16, with design parameters for A, B," in text
    assert "netcdf, geotiff, csv in" in text
    assert sorted(tmp_path.rglob("*")) == before
    assert check(config, "-q").output == ""


def test_it_describes_a_resampled_region_and_scattered_places():
    text = words(check(ROOT / "configs" / "manila-city.yaml").stdout)
    assert "holds 8 of the sites" in text
    assert "cells of 250 by 250 in EPSG:32651, resampled" in text
    assert "faults.geojson, by BA08, percentile 84" in text
    assert "16 scattered" in words(check(ROOT / "configs" / "caribbean.yaml").stdout)


def test_every_problem_is_listed_at_once(tmp_path):
    good = power_law()
    keys = (
        "target: {beta: {PGA: 0.6, 0.2: 0.6, 1.0: 0.6, 2.0: 0.6, 3.0: 0.6}}\n"
        "deterministic: {values: scenario.csv}\nregion: gone.geojson\noutput: {layers: mcer}\n"
    )
    fine = [good] * 4
    config = project(tmp_path, keys, PGA=[good, -good, good, good[::-1]], SA3P0=fine, SA5P0=fine)
    write_hazard(tmp_path, [(121, 14.5, good), (121, 14.5, 2 * good)])
    write_hazard(tmp_path, [(121, 14.5, good), ("east", 14.5, good)], "SA1P0")
    write_curves(tmp_path / "hazard/SA2P0/curves.csv", []).write_text("")
    (tmp_path / "scenario.csv").write_text("lon,lat,PGA,0.2,1.0,3.0\n121,14.5,1,1,1,1\n")

    result = check(config, exit_code=1)
    make_map(config, exit_code=1)
    for problem in (
        "gone.geojson",
        "SA2P0/curves.csv is empty",
        "target.beta has no value for SA(5.0)",
        "already has a different curve",
        "SA1P0/curves.csv, line 3",
        "PGA: 2 invalid curves",
        "PGA/curves.csv, line 3, site at 121.1, 14.5",
        "PGA/curves.csv, line 5, site at 121.1, 14.6",
        "does not cover 3 of the 4 sites for PGA",
        "does not cover 3 of the 4 sites for SA(3.0)",
        "output.layers has 'mcer'",
    ):
        assert result.stderr.count(problem) == 1, problem
    assert result.stdout == ""


def test_invalid_curves_are_counted_and_can_be_skipped(tmp_path):
    config = project(tmp_path)
    sites = [(121 + n / 10, 14.5, power_law() * (-1 if n else 1)) for n in range(9)]
    write_hazard(tmp_path, sites)
    message = check(config, exit_code=1).stderr
    assert ("8 invalid curves" in message, "And 3 more" in message) == (True, True)
    assert message.count("curves.csv, line") == 5
    result = check(config, "--skip-invalid")
    assert "SA(0.2) nshmp-haz 1 0.6 1 - 8 invalid" in words(result.stdout)
    assert result.stderr.count("invalid curves") == 1


@pytest.mark.parametrize(
    ("keys", "exit_code"),
    [
        ("target: {betta: 0.6}\ntitel: x", 2),
        ("imts: PGA", 2),
        ("region: [0, 0, 1, 1]", 2),
        ("region: gone.geojson", 1),
        ("grid: {resolution: 1e-7}", 2),
        ("deterministic: {faults: gone.geojson}", 2),
        ("site_classes: {B: 760}\nvs30: gone.tif", 1),
        ("site_classes: {B: 760}\nvs30: far.tif", 1),
    ],
)
def test_it_fails_as_the_map_does(tmp_path, keys, exit_code):
    config = project(tmp_path, f"{keys}\n")
    write_raster(tmp_path / "far.tif", [[760.0]], west=10)
    assert check(config, exit_code=exit_code).stderr == make_map(config, exit_code=exit_code).stderr


_HOUSE = "buildings: [{name: house, imt: 0.2, damage_states: {down: {median: 2, beta: 0.6, %s}}}]\n"
_ASSETS = (
    _HOUSE % "repair_cost_ratio: 1" + "exposure: assets.csv\nassessment: {discount_rate: 0.03}"
)


@pytest.mark.parametrize(
    ("keys", "asset", "exit_code", "message"),
    [
        (_ASSETS, "121,14.5,house,9", 0, ""),
        (_ASSETS, "121,14.5,hut,9", 1, "hut"),
        (_ASSETS, "125,14.5,house,9", 1, "is off the map"),
        (_ASSETS.replace("0.2", "3"), "121,14.5,house,9", 2, "needs SA(3.0)"),
        (_HOUSE % "" + "assessment: {results: scor}", "", 2, "Did you mean 'score'?"),
        ("exposure: assets.csv", "", 2, "needs `buildings`"),
    ],
)
def test_buildings_and_assets_are_checked_but_are_nothing_to_a_map(
    tmp_path, keys, asset, exit_code, message
):
    config = project(tmp_path, keys)
    (tmp_path / "assets.csv").write_text(f"lon,lat,building,replacement_cost\n{asset}\n")
    assert message in check(config, exit_code=exit_code).stderr
    assert make_map(config).output == ""


def test_a_plain_table_is_not_named_for_a_program_that_did_not_write_it(tmp_path):
    (tmp_path / "pga.csv").write_text("lon,lat,0.1,0.4,1.6\n121,14,1e-2,1e-3,1e-5\n")
    (config := tmp_path / "rtgm.yaml").write_text("hazard: {path: pga.csv, values: rate}\n")
    assert "PGA table 1" in words(check(config).stdout)
    assert "PGA nshmp-haz 1" in words(check(config, "--set", "hazard.format=nshmp-haz").stdout)
