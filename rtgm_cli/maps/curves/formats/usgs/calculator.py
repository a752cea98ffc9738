"""The text that is pasted into the USGS RTGM calculator: one site's annual rates.

It is two rows, levels and then rates; or a level and a rate on each row; or a row `sa` of levels
and then a row of rates for each measure. Pairs under an unknown header may be probabilities.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.prose.wording import read_wording
from rtgm_cli.files.tables.dialect import BLANKS, TableDialect, matching_columns
from rtgm_cli.files.tables.numbers import decimal_mark, find_number
from rtgm_cli.files.tables.tables import Table
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.single_curves import Curve, given_position, held_part
from rtgm_cli.maps.curves.statements.agreement import missing
from rtgm_cli.maps.curves.statements.table_statements import enter_titles

_LARGEST_TEXT = 1 << 20
_LEVEL_LABELS = ("sa", "iml", "level", "levels")


def _starts_curve(fields: list[str], *, bad_fields: int) -> bool:
    filled = [field for field in fields if field]
    numbers = filled[1:] if filled[0].lower() in _LEVEL_LABELS else filled
    return len(numbers) > 1 and list(map(find_number, numbers)).count(None) <= bad_fields


def _dialect(candidate: Candidate) -> TableDialect | None:
    """Return a dialect whose header is made up, if the text has the shape of a pasted curve."""
    if candidate.dialect:
        return None
    # With one bad field in its first row it is still recognised, so that the field can be named.
    return _shaped_dialect(candidate, bad_fields=0) or _shaped_dialect(candidate, bad_fields=1)


def _shaped_dialect(candidate: Candidate, *, bad_fields: int) -> TableDialect | None:
    found = candidate.find_dialect(partial(_starts_curve, bad_fields=bad_fields))
    if found is None or not _is_title(found, found.titles[: _header_start(found)]):
        return None
    filled = [field for field in found.header if field]
    lines = candidate.text.split("\n")[found.header_line :]
    below = [line for line in lines if line.strip(" ,;\t\r")]
    if not (len(filled) == 2 or len(below) == 1 or filled[0].lower() in _LEVEL_LABELS):
        return None
    fields = candidate.text.replace("\n", found.delimiter).replace('"', "").split(found.delimiter)
    decimal = decimal_mark(map(str.strip, fields), delimiter=found.delimiter)
    header = tuple(str(number) if field else "" for number, field in enumerate(found.header, 1))
    return replace(found, decimal=decimal, header=header, header_line=len(found.titles))


def _header_start(dialect: TableDialect) -> int:
    """Return how many lines lie above a header of two names over pairs, or else above the data."""
    count = len(dialect.titles)
    last = dialect.titles[-1] if count else ""
    names = [name for name in dialect.split_plainly(last) if name.strip()]
    is_pair = len(names) == sum(map(bool, dialect.header)) == 2 and not last.startswith("#")
    is_worded = all(find_number(name) is None for name in names)
    is_position = matching_columns(names, "lon") or matching_columns(names, "lat")
    is_header = is_pair and is_worded and not is_position and not read_wording(last).facts
    return count - 1 if is_header else count


def _is_title(dialect: TableDialect, lines: Sequence[str]) -> bool:
    """Say whether the `lines` above are a mere title, and not a header or a damaged row."""
    for line in filter(None, (line.strip(f" {dialect.delimiter}") for line in lines)):
        fields = dialect.split_plainly(line)
        words = [field for field in fields if find_number(field) is None]
        alone = len(fields) == 1
        is_prose = len(words) > max(2, len(fields) / 2) if dialect.delimiter == BLANKS else alone
        has_facts = len(words) > 1 and read_wording(line).mentions
        if not (is_prose or (alone and not words) or has_facts or line.startswith("# ")):
            return False
    return True


def recognise(candidate: Candidate) -> bool:
    return candidate.match.direct and _dialect(candidate) is not None


def describe(candidate: Candidate) -> Iterator[Part]:
    dialect = _dialect(candidate)
    assert dialect is not None
    table = candidate.whole_table(dialect, limit=_LARGEST_TEXT)
    enter_titles(candidate, dialect)
    _refuse_half_pair(candidate, dialect)
    years = _span(candidate, dialect)
    columns = [column for column in range(len(dialect.header)) if any(table.text(column))]
    labels = table.text(columns[0])
    labelled = labels[0].lower() in _LEVEL_LABELS
    numbers = np.transpose(
        [table.numbers(column, allow_blank=True) for column in columns[labelled:]]
    )
    if np.isnan(numbers[0] if labelled else numbers[0, 0]).any():
        raise table.error(0, "a level is blank or NaN. Fill it in, or remove its point")
    position = given_position(candidate, states_imt=labelled)
    if not labelled:
        curve = Curve(position, *_levels_and_rates(numbers, table), int(table.lines[0]))
        yield held_part([curve], candidate, imt=None, years=years)
        return
    for row in range(1, len(table)):
        if imt := stated_imt(labels[row], table.where(row)):
            curve = Curve(position, numbers[0], numbers[row], int(table.lines[row]))
            yield held_part([curve], candidate, imt=imt, years=years)


def _span(candidate: Candidate, dialect: TableDialect) -> float | None:
    """Return the span of the probabilities, or None for the rates that the calculator takes."""
    hazard, said = candidate.hazard, candidate.said
    is_told = hazard.values or hazard.years or said.stated("values") or said.stated("years")
    if _header_start(dialect) < len(dialect.titles):
        header = dialect.title_texts()[-1]
        if not is_told:
            raise missing(
                f"{candidate.file} is one curve, with ground motions in its first column, but "
                f"{shorten(header)} does not say whether the second holds rates or probabilities",
                "values",
            )
    elif not is_told and "opensha" in candidate.name.lower():  # which writes probabilities
        hint = "read as annual rates; for probabilities, set `hazard.years`"
        said.enter("file name", candidate.name, hint)
    return candidate.span(usual="rate")


def _refuse_half_pair(candidate: Candidate, dialect: TableDialect) -> None:
    """A first pair that has lost one of its numbers would pass for a title."""
    for number, line in enumerate(dialect.titles, 1):
        lone = find_number(line.strip(f'" \r{dialect.delimiter}'))
        # With no gap beside it, a lone number may be a count, a year or a period.
        if lone is not None and dialect.delimiter in line:
            raise DataError(
                f"{candidate.file}, line {number}: {shorten(line.strip())} is half a pair, with "
                "a blank for its level or its rate. Fill it in, or remove the line"
            )


def _levels_and_rates(numbers: Floats, table: Table) -> tuple[Floats, Floats]:
    if numbers.shape == (2, 2):  # it must rise in level and fall in rate, in one reading only
        readings = [(x, y) for x, y in (numbers, numbers.T) if x[0] < x[1] and y[0] > y[1]]
        if len(readings) != 1:
            raise DataError(
                f"{table.dialect.name} could be two rows or two columns. Add a third point"
            )
        return readings[0]
    if 2 not in numbers.shape:
        raise table.error(0, "a curve is two rows or two columns. Give the levels, then the rates")
    levels, rates = numbers if len(numbers) == 2 else numbers.T
    if levels[0] > levels[-1] and rates[0] < rates[-1]:
        raise table.error(0, "the levels fall. Give rising levels first, then their rates")
    return levels, rates
