"""Linear interpolation between sites that lie on no lattice."""

from functools import cached_property
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.grids.coordinates import EARTH_RADIUS, SAME_POSITION, unit_vectors
from rtgm_cli.grids.sites.edge import Shore
from rtgm_cli.grids.sites.spacing import ALIKE, Neighbours, site_tree
from rtgm_cli.grids.sites.triangles import Triangles
from rtgm_cli.grids.sites.weights import Weights

_SAMPLE = 5000
_AT_SITE = 1.5 * SAME_POSITION  # the tolerance holds along both axes at once
_DEEPEST = 1.16  # in gaps: no point of a triangle with sides of two is farther from a corner


class Mesh:
    """Sites and the triangles between them. Each part is built when first needed.

    A `max_gap` allows the triangles with no side over twice its metres. None stands for a gap
    that follows the spacing from place to place.
    """

    def __init__(self, lon: Floats, lat: Floats, *, keep_specks: bool = False) -> None:
        self._keep_specks = keep_specks
        self._points = unit_vectors(lon, lat)
        self._usable_by_gap: dict[float | None, Booleans] = {}
        self._shore_by_gap: dict[float | None, Shore] = {}

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a site to the next, in metres."""
        return float(np.median(self._neighbours.first))

    @cached_property
    def finest_spacing(self) -> float:
        """The spacing of the parts that are refined, if there are any; else the usual one."""
        regular = self._neighbours.first[self._neighbours.in_step]
        fine = regular[regular < self.spacing / 1.5]
        return float(np.percentile(fine, 25)) if len(fine) >= 9 else self.spacing

    @cached_property
    def covers_area(self) -> bool:
        """Whether the sites cover an area in some order, as towns and profiles do not."""
        count = len(self._points)
        if count < 7:
            return False
        first, second = self._neighbours.first, self._neighbours.second
        # Of points thrown at random, a fifth pass the tight test and half pass the loose one.
        tight = self._share_spaced_within(ALIKE, np.append(first, second)) >= 0.85
        loose = self._share_spaced_within(1.5, first) >= 0.75 and count >= 100
        in_parts = np.mean(self._neighbours.in_step) >= 0.5 and count >= 40
        if not (tight or loose or in_parts) or not len(self._triangles):
            return False
        short, middle, long = self._triangles.sides.T
        scale = self.spacing if tight or loose else short
        return bool(np.mean((long < 6 * scale) & (long < 0.97 * (short + middle))) >= 0.5)

    @cached_property
    def usual_gap(self) -> float:
        """A `max_gap` in metres that keeps the commonest triangles and drops those over bays."""
        if not len(self._triangles):
            return _AT_SITE
        longest = self._triangles.sides[:, 2]
        usual = longest[longest <= 2.5 * np.median(longest)]
        return float(f"{0.65 * np.percentile(usual, 80):.2g}")

    @cached_property
    def widest_gap(self) -> float:
        """The gap in the sparsest part: `usual_gap`, unless the mesh is uneven."""
        return max(self.usual_gap, float(np.ceil(self._sparse_spans.max(initial=0) / 2)))

    @property
    def is_uneven(self) -> bool:
        """Whether some part is refined, or sparser than the rest."""
        return self.finest_spacing < self.spacing or self.widest_gap > self.usual_gap

    def joined(self, max_gap: float | None) -> Booleans:
        """Return which sites are corners of a triangle that `max_gap` allows."""
        return self._triangles.joined(self._usable(max_gap))

    def distances(self, lon: Floats, lat: Floats, count: int) -> tuple[Floats, Integers]:
        """Return the arcs in metres to the `count` nearest sites, and those sites, as (n, k)."""
        ranks = range(1, min(count, len(self._points)) + 1)
        chord, sites = self._tree.query(unit_vectors(lon, lat), k=ranks)
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1)), sites

    def is_near(self, lon: Floats, lat: Floats, reach: float) -> Booleans:
        return self._nearest(unit_vectors(lon, lat), reach)[0] <= reach

    def nearest(self, lon: Floats, lat: Floats, reach: float) -> Weights:
        """Give each position the value of its nearest site, if that is within `reach` metres."""
        distance, site = self._nearest(unit_vectors(lon, lat), reach)
        return Weights.copying(lon, lat, np.where(distance <= reach, site, -1))

    def weights(
        self, lon: Floats, lat: Floats, max_gap: float | None, at_site: float = 0
    ) -> Weights:
        """Return barycentric weights within `max_gap` of a site, where no side is over twice that.

        The second rule keeps out the slivers along a coast, which pass close to sites but take
        their values from far away. Where no triangle serves, a site reaches `at_site` metres.
        """
        points, reach = unit_vectors(lon, lat), max_gap or _DEEPEST * self.widest_gap
        distance, site = self._nearest(points, max(reach, at_site, _AT_SITE))
        weights = Weights.outside(lon, lat, 3)
        between = np.flatnonzero((distance > _AT_SITE) & (distance <= reach))
        if len(between) and len(self._triangles):
            found, corners, shares = self._triangles.locate(points[between], self._usable(max_gap))
            weights.put(between[found], corners, shares)
            if len(rest := between[~found]):
                found, ends, shares = self._shore(max_gap).along(points[rest], distance[rest])
                weights.put(rest[found], ends, shares)
        alone = np.flatnonzero(~weights.inside & (distance <= max(at_site, _AT_SITE)))
        weights.put(alone, site[alone, None], np.ones((len(alone), 1)))
        return weights

    def edge_shares(
        self, lon: Floats, lat: Floats, max_gap: float | None
    ) -> tuple[Integers, Floats]:
        """Return the sites and shares for positions that lie in no usable triangle."""
        return self._shore(max_gap).shares(unit_vectors(lon, lat))

    @cached_property
    def local_spacings(self) -> Floats:
        """Metres at each site: the mean middle side of its triangles, or else `spacing`."""
        usable, count = self._usable(None), len(self._points)
        corners = self._triangles.corners[usable].ravel()
        total = np.bincount(corners, self._triangles.sides[usable, 1].repeat(3), count)
        triangles = np.bincount(corners, minlength=count)
        return np.where(triangles > 0, total / np.maximum(triangles, 1), self.spacing)

    def _shore(self, max_gap: float | None) -> Shore:
        if max_gap not in self._shore_by_gap:
            lone = np.flatnonzero(~self.joined(max_gap))
            outline = self._triangles.outline(self._usable(max_gap))
            pieces = np.vstack([outline, np.column_stack([lone, lone])])
            self._shore_by_gap[max_gap] = Shore(self._points, pieces)
        return self._shore_by_gap[max_gap]

    def _usable(self, max_gap: float | None) -> Booleans:
        if max_gap not in self._usable_by_gap:
            spans = 2 * max_gap if max_gap else np.maximum(2 * self.usual_gap, self._sparse_spans)
            usable = self._triangles.sides[:, 2] <= spans
            if not self._keep_specks and self.covers_area:
                usable = self._triangles.without_specks(usable)
            self._usable_by_gap[max_gap] = usable
        return self._usable_by_gap[max_gap]

    @cached_property
    def _sparse_spans(self) -> Floats:
        return self._triangles.sparse_spans(self._usable(self.usual_gap), self.spacing)

    def _nearest(self, points: Floats, reach: float) -> tuple[Floats, Integers]:
        # A lost position goes to the Earth's centre, which is near no site.
        chord, site = self._tree.query(
            np.nan_to_num(points), distance_upper_bound=min(1.001 * reach / EARTH_RADIUS, 0.99)
        )
        return chord * EARTH_RADIUS, site

    @cached_property
    def _tree(self) -> Any:
        return site_tree(self._points)

    @cached_property
    def _triangles(self) -> Triangles:
        return Triangles(self._points)

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours.of(self._tree, self._points[:: len(self._points) // _SAMPLE + 1])

    def _share_spaced_within(self, ratio: float, distances: Floats) -> float:
        usual = self.spacing
        return float(np.mean((distances > usual / ratio) & (distances < usual * ratio)))
