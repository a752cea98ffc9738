"""Inputs that could give plausible curves for something other than what the user meant."""

import numpy as np
import pytest

from rtgm_cli.config.loader import load_config
from rtgm_cli.errors import RtgmError
from rtgm_cli.ground_motion.model_text import parse_model_text
from rtgm_cli.sources.plan import plan as planning
from tests.commands import make_map
from tests.ground_motion.test_tables import table
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import FAULT, JOB, MODELS, SITES, hazard, write_job

SOURCES, EXTENDS = 'uncertaintyType="sourceModel"', 'uncertaintyType="extendModel"'
CAP = "deterministic={scenario: disaggregation, lower_limit: 0}"
DEPTH = "reference_depth_to_1pt0km_per_sec = 20\n"


def plan(config, *overrides):
    return planning.plan_hazard(load_config(config, overrides))


def with_tree(folder, *sets):
    """Every file has a source called `fault`."""
    config = write_job(folder)
    for name in "abc":
        (folder / name).write_text(nrml.source_model(FAULT))
    (folder / "sources.xml").write_text(nrml.logic_tree(*sets))
    return config


def test_a_job_that_does_not_say_has_an_inferred_vs30(tmp_path):
    assert not plan(write_job(tmp_path)).grounds["760"].measured
    config = write_job(tmp_path, job=f"{JOB}reference_vs30_type = measured")
    assert plan(config).grounds["760"].measured


def test_a_class_does_not_take_the_jobs_vs30_for_want_of_its_own(tmp_path):
    with pytest.raises(RtgmError, match=r"give E its Vs30 .* The job's is 760"):
        plan(write_job(tmp_path), "site_classes=[E]")


def test_a_table_is_not_passed_off_as_other_ground(tmp_path):
    config = write_job(tmp_path, job=JOB.replace("760", "450"))
    gmm = f"sources.gmm={table(tmp_path).files[0]}", "imts=PGA"
    assert plan(config, *gmm, "site_classes={C: 460}").grounds["C"].vs30 == 460
    with pytest.raises(RtgmError, match="gives as 450 m/s, but site class BC is 760 m/s"):
        plan(config, *gmm, "code=asce7-16")


@pytest.mark.parametrize(
    ("line", "overrides", "words"),
    [
        (DEPTH, ["sources.gmm=CY08"], "CY08 gets it on site class E too"),
        (DEPTH, ["sources.gmm=CY08", "sources.z1pt0={B: 30}"], "on site class E too"),
        (DEPTH, ["sources.gmm=CY08", "sources.z1pt0={E: 300}"], None),
        (DEPTH, [], None),
        ("", ["sources.gmm=CY08"], None),
        ("", ["sources.gmm=CY08", "sources.z1pt0=0.3"], "Give it in m, and not in km"),
        ("", ["sources.gmm=CY14", "sources.z1pt0=0"], "CY14 takes 0 for no basin term"),
        ("", ["sources.gmm=CB14", "sources.z2pt5={B: 0}"], "2.5 km/s is 0 on site class B"),
        ("", ["sources.gmm=CY08", "sources.z2pt5=2"], "`sources.z2pt5` is not used"),
    ],
)
def test_depths_that_are_not_the_classs_own(tmp_path, caplog, line, overrides, words):
    plan(write_job(tmp_path, job=JOB + line), "site_classes={B: 780, E: 180}", *overrides)
    assert [words in message for message in caplog.messages] == [True] * bool(words)


def test_many_points_keep_their_own_bins(tmp_path):
    lists = {"a_val": 4, "b_val": 1, "min_mag": 5, "max_mag": 6}
    points = nrml.multi_point(SITES, "truncGutenbergRichterMFD", bin_width=[0.5, 1], **lists)
    lines = plan(write_job(tmp_path, [points])).model.sources[0].distributions
    halves, whole = (line.binned(0.1) for line in lines)
    assert (halves.magnitudes, whole.magnitudes) == ((5.25, 5.75), (5.5,))
    np.testing.assert_allclose([*halves.rates, *whole.rates], [0.068377, 0.021623, 0.09], 1e-4)
    points = nrml.multi_point(SITES, "truncGutenbergRichterMFD", char_mag=7, **lists)
    with pytest.raises(RtgmError, match="no use for <char_mag>"):
        plan(write_job(tmp_path, [points]))


@pytest.mark.parametrize(
    ("sets", "together"),
    [
        ([(SOURCES, {"a b": 0.5, "c": 0.5})], True),
        ([(SOURCES, {"a": 0.5, "b": 0.5})], False),
        ([(SOURCES, {"a": 1}), (f'{EXTENDS} applyToBranches="ALL"', {"b": 0.1, "": 0.9})], True),
        ([(SOURCES, {"a": 0.5, "b": 0.5}), (f'{EXTENDS} applyToBranches="b00"', {"c": 1})], True),
    ],
)
def test_two_sources_with_one_id_are_not_disaggregated_as_one(tmp_path, caplog, sets, together):
    config = with_tree(tmp_path, *sets)
    plan(config)
    assert ("has the id 'fault' too" in caplog.text) == together
    if together:
        with pytest.raises(RtgmError, match="would take them for one source"):
            plan(config, CAP)
    else:
        assert len(plan(config, CAP).cap_sources) == 2


def test_a_file_is_in_a_model_only_once(tmp_path):
    first = SOURCES, {"a": 0.6, "b": 0.4}
    config = with_tree(tmp_path, first, (f'{EXTENDS} applyToBranches="b01"', {"a": 1}))
    assert [file.weight for file in plan(config).model.files] == [1, 0.4]
    for sets in ([first, (EXTENDS, {"a": 1})], [(SOURCES, {f"a ../{tmp_path.name}/a": 1})]):
        with pytest.raises(RtgmError, match="would count twice"):
            plan(with_tree(tmp_path, *sets))


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("</logicTree>", "<logicTreeBranch/></logicTree>", "logicTreeBranch"),
        ("<logicTree ", '<logicTree applyToSources="x" ', "applyToSources"),
        ("<logicTreeBranchSet ", '<logicTreeBranchSet applyToSources="x" ', "applyToSources"),
    ],
)
def test_nothing_in_a_tree_is_passed_over(tmp_path, old, new, name):
    config = write_job(tmp_path)
    (tmp_path / "models.xml").write_text(nrml.logic_tree((MODELS, {"BA08": 1})).replace(old, new))
    with pytest.raises(RtgmError, match=f"'{name}' is unknown"):
        plan(config)


def test_a_slip_in_a_regions_name_does_not_fall_to_the_default(tmp_path, caplog):
    plan(write_job(tmp_path, job=JOB.replace("Shallow", "Shalow")))
    assert "'Active Shallow Crust' has the default maximum_distance" in caplog.text
    gmm = {"Active shallow crust": "CY08", "*": "BA08"}
    with pytest.raises(RtgmError, match="Did you mean 'Active Shallow Crust'"):
        plan(nrml.write_sources(tmp_path, [FAULT], SITES, gmm=gmm))


def test_a_models_parameters_are_not_taken_for_the_jobs_keys(tmp_path, monkeypatch):
    asked, find = [], planning.find_model
    monkeypatch.setattr(planning, "find_model", lambda x, **_: asked.append(x) or find("BA08"))
    model = 'gsim = [KuehnEtAl2020SInter]\n  region = "JPN"'
    plan(write_job(tmp_path, job=JOB.replace("gsim_logic_tree_file = models.xml", model)))
    assert parse_model_text(*asked).parameters == {"region": "JPN"}


def test_curves_that_are_named_and_out_of_date_are_reported(tmp_path):
    config = nrml.write_sources(tmp_path, [FAULT], SITES)
    hazard(config)
    named = "--set", "hazard.path=" + str(tmp_path / "out/hazard/hazard.nc")
    assert "changed" not in make_map(config, *named, "--set", "output.formats=csv").stderr
    nrml.write_sources(tmp_path, [FAULT.replace("3.6", "3.9")], SITES)
    message = make_map(config, *named, "--set", "output.formats=csv").stderr
    assert "The source model changed since" in message
