"""Where the middle is, and what Rx and Ry0 mean, when a rupture is made of several planes.

Each plane is a mesh of one patch. Sites are (n, 3) unit vectors, and distances are in km.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.fault_mesh import FaultMesh
from rtgm_cli.earthquakes.geometry.mesh_distances import rectangle_distances
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, km_between, lon_and_lat, normalised
from rtgm_cli.grids.coordinates import east_of, unit_vectors

_TIE = 0.01  # km: about as closely as a rectangle fits four corners on the sphere
_STEEPEST = 89.0  # degrees: beyond, the rounding of its corners may decide which way a plane dips
_ON_THE_LINE = 1e-6  # km: stands for 0, by which a weight would be divided


def middle_plane(planes: Sequence[FaultMesh]) -> FaultMesh:
    """Return the plane nearest to the ground at the centre of their bounding box.

    OpenQuake puts the hypocentre in that plane. Of planes that are equally near, this is the first.
    """
    lon, lat = lon_and_lat(np.array([plane.positions for plane in planes]).reshape(-1, 3))
    lon = east_of(lon, lon[0] - 180)
    corners = unit_vectors(np.array([lon.min(), lon.max()]), np.array([lat.max(), lat.min()]))
    centre = normalised(corners.sum(axis=0, keepdims=True))
    km = np.concatenate([rectangle_distances(plane.nodes, centre) for plane in planes])
    return planes[int(np.argmax(km <= km.min() + _TIE))]


@dataclass(frozen=True, eq=False)
class TopEdges:
    """Coordinates that bend with a rupture and bridge its steps, of the kind known as GC2.

    A site is u along and t to the right of an edge of length l. Its coordinates U and T are the
    means of u + offset and of t over the edges, each weighted by the integral of 1/r² along it:

        w = (atan((l - u) / t) + atan(u / t)) / t

    The idea is credited to Spudich and Chiou, but this was not compared with their text. The tests
    compare it with quadrature of that integral, and T with OpenQuake's Rx.
    """

    starts: Floats  # (edges, 3)
    ends: Floats
    offsets: Floats  # of each start, along the strike of the whole

    @classmethod
    def of(cls, planes: Sequence[FaultMesh]) -> Self:
        """Return the planes' top edges, turning round any that runs against the greater part.

        A vertical plane may be listed either way round, so the planes that dip decide the
        direction, if there are any. Where they are evenly divided, the first of them decides.
        """
        edges = np.array([plane.positions[0] for plane in planes])
        corners = edges.reshape(-1, 3)
        apart = km_between(corners[:, None], corners)
        first, last = np.unravel_index(apart.argmax(), apart.shape)
        runs = RADIUS_KM * (edges[:, 1] - edges[:, 0]) @ normalised(corners[last] - corners[first])
        dipping = np.array([plane.patch_sizes()[2].item() < _STEEPEST for plane in planes])
        votes = runs[dipping] if dipping.any() else runs
        against = runs * np.copysign(1, votes.sum() + np.copysign(_TIE, votes[0])) < 0
        starts, ends = np.where(against[:, None, None], edges[:, ::-1], edges).transpose(1, 0, 2)
        strike = normalised(np.sum(ends - starts, axis=0))
        return cls(starts, ends, RADIUS_KM * (starts - starts[0]) @ strike)

    def rx_and_ry0(self, sites: Floats) -> tuple[Floats, Floats]:
        """Rx is T, and Ry0 is how far U lies beyond either end of the rupture."""
        along, across = self._coordinates(sites)
        ends_along, _ = self._coordinates(np.vstack([self.starts, self.ends]))
        return across, np.abs(along - np.clip(along, ends_along.min(), ends_along.max()))

    def _coordinates(self, sites: Floats) -> tuple[Floats, Floats]:
        """Return U and T in km. The two arctangents of w are summed as one, by atan2."""
        right = normalised(np.cross(self.ends - self.starts, self.starts))
        length = km_between(self.starts, self.ends)[:, None]
        u = RADIUS_KM * np.arctan2(np.cross(self.starts, right) @ sites.T, self.starts @ sites.T)
        t = RADIUS_KM * np.arcsin(np.clip(right @ sites.T, -1, 1))
        aside = np.maximum(np.abs(t), _ON_THE_LINE)
        weights = np.arctan2(length * aside, aside**2 + u * (u - length)) / aside
        weights /= weights.sum(axis=0)
        return np.sum(weights * (u + self.offsets[:, None]), axis=0), np.sum(weights * t, axis=0)
