"""The rows of a table, a few megabytes at a time.

Cutting a file into chunks is serial and cheap. Parsing them is neither, and is safe on any thread.
Clean chunks go through pyarrow; any other is read field by field, to mend it or to name the error.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.tables.columns import FieldError, Holds, read_column
from rtgm_cli.files.tables.dialect import BLANKS, TableDialect, matching_columns, split_rows
from rtgm_cli.files.tables.numbers import find_number, looks_cut
from rtgm_cli.files.tables.numeric_rows import parse_numeric_rows
from rtgm_cli.files.tables.text import decode_leniently, warn_of_code_page
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

CHUNK_BYTES = 12 << 20
LONGEST_LINE = 1 << 20
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_CONTENT = re.compile(rb'[^\s,;|"\x1a]')


@dataclass(frozen=True)
class Chunk:
    """Whole lines of a table."""

    content: Array  # of bytes
    first_line: int
    line_count: int


@dataclass(frozen=True)
class Fields:
    """The chosen columns of the rows that are not empty."""

    numbers: Floats  # (columns, rows); NaN where blank
    texts: list[list[str]]  # a list for each column
    lines: Integers  # (rows,)


def read_chunks(stream: BinaryIO, dialect: TableDialect) -> Iterator[Chunk]:
    """Cut the data of a table, read from a `plain_stream`, at line ends."""
    for line in range(1, dialect.header_line + 1):
        _rest_of_line(stream, dialect, line)
    line = dialect.header_line + 1
    while True:
        buffer = np.empty(CHUNK_BYTES + LONGEST_LINE, np.uint8)  # pages never written cost nothing
        size = stream.readinto(buffer[:CHUNK_BYTES].data)  # type: ignore[attr-defined]
        if not size:
            return
        line_ends, quotes = _count(buffer[:size], _NEWLINE, _QUOTE)
        rest = _rest_of_row(stream, dialect, line + line_ends, in_quotes=quotes % 2 == 1)
        buffer[size : size + len(rest)] = np.frombuffer(rest, np.uint8)
        content = buffer[: size + len(rest)]
        line_count = line_ends + rest.count(b"\n") + int(content[-1] != _NEWLINE)
        if _CONTENT.search(content.data):
            yield Chunk(content, line, line_count)
        line += line_count


def _count(content: Array, *characters: int) -> list[int]:
    """Count in numpy, which lets other threads run, and in pieces that stay in the cache."""
    pieces = np.array_split(content, 1 + (len(content) >> 20))
    counts = [[np.count_nonzero(piece == sought) for sought in characters] for piece in pieces]
    return [int(total) for total in np.sum(counts, axis=0)]


def _rest_of_line(stream: BinaryIO, dialect: TableDialect, line: int) -> bytes:
    rest = stream.readline(LONGEST_LINE)
    if len(rest) == LONGEST_LINE:
        raise DataError(
            f"{dialect.name}, line {line}: the line is over the limit of {LONGEST_LINE:,} bytes. "
            "Check that the file is a table with one row on each line"
        )
    return rest


def _rest_of_row(stream: BinaryIO, dialect: TableDialect, line: int, *, in_quotes: bool) -> bytes:
    """Read to the end of the line, and on if a quoted field holds that line end."""
    rest = _rest_of_line(stream, dialect, line)
    for _ in range(20):  # after that many lines it was a stray quote
        if (rest.count(b'"') + in_quotes) % 2 == 0:
            break
        line += 1
        rest += _rest_of_line(stream, dialect, line)
    if len(rest) > LONGEST_LINE:
        raise DataError(f"{dialect.name}, line {line}: a quote before here is never closed")
    return rest


def parse_chunk(
    chunk: Chunk, dialect: TableDialect, *, numbers: Sequence[int], texts: Sequence[int] = ()
) -> Fields:
    """Read the columns `numbers`, of which the first is seldom blank, and the columns `texts`."""
    check_ending(chunk, dialect)
    if fields := _parse_clean(chunk, dialect, numbers, texts):
        return fields
    rows = list(chunk_rows(chunk, dialect, shown=texts))
    lines = np.array([line for line, _ in rows], np.int64)
    columns = [column_numbers([row[at] for _, row in rows], at, lines, dialect) for at in numbers]
    words = [[row[column] for _, row in rows] for column in texts]
    return Fields(np.array(columns).reshape(len(numbers), len(rows)), words, lines)


def _parse_clean(
    chunk: Chunk, dialect: TableDialect, numbers: Sequence[int], texts: Sequence[int]
) -> Fields | None:
    content = _single_spaced(chunk.content) if dialect.delimiter == BLANKS else chunk.content
    if not texts and dialect.decimal == ".":
        shape = {"rows": chunk.line_count, "width": len(dialect.header)}
        values = parse_numeric_rows(content, delimiter=dialect.delimiter, columns=numbers, **shape)
        if values is not None:
            return Fields(values, [], chunk.first_line + np.arange(chunk.line_count))
    return _parse_with_pyarrow(content, chunk, dialect, numbers, texts)


def _parse_with_pyarrow(
    content: Array,
    chunk: Chunk,
    dialect: TableDialect,
    numbers: Sequence[int],
    texts: Sequence[int],
) -> Fields | None:
    import pyarrow as pa
    import pyarrow.csv

    types = {str(column): pa.float64() for column in numbers}
    types |= {str(column): pa.string() for column in texts}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)),
            pyarrow.csv.ReadOptions(
                use_threads=False, column_names=[str(index) for index in range(len(dialect.header))]
            ),
            pyarrow.csv.ParseOptions(delimiter=dialect.delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                decimal_point=dialect.decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    lines = np.arange(table.num_rows)
    if table.num_rows != chunk.line_count:
        lines = _filled_lines(content)
    if not 0 < table.num_rows == len(lines) or table.column(0).null_count:
        return None  # a row of empty fields, or one that spans lines
    values = np.empty((len(numbers), table.num_rows))
    for row, column in zip(values, numbers, strict=True):
        np.concatenate([_floats(piece) for piece in table[str(column)].chunks], out=row)
    words = [[word.strip() for word in table[str(column)].to_pylist()] for column in texts]
    return Fields(values, words, chunk.first_line + lines)


def _filled_lines(content: Array) -> Integers:
    """Return the lines that are not empty, counted from 0."""
    starts = np.append(0, np.flatnonzero(content[:-1] == _NEWLINE) + 1)
    return np.flatnonzero(~np.isin(content[starts], list(b"\r\n")))


def _floats(array: Any) -> Floats:
    """View an Arrow array through its buffers: its own `to_numpy` imports pandas."""
    validity, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array), 8 * array.offset)
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
    return np.where(valid[array.offset : array.offset + len(array)], values, np.nan)


def _single_spaced(content: Array) -> Array:
    """Leave one space between the fields of a line, and none at either end."""
    repeated = content == _SPACE
    repeated[1:] &= content[:-1] <= _SPACE
    content = content[~repeated]
    trailing = content == _SPACE
    trailing[:-1] &= content[1:] < _SPACE
    return np.asarray(content[~trailing])


def chunk_rows(
    chunk: Chunk, dialect: TableDialect, *, shown: Sequence[int], ragged: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line and fields of each row that is not empty or a comment.

    The text of the columns `shown` will be used. A `ragged` row may leave out its last fields.
    """
    content = chunk.content.tobytes()
    text = decode_leniently(content)
    guessed = text.encode() != content
    width = len(dialect.header)
    named = max(index for index, name in enumerate(dialect.header, 1) if name)
    for line, fields in _numbered_rows(text, chunk, dialect):
        if not any(fields) or dialect.is_comment(fields):
            continue
        cut = line == chunk.first_line + chunk.line_count - 1 and not text.endswith("\n")
        if any(fields[width:]) or (len(fields) < named and (cut or not ragged)):
            raise _wrong_width(fields, line, dialect)
        fields += [""] * (width - len(fields))
        if guessed and not (words := " ".join(fields[column] for column in shown)).isascii():
            warn_of_code_page(dialect.name, words)
            guessed = False
        yield line, fields


def _numbered_rows(
    text: str, chunk: Chunk, dialect: TableDialect
) -> Iterator[tuple[int, list[str]]]:
    lines = re.split(r"\r\n?|\n", text)
    done = 0
    try:
        for first, done, fields in split_rows(lines, dialect.delimiter):
            if done == len(lines) > first and lines[-1].count('"') % 2 == 0:
                done = first - 1
                raise csv.Error
            line = chunk.first_line + first - 1
            if done > first and _swallows_rows(lines[first - 1 : done], dialect):
                raise DataError(
                    f"{dialect.name}, line {line}: a quote that opens here runs on to line "
                    f"{line + done - first}, and takes in the rows between. Close it or remove it"
                )
            yield line, fields
    except csv.Error:
        raise DataError(
            f"{dialect.name}, line {chunk.first_line + done}: a quote is never closed, or a cell "
            f"is over the limit of {csv.field_size_limit():,} characters. Correct the line"
        ) from None


def _wrong_width(fields: list[str], line: int, dialect: TableDialect) -> DataError:
    width = len(dialect.header)
    remedy = "The file may be cut short: fetch it again, or correct or remove the line"
    if len(fields) > width:
        remedy = f"Put quotes round any cell that holds '{dialect.delimiter}'"
    return DataError(
        f"{dialect.name}, line {line}: the row that starts {shorten(next(filter(None, fields)))} "
        f"has {len(fields)} cells where {width} are expected. {remedy}"
    )


def column_numbers(
    fields: Sequence[str],
    column: int,
    lines: Integers,
    dialect: TableDialect,
    *,
    amounts: bool = False,
) -> Floats:
    """Read the fields of one column as numbers. A blank is NaN."""
    axes: tuple[Holds, ...] = ("lon", "lat")
    name = dialect.header[column]
    axis = next((axis for axis in axes if matching_columns([name], axis)), None)
    try:
        return read_column(fields, dialect, axis or ("amounts" if amounts else "numbers"))
    except FieldError as error:
        raise DataError(
            f"{dialect.name}, line {lines[error.row]}: {shorten(fields[error.row])} in column "
            f"{shorten(name)} {error}"
        ) from None


def check_ending(chunk: Chunk, dialect: TableDialect) -> None:
    """Refuse a file that stops in the middle of its last number, or warn if that is unsure."""
    if chunk.content[-1] == _NEWLINE:
        return
    lines = chunk.content[-20_000:].tobytes().decode("latin-1").split("\n")[-20:]
    rows = [dialect.split_plainly(line) for line in lines]
    if len(rows[-1]) != len(dialect.header):
        return
    last = rows[-1][-1].strip()
    above = [row[-1].strip() for row in rows[:-1] if len(row) == len(dialect.header)]
    beside = [field.strip() for field in rows[-1][2:-1][-2:]]
    others = above if any(map(find_number, above)) else above + beside
    where = f"{dialect.name}, line {chunk.first_line + chunk.line_count - 1}"
    remedy = "Fetch it again or, if the number is whole, end the line with Enter"
    if looks_cut(last, others):
        raise DataError(
            f"{where}: the file stops at {shorten(last)}, in the middle of a number, so it is cut "
            f"short. {remedy}"
        )
    lengths = [len(other) for other in others if find_number(other)]
    if find_number(last) and lengths and min(lengths) > max(len(last) + 1, 8):
        words = marked("An input file may be cut short, so its last row is in doubt.")
        message = f"{where}: the file stops at '{last}', so it may be cut short. {remedy}"
        keep_warning(Note("cut_short", words), message)


def _swallows_rows(lines: Sequence[str], dialect: TableDialect) -> bool:
    """Say whether `lines`, which quotes join into one row, were meant as a row each.

    They were if no program would quote so, or if a later line has numbers where the first does.
    """
    delimiter = dialect.delimiter
    padded_quote = re.compile(rf'" +(?={re.escape(delimiter)})')
    trimmed = (padded_quote.sub('"', line.strip()) + "\n" for line in lines)
    try:
        list(csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    rows = map(dialect.split_plainly, lines)
    first, *later = ([find_number(field) is not None for field in row] for row in rows)
    for fields in later:
        shared = sum(above and below for above, below in zip(first, fields, strict=False))
        if shared >= (1 if len(fields) == len(first) else 2):
            return True
    return False
