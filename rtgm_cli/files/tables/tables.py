"""Tables small enough to hold whole, such as lists of places, however they were saved."""

import difflib
import io
import logging
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.errors import DataError, RtgmError, all_in_one, collecting, shorten
from rtgm_cli.files.disk.checksums import open_hashing
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.tables.chunks import check_ending, chunk_rows, column_numbers, read_chunks
from rtgm_cli.files.tables.dialect import (
    IsHeader,
    TableDialect,
    find_dialect,
    header_key,
    matching_columns,
)
from rtgm_cli.files.tables.text import naming_failures, plain_start, plain_stream, read_limited
from rtgm_cli.files.tables.workbooks import OLD_EXCEL_MARK, ZIP_MARK, read_sheets
from rtgm_cli.files.units import UnitKind, is_in_percent, other_unit_in, split_unit, units_in
from rtgm_cli.files.unused import Statements, is_remark, scales_in_remarks

_log = logging.getLogger(__name__)

LARGEST_TABLE = 1 << 28
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls")
_START_BYTES = 1 << 20
_MOST_WRONG_ROWS = 10
_Result = TypeVar("_Result")
_CONVERT = "Give WGS84 degrees: convert projected coordinates first, as a GIS can"
_TOTAL = re.compile(r"(?:grand |sub-?)?totals?\b|sum\b", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?:{_TOTAL.pattern}|average|mean)\W*", re.IGNORECASE)
_MOST_REMARKS = 100
STATE_CRS = "Give degrees, or state the `crs`"  # a key that only `hazard` has


@dataclass(frozen=True)
class Table:
    """A table's rows. A column is asked for by its index, or by its name in any case and spacing.

    `lon`, `lat` and `name` also find their usual other spellings, such as `Longitude` and `x`.
    The table notes the columns that are read, and the rest are its `leftovers`.
    """

    dialect: TableDialect
    rows: list[list[str]]
    lines: Integers  # (rows,) for messages, counted from 1
    used: set[int] = field(default_factory=set)
    doubts: dict[int, str] = field(default_factory=dict)  # of columns that were read all the same
    asides: tuple[tuple[str, str], ...] = ()  # each a kind, such as comment, and its text

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the columns, as typed. An unnamed column has an empty one."""
        return self.dialect.header

    def has(self, name: str) -> bool:
        return self.dialect.find(name) is not None

    def index(self, column: str | int) -> int:
        """Return a column's place in `header`, or explain that it is missing."""
        if isinstance(column, int):
            return column
        found = self.header.index(column) if self.header.count(column) == 1 else None
        found = self.dialect.find(column) if found is None else found
        if found is None:
            raise _no_column(self.dialect, [column])
        return found

    def text(self, column: str | int) -> list[str]:
        """Return a column as typed, but for spaces at either end."""
        index = self.index(column)
        self.used.add(index)
        return [row[index] for row in self.rows]

    def numbers(
        self, column: str | int, *, allow_blank: bool = False, amounts: bool = False
    ) -> Floats:
        """Return a column of finite numbers. A blank is an error, or NaN with `allow_blank`.

        `amounts` are money or counts, which may have a currency and are often written in groups.
        """
        index = self.index(column)
        values = column_numbers(self.text(index), index, self.lines, self.dialect, amounts=amounts)
        if is_in_percent(self.header[index]):
            self.doubts[index] = "the % is passed over, and its numbers are read as they stand"
        wrong = np.isinf(values) if allow_blank else ~np.isfinite(values)
        if wrong.any():
            row = int(wrong.argmax())
            found = shorten(self.rows[row][index]) if self.rows[row][index] else "a blank"
            is_total = any(map(_TOTAL.match, self.rows[row]))
            remedy = "Give a number" + (", or delete the row if it is a total" if is_total else "")
            raise self.error(row, f"column '{self.header[index]}' has {found}. {remedy}")
        return values

    def fractions(self, column: str | int, *, largest: float = 1) -> Floats:
        """Return a column that may have blanks, and that its name or fields may give in percent.

        A spreadsheet stores fractions for what it shows in percent, so it takes a number above the
        `largest` fraction to be sure.
        """
        index = self.index(column)
        if any(row[index].endswith("%") for row in self.rows):
            return self._percentages(index) / 100
        values = self.numbers(index, allow_blank=True)
        if index in self.doubts and (values > largest).any():
            del self.doubts[index]
            return values / 100
        return values

    def _percentages(self, index: int) -> Floats:
        """Among fields such as `20%`, a bare 1 could be 1% or 100%."""
        fields = self.text(index)
        for row, text in enumerate(fields):
            if text == "%" or (text.strip("0.,") and not text.endswith("%")):
                raise self.error(
                    row,
                    f"{shorten(text)} in column '{self.header[index]}' is not a percentage, as "
                    "others are. Write them all like 20%, or all like 0.2",
                )
        bare = [
            [*row[:index], row[index].removesuffix("%"), *row[index + 1 :]] for row in self.rows
        ]
        return replace(self, rows=bare, doubts={}).numbers(index, allow_blank=True)

    def find_with_unit(self, name: str, quantity: UnitKind) -> tuple[int, float] | None:
        """Return the column `name`, which may end in a unit, and that unit's size: else 1."""
        split = [split_unit(text, quantity) for text in self.header]
        index = replace(self.dialect, header=tuple(bare for bare, _ in split)).find(name)
        if index is None:
            return None
        unit = split[index][1]
        return index, unit.size if unit else 1.0

    def columns(self, path: Path, hints: Mapping[str, str] | None = None) -> Statements:
        """Return the columns that hold anything, and which of them have been read so far."""
        names = [name or f"number {at}" for at, name in enumerate(self.header, 1)]
        # A first column with no name is the index that pandas and R write.
        filled = [
            name
            for at, name in enumerate(names)
            if (at or self.header[0]) and any(row[at] for row in self.rows)
        ]
        used = {names[at] for at in self.used}
        hints = {names[at]: doubt for at, doubt in self.doubts.items()} | dict(hints or {})
        return Statements(path, self.dialect.name, "column", tuple(filled), used, hints)

    def texts(self, path: Path) -> tuple[str, ...]:
        """Return all the prose that may speak of the numbers, but for the names of the columns."""
        remarks = [at for at, name in enumerate(self.header) if is_remark(name)]
        fields = dict.fromkeys(row[at] for row in self.rows[:_MOST_REMARKS] for at in remarks)
        return (*(title.name for title in self.titles(path)), *fields, path.stem)

    def titles(self, path: Path) -> tuple[Leftover, ...]:
        """Return the lines above the header, and all else that lies beside the rows."""
        titles = [("title line", title) for title in self.dialect.title_texts()]
        return tuple(
            Leftover(path, self.dialect.name, kind, text, _unit_hint(text))
            for kind, text in (*titles, *self.asides)
            if any(map(str.isalnum, text))
        )

    def leftovers(
        self, path: Path, optional: Sequence[str] = (), hints: Mapping[str, str] | None = None
    ) -> tuple[Leftover, ...]:
        """Return all that has not been read. A column may be meant for one that is `optional`."""
        lacking = [name for name in optional if not matching_columns(self.header, name)]
        hints = scales_in_remarks(self.header, self.rows) | dict(hints or {})
        return self.columns(path, hints).leftovers(lacking) + self.titles(path)

    def positions(
        self, *, geographic: bool = True, remedy: str = _CONVERT
    ) -> tuple[Floats, Floats]:
        """Return longitudes and latitudes, checked; or x and y on a projected map."""
        columns = self.dialect.position_columns(geographic=geographic) or ("lon", "lat")
        x, y = map(self.numbers, columns)
        self._refuse_total(x, y)
        check_positions(x, y, self.where, geographic=geographic, remedy=remedy)
        return x, y

    def read_all(self, read: Callable[["Table"], _Result]) -> _Result:
        """Return `read(self)`. If it refuses a row, try without that one, to list the rest too."""
        table, problems = self, list[RtgmError]()
        while len(problems) < _MOST_WRONG_ROWS:
            found: list[RtgmError] = []
            with collecting(found):
                result = read(table)
                if not problems:
                    return result
            problems += found
            named = tuple(map(str, found))
            kept = [row for row in range(len(table)) if not _is_named(table.where(row), named)]
            if len(kept) in (0, len(table)):
                break
            table = replace(table, rows=[table.rows[row] for row in kept], lines=table.lines[kept])
        raise all_in_one(problems)

    def _refuse_total(self, x: Floats, y: Floats) -> None:
        """Refuse a last row of totals, whose position is the others' sum or mean, or 0, 0."""
        if len(x) > 1 and any(map(_SUMMARY.fullmatch, self.rows[-1])):
            others = np.array([x[:-1], y[:-1]])
            made_up = (others.sum(axis=1), others.mean(axis=1), np.zeros(2))
            if any(
                np.allclose([x[-1], y[-1]], position, rtol=0, atol=0.006) for position in made_up
            ):
                raise self.error(len(x) - 1, "this row is a total, and not a place. Delete it")

    def where(self, row: int) -> str:
        """Name the file and line of a row, counted from 0."""
        return f"{self.dialect.name}, line {self.lines[row]}"

    def error(self, row: int, message: str) -> DataError:
        """Return an error, to raise, that starts with the file and line of a row."""
        return DataError(f"{self.where(row)}: {message}")


def _is_named(place: str, messages: Sequence[str]) -> bool:
    return any(message.startswith(f"{place}:") for message in messages)


def _unit_hint(title: str) -> str:
    units = units_in(title, "acceleration") | units_in(title, "velocity")
    other = [word for word, unit in units.items() if unit.size != 1]
    return f"{other[0]} counts only in a column's name, in brackets" if other else ""


def check_positions(
    x: Floats, y: Floats, where: Callable[[int], str], *, geographic: bool, remedy: str = _CONVERT
) -> None:
    """Refuse coordinates that are missing or are not on the globe. `where` names a row."""
    usable = np.isfinite(x) & np.isfinite(y)
    if not usable.all():
        raise DataError(f"{where(int(usable.argmin()))}: a coordinate is missing. Fill it in")
    on_globe = (np.abs(x) <= 360) & (np.abs(y) <= 90)
    if geographic and not on_globe.all():
        row = int(on_globe.argmin())
        swapped = abs(x[row]) <= 90 and abs(y[row]) <= 360
        remedy = "They seem to be swapped" if swapped else remedy
        raise DataError(
            f"{where(row)}: longitude {x[row]:.10g}, latitude {y[row]:.10g} is not on the globe. "
            f"{remedy}"
        )


def read_table(
    path: Path, *, required: Sequence[str] = (), is_header: IsHeader | None = None
) -> Table:
    """Read delimited text or an .xlsx workbook.

    The header is the row with the `required` names. With none, it is the row that `is_header`
    accepts, or else the first that is as wide as the data.
    """
    with naming_failures(str(path)), open_hashing(path) as stream:
        content = read_limited(stream, str(path), limit=LARGEST_TABLE)
    sheets = {"": content}
    if content.startswith(ZIP_MARK):
        sheets = dict(read_sheets(io.BytesIO(content), str(path)))
    dialects = _find_dialects(sheets, path, required, is_header)
    title, dialect = next(iter(dialects.items()))
    if len(dialects) > 1:
        _log.warning("Reading %s, the first of %d that hold a table", dialect.name, len(dialects))
    table = parse_table(sheets[title], dialect, ragged=True)
    asides = [("comment", text) for text in dialect.comment_texts(plain_start(sheets[title]))]
    asides += [("sheet", other) for other in sheets if sheets[other] and other not in dialects]
    stated = (None, other_unit_in(" ".join(dialect.header)))
    names = {"sheet name": title, "file name": path.name}
    asides += [(kind, name) for kind, name in names.items() if other_unit_in(name) not in stated]
    return replace(table, asides=tuple(asides))


def parse_table(
    content: bytes, dialect: TableDialect, *, ragged: bool = False, encoding: str | None = None
) -> Table:
    """Read all the rows of a table whose dialect is known."""
    rows: list[tuple[int, list[str]]] = []
    stream = plain_stream(io.BytesIO(content), dialect.name, encoding=encoding)
    for chunk in read_chunks(stream, dialect):
        check_ending(chunk, dialect)
        rows += chunk_rows(chunk, dialect, shown=range(len(dialect.header)), ragged=ragged)
    if not rows:
        raise no_rows(dialect)
    return Table(dialect, [fields for _, fields in rows], np.array([line for line, _ in rows]))


def no_rows(dialect: TableDialect) -> DataError:
    return DataError(
        f"{dialect.name} has no rows below its header on line {dialect.header_line}. "
        "Check that the file is whole"
    )


def _find_dialects(
    sheets: dict[str, bytes], path: Path, required: Sequence[str], is_header: IsHeader | None
) -> dict[str, TableDialect]:
    """Return the dialect of each sheet that holds the table. Plain text is one untitled sheet."""
    starts = {title: plain_start(content[:_START_BYTES]) for title, content in sheets.items()}
    if any("\0" in start[:1000] for start in starts.values()):
        old_excel = sheets.get("", b"").startswith(OLD_EXCEL_MARK)
        kind = "an old or encrypted Excel workbook" if old_excel else "not a table of text"
        raise DataError(f"{path} is {kind}. Save it as .xlsx or CSV")

    def dialects(accepts: IsHeader | None) -> dict[str, TableDialect]:
        names = {title: f"{path}, sheet '{title}'" if title else str(path) for title in starts}
        found = {title: find_dialect(starts[title], names[title], accepts) for title in starts}
        return {title: dialect for title, dialect in found.items() if dialect}

    if required and (found := dialects(lambda fields: not _lacking(fields, required))):
        return found
    if not (widest := dialects(None)):
        raise DataError(f"{path} is empty. It should hold a table with a row of column names")
    if required:
        first = next(iter(widest.values()))
        raise _no_column(first, _lacking(first.header, required))
    if is_header is None:
        return widest
    # Width comes first, as a title of one word can be the name of a column.
    fitting = {title: wide for title, wide in widest.items() if is_header(list(wide.header))}
    return fitting or dialects(is_header) or widest


def _lacking(header: Sequence[str], required: Sequence[str]) -> list[str]:
    names = [*header, *(split_unit(text, "acceleration")[0] for text in header[:100])]
    return [column for column in required if not matching_columns(names, column)]


def _no_column(dialect: TableDialect, missing: Sequence[str]) -> DataError:
    names = {header_key(text): text for text in dialect.header[:100]}
    near = difflib.get_close_matches(header_key(missing[0]), names, n=1, cutoff=0.7)
    remedy = "Add it to the header row"
    if near and len(missing) == 1:
        remedy += f", or rename {shorten(names[near[0]])} if that is it"
    return DataError(
        f"{dialect.name}, line {dialect.header_line}: there is no column "
        f"{' or '.join(map(repr, missing))} among "
        f"{', '.join(map(shorten, filter(None, dialect.header[:12])))}. {remedy}"
    )
