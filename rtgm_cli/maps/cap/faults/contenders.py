"""The largest ground motion over many faults, without measuring from every site to every fault.

A fault is ruled out for a tile of sites when the most that it can give anywhere in the tile is
less than the least that another fault gives. What is left is computed in full, so the result is
that of trying every fault at every site.

By the triangle inequality, a distance R from a fault lies within R(centre) ± radius over a whole
tile, in km. Each `Term` turns that range into a range of ln Y, with Y in g.

With 60 faults and 122,500 sites, this takes a twelfth of the processor time of trying every pair.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.slices import Slice
from rtgm_cli.earthquakes.fault_distances import fault_distances
from rtgm_cli.earthquakes.faults import Fault
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM
from rtgm_cli.maps.cap.faults.terms import LADDER, MARGIN, Distances, Term

_SIZES = (4096, 512, 64)
"""Sites in a tile, from the coarsest tiles to the finest. Each is a power of two."""
_SAMPLE = 32  # points that tell which way a run is widest
_TILE = _SIZES[-1]
_ROWS = 1024  # tiles at a time: few enough for the cache, and enough for threads to overlap
_RRUP_SLACK = 0.01  # a share of Rrup, because the nearest point of a plane is found on flat ground


def ln_motions(terms: Sequence[Term], of: Slice, fault: Integers, distances: Distances) -> Floats:
    """Return ln Y = Σ w·(ln median + ε·σ) over a fault's models: their weighted geometric mean.

    Y is in g. The `distances` are in km, with a row of sites for each member of `fault`.
    """
    total = np.zeros(distances["rjb"].shape)
    for term in terms:
        rows = _served(term, fault)
        km = {name: distances[name][rows].astype(float) for name in term.distances}
        motion = term.ln_motion(of, term.kinds[fault[rows]], km)
        total[rows] += term.weights[fault[rows], None] * motion
    return total


def _served(term: Term, fault: Integers) -> Integers | slice:
    """Return the members of `fault` in whose region the term's model has a weight."""
    return slice(None) if term.weights.all() else np.flatnonzero(term.weights[fault])


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Tiles, in order, each with its faults and the range of each of their distances in km."""

    tile: Integers
    fault: Integers
    ranges: Mapping[str, tuple[Floats, Floats]]

    def may_be_nearest(self) -> Booleans:
        near, far = self.ranges["rjb"]
        return near <= np.minimum.reduceat(far, self._firsts)[self.tile]

    def may_govern(self, terms: Sequence[Term], of: Slice) -> Booleans:
        """Return the pairs whose greatest ln Y reaches the least ln Y of every rival."""
        least, most = np.zeros((2, len(self.tile)))
        for term in terms:
            rows, (before, after) = _served(term, self.fault), self._rungs[term.measure]
            kind, weight = term.kinds[self.fault[rows]], term.weights[self.fault[rows]]
            least_within, most_beyond = term.bounds(of)
            least[rows] += weight * least_within[kind, after[rows]]
            most[rows] += weight * most_beyond[kind, before[rows]]
        return most + MARGIN >= np.maximum.reduceat(least, self._firsts)[self.tile]

    def worth_pruning(self, terms: Sequence[Term], size: int) -> bool:
        """Whether faults compete in some tile, and bounding them costs less than trying them."""
        entries = max((int(term.kinds.max()) + 1 for term in terms), default=0) * len(LADDER)
        return len(self.tile) > len(self._firsts) and len(self.tile) * size > entries

    @cached_property
    def _firsts(self) -> Integers:
        return _firsts(self.tile)

    @cached_property
    def _rungs(self) -> dict[str, tuple[Integers, Integers]]:
        """The rungs of `LADDER` just below and just above each range."""
        return {
            name: (
                np.maximum(np.searchsorted(LADDER, near) - 1, 0),
                np.minimum(np.searchsorted(LADDER, far), len(LADDER) - 1),
            )
            for name, (near, far) in self.ranges.items()
        }


@dataclass(frozen=True, eq=False)
class Contenders:
    """The distances from each site to every fault that may govern it."""

    terms: Sequence[Term]
    order: Integers  # (sites,) the sites, tile by tile
    pairs: _Pairs
    distances: Distances  # each is (pairs, sites in a tile)

    def nearest(self) -> Floats:
        """Return each site's Joyner-Boore distance in km to the nearest fault."""
        return self._by_site(np.minimum.reduceat(self.distances["rjb"], _firsts(self.pairs.tile)))

    def largest(self, of: Slice) -> Floats:
        """Return each site's largest ground motion in g, for one of the slices planned for."""
        pairs = self.pairs
        chosen = np.arange(len(pairs.tile))
        if pairs.worth_pruning(self.terms, _TILE):
            chosen = chosen[pairs.may_govern(self.terms, of)]
        largest = np.full((pairs.tile[-1] + 1, self.distances["rjb"].shape[1]), -np.inf)
        step = _ROWS * _TILE // largest.shape[1]
        for rows in np.split(chosen, range(step, len(chosen), step)):
            of_rows = {name: km[rows] for name, km in self.distances.items()}
            ln_motion = ln_motions(self.terms, of, pairs.fault[rows], of_rows)
            firsts = _firsts(pairs.tile[rows])
            tiles = pairs.tile[rows[firsts]]
            largest[tiles] = np.maximum(largest[tiles], np.maximum.reduceat(ln_motion, firsts))
        return self._by_site(np.exp(largest, out=largest))

    def _by_site(self, by_tile: Floats) -> Floats:
        values = np.empty(len(self.order))
        values[self.order] = by_tile.reshape(-1)[: len(self.order)]
        return values


def find_contenders(
    faults: Sequence[Fault],
    points: Floats,
    terms: Sequence[Term],
    slices: Collection[Slice],
) -> Contenders:
    """Measure from (n, 3) unit vectors to the faults that may be nearest or govern a slice."""
    order = _tile_order(points) if len(faults) > 1 else np.arange(len(points), dtype=np.int32)
    width = min(_TILE, len(points))
    points = points[np.pad(order, (0, -len(order) % width), mode="edge")]
    measures = {"rjb", *(term.measure for term in terms)}
    tile: Integers = np.zeros(len(faults), int)
    fault: Integers = np.arange(len(faults))
    whole = len(points)  # how many sites each of the last tiles had
    for size in (size for size in _SIZES if size < len(points)):
        centres, radii = _circles(points, size)
        tile, fault = _subdivide(tile, fault, math.ceil(whole / size), len(centres))
        middles = _measure(faults, terms, measures, fault, tile, centres[:, None])
        ranges = {name: _range(name, km[:, 0], radii[tile]) for name, km in middles.items()}
        pairs = _Pairs(tile, fault, ranges)
        if pairs.worth_pruning(terms, size):
            kept = pairs.may_be_nearest()
            for of in slices:
                kept |= pairs.may_govern(terms, of)
            tile, fault = tile[kept], fault[kept]
        whole = size
    names = measures.union(*(term.distances for term in terms))
    distances = _measure(faults, terms, names, fault, tile, points.reshape(-1, width, 3))
    ranges = {name: (distances[name].min(axis=1), distances[name].max(axis=1)) for name in measures}
    return Contenders(terms, order, _Pairs(tile, fault, ranges), distances)


def _tile_order(points: Floats) -> Integers:
    """Order (n, 3) points so that every run of each size in `_SIZES` lies close together.

    As in a k-d tree (Bentley, 1975), a run is halved across its widest axis, again and again.
    Each cut leaves whole tiles on its first side.
    """
    order = np.arange(len(points), dtype=np.int32)
    axes = np.ascontiguousarray(points.T, dtype=np.float32)
    runs = [order]  # views, which are reordered in place
    while runs:
        run = runs.pop()
        if size := next((size for size in _SIZES if size < len(run)), None):
            half = size * (math.ceil(len(run) / size) // 2)
            sample = axes.take(run[:: 1 + len(run) // _SAMPLE], axis=1)
            widest = axes[np.ptp(sample, axis=1).argmax()]
            run[:] = run[np.argpartition(widest.take(run), half)]
            runs += [run[:half], run[half:]]
    return order


def _circles(points: Floats, size: int) -> tuple[Floats, Floats]:
    """Return the centre, and the radius in km, of a circle around each run of `size` points."""
    starts = np.arange(0, len(points), size)
    # A little more of its first point keeps a world-wide tile's mean off the centre of the Earth.
    centres = np.add.reduceat(points, starts) + 1e-6 * points[starts]
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    cosines = np.einsum("ij,ij->i", points, centres.repeat(size, axis=0)[: len(points)])
    return centres, RADIUS_KM * np.arccos(np.clip(np.minimum.reduceat(cosines, starts), -1, 1))


def _range(name: str, middle: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """Return the least and greatest of a distance over a tile, from its value at the centre."""
    reach = radius + 0.01  # and 10 m for rounding
    if name == "rrup":
        reach = reach + _RRUP_SLACK * (middle + radius)
    return middle - reach, middle + reach


def _firsts(tile: Integers) -> Integers:
    """Return where each tile's pairs start."""
    return np.flatnonzero(np.diff(tile, prepend=-1))


def _subdivide(
    tile: Integers, fault: Integers, parts: int, count: int
) -> tuple[Integers, Integers]:
    """Hand each tile's faults on to its parts, of which there are `count` in all."""
    finer = np.add.outer(tile * parts, np.arange(parts)).reshape(-1)
    order = np.argsort(finer, kind="stable")[: np.count_nonzero(finer < count)]
    return finer[order], fault[order // parts]


def _measure(
    faults: Sequence[Fault],
    terms: Sequence[Term],
    names: set[str],
    fault: Integers,
    tile: Integers,
    tiles: Floats,
) -> dict[str, Floats]:
    """Return km from each pair's fault to the points of its tile; float32 holds a millimetre.

    A distance that none of a fault's models needs is left at 0.
    """
    distances = {name: np.zeros((len(fault), tiles.shape[1]), np.float32) for name in names}
    by_fault = np.argsort(fault, kind="stable")
    step = _ROWS * _TILE // tiles.shape[1]
    for of_fault in np.split(by_fault, _firsts(fault[by_fault])[1:]):
        number = fault[of_fault[0]]
        needed = names & {"rjb"}.union(*(term.distances for term in terms if term.weights[number]))
        for start in range(0, len(of_fault), step):
            rows = of_fault[start : start + step]
            found = fault_distances(faults[number], tiles[tile[rows]].reshape(-1, 3), needed)
            for name in needed:
                distances[name][rows] = found[name].reshape(len(rows), -1)
    return dict(distances)
