"""Fitting text and tables to a width, without breaking a word or a number."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence

_GAP = 2
_NARROWEST_PROSE = 24
_LABEL = re.compile(r"\S{0,16} {2,}|\d+\. ")  # what a line's continuation hangs under

_Column = Sequence[str]


def wrap_text(text: str, width: int) -> str:
    """Break each line that is too long at its spaces."""

    def wrap(line: str) -> str:
        label = _LABEL.match(line)
        return "\n".join(_wrap(line, width, indent=label.end() if label else 0))

    return "\n".join(map(wrap, text.split("\n")))


def fit_table(lines: Sequence[Sequence[str]], width: int | None) -> str:
    """Lay out left-aligned columns. If they are too wide, prose wraps within its column.

    If that is not enough, the table goes on below, and repeats the columns that name its rows.
    """
    columns: list[_Column] = list(zip(*lines, strict=True))
    if width is None:
        return _render(columns, [_widest(column) for column in columns])
    return "\n\n".join(_render(part, _widths(part, width)) for part in _parts(columns, width))


def _parts(columns: list[_Column], width: int) -> Iterator[list[_Column]]:
    keys = columns[: _count_keys(columns, width // 2)]
    part = list(keys)
    for column in columns[len(keys) :]:
        if len(part) > len(keys) and _span([*map(_narrowest, [*part, column])]) > width:
            yield part
            part = list(keys)
        part.append(column)
    yield part


def _count_keys(columns: list[_Column], room: int) -> int:
    """Return how many of the first columns tell the rows apart, as far as there is room."""
    count = 1
    while (
        len(set(zip(*columns[:count], strict=True))) < len(columns[0])
        and count < len(columns)
        and _span([*map(_narrowest, columns[: count + 1])]) <= room
    ):
        count += 1
    return count


def _widths(columns: list[_Column], width: int) -> list[int]:
    """Narrow the widest columns of prose until all fit."""
    widths, least = [*map(_widest, columns)], [*map(_narrowest, columns)]
    while _span(widths) > width and widths != least:
        loose = (index for index in range(len(widths)) if widths[index] > least[index])
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _render(columns: list[_Column], widths: list[int]) -> str:
    return "\n".join(
        (" " * _GAP).join(map(str.ljust, line, widths)).rstrip()
        for row in zip(*columns, strict=True)
        for line in itertools.zip_longest(*map(_wrap, row, widths), fillvalue="")
    )


def _wrap(text: str, width: int, indent: int = 0) -> list[str]:
    if len(text) <= width:
        return [text]
    return textwrap.wrap(
        text, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )


def _widest(column: _Column) -> int:
    return max(map(len, column))


def _narrowest(column: _Column) -> int:
    longest_word = max((len(word) for field in column for word in field.split(" ")), default=0)
    return min(_widest(column), max(longest_word, _NARROWEST_PROSE))


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)
