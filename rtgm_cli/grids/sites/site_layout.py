"""The pattern that sites form, and interpolation from them to any position."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.errors import DataError
from rtgm_cli.grids.coordinates import (
    SAME_PLACE,
    as_vector,
    east_of,
    metres_between,
    seam,
    unit_vectors,
)
from rtgm_cli.grids.sites.edge import EDGE_SPACINGS, describe_distance, merge_shares
from rtgm_cli.grids.sites.lattice import Lattice, find_lattice, find_lattice_among_outliers
from rtgm_cli.grids.sites.mesh import Mesh
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.grids.sites.weights import Weights

_FEWEST_WITH_SPACING = 3  # one or two sites are only places
_FEWEST_LONELY = 12  # sites, to be a coarser part of a lattice
_NEIGHBOURS = 8
_FADED = 1.5  # in fair distances: a triangle whose corners are this far off counts for nothing


@dataclass(frozen=True, eq=False)
class SiteLayout:
    """Sites on a lattice, on a mesh (kilometre grid, hexagons, refined in parts), or scattered."""

    kind: Literal["lattice", "mesh", "scattered"]
    sites: Sites
    pattern: Lattice | Mesh
    members: Integers | None = None
    """The sites that form the lattice, if a few outliers do not."""
    least_spacing: float = 0
    """Metres. For the cells of a resampled map, the spacing of the sites that they came from."""

    @cached_property
    def outliers(self) -> Integers:
        if self.members is None:
            return np.empty(0, np.int64)
        return np.delete(np.arange(len(self.sites)), self.members)

    def describe_extent(self) -> str:
        """Return words such as `longitudes 120.9 to 121.14, latitudes 14.34 to 14.78`."""
        lon = east_of(self.sites.lon, seam(self.sites.lon))
        return describe_box(lon.min(), self.sites.lat.min(), lon.max(), self.sites.lat.max())

    def weights(
        self,
        lon: ArrayLike,
        lat: ArrayLike,
        *,
        max_gap: float | None = None,
        edge: bool = False,
        stretch: float = 1,
    ) -> Weights:
        """Return how to interpolate to WGS84 positions that have sites all round them.

        With `edge`, a position that lacks some is served too, if it is within 1.5 spacings of a
        site. Whoever asks for that must tell the user: see `Weights.at_edge`. `stretch`
        multiplies that reach, for a caller that then cuts the edge off by `remoteness`.

        `max_gap` is the farthest, in metres, that any position may be from a site. Without it a
        scattered place answers only for itself.
        """
        lon, lat = as_vector(lon), as_vector(lat)
        on_earth = np.isfinite(lon) & (np.abs(lat) <= 90)
        lon, lat = np.where(on_earth, lon, np.nan), np.where(on_earth, lat, np.nan)
        weights = self._among_sites(lon, lat, max_gap)
        rest = np.flatnonzero(on_earth & ~weights.inside)
        if edge and len(rest) and self.reach(max_gap):
            weights = self._with_edge(weights, rest, max_gap, stretch)
        return self._without_slivers(weights) if max_gap and self.reach(None) else weights

    def reach(self, max_gap: float | None) -> float:
        """Return the farthest, in metres, that a position at the edge can be from a site."""
        if max_gap or self.kind == "scattered" or len(self.sites) < _FEWEST_WITH_SPACING:
            return max_gap or 0
        return EDGE_SPACINGS * float(self._outer_sites[2].max())

    def raster_gap(self, max_gap: float | None) -> float | None:
        """Return a raster's gap in metres. Scattered places have no spacing, so share one gap."""
        if isinstance(self.pattern, Mesh) and self.kind == "scattered":
            return max_gap or self.pattern.usual_gap
        return max_gap

    def remoteness(self, weights: Weights, max_gap: float | None) -> Floats:
        """Return how far each position is past the sites: 0 among them, and 1 where values end."""
        remoteness = np.where(weights.inside, 0, np.inf)
        if (edge := weights.at_edge).any():
            lon, lat = weights.lon[edge], weights.lat[edge]
            remoteness[edge], _, _ = self._to_outer_sites(lon, lat, max_gap)
        return remoteness

    def nearest(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Integers, Floats]:
        """Return the site nearest to each position on Earth, and its distance in metres."""
        distances, sites = self._all_sites.distances(as_vector(lon), as_vector(lat), 1)
        return sites[:, 0], distances[:, 0]

    def describe_nearest(self, lon: ArrayLike, lat: ArrayLike) -> list[str]:
        """Return words such as `the nearest site is 41.2 km away, at 72.8, 19` for positions."""
        sites, distances = self.nearest(lon, lat)
        east, north = self.sites.lon[sites], self.sites.lat[sites].round(4) + 0.0  # never -0
        east = np.where(np.abs(east) > 180, east_of(east, -180), east).round(4) + 0.0
        return [
            f"the nearest site is {describe_distance(metres)} away, at {x:.8g}, {y:.8g}"
            for metres, x, y in zip(distances, east, north, strict=True)
        ]

    @cached_property
    def _all_sites(self) -> Mesh:
        pattern = self.pattern
        return pattern if isinstance(pattern, Mesh) else Mesh(self.sites.lon, self.sites.lat)

    @cached_property
    def _outer_sites(self) -> tuple[Integers, Mesh, Floats]:
        """The sites that can be nearest to a position at the edge, and the spacing at each."""
        pattern = self.pattern
        if isinstance(pattern, Mesh):
            return np.arange(len(self.sites)), pattern, pattern.local_spacings
        numbers = pattern.rim
        spacings = np.maximum(pattern.spacing_at(numbers), self.least_spacing)
        if self.members is not None:
            numbers = np.append(self.members[numbers], self.outliers)
            spacings = np.append(spacings, np.full(len(self.outliers), np.median(spacings)))
        return numbers, Mesh(self.sites.lon[numbers], self.sites.lat[numbers]), spacings

    def _to_outer_sites(
        self, lon: Floats, lat: Floats, max_gap: float | None
    ) -> tuple[Floats, Integers, Floats]:
        """Return the remoteness of positions at the edge, the nearest site, and its metres."""
        numbers, outer, spacings = self._outer_sites
        distances, near = outer.distances(lon, lat, _NEIGHBOURS)
        shares = distances / (max_gap or EDGE_SPACINGS * spacings[near])
        return shares.min(axis=1), numbers[near[:, 0]], distances[:, 0]

    def _with_edge(
        self, weights: Weights, rest: Integers, max_gap: float | None, stretch: float
    ) -> Weights:
        lon, lat, farthest = weights.lon, weights.lat, stretch * self.reach(max_gap)
        rest = rest[self._outer_sites[1].is_near(lon[rest], lat[rest], farthest)]
        remoteness, nearest, metres = self._to_outer_sites(lon[rest], lat[rest], max_gap)
        if not (reached := remoteness <= stretch).any():
            return weights
        rest, nearest = rest[reached], nearest[reached]
        if isinstance(self.pattern, Mesh):
            sites, shares = self.pattern.edge_shares(lon[rest], lat[rest], max_gap)
        else:
            sites, shares = self.pattern.edge_shares(lon[rest], lat[rest])
        if self.members is not None:  # an outlier stands alone
            sites, alone = self.members[sites], np.isin(nearest, self.outliers)
            sites[alone] = nearest[alone, None]
        weights = weights.widened(sites.shape[1])
        weights.put(rest, sites, shares)
        weights.edge_distance[rest] = metres[reached]
        return weights

    def _without_slivers(self, weights: Weights) -> Weights:
        """Fade a position's weights into those of the shore, where it draws on sites far away.

        A large `max_gap` allows long triangles. One that spans a bay gives a better value than the
        nearest shore alone. But a sliver along a coast passes close to sites that are not its
        corners, and gives a far worse one.

        Between two shores L apart, a position at d from one is on average 2d(1 - d/L) from the
        sites that it draws on, weighted by their shares. So up to 2d is fair, with half a spacing
        more for the way along the shore.
        """
        served = np.flatnonzero(weights.inside)
        usual = self._among_sites(weights.lon[served], weights.lat[served], None)
        if not len(bridged := served[~usual.inside]):
            return weights
        at_shore = self._with_edge(
            usual.select(~usual.inside), np.arange(len(bridged)), None, stretch=np.inf
        )
        across = weights.select(bridged)
        corners = unit_vectors(self.sites.lon[across.sites], self.sites.lat[across.sites])
        metres = metres_between(unit_vectors(across.lon, across.lat)[:, None], corners)
        fair = 2 * at_shore.edge_distance + self.pattern.spacing / 2
        faded = np.minimum((np.sum(across.shares * metres, axis=1) / fair - 1) / (_FADED - 1), 1)
        if not (chosen := faded > 0).any():
            return weights
        across, shore, faded = across.select(chosen), at_shore.select(chosen), faded[chosen, None]
        named, shares = merge_shares(
            np.hstack([across.sites, shore.sites]),
            np.hstack([(1 - faded) * across.shares, faded * shore.shares]),
        )
        weights = weights.widened(named.shape[1])
        weights.shares[bridged[chosen]] = 0
        weights.put(bridged[chosen], named, shares)
        return weights

    def _among_sites(self, lon: Floats, lat: Floats, max_gap: float | None) -> Weights:
        pattern = self.pattern
        if isinstance(pattern, Lattice):
            return self._with_outliers(pattern.weights(lon, lat, max_gap), lon, lat)
        if self.kind == "mesh":
            return pattern.weights(lon, lat, max_gap)
        if max_gap is None:
            return pattern.nearest(lon, lat, SAME_PLACE)
        return pattern.weights(lon, lat, max_gap, at_site=min(SAME_PLACE, max_gap))

    def _with_outliers(self, weights: Weights, lon: Floats, lat: Floats) -> Weights:
        """Renumber a lattice's weights among all the sites. An outlier answers for itself."""
        if self.members is None:
            return weights
        weights.sites[:] = self.members[weights.sites]
        outliers = Mesh(self.sites.lon[self.outliers], self.sites.lat[self.outliers])
        near = outliers.nearest(lon, lat, SAME_PLACE)
        found = np.flatnonzero(near.inside & ~weights.inside)
        weights.put(found, self.outliers[near.sites[found]], near.shares[found])
        return weights


def find_site_layout(sites: Sites) -> SiteLayout:
    """Recognise the pattern of distinct sites, given in any order."""
    if not len(sites):
        raise DataError("There are no sites to map.")
    lattice = find_lattice(sites)
    # A small lattice can be stretched, within the tolerance, to reach any far site.
    if (lattice is None or lattice.fill < 0.1) and (found := find_lattice_among_outliers(sites)):
        return SiteLayout("lattice", sites, *found)
    if lattice is not None and not _has_sparser_part(lattice):
        return SiteLayout("lattice", sites, lattice)
    mesh = Mesh(sites.lon, sites.lat)
    return SiteLayout("mesh" if mesh.covers_area else "scattered", sites, mesh)


def _has_sparser_part(lattice: Lattice) -> bool:
    """Whether only some parts fill the lattice, and elsewhere the sites skip most of its nodes."""
    sites, lonely = lattice.sites, lattice.lonely_sites() if lattice.fill < 1 else np.empty(0, int)
    if len(lonely) < _FEWEST_LONELY:
        return False
    # Islets are lonely too, but they are few and lie in no order.
    are_many = len(lonely) >= max(200, 0.03 * len(sites))
    if not (are_many or Mesh(sites.lon[lonely], sites.lat[lonely]).covers_area):
        return False
    mesh = Mesh(sites.lon, sites.lat)
    return mesh.covers_area and bool(np.mean(mesh.joined(None)[lonely]) > 0.9)


def describe_box(west: float, south: float, east: float, north: float) -> str:
    def span(name: str, least: float, most: float) -> str:
        first, last = (f"{round(float(value), 4) + 0.0:.8g}" for value in (least, most))
        return f"{name} {first}" if first == last else f"{name}s {first} to {last}"

    return f"{span('longitude', west, east)}, {span('latitude', south, north)}"
