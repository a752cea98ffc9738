"""Contours of a raster: in full for the sheets, and thinned for GIS files."""

from collections.abc import Sequence
from typing import Any

import contourpy
import numpy as np
import shapely

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.publish.drawing.scales import thresholds

_STRAY = 0.02  # of a cell: how far thinning may move a line
_LONGEST_RUN = 32  # points: a longer segment would bow in another projection
_RING_POINTS = 4


class Contours:
    """Contours in a raster's own CRS, linear between neighbouring nodes and never across no-data.

    A contour bounds the values at or above its level. A single row or column has none.
    """

    def __init__(self, raster: Raster, values: Array) -> None:
        self.raster, self.values, self._generator = raster, values, None
        if min(raster.shape) > 1:
            self._generator = contourpy.contour_generator(
                raster.x,
                raster.y,
                np.ma.masked_invalid(values),
                line_type="Separate",
                fill_type="ChunkCombinedOffsetOffset",
            )

    def lines(self, level: float) -> list[Floats]:
        """Return the lines at one level, each of shape (points, 2)."""
        if self._generator is None:
            return []
        lines: Any = self._generator.lines(thresholds([level])[0])
        return list(lines)

    def rings(self, levels: Sequence[float]) -> list[Any]:
        """Return each class that the levels part, as shapely lines. A hole runs the other way."""
        return [
            [] if points is None else shapely.linestrings(points, indices=_owners(starts))
            for [points], [starts], _ in self._bands(levels)
        ]

    def _bands(self, levels: Sequence[float]) -> Any:
        edges = [-np.inf, *thresholds(levels), np.inf]
        return [] if self._generator is None else self._generator.multi_filled(edges)


class ThinContours(Contours):
    """Contours without the points that add nothing, and polygons that end at the same lines.

    Polygons that were thinned one by one would leave slivers between them.
    """

    def __init__(self, raster: Raster, values: Array) -> None:
        super().__init__(raster, values)
        self._step = min(raster.x_step, raster.y_step)
        self._lines: dict[float, list[Floats]] = {}
        self._dropped: list[Floats] = [np.empty((0, 2))]

    def lines(self, level: float) -> list[Floats]:
        if level not in self._lines:
            self._lines[level] = [self._thinned(line) for line in super().lines(level)]
        return self._lines[level]

    def polygons(self, levels: Sequence[float]) -> dict[int, list[Any]]:
        """Return each class that the levels part, as shapely polygons with their holes."""
        for level in levels:
            self.lines(level)
        dropped = np.sort(np.append(self._keys(np.concatenate(self._dropped)), np.inf))
        polygons = {}
        for index, ([points], [ring_starts], [polygon_starts]) in enumerate(self._bands(levels)):
            if points is not None:
                keys, ring = self._keys(points), _owners(ring_starts)
                kept = dropped[np.searchsorted(dropped, keys)] != keys
                kept |= (np.bincount(ring, kept) < _RING_POINTS)[ring]
                rings = shapely.linearrings(points[kept], indices=ring[kept])
                polygons[index] = list(shapely.polygons(rings, indices=_owners(polygon_starts)))
        return polygons

    def _thinned(self, line: Floats) -> Floats:
        if len(line) < _LONGEST_RUN:
            return line
        numbered = shapely.linestrings(np.column_stack([line, np.arange(len(line))]))
        simple = shapely.simplify(numbered, _STRAY * self._step, preserve_topology=False)
        kept = np.zeros(len(line), bool)
        kept[shapely.get_coordinates(simple, include_z=True)[:, 2].astype(int)] = True
        kept[::_LONGEST_RUN] = kept[-1] = True
        self._dropped.append(line[~kept])
        return line[kept]

    def _keys(self, points: Floats) -> Array:
        """Name each point by one number, whatever rounding did to it in a line or a polygon."""
        x, y = np.rint(points / (1e-6 * self._step)).T
        keys: Array = x + 1j * y
        return keys


def _owners(starts: Array) -> Array:
    """Return the run that each item is in, given where the runs start and the last one ends."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts.astype(int)))
