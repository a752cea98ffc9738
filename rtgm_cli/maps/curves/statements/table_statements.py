"""What a table states beside its curves: titles, comments, units and other columns."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.chunks import shorten
from rtgm_cli.files.tables.dialect import TableDialect, header_key, split_rows
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.units import find_unit, other_unit_in
from rtgm_cli.files.unused import is_label, is_remark, scales_in_remarks
from rtgm_cli.maps.curves.parts import Candidate
from rtgm_cli.maps.curves.statements.agreement import missing
from rtgm_cli.maps.curves.statements.names import (
    NUMBER,
    is_other_measure,
    split_measure,
    without_unit,
)

_SAMPLE_ROWS = 30
# Beside the usual labels: OpenQuake's depth of the site, and other numberings of the rows.
_HARMLESS = re.compile(r"depth|(?:node|grid|s)ids?|refno")
_WEST_OR_SOUTH = re.compile(r"[\W_](?:w|west|s|south)\W*$", re.IGNORECASE)
_NO_NAME = re.compile(r"(?:Unnamed: \d+)?")  # as pandas saves a blank header


def enter_table(candidate: Candidate, layout: TableDialect) -> None:
    """Enter a table's titles, the comments among its first rows, and all its columns."""
    said = candidate.said
    enter_titles(candidate, layout)
    for cell in filter(None, layout.header):
        measure = split_measure(without_unit(cell))[0] or ""
        if not (_is_harmless(cell) or is_other_measure(measure)):
            said.enter("column", cell)
    if any(map(is_remark, layout.header)) and not candidate.source.units:
        rows = list(_first_rows(candidate, layout))
        for name, hint in scales_in_remarks(layout.header, rows).items():
            said.enter("column", name, hint)
    for name in filter(_WEST_OR_SOUTH.search, candidate.source.coordinates or ()):
        said.enter("direction in", name, "west and south are read only from a minus or a letter")


def _is_harmless(name: str) -> bool:
    return is_label(name) or bool(_HARMLESS.fullmatch(header_key(name)))


def enter_titles(candidate: Candidate, layout: TableDialect) -> None:
    """Enter the titles, and the comments near the top."""
    for title in layout.title_texts():
        candidate.said.enter_text("title line", title)
    for comment in layout.comment_texts(candidate.text):
        candidate.said.enter_text("comment", comment)


def use_columns(candidate: Candidate, layout: TableDialect, columns: Iterable[int | None]) -> None:
    candidate.said.use("column", (layout.header[at] for at in columns if at is not None))


def column_units(candidate: Candidate, layout: TableDialect, columns: Iterable[int]) -> str | None:
    """Return the unit that the names of some columns of ground motion end with.

    Where they, or a title, only mention a unit, g is not assumed.
    """
    found: dict[str, str] = {}
    names = [layout.header[column] for column in columns]
    for cell in names:
        words = cell[len(without_unit(cell)) :].strip(" _,()[]").removeprefix("in ")
        unit = find_unit("g" if re.search(r"(?i)\d ?g$", cell) else words, "acceleration")
        if unit:
            found.setdefault(unit.name, cell)
    if len(found) > 1:
        one, other, *_ = map(shorten, found.values())
        raise DataError(
            f"{layout.name}, line {layout.header_line}: the columns {one} and {other} are in "
            "different units. Give them one"
        )
    is_told = found or candidate.source.units or candidate.said.stated("units")
    if not is_told and (mentioned := other_unit_in(" ".join([*names, *layout.titles]))):
        raise missing(f"{candidate.file} mentions {mentioned}", "units")
    return next(iter(found), None)


def check_ends(
    candidate: Candidate, layout: TableDialect, points: Collection[int], known: Collection[int]
) -> None:
    """Look for a point that lost its name: a column whose numbers carry the curves on.

    With a blank or a number for its name it is refused. With any other it is pointed out.
    """
    taken = {*known, layout.find("name"), *(layout.position_columns() or ())}
    others = [column for column in range(len(layout.header)) if column not in taken]
    beside = [column for column in others if column - 1 in points or column + 1 in points]
    names = ["" if _NO_NAME.fullmatch(name) else name for name in layout.header]
    beside = [at for at in beside if not _is_harmless(names[at])]
    cells = _sample(candidate, layout) if others else np.empty((0, 0))
    for column in others:
        name = names[column]
        if column in beside and _carries_on(cells, column, points):
            if not name or _is_next_number(layout, column, points):
                raise DataError(
                    f"{layout.name}, line {layout.header_line}: column {column + 1}, "
                    f"{shorten(name) if name else 'whose name is blank'}, is not named like those "
                    "beside it, though its numbers carry their curves on. Correct its name, or "
                    "remove it"
                )
            candidate.said.enter("column", name, "its numbers carry on the curves beside it")
        elif not name and column and np.isfinite(cells[:, column]).any():
            candidate.said.enter("column", str(column + 1), "it has no name")


def _first_rows(candidate: Candidate, layout: TableDialect) -> Iterator[list[str]]:
    lines = candidate.text.split("\n", layout.header_line + _SAMPLE_ROWS)
    lines = lines[layout.header_line : layout.header_line + _SAMPLE_ROWS]
    with suppress(csv.Error):  # reported when the rows are read
        for _, _, row in split_rows(lines, layout.delimiter):
            if len(row) == len(layout.header):
                yield row


def _sample(candidate: Candidate, layout: TableDialect) -> Floats:
    """Return the first rows as numbers, with NaN for any other cell."""
    rows = [list(map(find_number, row)) for row in _first_rows(candidate, layout)]
    return np.array(rows, float).reshape(-1, len(layout.header))


def _neighbours(column: int, points: Collection[int]) -> list[int]:
    """Return a column, the point beside it, and the point on its other side or else the next."""
    step = 1 if column + 1 in points else -1
    return [column, column + step, column - step if column - step in points else column + 2 * step]


def _is_next_number(layout: TableDialect, column: int, points: Collection[int]) -> bool:
    """Say whether a name holds a number that fits in order with those of its neighbours."""
    found = [re.findall(rf"(?i){NUMBER}", layout.header[at]) for at in _neighbours(column, points)]
    if not all(found):
        return False
    own, near, far = (find_number(numbers[-1]) or 0 for numbers in found)
    between = column - 1 in points and column + 1 in points
    return own > 0 and (own - near) * (far - own if between else near - far) > 0


def _carries_on(cells: Floats, column: int, points: Collection[int]) -> bool:
    columns = _neighbours(column, points)
    if columns[2] not in points:
        return False
    between, trio = column - 1 in points and column + 1 in points, cells[:, columns]
    own, near, far = trio[np.isfinite(trio).all(axis=1)].T
    if not len(own) or (own.max() > 1 and (own == own.round()).all()):  # a count, or a Vs30
        return False
    if between:
        return bool(((own - near) * (far - own) >= 0).all())
    onward = ((own - near) * (near - far) >= 0) & (own >= 0)
    # A rise may be five times the last one, in ratio, and no more.
    return bool((onward & ((own <= 5 * near) | (own * far <= 5 * near**2))).all())
