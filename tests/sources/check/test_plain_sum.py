"""The plain sum beside closed forms, its sample of ruptures, and the measure of a difference."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.config.loader import load_config
from rtgm_cli.core.imt import PGA
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.shaking import DISTANCES, RUPTURE_INPUTS
from rtgm_cli.sources.check.comparison import motion_difference
from rtgm_cli.sources.check.seen_ruptures import cut_sources, seen_from
from rtgm_cli.sources.check.weak_sites import weak_sites
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.psha.plain_sum import PlainSum
from tests.sources.psha import projects as nrml
from tests.sources.psha.test_kernel import KM, LEVELS, MIXED, ROCK, by_hand, every_kind


def cut(folder, sources, sites, **keys):
    plan = plan_hazard(load_config(nrml.write_sources(folder, sources, sites, **keys)))
    positions = unit_vectors(plan.sites.lon, plan.sites.lat)
    return plan, positions, cut_sources(plan.model.sources, plan.integration, positions)


def plain_sum(plan, sites, cuts, most=10**7):
    seen = seen_from(sites[0], cuts, plan.integration, {*DISTANCES, *RUPTURE_INPUTS}, most)
    assert len(seen[nrml.CRUST].rate) <= most
    return PlainSum.of(seen, plan.model.models, PGA, ROCK, (3, 3))


def test_it_is_the_sum_over_ruptures_and_models(tmp_path):
    magnitudes, rates, weights = [5.5, 7], np.array([0.1, 0.02]), {"BSSA14": 0.7, "BA08": 0.3}
    points = [
        nrml.point((0, km * KM), nrml.listed(magnitudes, rates), str(km), scaling="PointMSR")
        for km in (25, 301)
    ]
    plain = plain_sum(*cut(tmp_path, points, [(0, 0)], gmm={"*": weights}))
    expected = sum(
        weight * rates @ by_hand(model, magnitude=magnitudes, rake=90, rjb=25)[0]
        for model, weight in weights.items()
    )
    assert list(map(plain.rate_above, LEVELS)) == pytest.approx(expected, rel=1e-3)
    assert plain.rate_above(1e-6) == pytest.approx(0.12)


def test_one_earthquakes_scenario_is_its_84th_percentile():
    plain = PlainSum(np.array([0.01, 1]), np.array([-1, -np.inf]), np.array([0.6, 0.6]), (3, 3))
    assert plain.rate_above(math.exp(-1)) == pytest.approx(0.005)
    assert plain.scenario(0.8) == pytest.approx(math.exp(-0.4))


def test_a_sample_of_the_ruptures_stands_for_them_all(tmp_path):
    zone = nrml.area([(120, 13), (122, 13), (122, 15), (120, 15)], name="zone")
    model = cut(tmp_path, [*every_kind()[0], zone], [(121.1, 14.05)], gmm=MIXED)
    whole, sampled = plain_sum(*model), plain_sum(*model, most=10_000)
    assert len(whole.rate) > 3 * len(sampled.rate)
    for level in (0.01, 0.1, 0.5, 1):
        assert motion_difference(whole.rate_above, level, sampled.rate_above(level)) < 0.002


@given(slope=st.floats(1.1, 8), shift=st.floats(-0.5, 0.5))
def test_the_difference_is_in_ground_motion(slope, shift):
    found = motion_difference(lambda x: 1e-3 * x**-slope, 1, 1e-3 * math.exp(shift * slope))
    assert found == pytest.approx(math.expm1(abs(shift)), rel=0.15, abs=1e-4)


@pytest.mark.parametrize(
    ("rate", "expected"), [(1.0001e-3, 1e-4), (1e-3 / 1.0001, 1e-4), (5e-4, 1), (0, math.e - 1)]
)
def test_on_a_plateau_it_is_in_rate(rate, expected):
    assert motion_difference(lambda _: 1e-3, 0.01, rate) == pytest.approx(expected)


def test_the_sites_are_at_the_trace_the_wall_and_the_bend_and_far_away(tmp_path):
    fault = nrml.fault(nrml.simple_geometry([(0, -0.4), (0, 0), (0.4, 0.1)]))
    weak = [(0.001, -0.2), (0.08, -0.25), (0.05, -0.04)]
    far = [(x, y) for x in np.linspace(-2, -1, 20) for y in np.linspace(-1, 1, 20)]
    _, sites, cuts = cut(tmp_path, [fault], [*far[:99], *weak, *far[99:]])
    chosen = weak_sites(cuts, sites, 8)
    assert len(chosen) == 8
    assert {99, 100, 101} <= set(chosen)
    assert min(chosen) < 20  # in the farthest column
