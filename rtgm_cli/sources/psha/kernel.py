"""Annual rates of exceedance at a tile of sites: N @ P, with geometry done once for all columns.

A tile needs nothing from any other. What is kept between tiles only saves time, and past its
budget is worked out again, so memory does not grow with the model. But for rounding, a site's
rates do not depend on which other sites are in its tile or in the run.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.sources.psha.binning import BinnedModel
from rtgm_cli.sources.psha.contributors import BinRates, Contributor
from rtgm_cli.sources.psha.exceedance import (
    TABLE_BYTES,
    CurveColumns,
    ExceedanceTable,
    Predictions,
    is_asked_whole,
)
from rtgm_cli.sources.psha.polar import PolarContributor

_POLAR_BYTES = 96 << 20  # of S, or of S @ P, that are kept
_VALUES_AT_ONCE = 1 << 22  # of N, and of P
_MOST_PREDICTIONS = 1 << 23  # of medians that are kept, in one pass over the sites
_BLOCK = 256  # bins summed in float32, before the sum goes on in float64
_ROWS = 16  # BLAS sums every row alike if their number is a multiple of this
_MANY_SITES = 1024  # for so many, keeping P is worth further passes over them
_FEW_PASSES = 8


class SourceShare(NamedTuple):
    """One source's rates, and their means over its ruptures. Each is (sites, columns).

    The means are weighted by rate of exceedance, and are NaN where that is 0.
    """

    source: str
    sites: Integers  # those of the tile that it reaches
    rate: Floats
    epsilon: Floats  # ε₀: the standard deviations by which the level is above the median
    sigma: Floats
    magnitude: Floats | None = None
    distance: Floats | None = None  # Rrup, km


@dataclass(frozen=True, eq=False)
class HazardKernel:
    """Multiplies N by P for any sites, given as (n, 3) unit vectors. Threads may share it."""

    contributors: tuple[Contributor, ...]
    table: ExceedanceTable
    folded: Mapping[PolarContributor, Floats]  # S @ P, where that order is the cheaper

    @classmethod
    def of(cls, predictions: Predictions, *, may_fold: bool = True) -> "HazardKernel":
        """Work out the polar matrices that many sites will use, while there is room.

        Folding does not pay for a ground that only some of the sites have.
        """
        binned, columns = predictions.binned, predictions.columns
        table = ExceedanceTable(predictions, columns, with_moments=binned.by_source)
        folded, room = {}, _POLAR_BYTES
        for polar in binned.contributors:
            if not isinstance(polar, PolarContributor) or room <= 0:
                continue
            if may_fold and not binned.by_source and polar.should_fold(len(columns)):
                folded[polar] = polar.folded(table.chances)
                room -= folded[polar].nbytes
            elif polar.sites_in_range > _BLOCK:
                room -= polar.pattern.keep(room)
        return cls(binned.contributors, table, folded)

    @property
    def columns(self) -> CurveColumns:
        return self.table.columns

    def for_columns(self, chosen: Integers) -> "HazardKernel":
        """Return a kernel for some of the columns, with a small table of its own."""
        return replace(self, table=self.table.of_columns(chosen), folded={})

    def rates(self, sites: Floats) -> Floats:
        """Return the mean annual rate at which each level is exceeded; (sites, columns)."""
        total = np.zeros((1, len(sites), len(self.columns)))
        for polar, table in self.folded.items():
            near, rates = polar.polar_rates(sites)
            nodes = np.flatnonzero(rates.any(axis=1))
            _add_products(total, near, nodes, rates[nodes], table[None, nodes])
        others = (member for member in self.contributors if member not in self.folded)
        self._add(total, _parts(others, sites))
        mean: Floats = total[0]
        return mean

    def source_shares(self, sites: Floats, *, with_means: bool = True) -> Iterator[SourceShare]:
        """Yield each source that is in range, if the kernel was made `by_source`.

        Sources that have one id in several branches of the logic tree count as one. Without
        `with_means`, the magnitude and the distance are left out.
        """
        by_id = defaultdict(list)
        for member in self.contributors:
            by_id[member.source].append(member)
        for name, members in by_id.items():
            sums = np.zeros((5 if with_means else 3, len(sites), len(self.columns)), np.float32)
            if not self._add(sums[:3], _parts(members, sites)):
                continue
            if with_means:
                self._add(sums[3:4], map(BinRates.times_magnitude, _parts(members, sites)))
                self._add(sums[4:], _parts(members, sites, times_rrup=True))
            if len(near := np.flatnonzero(sums[0].max(axis=1))):
                sums = sums if len(near) == len(sites) else sums[:, near]
                sums[1:] /= np.where(sums[0], sums[0], np.nan)
                yield SourceShare(name, near, *sums)

    def _add(self, sums: Floats, parts: Iterable[BinRates]) -> bool:
        """Add N's product with each of the first tables to (tables, sites, columns) sums.

        Return whether N had anything. P is asked for whole blocks, and only at the bins seen.
        """
        found, step = False, _BLOCK + _VALUES_AT_ONCE // sums[:, 0].size
        for sites, bins, rates in _pooled(parts, self.table.predictions.binned, sums.shape[1]):
            found, blocks = True, bins // _BLOCK
            ends = np.unique([*np.searchsorted(blocks, blocks[::step]), len(bins)])
            for some in map(slice, ends, ends[1:]):
                _add_products(sums, sites, bins[some], rates[some], self.table.rows(bins[some]))
        return found


def _parts(
    members: Iterable[Contributor], sites: Floats, *, times_rrup: bool = False
) -> Iterator[BinRates]:
    return (part for member in members for part in member.spread(sites, times_rrup=times_rrup))


def _pooled(
    parts: Iterable[BinRates], binned: BinnedModel, sites: int
) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Add up parts of N while they fit. Yield sites, the model's bins and (bins, sites) rates."""
    room = min(_VALUES_AT_ONCE // sites, binned.bins)
    row = np.zeros(binned.bins, np.int32)  # of `pool`, from 1; memory is taken only where written
    pool, held, count = np.zeros((room + 1, sites)), list[Integers](), 0

    def emptied() -> tuple[Integers, Integers, Floats]:
        bins = np.sort(np.concatenate(held))
        seeing = np.flatnonzero(pool[: count + 1].any(axis=0))
        rates, row[bins] = pool[row[bins]], 0
        return seeing, bins, rates if len(seeing) == sites else rates[:, seeing]

    for part in (part for part in parts if len(part.bins)):
        bins = binned.first_bins[part.group] + part.bins
        if len(bins) > room:
            yield part.sites, bins, part.rates
            continue
        if count + len(fresh := bins[row[bins] == 0]) > room:
            yield emptied()
            pool[: count + 1], held, count, fresh = 0, [], 0, bins
        row[fresh] = count + 1 + np.arange(len(fresh))
        held.append(fresh)
        count += len(fresh)
        run = _as_run(part.sites)
        pool[row[bins] if isinstance(run, slice) else row[bins, None], run] += part.rates
    if count:
        yield emptied()


def _as_run(sites: Integers) -> slice | Integers:
    """Return rising indices as a slice if they have no gap, since that is quicker to add to."""
    return slice(sites[0], sites[-1] + 1) if sites[-1] - sites[0] < len(sites) else sites


def _add_products(
    sums: Floats, sites: Integers, bins: Integers, rates: Floats, tables: Floats
) -> None:
    """Add (bins, sites)ᵀ @ (tables, bins, columns) to some sites of (tables, n, columns) sums."""
    starts = np.flatnonzero(np.diff(bins // _BLOCK, prepend=-1)).tolist()
    for some in map(slice, starts, [*starts[1:], len(bins)]):
        block = np.zeros((-(-len(sites) // _ROWS) * _ROWS, some.stop - some.start), np.float32)
        block[: len(sites)] = rates[some].T
        for total, table in zip(sums, tables, strict=False):
            total[_as_run(sites)] += (block @ table[some])[: len(sites)]


def column_passes(binned: BinnedModel, columns: CurveColumns, sites: int) -> list[CurveColumns]:
    """Divide the curves into as few parts as leave room for what is kept of each."""
    whole = (
        group.size * len(of) for group, of in binned.models.items() if is_asked_whole(group, of)
    )
    curves = _MOST_PREDICTIONS // max(sum(whole), 1)
    if sites > _MANY_SITES and not binned.by_source:
        room = max(TABLE_BYTES // (4 * max(binned.bins, 1)), len(columns) // _FEW_PASSES)
        curves = min(curves, room // max(map(len, columns.levels.values())))
    grounds = min(len(columns.grounds), max(curves, 1))
    imts, periods = list(columns.levels), max(curves // grounds, 1)
    return [
        CurveColumns(
            {imt: columns.levels[imt] for imt in imts[first : first + periods]},
            columns.grounds[start : start + grounds],
        )
        for start in range(0, len(columns.grounds), grounds)
        for first in range(0, len(imts), periods)
    ]
