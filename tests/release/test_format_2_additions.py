"""Stored notes, translations, calibrations and windows of scenarios keep opening."""

import csv
import hashlib
import json
import shutil

import pytest

from tests.commands import make_netcdf
from tests.support import DATA, rtgm

STORED = DATA / "format_2_additions"
DIGESTS = {
    "edition": "8ee219e00c08c072e3bc5fd718261a0d2b65b0813d5656258abc44b3826665ff",
    "calibration": "d3c5ac70782a1589ff37e056f1f4a96b74c255e40bedc18329783a2ad0ee5688",
}


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def assert_it_answers_as_it_did(netcdf):
    stored = rows(STORED / "edition/sites.csv")[2]
    run = rtgm("site", netcdf, "--lon", stored["lon"], "--lat", stored["lat"], "--json")
    answer = json.loads(run.stdout)
    assert answer["spectrum"][0]["mce_r"] == pytest.approx(float(stored["mce_r"]), rel=1e-5)
    assert "BA08 is used beyond its range" in json.dumps(answer["notes"])


@pytest.mark.parametrize("name", DIGESTS)
def test_nothing_was_made_again(name):
    assert (
        hashlib.sha256((STORED / name / "manifest.json").read_bytes()).hexdigest() == DIGESTS[name]
    )
    rtgm("verify", STORED / name)


def test_the_edition_keeps_its_values_and_its_note(tmp_path):
    assert_it_answers_as_it_did(shutil.copy(STORED / "edition/rtgm.nc", tmp_path))


def test_its_curves_and_scenarios_are_mapped_again(tmp_path):
    curves = f"hazard.path={STORED / 'edition/hazard/hazard.nc'}"
    overrides = curves, "sources=null", "output.language=en"
    assert_it_answers_as_it_did(make_netcdf(STORED / "rtgm.yaml", tmp_path, *overrides))


def test_the_calibration_gives_a_table(tmp_path):
    places = "--places", STORED / "sites.csv"
    rtgm("table", STORED / "calibration", *places, "--output", tmp_path / "risk.csv")
    risks = [float(row["current_risk"]) for row in rows(tmp_path / "risk.csv")]
    (stored,) = json.loads((STORED / "calibration/calibration.json").read_text())["slices"]
    assert max(risks) == pytest.approx(stored["percentiles"]["95"], rel=5e-3)


@pytest.mark.slow
def test_its_page_speaks_the_stored_language(tmp_path):
    alone = shutil.copy(STORED / "edition/rtgm.nc", tmp_path)
    rtgm("plot", alone, "--output", tmp_path / "web", "--format", "html")
    page = "".join(path.read_text("utf-8") for path in (tmp_path / "web").rglob("*.js"))
    assert "tabli par" in page
