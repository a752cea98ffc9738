"""Every example in the manual is run, page by page, in a scratch copy of a checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml

from tests.files.geodata import write_features, write_raster
from tests.release.manual import PAGES, blocks
from tests.risk.buildings import openquake_files as oq
from tests.support import DATA, ROOT, rtgm

_RUN = ("sh", "console", "python", "make")


def _with(*languages):
    pages = [page for page in PAGES if any(each in languages for each, _ in blocks(page))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """As after `make manila`, but cut down for speed, and with the files that pages suppose."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("configs", "data"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copytree(DATA / "fragility", folder / "tests/data/fragility")
    (folder / "docs/images").mkdir(parents=True)
    config = folder / "configs/manila.yaml"
    text = re.sub(r"(?m)^site_classes:.*", "site_classes: {B: 780}", config.read_text("utf-8"))
    config.write_text(text, "utf-8")
    with (folder / "configs/manila-sources.yaml").open("a") as sources:
        sources.write("imts: [0.2, 1.0]\nsite_classes: [BC]\n")
    rtgm("map", "--config", config, "--set", "output.layers=[mce_r, c_r]")
    for name in ("2024", "2025", "approved", "out"):
        (folder / name).mkdir(exist_ok=True)
        shutil.copy(folder / "out/manila/rtgm.nc", folder / name)
    for name in ("my-exports", "exports"):
        shutil.copytree(folder / "data/manila/hazard/B", folder / name)
    shutil.copy(folder / "data/manila/faults.geojson", folder)
    _write_geodata(folder)
    _write_risk_inputs(folder)
    return folder


def _write_risk_inputs(folder):
    files = {
        "structural_vulnerability_model.xml": oq.vulnerability_model(),
        "exposure_model.xml": oq.exposure_model(),
        "assets.csv": oq.ASSETS,
        "fragility_model.xml": oq.fragility_model(),
        "consequences.csv": oq.consequences(house=(0.2, 1)),
    }
    oq.write_files(folder, files)


def _write_geodata(folder):
    city = shapely.from_geojson((folder / "data/manila/manila.geojson").read_text("utf-8"))
    write_features(folder / "city.gpkg", [shapely.union_all(city)])
    write_raster(folder / "old.tif", np.full((4, 4), 1.3, np.float32), 120, 15.5, 0.5)
    for name in ("B_SA0P2", "D_SA0P2"):
        write_raster(folder / f"det/{name}.tif", np.full((4, 4), 0.5, np.float32), 120, 15.5, 0.5)


@pytest.fixture
def scratch(checkout, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(checkout, tmp_path / "checkout"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for name in ("MAKEFLAGS", "MFLAGS"):  # those of `make test`
        monkeypatch.delenv(name, raising=False)


def _run_sh(text):
    for line in text.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True) or [None]
        if program == "rtgm" and not {"|", "&&", ">", ">>"} & set(words):
            rtgm(*words)  # in this process, which has the libraries loaded
        elif program == "make":
            assert re.search(rf"(?m)^{words[0]}:", (ROOT / "Makefile").read_text("utf-8"))
        elif program:
            subprocess.run(line, shell=True, check=True)


def _run_console(text):
    command, _, shown = text.partition("\n")
    assert rtgm(*shlex.split(command.removeprefix("$ rtgm "))).stdout == shown


def _run_python(text):
    exec(text, {})


def _run_make(text):
    """The rule makes its target, rests, and wakes when an input changes."""
    Path("Makefile").write_text(text)
    target = Path(text.partition(":")[0])
    target.unlink()
    subprocess.run(["make"], check=True)
    assert subprocess.run(["make", "--question"]).returncode == 0
    later = target.stat().st_mtime + 2
    os.utime("data/manila/faults.geojson", (later, later))
    assert subprocess.run(["make", "--question"]).returncode == 1


@_with(*_RUN)
@pytest.mark.usefixtures("scratch")
@pytest.mark.slow
def test_the_commands_run(page):
    runners = dict(zip(_RUN, (_run_sh, _run_console, _run_python, _run_make), strict=True))
    for language, text in blocks(page):
        if language in runners:
            runners[language](text)


def _fragments(text):
    """A block that repeats one key on each line shows alternatives."""
    lines = text.splitlines()
    alternatives = len({line.partition(":")[0] for line in lines}) == 1
    return lines if alternatives else [text]


def _completed(fragment):
    """Add what the fragment leaves out. Its own text stays as the page has it."""
    keys = yaml.safe_load(fragment)
    rest = {"hazard": {"path": "data/manila/hazard/{site_class}/*.csv"}}
    if "mapped" in keys:  # a code file
        Path("code.yaml").write_text(fragment, "utf-8")
        return "code: code.yaml\nhazard: {path: exports, site_class: rock}\n"
    if "site_coefficients" in keys:
        rest = {"hazard": {"path": "exports", "site_class": "BC"}}
    elif "sources" in keys:
        rest = {"site_classes": {"BC": 760}, "imts": ["SA(0.2)"]}
    elif "hazard" not in keys:
        rest |= {"site_classes": {"B": 780}}
        if "buildings" not in keys:
            rest |= {"imts": ["SA(0.2)"]}
    return f"{fragment}\n" + "".join(f"{key}: {rest[key]}\n" for key in rest if key not in keys)


@_with("yaml")
@pytest.mark.usefixtures("scratch")
@pytest.mark.slow
def test_the_configs_run(page):
    texts = [text for language, text in blocks(page) if language == "yaml"]
    for number, fragment in enumerate(each for text in texts for each in _fragments(text)):
        Path("page.yaml").write_text(_completed(fragment), "utf-8")
        command = "risk" if fragment.startswith("buildings:") else "map"
        arguments = command, "--config", "page.yaml", "--output", f"run{number}"
        if "across 180°" in fragment:  # valid, but far from Manila
            assert "holds no cell" in rtgm(*arguments, exit_code=2).stderr
        else:
            rtgm(*arguments, "--set", "output.layers=mce_r")
            assert list(Path(f"run{number}").rglob("manifest.json"))
