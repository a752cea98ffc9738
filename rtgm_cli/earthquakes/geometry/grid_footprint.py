"""The ground above a rupture that is known only by its nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.earthquakes.geometry.mesh_distances import footprint_distances, node_distances
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, Disc, LocalMap, earth_centred
from rtgm_cli.earthquakes.sources import PointsAtDepth

_LONGEST_SIDE = 1.5  # times the diagonal of the grid's patches there. A longer one spans a gap
_NEIGHBOURS = 48  # enough to reach the next row, if patches are up to 20 times as long as broad
_FRAME = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
_SEGMENTS_AT_ONCE = 256


class _Triangles(NamedTuple):
    delaunay: Any  # on the map
    covered: Booleans  # whether a triangle lies above the rupture. A last False is for none
    rim: Floats  # (segments, 2, 3): the sides between neighbours that are not inside the footprint


@dataclass(frozen=True, eq=False)
class GridFootprint:
    """The triangles between neighbouring nodes, so that the bay of a curved slab stays outside.

    Where the grid is vertical there are none, and the lines between neighbours remain.
    """

    nodes: PointsAtDepth

    def distances(self, sites: Floats) -> Floats:
        """Return Rjb in km to (n, 3) sites: 0 in a triangle, else to the nearest node or side."""
        delaunay, covered, rim = self._triangles
        chords = node_distances(RADIUS_KM * self.nodes.positions, sites).min(axis=0)
        least = 2 * RADIUS_KM * np.arcsin(np.minimum(chords / (2 * RADIUS_KM), 1))
        for start in range(0, len(rim), _SEGMENTS_AT_ONCE):
            ends = rim[start : start + _SEGMENTS_AT_ONCE].reshape(1, -1, 3)
            least = np.minimum(least, footprint_distances(ends, sites)[0, ::2].min(axis=0))
        # Which triangle a site on the rim is found in depends on the site before it.
        above = covered[delaunay.find_simplex(self._map.equal_area(sites))] | (least < 1e-3)
        return np.where(above, 0, least)

    @cached_property
    def _map(self) -> LocalMap:
        return LocalMap(Disc.around(self.nodes.positions).centre)

    @cached_property
    def _triangles(self) -> _Triangles:
        """The Delaunay triangles. A frame far outside lets nodes along one line have them too."""
        from scipy.spatial import Delaunay

        points = self._map.equal_area(self.nodes.positions)
        diagonals = _patch_diagonals(self.nodes, points)
        delaunay = Delaunay(np.vstack([points, _FRAME * 100 * (1 + np.abs(points).max())]))
        _ = delaunay.transform  # now, since threads must not replace it under one another
        corners = delaunay.simplices
        # Each side is opposite the corner of its index, as is the triangle beyond it.
        sides = np.stack([np.roll(corners, 1, axis=1), np.roll(corners, 2, axis=1)], axis=-1)
        km = np.linalg.norm(np.diff(delaunay.points[sides], axis=2)[:, :, 0], axis=-1)
        reach = _LONGEST_SIDE * np.append(diagonals, np.zeros(len(_FRAME)))
        short = (km <= reach[sides].max(axis=-1)) & (sides < len(points)).all(axis=-1)
        covered = np.append(short.all(axis=1), False)
        outer = short & ~covered[:-1, None]
        return _Triangles(delaunay, covered, self.nodes.positions[sides[outer]])


def _patch_diagonals(nodes: PointsAtDepth, points: Floats) -> Floats:
    """Return the diagonal on the map (km) of the grid's patches at each node; at least the median.

    One side of a patch leads to the nearest node in space, and the other to the nearest that is
    over 45° off that line. The map alone would not tell the bay of a vertical grid from a patch.
    """
    from scipy.spatial import KDTree

    space = earth_centred(nodes.positions, nodes.depths)
    km, near = KDTree(space).query(space, range(1, min(_NEIGHBOURS, len(space)) + 1))
    node, apart = np.arange(len(space)), km > 1e-3
    headings = (space[near] - space[:, None]) / np.maximum(km, 1e-3)[..., None]
    first = apart.argmax(axis=1)
    cosines = np.einsum("ijk,ik->ij", headings, headings[node, first])
    second = (apart & (cosines**2 < 0.5)).argmax(axis=1)  # the node itself, if there is none
    sides = (np.linalg.norm(points[near[node, to]] - points, axis=1) for to in (first, second))
    diagonals: Floats = np.hypot(*sides)
    return np.maximum(diagonals, float(np.median(diagonals)))
