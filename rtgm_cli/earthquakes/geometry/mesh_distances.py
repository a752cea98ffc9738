"""Distances in km from sites to the parts of a mesh, and the least of them over windows.

Sites are (n, 3) unit vectors. They are the last axis of every result.
"""

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, east_and_north, normalised

_ON_THE_EDGE = 1e-5  # km


def node_distances(nodes: Floats, sites: Floats) -> Floats:
    """Return the straight distance to each of (..., 3) nodes in Earth-centred km."""
    flat = nodes.reshape(-1, 3)
    squared = flat @ (-2 * RADIUS_KM * sites.T)
    squared += np.sum(flat**2, axis=1, keepdims=True) + RADIUS_KM**2
    distances: Floats = np.sqrt(np.maximum(squared.astype(np.float32), 0))
    return distances.reshape(*nodes.shape[:-1], len(sites))


def rectangle_distances(corners: Floats, sites: Floats) -> Floats:
    """Return the straight distance to a rectangle with (2, 2, 3) corners in Earth-centred km."""
    along = (corners[:, 1] - corners[:, 0]).mean(axis=0)
    down = (corners[1] - corners[0]).mean(axis=0)
    down -= along * (down @ along) / (along @ along)
    away = RADIUS_KM * sites - corners.mean(axis=(0, 1))
    for side in (along, down):
        away -= np.clip(away @ side / (side @ side), -0.5, 0.5)[:, None] * side
    distances: Floats = np.linalg.norm(away, axis=1)
    return distances


def footprint_distances(positions: Floats, sites: Floats) -> Floats:
    """Return the distance along the ground to each cell of (rows, columns, 3) positions.

    It is 0 above the cell. A single row of positions gives the distances to its segments.
    Each site sees the mesh on its own orthographic map, which holds for its hemisphere.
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
        # The sides of a cell with no breadth are decided by rounding, even from far away.
        above &= squared <= np.maximum(down_length[:, :-1], down_length[:, 1:])
        squared[above] = 0
    distances: Floats = np.float32(RADIUS_KM) * np.arcsin(np.minimum(np.sqrt(squared), 1))
    return distances


def _to_segments(
    x: Floats, y: Floats, x_end: Floats, y_end: Floats
) -> tuple[Floats, Booleans, Floats]:
    """Return the origin's squared distance from segments, its side, and their squared lengths."""
    dx, dy = x_end - x, y_end - y
    length = dx * dx + dy * dy
    share = np.clip(-(x * dx + y * dy) / np.maximum(length, np.float32(1e-30)), 0, 1)
    return (x + share * dx) ** 2 + (y + share * dy) ** 2, x * dy > y * dx, length


def chord_distances(start: Floats, end: Floats, sites: Floats) -> Floats:
    """Return Rx, (n, sites), from the great circles between (n, 3) positions."""
    return _arcs(normalised(np.cross(end - start, start)) @ sites.T)


def settled_rx(rx: Floats) -> Floats:
    """Put sites on the line of a top edge at 0, which is on the hanging wall.

    Some models jump there, and rounding would choose the wall, differently in each tile of sites.
    """
    return np.where(np.abs(rx) < _ON_THE_EDGE, 0, rx)


def end_distances(start: Floats, end: Floats, strike: Floats, sites: Floats) -> Floats:
    """Return Ry0, (n, sites): how far beyond the lines that cross each strike at its two ends."""
    past_start, past_end = (
        normalised(np.cross(np.cross(at, strike), at)) @ sites.T for at in (start, end)
    )
    return _arcs(np.maximum(np.maximum(-past_start, past_end), 0))


def _arcs(sines: Floats) -> Floats:
    km: Floats = np.float32(RADIUS_KM) * np.arcsin(np.clip(sines.astype(np.float32), -1, 1))
    return km


def edge_distances(positions: Floats, windows: Integers, sites: Floats) -> Floats:
    """Return Rx, (n, sites), from the top edges of (n, 4) windows of cells, which may bend.

    It is the distance to the nearest segment, and is positive to the right of that. The first and
    last segments run on without end.
    """
    top, left, _, columns = windows.T
    tops, row = np.unique(top, return_inverse=True)
    start, end = positions[tops, :-1], positions[tops, 1:]
    right = normalised(np.cross(end - start, start))
    across, before, beyond = (
        (axis.reshape(-1, 3) @ sites.T).astype(np.float32).reshape(*right.shape[:2], -1)
        for axis in (right, np.cross(right, start), np.cross(end, right))
    )

    def ranked(outside: Floats) -> Floats:
        """Return squared sines whose last bit holds the side, so that a minimum keeps it."""
        squared = across**2 + np.maximum(outside, 0) ** 2
        marked: Floats = (squared.view(np.int32) & ~1 | (across < 0)).view(np.float32)
        return marked

    edges = np.stack([row, left, np.ones_like(row), columns], axis=1)
    least = window_minima(ranked(np.maximum(before, beyond)), edges)
    np.minimum(least, ranked(beyond)[row, left], out=least)
    np.minimum(least, ranked(before)[row, left + columns - 1], out=least)
    km = _arcs(np.sqrt(least))
    return np.where(least.view(np.int32) & 1, -km, km)


def window_minima(values: Floats, windows: Integers) -> Floats:
    """Return the least of (rows, columns, sites) values in each of (n, 4) windows; (n, sites).

    A window is its first row and column, and how many of each it has. It is covered by four
    smaller ones whose sides are powers of two, and whose minima come from doubling.
    """
    least = np.empty((len(windows), values.shape[-1]), values.dtype)
    powers = np.frexp(windows[:, 2:])[1] - 1
    for row_power in range(powers[:, 0].max() + 1):
        if row_power:
            half = 1 << (row_power - 1)
            values = np.minimum(values[:-half], values[half:])
        table, of_height = values, np.flatnonzero(powers[:, 0] == row_power)
        for column_power in range(powers[of_height, 1].max(initial=-1) + 1):
            if column_power:
                half = 1 << (column_power - 1)
                table = np.minimum(table[:, :-half], table[:, half:])
            chosen = of_height[powers[of_height, 1] == column_power]
            top, left, rows, columns = windows[chosen].T
            bottom, right = top + rows - (1 << row_power), left + columns - (1 << column_power)
            least[chosen] = np.minimum(
                np.minimum(table[top, left], table[top, right]),
                np.minimum(table[bottom, left], table[bottom, right]),
            )
    return least
