"""The dialect of a table: its delimiter, its decimal mark, and which row is the header."""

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

IsHeader = Callable[[list[str]], bool]  # of the fields of a row


@functools.lru_cache(maxsize=4096)
def header_key(field: str) -> str:
    """Return a column's name without case, accents, spacing or punctuation."""
    letters = unicodedata.normalize("NFKD", field.casefold())
    return "".join(letter for letter in letters if letter.isalnum() or letter in ".‰").rstrip(".")


def matching_columns(header: Sequence[str], name: str) -> list[int]:
    """Return the columns that have the surest spelling of `name` that is in `header`."""
    keys = [header_key(field) for field in header]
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

    def split_plainly(self, line: str) -> list[str]:
        """Split a line at every delimiter, with no regard for quotes."""
        return line.split(None if self.delimiter == BLANKS else self.delimiter)

    def is_comment(self, fields: Sequence[str]) -> bool:
        if not fields[0].startswith("#") or is_spreadsheet_error(fields[0]):
            return False
        return self.delimiter == BLANKS or not any(fields[1:])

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
            if any(self.is_comment(fields) for _, _, fields in sample_rows([line], self.delimiter))
        )
        return list(islice(filter(None, comments), _MOST_COMMENTS))

    def _text_of(self, line: str) -> str:
        """Return a line without the padding and quotes that a spreadsheet gives it."""
        return line.strip(f'#" \t\r\ufeff{self.delimiter}').replace('""', '"')


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the first and last line of each row, counted from 1, and its trimmed fields."""
    if delimiter == BLANKS:
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    first = 1
    for fields in reader:
        yield first, reader.line_num, [field.strip().strip("\ufeff\u200b\x1a") for field in fields]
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
        dialects = [_dialect(lines, name, delimiter, is_header) for delimiter in present]
        if found := [dialect for dialect in dialects if dialect]:
            best = max(found, key=lambda dialect: _fit(dialect, lines))
            if len(best.header) == 1 and not declared and re.search(r"(?m)^\d+,\d+$", start):
                return _dialect(lines, name, "|", is_header) or best  # these commas are decimal
            # Any sentence can be split at its spaces, so that takes a matching row as well.
            return best if best.delimiter != BLANKS or _fit(best, lines)[1] else None
    return None


def _fit(dialect: TableDialect, lines: Sequence[str]) -> tuple[bool, bool, int]:
    """Rank the delimiters that give a header: it should be split, and as wide as the next row."""
    below = [line for line in lines[dialect.header_line :] if line.strip()][:1]
    widths = [len(fields) for _, _, fields in sample_rows(below, dialect.delimiter)]
    return len(dialect.header) > 1, widths == [len(dialect.header)], -dialect.header_line


def sample_rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """Yield what `split_rows` does, but stop quietly where the lines cannot be split."""
    try:
        yield from split_rows(lines, delimiter)
    except csv.Error:  # a field too long to be one: this is not the delimiter
        return


def _dialect(
    lines: Sequence[str], name: str, delimiter: str, is_header: IsHeader | None
) -> TableDialect | None:
    is_header = is_header or _as_wide_as_data(lines, delimiter)
    for first, last, fields in sample_rows(lines[:MOST_TITLE_LINES], delimiter):
        if delimiter == BLANKS and fields[:1] == ["#"]:
            fields = fields[1:]
        if any(fields) and is_header(fields):
            rows = sample_rows(lines[last : last + _SAMPLE_ROWS], delimiter)
            data = (field for _, _, row in rows for field in row[:100])
            return TableDialect(
                name=name,
                delimiter=delimiter,
                decimal=decimal_mark(data, delimiter=delimiter),
                header=tuple(fields),
                header_line=last,
                titles=tuple(lines[: first - 1]),
            )
    return None


def _as_wide_as_data(lines: Sequence[str], delimiter: str) -> IsHeader:
    filled = sorted(
        sum(map(bool, fields)) for _, _, fields in sample_rows(lines, delimiter) if any(fields)
    )
    usual = filled[len(filled) // 2] if filled else 0
    return lambda fields: sum(map(bool, fields)) >= usual and not fields[0].startswith("#")
