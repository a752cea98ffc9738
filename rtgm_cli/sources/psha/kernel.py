"""Annual rates of exceedance at a tile of sites: N @ P, with geometry done once for all columns.

A site's rates do not depend on which other sites are in its tile.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.sources.psha.binning import BinnedModel
from rtgm_cli.sources.psha.bins import BinGroup
from rtgm_cli.sources.psha.contributors import BinRates, Contributor
from rtgm_cli.sources.psha.exceedance import (
    BinMotions,
    CurveColumns,
    exceedance_tables,
    predict_bins,
)
from rtgm_cli.sources.psha.polar import PolarContributor

TABLE_BYTES = 600 << 20  # of P. More columns than fit take several passes over the sites
# Sources add up in one N before it is multiplied. In a larger group they share few bins.
_MOST_SHARED_BINS = 1 << 15
_BLOCK = 256  # bins summed in float32, before the sum goes on in float64
_ROWS = 16  # BLAS sums every row alike if their number is a multiple of this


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
class KernelRecipe:
    """All that a kernel is made from. It is small, and needs no model, so it can be sent away."""

    contributors: tuple[Contributor, ...]
    motions: Mapping[BinGroup, Sequence[BinMotions]]
    columns: CurveColumns
    truncation: tuple[float, float]
    by_source: bool

    @classmethod
    def of(cls, binned: BinnedModel, columns: CurveColumns) -> "KernelRecipe":
        """Ask the ground-motion models about every bin."""
        motions = {
            group: predict_bins(group, binned.models[group], columns) for group in binned.models
        }
        return cls(binned.contributors, motions, columns, binned.truncation, binned.by_source)

    def build(self) -> "HazardKernel":
        tables = {
            group: exceedance_tables(
                group, motions, self.columns, self.truncation, with_moments=self.by_source
            )
            for group, motions in self.motions.items()
        }
        chances = {group: table[0] for group, table in tables.items()}
        folded = {}
        for polar in (part for part in self.contributors if isinstance(part, PolarContributor)):
            if polar.should_fold(len(self.columns)) and not self.by_source:
                folded[polar] = polar.folded(chances)
            else:
                polar.pattern.matrices()  # now, and not by every thread at once
        return HazardKernel(self.contributors, tables, folded, self.columns)


@dataclass(frozen=True, eq=False)
class HazardKernel:
    """Multiplies N by P for any sites, given as (n, 3) unit vectors. Threads may share it."""

    contributors: tuple[Contributor, ...]
    tables: Mapping[BinGroup, Floats]  # as `exceedance_tables` gives them
    folded: Mapping[PolarContributor, Floats]  # S @ P, where that order is the cheaper
    columns: CurveColumns

    def rates(self, sites: Floats) -> Floats:
        """Return the mean annual rate at which each level is exceeded; (sites, columns)."""
        total = np.zeros((1, len(sites), len(self.columns)))
        small = (group for group in self.tables if group.size <= _MOST_SHARED_BINS)
        seen = {group: np.zeros((len(sites), len(group.rays), group.nodes)) for group in small}
        for contributor in self.contributors:
            if isinstance(contributor, PolarContributor) and contributor in self.folded:
                near, polar = contributor.polar_rates(sites)
                _add_products(total, near, polar, self.folded[contributor][None])
                continue
            for part in contributor.spread(sites):
                if part.group in seen:
                    seen[part.group][np.ix_(part.sites, part.rays)] += part.rates
                else:
                    self._add(total, part)
        for group, rates in seen.items():
            _add_products(total, np.arange(len(sites)), rates, self.tables[group])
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
            parts = (part for member in members for part in member.spread(sites) if len(part.sites))
            if (first := next(parts, None)) is None:
                continue
            sums = np.zeros((5 if with_means else 3, len(sites), len(self.columns)), np.float32)
            for part in itertools.chain([first], parts):
                self._add(sums[:3], part)
                if with_means:
                    rates = part.rates * part.group.magnitudes()[part.rays, None]
                    self._add(sums[3:4], part._replace(rates=rates))
            for member in members if with_means else ():
                for part in member.spread(sites, times_rrup=True):
                    self._add(sums[4:], part)
            if len(near := np.flatnonzero(sums[0].max(axis=1))):
                sums = sums if len(near) == len(sites) else sums[:, near]
                sums[1:] /= np.where(sums[0], sums[0], np.nan)
                yield SourceShare(name, near, *sums)

    def _add(self, sums: Floats, part: BinRates) -> None:
        """Add a part's product with each of the first tables to (tables, sites, columns) sums."""
        nodes = part.group.nodes
        bins = (part.rays[:, None] * nodes + np.arange(nodes)).ravel()
        _add_products(sums, part.sites, part.rates, self.tables[part.group], bins)


def _add_products(
    sums: Floats, sites: Integers, left: Floats, tables: Floats, rows: Integers | None = None
) -> None:
    """Add (sites, *bins) @ (tables, *bins, columns) to some sites of (tables, n, columns) sums.

    Bins that no site sees are passed over. If `left` has only some bins, `rows` says which.
    """
    if not len(sites):
        return
    left, tables = left.reshape(len(sites), -1), tables.reshape(len(tables), -1, tables.shape[-1])
    is_a_run = (np.diff(sites) == 1).all()  # and so can be added to in place
    targets = slice(sites[0], sites[-1] + 1) if is_a_run else sites
    used = np.flatnonzero(left.any(axis=0))
    for bins in np.split(used, np.flatnonzero(np.diff(used // _BLOCK)) + 1):
        block = np.zeros((-(-len(left) // _ROWS) * _ROWS, len(bins)), np.float32)
        block[: len(left)] = left[:, bins]
        for total, table in zip(sums, tables, strict=False):
            total[targets] += (block @ table[bins if rows is None else rows[bins]])[: len(left)]


def column_passes(binned: BinnedModel, columns: CurveColumns) -> list[CurveColumns]:
    """Divide the columns into as few parts as keep the tables of P within `TABLE_BYTES`."""
    tables = 3 if binned.by_source else 1
    room = TABLE_BYTES // (4 * tables * max(binned.bins, 1))
    grounds = max(1, min(len(columns.grounds), room // max(map(len, columns.levels.values()))))
    passes = []
    for start in range(0, len(columns.grounds), grounds):
        some = columns.grounds[start : start + grounds]
        levels: dict[Imt, Floats] = {}
        for imt, imt_levels in columns.levels.items():
            if levels and len(CurveColumns(levels | {imt: imt_levels}, some)) > room:
                passes.append(CurveColumns(levels, some))
                levels = {}
            levels[imt] = imt_levels
        passes.append(CurveColumns(levels, some))
    return passes
