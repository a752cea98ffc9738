"""How much of each cell a polygon covers, and what that weighs on the ground."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.affinity import affine_transform, translate

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.files.vectors.vectors import simple_parts
from rtgm_cli.grids.coordinates import WGS84, same_crs
from rtgm_cli.grids.rasters.raster import Raster

_SLIVER = 1e-4  # of the largest share: an outline drawn along a cell's edge does not enter it
_STRAIGHT = 0.02  # degrees: an edge this short stays straight in any projection


@dataclass(frozen=True, eq=False)
class Cover:
    """The cells or sites of one zone."""

    cells: Integers
    weights: Floats
    reach: float  # the share of the zone's area that lies on the raster
    size: float = np.inf  # the zone's area, in cells


NO_COVER = Cover(np.empty(0, np.int64), np.empty(0), 0.0)


@dataclass(frozen=True, eq=False)
class Coverage:
    """Lays polygons in longitude and latitude over one raster."""

    raster: Raster

    def of(self, zone: Any) -> Cover:
        """Weigh each cell by the area on the ground that it shares with `zone`."""
        height, width = self.raster.shape
        turns = (translate(zone, turn) for turn in (-720, -360, 0, 360, 720))
        near = _polygons(shapely.union_all([copy.intersection(self._window) for copy in turns]))
        in_cells = self._in_cells(near)
        on_raster = _polygons(in_cells.intersection(shapely.box(0, 0, width, height)))
        if on_raster.is_empty:
            return NO_COVER
        left, top = np.floor(on_raster.bounds[:2]).astype(int)
        shares = covered_shares(translate(on_raster, -left, -top))
        rows, columns = np.nonzero(shares > _SLIVER * shares.max())
        weights = shares[rows, columns] * self.raster.cell_areas(rows + top, columns + left)
        reach = _true_area(near) / _true_area(zone) * on_raster.area / in_cells.area
        return Cover((rows + top) * width + columns + left, weights, reach, on_raster.area / reach)

    @cached_property
    def _window(self) -> Any:
        """A box round the raster, to clip zones to. Far outside it, a projection gives nonsense."""
        if same_crs(self.raster.crs, WGS84):
            return shapely.box(*self.raster.bounds)
        to_degrees = pyproj.Transformer.from_crs(self.raster.crs, WGS84, always_xy=True)
        west, south, east, north = to_degrees.transform_bounds(*self.raster.bounds, densify_pts=500)
        return shapely.box(west, south, east if east > west else east + 360, north)

    def _in_cells(self, zone: Any) -> Any:
        """Return the zone in columns and rows from the raster's north-west corner."""
        raster = self.raster
        west, _, _, north = raster.bounds

        def project(points: Floats) -> Floats:
            return np.column_stack(raster.project(points[:, 0], points[:, 1]))

        if not same_crs(raster.crs, WGS84):
            zone = shapely.transform(shapely.segmentize(zone, _STRAIGHT), project)
        across, down = 1 / raster.x_step, -1 / raster.y_step
        scaled = affine_transform(zone, [across, 0, 0, down, -west * across, -north * down])
        return _polygons(shapely.make_valid(scaled))


def _polygons(geometry: Any) -> Any:
    parts = [part for part in simple_parts(geometry) if part.geom_type == "Polygon"]
    return shapely.MultiPolygon(parts)


def _true_area(zone: Any) -> float:
    """Return the area in a cylindrical equal-area projection."""

    def flatten(points: Floats) -> Floats:
        return np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])

    return float(shapely.transform(shapely.segmentize(zone, _STRAIGHT), flatten).area)


def covered_shares(polygons: Any) -> Floats:
    """Return the exact share of each unit square that is covered, as (y, x) from the origin.

    The outline is cut at the grid lines. Each piece adds its signed height to the squares on its
    right, and a part of it to the square that it lies in. Intersecting each square is far slower.
    """
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(polygons)))  # shells clockwise
    points, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[:-1] == ring[1:]
    start, end = _cut_at_grid_lines(points[:-1][joined], points[1:][joined])
    width, height = np.ceil(points.max(axis=0)).astype(int)
    middle = (start + end) / 2
    column, row = np.clip(np.floor(middle), 0, (width - 1, height - 1)).astype(int).T
    rise, on_left = end[:, 1] - start[:, 1], middle[:, 0] - column
    steps = np.zeros((height, width + 1))
    np.add.at(steps, (row, column), rise * (1 - on_left))
    np.add.at(steps, (row, column + 1), rise * on_left)
    return np.cumsum(steps, axis=1)[:, :-1]


def _cut_at_grid_lines(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Split edges, each (n, 2), so that no piece crosses a whole number."""
    numbers = np.arange(len(start))
    edges, fractions = [numbers, numbers], [np.zeros(len(start)), np.ones(len(start))]
    for begins, ends in zip(start.T, end.T, strict=True):
        first = np.floor(np.minimum(begins, ends)) + 1
        counts = np.maximum(np.ceil(np.maximum(begins, ends)) - first, 0).astype(int)
        edge = np.repeat(numbers, counts)
        lines = first[edge] + np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]
        edges.append(edge)
        fractions.append((lines - begins[edge]) / (ends - begins)[edge])
    edge, fraction = np.concatenate(edges), np.concatenate(fractions)
    order = np.lexsort((fraction, edge))
    edge, fraction = edge[order], fraction[order]
    cuts = start[edge] + fraction[:, None] * (end - start)[edge]
    same_edge = edge[:-1] == edge[1:]
    return cuts[:-1][same_edge], cuts[1:][same_edge]
