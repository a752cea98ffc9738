"""Every use of a rupture sees one geometry. These lie across 180°, south of the equator."""

import numpy as np
import pytest

from rtgm_cli.config.loader import load_config
from rtgm_cli.earthquakes.cutting import fault_ruptures
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.shaking import DISTANCES, RUPTURE_INPUTS
from rtgm_cli.parallel import RunOptions
from rtgm_cli.sources import tiles
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.run import run_hazard
from tests.risk.regional import projects as loss
from tests.sources.psha import projects as nrml
from tests.sources.psha.test_kernel import LEVELS, _shares, by_hand
from tests.support import rtgm


def at(*points):
    return [((179.97 + x + 180) % 360 - 180, y - 41, *depth) for x, y, *depth in points]


def planes(second_top):
    first = at((0, -0.2, 0), (0, 0, 0), (0.15, -0.2, 12), (0.15, 0, 12))
    second = at((0.1, 0.1, second_top), (0.1, 0.3, second_top), (0.25, 0.1, 14), (0.25, 0.3, 14))
    return nrml.characteristic(nrml.planar_geometry(*first) + nrml.planar_geometry(*second), ONE)


ONE = nrml.listed([7], [0.002])
ARC = [(0.4 * np.cos(x), 0.3 * np.sin(x), z) for x in np.linspace(-1, 1, 21) for z in (2, 6, 10)]
SOURCES = {
    "planes": (planes(0), "CY08"),
    "bent": (nrml.fault(nrml.simple_geometry(at((0, -0.2), (0, 0), (0.15, 0.15))), ONE), "CY08"),
    "grid": (nrml.gridded(at(*ARC), 7, 0.1), "BSSA14"),
}
SITES = at(*((x, y) for x in (-0.2, 0, 0.02, 0.1, 0.3) for y in (-0.4, -0.1, 0.05, 0.2)))


@pytest.fixture(scope="module", params=SOURCES)
def computed(request, tmp_path_factory):
    source, gmm = SOURCES[request.param]
    folder = tmp_path_factory.mktemp(request.param)
    config = nrml.write_sources(folder, [source], SITES, gmm=gmm, levels=LEVELS)
    return config, gmm, nrml.compute(config)["PGA"][1][0]


def at_own_distances(config, gmm):
    """Losses take those distances, with no table."""
    plan = plan_hazard(load_config(config))
    (ruptures,) = fault_ruptures(plan.model.sources[0], plan.integration)
    inputs = ruptures.distances(unit_vectors(plan.sites.lon, plan.sites.lat), DISTANCES)
    inputs |= {name: getattr(ruptures, name)[:, None] for name in RUPTURE_INPUTS}
    return np.tensordot(ruptures.rate, by_hand(gmm, **inputs)[0], 1)


def test_the_tables_give_the_sum_over_ruptures_at_their_own_distances(computed):
    config, gmm, rates = computed
    np.testing.assert_allclose(rates, at_own_distances(config, gmm), rtol=0.02, atol=2e-6)


def test_disaggregation_has_the_same_rates(computed):
    config, _, rates = computed
    (share,) = _shares(config)
    np.testing.assert_allclose(share.rate, rates, rtol=1e-5)


@pytest.mark.parametrize("size", [1, 7])
def test_tiles_and_workers_change_nothing(computed, monkeypatch, size):
    config, _, rates = computed
    monkeypatch.setattr(tiles, "TILE_SITES", size)
    run_hazard(plan_hazard(load_config(config)), RunOptions(workers=4))
    tiled = nrml.stored_curves(config.parent / "out")["PGA"][1][0]
    np.testing.assert_allclose(tiled, rates, rtol=3e-7)  # the last bit, under some BLAS


@pytest.mark.parametrize("east", [0.002, 0.01])
def test_a_site_nearer_than_uneven_tops_allow_is_refused(tmp_path, east):
    config = nrml.write_sources(tmp_path, [planes(6)], at((-0.3, 0), (east, -0.1)), gmm="CY08")
    assert "tops from 0 to 6 km" in rtgm("hazard", "--config", config, exit_code=1).stderr


def test_an_asset_nearer_than_uneven_tops_allow_is_refused(tmp_path):
    ((lon, lat),) = at((0.002, -0.1))
    config = loss.write_project(tmp_path, f"{loss.HEADER}\nhall,{lon},{lat},house,1\n", [planes(6)])
    refusal = rtgm("loss", "--config", config, "--set", "sources.gmm=CY08", exit_code=1)
    assert "tops from 0 to 6 km" in refusal.stderr


@pytest.mark.parametrize(("gmm", "east"), [("BSSA14", 0.002), ("CY08", -0.01), ("CY08", 0.1)])
def test_uneven_tops_give_the_sum_wherever_the_model_holds(tmp_path, caplog, gmm, east):
    config = nrml.write_sources(tmp_path, [planes(6)], at((east, -0.1)), gmm=gmm, levels=LEVELS)
    rates = nrml.compute(config)["PGA"][1][0]
    np.testing.assert_allclose(rates, at_own_distances(config, gmm), rtol=0.02, atol=2e-6)
    assert not caplog.text
