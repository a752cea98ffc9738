"""What a table states beside its curves: titles, comments, units and other columns."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.prose.names import NUMBER, is_other_measure, split_measure, without_unit
from rtgm_cli.files.prose.one_map import certain_unit
from rtgm_cli.files.tables.dialect import TableDialect, header_key, sample_rows
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.units import G, other_unit_in
from rtgm_cli.files.unused import is_label, is_remark
from rtgm_cli.maps.curves.parts import Candidate
from rtgm_cli.maps.curves.statements.agreement import missing

_SAMPLE_ROWS = 30
# Beside the usual labels: OpenQuake's depth of the site, and other numberings of the rows.
_HARMLESS = re.compile(r"depth|(?:node|grid|s)ids?|refno")
_WEST_OR_SOUTH = re.compile(r"[\W_](?:w|west|s|south)\W*$", re.IGNORECASE)
_NO_NAME = re.compile(r"(?:Unnamed: \d+)?")  # as pandas saves a blank header


def enter_table(candidate: Candidate, dialect: TableDialect) -> None:
    """Enter a table's titles, the comments among its first rows, and all its columns."""
    said = candidate.said
    enter_titles(candidate, dialect)
    for field in filter(None, dialect.header):
        measure = split_measure(without_unit(field))[0] or ""
        if not (_is_harmless(field) or is_other_measure(measure)):
            said.enter("column", field)
    for column, field in enumerate(dialect.header):
        if is_remark(field):
            remarks = dict.fromkeys(row[column] for row in _first_rows(candidate, dialect))
            said.enter_remark("column", field, "\n".join(remarks))
    for name in filter(_WEST_OR_SOUTH.search, candidate.hazard.coordinates or ()):
        said.enter("direction in", name, "west and south are read only from a minus or a letter")


def _is_harmless(name: str) -> bool:
    return is_label(name) or bool(_HARMLESS.fullmatch(header_key(name)))


def enter_titles(candidate: Candidate, dialect: TableDialect) -> None:
    """Enter the titles, and the comments near the top."""
    lines = dict.fromkeys(dialect.title_texts(), "title line")
    lines |= dict.fromkeys(dialect.comment_texts(candidate.text), "comment")
    for line, kind in lines.items():
        candidate.said.enter_text(kind, line, context="\n".join(lines))


def use_columns(candidate: Candidate, dialect: TableDialect, columns: Iterable[int | None]) -> None:
    candidate.said.use("column", (dialect.header[at] for at in columns if at is not None))


def column_units(candidate: Candidate, dialect: TableDialect, columns: Iterable[int]) -> str | None:
    """Return the unit that the names of some columns of ground motion end with.

    Where they only mention a unit, g is not assumed.
    """
    found: dict[str, str] = {}
    names = [dialect.header[column] for column in columns]
    for field in names:
        unit = G if re.search(r"(?i)\d ?g$", field) else certain_unit(field, "acceleration")
        if unit and candidate.hazard.units not in (None, unit.name):
            candidate.said.overrule("unit of column", field, "units")
        elif unit:
            found.setdefault(unit.name, field)
    if len(found) > 1:
        one, other, *_ = map(shorten, found.values())
        raise DataError(
            f"{dialect.name}, line {dialect.header_line}: the columns {one} and {other} are in "
            "different units. Give them one"
        )
    is_told = found or candidate.hazard.units or candidate.said.stated("units")
    if not is_told and (mentioned := other_unit_in(" ".join(names))):
        raise missing(f"{candidate.file} mentions {mentioned}", "units")
    return next(iter(found), None)


def check_ends(
    candidate: Candidate, dialect: TableDialect, points: Collection[int], known: Collection[int]
) -> None:
    """Look for a point that lost its name: a column whose numbers carry the curves on.

    With a blank or a number for its name it is refused. With any other it is pointed out.
    """
    taken = {*known, dialect.find("name"), *(dialect.position_columns() or ())}
    others = [column for column in range(len(dialect.header)) if column not in taken]
    beside = [column for column in others if column - 1 in points or column + 1 in points]
    names = ["" if _NO_NAME.fullmatch(name) else name for name in dialect.header]
    beside = [at for at in beside if not _is_harmless(names[at])]
    fields = _sample(candidate, dialect) if others else np.empty((0, 0))
    for column in others:
        name = names[column]
        if column in beside and _carries_on(fields, column, points):
            if not name or _is_next_number(dialect, column, points):
                raise DataError(
                    f"{dialect.name}, line {dialect.header_line}: column {column + 1}, "
                    f"{shorten(name) if name else 'whose name is blank'}, is not named like those "
                    "beside it, though its numbers carry their curves on. Correct its name, or "
                    "remove it"
                )
            candidate.said.enter("column", name, "its numbers carry on the curves beside it")
        elif not name and column and np.isfinite(fields[:, column]).any():
            candidate.said.enter("column", str(column + 1), "it has no name")


def _first_rows(candidate: Candidate, dialect: TableDialect) -> list[list[str]]:
    lines = candidate.text.split("\n", dialect.header_line + _SAMPLE_ROWS)
    rows = sample_rows(lines[dialect.header_line :][:_SAMPLE_ROWS], dialect.delimiter)
    return [row for _, _, row in rows if len(row) == len(dialect.header)]


def _sample(candidate: Candidate, dialect: TableDialect) -> Floats:
    """Return the first rows as numbers, with NaN for any other field."""
    rows = [list(map(find_number, row)) for row in _first_rows(candidate, dialect)]
    return np.array(rows, float).reshape(-1, len(dialect.header))


def _neighbours(column: int, points: Collection[int]) -> list[int]:
    """Return a column, the point beside it, and the point on its other side or else the next."""
    step = 1 if column + 1 in points else -1
    return [column, column + step, column - step if column - step in points else column + 2 * step]


def _is_next_number(dialect: TableDialect, column: int, points: Collection[int]) -> bool:
    """Say whether a name holds a number that fits in order with those of its neighbours."""
    found = [re.findall(rf"(?i){NUMBER}", dialect.header[at]) for at in _neighbours(column, points)]
    if not all(found):
        return False
    stray, near, far = (find_number(numbers[-1]) or 0 for numbers in found)
    between = column - 1 in points and column + 1 in points
    return stray > 0 and (stray - near) * (far - stray if between else near - far) > 0


def _carries_on(fields: Floats, column: int, points: Collection[int]) -> bool:
    """Say whether a column's numbers keep the trend of the two nearest points, in every row."""
    columns = _neighbours(column, points)
    if columns[2] not in points:
        return False
    between, trio = column - 1 in points and column + 1 in points, fields[:, columns]
    stray, near, far = trio[np.isfinite(trio).all(axis=1)].T
    if not len(stray) or (stray.max() > 1 and (stray == stray.round()).all()):  # a count, or a Vs30
        return False
    if between:
        return bool(((stray - near) * (far - stray) >= 0).all())
    onward = ((stray - near) * (near - far) >= 0) & (stray >= 0)
    # A rise may be five times the last one, in ratio, and no more.
    return bool((onward & ((stray <= 5 * near) | (stray * far <= 5 * near**2))).all())
