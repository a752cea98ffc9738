"""The land and the coast in a view."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Booleans
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.grids.coast import CLOSEST_SCALE, CREDIT, coast_within, land_within
from rtgm_cli.grids.coordinates import is_geographic
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.language import phrase
from rtgm_cli.publish.drawing.view import View

_METRES_PER_POINT = 0.0254 / 72
_MAP_SHARE = 0.7  # of the paper's longer side: about what a map takes
_DETAIL = 1 / 6000  # of the view: less cannot be seen


def coast_credit(furnishings: Furnishings) -> str:
    return phrase(CREDIT) if furnishings.land is None else furnishings.settings.land_credit or ""


@dataclass(frozen=True, eq=False)
class Land:
    """Arrays of shapely shapes, in the view's CRS."""

    polygons: Any
    shores: Any

    @classmethod
    def of(cls, view: View, paper_length: float, furnishings: Furnishings) -> "Land | None":
        """Return None if no coast is wanted, or it is too coarse for paper of so many points."""
        longer, land = view.ground_width / min(view.aspect, 1), furnishings.land
        scale = longer / (_MAP_SHARE * paper_length * _METRES_PER_POINT)
        if not (furnishings.settings.coastline and scale >= (CLOSEST_SCALE if land is None else 0)):
            return None
        west, south, east, north = view.lon_lat_box
        spare, middle = 0.02 * max(east - west, north - south), (west + east) / 2
        half = (east - west) / 2 + spare
        if not is_geographic(view.crs):
            half = min(half, 179.999)  # short of a projection's cut
        box = middle - half, max(south - spare, -90), middle + half, min(north + spare, 90)
        left, bottom, right, top = view.box

        def in_view(shapes: Any) -> Any:
            placed = shapely.transform(shapely.segmentize(shapes, spare), view.project)
            points, owners = shapely.get_coordinates(placed, return_index=True)
            placed = np.delete(placed, owners[~np.isfinite(points).all(axis=1)])
            detail = _DETAIL * max(right - left, top - bottom)
            placed = shapely.simplify(placed, detail, preserve_topology=False)
            return shapely.get_parts(placed[~shapely.is_empty(placed)])

        shores = np.array([shapely.LineString(line) for line in coast_within(box, land)], object)
        return cls(in_view(shapely.get_parts(land_within(box, land))), in_view(shores))

    def at_sea(self, raster: Raster, among: Booleans) -> Booleans:
        """Return which of some nodes are at sea, and not next to a node on land."""
        from scipy.ndimage import binary_dilation

        rows, columns = np.nonzero(binary_dilation(among))
        nodes = shapely.STRtree(shapely.points(raster.x[columns], raster.y[rows]))
        found = nodes.query(self.polygons, "intersects")[1]
        on_land = np.zeros(among.shape, bool)
        on_land[rows[found], columns[found]] = True
        at_sea: Booleans = among & ~binary_dilation(on_land, np.ones((3, 3), bool))
        return at_sea
