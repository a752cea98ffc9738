"""Commands on a config with `sources` and no `hazard`."""

import json
import shutil

import netCDF4
import numpy as np
import pytest

import rtgm_cli
from rtgm_cli import version
from rtgm_cli.editions.folder.publication import publishing
from rtgm_cli.sources import reuse as computed_hazard
from rtgm_cli.sources.plan import plan as hazard_plan
from tests.codes.files import CODE_FILES
from tests.commands import make_map, overriding, site
from tests.results import manifest, numbers, rows, snapshot
from tests.sources.psha.projects import (
    CRUST,
    listed,
    logic_tree,
    point,
    source_model,
    stored_curves,
)
from tests.support import rtgm

_JOB = """[general]
calculation_mode = classical
sites_csv = sites.csv
source_model_logic_tree_file = sources.xml
gsim_logic_tree_file = models.xml
truncation_level = 3
maximum_distance = 200
investigation_time = 50
"""
_CONFIG = """sources: {job: job.ini}
imts: [0.2, 1.0]
site_classes: {B: 760, D: 260}
output: {formats: [netcdf, csv]}
"""
_BUILDING = (
    "buildings=[{name: a, imt: 0.5, damage_states: {collapse: {median: 1, beta: 0.5}}},"
    " {name: b, imt: 1.0, damage_states: {collapse: {median: 1, beta: 0.5}}}]"
)


@pytest.fixture
def config(tmp_path):
    near = point((121.0, 14.5), listed([6, 7], [0.02, 0.004]), name="near")
    far = point((121.4, 14.5), listed([7], [0.002]), name="far")
    crust = f'uncertaintyType="gmpeModel" applyToTectonicRegionType="{CRUST}"'
    files = {
        "model.xml": source_model(near, far),
        "sources.xml": logic_tree(('uncertaintyType="sourceModel"', {"model.xml": 1})),
        "models.xml": logic_tree((crust, {"BooreAtkinson2008": 0.25, "BooreEtAl2014": 0.75})),
        "sites.csv": "lon,lat\n121,14.5\n121.1,14.5\n121,14.6\n121.1,14.6\n",
        "job.ini": _JOB,
        "rtgm.yaml": _CONFIG,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "rtgm.yaml"


@pytest.fixture
def runs(monkeypatch):
    """The IMTs of each computation of the hazard."""
    made, real = [], computed_hazard.run_hazard

    def run(plan, options, **keys):
        made.append([str(imt) for imt in plan.levels])
        return real(plan, options, **keys)

    monkeypatch.setattr(computed_hazard, "run_hazard", run)
    return made


def _edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_one_command_gives_what_two_do(config, runs):
    folder = config.parent
    assert "not used" not in make_map(config).stderr
    rtgm("hazard", "--config", config, "--output", folder / "two")
    given = overriding(f"hazard.path={folder / 'two/hazard/hazard.nc'}")
    make_map(config, "--output", folder / "two", *given)
    assert len(runs) == 1
    assert snapshot(folder / "out/hazard") == snapshot(folder / "two/hazard")
    assert (folder / "out/sites.csv").read_bytes() == (folder / "two/sites.csv").read_bytes()


def test_curves_of_other_code_with_the_same_version_are_not_used(config, runs, monkeypatch):
    code = config.parent / "package/sources/kernel.py"
    code.parent.mkdir(parents=True)
    monkeypatch.setattr(version, "_PACKAGE", code.parents[1])
    monkeypatch.setattr(hazard_plan, "code_checksum", version.code_checksum.__wrapped__)
    for text in ("before", "before", "after"):
        code.write_text(text)
        make_map(config)
    assert len(runs) == 2


def test_the_manifest_and_the_make_rule_name_the_sources(config):
    out = config.parent / "out"
    make_map(config, "--depfile", config.parent / "out.d")
    record, curves = manifest(out), manifest(out / "hazard")
    names = {"rtgm.yaml", "job.ini", "sources.xml", "models.xml", "model.xml", "sites.csv"}
    assert {entry["path"] for entry in record["inputs"]} == names
    assert "hazard" not in record["config"]
    assert record["computed_hazard"] == [
        {"fingerprint": curves["fingerprint"], "sha256": curves["outputs"][0]["sha256"]}
    ]
    rule = (config.parent / "out.d").read_text()
    assert all(name in rule for name in names)
    assert "hazard.nc" not in rule
    rtgm("verify", out)
    rtgm("verify", out / "hazard")


@pytest.mark.slow
def test_what_does_not_bear_on_the_curves_does_not_compute_them_again(config, runs):
    folder = config.parent
    make_map(config)
    first = snapshot(folder / "out")
    make_map(config, *overriding("target.beta=0.8", "title=Other", "output.formats=csv"))
    make_map(config, "--output", folder / "other")
    make_map(config, *overriding(f"output.directory={folder / 'third'}"))
    rtgm_cli.make_maps(config).close()
    site(config, "--lon", 121.05, "--lat", 14.55)
    assert len(runs) == 1
    assert snapshot(folder / "other") == snapshot(folder / "third") == first
    _edit(folder / "job.ini", "[general]", "# a comment\n[general]")
    assert "up to date" in " ".join(rtgm("check", "--config", config).output.split())
    _edit(folder / "model.xml", "0.02 ", "0.03 ")
    make_map(config)
    assert len(runs) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("model.xml", "0.02 ", "0.03 ", "the source model changed"),
        ("models.xml", "BooreAtkinson2008", "ChiouYoungs2008", "the ground-motion models"),
        ("job.ini", "level = 3", "level = 2", "the spacings or limits"),
        ("sites.csv", "14.6", "14.7", "the sites"),
        ("rtgm.yaml", "260", "270", "the site classes"),
        ("rtgm.yaml", "0.2", "0.3", "the periods or levels"),
        ("rtgm.yaml", "job.ini", "job.ini, skip: far", "`sources.skip`"),
    ],
)
def test_what_bears_on_them_does(config, runs, name, old, new, words):
    out = config.parent / "out"
    make_map(config)
    before = snapshot(out)
    _edit(config.parent / name, old, new)
    assert words in " ".join(rtgm("check", "--config", config).output.split())
    assert snapshot(out) == before
    make_map(config)
    assert len(runs) == 2
    assert snapshot(out)["sites.csv"] != before["sites.csv"]


@pytest.mark.slow
def test_curves_that_no_manifest_vouches_for_are_made_again(config, runs):
    folder = config.parent / "out/hazard"
    make_map(config)
    before = snapshot(folder.parent)
    with netCDF4.Dataset(folder / "hazard.nc", "a") as file:
        file[next(name for name in file.variables if name.startswith("rate"))][:] *= 2
    make_map(config)
    for name in ("manifest.json", "hazard.nc"):
        (folder / name).unlink()
        make_map(config)
    assert len(runs) == 4
    assert snapshot(folder.parent) == before


@pytest.mark.parametrize("mistake", ["output.layers=nonsense", "deterministic.faults=absent.json"])
def test_a_mistake_in_the_config_is_found_before_the_hazard_is_computed(config, runs, mistake):
    code = 2 if "layers" in mistake else 1
    make_map(config, "--set", mistake, exit_code=code)
    rtgm("check", "--config", config, "--set", mistake, exit_code=code)
    assert not runs
    assert not (config.parent / "out").exists()


def test_check_computes_and_writes_nothing(config, runs):
    said = rtgm("check", "--config", config, "--set", _BUILDING).output
    assert "would first compute the hazard" in " ".join(said.split())
    assert not runs
    assert not (config.parent / "out").exists()
    rtgm("hazard", "--config", config)
    said = rtgm("check", "--config", config, "--set", _BUILDING).output
    assert "up to date" in " ".join(said.split())
    assert "lower limit" in said


def test_the_curves_are_not_replaced_under_another_map(config, runs):
    with publishing(config.parent / "out", "map", {}):
        assert "another rtgm run" in make_map(config, exit_code=1).stderr
    assert not runs


def test_strict_keeps_the_earlier_edition_and_other_results_stay(config):
    out = config.parent / "out"
    make_map(config)
    (out / "loss").mkdir()
    (out / "loss/losses.csv").write_text("1")
    edition = (out / "rtgm.nc").read_bytes()
    flagged = overriding("sources.truncation=2", "deterministic.lower_limit=0.1")
    make_map(config, "--strict", *flagged, exit_code=3)
    assert (out / "rtgm.nc").read_bytes() == edition
    rtgm("verify", out)
    make_map(config, "--set", "output.formats=csv")
    assert {"loss/losses.csv", "hazard/hazard.nc"} <= snapshot(out).keys()


def test_an_edition_answers_without_the_sources(config):
    place = "--lon", 121.03, "--lat", 14.56, "--site-class", "D"
    from_config = site(config, *place)
    assert from_config.pop("disaggregation")  # only the sources can give their shares
    make_map(config)
    shutil.rmtree(config.parent / "out/hazard")
    (config.parent / "model.xml").unlink()
    assert site(None, config.parent / "out/rtgm.nc", *place) == from_config


@pytest.mark.slow
def test_risk_adds_its_buildings_periods_apart(config, runs):
    folder = config.parent
    for _ in range(2):
        rtgm("risk", "--config", config, "--set", _BUILDING)
        make_map(config)
    assert runs == [["SA(0.2)", "SA(1.0)"], ["SA(0.5)"]]
    assert list(stored_curves(folder / "out")) == ["SA(0.2)", "SA(1.0)"]
    whole = overriding(_BUILDING, "imts=[0.2, 0.5, 1.0]")
    rtgm("risk", "--config", config, *whole, "--output", folder / "whole")
    apart, together = (manifest(folder / x / "risk")["damage_states"] for x in ("out", "whole"))
    assert [entry["curves"] for entry in apart[:2]] == [{"SA(0.5)": 1}, {"SA(1.0)": 1}]
    for one, other in zip(apart, together, strict=True):
        assert one["annual_rate"] == pytest.approx(other["annual_rate"], rel=1e-5)


def test_risk_has_the_cap_by_disaggregation_at_its_buildings_periods(config, runs):
    cap = "deterministic={scenario: disaggregation, lower_limit: 0.5}"
    result = rtgm("risk", "--config", config, *overriding(_BUILDING, cap))
    assert "MCE_R is taken from" not in result.stderr
    assert runs == [["SA(0.2)", "SA(0.5)", "SA(1.0)"]]


@pytest.mark.slow
def test_sensitivity_computes_only_the_cases_that_change_the_hazard(config, runs):
    folder = config.parent
    vary = "--vary", "target.beta=0.7", "--vary", "sources.truncation=2,3"
    for _ in range(2):
        rtgm("sensitivity", "--config", config, *vary, "--format", "netcdf", "--layer", "rtgm")
    make_map(config)
    assert len(runs) == 2
    assert "hazard.nc" not in json.dumps(manifest(folder / "out/sensitivity")["inputs"])
    make_map(config, "--set", "sources.truncation=2", "--output", folder / "two")
    base, varied = (numbers(rows(folder / x / "sites.csv"), "rtgm") for x in ("out", "two"))
    with netCDF4.Dataset(folder / "out/sensitivity/sensitivity.nc") as file:
        ratios = np.moveaxis(
            file["rtgm_ratio"][:].data, file["rtgm_ratio"].dimensions.index("case"), 0
        )
    assert np.sort(ratios[1], axis=None) == pytest.approx(np.sort(varied / base), rel=1e-4)
    assert (ratios[2] == 1).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "vs30s", "imts"),
    [("ec8", [800], 1), ("nbc", [1800, 1068, 450, 255, 150], 4)],
)
def test_a_code_file_says_what_to_compute(config, name, vs30s, imts):
    keys = f"code: {CODE_FILES / name}.yaml\noutput: {{formats: csv}}\n"
    config.write_text("sources: {job: job.ini}\n" + keys)
    make_map(config)
    record = manifest(config.parent / "out")
    assert [of["vs30"] for of in record["slices"]] == np.repeat(vs30s, imts).tolist()
    assert any(file["path"].endswith(f"{name}.yaml") for file in record["inputs"])
    assert len(rows(config.parent / "out" / "design.csv")) == 4 * 5
