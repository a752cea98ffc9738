"""Values just past the last sites, where a position has neighbours on some sides only.

No trend is carried outwards: a value is always a weighted mean of the sites beside it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.grids.coordinates import metres_between

EDGE_SPACINGS = 1.5
"""How far the data reaches past a site, in multiples of the spacing there."""

_CANDIDATES = 12
_BLENDED = 4
_ON_OUTLINE = 0.01


@dataclass(frozen=True, eq=False)
class Shore:
    """The outline of a mesh, as straight pieces between sites. A lone site is its own piece."""

    points: Floats  # every site, as a unit vector
    pieces: Integers  # (n, 2): the sites at the ends

    def shares(self, points: Floats) -> tuple[Integers, Floats]:
        """Return the sites and shares, both (n, k), for unit vectors outside the outline.

        Each of the four nearest pieces offers the value at its closest point, at a distance d.
        They are weighted by (1/d - 1/R)², where R is the distance to the fifth, or twice the least
        d if that is less. So the value on the outline is the one inside it, and a piece fades out
        before another takes its place.
        """
        ends, parts, metres = self._closest(points)
        closeness = 1 / (metres + 1e-6)
        fifth = closeness[:, [_BLENDED]] if metres.shape[1] > _BLENDED else 0
        floor = np.maximum(fifth, closeness[:, :1] / 2)
        weight = np.maximum(closeness[:, :_BLENDED] - floor, 0) ** 2
        weight[weight[:, 0] == 0] = 1  # at the very centre of a hole
        shares, shape = weight[..., None] * parts[:, :_BLENDED], (len(points), -1)
        return merge_shares(ends[:, :_BLENDED].reshape(shape), shares.reshape(shape))

    def along(self, points: Floats, to_site: Floats) -> tuple[Booleans, Integers, Floats]:
        """Return which points lie on the outline, and for those its two sites and their shares.

        A row of sites follows a parallel, which curves a hair outside the triangles' sides. So a
        point is on the outline if it is far nearer to it than its `to_site` metres to any site.
        """
        ends, parts, metres = self._closest(points)
        found = metres[:, 0] < _ON_OUTLINE * to_site
        return found, ends[found, 0], parts[found, 0]

    def _closest(self, points: Floats) -> tuple[Integers, Floats, Floats]:
        """Return the nearest pieces' ends, their shares at the closest point, and its metres."""
        ranks = range(1, min(_CANDIDATES, len(self.pieces)) + 1)
        ends = self.pieces[self._middles.query(points, k=ranks)[1]]
        start = self.points[ends[..., 0]]
        side, offset = self.points[ends[..., 1]] - start, points[:, None] - start
        length = np.maximum(np.sum(side**2, axis=2), 1e-30)
        fraction = np.clip(np.sum(offset * side, axis=2) / length, 0, 1)
        metres = metres_between(offset, fraction[..., None] * side)
        ranked = np.arange(len(points))[:, None], np.argsort(metres, axis=1)
        return ends[ranked], np.stack([1 - fraction, fraction], axis=2)[ranked], metres[ranked]

    @cached_property
    def _middles(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points[self.pieces].mean(axis=1))


def merge_shares(sites: Integers, shares: Floats) -> tuple[Integers, Floats]:
    """Name each site once in a row, in as few columns as will do. Each row then sums to 1."""
    rows, columns = np.nonzero(shares > 0)
    span = int(sites.max(initial=0)) + 1
    pairs, pair = np.unique(rows * span + sites[rows, columns], return_inverse=True)
    totals = np.bincount(pair, shares[rows, columns])
    rows, named = np.divmod(pairs, span)
    columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
    shape = (len(sites), int(columns.max(initial=0)) + 1)
    sites, shares = np.zeros(shape, np.int32), np.zeros(shape)
    sites[rows, columns], shares[rows, columns] = named, totals
    return sites, shares / shares.sum(axis=1, keepdims=True)


def describe_distance(metres: float) -> str:
    """Return words such as `340 m`, `12.3 km` or `1,250 km`."""
    if metres < 999.5:
        return f"{metres:.0f} m"
    return f"{metres / 1000:,.{1 if metres < 99_950 else 0}f} km"
