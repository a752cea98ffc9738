"""Other sites, far sources, the memory at hand and an interruption change no result."""

import itertools
import sys

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.earthquakes import cutting, reach
from rtgm_cli.earthquakes.geometry.sphere import km_between, normalised
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.parallel import stage
from rtgm_cli.sources import run, tiles
from rtgm_cli.sources.check import seen_ruptures
from rtgm_cli.sources.plan import limits, plan
from rtgm_cli.sources.psha import binning, exceedance, kernel, polar
from tests.results import manifest
from tests.sources.psha import projects as nrml
from tests.sources.psha.test_kernel import KM, LEVELS, MIXED, every_kind
from tests.support import rtgm

CAP = "--set", "deterministic={scenario: disaggregation, lower_limit: 0}"
BENT = nrml.fault(nrml.simple_geometry([(0, -0.3), (0, 0), (0.28, 0.1)]), nrml.listed(6.5, 0.004))
POINT = nrml.point((0, 0), nrml.listed(7, 0.01))


def hazard(config, *more, exit_code=0):
    return rtgm("hazard", "--config", config, "--workers", 1, *more, exit_code=exit_code)


def stored(config, *more):
    """Return the rates and the cap's scenarios, each as (sites, levels)."""
    hazard(config, *CAP, *more)
    with netCDF4.Dataset(config.parent / "out/hazard/hazard.nc") as file:
        file.set_auto_mask(False)
        return file["rate_PGA"][0], file["disaggregation/ln_motion"][0, 0]


@pytest.mark.slow
def test_a_site_has_the_same_result_whatever_the_other_sites(tmp_path):
    """One is at the bend, which needs finer tables. One sees only the fading rim of an area."""
    area = nrml.area([(4, -0.1), (4.2, -0.1), (4.2, 0.1), (4, 0.1)], scaling="PointMSR")
    points = [nrml.point((x / 4, 2), name=f"p{x}") for x in range(40)]
    sites = [(0.02, -0.01), (0.2, -0.2), (-1, 0), (4.2 + 304 * KM, 0), (4.1, 0), (0, 4)]
    keys = {"gmm": "CY08", "levels": np.geomspace(1e-4, 3, 20).tolist()}
    config = nrml.write_sources(tmp_path, [BENT, area, *points], sites, **keys)
    rates, scenarios = stored(config)
    assert manifest(tmp_path / "out/hazard")["sum_check"]["refinement"] > 1
    for at in (1, 2, 3, 5):
        alone = stored(nrml.write_sources(tmp_path, [BENT, area, *points], [sites[at]], **keys))
        np.testing.assert_allclose(alone[0][0], rates[at], rtol=2e-6)
        np.testing.assert_allclose(alone[1][0], scenarios[at], atol=1e-5)


@pytest.mark.slow
def test_with_no_room_to_keep_anything_the_result_is_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "fault_refinements", lambda *_: {})  # which rests on how it is cut
    config = nrml.write_sources(tmp_path, *every_kind(), gmm=MIXED, levels=LEVELS)
    rates, scenarios = stored(config)
    for module, name, value in (
        (binning, "_KEPT_BYTES", 0),
        (cutting, "_RUPTURES_AT_ONCE", 50),
        (exceedance, "TABLE_BYTES", 1000),
        (exceedance, "_SMALL_GROUP", 0),
        (kernel, "_VALUES_AT_ONCE", 10_000),
        (polar, "_RUPTURE_PAIRS", 1),
        (seen_ruptures, "_KEPT_POINTS", 0),
        (seen_ruptures, "_KEPT_RUPTURES", 0),
        (tiles, "TILE_SITES", 16),
    ):
        monkeypatch.setattr(module, name, value)
    found = stored(config, "--workers", 2)
    np.testing.assert_allclose(found[0], rates, rtol=2e-6)
    np.testing.assert_allclose(found[1], scenarios, atol=1e-5)


def test_the_check_passes_on_sources_that_it_has_to_thin(tmp_path, monkeypatch):
    monkeypatch.setattr(seen_ruptures, "_KEPT_POINTS", 0)
    monkeypatch.setattr(seen_ruptures, "_KEPT_RUPTURES", 0)
    fault = nrml.fault(nrml.simple_geometry([(0, -2), (0, 2)]))
    area = nrml.area([(1, -2), (5, -2), (5, 2), (1, 2)], scaling="PointMSR")
    hazard(nrml.write_sources(tmp_path, [fault, area], [(0.05, 0), (3, 1)]))
    assert manifest(tmp_path / "out/hazard")["sum_check"]["worst_difference"] < 0.005


def test_sources_out_of_reach_are_not_cut_and_count_toward_no_limit(tmp_path, monkeypatch):
    """The disc around the long fault holds the site, but the fault itself is 550 km away."""
    far = [nrml.fault(nrml.simple_geometry([(5, y) for y in range(-8, 9, 4)]))]
    far.append(nrml.area([(20, 0), (25, 0), (25, 5)]))
    expected = nrml.rates_of(tmp_path, [POINT], [(0, 0)])
    for name in ("MOST_FAULT_RUPTURES", "MOST_AREA_POINTS", "MOST_MESH_NODES"):
        monkeypatch.setattr(limits, name, 1)
    monkeypatch.delattr(cutting, "floating_ruptures")
    monkeypatch.delattr(cutting, "clipped_points")
    np.testing.assert_array_equal(nrml.rates_of(tmp_path, [POINT, *far], [(0, 0)]), expected)
    for site, words in (((4, 0), "nodes"), ((21, 1), "points in areas")):
        assert words in hazard(nrml.write_sources(tmp_path, far, [site]), exit_code=1).stderr


@given(seed=st.integers(0, 10_000), degrees=st.floats(0.1, 50))
def test_no_site_is_taken_for_farther_than_it_is(seed, degrees):
    random = np.random.default_rng(seed)
    start, end, site = unit_vectors(*random.uniform(-degrees, degrees, (2, 3)))
    arc = normalised(start + np.linspace(0, 1, 200)[:, None] * (end - start))
    km = km_between(arc, site).min() + 1e-6
    assert reach._is_within(np.array([start, end]), km, site[None])


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """Return a config of three tiles, and what runs it until so many have been computed."""
    monkeypatch.setattr(tiles, "TILE_SITES", 2)
    config = nrml.write_sources(tmp_path, [POINT], [(x / 10, 0) for x in range(6)])
    tasks = {name: getattr(run, name) for name in ("_stored_rates", "window_scenarios")}

    def run_until(count, *more):
        calls = itertools.count()

        def counted(task):
            return lambda *given: sys.exit(130) if next(calls) == count else task(*given)

        for name, task in tasks.items():
            monkeypatch.setattr(run, name, counted(task))
        hazard(config, *CAP, *more, exit_code=0 if count is None else 130)
        return next(calls)

    return config, run_until


@pytest.mark.parametrize("finished", [2, 5])
def test_an_interrupted_run_resumes_to_the_same_bytes(interrupted, finished):
    config, run_until = interrupted
    curves = config.parent / "out/hazard/hazard.nc"
    assert run_until(None) == 6
    expected = curves.read_bytes()
    curves.unlink()
    run_until(finished)
    assert run_until(None) == 6 - finished
    assert curves.read_bytes() == expected
    assert not list(curves.parent.rglob("tiles*"))


@pytest.mark.parametrize("change", ["source", "code", "setting", "target", "spoilt"])
def test_tiles_of_anything_else_are_not_used(interrupted, monkeypatch, change):
    config, run_until = interrupted
    run_until(5)
    more = {"setting": "sources.truncation=2", "target": "target.beta=0.7"}.get(change)
    if change == "source":
        config.with_name("model.xml").write_text(nrml.source_model(POINT.replace("0.01", "0.02")))
    elif change == "code":
        monkeypatch.setattr(plan, "code_checksum", lambda: "other")
    for path in config.parent.rglob("*.npz") if change == "spoilt" else ():
        content = bytearray(path.read_bytes())
        content[300] ^= 1
        path.write_bytes(content)
    assert run_until(None, *(("--set", more) if more else ())) == (3 if change == "target" else 6)


def test_the_bar_tells_the_time_that_is_left(capsys, monkeypatch):
    """Six steps are left of ten, and the one of this run took a minute."""
    clock = [0.0]
    monkeypatch.setattr("tqdm.std.time", lambda: clock[0])
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with stage("Computing hazard", 10, done=3) as advance:
        clock[0] = 60
        advance()
    assert "4/10, 06:00 left" in capsys.readouterr().err
