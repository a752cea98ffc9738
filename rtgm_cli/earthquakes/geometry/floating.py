"""The places that a rupture of one size can take on a fault's mesh. All are equally likely.

A place is a window of cells: its first row, first column, number of rows and number of columns.
The rules are those by which OpenQuake's source models are meant to be read.
"""

import math

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.magnitudes import nearest_whole


def simple_windows(cells: tuple[int, int], spacing: float, area: float, aspect: float) -> Integers:
    """Return (n, 4) windows on a mesh of square cells, for a rupture of `area` km².

    It is √(area·aspect) long. If one side does not fit, the other grows to keep the area.
    """
    fault_width, fault_length = (count * spacing for count in cells)
    length = math.sqrt(area * aspect)
    width = area / length
    if width > fault_width:
        length = area / fault_width
    elif length > fault_length:
        width = area / fault_length
    rows, columns = np.clip(
        [nearest_whole(width / spacing), nearest_whole(length / spacing)], 1, cells
    )
    row, column = np.indices((cells[0] - rows + 1, cells[1] - columns + 1)).reshape(2, -1)
    return np.stack(np.broadcast_arrays(row, column, rows, columns), axis=1)


def complex_windows(lengths: Floats, areas: Floats, area: float, aspect: float) -> Integers:
    """Return (n, 4) windows on a mesh whose cells have these `lengths` and `areas`.

    From each cell, take the columns nearest to the length √(area·aspect), then the rows nearest
    to the area. Starts too near the end for that length are left out, and so are those below the
    first in their column that reaches the bottom short of the area. In the top row such a rupture
    is lengthened instead, until the fault runs out.
    """
    rows, columns = areas.shape
    if area >= areas.sum():
        return np.array([[0, 0, rows, columns]])
    length = math.sqrt(area * aspect)
    before = summed_table(areas)
    windows, open_columns = [], np.ones(columns, bool)
    for row in range(rows):
        along = np.concatenate([[0], np.cumsum(lengths[row])])
        fits = along[-1] - along[:-1] >= length
        fits[0] = True
        start = np.flatnonzero(fits & open_columns)
        end = _nearest_end(along, start, length)
        taken = before[row + 1 :, end] - before[row + 1 :, start]
        taken -= before[row, end] - before[row, start]
        down = np.abs(taken - area).argmin(axis=0) + 1
        short = taken[-1] < area
        found = np.stack(np.broadcast_arrays(row, start, down, end - start), axis=1)
        if row == 0:
            found[short, 3] = _nearest_end(before[-1], start[short], area) - start[short]
            runs_out = short & (before[-1, -1] - before[-1, start] < area)
            if runs_out.any():
                return found[: runs_out.argmax()]
        else:
            open_columns[start[short]] = False
        windows.append(found)
    return np.vstack(windows)


def _nearest_end(totals: Floats, start: Integers, wanted: float) -> Integers:
    """Return the index past each start at which rising `totals` have grown most nearly so much."""
    goal = totals[start] + wanted
    above = np.clip(np.searchsorted(totals, goal), start + 1, len(totals) - 1)
    below = np.maximum(above - 1, start + 1)
    return np.where(goal - totals[below] <= totals[above] - goal, below, above)


def summed_table(cells: Floats) -> Floats:
    """Return, for each node, the sum over the cells that are above it and before it."""
    return np.pad(cells.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))


def window_sums(cells: Floats, windows: Integers) -> Floats:
    table = summed_table(cells)
    top, left = windows[:, :2].T
    bottom, right = (windows[:, :2] + windows[:, 2:]).T
    sums: Floats = table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
    return sums
