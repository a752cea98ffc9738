"""Where the cells of a map lie."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.files.rasters.world_width import beside, world_width
from rtgm_cli.grids import coordinates

if TYPE_CHECKING:
    from rasterio import Affine


@dataclass(frozen=True, eq=False)
class Raster:
    """Nodes at cell centres, north up: `x` rises (past 180° if it must) and `y` falls.

    Both steps are positive.
    """

    crs: str
    x: Floats
    y: Floats
    x_step: float
    y_step: float

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def is_geographic(self) -> bool:
        return coordinates.is_geographic(self.crs)

    def cell_areas(self, rows: Integers, columns: Integers) -> Floats:
        """Return the areas of some cells on the ground, on a sphere of radius 1."""
        x, y = self.x[columns], self.y[rows]

        def chord(east: float, north: float) -> Floats:
            ends = ((x + side * east, y + side * north) for side in (-1, 1))
            lon_lats = (coordinates.transform(*end, self.crs, coordinates.WGS84) for end in ends)
            start, end = (coordinates.unit_vectors(*lon_lat) for lon_lat in lon_lats)
            return end - start

        sides = chord(self.x_step / 2, 0), chord(0, self.y_step / 2)
        areas: Floats = np.linalg.norm(np.cross(*sides), axis=1)
        return areas

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north: the outer edges, half a cell beyond the last nodes."""
        across, up = self.x_step / 2, self.y_step / 2
        edges = (self.x[0] - across, self.y[-1] - up, self.x[-1] + across, self.y[0] + up)
        west, south, east, north = (round(float(edge), 12) for edge in edges)
        return west, south, east, north

    @property
    def transform(self) -> "Affine":
        from rasterio import Affine

        west, _, _, north = self.bounds
        return Affine(self.x_step, 0, west, 0, -self.y_step, north)

    def part(self, columns: slice = slice(None), rows: slice = slice(None)) -> "Raster":
        """Return some columns and rows. In degrees, the first lies within [-180, 180)."""
        x = self.x[columns]
        if self.is_geographic:
            x = np.round(x - 360 * np.floor((x[0] + 180) / 360 + 1e-12), 10) + 0.0
        return replace(self, x=x, y=self.y[rows])

    def project(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return WGS84 positions in the raster's CRS, on the raster's own turn round the globe."""
        x, y = coordinates.transform(lon, lat, coordinates.WGS84, self.crs)
        return beside(x, (self.x[0] + self.x[-1]) / 2, world_width(self.crs)), y

    def centres(self, cells: Integers) -> tuple[Floats, Floats]:
        """Return the WGS84 position of some cells, which are counted row by row."""
        rows, columns = np.divmod(cells, len(self.x))
        return coordinates.transform(self.x[columns], self.y[rows], self.crs, coordinates.WGS84)

    def lon_lat(self) -> tuple[Floats, Floats]:
        """Return the WGS84 position of every node, each of shape (rows, columns)."""
        x, y = np.meshgrid(self.x, self.y)
        return coordinates.transform(x, y, self.crs, coordinates.WGS84)
