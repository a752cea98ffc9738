"""The Delaunay triangles of sites on the sphere, and which of them lie over data."""

from functools import cached_property
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.grids.coordinates import metres_between
from rtgm_cli.grids.sites.spacing import local_spans

_NEGLIGIBLE_SHARE = 1e-9
_SEAM_WIDTH = 2  # sites
_SMALLEST_CLUSTER = 8  # triangles, as between three by three sites
_SMALLEST_RANDOM_CLUSTER = 100  # fewer are towns or islets


class Triangles:
    """Triangles between unit vectors. There are none if the sites are under three, or in line."""

    def __init__(self, points: Floats) -> None:
        from scipy.spatial import Delaunay, QhullError

        self._points = points
        self.corners: Integers = np.empty((0, 3), np.int32)
        self._beside = self.corners  # the triangle opposite each corner, or -1
        try:
            self._delaunay: Any = Delaunay(self._flatten(points))
        except QhullError:
            return
        self.corners, self._beside = self._delaunay.simplices, self._delaunay.neighbors

    def __len__(self) -> int:
        return len(self.corners)

    @cached_property
    def sides(self) -> Floats:
        """The sides of each triangle in metres, shortest first."""
        corners, points = self.corners.T, self._points
        sides = [metres_between(points[corners[i - 1]], points[corners[i]]) for i in range(3)]
        return np.sort(np.column_stack(sides), axis=1)

    def locate(self, points: Floats, usable: Booleans) -> tuple[Booleans, Integers, Floats]:
        """Return which points lie in a usable triangle, and for those its corners and shares."""
        flat = self._flatten(points)
        triangle = self._delaunay.find_simplex(flat, tol=_NEGLIGIBLE_SHARE)
        found = (triangle >= 0) & usable[triangle]
        affine = self._delaunay.transform[triangle[found]]
        two = np.sum(affine[:, :2] * (flat[found] - affine[:, 2])[:, None], axis=2)
        shares = np.column_stack([two, 1 - two.sum(axis=1)])
        shares[shares < _NEGLIGIBLE_SHARE] = 0
        return found, self.corners[triangle[found]], shares / shares.sum(axis=1, keepdims=True)

    def joined(self, usable: Booleans) -> Booleans:
        """Return which sites are corners of a usable triangle."""
        joined = np.zeros(len(self._points), bool)
        joined[self.corners[usable]] = True
        return joined

    def outline(self, usable: Booleans) -> Integers:
        """Return the ends of the sides that have a usable triangle on one hand only."""
        inner, opposite = np.nonzero(
            usable[:, None] & ~((self._beside >= 0) & usable[self._beside])
        )
        return np.column_stack([self.corners[inner, (opposite + turn) % 3] for turn in (1, 2)])

    def without_specks(self, usable: Booleans) -> Booleans:
        """Drop the clusters too small to show anything, which would map as a spray of dots."""
        sizes = self._cluster_totals(usable, usable.astype(float))
        kept: Booleans = usable & (sizes >= min(_SMALLEST_CLUSTER, sizes.max(initial=0)))
        return kept

    def sparse_spans(self, dense: Booleans, spacing: float) -> Floats:
        """Return the longest side allowed in each triangle of a sparser part; elsewhere 0.

        `dense` are the triangles that suit the usual `spacing`. The sites that those leave out
        form a sparser part where they cover an area at a spacing of their own.
        """
        apart = np.flatnonzero(~self.joined(dense))
        if len(apart) <= _SMALLEST_CLUSTER:
            return np.zeros(len(self))
        spans, regular = np.zeros(len(self._points)), np.zeros(len(self._points), bool)
        spans[apart], regular[apart] = local_spans(self._points[apart], spacing)
        longest = self.sides[:, 2]
        short = longest <= spans[self.corners].min(axis=1)
        needed = np.where(
            regular[self.corners].all(axis=1), _SMALLEST_CLUSTER, _SMALLEST_RANDOM_CLUSTER
        )
        spans *= self.joined(short & (self._cluster_totals(short, 1 / needed) >= 1 - 1e-9))
        # Sites between two spacings measure as the denser, so the sparser part lends them its span.
        for _ in range(_SEAM_WIDTH):
            lent = spans[self.corners].max(axis=1)
            np.maximum.at(spans, self.corners[longest <= lent], lent[longest <= lent, None])
        allowed: Floats = spans[self.corners].max(axis=1)
        return allowed

    def _cluster_totals(self, usable: Booleans, amounts: Floats) -> Floats:
        """Return the sum of `amounts` over each triangle's cluster: those joined by their sides."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        beside = self._beside
        triangle, side = np.nonzero(usable[:, None] & (beside >= 0) & usable[beside])
        links = (np.ones(len(triangle), bool), (triangle, beside[triangle, side]))
        cluster = connected_components(coo_array(links, shape=(len(self),) * 2), directed=False)[1]
        totals: Floats = np.bincount(cluster, amounts)[cluster]
        return totals

    @cached_property
    def _frame(self) -> Floats:
        """Three perpendicular directions, the first toward the middle of the sites."""
        middle = self._points.mean(axis=0)
        frame: Floats = np.linalg.svd(middle[None])[2]
        return frame if frame[0] @ middle > 0 else -frame

    def _flatten(self, points: Floats) -> Floats:
        """Project stereographically: circles stay circles, so the triangles are the sphere's."""
        up, first, second = (np.sum(points * direction, axis=1) for direction in self._frame)
        flat: Floats = np.column_stack([first, second]) / np.maximum(1 + up, 1e-9)[:, None]
        return flat
