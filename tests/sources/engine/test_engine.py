"""`sources.engine: openquake`, against a stand-in for the engine."""

import json
import sys
import time
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from tests.commands import overriding
from tests.results import rows
from tests.risk.regional.projects import write_project
from tests.support import RISK, power_law_rtgm, rtgm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="a shell script, and /proc")

_FILES = {
    "job.ini": """[general]
calculation_mode = event_based
site_model_file = ground.csv
source_model_logic_tree_file = tree.xml
gsim = [GMPETable]
  gmpe_table = "a table.hdf5"
minimum_intensity = 0.1
""",
    "tree.xml": "<nrml><uncertaintyModel>\n  a.xml b.xml</uncertaintyModel></nrml>",
    **dict.fromkeys(["a.xml", "b.xml", "b.hdf5", "a table.hdf5", "ground.csv"], "unread"),
    "towns.csv": "name,lon,lat\nEast,1,0\nWest,0,0\nNorth,0,1\n",
    "rtgm.yaml": "sources: {job: job.ini, engine: openquake}\nimts: [0.2, 1.0]\n"
    "output: {directory: out, formats: [netcdf, csv]}\n",
}
_CLASSES = "site_classes={B: 760, E: 190}"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in _FILES.items():
        (tmp_path / name).write_text(text)
    python, fake = tmp_path / "python", Path(__file__).with_name("fake_engine.py")
    python.write_text(f"#!/bin/sh\nexec '{sys.executable}' '{fake}' \"$@\"\n")
    python.chmod(0o755)

    def command(name, *settings, flags=(), exit_code=0, linked=True, **manner):
        (tmp_path / "fake.json").write_text(json.dumps(manner))
        words = [*overriding(*settings), *flags, *(["--openquake", python] if linked else [])]
        return rtgm(name, "--config", tmp_path / "rtgm.yaml", *words, exit_code=exit_code).output

    return command


def _seen(folder):
    return json.loads((folder / "seen.json").read_text())


def _exact_rtgm(lon, vs30):
    uhgm = (1 + lon / 10) * np.sqrt(760 / vs30) * (1e-4 / (-np.log(0.98) / 50)) ** (1 / 3)
    return power_law_rtgm(uhgm, risk=RISK)


@pytest.mark.slow
def test_each_class_and_site_gets_its_own_curve(run, tmp_path):
    uneven = "sources.levels={SA(0.2): [0.01, 0.3, 0.5, 1, 3, 20]}"
    said = run("map", _CLASSES, "sources.sites=towns.csv", "sources.z1pt0={B: 9}", uneven)
    assert "replaces the site model's" in said
    assert "Class E: The basin depth z1pt0" in said
    with netCDF4.Dataset(tmp_path / "out/hazard/hazard.nc") as stored:
        assert list(stored["name"][:]) == ["East", "West", "North"]
        at_one_g = 1e-4 * np.outer([1, 2], [1.1, 1, 1]) ** 3
        np.testing.assert_allclose(stored["rate_SA0P2"][:, :, 3], at_one_g, rtol=1e-5)
    request = _seen(tmp_path)["request"]
    assert [one["columns"] for one in request["runs"]] == [{"vs30": 760, "z1pt0": 9}, {"vs30": 190}]
    assert "minimum_intensity" in request["drop"]


def test_a_site_model_gives_one_map_for_each_period(run, tmp_path):
    assert "its own ground" in run("map", flags=["--depfile", tmp_path / "out.d"])
    table = rows(tmp_path / "out/sites.csv")
    assert len(table) == 8
    for row in table:
        exact = _exact_rtgm(float(row["lon"]), 190 + 570 * float(row["lat"]))
        assert float(row["rtgm"]) == pytest.approx(exact, rel=2e-3)
    assert "b.hdf5" in (tmp_path / "out.d").read_text()


@pytest.mark.slow
def test_other_commands_use_the_curves_with_no_engine(run):
    assert "would first compute" in run("check", _CLASSES, linked=False)
    assert "--openquake" in run("map", _CLASSES, linked=False, exit_code=2)
    run("hazard", _CLASSES)
    building = "buildings=[{name: a, imt: 1.0, damage_states: {collapse: {median: 1, beta: 0.5}}}]"
    for name in ("check", "map", "calibrate", "risk"):
        run(name, _CLASSES, building, linked=False)
    place = ["--lon", 0, "--lat", 0, "--site-class", "B"]
    said = run("site", _CLASSES, flags=place, linked=False)
    assert f"{_exact_rtgm(0, 760):.2f}" in said
    assert "shares are left out" in said


@pytest.mark.slow
def test_another_version_of_the_engine_computes_again(run, monkeypatch):
    run("hazard")
    assert "would first compute" not in run("check")
    monkeypatch.setenv("FAKE_VERSION", "1")
    assert "made by OpenQuake 0, and not by OpenQuake 1" in run("check")
    assert "would first compute" not in run("check", linked=False)
    run("map")
    assert "would first compute" not in run("check")


def test_a_risk_job_is_computed_at_its_assets(run, tmp_path):
    job = _FILES["job.ini"].replace("site_model_file = ground.csv", "exposure_file = assets.xml")
    (tmp_path / "job.ini").write_text(job + "region_grid_spacing = 5\n")
    (tmp_path / "assets.xml").write_text("<nrml><assets>towns.csv</assets></nrml>")
    run("hazard")
    assert "exposure_file" not in _seen(tmp_path)["request"]["drop"]
    assert "towns.csv" in (tmp_path / "out/hazard/manifest.json").read_text()


def test_losses_need_ruptures(tmp_path):
    section = f"sources={{job: {tmp_path}/job.ini, engine: openquake, model: null, gmm: null}}"
    said = rtgm("loss", "--config", write_project(tmp_path), *overriding(section), exit_code=2)
    assert "use `rtgm risk`" in said.output


def test_every_file_of_the_job_is_in_the_fingerprint(run, tmp_path):
    run("hazard")
    for name in ("job.ini", "tree.xml", "a.xml", "b.xml", "b.hdf5", "a table.hdf5", "ground.csv"):
        (tmp_path / name).write_text(_FILES[name] + "\n")
        assert "the source model changed" in run("check", linked=False)
        (tmp_path / name).write_text(_FILES[name])


def test_the_engine_works_apart(run, tmp_path, monkeypatch):
    monkeypatch.setenv("OQ_SAMPLE_SITES", "0.1")
    said = run("hazard")
    assert "'x' is unknown" in said
    assert "tasks" not in said
    assert "engine_warning" in (tmp_path / "out/hazard/manifest.json").read_text()
    seen = _seen(tmp_path)
    assert "OQ_SAMPLE_SITES" not in seen["environment"]
    assert seen["environment"]["OQ_DATADIR"] == seen["folder"]
    assert not Path(seen["folder"]).exists()


def test_curves_of_the_maximum_direction_say_so(run, tmp_path):
    run("hazard", components=[["A", "ROTD100"]])
    with netCDF4.Dataset(tmp_path / "out/hazard/hazard.nc") as stored:
        assert stored.component == "RotD100"


@pytest.mark.parametrize(
    ("settings", "manner", "exit_code", "words"),
    [
        ([], {"report": {"error": "noise\n" * 50 + "KeyError: 7"}}, 1, "KeyError: 7"),
        ([], {"components": [["A", "ROTD100"], ["B", "ROTD50"]]}, 2, "mixes models"),
        ([], {"years": 10_000}, 1, "Shorten investigation_time"),
        ([_CLASSES], {"vs30": 400}, 1, "did not give every site a Vs30 of 760"),
        ([_CLASSES], {"fixed_ground": ["[Rock]"]}, 2, "[Rock] does not take"),
        (["sources.sites=towns.csv"], {"loses": 1}, 1, "left out the site at 0, 0"),
        (["sources.z1pt0={B: 9}"], {}, 2, "'B' is not a site class"),
        (["sources.skip=a"], {}, 2, "copy of the job"),
        (["deterministic.scenario=disaggregation"], {}, 2, "deterministic.faults"),
    ],
)
def test_what_would_give_a_wrong_map_is_refused(run, tmp_path, settings, manner, exit_code, words):
    said = run("hazard", *settings, exit_code=exit_code, **manner)
    assert words in said
    assert said.count("\n") < 12
    assert not (tmp_path / "out/hazard/hazard.nc").exists()


def test_amplified_curves_are_of_no_class(run, tmp_path):
    (tmp_path / "job.ini").write_text(_FILES["job.ini"] + "amplification_csv = ground.csv\n")
    assert "of no site class" in run("hazard", _CLASSES, exit_code=2)


def test_a_refusal_stops_the_engine_and_its_workers(run, tmp_path):
    assert "vertical" in run("hazard", exit_code=2, hangs=True, components=[["A", "VERTICAL"]])
    command = Path(f"/proc/{_seen(tmp_path)['worker']}/cmdline")
    for _ in range(100):
        if not (command.exists() and command.read_bytes()):
            return
        time.sleep(0.05)
    pytest.fail("the worker is still running")


def test_native_refusals_and_init_name_the_engine(run, tmp_path):
    assert "`sources.engine: openquake`" in run("check", "sources.engine=rtgm", exit_code=1)
    job = _FILES["job.ini"] + "amplification_csv = ground.csv\n"
    (tmp_path / "job.ini").write_text(job)
    rtgm("init", "--from", tmp_path / "job.ini", tmp_path / "new")
    assert "OpenQuake" in rtgm("check", "--config", tmp_path / "new/rtgm.yaml").output
