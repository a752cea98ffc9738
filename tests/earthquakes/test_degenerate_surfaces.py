"""Ruptures with no breadth, with gaps or with no one strike, and sites on their very edges."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from rtgm_cli.earthquakes.sources import (
    GriddedSurface,
    PlanarSurface,
    PointsAtDepth,
    SimpleSurface,
)
from tests.earthquakes.test_irregular_surfaces import grid, in_km, plane, whole

PLACES = [(0, 0), (121, 14), (179.97, -41), (-70, -33), (10, 89.9)]


def moved(positions, place):
    """Turn the globe, so that what was at 0°, 0° is at a longitude and latitude."""
    return Rotation.from_euler("yz", [-place[1], place[0]], degrees=True).apply(positions)


def planes_at(place, *planes):
    shifted = tuple(PointsAtDepth(moved(x.positions, place), x.depths) for x in planes)
    return whole(PlanarSurface(shifted))


def by_quadrature(edges, site):
    """Return U and T on a flat map, as means over the edges that are weighted by 1/r²."""
    edges, sums = np.array(edges, float) @ [1, 1j], np.zeros(3)
    strike = np.sum(edges[:, 1] - edges[:, 0])
    for start, end in edges:
        seen = (complex(*site) - start) * abs(end - start) / (end - start)
        weight, _ = quad(lambda s, at: abs(at - s) ** -2, 0, abs(end - start), (seen,))
        offset = ((start - edges[0, 0]) * abs(strike) / strike).real
        sums += weight * np.array([1, seen.real + offset, -seen.imag])
    return sums[1:] / sums[0]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    "edges",
    [
        [((0, -20), (0, 20))],
        [((0, -30), (0, 0)), ((0, 0), (15, 20))],
        [((0, -40), (0, -15)), ((9, -5), (4, 12)), ((-6, 20), (0, 45))],
    ],
    ids=["one", "bent", "apart"],
)
def test_rx_and_ry0_on_planes_are_the_integrals_that_define_them(edges, place):
    sites = [(0, -55), (0, 60), *np.random.default_rng(0).uniform(-60, 60, (30, 2))]
    along, across = np.transpose([by_quadrature(edges, site) for site in sites])
    strike = np.sum(np.diff(edges, axis=1), axis=(0, 1))
    last = np.subtract(edges[-1][0], edges[0][0]) @ strike / np.hypot(*strike)
    beyond = along - np.clip(along, 0, last + math.dist(*edges[-1]))
    ruptures = planes_at(place, *(plane(*edge) for edge in edges))
    found = ruptures.distances(moved(in_km(*sites), place), ["rx"])
    np.testing.assert_allclose([found["rx"][0], found["ry0"][0]], [across, abs(beyond)], atol=0.01)


@pytest.mark.parametrize("place", PLACES)
def test_the_trace_and_its_extension_are_on_the_hanging_wall(place):
    def on_trace(*points):
        return whole(SimpleSurface(moved(in_km(*points), place), 45, 0, 10))

    straight, bent = on_trace((0, -20), (0, 20)), on_trace((0, -20), (0, 20), (9, 30))
    stepped = planes_at(place, plane((0, -40), (0, 20)), plane((5, 22), (5, 40)))
    sites = moved(in_km(*((0, y) for y in range(-39, 15, 3))), place)
    for ruptures in (straight, bent, stepped, planes_at(place, plane((0, -20), (0, 20)))):
        assert (ruptures.distances(sites, ["rx"])["rx"] == 0).all()


@pytest.mark.parametrize("dip", [90, 89.9])
@pytest.mark.parametrize("order", [1, -1])
def test_a_vertical_plane_does_not_choose_the_hanging_wall(order, dip):
    vertical, thrust = plane(*[(0, -30), (0, 0)][::order], dip=dip), plane((0, 0), (0, 20), dip=30)
    found = planes_at((0, 0), vertical, thrust).distances(in_km((8, 10)), ["rx"])
    assert found["rx"] == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("order", [1, -1])
def test_the_first_of_two_equal_and_opposed_planes_has_the_hanging_wall(order, place):
    ruptures = planes_at(place, *[plane((0, -20), (0, 0)), plane((0, 20), (0, 0))][::order])
    found = ruptures.distances(moved(in_km((8, 10)), place), ["rx"])
    assert found["rx"] == pytest.approx(8 * order, abs=0.01)


ARC = [(50 * np.cos(x), 50 * np.sin(x), z) for x in np.linspace(-1, 1, 51) for z in range(0, 21, 2)]
CORNER = [(x, y, z) for at in range(0, 31, 2) for x, y in {(0, at), (at, 0)} for z in (0, 5, 10)]
CONTOURS = [
    (x, y, 5 * row)
    for row, x in enumerate([0, 28, 46, 56, 62, 66, 69, 72, 75])
    for y in range(0, 51, 5)
]
BLOCK = [(x, y, z) for x in range(0, 21, 5) for y in range(0, 21, 5) for z in (50, 55, 60)]
GRIDS = {  # nodes, and the Rjb of some sites. The inside of a corner is cut by a patch or two
    "vertical and curved": (ARC, {(30, 0): 20, (45, 0): 5, (53, 0): 3}),
    "vertical with a corner": (CORNER, {(7, 7): 7, (10, 11): 10, (0, 7): 0}),
    "vertical and coarse": ([(0, y, z) for y in (0, 10, 20) for z in (0, 10)], {(1, 5): 1}),
    "one row": ([(x, x, 9) for x in range(0, 21, 4)], {(2, 2): 0, (3, 1): math.sqrt(2)}),
    "rows at even depths": (CONTOURS, {(14, 22): 0, (37, 22): 0, (14, 53): 3}),
    "several layers": (BLOCK, {(2, 3): 0, (12.5, 17.5): 0, (22, 7): 2}),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("name", GRIDS)
def test_a_grids_footprint_joins_its_neighbours_and_nothing_else(name, place):
    nodes, expected = grid(GRIDS[name][0]).nodes, GRIDS[name][1]
    ruptures = whole(GriddedSurface(PointsAtDepth(moved(nodes.positions, place), nodes.depths)))
    found = ruptures.rjb(moved(in_km(*expected), place))
    np.testing.assert_allclose(found, list(expected.values()), atol=0.02)
