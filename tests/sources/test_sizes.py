"""Models that are too large or too fine, and disks that are too small."""

import shutil
import sys

import pytest

from rtgm_cli.sources.model import logic_trees
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import FAULT, JOB, SQUARE, TRACE, hazard, write_job
from tests.sources.test_silent_mistakes import EXTENDS, SOURCES, plan
from tests.support import run_program

MANY = f'<incrementalMFD minMag="0" binWidth="0.001"><occurRates>{"1e-9 " * 9000}</occurRates>'


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (
            nrml.area(SQUARE).replace("<areaGeometry", '<areaGeometry discretization="1e-300"'),
            "discretization is '1e-300'",
        ),
        (nrml.fault(TRACE, f"{MANY}</incrementalMFD>"), "9,000 magnitudes"),
        (nrml.characteristic(TRACE, f"{MANY}</incrementalMFD>"), "9,000 magnitudes"),
        (FAULT.replace("<dip>40", "<dip>1e-300"), "<dip> is '1e-300'"),
        (FAULT.replace('bValue="1"', 'bValue="1e-300"'), "bValue is '1e-300'"),
        (FAULT.replace(">18<", ">1e-300<"), "not above lowerSeismoDepth, 1e-300"),
    ],
    ids=["spacing", "floating", "whole", "dip", "b", "layer"],
)
def test_the_cause_is_named_before_any_work(tmp_path, source, words):
    line, way_out = hazard(write_job(tmp_path, [source]), exit_code=1).stderr.splitlines()
    assert "`sources.engine: openquake`" in way_out
    assert "model.xml, line 4" in line
    assert words in line


def test_a_truncation_that_is_too_fine_to_compute(tmp_path):
    config = write_job(tmp_path, job=JOB.replace("level = 3", "level = 1e-300"))
    assert "truncation_level is '1e-300'" in hazard(config, exit_code=1).stderr
    assert "truncation" in hazard(config, "--set", "sources.truncation=1e-300", exit_code=2).stderr


def test_a_disk_with_no_room_is_found_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: (10**9, 10**9, 0))
    text = hazard(write_job(tmp_path), exit_code=1).stderr
    assert "hazard.nc cannot be written (it needs" in text
    assert "Make room on that disk" in text
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_disk_that_fills_during_the_work(tmp_path):
    prelude = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    result = run_program("hazard", "--config", write_job(tmp_path), prelude=prelude)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, "hazard.nc cannot be written" in line) == (1, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("shape", ["one file", "a file each", "a set each"])
def test_alternative_branches_are_not_compared_in_pairs(tmp_path, monkeypatch, shape):
    config, count = write_job(tmp_path), 20
    names = [f"{n}.xml" if shape == "a file each" else f"{'./' * n}model.xml" for n in range(count)]
    for name in names:
        (tmp_path / name).write_text(nrml.source_model(FAULT))
    (tmp_path / "more.xml").write_text(nrml.source_model(nrml.area(SQUARE)))
    sets = [(SOURCES, dict.fromkeys(names, 1 / count))]
    if shape == "a set each":
        sets += [(f'{EXTENDS} applyToBranches="b0{n}"', {"more.xml": 1}) for n in range(count)]
    (tmp_path / "sources.xml").write_text(nrml.logic_tree(*sets))
    monkeypatch.delattr(logic_trees.WeightedFile, "goes_with")
    weights = [source.weight for source in plan(config).model.sources]
    assert sum(weights) == pytest.approx(2 if shape == "a set each" else 1)
