"""Ruptures that are placed among the bins one by one: those of faults, and of a few points."""

import abc
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.cutting import CHORD_TO_ARC
from rtgm_cli.earthquakes.geometry.planes import Rectangles
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, Disc, east_and_north
from rtgm_cli.earthquakes.ruptures import FaultRuptures
from rtgm_cli.sources.psha.bins import BinGroup, ClassedRuptures

_PAIRS = 1 << 17  # of ruptures and sites at a time, so that the work stays in the cache
_BINS_AT_ONCE = 1 << 22

Classing = Mapping[BinGroup, ClassedRuptures]


class BinRates(NamedTuple):
    """A part of N: the annual rates that some sites see in some of one group's bins."""

    group: BinGroup
    sites: Integers  # rising
    bins: Integers  # rising
    rates: Floats  # (bins, sites)

    def times_magnitude(self) -> "BinRates":
        return self._replace(rates=self.rates * self.group.magnitudes(self.bins))


def group_bins(
    group: BinGroup, classed: ClassedRuptures, places: Integers
) -> tuple[Integers, Integers]:
    """Return places counted along `classed.rays` in order of the group's bins, and those bins."""
    ray, node = np.divmod(places, group.nodes)
    bins = classed.rays[ray] * group.nodes + node
    order = np.argsort(bins, kind="stable")
    return places[order], bins[order]


@dataclass(frozen=True, eq=False)
class Contributor(abc.ABC):
    """Some of a model's ruptures, all in one tectonic region."""

    source: str  # the source's id; blank if the points of several sources are joined

    @abc.abstractmethod
    def spread(self, sites: Floats, *, times_rrup: bool = False) -> Iterator[BinRates]:
        """Yield its parts of N for (n, 3) sites. Each rate may be multiplied by its Rrup."""


@dataclass(frozen=True, eq=False)
class RecutContributor(Contributor):
    """Ruptures that there is no room to keep, and that are cut again for each tile in range."""

    cut: Callable[[], Iterable[Contributor]]
    is_in_range: Callable[[Floats], bool]

    def spread(self, sites: Floats, *, times_rrup: bool = False) -> Iterator[BinRates]:
        for member in self.cut() if self.is_in_range(sites) else ():
            yield from member.spread(sites, times_rrup=times_rrup)


@dataclass(frozen=True, eq=False)
class _OneByOne(Contributor):
    limits: Floats  # km, on the Rrup of each rupture
    classing: Classing

    def _site_batches(self, near: Integers, values_per_site: int) -> Iterator[Integers]:
        bins = max(len(classed.rays) * group.nodes for group, classed in self.classing.items())
        step = max(1, min(_PAIRS // values_per_site, _BINS_AT_ONCE // bins))
        return (near[start : start + step] for start in range(0, len(near), step))

    def _binned(
        self,
        sites: Integers,
        columns: Integers,
        distances: Mapping[str, Floats],
        rates: Floats,
        times_rrup: bool,
    ) -> Iterator[BinRates]:
        """Bin (ruptures, n) rates. `columns` gives the index in `sites` of each of the n."""
        rates = rates * (distances["rrup"] <= self.limits[:, None])
        if times_rrup:
            rates *= distances["rrup"]
        for group, classed in self.classing.items():
            binned = np.zeros((len(classed.rays) * group.nodes, len(sites)))
            for bins, shares in group.shares(classed, distances, rates):
                np.add.at(binned.ravel(), (bins * len(sites) + columns).ravel(), shares.ravel())
            seen, bins = group_bins(group, classed, np.flatnonzero(binned.any(axis=1)))
            yield BinRates(group, sites, bins, binned[seen])


@dataclass(frozen=True, eq=False)
class FaultContributor(_OneByOne):
    """The ruptures of one fault surface."""

    ruptures: FaultRuptures
    weight: float  # of the source, in the logic tree
    wall: Disc  # where its hanging wall matters
    serves_wall: bool | None  # whether it is for the sites there, or for the others; None for all

    def spread(self, sites: Floats, *, times_rrup: bool = False) -> Iterator[BinRates]:
        names = {name for group in self.classing for name in group.distances}
        near = self.ruptures.disc.reaches(sites, CHORD_TO_ARC * float(self.limits.max()))
        if self.serves_wall is not None:
            at_wall = np.isin(near, self.wall.reaches(sites, 0))
            near = near[at_wall == self.serves_wall]
        rates = self.weight * self.ruptures.rate[:, None]
        for batch in self._site_batches(near, self.ruptures.size):
            distances = self.ruptures.distances(sites[batch], names)
            yield from self._binned(batch, np.arange(len(batch)), distances, rates, times_rrup)


@dataclass(frozen=True, eq=False)
class Epicentres:
    """Points that lie close together, each with a rate or a row of them."""

    axes: Floats  # (3, points, 3): east, north and up at each
    rates: Floats
    disc: Disc

    def offsets(self, sites: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the km from each point to each site, and that line's east and north parts.

        Each is (sites, points). The parts are those of a vector of any length.
        """
        east, north, up = ((sites @ axis.T).astype(np.float32) for axis in self.axes)
        return RADIUS_KM * np.arctan2(np.sqrt(east * east + north * north), up), east, north


def gather_epicentres(positions: Floats, rates: Floats, most: int) -> list[Epicentres]:
    """Halve points along their longest side until no part has over `most`."""
    if len(positions) <= most:
        axes = np.stack([*east_and_north(positions), positions])
        return [Epicentres(axes, rates, Disc.around(positions))]
    longest = np.ptp(positions[:: len(positions) // 256 + 1], axis=0).argmax()
    order = np.argpartition(positions[:, longest], len(positions) // 2)
    halves = np.array_split(order, 2)
    return [
        part for half in halves for part in gather_epicentres(positions[half], rates[half], most)
    ]


@dataclass(frozen=True, eq=False)
class PointContributor(_OneByOne):
    """Points that share their ruptures, but have their own rate for each magnitude."""

    ruptures: Rectangles
    probabilities: Floats  # of each rupture, given its magnitude
    parts: Sequence[Epicentres]

    def spread(self, sites: Floats, *, times_rrup: bool = False) -> Iterator[BinRates]:
        reach = float(self.limits.max() + self.ruptures.reach.max())
        for part in self.parts:
            magnitudes = part.rates.shape[1]
            repeats = len(self.probabilities) // magnitudes
            rates = np.tile(part.rates.T, (repeats, 1)) * self.probabilities[:, None]
            for batch in self._site_batches(part.disc.reaches(sites, reach), rates.size):
                km, east, north = part.offsets(sites[batch])
                site, point = np.nonzero(km <= reach)
                km, azimuth = km[site, point], np.arctan2(east[site, point], north[site, point])
                distances = self.ruptures.distances(km * np.sin(azimuth), km * np.cos(azimuth))
                yield from self._binned(batch, site, distances, rates[:, point], times_rrup)
