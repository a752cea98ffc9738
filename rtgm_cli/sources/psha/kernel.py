"""Annual rates of exceedance at a tile of sites: H @ P, with geometry done once for all columns.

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
from rtgm_cli.sources.psha.cells import CellGroup
from rtgm_cli.sources.psha.contributors import CellRates, Contributor
from rtgm_cli.sources.psha.exceedance import (
    CellMotions,
    CurveColumns,
    exceedance_tables,
    predict_cells,
)
from rtgm_cli.sources.psha.layout import CellLayout
from rtgm_cli.sources.psha.polar import PolarContributor

TABLE_BYTES = 600 << 20  # of P. More columns than fit take several passes over the sites
# Sources add up in one H before it is multiplied. In a larger group they share few cells.
_MOST_SHARED_CELLS = 1 << 15
_BLOCK = 256  # cells summed in float32, before the sum goes on in float64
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
    motions: Mapping[CellGroup, Sequence[CellMotions]]
    columns: CurveColumns
    truncation: tuple[float, float]
    by_source: bool

    @classmethod
    def of(
        cls,
        layout: CellLayout,
        columns: CurveColumns,
        truncation: tuple[float, float],
        *,
        by_source: bool = False,
    ) -> "KernelRecipe":
        """Ask the models. For `by_source`, the layout must have been made so too."""
        motions = {
            group: predict_cells(group, own, columns) for group, own in layout.models.items()
        }
        return cls(layout.contributors, motions, columns, truncation, by_source)

    def build(self) -> "HazardKernel":
        tables = {
            group: exceedance_tables(
                group, motions, self.columns, self.truncation, with_moments=self.by_source
            )
            for group, motions in self.motions.items()
        }
        chances = {group: table[0] for group, table in tables.items()}
        folded = {}
        for each in (x for x in self.contributors if isinstance(x, PolarContributor)):
            if each.should_fold(len(self.columns)) and not self.by_source:
                folded[each] = each.folded(chances)
            else:
                each.pattern.matrices()  # now, and not by every thread at once
        return HazardKernel(self.contributors, tables, folded, self.columns)


@dataclass(frozen=True, eq=False)
class HazardKernel:
    """Threads may share it. Sites are (n, 3) unit vectors."""

    contributors: tuple[Contributor, ...]
    tables: Mapping[CellGroup, Floats]  # as `exceedance_tables` gives them
    folded: Mapping[PolarContributor, Floats]  # S @ P, where that order is the cheaper
    columns: CurveColumns

    def rates(self, sites: Floats) -> Floats:
        """Return the mean annual rate at which each level is exceeded; (sites, columns)."""
        total = np.zeros((1, len(sites), len(self.columns)))
        small = (group for group in self.tables if group.size <= _MOST_SHARED_CELLS)
        seen = {group: np.zeros((len(sites), len(group.rays), group.nodes)) for group in small}
        for each in self.contributors:
            if isinstance(each, PolarContributor) and each in self.folded:
                near, polar = each.polar_rates(sites)
                _add_products(total, near, polar, self.folded[each][None])
                continue
            for part in each.spread(sites):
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
        for each in self.contributors:
            by_id[each.source].append(each)
        for name, own in by_id.items():
            parts = (x for each in own for x in each.spread(sites) if len(x.sites))
            if (first := next(parts, None)) is None:
                continue
            sums = np.zeros((5 if with_means else 3, len(sites), len(self.columns)), np.float32)
            for part in itertools.chain([first], parts):
                self._add(sums[:3], part)
                if with_means:
                    rates = part.rates * part.group.magnitudes()[part.rays, None]
                    self._add(sums[3:4], part._replace(rates=rates))
            for each in own if with_means else ():
                for part in each.spread(sites, times_rrup=True):
                    self._add(sums[4:], part)
            if len(near := np.flatnonzero(sums[0].max(axis=1))):
                sums = sums if len(near) == len(sites) else sums[:, near]
                sums[1:] /= np.where(sums[0], sums[0], np.nan)
                yield SourceShare(name, near, *sums)

    def _add(self, sums: Floats, part: CellRates) -> None:
        """Add a part's product with each of the first tables to (tables, sites, columns) sums."""
        nodes = part.group.nodes
        cells = (part.rays[:, None] * nodes + np.arange(nodes)).ravel()
        _add_products(sums, part.sites, part.rates, self.tables[part.group], cells)


def _add_products(
    sums: Floats, sites: Integers, left: Floats, tables: Floats, rows: Integers | None = None
) -> None:
    """Add (sites, *cells) @ (tables, *cells, columns) to some sites of (tables, n, columns) sums.

    Cells that no site sees are passed over. If `left` has only some cells, `rows` says which.
    """
    if not len(sites):
        return
    left, tables = left.reshape(len(sites), -1), tables.reshape(len(tables), -1, tables.shape[-1])
    is_a_run = (np.diff(sites) == 1).all()  # and so can be added to in place
    own = slice(sites[0], sites[-1] + 1) if is_a_run else sites
    used = np.flatnonzero(left.any(axis=0))
    for cells in np.split(used, np.flatnonzero(np.diff(used // _BLOCK)) + 1):
        block = np.zeros((-(-len(left) // _ROWS) * _ROWS, len(cells)), np.float32)
        block[: len(left)] = left[:, cells]
        for total, table in zip(sums, tables, strict=False):
            total[own] += (block @ table[cells if rows is None else rows[cells]])[: len(left)]


def column_passes(layout: CellLayout, columns: CurveColumns, tables: int = 1) -> list[CurveColumns]:
    """Divide the columns into as few parts as keep so many `tables` of P within `TABLE_BYTES`."""
    room = TABLE_BYTES // (4 * tables * max(layout.cells, 1))
    grounds = max(1, min(len(columns.grounds), room // max(map(len, columns.levels.values()))))
    passes = []
    for start in range(0, len(columns.grounds), grounds):
        own = columns.grounds[start : start + grounds]
        levels: dict[Imt, Floats] = {}
        for imt, each in columns.levels.items():
            if levels and len(CurveColumns(levels | {imt: each}, own)) > room:
                passes.append(CurveColumns(levels, own))
                levels = {}
            levels[imt] = each
        passes.append(CurveColumns(levels, own))
    return passes
