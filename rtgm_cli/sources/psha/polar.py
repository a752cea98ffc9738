"""Many points whose magnitudes have one shape, such as those of an area.

What a point adds to a site depends only on the site's distance and azimuth from it. So pairs of
points and sites are binned on a polar grid, whatever the number of ruptures, and a sparse matrix S
takes the polar nodes to the bins: N = polar @ S.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.planes import Rectangles
from rtgm_cli.sources.psha.bins import BinGroup, node_km, nodes_to_reach, to_nodes
from rtgm_cli.sources.psha.contributors import (
    BinRates,
    Classing,
    Contributor,
    Epicentres,
    group_bins,
)

_AZIMUTHS, _MOST_AZIMUTHS = 48, 480
_LONG = 200.0  # km from the epicentre, beyond which even azimuths are too far apart
_CROWDING = 0.25  # the step between further azimuths, in ln(1 + km from the strike / 5)
_POINTLIKE = 0.05  # km: a rupture that reaches no farther looks the same from every side
_PAIRS = 1 << 15  # of points and sites at a time, so that the work stays in the cache
_RUPTURE_PAIRS = 1 << 17  # of ruptures and polar nodes at a time


class _Piece(NamedTuple):
    """The part of S for some of a point's ruptures, if each magnitude had a rate of 1."""

    group: BinGroup
    bins: Integers
    matrix: Any  # sparse; (bins, polar nodes)


@dataclass(eq=False)
class PolarPattern:
    """The ruptures around a point, as seen from each polar node. Sources may share one."""

    ruptures: Rectangles
    probabilities: Floats  # of each rupture, given its magnitude
    classify: Callable[[Rectangles], Classing]
    limits: Callable[[Floats], Floats]  # km on Rrup, given magnitudes
    step: float
    refinement: int
    kept: list[_Piece] = field(default_factory=list)  # S at every node, or nothing

    @cached_property
    def azimuths(self) -> Floats:
        """The azimuths of the nodes in radians, rising from 0.

        From far along its strike, a long rupture passes close only within a narrow angle. So its
        nodes crowd towards the strike, a few km apart at its ends.
        """
        reach = self.ruptures.reach
        refinement = max(self.refinement, 2 if reach.max() > _LONG else 1)
        count = _AZIMUTHS * min(refinement, 2) if reach.max() > _POINTLIKE else 1
        even = np.arange(count) * (2 * np.pi / count)
        strikes = np.unique(self.ruptures.strike[reach > _LONG / self.refinement] % 180)
        if not len(strikes):
            return even
        step = _CROWDING / min(refinement, 4)
        aside = node_km(nodes_to_reach(reach.max() * even[1] / step, step), step) / reach.max()
        crowded = np.radians([*strikes, *(strikes + 180)])[:, None] + np.append(aside, -aside)
        azimuths = np.unique(np.append(even, crowded).round(4) % (2 * np.pi))
        most = _MOST_AZIMUTHS
        return azimuths if len(azimuths) <= most else np.arange(most) * (2 * np.pi / most)

    @cached_property
    def is_even(self) -> bool:
        return bool(np.allclose(np.diff(self.azimuths), 2 * np.pi / len(self.azimuths)))

    @property
    def shape(self) -> tuple[int, int]:
        """How many radii and azimuths there are. The last radius is out of range."""
        reach = float(self.ruptures.reach.max())
        limit = float(self.limits(self.ruptures.magnitude).max(initial=0))
        return nodes_to_reach(limit + reach, self.step), len(self.azimuths)

    @cached_property
    def _subsets(self) -> list[tuple[Rectangles, Floats, Classing]]:
        """The ruptures in order of magnitude, a few at a time, with their probabilities."""
        order = np.argsort(self.ruptures.magnitude, kind="stable")
        step = max(1, _RUPTURE_PAIRS // (self.shape[0] * self.shape[1]))
        subsets = np.split(order, range(step, len(order), step))
        taken = ((self.ruptures.take(some), self.probabilities[some]) for some in subsets)
        return [(ruptures, chances, self.classify(ruptures)) for ruptures, chances in taken]

    @property
    def entries_per_node(self) -> int:
        return 2 * len(self.probabilities) * len(self._subsets[0][2])

    def keep(self, room: int) -> int:
        """Keep S if it is likely to fit in so many bytes, and return those that it newly takes."""
        if self.kept or 8 * self.entries_per_node * self.shape[0] * self.shape[1] > room:
            return 0
        self.kept = list(self.pieces(slice(None)))
        return sum(8 * piece.matrix.nnz for piece in self.kept)

    def pieces(self, nodes: Integers | slice, *, times_rrup: bool = False) -> Iterator[_Piece]:
        """Yield the transpose of S at some polar nodes."""
        from scipy.sparse import csr_array

        km, azimuth = node_km(self.shape[0], self.step), self.azimuths
        east, north = (np.outer(km, part(azimuth)).ravel()[nodes] for part in (np.sin, np.cos))
        for ruptures, probabilities, classing in self._subsets:
            distances = ruptures.distances(east, north)
            # A ramp one node wide, since a sharp limit would jump to the nearest radius.
            limit = to_nodes(self.limits(ruptures.magnitude)[:, None], self.step)
            beyond = to_nodes(distances["rrup"], self.step) - limit
            rates = probabilities[:, None] * np.clip(0.5 - beyond, 0, 1)
            if times_rrup:
                rates *= distances["rrup"]
            for group, classed in classing.items():
                places, shares = zip(*group.shares(classed, distances, rates), strict=True)
                values = np.concatenate(shares, dtype=np.float32).T  # a row for each polar node
                used = values > 0
                starts = np.append(0, np.cumsum(used.sum(axis=1))).astype(np.int32)
                columns = np.concatenate(places, dtype=np.int32, casting="unsafe").T[used]
                shape = len(east), len(classed.rays) * group.nodes
                matrix = csr_array((values[used], columns, starts), shape=shape).T.tocsr()
                matrix.sum_duplicates()
                seen, bins = group_bins(group, classed, np.flatnonzero(np.diff(matrix.indptr)))
                yield _Piece(group, bins, matrix[seen])


@dataclass(frozen=True, eq=False)
class PolarContributor(Contributor):
    """Many epicentres that share their ruptures and the proportions of their magnitudes."""

    pattern: PolarPattern
    parts: Sequence[Epicentres]  # each point with its rate of all magnitudes
    magnitude_shares: Mapping[float, float]  # of the earthquakes, by magnitude
    sites_in_range: int

    def spread(self, sites: Floats, *, times_rrup: bool = False) -> Iterator[BinRates]:
        near, polar = self.polar_rates(sites)
        if not len(nodes := np.flatnonzero(polar.any(axis=1))):
            return
        pieces: Iterable[_Piece] = self.pattern.kept
        if times_rrup or not pieces:
            pieces, polar = self.pattern.pieces(nodes, times_rrup=times_rrup), polar[nodes]
        for piece in pieces:
            rates = (piece.matrix @ polar) * self._shares(piece)
            seen = rates.any(axis=1)
            yield BinRates(piece.group, near, piece.bins[seen], rates[seen])

    def should_fold(self, columns: int) -> bool:
        """Whether polar @ (S @ P) is cheaper than (polar @ S) @ P, and takes no more memory."""
        return columns <= min(self.sites_in_range, 4 * self.pattern.entries_per_node)

    def folded(self, chances: Callable[[BinGroup, Integers], Floats]) -> Floats:
        """Return S @ P, given what gives P at a group's bins; (polar nodes, columns)."""
        products = (
            piece.matrix.T @ (chances(piece.group, piece.bins) * self._shares(piece))
            for piece in self.pattern.pieces(slice(None))
        )
        total: Floats = reduce(np.add, products)
        return total

    def _shares(self, piece: _Piece) -> Floats:
        """Return the share of the earthquakes that have each bin's magnitude, as a column."""
        magnitudes, shares = np.transpose(list(self.magnitude_shares.items()))
        at = np.searchsorted(magnitudes, piece.group.magnitudes(piece.bins))
        of_bins: Floats = shares[at].astype(np.float32)
        return of_bins

    def polar_rates(self, sites: Floats) -> tuple[Integers, Floats]:
        """Return the sites in range, and the rates that they see; (polar nodes, those sites)."""
        radii, azimuths = self.pattern.shape
        reach = float(node_km(radii, self.pattern.step)[-1])
        reached = [part.disc.reaches(sites, reach) for part in self.parts]
        near = np.unique(np.concatenate(reached))
        # With room for what is out of range, and for the azimuth that comes round to north.
        polar = np.zeros((len(near), radii + 1, azimuths + 1))
        for part, in_range in zip(self.parts, reached, strict=True):
            step = max(1, _PAIRS // len(part.rates))
            for start in range(0, len(in_range), step):
                batch = in_range[start : start + step]
                self._bin(polar, np.searchsorted(near, batch), part, sites[batch])
        polar[..., 0] += polar[..., -1]
        by_node = polar[:, :-1, :-1].transpose(1, 2, 0).astype(np.float32, order="C")
        return near, by_node.reshape(radii * azimuths, len(near))

    def _bin(self, polar: Floats, rows: Integers, part: Epicentres, sites: Floats) -> None:
        """Share each pair's rate bilinearly between the four polar nodes around it."""
        _, radii, turn = polar.shape
        km, east, north = part.offsets(sites)
        radius = np.minimum(to_nodes(km, self.pattern.step), radii - 2)
        inner = np.floor(radius)
        outer_rates = part.rates * (radius - inner)
        azimuth = np.arctan2(-east, -north) + np.pi
        if self.pattern.is_even:
            azimuth *= (turn - 1) / (2 * np.pi)
        else:
            azimuth = np.interp(azimuth, np.append(self.pattern.azimuths, 2 * np.pi), range(turn))
        before = np.clip(np.floor(azimuth), 0, turn - 2)
        index = ((inner * turn + before).astype(np.intp) + rows[:, None] * (radii * turn)).ravel()
        flat, after = polar.reshape(-1), np.clip(azimuth - before, 0, 1)
        for shift, rates in ((0, part.rates - outer_rates), (turn, outer_rates)):
            later = rates * after
            np.add.at(flat[shift:], index, (rates - later).ravel())
            np.add.at(flat[shift + 1 :], index, later.ravel())
