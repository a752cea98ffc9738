"""The maximum distance is to the rupture, for points and areas as for faults."""

import numpy as np
import pytest

from tests.ground_motion.scenarios import table_median, write_table
from tests.risk.regional import projects as loss
from tests.sources.psha import projects as nrml

KM = 180 / np.pi / 6371  # degrees
# Its 1000 km² fill the layer's 20 km, so it reaches 25 km north and south of its epicentre.
LONG = nrml.point((0, 0), nrml.listed(7, 1), scaling="PeerMSR", strike=0, dip=90)
ALWAYS_EXCEEDED = [1e-4, 2e-4, 4e-4]


def test_a_point_s_rupture_reaches_sites_that_its_epicentre_does_not(tmp_path):
    sites = KM * np.array([(0, 74.9), (0, 75.1), (49.9, 0), (50.1, 0)])
    rates = nrml.rates_of(tmp_path, [LONG], sites, maximum_distance=50, levels=ALWAYS_EXCEEDED)
    assert rates[:, 0].tolist() == pytest.approx([1, 0, 1, 0])


def test_a_point_s_rupture_reaches_assets_that_its_epicentre_does_not(tmp_path):
    config = loss.write_project(tmp_path, f"{loss.HEADER}\nhall,0,{74.9 * KM},house,1\n", [LONG])
    found = loss.simulate(config, "sources.maximum_distance=50", events=320)
    assert found.distance == pytest.approx(49.9, abs=0.01)


def test_an_area_counts_within_a_disc_around_the_site(tmp_path):
    """The ruptures are 10 km down, so the disc has the radius √(50² - 10²)."""
    square = 80 * KM * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    area = nrml.area(square, nrml.listed(7, 1), scaling="PointMSR")
    rates = nrml.rates_of(tmp_path, [area], [(0, 0)], maximum_distance=50, levels=ALWAYS_EXCEEDED)
    assert rates[0, 0] == pytest.approx(np.pi * 2400 / 160**2, rel=0.01)


def test_a_table_that_ends_at_the_limit_serves_the_ruptures_just_within(tmp_path):
    """The table ends at 100 km, and its σ is 0.5."""
    table = write_table(tmp_path / "crust.hdf5", metric=np.bytes_(b"rjb"))
    point = nrml.point((0, 0), nrml.listed(7, 0.01), scaling="PointMSR", depth=1)
    keys = {"gmm": table.name, "maximum_distance": 100, "levels": [table_median(0, 7, 99.5), 9]}
    rates = nrml.rates_of(tmp_path, [point], [(0, 99.5 / 111.195)], **keys)
    assert rates[0, 0] == pytest.approx(0.005, rel=0.02)
