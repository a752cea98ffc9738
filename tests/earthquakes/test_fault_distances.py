"""Distances from sites to a fault's planes and to its hypocentre."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtgm_cli.earthquakes.fault_distances import fault_distances
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.shaking import DISTANCES
from tests.earthquakes.fault_files import KM, fault, read_faults, write_faults

HALF = 0.5 / KM  # of the northward trace's length


def measure(folder, east, north, *trace, **properties):
    (loaded,) = read_faults(write_faults(folder, fault(*trace, magnitude=7, **properties)))
    points = unit_vectors(np.multiply(east, KM), np.multiply(north, KM))
    return fault_distances(loaded, points, DISTANCES)


def test_a_plane_that_dips_at_45_degrees(tmp_path):
    """Its top edge is 2 km east of the trace, its bottom edge 12, and its middle 7."""
    east, north = [-3, 2, 10, 40, 10], [0, 0, 0, 0, HALF + 5]
    found = measure(tmp_path, east, north, dip=45, top=2, bottom=12)
    expected = {
        "rx": [-5, 0, 8, 38, 8],
        "ry0": [0, 0, 0, 0, 5],
        "rjb": [5, 0, 0, 28, 5],
        "rrup": np.sqrt([29, 4, 50, 28**2 + 144, 75]),
        "repi": np.hypot(np.subtract(east, 7), north),
        "rhypo": np.sqrt(np.subtract(east, 7) ** 2 + np.square(north) + 49),
    }
    for name, values in expected.items():  # the Earth's curve shortens lines to depth a little
        assert_allclose(found[name], values, rtol=1e-3, atol=1e-3, err_msg=name)


@pytest.mark.parametrize("lon", [10, 33, 121, -70])
def test_a_site_on_the_trace_or_its_extension_is_on_the_hanging_wall(tmp_path, lon):
    feature = fault([[lon, -41], [lon, -40]], magnitude=7, dip=45, top=0, bottom=12)
    (loaded,) = read_faults(write_faults(tmp_path, feature))
    points = unit_vectors(np.full(20, lon), np.linspace(-42, -39, 20))
    assert (fault_distances(loaded, points, ["rx"])["rx"] == 0).all()


def test_a_stated_hypocentre_lies_on_the_plane(tmp_path):
    found = measure(tmp_path, [100.0], [0.0], dip=45, top=60, bottom=120, hypo_depth=100)
    assert_allclose([found["repi"], found["rhypo"]], [[0], [100]], atol=0.005)  # its line bows


def test_the_side_of_a_bent_fault_is_that_of_its_nearest_piece(tmp_path):
    """The trace runs north and then sharply south-east, so the inside of the hook is its right."""
    hook = [[0, -1], [0, 0], [0.3, -0.4]]
    found = measure(tmp_path, [3, -3, 0, -4, 5], [-30, -30, 5, 3, 5], hook, bottom=15)
    assert_allclose(found["rx"], [3, -3, -5, -5, -np.sqrt(50)], rtol=1e-3)


def test_the_nearer_of_two_planes_counts(tmp_path):
    lines = [[[0, -0.5], [0, 0.5]], [[1, -0.5], [1, 0.5]]]
    found = measure(tmp_path, [4, 1 / KM - 6], [0, 0], lines, top=3, bottom=10)
    assert_allclose(found["rx"], [4, -6], rtol=1e-6)
    assert_allclose(found["rrup"], np.hypot([4, 6], 3), rtol=1e-3)


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([90, 60, 15]), st.sampled_from([0, 5, 70]))
def test_rrup_is_the_distance_to_the_nearest_of_many_points(tmp_path_factory, seed, dip, top):
    random = np.random.default_rng(seed)
    trace = np.cumsum(random.normal((0.3, 0.3), 0.25, (3, 2)), axis=0) + np.array([179.5, 50])
    stated = fault(trace.tolist(), magnitude=8, dip=dip, top=top, bottom=top + 25)
    (loaded,) = read_faults(write_faults(tmp_path_factory.mktemp("fault"), stated))
    upper, lower = loaded.footprints[0].edges_below()
    along, down = np.linspace(0, 1, 201)[:, None, None, None], np.linspace(0, 1, 201)[:, None, None]
    level = upper + down * (lower - upper)
    ground = level[:, :-1] + along * np.diff(level, axis=1)
    nodes = ground / np.linalg.norm(ground, axis=-1, keepdims=True) * (6371 - top - 25 * down)
    sites = lower[1] + random.uniform(-1, 1, (6, 3)) * np.geomspace(0.003, 0.04, 6)[:, None]
    sites /= np.linalg.norm(sites, axis=1, keepdims=True)
    nearest = np.sqrt(
        (np.sum(nodes**2, axis=-1, keepdims=True) + 6371**2 - 2 * 6371 * nodes @ sites.T).min(
            axis=(0, 1, 2)
        )
    )
    found = fault_distances(loaded, sites, ["rrup"])["rrup"]
    assert found == pytest.approx(nearest, rel=1e-3, abs=0.02)


def test_the_hypocentre_is_halfway_along_a_trace_of_unequal_pieces(tmp_path):
    """It runs 10 km north and then 50 km east, so its middle is 20 km past the corner."""
    trace = (KM * np.array([(0, -10), (0, 0), (50, 0)])).tolist()
    found = measure(tmp_path, [20, 0, 20], [0, 0, 15], trace, bottom=15)
    assert_allclose(found["repi"], [0, 20, 15], atol=0.005)
