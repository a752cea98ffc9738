"""Finding positions on a finished map, whose values are counted row by row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.grids.coordinates import SAME_PLACE, WGS84, east_of, same_crs, transform
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.mesh import Mesh
from rtgm_cli.grids.sites.site_layout import SiteLayout, find_site_layout
from rtgm_cli.grids.sites.sites import Sites


def tidy_position(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Return positions as tables print them: to a metre, and with longitudes from -180 to 180."""
    return np.round(np.where(np.abs(lon) > 180, east_of(lon, -180), lon), 5), np.round(lat, 5)


@dataclass(frozen=True, eq=False)
class Locator:
    """The cells of a raster, or a list of sites."""

    support: Raster | Sites

    @cached_property
    def nodes(self) -> Sites:
        if isinstance(self.support, Sites):
            return self.support
        x, y = np.meshgrid(self.support.x, self.support.y)
        return Sites(x.ravel(), y.ravel(), self.support.crs)

    @cached_property
    def layout(self) -> SiteLayout:
        return find_site_layout(self.nodes)

    def position(self, index: Integers | int) -> tuple[Floats, Floats]:
        """Return the longitude, from -180 to 180, and the latitude of some nodes."""
        index = np.atleast_1d(index)
        x, y = self.nodes.x[index], self.nodes.y[index]
        return tidy_position(*transform(x, y, self.support.crs, WGS84))

    def holding(self, lon: Floats, lat: Floats) -> Integers:
        """Return the cell that each position lies in, or the site that it is at; else -1."""
        support = self.support
        if isinstance(support, Sites):
            nearest = Mesh(support.lon, support.lat).nearest(lon, lat, SAME_PLACE)
            return np.where(nearest.inside, nearest.sites[:, 0], -1)
        x, y = support.project(lon, lat)
        west, _, _, north = support.bounds
        if support.is_geographic:
            x = east_of(x, west)
        rows = np.floor((north - y) / support.y_step)
        columns = np.floor((x - west) / support.x_step)
        height, width = support.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        return np.where(inside, rows * width + columns, -1).astype(np.int64)

    def same_as(self, other: "Locator") -> bool:
        mine, theirs = self.support, other.support
        return (
            type(mine) is type(theirs)
            and same_crs(mine.crs, theirs.crs)
            and np.array_equal(mine.x, theirs.x)
            and np.array_equal(mine.y, theirs.y)
        )

    def describe(self) -> str:
        """Return words such as `13 by 23 cells of 0.02 in EPSG:4326, longitudes ...`."""
        support, extent = self.support, self.layout.describe_extent()
        if isinstance(support, Sites):
            return f"{len(support):,} sites, {extent}"
        rows, columns = support.shape
        step = " by ".join(dict.fromkeys((f"{support.x_step:g}", f"{support.y_step:g}")))
        return f"{columns:,} by {rows:,} cells of {step} in {support.crs}, {extent}"
