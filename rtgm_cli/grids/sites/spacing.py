"""How far apart sites lie, and how evenly: what tells a mesh from towns, and a rim from a bay."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.grids.coordinates import EARTH_RADIUS

ALIKE = 1.15
"""Two distances within this ratio are one spacing."""

_AROUND = 13  # a site and its twelve nearest
# The longest side to bridge, in spacings. On a square grid it keeps the diagonal (1.41) and drops
# a missing row (2). Among sites thrown at random, under one triangle in 1,000 has a longer side.
_REGULAR_SPAN = 1.85
_RANDOM_SPAN = 4.0
# Sites in no order, and this many times sparser than a mesh, are towns rather than its rim.
_SPARSEST_RIM = 6.0


def site_tree(points: Floats) -> Any:
    """Return the search tree of some unit vectors."""
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Metres from each site to its two nearest, and `onward` from the nearest to its nearest."""

    first: Floats
    second: Floats
    onward: Floats

    @classmethod
    def of(cls, tree: Any, points: Floats) -> "Neighbours":
        chords, found = tree.query(points, k=[2, 3])
        onward = tree.query(tree.data[found[:, 0] % tree.n], k=[2])[0][:, 0]
        return cls(*(EARTH_RADIUS * chord for chord in (*chords.T, onward)))

    @property
    def in_step(self) -> Booleans:
        """Which sites have all three distances alike. Among random sites, one in ten does."""
        return (self.second < ALIKE * self.first) & (self.first < ALIKE * self.onward)


def local_spans(points: Floats, mesh_spacing: float) -> tuple[Floats, Booleans]:
    """Return the longest side that may be bridged beside each site, and whether it is on a grid.

    `points` are the unit vectors of at least four sites that are too far apart for a mesh of
    `mesh_spacing` metres. A site's spacing is the median, over the sites around it, of the
    distance to the third nearest: so neither a coast nor one stray site changes it.
    """
    tree = site_tree(points)
    chords, around = tree.query(points, k=min(_AROUND, len(points)))
    spacing = EARTH_RADIUS * np.median(chords[around, 3], axis=1)
    regular = Neighbours.of(tree, points).in_step[around].mean(axis=1) > 0.5
    at_random = np.where(spacing <= _SPARSEST_RIM * mesh_spacing, _RANDOM_SPAN, 0)
    return spacing * np.where(regular, _REGULAR_SPAN, at_random), regular
