"""Distances in km from sites to the nodes, patches and edges of a mesh.

Sites are (n, 3) unit vectors s, at sea level on a sphere of radius R. They are the last axis of
every result. Most results are float32, which is good to about 0.1 m at 1,000 km.
"""

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.earthquakes.geometry.floating import window_minima
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, east_and_north, normalised

_ON_THE_EDGE = 1e-5  # km
_LEFT_BIT = 1  # see `_with_side`


def node_distances(nodes: Floats, sites: Floats) -> Floats:
    """Return the straight distance to each of (..., 3) nodes p, in Earth-centred km.

    |p - R·s| = √(|p|² + R² - 2R·p·s), which takes one matrix product for all pairs.
    """
    flat = nodes.reshape(-1, 3)
    squared = flat @ (-2 * RADIUS_KM * sites.T)
    squared += np.sum(flat**2, axis=1, keepdims=True) + RADIUS_KM**2
    distances: Floats = np.sqrt(np.maximum(squared.astype(np.float32), 0))
    return distances.reshape(*nodes.shape[:-1], len(sites))


def rectangle_distances(corners: Floats, sites: Floats) -> Floats:
    """Return Rrup to a rectangle with (2, 2, 3) corners in Earth-centred km.

    With d from the rectangle's centre to the site, and a and b its two sides, made perpendicular,

        Rrup = |d - clip(d·a / |a|², -½, ½)·a - clip(d·b / |b|², -½, ½)·b|
    """
    along = (corners[:, 1] - corners[:, 0]).mean(axis=0)
    down = (corners[1] - corners[0]).mean(axis=0)
    down -= along * (down @ along) / (along @ along)
    away = RADIUS_KM * sites - corners.mean(axis=(0, 1))
    for side in (along, down):
        away -= np.clip(away @ side / (side @ side), -0.5, 0.5)[:, None] * side
    distances: Floats = np.linalg.norm(away, axis=1)
    return distances


def footprint_distances(positions: Floats, sites: Floats) -> Floats:
    """Return Rjb to each patch of (rows, columns, 3) positions; (rows - 1, columns - 1, sites).

    Each site sees the mesh on its own orthographic map, (x, y) = (p·east, p·north), which holds for
    its hemisphere. With d the distance on that map from the origin to the patch's nearest side,
    Rjb = R·asin d. It is 0 where the origin lies between both pairs of opposite sides.

    A single row of positions gives the distances to its segments.
    """
    x, y = (
        (positions.reshape(-1, 3) @ axis.T).astype(np.float32).reshape(*positions.shape[:2], -1)
        for axis in east_and_north(sites)
    )
    squared, along_side, _ = _to_segments(x[:, :-1], y[:, :-1], x[:, 1:], y[:, 1:])
    if len(positions) > 1:
        to_down, down_side, down_length = _to_segments(x[:-1], y[:-1], x[1:], y[1:])
        squared = np.minimum(squared[:-1], squared[1:])
        np.minimum(squared, np.minimum(to_down[:, :-1], to_down[:, 1:]), out=squared)
        above = (along_side[:-1] != along_side[1:]) & (down_side[:, :-1] != down_side[:, 1:])
        # The sides of a patch with no breadth are decided by rounding, even from far away.
        above &= squared <= np.maximum(down_length[:, :-1], down_length[:, 1:])
        squared[above] = 0
    return _arcs(np.sqrt(squared))


def _to_segments(
    x: Floats, y: Floats, x_end: Floats, y_end: Floats
) -> tuple[Floats, Booleans, Floats]:
    """Return the origin's squared distance from segments, its side, and their squared lengths.

    The nearest point of the segment from a to b is a + clip(-a·(b - a) / |b - a|², 0, 1)·(b - a).
    """
    dx, dy = x_end - x, y_end - y
    length = dx * dx + dy * dy
    share = np.clip(-(x * dx + y * dy) / np.maximum(length, np.float32(1e-30)), 0, 1)
    return (x + share * dx) ** 2 + (y + share * dy) ** 2, x * dy > y * dx, length


def chord_distances(start: Floats, end: Floats, sites: Floats) -> Floats:
    """Return Rx, (n, sites), from the great circles between (n, 3) positions.

    Rx = R·asin(pole·s), where the pole is the unit vector along end × start, on the right.
    """
    return _arcs(normalised(np.cross(end - start, start)) @ sites.T)


def settled_rx(rx: Floats) -> Floats:
    """Put sites on the line of a top edge at 0, which is on the hanging wall.

    Some models jump there, and rounding would choose the wall, differently in each tile of sites.
    """
    return np.where(np.abs(rx) < _ON_THE_EDGE, 0, rx)


def end_distances(start: Floats, end: Floats, strike: Floats, sites: Floats) -> Floats:
    """Return Ry0, (n, sites): how far beyond the lines that cross each strike at its two ends.

    Ry0 = R·asin(max(-f_start·s, f_end·s, 0)), where f is the horizontal unit vector along the
    strike at that end.
    """
    past_start, past_end = (
        normalised(np.cross(np.cross(at, strike), at)) @ sites.T for at in (start, end)
    )
    return _arcs(np.maximum(np.maximum(-past_start, past_end), 0))


def _arcs(sines: Floats) -> Floats:
    """Return R·asin(sine), in km."""
    km: Floats = np.float32(RADIUS_KM) * np.arcsin(np.clip(sines.astype(np.float32), -1, 1))
    return km


def edge_distances(positions: Floats, windows: Integers, sites: Floats) -> Floats:
    """Return Rx, (n, sites), from the top edges of (n, 4) windows of patches, which may bend.

        |Rx| = R·asin √(the least, over the edge's segments, of across² + max(before, beyond, 0)²)

    The three terms are the sines of the angles by which a site lies to the right of a segment,
    before its start and beyond its end. The first and last segments run on without end. Rx has the
    sign of `across` at the nearest segment.
    """
    top, left, _, columns = windows.T
    tops, row = np.unique(top, return_inverse=True)
    start, end = positions[tops, :-1], positions[tops, 1:]
    right = normalised(np.cross(end - start, start))
    across, before, beyond = (
        (axis.reshape(-1, 3) @ sites.T).astype(np.float32).reshape(*right.shape[:2], -1)
        for axis in (right, np.cross(right, start), np.cross(end, right))
    )

    def ranks(outside: Floats) -> Floats:
        return _with_side(across**2 + np.maximum(outside, 0) ** 2, is_left=across < 0)

    edges = np.stack([row, left, np.ones_like(row), columns], axis=1)
    least = window_minima(ranks(np.maximum(before, beyond)), edges)
    np.minimum(least, ranks(beyond)[row, left], out=least)
    np.minimum(least, ranks(before)[row, left + columns - 1], out=least)
    km = _arcs(np.sqrt(least))
    return np.where(least.view(np.int32) & _LEFT_BIT, -km, km)


def _with_side(squared: Floats, *, is_left: Booleans) -> Floats:
    """Return float32 squared sines whose last bit is set on the left, and clear on the right.

    One minimum then finds both the nearest segment and its side, and Rx moves by about 1e-7 of
    itself. With a minimum for each side, `edge_distances` took 14% longer on 3,671 ruptures of a
    bent fault 100 km long and 256 sites.
    """
    return (squared.view(np.int32) & ~_LEFT_BIT | is_left).view(np.float32)
