"""Runs whose tables are spoilt on purpose warn or fail, and the warning stays with the numbers."""

import json
import re
import shutil
from dataclasses import replace
from functools import partial

import netCDF4
import numpy as np
import pytest

from rtgm_cli.ground_motion.openquake.process import end_interpreters
from rtgm_cli.sources import run
from rtgm_cli.sources.check import hanging_walls
from rtgm_cli.sources.plan import choices
from rtgm_cli.sources.psha import binning, exceedance, polar, window
from tests.ground_motion.test_openquake_link import interpreter
from tests.results import manifest
from tests.sources.psha import projects as nrml
from tests.sources.psha.test_kernel import KM, LEVELS
from tests.support import rtgm

POINT = nrml.point((0, 0), nrml.listed(7, 0.01))
SITES = [(lon, 0) for lon in np.linspace(0, 2.5, 16)]
CAP = "--set", "deterministic={scenario: disaggregation, lower_limit: 0}"
HOUSE = "buildings=[{name: a, imt: PGA, damage_states: {collapse: {median: 1, beta: 0.5}}}]"


@pytest.fixture
def config(tmp_path):
    return nrml.write_sources(tmp_path, [POINT], SITES, gmm="BCHydro-slab")


def hazard(config, *more, exit_code=0):
    return rtgm("hazard", "--config", config, *more, exit_code=exit_code).stderr


def record(config):
    return manifest(config.parent / "out/hazard")


def coarsen(monkeypatch, times):
    usual = choices.Integration
    monkeypatch.setattr(choices, "Integration", partial(usual, node_step=times * usual.node_step))


def test_sound_tables_pass_quietly(config):
    assert "differ from" not in hazard(config, *CAP)
    assert 0 < record(config)["sum_check"]["worst_difference"] < 0.01
    assert "hazard_inexact" not in str(record(config)["notes"])


def test_half_the_resolution_warns_and_the_remedy_mends_it(config, monkeypatch):
    coarsen(monkeypatch, 2)
    assert "`sources.refinement` to 2" in hazard(config)
    assert 0.01 < record(config)["sum_check"]["worst_difference"] < 0.02
    hazard(config, "--set", "sources.refinement=2")
    assert "hazard_inexact" not in str(record(config)["notes"])


def test_a_models_dropped_weight_fails(tmp_path, monkeypatch):
    predict = exceedance.predict_bins
    monkeypatch.setattr(exceedance, "predict_bins", lambda *given: predict(*given)[:1])
    config = nrml.write_sources(tmp_path, [POINT], SITES, gmm={"*": {"BSSA14": 0.8, "BA08": 0.2}})
    assert "nothing was published" in hazard(config, exit_code=3)
    assert not (tmp_path / "out/hazard/hazard.nc").exists()


@pytest.mark.parametrize("kind", ["fault", "area"])
def test_a_sources_dropped_weight_fails(tmp_path, monkeypatch, kind):
    bin_all = binning._Binner.bin_all

    def misweighted(binner, sources, *given):
        return bin_all(binner, [replace(source, weight=2) for source in sources], *given)

    monkeypatch.setattr(binning._Binner, "bin_all", misweighted)
    corners = [(0, 0), (0, 0.3), (0.3, 0.3)]
    source = nrml.area(corners) if kind == "area" else nrml.fault(nrml.simple_geometry(corners[:2]))
    assert "plain sum" in hazard(nrml.write_sources(tmp_path, [source], SITES[:2]), exit_code=3)


def test_a_lost_source_fails_even_if_no_hazard_is_left_at_its_sites(tmp_path, monkeypatch):
    monkeypatch.setattr(
        run,
        "bin_sources",
        lambda sources, *given, **keys: binning.bin_sources(sources[:1], *given, **keys),
    )
    other = nrml.point((9, 0), nrml.listed(7, 0.01), "other")
    config = nrml.write_sources(tmp_path, [POINT, other], [(0, 0), (9, 0)])
    assert "at 9, 0" in hazard(config, exit_code=3)


def test_wrong_scenarios_of_the_cap_fail(config, monkeypatch):
    find = window.find_scenarios

    def too_high(*given):
        found = find(*given)
        return found._replace(ln_motion=found.ln_motion + 0.2)

    monkeypatch.setattr(window, "find_scenarios", too_high)
    assert "scenarios of the cap differ" in hazard(config, *CAP, exit_code=3)


def test_wrong_curves_fail_even_if_the_scenarios_cannot_be_checked(config, monkeypatch):
    def uncached(*_):
        raise run.DataError("not in the cache")

    coarsen(monkeypatch, 8)
    monkeypatch.setattr(run.CurveSample, "scenario_differences", uncached)
    assert "nothing was published" in hazard(config, *CAP, exit_code=3)


def test_a_failure_has_a_remedy_that_works(config, monkeypatch):
    coarsen(monkeypatch, 8)
    advice = re.search(r"`(sources.refinement)` to (\d+)", hazard(config, exit_code=3))
    hazard(config, "--set", "=".join(advice.groups()))
    assert record(config)["sum_check"]["worst_difference"] < 0.02


def test_ruptures_that_float_round_a_bend_get_finer_tables(tmp_path, monkeypatch):
    bent = nrml.simple_geometry([(0, -0.3), (0, 0), (0.28, 0.1)])
    sites = [(0.02, -0.01), (0.07, -0.05), (0.09, 0.01)]
    fault = nrml.fault(bent, nrml.listed(6.5, 0.004))
    config = nrml.write_sources(tmp_path, [fault], sites, gmm="CY08", levels=[*LEVELS, 1, 1.6])
    hazard(config)
    assert record(config)["sum_check"]["refinement"] > 1
    assert "hazard_inexact" not in str(record(config)["notes"])
    monkeypatch.setattr(hanging_walls, "_MOST_BINS", 0)
    assert "differ from the plain sum" in hazard(config)


def test_an_area_of_very_long_ruptures_needs_azimuths_near_its_strike(tmp_path, monkeypatch):
    """They are 1,100 km long, and the sites are far along their strike of 20°."""
    corners = [(-0.3, -0.3), (0.3, -0.3), (0.3, 0.3), (-0.3, 0.3)]
    area = nrml.area(corners, nrml.listed(8.35, 0.002), scaling="PeerMSR", dip=90)
    config = nrml.write_sources(tmp_path, [area], [(lon, 4) for lon in (1, 1.5, 1.7, 2)])
    hazard(config)
    assert "hazard_inexact" not in str(record(config)["notes"])
    monkeypatch.setattr(polar, "_LONG", np.inf)
    assert "plain sum" in hazard(config, exit_code=3)


def test_sites_at_the_edge_of_an_areas_reach_do_not_fail(tmp_path):
    area = nrml.area([(-1, -0.5), (0, -0.5), (0, 0.5), (-1, 0.5)], nrml.listed(7, 0.1))
    config = nrml.write_sources(tmp_path, [area], [(km * KM, 0) for km in range(280, 330, 5)])
    hazard(config, *CAP)
    assert "hazard_inexact" not in str(record(config)["notes"])


@pytest.mark.slow
def test_the_warning_passes_into_every_edition(config, monkeypatch):
    with monkeypatch.context() as spoilt:
        coarsen(spoilt, 2)
        hazard(config)
        (_, note) = notes = record(config)["notes"]
        assert note["kind"] == "hazard_inexact"
        assert note["text"] in rtgm("map", "--config", config).stderr  # from curves used again
        rtgm("risk", "--config", config, "--set", HOUSE)
    out = config.parent / "out"
    alone = shutil.copy(out / "hazard/hazard.nc", config.parent / "curves.nc")
    named = "--set", "sources=null", "--set", f"hazard.path={alone}", "--output", out / "named"
    assert "rtgm_notes" not in rtgm("map", "--config", config, *named).stderr
    for path in (out / "rtgm.nc", out / "risk/risk.nc", out / "named/rtgm.nc"):
        assert manifest(path.parent)["notes"] == notes
        with netCDF4.Dataset(path) as file:
            assert json.loads(file["run"].record)["notes"] == notes


@pytest.mark.slow
def test_a_linked_model_is_checked_from_its_cache_or_said_not_to_be(tmp_path, monkeypatch):
    monkeypatch.delenv("RTGM_OPENQUAKE", raising=False)
    config = nrml.write_sources(tmp_path, [POINT], SITES[:2], gmm="Simple")
    linked = "--openquake", interpreter(tmp_path)
    with monkeypatch.context() as unchecked:  # as a release with no check would fill the cache
        unchecked.setattr(run, "_checked", lambda _: [])
        hazard(config, *linked)
    assert "could not run" in hazard(config)
    assert record(config)["notes"][-1]["kind"] == "hazard_unchecked"
    hazard(config, *linked)
    end_interpreters()
    first = record(config)
    hazard(config)
    assert record(config)["sum_check"] == first["sum_check"]
    assert "hazard_unchecked" not in str(first["notes"])
