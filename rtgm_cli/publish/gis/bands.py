"""The band of each class of a map: the area that it fills, as polygons."""

from typing import Any

import numpy as np
import rasterio.features
import shapely

from rtgm_cli.core.arrays import Booleans
from rtgm_cli.files.vectors.vectors import simple_parts
from rtgm_cli.publish.drawing.contours import ThinContours
from rtgm_cli.publish.drawing.scales import NO_DATA, Scale


def filled_bands(contours: ThinContours, scale: Scale) -> dict[int, Any]:
    """Return a MultiPolygon for each class that occurs, in the raster's CRS.

    A quantity's bands end at its contours. A category's bands follow the cells, and so does an
    island too small to have contours.
    """
    raster, classes = contours.raster, scale.classify(contours.values)
    parts: dict[int, list[Any]] = {}
    if not scale.codes:
        parts = contours.polygons(scale.levels)
        classes[_between_contours(classes != NO_DATA)] = NO_DATA
    if (known := classes != NO_DATA).any():
        for outline, index in rasterio.features.shapes(classes, known, transform=raster.transform):
            parts.setdefault(int(index), []).append(shapely.geometry.shape(outline))
    bands = {index: _as_area(parts[index]) for index in sorted(parts)}
    return {index: band for index, band in bands.items() if not band.is_empty}


def _between_contours(known: Booleans) -> Booleans:
    """Return the nodes at a corner of a quad that has the three values that contours need."""
    padded = np.pad(known, 1).astype(np.int8)
    quads = padded[:-1, :-1] + padded[1:, :-1] + padded[:-1, 1:] + padded[1:, 1:] >= 3
    near: Booleans = quads[:-1, :-1] | quads[1:, :-1] | quads[:-1, 1:] | quads[1:, 1:]
    return near


def _as_area(polygons: list[Any]) -> Any:
    """Where a contour passes through a node, a ring may touch itself, which a GIS would refuse."""
    area = shapely.MultiPolygon(polygons)
    if not area.is_valid:
        area = polygons_of(shapely.make_valid(area, method="structure", keep_collapsed=False))
    # Along an edge, every node is a corner that adds nothing.
    return polygons_of(shapely.simplify(area, 0))


def within_half_turn(area: Any) -> Any:
    """Return an area in longitude and latitude, cut at 180° and moved to lie within ±180°."""
    west, south, east, north = area.bounds
    if west >= -180 and east <= 180:
        return area
    pieces = [
        shapely.affinity.translate(
            area.intersection(shapely.box(turn - 180, south, turn + 180, north)), -turn
        )
        for turn in (-360, 0, 360)
    ]
    return polygons_of(shapely.union_all(pieces))


def polygons_of(shape: Any) -> Any:
    return shapely.MultiPolygon(
        [part for part in simple_parts(shape) if part.geom_type == "Polygon"]
    )
