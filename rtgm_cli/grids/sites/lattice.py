"""Sites on the nodes of a rectangular lattice, which may have holes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.files.rasters.world_width import beside, world_width
from rtgm_cli.grids.coordinates import (
    SAME_PLACE,
    SAME_POSITION,
    WGS84,
    is_geographic,
    metres_between,
    metres_per_unit,
    transform,
    unit_vectors,
)
from rtgm_cli.grids.sites.edge import merge_shares
from rtgm_cli.grids.sites.grid_axis import GridAxis, fit_axis, round_step
from rtgm_cli.grids.sites.mesh import Mesh
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.grids.sites.weights import Weights

_BLOCK = 1 << 16
_SAMPLE = 2000
_MOST_OUTLIERS = 10
_MOST_TIES = 8  # sites at one distance from a node
_FEW_SITES = 7  # fewer often line up by chance
_LONE_CELL = 1200.0  # metres: the most that the cell of a single site spans


@dataclass(frozen=True, eq=False)
class Lattice:
    """The axes of a lattice, and each site's cell, counted row by row from the north-west."""

    sites: Sites
    x: GridAxis
    y: GridAxis
    cells: Integers

    @property
    def spacing(self) -> float:
        """The smaller step, in metres; a degree counts as it does along a meridian."""
        return min(self.x.step, self.y.step) * metres_per_unit(self.sites.crs)

    @property
    def fill(self) -> float:
        """The share of the nodes that have a site."""
        return len(self.sites) / (self.x.count * self.y.count)

    def columns_and_rows(self, which: slice | Integers = slice(None)) -> tuple[Integers, Integers]:
        """Return the sites' nodes along `x` and along `y`."""
        from_north, columns = np.divmod(self.cells[which], self.x.count)
        return columns, self.y.count - 1 - from_north

    def site_at(self, columns: Integers, rows: Integers) -> Integers:
        """Return the site at each node, or -1."""
        if self.x.is_ring:
            columns = columns % self.x.count
        cells = (self.y.count - 1 - rows) * self.x.count + columns
        within = (columns >= 0) & (columns < self.x.count) & (rows >= 0) & (rows < self.y.count)
        if self.fill >= 0.1:
            return np.where(within, self._table.take(cells, mode="clip"), -1)
        ordered, sites = self._index  # one far site can make a table of all cells enormous
        found = np.minimum(np.searchsorted(ordered, cells), len(ordered) - 1)
        return np.where(within & (ordered[found] == cells), sites[found], -1)

    def has_neighbour(self, which: slice | Integers, east: int, north: int) -> Booleans:
        columns, rows = self.columns_and_rows(which)
        return self.site_at(columns + east, rows + north) >= 0

    def weights(self, lon: Floats, lat: Floats, max_gap: float | None) -> Weights:
        """Return bilinear weights of four sites. Only `max_gap` lets triangles span holes."""
        x, y = self._project(lon, lat)
        columns, rows, shares = _corners(self.x.bracket(x), self.y.bracket(y))
        sites = self.site_at(columns, rows)
        whole = np.all((sites >= 0) | (shares == 0), axis=1)
        chosen = np.flatnonzero(whole)
        if max_gap is not None:
            nearest = sites[chosen, np.argmax(shares[chosen], axis=1)]
            gap = metres_between(
                unit_vectors(lon[chosen], lat[chosen]),
                unit_vectors(self.sites.lon[nearest], self.sites.lat[nearest]),
            )
            chosen = chosen[gap <= max_gap]
        weights = Weights.outside(lon, lat, 4)
        weights.put(chosen, np.maximum(sites[chosen], 0), shares[chosen])
        if max_gap is not None and self.fill < 1 and not whole.all():
            numbers, rim = self.rim, self._rim_mesh
            rest = np.flatnonzero(~whole)
            bridge = rim.weights(lon[rest], lat[rest], max_gap)
            found = bridge.inside
            weights.put(rest[found], numbers[bridge.sites[found]], bridge.shares[found])
        return weights

    def edge_shares(self, lon: Floats, lat: Floats) -> tuple[Integers, Floats]:
        """Return bilinear sites and shares, where an empty node is the mean of its nearest sites.

        Nearness is counted in steps. The result joins the whole cells, and itself, without a jump.
        """
        x, y = self._project(lon, lat)
        columns, rows, shares = _corners(self.x.bracket_beyond(x), self.y.bracket_beyond(y))
        nodes, node = np.unique((columns + 1j * rows).ravel(), return_inverse=True)
        ties = range(1, min(_MOST_TIES, len(self.rim)) + 1)
        steps, found = self._rim_nodes.query(np.column_stack([nodes.real, nodes.imag]), k=ties)
        sites, parts = self.rim[found], steps <= steps[:, :1] + 1e-9
        at_node = self.site_at(nodes.real.astype(np.int64), nodes.imag.astype(np.int64))
        sites[at_node >= 0] = at_node[at_node >= 0, None]
        sites, means = merge_shares(sites, parts.astype(float))
        shape = (len(lon), 4 * sites.shape[1])
        shares = means[node] * shares.reshape(-1, 1)
        return merge_shares(sites[node].reshape(shape), shares.reshape(shape))

    def spacing_at(self, sites: Integers) -> Floats:
        """Return the longer side on the ground, in metres, of the cells of some sites."""
        x, y, crs = self.sites.x[sites], self.sites.y[sites], self.sites.crs

        def side(east: float, north: float) -> Floats:
            ends = (transform(x + at * east, y + at * north, crs, WGS84) for at in (-0.5, 0.5))
            return metres_between(*(unit_vectors(*end) for end in ends))

        return np.fmax(side(self.x.step, 0), side(0, self.y.step))

    def lonely_sites(self) -> Integers:
        """Return the sites that have no other beside them in their row or column."""
        lonely = np.arange(len(self.sites))
        for east, north in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            lonely = lonely[~self.has_neighbour(lonely, east, north)]
        return lonely

    def _project(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        x, y = transform(lon, lat, WGS84, self.sites.crs)
        middle = self.x.start + self.x.step * self.x.count / 2
        return x if self.x.wraps else beside(x, middle, world_width(self.sites.crs)), y

    @cached_property
    def _table(self) -> Integers:
        table = np.full(self.x.count * self.y.count, -1, np.int32)
        table[self.cells] = np.arange(len(self.cells), dtype=np.int32)
        return table

    @cached_property
    def _index(self) -> tuple[Integers, Integers]:
        order = np.argsort(self.cells, kind="stable").astype(np.int32)
        return self.cells[order], order

    @cached_property
    def rim(self) -> Integers:
        """The sites beside a hole or an edge: all that a position outside the cells is near."""
        around = [(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1) if east or north]
        enclosed = np.ones(len(self.sites), bool)
        for start in range(0, len(enclosed), _BLOCK):
            block = slice(start, start + _BLOCK)
            columns, rows = self.columns_and_rows(block)
            for east, north in around:
                enclosed[block] &= self.site_at(columns + east, rows + north) >= 0
        return np.flatnonzero(~enclosed)

    @cached_property
    def _rim_mesh(self) -> Mesh:
        return Mesh(self.sites.lon[self.rim], self.sites.lat[self.rim], keep_specks=True)

    @cached_property
    def _rim_nodes(self) -> Any:
        from scipy.spatial import KDTree

        period = (self.x.count if self.x.is_ring else 0, 0)
        return KDTree(np.column_stack(self.columns_and_rows(self.rim)), boxsize=period)


def _corners(
    along_x: tuple[Integers, Floats], along_y: tuple[Integers, Floats]
) -> tuple[Integers, Integers, Floats]:
    """Return the columns, rows and bilinear shares of the four nodes around each position."""
    (column, east), (row, north) = along_x, along_y
    west, south = 1 - east, 1 - north
    shares = np.column_stack([west * south, east * south, west * north, east * north])
    return np.add.outer(column, [0, 1, 0, 1]), np.add.outer(row, [0, 0, 1, 1]), shares


def find_lattice(sites: Sites) -> Lattice | None:
    """Return the lattice that the sites fill, or None if they do not look like one."""
    unit = metres_per_unit(sites.crs)
    y = fit_axis(sites.y, SAME_POSITION / unit, wraps=False)
    x = y and fit_axis(sites.x, SAME_POSITION / unit, wraps=is_geographic(sites.crs))
    if x is None or y is None:
        return None
    if len(sites) == 1:
        x, y = (replace(axis, tolerance=SAME_PLACE / unit) for axis in (x, y))
    square = x.step or y.step or round_step(_LONE_CELL / unit)
    x, y = (replace(axis, step=axis.step or square) for axis in (x, y))
    cells = np.empty(len(sites), np.int64)
    for start in range(0, len(sites), _BLOCK):
        block = slice(start, start + _BLOCK)
        from_north = y.count - 1 - np.rint(y.locate(sites.y[block]))
        cells[block] = from_north * x.count + np.rint(x.locate(sites.x[block]))
    lattice = Lattice(sites, x, y, cells)
    return lattice if _is_filled(lattice) else None


def find_lattice_among_outliers(sites: Sites) -> tuple[Lattice, Integers] | None:
    """Return a lattice and its members, if all but a few sites beyond its edges are on it."""
    core = np.flatnonzero(_is_repeated(sites.x) & _is_repeated(sites.y))
    trial = find_lattice(sites.select(core)) if len(core) >= 0.8 * len(sites) else None
    if trial is None:
        return None
    fits = trial.x.is_in_step(sites.x) & trial.y.is_in_step(sites.y)
    outliers, members = sites.select(np.flatnonzero(~fits)), np.flatnonzero(fits)
    within = trial.x.spans(outliers.x) & trial.y.spans(outliers.y)
    if within.any() or not 0 < len(outliers) <= _MOST_OUTLIERS:
        return None
    lattice = find_lattice(sites.select(members))
    return None if lattice is None else (lattice, members)


def _is_repeated(values: Floats) -> Booleans:
    distinct, counts = np.unique(values, return_counts=True)
    return np.isin(values, distinct[counts == 1], invert=True)


def _is_filled(lattice: Lattice) -> bool:
    """Tell a masked lattice from towns, whose rounded coordinates also fall on some lattice."""
    count, fill = len(lattice.sites), lattice.fill
    is_whole = fill == 1 and count != 2
    if count < _FEW_SITES and not (is_whole or _has_usual_cells(lattice)):
        return False
    if fill >= 0.9:
        return True
    sample = slice(None, None, count // _SAMPLE + 1)
    in_row = lattice.has_neighbour(sample, 1, 0) | lattice.has_neighbour(sample, -1, 0)
    in_column = lattice.has_neighbour(sample, 0, 1) | lattice.has_neighbour(sample, 0, -1)
    if np.mean(in_row | in_column) < (0.75 if fill <= 0.5 else 0.6):
        return False
    return bool(fill > 0.5 or (count >= _FEW_SITES and np.mean(in_row & in_column) >= 0.25))


def _has_usual_cells(lattice: Lattice) -> bool:
    """Say whether the cells are square, and of a size that someone would choose: 0.05°, 1'."""
    step = lattice.x.step
    parts = 1 / step / 3
    in_minutes = is_geographic(lattice.sites.crs) and abs(parts - round(parts)) < 1e-6
    return step == lattice.y.step and (step == round_step(step) or in_minutes)
