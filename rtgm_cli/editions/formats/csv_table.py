"""Long tables as CSV, written by pyarrow in blocks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.files.disk.writing import noting_path

_BLOCK_ROWS = 100_000
_FORMULA = re.compile(r"\s*(?:[=@]|[-+](?![\d.]+(?:e[-+]\d+)?$))|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_COORDINATES = {"lon": "CoordX", "lat": "CoordY"}
_WGS84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)

Column = Array | str  # numbers with NaN for none, an object array of text, or one text for all rows


def formula_proof(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def write_csv(path: Path, parts: Iterable[Mapping[str, Column]]) -> None:
    """Write the rows of each part in turn. All parts have the same columns.

    A table with `lon` and `lat` gets the two small files by which a GIS opens it as typed points.
    """
    import pyarrow as pa
    import pyarrow.csv

    types: dict[str, str] = {}
    with noting_path(path), path.open("wb") as file:
        for part in parts:
            types = {name: types.get(name) or _field_type(part[name]) for name in part}
            if not file.tell():
                file.write((",".join(map(_heading, part)) + "\n").encode())
            rows = max(len(column) for column in part.values() if not isinstance(column, str))
            for start in range(0, rows, _BLOCK_ROWS):
                block = slice(start, min(start + _BLOCK_ROWS, rows))
                arrays, quoted = zip(*(_array(part[name], block) for name in part), strict=True)
                # pyarrow's "needed" quotes every text, so it is used only where some text needs it.
                options = pyarrow.csv.WriteOptions(
                    include_header=False, quoting_style="needed" if any(quoted) else "none"
                )
                pyarrow.csv.write_csv(pa.Table.from_arrays(list(arrays), list(part)), file, options)
    if types.keys() >= _COORDINATES.keys():
        listed = ",".join(f'"{kind or "String"}"' for kind in (types | _COORDINATES).values())
        for suffix, text in ((".csvt", listed), (".prj", _WGS84)):
            with noting_path(path.with_suffix(suffix)):
                path.with_suffix(suffix).write_bytes(f"{text}\n".encode())


def _field_type(column: Column) -> str:
    """Return GDAL's name for a column's type; none for a part that leaves the column empty."""
    if isinstance(column, str):
        return "String" if column else ""
    return {"f": "Real", "i": "Integer", "u": "Integer"}.get(column.dtype.kind, "String")


def _heading(name: str) -> str:
    """Return a column's name made safe, since it may hold the user's text, such as a source."""
    name = formula_proof(name)
    return '"' + name.replace('"', '""') + '"' if _NEEDS_QUOTES.search(name) else name


def _array(column: Column, block: slice) -> tuple[Any, bool]:
    """Return part of a column for pyarrow, and whether it needs quotes.

    `pa.array` and `pa.scalar` would import pandas, which takes longer than writing most tables.
    """
    import pyarrow as pa

    if isinstance(column, str):
        repeated = pa.repeat(_text([column])[0], block.stop - block.start)
        return repeated, bool(_NEEDS_QUOTES.search(column))
    if column.dtype.kind in "OU":
        fields = column[block].tolist()
        return _text(fields), bool(_NEEDS_QUOTES.search("".join(fields)))
    values = np.ascontiguousarray(column[block])
    if values.dtype.kind == "b":
        return pa.array(values), False
    buffers = list(map(pa.py_buffer, (np.packbits(~np.isnan(values), bitorder="little"), values)))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers), False


def _text(fields: Sequence[str]) -> Any:
    import pyarrow as pa

    encoded = [formula_proof(field).encode() for field in fields]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(fields), buffers)
