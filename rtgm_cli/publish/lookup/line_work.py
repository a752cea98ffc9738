"""Coasts, boundaries and faults for the page's map, thinned until they are quick to load."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.vectors.vectors import simple_parts
from rtgm_cli.publish.lookup.tiles.packing import pack_columns

_Box = tuple[float, float, float, float]
_UNITS = 100_000  # along the longer side of the box
_MOST_POINTS = 60_000  # about 200 kB


def lines_within(shapes: Sequence[Any], box: _Box, *, closed: bool = False) -> list[Floats]:
    """Return the lines and the polygons' edges in a box, which may run past ±180°.

    With `closed`, polygons are cut to the box and stay whole rings, so that they can be filled.
    """
    parts = np.array([part for shape in shapes for part in simple_parts(shape)], object)
    if not closed:
        parts = _as_lines(parts)
    turned = np.concatenate(
        [shapely.transform(parts, np.array([x, 0]).__add__) for x in (-360, 0, 360)]
    )
    cut = shapely.intersection(shapely.make_valid(turned), shapely.box(*box))
    inside = np.array([part for shape in cut for part in simple_parts(shape)], object)
    return [shapely.get_coordinates(line) for line in _as_lines(inside)]


def _as_lines(parts: Any) -> Any:
    is_line = shapely.get_dimensions(parts) == 1
    return np.concatenate([parts[is_line & ~shapely.is_empty(parts)], shapely.get_rings(parts)])


def pack_lines(lines: Mapping[str, Sequence[Floats]], box: _Box) -> dict[str, Any]:
    """Return the lines of each name, in whole units from the box's south-west corner."""
    unit = max(box[2] - box[0], box[3] - box[1]) / _UNITS
    return {"unit": unit, "lines": {name: _packed(x, box, unit) for name, x in lines.items()}}


def _packed(lines: Sequence[Floats], box: _Box, unit: float) -> dict[str, Any] | None:
    """Return each point's place, and whether it starts a line. None if there is nothing to see."""
    shapes = np.array([shapely.LineString(line) for line in lines if len(line) > 1], object)
    tolerance = unit
    while len(shapes := _thinned(shapes, tolerance)):
        points, line = shapely.get_coordinates(shapes, return_index=True)
        if len(points) <= _MOST_POINTS:
            starts = np.diff(line, prepend=-1) > 0
            places = np.maximum(np.rint((points - box[:2]) / unit), 0)
            return pack_columns(np.column_stack([places, starts]), ["category"] * 3)
        tolerance *= 1.5
    return None


def _thinned(shapes: Any, tolerance: float) -> Any:
    shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
    return shapes[shapely.length(shapes) > tolerance]
