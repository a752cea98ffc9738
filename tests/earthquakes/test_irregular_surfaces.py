"""Distances to ruptures that are not one rectangle, beside closed forms and OpenQuake 3.25.1."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.earthquakes.geometry.sphere import km_between, lon_and_lat
from rtgm_cli.earthquakes.ruptures import floating_ruptures, whole_ruptures
from rtgm_cli.earthquakes.sources import (
    ComplexSurface,
    FaultSource,
    GriddedSurface,
    PlanarSurface,
    PointsAtDepth,
    SimpleSurface,
    WholeRupture,
)
from tests.earthquakes.test_ruptures import KM, ONE, vectors

SITES = vectors((-0.1, 0.02), (0.07, -0.1), (0.3, 0.1), (0.1, 0.45))


def in_km(*points, lon=0):
    return vectors(*(KM * np.array(points, float) + (lon, 0)))


def plane(start, end, top=2, bottom=14, dip=45, lon=0):
    """Its top edge runs between two points in km, and it dips to the right."""
    edge = np.array([start, end], float)
    east, north = (edge[1] - edge[0]) / math.dist(start, end)
    run = np.array([north, -east]) * (bottom - top) / math.tan(math.radians(dip))
    return PointsAtDepth(in_km(*edge, *(edge + run), lon=lon), np.repeat([top, bottom], 2) * 1.0)


def between(*edges):
    """Each edge is a list of longitudes, latitudes and depths."""
    lines = (np.array(edge, float) for edge in edges)
    return ComplexSurface(tuple(PointsAtDepth(vectors(*x[:, :2]), x[:, 2]) for x in lines))


def whole(surface):
    return whole_ruptures(WholeRupture(surface=surface, distribution=ONE, rake=90), 2, ONE)


def grid(nodes):
    """Each node is km east, north and down."""
    nodes = np.array(nodes, float)
    return whole(GriddedSurface(PointsAtDepth(in_km(*nodes[:, :2]), nodes[:, 2])))


BENT = SimpleSurface(vectors((0, -0.25), (0.1, 0), (0, 0.25)), 40, 2, 18)
SHAPES = {
    "bent": BENT,
    "warped": between(
        [(0, -0.3, 2), (0.08, 0, 6), (0, 0.3, 4)], [(0.2, -0.3, 20), (0.35, 0, 30), (0.3, 0.3, 25)]
    ),
    "stepped": PlanarSurface((plane((0, -30), (0, 0)), plane((6, -3), (6, 22)))),
    "opposed": PlanarSurface((plane((0, -30), (0, 0), dip=60), plane((3, 22), (0, 0), dip=60))),
    "stacked": PlanarSurface(
        (plane((0, -20), (0, 20), 0, 10, 60), plane((5.77, -20), (5.77, 20), 10, 18, 25))
    ),
    "unequal": PlanarSurface(
        (plane((0, -30), (0, 0), 4, 8, 70), plane((0, 0), (0, 12), 1, 20, 30))
    ),
}


@pytest.mark.parametrize(
    ("shape", "rx", "rhypo"),
    [
        ("bent", [-22.035, -1.181, 22.565, 16.37], [35.219, 21.004, 18.184, 52.19]),
        ("warped", [-18.766, 1.791, 26.502, 15.041], [38.946, 25.699, 23.648, 55.403]),
        ("stepped", [-13.63, 6.291, 29.473, 6.952], [25.524, 22.515, 22.865, 41.329]),
        ("opposed", [-11.223, 8.006, 32.357, 6.508], [23.945, 9.885, 40.496, 65.974]),
    ],
)
def test_rx_and_rhypo_are_openquakes(shape, rx, rhypo):
    found = whole(SHAPES[shape]).distances(SITES, ["rx", "rhypo"])
    np.testing.assert_allclose([found["rx"][0], found["rhypo"][0]], [rx, rhypo], atol=0.01)


def test_ry0_is_along_the_mean_strike_as_in_openquake():
    """Along the chord of the top edge it would be 16.7 km."""
    found = whole(SHAPES["warped"]).distances(SITES, ["ry0"])["ry0"][0]
    np.testing.assert_allclose(found, [0, 0, 0, 17.329], atol=0.1)


def test_the_mean_dip_is_openquakes():
    listric = between(*([(x, -0.3, z), (x, 0.3, z)] for x, z in ((0, 3), (0.03, 13), (0.2, 20))))
    assert [*whole(BENT).dip, *whole(listric).dip] == pytest.approx([42.11, 37.48], abs=0.04)


def test_each_floating_rupture_has_the_rx_of_its_own_top_edge():
    """The trace runs 40 km north, then north-east. The site is 5 km east of its first leg."""
    surface = SimpleSurface(in_km((0, -40), (0, 0), (30, 30)), 90, 0, 10)
    named = dict.fromkeys(["id", "name", "region", "place"], "")
    source = FaultSource(
        **named, surface=surface, distribution=ONE, rake=0, scaling="PeerMSR", aspect=1
    )
    ruptures = floating_ruptures(source, 1, type(ONE)((6.0,), (1.0,)))
    rx = ruptures.distances(in_km((5, -20)), ["rx"])["rx"][:, 0]
    start, end = (lon_and_lat(x)[1] / KM for x in ruptures.ends)
    assert rx[end < 0.1] == pytest.approx([5] * 31, abs=0.01)
    assert rx[start > 0.1] == pytest.approx([25 / math.sqrt(2)] * 32, abs=0.01)


@given(st.permutations(range(3)), st.sampled_from([0, 179.97, -70]))
def test_planes_in_line_act_as_one_in_any_order_and_at_any_longitude(order, lon):
    cuts = [(-30, -20), (-20, 5), (5, 22)]
    planes = tuple(plane((0, cuts[i][0]), (0, cuts[i][1]), lon=lon) for i in order)
    sites = in_km((-9, 0), (0, -25), (0, 40), (14, -50), lon=lon)
    found = whole(PlanarSurface(planes)).distances(sites, ["rx", "repi"])
    repi = np.hypot([15, 6, 6, 8], [7.5, 17.5, 47.5, 42.5])
    expected = {"rx": [-9, 0, 0, 14], "ry0": [0, 0, 18, 20], "repi": repi}
    for name, values in expected.items():
        np.testing.assert_allclose(found[name][0], values, atol=0.01)


@pytest.mark.parametrize("order", [1, -1])
def test_the_first_of_two_equal_planes_holds_the_hypocentre(order):
    planes = (plane((0, -20), (0, 0)), plane((0, 0), (0, 20)))[::order]
    assert km_between(whole(PlanarSurface(planes)).epicentre, in_km((6, -10 * order))) < 0.01


@pytest.mark.parametrize("order", [1, -1])
def test_a_grids_footprint_is_the_ground_above_it_and_not_its_bay(order):
    """An L whose arms are 30 km long and 6 km wide."""
    nodes = [(x, y) for x in range(0, 31, 2) for y in range(0, 31, 2) if min(x, y) <= 6]
    sites = in_km((3, 3), (21, 5), (-1, 3), (-3, 34), (15, 13), (33, 1), (-200, 15))
    found = grid([(x, y, 5 + x) for x, y in nodes[::order]]).rjb(sites)
    np.testing.assert_allclose(found, [0, 0, 1, 5, 7, 3, 200], atol=0.01)


@pytest.mark.parametrize("nodes", [[(0, 0)], [(0, 0), (0, 0)], [(0, y) for y in range(-9, 1)] * 3])
def test_a_grid_with_no_breadth_has_a_footprint(nodes):
    found = grid([(x, y, i) for i, (x, y) in enumerate(nodes)]).rjb(in_km((0, 0), (3, 4), (-2, 0)))
    np.testing.assert_allclose(found, [0, 5, 2], atol=0.01)
