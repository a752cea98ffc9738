"""The box that a raster covers, in its own coordinate system, and the nodes that fill it."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.rasters.world_width import world_width
from rtgm_cli.grids.coordinates import (
    WGS84,
    east_of,
    is_geographic,
    metres_per_unit,
    same_crs,
    seam,
    transform,
)
from rtgm_cli.grids.region import Region
from rtgm_cli.grids.sites.grid_axis import GridAxis
from rtgm_cli.grids.sites.sites import Sites

_NEARLY_GLOBAL = 330  # degrees
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Extent:
    """The least and the greatest x and y. Across 180°, x runs on where the CRS allows it."""

    crs: str
    low: Floats
    high: Floats

    @classmethod
    def of(cls, sites: Sites, crs: str) -> "Extent | None":
        """Return the box around the sites, or None if `crs` can hold none of them."""
        x, y = transform(sites.x, sites.y, sites.crs, crs)
        placed = np.isfinite(x)
        if not placed.any():
            return None
        x, y = x[placed], y[placed]
        if is_geographic(crs) or not same_crs(crs, sites.crs):
            x = _in_one_piece(x, crs)
            _warn_if_cut(sites.lon[placed], sites.lat[placed], crs)
        return cls(crs, np.array([x.min(), y.min()]), np.array([x.max(), y.max()]))

    @property
    def size(self) -> Floats:
        return self.high - self.low

    def widened(self, metres: float, latitude: float) -> "Extent":
        """Add at least `metres` on each side, allowing for a map's stretch up to `latitude`."""
        margin = np.full(2, metres / metres_per_unit(self.crs))
        margin /= max(math.cos(math.radians(latitude)), 0.05)
        width = world_width(self.crs)
        if width and self.size[0] + 2 * margin[0] > width * _NEARLY_GLOBAL / 360:
            margin[0] = 0
        return replace(self, low=self.low - margin, high=self.high + margin)

    def within(self, region: Region) -> "Extent":
        """Narrow the box to a region's extent."""
        x, y = transform(*region.outline(), WGS84, self.crs)
        west, _, east, _ = region.geometry.bounds
        if np.isnan(x).any() or (east - west > 90 and not is_geographic(self.crs)):
            return self  # its outline may not enclose it in this CRS
        first, last = self._across(_in_one_piece(x, self.crs))
        low, high = (first, max(self.low[1], y.min())), (last, min(self.high[1], y.max()))
        return replace(self, low=np.array(low), high=np.array(high))

    def past_cut(self) -> tuple[float, float]:
        """Return how far the west and the east lie from their usual x: 0, or a world's width."""
        if is_geographic(self.crs) or (width := world_width(self.crs)) is None:
            return 0, 0
        x, y = np.array([self.low[0], self.high[0]]), np.full(2, (self.low[1] + self.high[1]) / 2)
        usual = transform(*transform(x, y, self.crs, WGS84), WGS84, self.crs)[0]
        west, east = width * np.round(np.nan_to_num(x - usual) / width)
        return west, east

    def moved(self, east: float) -> "Extent":
        shift = np.array([east, 0])
        return replace(self, low=self.low + shift, high=self.high + shift)

    def axes(
        self, steps: tuple[float, float], origin: tuple[float, float] = (0, 0)
    ) -> tuple[GridAxis, GridAxis]:
        """Return the nodes, a whole number of steps from `origin`, whose cells cover the box."""
        first, last = (np.rint((end - origin) / steps) for end in (self.low, self.high))
        (columns, rows), (west, south) = map(int, last - first + 1), origin + first * steps
        if wraps := is_geographic(self.crs):
            columns = min(columns, math.ceil(360 / steps[0] - 1e-6))
        across = GridAxis(float(west), steps[0], columns, wraps)
        return across, GridAxis(float(south), steps[1], rows)

    def _across(self, x: Floats) -> tuple[float, float]:
        """Return the west and east of the box's overlap with `x`, on any turn round the globe."""
        width = world_width(self.crs) or 0
        spans = [
            (max(self.low[0], x.min() + turn), min(self.high[0], x.max() + turn))
            for turn in dict.fromkeys((0, -width, width))
        ]
        overlaps = [(west, east) for west, east in spans if west <= east]
        wests, easts = zip(*(overlaps or spans[:1]), strict=True)
        if len(wests) > 1 and self.size[0] > width * _NEARLY_GLOBAL / 360:
            return x.min(), x.max()  # global sites, with the region across their ends
        return min(wests), max(easts)


def _in_one_piece(x: Floats, crs: str) -> Floats:
    """Move the x that lie beyond the projection's cut, so that they follow on from the rest."""
    if is_geographic(crs):
        return east_of(x, seam(x))
    if (width := world_width(crs)) is None:
        return x
    degrees = x * (360 / width)
    return x + width * np.round((east_of(degrees, seam(degrees)) - degrees) / 360)


def _warn_if_cut(lon: Floats, lat: Floats, crs: str) -> None:
    """Say if a projection that cannot run on, such as Robinson's, parts a country's sites."""
    if is_geographic(crs) or world_width(crs):
        return
    lon = east_of(lon, seam(lon))
    along = np.linspace(lon.min(), lon.max(), 500)
    path = transform(along, np.full(len(along), np.median(lat)), WGS84, crs)
    strides = np.hypot(*np.diff(path))
    if np.ptp(lon) < 180 and strides.max() > 100 * np.median(strides):
        cut = east_of(along[[strides.argmax()]], -180)[0]
        _log.warning(
            f"`grid.crs` {crs} is cut near longitude {cut:.0f}, among the sites, so the raster has "
            "a piece at each end of the world. Choose a local CRS, or EPSG:3832 for the Pacific."
        )
