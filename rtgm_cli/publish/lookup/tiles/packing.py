"""Numbers as the page loads them. `page/data.js` undoes all of this."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.publish.lookup.tiles.checks import ColumnKind
from rtgm_cli.publish.lookup.tiles.nodes import node_offsets
from rtgm_cli.publish.lookup.tiles.tiling import Tile

_SMALLEST = 1e-7  # a quantity below this is stored as 0
FINE_STEP = 1e-4  # of the logarithm: rounding moves a value by 0.005% at most


def pack_columns(
    values: Floats, kinds: Sequence[ColumnKind], *, step: float = FINE_STEP
) -> dict[str, Any]:
    """Pack (rows, columns) as whole numbers, in which 0 stands for no data.

    A quantity of 0 is 1, and any other is 2 + ln(value / smallest) / step. The rest are value + 1.
    """
    columns = np.array(values.T, np.float64, order="C")
    is_quantity = np.array(kinds) == "quantity"
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.rint(np.log(columns[is_quantity] / _SMALLEST) / step)
    columns[is_quantity] = np.maximum(steps + 1, 0)
    codes = np.nan_to_num(columns + 1, nan=0, posinf=0).astype(np.int32)
    return {"smallest": _SMALLEST, "steps": (is_quantity * step).tolist(), **_pack_codes(codes)}


def _pack_codes(codes: Integers) -> dict[str, Any]:
    """Deflate the differences along each column, byte by byte, leaving out bytes that are all 0."""
    differences = np.diff(codes, axis=1, prepend=np.int32(0))
    folded = ((differences << 1) ^ (differences >> 31)).astype("<u4")  # 0, -1, 1, -2 as 0, 1, 2, 3
    widths = [(int(most).bit_length() + 7) // 8 for most in folded.max(axis=1)]
    planes = folded.view(np.uint8).reshape(*folded.shape, 4).transpose(0, 2, 1)
    deflate, parts = zlib.compressobj(strategy=zlib.Z_RLE), []
    for column, width in zip(planes, widths, strict=True):
        for plane in column[:width]:  # each has its own statistics, and so its own block
            parts += [deflate.compress(plane.tobytes()), deflate.flush(zlib.Z_BLOCK)]
    packed = base64.b64encode(b"".join([*parts, deflate.flush()])).decode()
    return {"rows": codes.shape[1], "widths": widths, "bytes": packed}


def pack_tile(tile: Tile, kinds: Sequence[ColumnKind]) -> dict[str, Any]:
    """Return a tile's values, where its nodes lie from its south-west corner, and the margins.

    A margin bounds the relative error in the square north-east of a node, in steps of `marginStep`.
    It is twice the error that the checks found, and what packing may add.
    """
    keys, square = tile.nodes.keys, tile.square
    x, y = node_offsets(keys)
    margins = np.zeros(len(keys))
    errors = np.minimum(tile.errors.values[:, 0], 1)
    margins[tile.nodes.rows(tile.errors.keys)] = np.ceil(2 * errors / FINE_STEP + 0.6)
    places = np.column_stack([x - square.x, y - square.y, margins])
    return {
        "nodes": pack_columns(places, ["category"] * 3),
        "marginStep": FINE_STEP,
        "values": pack_columns(tile.nodes.values, kinds),
    }
