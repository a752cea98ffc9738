"""The fast path for the columns of numbers in plain rows, as hazard programs write them.

Most of the time of pyarrow's CSV reader goes on finding and copying fields, which without quotes is
one numpy comparison. So the fields are found here, and pyarrow converts them where they lie.
On rows of 22 numbers this takes 0.7 of the processor time of that reader.
"""

from collections.abc import Sequence

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers

_NEWLINE, _RETURN, _QUOTE = b'\n\r"'
_PIECE_BYTES = 1 << 21  # at a time, so that the work stays in the cache


def parse_numeric_rows(
    content: Array, *, delimiter: str, rows: int, width: int, columns: Sequence[int]
) -> Floats | None:
    """Return (columns, rows) from `rows` whole lines of bytes, each of `width` fields.

    None unless every line has that many fields, and every chosen field is a bare number.
    """
    if len(set(columns)) < width and (content == _QUOTE).any():
        return None  # a delimiter might hide in a field that is not converted
    values = np.empty((len(columns), rows))
    chosen = slice(None) if list(columns) == list(range(width)) else list(columns)  # saves a copy
    done = 0
    while len(content):
        bounds = _field_bounds(content[:_PIECE_BYTES], ord(delimiter), width)
        table = None if bounds is None else _convert(content, bounds, width, columns)
        if bounds is None or table is None:
            return None
        values[:, done : done + len(table)] = table.T[chosen]
        content, done = content[bounds[-1] :], done + len(table)
    return values if done == rows else None  # else a short line made up for another


def _field_bounds(content: Array, delimiter: int, width: int) -> Integers | None:
    """Return where each field of the whole lines starts and ends, in turn, and where they stop."""
    is_end = content == delimiter
    is_end |= content == _NEWLINE
    ends = np.flatnonzero(is_end)
    ends = ends[: len(ends) // width * width]
    line_ends = ends[width - 1 :: width]
    if not len(ends) or (content[line_ends] != _NEWLINE).any():
        return None
    bounds = np.empty(2 * len(ends) + 1, np.int32)
    bounds[0], bounds[1::2] = 0, ends
    np.add(ends, 1, out=bounds[2::2], casting="same_kind")
    bounds[2 * width - 1 :: 2 * width] -= content[line_ends - 1] == _RETURN
    return bounds


def _convert(content: Array, bounds: Integers, width: int, columns: Sequence[int]) -> Floats | None:
    """Return (rows, width), by way of one array of text in which all but the chosen is null."""
    import pyarrow as pa

    count = len(bounds) - 1
    chosen = np.zeros((8, width, 2), bool)  # eight rows fill whole bytes
    chosen[:, columns, 0] = True
    valid = np.tile(np.packbits(chosen, bitorder="little"), count // chosen.size + 1)
    buffers = [pa.py_buffer(array) for array in (valid, bounds, content)]
    try:
        numbers = pa.Array.from_buffers(pa.string(), count, buffers).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.frombuffer(numbers.buffers()[1], np.float64, count)[::2].reshape(-1, width)
