"""How a table is laid out: its delimiter, its decimal mark, and which row is the header."""

import csv
import functools
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.numbers import decimal_mark, is_spreadsheet_error

MOST_TITLE_LINES = 100
BLANKS = " "  # as a delimiter: any run of spaces and tabs
_DELIMITERS = "\t;,|"
_SAMPLE_ROWS = 30
_MOST_COMMENTS = 30
_DEGREES = r"(?:dd|deg|degrees?|decimaldegrees|wgs84|m)?"
# The spellings of a column, the surest first.
_SPELLINGS = {
    "lon": (rf"(?:site)?(?:lon|long|lng|longitud|longitude|longitudine){_DEGREES}(?:e|east)?", "x"),
    "lat": (rf"(?:site)?(?:lat|latitud|latitude|latitudine){_DEGREES}(?:n|north)?", "y"),
    "x": ("xm?|xcoord(?:inate)?|eastingm?",),
    "y": ("ym?|ycoord(?:inate)?|northingm?",),
    "name": (
        "name",
        "(?:site|place|city|town|station|location)name|customsiteid",
        "site|place|city|town|station|location|locality|municipality",
        "(?:site)?id",
    ),
}

IsHeader = Callable[[list[str]], bool]  # of the cells of a row


@functools.lru_cache(maxsize=4096)
def header_key(cell: str) -> str:
    """Return a column's name without case, accents, spacing or punctuation."""
    letters = unicodedata.normalize("NFKD", cell.casefold())
    return "".join(letter for letter in letters if letter.isalnum() or letter in ".‰").rstrip(".")


def matching_columns(header: Sequence[str], name: str) -> list[int]:
    """Return the columns that have the surest spelling of `name` that is in `header`."""
    keys = [header_key(cell) for cell in header]
    for spelling in map(re.compile, _spellings(header_key(name))):
        if found := [index for index, key in enumerate(keys) if spelling.fullmatch(key)]:
            return found
    return []


def _spellings(key: str) -> Iterator[str]:
    for spelling in _SPELLINGS.get(key, (re.escape(key),)):
        yield from _SPELLINGS[spelling] if spelling in ("x", "y") else (spelling,)


@dataclass(frozen=True, kw_only=True)
class TableDialect:
    """What the start of a table says about the rest of it."""

    name: str  # of the file, for messages
    delimiter: str
    decimal: str = "."
    header: tuple[str, ...]
    header_line: int  # the last line before the data, counted from 1
    titles: tuple[str, ...] = ()  # the lines above the header

    def find(self, name: str) -> int | None:
        """Return the index of the column called `name`, however it is spelt, or None."""
        found = matching_columns(self.header, name)
        if len(found) > 1:
            raise DataError(
                f"{self.name}, line {self.header_line}: columns {found[0] + 1} and {found[1] + 1} "
                f"are both '{name}'. Rename or remove one"
            )
        return found[0] if found else None

    def position_columns(self, *, geographic: bool = True) -> tuple[int, int] | None:
        """Return the columns of longitude and latitude, or of x and y on a projected map."""
        for names in [("lon", "lat")] if geographic else [("x", "y"), ("lon", "lat")]:
            x, y = map(self.find, names)
            if x is not None and y is not None:
                return x, y
        return None

    def is_comment(self, cells: Sequence[str]) -> bool:
        if not cells[0].startswith("#") or is_spreadsheet_error(cells[0]):
            return False
        return self.delimiter == BLANKS or not any(cells[1:])

    def title_texts(self) -> list[str]:
        """Return what the lines above the header say."""
        return list(filter(None, map(self._text_of, self.titles)))

    def comment_texts(self, text: str) -> list[str]:
        """Return what the first comments below the header say, given the table's `text`."""
        below = text.split("\n", self.header_line)[-1] if "#" in text else ""
        lines = (match[0] for match in re.finditer(r'(?m)^[ \t"]*#.*', below))
        comments = (
            self._text_of(line)
            for line in lines
            if any(self.is_comment(cells) for _, _, cells in _sample([line], self.delimiter))
        )
        return list(islice(filter(None, comments), _MOST_COMMENTS))

    def _text_of(self, line: str) -> str:
        """Return a line without the padding and quotes that a spreadsheet gives it."""
        return line.strip(f'#" \t\r\ufeff{self.delimiter}').replace('""', '"')


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the first and last line of each row, counted from 1, and its trimmed cells."""
    if delimiter == BLANKS:
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    first = 1
    for cells in reader:
        yield first, reader.line_num, [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells]
        first = reader.line_num + 1


def find_dialect(start: str, name: str, is_header: IsHeader | None = None) -> TableDialect | None:
    """Find the first row that `is_header` accepts; by default, the first as wide as the data."""
    lines = start.split("\n", MOST_TITLE_LINES + _SAMPLE_ROWS)[: MOST_TITLE_LINES + _SAMPLE_ROWS]
    declared = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)
    if declared and declared[1].isascii() and declared[1] != '"':
        lines[0], attempts = "", [declared[1]]
    else:
        attempts = [_DELIMITERS, BLANKS]
    for delimiters in attempts:
        present = [delimiter for delimiter in delimiters if delimiter in start] or delimiters[-1]
        layouts = [_layout(lines, name, delimiter, is_header) for delimiter in present]
        if found := [layout for layout in layouts if layout]:
            best = max(found, key=lambda layout: _fit(layout, lines))
            if len(best.header) == 1 and not declared and re.search(r"(?m)^\d+,\d+$", start):
                return _layout(lines, name, "|", is_header) or best  # these commas are decimal
            # Any sentence can be split at its spaces, so that takes a matching row as well.
            return best if best.delimiter != BLANKS or _fit(best, lines)[1] else None
    return None


def _fit(layout: TableDialect, lines: Sequence[str]) -> tuple[bool, bool, int]:
    """Rank the delimiters that give a header: it should be split, and as wide as the next row."""
    below = [line for line in lines[layout.header_line :] if line.strip()][:1]
    widths = [len(cells) for _, _, cells in _sample(below, layout.delimiter)]
    return len(layout.header) > 1, widths == [len(layout.header)], -layout.header_line


def _sample(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    try:
        yield from split_rows(lines, delimiter)
    except csv.Error:  # a cell too long to be one: this is not the delimiter
        return


def _layout(
    lines: Sequence[str], name: str, delimiter: str, is_header: IsHeader | None
) -> TableDialect | None:
    is_header = is_header or _as_wide_as_data(lines, delimiter)
    for first, last, cells in _sample(lines[:MOST_TITLE_LINES], delimiter):
        if delimiter == BLANKS and cells[:1] == ["#"]:
            cells = cells[1:]
        if any(cells) and is_header(cells):
            rows = _sample(lines[last : last + _SAMPLE_ROWS], delimiter)
            data = (cell for _, _, row in rows for cell in row[:100])
            return TableDialect(
                name=name,
                delimiter=delimiter,
                decimal=decimal_mark(data, delimiter=delimiter),
                header=tuple(cells),
                header_line=last,
                titles=tuple(lines[: first - 1]),
            )
    return None


def _as_wide_as_data(lines: Sequence[str], delimiter: str) -> IsHeader:
    filled = sorted(
        sum(map(bool, cells)) for _, _, cells in _sample(lines, delimiter) if any(cells)
    )
    usual = filled[len(filled) // 2] if filled else 0
    return lambda cells: sum(map(bool, cells)) >= usual and not cells[0].startswith("#")
