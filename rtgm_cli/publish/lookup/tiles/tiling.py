"""Tiles of values, with squares that are halved until interpolation across them is good enough."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers, distinct_integers
from rtgm_cli.publish.lookup.tiles import checks
from rtgm_cli.publish.lookup.tiles.nodes import Nodes, RootSquares, Square, node_key

FINEST_SIDE = 2  # units: a square must have nodes inside it to be checked at
TILE_VALUES = 300_000  # in a file, which is then 1.2 MB at the very most
_VALUES_AT_ONCE = 3_000_000  # squares times columns, which bounds memory
_CHECKED_AT_ONCE = 30_000  # the same for the checks, which hold many copies of each value
_CORNERS, _MIDDLES = node_key(*checks.CORNERS.T), node_key(*checks.MIDDLES.T)


class Surface(Protocol):
    """What is tiled: several columns of values at any WGS84 position."""

    @property
    def kinds(self) -> Sequence[checks.ColumnKind]: ...

    @property
    def outline_metres(self) -> float:
        """Squares of this size need not be halved to draw an outline more sharply."""

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """Return (positions, columns), as float32."""

    def comes_within(self, lon: Floats, lat: Floats, radius: Floats) -> Booleans:
        """Return which circles, of `radius` metres, may hold a position that has values."""

    def has_detail(self, lon: Floats, lat: Floats, radius: Floats, metres: float) -> Booleans:
        """Return which circles may hold a peak that checking a square of `metres` could miss."""


@dataclass(frozen=True, eq=False)
class Tile:
    """The nodes in a square. Any square has been halved if there is a node at its centre."""

    square: Square
    nodes: Nodes
    errors: Nodes  # the worst relative error that was found in each square, by its south-west node

    def within(self, square: Square) -> "Tile":
        return Tile(square, self.nodes.within(square), self.errors.within(square))


class Tiler:
    """Evaluates a surface a block at a time, so that memory does not grow with the map."""

    def __init__(self, root: RootSquares, surface: Surface) -> None:
        self._root, self._surface = root, surface
        self._checks = checks.SquareChecks.of(surface.kinds)
        self._most_squares = max(_VALUES_AT_ONCE // len(surface.kinds), 16)

    def blocks(self, square: Square | None = None) -> Iterator[Square]:
        """Yield the blocks of root squares that are near the data."""
        root, square = self._root, square or self._root.whole
        on_the_map = square.x < root.columns * root.side and square.y < root.rows * root.side
        if not (on_the_map and self._near_data(square.centre, square.side).any()):
            return
        if (square.side // root.side) ** 2 <= self._most_squares:
            yield square
        else:
            for quarter in square.quarters():
                yield from self.blocks(quarter)

    def tiles(self, block: Square) -> Iterator[Tile]:
        """Yield the tiles of one of the `blocks`."""
        side = self._root.side
        x = np.arange(block.x, min(block.x + block.side, self._root.columns * side), side)
        y = np.arange(block.y, min(block.y + block.side, self._root.rows * side), side)
        squares = node_key(x, y[:, None]).ravel()
        squares = squares[self._near_data(squares + _MIDDLES[2] * (side // 2), side)]
        if len(squares):
            corners = self._evaluate(_points(squares, side, _CORNERS))
            unchecked = Nodes(squares, np.zeros((len(squares), 1), np.float32))
            yield from self._refine(Tile(block, corners, unchecked), squares, side)

    def _refine(self, tile: Tile, squares: Integers, side: int) -> Iterator[Tile]:
        """Check `squares`, whose corners the tile has, and then the quarters of those that fail."""
        while len(squares):
            crowded = max(len(squares), len(tile.nodes.keys) // 4) > self._most_squares
            if crowded and tile.square.side > side:
                for quarter in tile.square.quarters():
                    inside = squares[quarter.holds(squares, side)]
                    yield from self._refine(tile.within(quarter), inside, side)
                return
            middles = self._evaluate(_points(squares, side, _MIDDLES))
            errors, blurred = self._judge(squares, side, tile.nodes, middles)
            checked = Nodes(squares, errors[:, None])
            tile = replace(tile, errors=Nodes.merged([tile.errors, checked]))
            if side == FINEST_SIDE:
                break
            failed = squares[
                (errors > checks.TOLERANCE) | self._needs_detail(squares, side, blurred)
            ]
            if len(failed):
                added = middles.only(_points(failed, side, _MIDDLES))
                tile = replace(tile, nodes=Nodes.merged([tile.nodes, added]))
            side //= 2
            squares = np.sort(_points(failed, side, _CORNERS), axis=None)
        yield from self._cut(tile)

    def _cut(self, tile: Tile) -> Iterator[Tile]:
        """Cut a tile into quarters until each is small enough to load, or has not been halved."""
        square, nodes = tile.square, tile.nodes
        divisible = square.side > self._root.side or square.centre[0] in nodes.keys
        if nodes.values.size > TILE_VALUES and divisible:
            for quarter in square.quarters():
                yield from self._cut(tile.within(quarter))
        elif len(nodes.keys) >= len(checks.CORNERS):
            yield tile

    def _evaluate(self, keys: Integers) -> Nodes:
        keys = distinct_integers(keys)
        return Nodes(keys, self._surface.values(*self._root.lon_lat(keys)))

    def _judge(
        self, squares: Integers, side: int, corners: Nodes, middles: Nodes
    ) -> tuple[Floats, Booleans]:
        step = max(_CHECKED_AT_ONCE // corners.values.shape[1], 1)
        parts = [
            self._checks.judge(
                corners.values[corners.rows(_points(some, side, _CORNERS))],
                middles.values[middles.rows(_points(some, side, _MIDDLES))],
            )
            for some in np.split(squares, range(step, len(squares), step))
        ]
        errors, blurred = map(np.concatenate, zip(*parts, strict=True))
        return errors, blurred

    def _needs_detail(self, squares: Integers, side: int, blurred: Booleans) -> Booleans:
        metres = self._root.metres(side)
        lon, lat = self._root.lon_lat(squares + _MIDDLES[2] * (side // 2))
        peaks = self._surface.has_detail(lon, lat, self._root.radius(side, lat), metres)
        return peaks | (blurred & (metres > self._surface.outline_metres))

    def _near_data(self, centres: Integers, side: int) -> Booleans:
        lon, lat = self._root.lon_lat(centres)
        return self._surface.comes_within(lon, lat, self._root.radius(side, lat))


def _points(squares: Integers, side: int, offsets: Integers) -> Integers:
    """Return the keys, as (squares, offsets), of points that are given in halves of the side."""
    return squares[:, None] + offsets * (side // 2)
