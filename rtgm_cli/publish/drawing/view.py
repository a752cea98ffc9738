"""The part of the Earth that a sheet shows, and its place on paper."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import Product
from rtgm_cli.files.rasters.world_width import beside, world_width
from rtgm_cli.files.vectors.vectors import simple_parts
from rtgm_cli.grids.coordinates import WGS84, east_of, is_geographic, seam, transform
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.publish.drawing.page import Box

_NARROWEST = 0.25  # a strip of cells gets room beside it, up to this share of its length
_AROUND_ONE_SITE = 0.1  # degrees
_FULL = 0.98  # of its cells: a raster with more data than this is framed at its outermost nodes


@dataclass(frozen=True)
class View:
    """A box in the product's own CRS. Degrees are drawn with true shape at the middle latitude."""

    crs: str
    box: Box

    @classmethod
    def of(cls, product: Product) -> "View":
        support = product.support
        if isinstance(support, Sites):
            lon, lat = east_of(support.lon, seam(support.lon)), support.lat
            spread = float(max(np.ptp(lon), np.ptp(lat)))
            box = lon.min(), lat.min(), lon.max(), lat.max()
            return cls(WGS84, box)._widened(0.05 * spread or _AROUND_ONE_SITE)
        if min(support.shape) > 1 and "region" not in product.outlines:
            box = support.x[0], support.y[-1], support.x[-1], support.y[0]  # where contours end
            return cls(support.crs, box)._widened(0)
        west, south, east, north = support.bounds
        return cls(support.crs, support.bounds)._widened(0.02 * max(east - west, north - south))

    @classmethod
    def of_edition(cls, edition: Edition) -> "View":
        """Like `of`, with room for the coast around data that do not fill their raster."""
        view = cls.of(edition.product)
        west, south, east, north = view.box
        if not has_own_outline(edition) or (is_geographic(view.crs) and east - west > 330):
            return view
        return view._widened(0.025 * max(east - west, north - south))

    def closer(self, area: Box) -> "View | None":
        """Return the view of a box in degrees; None if it lies outside this one."""
        west, south, east, north = area
        width, middle = (east - west) % 360 or 360, sum(self.lon_lat_box[::2]) / 2
        west -= 360 * round((west + width / 2 - middle) / 360)
        outline = shapely.segmentize(shapely.box(west, south, west + width, north), width / 50)
        points = self.project(shapely.get_coordinates(outline))
        if not np.isfinite(points).all():
            return None
        (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
        if not shapely.box(left, bottom, right, top).intersection(shapely.box(*self.box)).area:
            return None
        return View(self.crs, (left, bottom, right, top))._widened(0)

    def project(self, lon_lat: Floats) -> Floats:
        """Return (points, 2) in the view's CRS, for longitudes that are those of the view."""
        lon = lon_lat[:, 0]
        x, y = transform(lon, lon_lat[:, 1], WGS84, self.crs)
        if is_geographic(self.crs):
            x = x + 360 * np.round((lon - x) / 360)
        else:
            x = beside(x, (self.box[0] + self.box[2]) / 2, world_width(self.crs))
        return np.column_stack([x, y])

    def _widened(self, margin: float) -> "View":
        west, south, east, north = map(float, self.box)
        across = max(margin, (_NARROWEST * (north - south) / self._squeeze - (east - west)) / 2)
        up = max(margin, (_NARROWEST * (east - west) * self._squeeze - (north - south)) / 2)
        pole = 90 if is_geographic(self.crs) else math.inf
        box = west - across, max(south - up, -pole), east + across, min(north + up, pole)
        return View(self.crs, box)

    @property
    def _squeeze(self) -> float:
        """The length of a unit of x in units of y."""
        middle = (self.box[1] + self.box[3]) / 2
        return max(math.cos(math.radians(middle)), 0.02) if is_geographic(self.crs) else 1

    @property
    def aspect(self) -> float:
        """Width over height."""
        west, south, east, north = self.box
        return (east - west) * self._squeeze / (north - south)

    @cached_property
    def lon_lat_box(self) -> Box:
        """The longitudes and latitudes in view. East may pass 180."""
        if is_geographic(self.crs):
            return self.box
        west, south, east, north = self.box
        x, y = np.meshgrid(np.linspace(west, east, 101), np.linspace(south, north, 101))
        lon, lat = transform(x.ravel(), y.ravel(), self.crs, WGS84)
        lon, lat = lon[np.isfinite(lon)], lat[np.isfinite(lon)]
        lon = east_of(lon, seam(lon))
        return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())

    @cached_property
    def ground_width(self) -> float:
        """The width in metres, at the scale that holds in the middle."""
        west, south, east, north = self.box
        x = (west + east) / 2 + (east - west) * np.array([-0.0005, 0.0005])
        lon, lat = transform(x, np.full(2, (south + north) / 2), self.crs, WGS84)
        return 1000 * float(pyproj.Geod(ellps="WGS84").line_length(lon, lat))


@dataclass(frozen=True)
class Frame:
    """A view at one size, in points from its lower left corner."""

    view: View
    width: float

    @property
    def height(self) -> float:
        return self.width / self.view.aspect

    @property
    def box(self) -> Box:
        return 0, 0, self.width, self.height

    def place(self, points: Floats) -> Floats:
        """Return where (points, 2) of the view's CRS fall on paper."""
        west, south, east, north = self.view.box
        scale = self.width / (east - west), self.height / (north - south)
        placed: Floats = (points - np.array([west, south])) * scale
        return placed

    def holds(self, points: Floats) -> Booleans:
        """Return which points on paper lie in the frame."""
        return np.asarray(((points >= 0) & (points <= (self.width, self.height))).all(axis=1))

    def place_shapes(self, shapes: Any, detail: float = 0.15) -> list[Floats]:
        """Return lines or rings of the view's CRS on paper, less the detail that cannot be seen."""
        placed = shapely.transform(np.asarray(shapes, object), self.place)
        simple = shapely.simplify(placed, detail, preserve_topology=False)
        points, owners = shapely.get_coordinates(simple, return_index=True)
        return np.split(points, np.flatnonzero(np.diff(owners)) + 1) if len(points) else []

    def place_positions(self, lon: Floats, lat: Floats) -> Floats:
        """Return where WGS84 positions fall, whichever way their longitudes are written."""
        west, _, east, _ = self.view.lon_lat_box
        return self.project(np.column_stack([east_of(lon, (west + east) / 2 - 180), lat]))

    def project(self, lon_lat: Floats) -> Floats:
        """Like `place_positions`, for (points, 2) whose longitudes are those of the view."""
        return self.place(self.view.project(lon_lat))

    def cell_edges(self, raster: Raster) -> tuple[Floats, Floats]:
        """Return the edges of the columns from the left, and of the rows from the top."""
        (left, bottom), (right, top) = self.place(np.reshape(raster.bounds, (2, 2)))
        rows, columns = raster.shape
        return np.linspace(left, right, columns + 1), np.linspace(top, bottom, rows + 1)

    def outlines(self, geometries: Iterable[Any]) -> list[Floats]:
        """Return the visible lines and polygon edges of shapes in longitude and latitude."""
        west, south, east, north = self.view.lon_lat_box
        spare = 0.02 * max(east - west, north - south)
        window = west - spare, south - spare, east + spare, north + spare
        lines = shapely.MultiLineString([line for shape in geometries for line in _edges(shape)])
        visible = []
        for turn in (-720, -360, 0, 360, 720):
            shifted = shapely.clip_by_rect(shapely.affinity.translate(lines, turn), *window)
            for line in simple_parts(shapely.segmentize(shifted, spare)):
                visible += self.clip(self.project(shapely.get_coordinates(line)))
        return visible

    def clip(self, line: Floats) -> list[Floats]:
        """Return the parts of a line on paper that are in the frame, less invisible detail."""
        line = line[np.isfinite(line).all(axis=1)]
        if len(line) < 2:
            return []
        edge = 1e-6  # keeps a line that runs along the frame
        window = -edge, -edge, self.width + edge, self.height + edge
        inside = shapely.clip_by_rect(shapely.LineString(line), *window)
        simple = shapely.simplify(inside, 0.1, preserve_topology=False)
        return [shapely.get_coordinates(part) for part in simple_parts(simple)]


def has_own_outline(edition: Edition) -> bool:
    """Whether the sites give a raster its shape, and not its edges or a region."""
    support, grid = edition.product.support, edition.record.get("grid") or {}
    if isinstance(support, Sites) or "region" in edition.product.outlines:
        return False
    return bool(grid.get("cells", math.inf) < _FULL * math.prod(support.shape))


def _edges(geometry: Any) -> Iterable[Floats]:
    """Yield the lines of a shape, unbroken at 180°, less the edges of a cut along it."""
    for part in simple_parts(geometry):
        for line in shapely.get_rings(part) if part.geom_type == "Polygon" else [part]:
            lon, lat = shapely.get_coordinates(line).T
            on_cut = (np.abs(lon) == 180) & (part.geom_type == "Polygon")
            starts = np.flatnonzero(on_cut[:-1] & (np.diff(lon) == 0)) + 1
            points = np.column_stack([np.unwrap(lon, period=360), lat])
            yield from (piece for piece in np.split(points, starts) if len(piece) > 1)
