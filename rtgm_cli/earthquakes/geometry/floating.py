"""The places that a rupture of one size can take on a fault's mesh. All are equally likely.

A place is a window of patches: its first row, first column, number of rows and number of columns.
The rules are those by which OpenQuake's source models are meant to be read. Lengths are in km, and
areas in km². `window_sums` and `window_minima` reduce a mesh's values over many windows at once.
"""

import math

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.magnitudes import nearest_whole


def simple_windows(
    patches: tuple[int, int], spacing: float, area: float, aspect: float
) -> Integers:
    """Return (n, 4) windows on a mesh of square patches, for a rupture of `area` km².

    The rupture has L = √(area·aspect) and W = area / L. If one side does not fit, the other grows
    to keep the area. Both are rounded to whole patches, of which the mesh has (rows, columns).
    """
    fault_width, fault_length = (count * spacing for count in patches)
    length = math.sqrt(area * aspect)
    width = area / length
    if width > fault_width:
        length = area / fault_width
    elif length > fault_length:
        width = area / fault_length
    rows, columns = np.clip(
        [nearest_whole(width / spacing), nearest_whole(length / spacing)], 1, patches
    )
    row, column = np.indices((patches[0] - rows + 1, patches[1] - columns + 1)).reshape(2, -1)
    return np.stack(np.broadcast_arrays(row, column, rows, columns), axis=1)


def complex_windows(lengths: Floats, areas: Floats, area: float, aspect: float) -> Integers:
    """Return (n, 4) windows on a mesh whose patches have these `lengths` and `areas`.

    From each patch, take the columns nearest to the length √(area·aspect), then the rows nearest
    to the area. Starts too near the end for that length are left out, and so are those below the
    first in their column that reaches the bottom short of the area. In the top row such a rupture
    is lengthened instead, until the fault runs out.
    """
    rows, columns = areas.shape
    if area >= areas.sum():
        return np.array([[0, 0, rows, columns]])
    length = math.sqrt(area * aspect)
    before = _summed_table(areas)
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
    """Return for each start the later end whose totals[end] - totals[start] best fits `wanted`."""
    goal = totals[start] + wanted
    above = np.clip(np.searchsorted(totals, goal), start + 1, len(totals) - 1)
    below = np.maximum(above - 1, start + 1)
    return np.where(goal - totals[below] <= totals[above] - goal, below, above)


def _summed_table(patches: Floats) -> Floats:
    """Return, for each node, the sum over the patches that are above it and before it."""
    return np.pad(patches.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))


def window_sums(patches: Floats, windows: Integers) -> Floats:
    """Return the sum of the patches' values in each of (n, 4) windows, from a summed-area table S.

    sum = S[bottom, right] - S[top, right] - S[bottom, left] + S[top, left]
    """
    table = _summed_table(patches)
    top, left = windows[:, :2].T
    bottom, right = (windows[:, :2] + windows[:, 2:]).T
    sums: Floats = table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
    return sums


def window_minima(values: Floats, windows: Integers) -> Floats:
    """Return the least of (rows, columns, sites) values in each of (n, 4) windows; (n, sites).

    This is the sparse table of range-minimum queries. A window is covered by four overlapping ones
    whose sides are powers of two, and the minima of those come from repeated doubling.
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
