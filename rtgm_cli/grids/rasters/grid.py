"""A raster and the sites behind its cells: planned once, used for every layer."""

from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.weights import Weights


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster, and where each of its cells gets its value."""

    raster: Raster
    cells: Integers
    """The cells that have data, counted row by row: those of `source`, then those of `edge`."""
    source: Weights | Integers | slice
    """For each cell among the sites, the sites to interpolate, or the one site to copy."""
    edge: Weights | None = None
    """The sites behind the cells along a coast: past the last sites, or bridged by `max_gap`."""
    masked: bool = False
    """Whether sites are left out: by a region, or as outliers of a lattice."""
    max_gap: float | None = None
    left_out: int = 0
    """How many sites, within any region, lie too far from the rest to be mapped."""

    @property
    def resampled(self) -> bool:
        return isinstance(self.source, Weights)

    @property
    def interpolated(self) -> list[Weights]:
        """The weights of all the cells that are not sites. They are the last of `cells`."""
        return [part for part in (self.source, self.edge) if isinstance(part, Weights)]

    def values(self, site_values: Floats, *, skip_missing: bool = False) -> Floats:
        """Return one value per site as (rows, columns), with NaN for no data."""
        parts = [part.values(site_values, skip_missing=skip_missing) for part in self.interpolated]
        if not isinstance(self.source, Weights):
            precision = np.result_type(site_values, np.float32)
            parts.insert(0, site_values[self.source].astype(precision, copy=False))
        return self.spread(_chained(parts))

    def flags(self, site_flags: Integers) -> Integers:
        """Return each cell's bits: those of all the sites behind it, and `EDGE`; or 0."""
        parts = [part.flags(site_flags) for part in self.interpolated]
        if not isinstance(self.source, Weights):
            parts.insert(0, site_flags[self.source])
        return self.spread(_chained(parts), 0)

    def spread(self, values: Array, empty: float = np.nan) -> Array:
        """Return one value for each of `cells` as (rows, columns)."""
        layer = np.empty(self.raster.shape, values.dtype)
        if len(self.cells) < layer.size:
            layer.fill(empty)
        layer.reshape(-1)[self.cells] = values
        return layer

    def with_edge_from(self, sites: Integers) -> "Grid":
        """Drop the cells at the edge that draw on any site but these."""
        if self.edge is None:
            return self
        kept = np.all(np.isin(self.edge.sites, sites) | (self.edge.shares == 0), axis=1)
        cells = self.cells[np.append(np.ones(len(self.cells) - len(kept), bool), kept)]
        return replace(self, cells=cells, edge=self.edge.select(kept) if kept.any() else None)

    def trimmed(self, columns: Booleans, rows: Booleans) -> "Grid":
        """Cut away the outer columns and rows that have no data, except those that are marked."""
        row, column = np.divmod(self.cells, len(self.raster.x))
        across, down = _span(columns, column), _span(rows, row)
        raster = self.raster.part(across, down)
        cells = (row - down.start) * len(raster.x) + column - across.start
        return replace(self, raster=raster, cells=cells)


def _chained(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _span(marked: Booleans, used: Integers) -> slice:
    wanted = np.append(np.flatnonzero(marked), [used.min(), used.max()])
    return slice(int(wanted.min()), int(wanted.max()) + 1)
