"""Tiles of values, with cells that are halved until interpolation across them is good enough."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers, distinct_integers
from rtgm_cli.publish.lookup.tiles.cell_checks import (
    CORNERS,
    MIDDLES,
    PROMISE,
    TOLERANCE,
    CellChecks,
    ColumnKind,
)
from rtgm_cli.publish.lookup.tiles.nodes import Nodes, RootCells, Square, node_key

FINEST_SIDE = 2  # units: a cell must have nodes inside it to be checked at
TILE_VALUES = 400_000  # in a file, which is then 1.5 MB at the very most
_VALUES_AT_ONCE = 3_000_000  # cells times columns, which bounds memory
_CHECKED_AT_ONCE = 30_000  # the same, so that the work stays in the cache
_CORNERS, _MIDDLES = node_key(*CORNERS.T), node_key(*MIDDLES.T)


class Surface(Protocol):
    """What is tiled: several columns of values at any WGS84 position."""

    @property
    def kinds(self) -> Sequence[ColumnKind]: ...

    @property
    def outline_metres(self) -> float:
        """Cells of this size need not be halved to draw an outline more sharply."""

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """Return (positions, columns), as float32."""

    def comes_within(self, lon: Floats, lat: Floats, radius: Floats) -> Booleans:
        """Return which circles, of `radius` metres, may hold a position that has values."""

    def has_detail(self, lon: Floats, lat: Floats, radius: Floats, metres: float) -> Booleans:
        """Return which circles may hold a peak that the checks of a cell of `metres` could miss."""


@dataclass(frozen=True, eq=False)
class Tile:
    """The nodes of a square. A cell in it has been halved if there is a node at its centre."""

    square: Square
    nodes: Nodes
    abrupt: Integers  # the finest cells in which the values jump, by their south-west nodes

    def within(self, square: Square) -> "Tile":
        return Tile(square, self.nodes.within(square), self.abrupt[square.holds(self.abrupt, 1)])


class Tiler:
    """Evaluates a surface a block at a time, so that memory does not grow with the map."""

    def __init__(self, root: RootCells, surface: Surface) -> None:
        self._root, self._surface = root, surface
        self._checks = CellChecks.of(surface.kinds)
        self._most_cells = max(_VALUES_AT_ONCE // len(surface.kinds), 16)

    def blocks(self, square: Square | None = None) -> Iterator[Square]:
        """Yield the blocks of root cells that are near the data."""
        root, square = self._root, square or self._root.whole
        on_the_map = square.x < root.columns * root.side and square.y < root.rows * root.side
        if not (on_the_map and self._near_data(square.centre, square.side).any()):
            return
        if (square.side // root.side) ** 2 <= self._most_cells:
            yield square
        else:
            for quarter in square.quarters():
                yield from self.blocks(quarter)

    def tiles(self, block: Square) -> Iterator[Tile]:
        """Yield the tiles of one of the `blocks`."""
        side = self._root.side
        x = np.arange(block.x, min(block.x + block.side, self._root.columns * side), side)
        y = np.arange(block.y, min(block.y + block.side, self._root.rows * side), side)
        cells = node_key(x, y[:, None]).ravel()
        cells = cells[self._near_data(cells + _MIDDLES[2] * (side // 2), side)]
        if len(cells):
            corners = self._evaluate(_points(cells, side, _CORNERS))
            yield from self._refine(Tile(block, corners, cells[:0]), cells, side)

    def _refine(self, tile: Tile, cells: Integers, side: int) -> Iterator[Tile]:
        """Check `cells`, whose corners the tile has, and then the quarters of those that fail."""
        while len(cells):
            crowded = max(len(cells), len(tile.nodes.keys) // 4) > self._most_cells
            if crowded and tile.square.side > side:
                for quarter in tile.square.quarters():
                    own = cells[quarter.holds(cells, side)]
                    yield from self._refine(tile.within(quarter), own, side)
                return
            middles = self._evaluate(_points(cells, side, _MIDDLES))
            errors, blurred = self._judge(cells, side, tile.nodes, middles)
            if side == FINEST_SIDE:
                tile = replace(tile, abrupt=cells[errors > PROMISE / 2])
                break
            failed = cells[(errors > TOLERANCE) | self._needs_detail(cells, side, blurred)]
            if len(failed):
                added = middles.only(_points(failed, side, _MIDDLES))
                tile = replace(tile, nodes=Nodes.merged([tile.nodes, added]))
            side //= 2
            cells = np.sort(_points(failed, side, _CORNERS), axis=None)
        yield from self._cut(tile)

    def _cut(self, tile: Tile) -> Iterator[Tile]:
        """Cut a tile into quarters until each is small enough to load, but never cut a cell."""
        square, nodes = tile.square, tile.nodes
        divisible = square.side > self._root.side or square.centre[0] in nodes.keys
        if nodes.values.size > TILE_VALUES and divisible:
            for quarter in square.quarters():
                yield from self._cut(tile.within(quarter))
        elif len(nodes.keys) >= len(CORNERS):
            yield tile

    def _evaluate(self, keys: Integers) -> Nodes:
        keys = distinct_integers(keys)
        return Nodes(keys, self._surface.values(*self._root.lon_lat(keys)))

    def _judge(
        self, cells: Integers, side: int, corners: Nodes, middles: Nodes
    ) -> tuple[Floats, Booleans]:
        step = max(_CHECKED_AT_ONCE // corners.values.shape[1], 1)
        parts = [
            self._checks.judge(
                corners.values[corners.rows(_points(some, side, _CORNERS))],
                middles.values[middles.rows(_points(some, side, _MIDDLES))],
            )
            for some in np.split(cells, range(step, len(cells), step))
        ]
        errors, blurred = map(np.concatenate, zip(*parts, strict=True))
        return errors, blurred

    def _needs_detail(self, cells: Integers, side: int, blurred: Booleans) -> Booleans:
        metres = self._root.metres(side)
        lon, lat = self._root.lon_lat(cells + _MIDDLES[2] * (side // 2))
        peaks = self._surface.has_detail(lon, lat, self._root.radius(side, lat), metres)
        return peaks | (blurred & (metres > self._surface.outline_metres))

    def _near_data(self, centres: Integers, side: int) -> Booleans:
        lon, lat = self._root.lon_lat(centres)
        return self._surface.comes_within(lon, lat, self._root.radius(side, lat))


def _points(cells: Integers, side: int, offsets: Integers) -> Integers:
    """Return the keys, as (cells, offsets), of points that are given in halves of the side."""
    return cells[:, None] + offsets * (side // 2)
