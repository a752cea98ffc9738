"""The world's land and coast, from Natural Earth at 1:10 million. It has no political borders.

A box is (west, south, east, north) in degrees, and may run past ±180°. So do the results.
An array of polygons, `land`, takes the place of Natural Earth's.
"""

import functools
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.vectors.vectors import simple_parts

CREDIT = "Coast: Natural Earth"
# The coast strays by a kilometre or two, which shows on a map of a larger scale than 1 to this.
CLOSEST_SCALE = 500_000
_NEAR_POLE = -89.0  # Antarctica's ring is closed south of here, where there is no coast
_Box = tuple[float, float, float, float]


def land_within(box: _Box, land: Any = None) -> Any:
    """Return the land in a box, as a shapely MultiPolygon. Lakes count as land."""
    parts = (part for polygon in _near(box, land) for part in simple_parts(_cut(polygon, box)))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def coast_within(box: _Box, land: Any = None) -> list[Floats]:
    """Return the coast in a box, as lines of shape (points, 2). The box's edges are not coast."""
    shores: list[Any] = []
    for ring in shapely.get_rings(list(_near(box, land))):
        points = shapely.get_coordinates(ring)
        if points[:, 1].min() < _NEAR_POLE:
            points = points[:-3]
        shores += simple_parts(shapely.clip_by_rect(shapely.LineString(points), *box))
    return [shapely.get_coordinates(line) for line in shores if line.geom_type == "LineString"]


def _cut(polygon: Any, box: _Box) -> Any:
    """Clip a polygon to a box. The quick clip can fail on the few shores that cross themselves."""
    try:
        inside = shapely.clip_by_rect(polygon, *box)
    except shapely.errors.GEOSException:
        inside = shapely.make_valid(polygon).intersection(shapely.box(*box))
    return shapely.make_valid(inside, method="structure")


def _near(box: _Box, land: Any) -> Iterator[Any]:
    """Yield the polygons that may reach into a box, moved by whole turns to its longitudes."""
    land = _land() if land is None else land
    west, south, east, north = shapely.bounds(land).T
    for turn in (-720, -360, 0, 360, 720):
        near = (west + turn < box[2]) & (east + turn > box[0]) & (south < box[3]) & (north > box[1])
        yield from shapely.transform(land[near], functools.partial(np.add, (turn, 0)))


@functools.cache
def _land() -> Any:
    """Return the land as polygons, unpacking the zigzag-coded steps of tools/pack_coast.py."""
    with (resources.files(__package__) / "natural_earth/land.npz").open("rb") as file:
        packed = dict(np.load(file))
    folded = packed["step_bytes"].T.copy().view("<i4")
    nodes = np.cumsum((folded >> 1) ^ -(folded & 1), axis=0)
    ring_starts = np.append(0, np.cumsum(packed["sizes"]))
    polygon_starts = np.flatnonzero(np.append(~packed["is_hole"], True))
    return shapely.from_ragged_array(
        shapely.GeometryType.POLYGON,
        nodes * packed["scale"] + packed["origin"],
        (ring_starts, polygon_starts),
    )
