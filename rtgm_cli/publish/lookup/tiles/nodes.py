"""The points at which the page has values: the corners of squares that can be halved many times."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers, distinct_integers
from rtgm_cli.grids.coordinates import METRES_PER_DEGREE

_ROW = 1 << 32


def node_key(x: Integers | int, y: Integers | int) -> Integers:
    """Name nodes by one number each. Keys sort row by row, and add as the offsets do."""
    return np.asarray(y, np.int64) * _ROW + x


def node_offsets(keys: Integers) -> tuple[Integers, Integers]:
    """Undo `node_key`."""
    return keys % _ROW, keys // _ROW


@dataclass(frozen=True, kw_only=True)
class RootSquares:
    """The coarsest squares, in degrees. Nodes are counted in units, `2 ** depth` to a side."""

    west: float
    south: float
    x_step: float
    y_step: float
    columns: int
    rows: int
    depth: int

    @property
    def side(self) -> int:
        return 1 << self.depth

    @property
    def whole(self) -> "Square":
        return Square(0, 0, self.side << math.ceil(math.log2(max(self.columns, self.rows))))

    def lon_lat(self, keys: Integers) -> tuple[Floats, Floats]:
        x, y = node_offsets(keys)
        lat = self.south + y * (self.y_step / self.side)
        return self.west + x * (self.x_step / self.side), np.clip(lat, -90, 90)

    def metres(self, units: int) -> float:
        """Return the height of a square of so many units."""
        return units / self.side * self.y_step * METRES_PER_DEGREE

    def radius(self, units: int, lat: Floats) -> Floats:
        """Return the most metres from the centre of such a square to any part of it."""
        share = units / self.side / 2
        widest = np.cos(np.radians(np.maximum(np.abs(lat) - share * self.y_step, 0)))
        radius: Floats = share * METRES_PER_DEGREE * np.hypot(self.x_step * widest, self.y_step)
        return radius


@dataclass(frozen=True)
class Square:
    """A square of any size, by its south-west node and its side in units."""

    x: int
    y: int
    side: int

    @property
    def centre(self) -> Integers:
        return node_key(self.x + self.side // 2, self.y + self.side // 2).reshape(1)

    def quarters(self) -> Iterator["Square"]:
        half = self.side // 2
        return (Square(self.x + x, self.y + y, half) for y in (0, half) for x in (0, half))

    def holds(self, keys: Integers, side: int = 0) -> Booleans:
        """Return which nodes lie in it or on its border; or which squares of a `side` do."""
        (x, y), room = node_offsets(keys), self.side - side
        return (x >= self.x) & (x <= self.x + room) & (y >= self.y) & (y <= self.y + room)


@dataclass(frozen=True, eq=False)
class Nodes:
    """Distinct keys in rising order, and a row of values for each."""

    keys: Integers
    values: Floats

    @classmethod
    def merged(cls, parts: Sequence["Nodes"]) -> "Nodes":
        """Join several. Where a node is in two, the later one stands."""
        keys = distinct_integers(np.concatenate([part.keys for part in parts]))
        values = np.empty((len(keys), parts[0].values.shape[1]), np.float32)
        for part in parts:
            values[np.searchsorted(keys, part.keys)] = part.values
        return cls(keys, values)

    def rows(self, keys: Integers) -> Integers:
        return np.searchsorted(self.keys, keys)

    def only(self, keys: Integers) -> "Nodes":
        keys = distinct_integers(keys)
        return Nodes(keys, self.values[self.rows(keys)])

    def within(self, square: Square) -> "Nodes":
        inside = square.holds(self.keys)
        return Nodes(self.keys[inside], self.values[inside])
