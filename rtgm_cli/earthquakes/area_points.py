"""An area source's polygon as points, each with its share of the earthquakes."""

import math
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import (
    RADIUS_KM,
    Disc,
    LocalMap,
    east_and_north,
    km_between,
    lon_and_lat,
    normalised,
)
from rtgm_cli.grids.coordinates import east_of, unit_vectors

_STRAIGHT = 20.0  # km of great circle that may be drawn as a line on any local map
_BOX_STEP = 100.0  # km: the least distance between the points that bound OpenQuake's grid
_FEWEST_ACROSS = 10  # boxes, so that a small area is not a single point
_ON_THE_OUTLINE = 1e-9  # km


def equal_area_polygon(outline: Floats) -> tuple[Any, LocalMap]:
    """Return a shapely polygon in km whose areas are true, and the map that it is drawn on."""
    import shapely

    local = LocalMap(Disc.around(outline).centre)
    dense = _along_edges(outline, np.ceil(_edge_lengths(outline) / _STRAIGHT))
    return shapely.Polygon(local.equal_area(dense)), local


def _edge_lengths(outline: Floats) -> Floats:
    return km_between(outline, np.roll(outline, -1, axis=0))


def _along_edges(outline: Floats, parts: Floats) -> Floats:
    """Cut the great circle of each edge into so many equal parts, and return their starts."""
    ends, angles = np.roll(outline, -1, axis=0), _edge_lengths(outline) / RADIUS_KM
    points = []
    for start, end, angle, count in zip(outline, ends, angles, parts, strict=True):
        turned = angle * np.arange(count if angle else 0)[:, None] / count
        points.append(np.sin(angle - turned) * start + np.sin(turned) * end)
    return normalised(np.vstack(points))


def clipped_points(outline: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Clip boxes of at most `spacing` km to a polygon. Return centroids and area shares."""
    import shapely

    polygon, local = equal_area_polygon(outline)
    corner, size = np.array(polygon.bounds[:2]), np.ptp(np.reshape(polygon.bounds, (2, 2)), axis=0)
    counts = np.maximum(np.ceil(size / spacing - 1e-6), _FEWEST_ACROSS).astype(int)
    step = size / counts
    # Only boxes beside the outline need clipping. It cannot cross one without a point nearby.
    on_outline = shapely.get_coordinates(shapely.segmentize(polygon, step.min()))
    beside = np.zeros(counts, bool)
    for shift in np.ndindex(2, 2):
        index = np.floor((on_outline - corner) / step - 0.5).astype(int) + shift
        beside[*np.clip(index, 0, counts - 1).T] = True

    whole = corner + step * (np.argwhere(~beside) + 0.5)
    whole = whole[shapely.contains_xy(polygon, *whole.T)]
    low = corner + step * np.argwhere(beside)
    boxes = np.hstack([low, low + step]).tolist()
    pieces = np.array([shapely.clip_by_rect(polygon, *box) for box in boxes])
    pieces = pieces[shapely.area(pieces) > 1e-9 * step.prod()]
    points = np.vstack([whole, shapely.get_coordinates(shapely.centroid(pieces))])
    areas = np.concatenate([np.full(len(whole), step.prod()), shapely.area(pieces)])
    return local.from_equal_area(points), areas / areas.sum()


def openquake_points(outline: Floats, spacing: float, *, margin: float = 0) -> Floats:
    """Return the points of OpenQuake's grid that are inside a polygon. There may be none.

    The polygon is first widened by `margin` km. Rows run from the north edge of its bounding box
    southward, `spacing` km apart. Along a row, each point has the longitude of a great-circle step
    due east of the last. The first row lies along any northern edge, so it takes OpenQuake's own
    map to tell whether that row is inside: an orthographic one about the middle of the box.
    """
    import shapely

    corners = _along_edges(outline, np.maximum(_edge_lengths(outline) // _BOX_STEP, 1))
    west, south, east, north = _bounding_box(corners)
    centre = normalised(unit_vectors(np.array([west, east]), np.array([north, south])).sum(axis=0))
    axes = np.stack(east_and_north(centre))
    polygon = shapely.Polygon(RADIUS_KM * corners @ axes.T)
    if margin:
        polygon = polygon.buffer(margin)
        across = shapely.get_coordinates(polygon.exterior) / RADIUS_KM
        up = np.sqrt(np.maximum(1 - np.sum(across**2, axis=1, keepdims=True), 0))
        west, south, east, north = _bounding_box(across @ axes + up * centre)
    step = spacing / RADIUS_KM
    rows = []
    for row in np.arange(north, south, -math.degrees(step)):
        turn = math.degrees(math.atan2(math.tan(step), math.cos(math.radians(row))))
        along = np.arange(west, east, turn)
        rows.append(unit_vectors(along, np.full_like(along, row)))
    points = np.vstack(rows)
    polygon = polygon.buffer(-_ON_THE_OUTLINE, join_style="mitre")
    inside: Floats = points[shapely.contains_xy(polygon, *(RADIUS_KM * points @ axes.T).T)]
    return inside


def _bounding_box(positions: Floats) -> tuple[float, float, float, float]:
    """Return west, south, east and north in degrees. Across 180° the longitudes run on past it."""
    lon, lat = lon_and_lat(positions)
    lon = east_of(lon, float(lon_and_lat(Disc.around(positions).centre)[0]) - 180)
    return lon.min(), lat.min(), lon.max(), lat.max()
