"""One site's uniform-hazard spectra: a row for each period and a column for each probability."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from rtgm_cli.files.tables.dialect import header_key
from rtgm_cli.maps.curves.blocks import held_blocks
from rtgm_cli.maps.curves.curve_axis import return_period_axis
from rtgm_cli.maps.curves.formats.openquake.comment import find_comment
from rtgm_cli.maps.curves.formats.tables.return_period_table import Heading, read_heading
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.single_curves import given_position
from rtgm_cli.maps.curves.statements.agreement import ADVICE, missing
from rtgm_cli.maps.curves.statements.table_statements import (
    check_ends,
    column_units,
    enter_table,
    use_columns,
)

_PERIOD = re.compile(r"(?:period|t)(?:s|secs?|seconds)?|imt")


def _headings(header: Sequence[str]) -> dict[int, Heading]:
    return {at: heading for at, field in enumerate(header) if (heading := read_heading(field))}


def _period_columns(header: Sequence[str]) -> list[int]:
    return [at for at, field in enumerate(header) if _PERIOD.fullmatch(header_key(field))]


def _is_header(fields: list[str]) -> bool:
    count = len(_headings(fields)) if len(_period_columns(fields)) == 1 else 0
    return count > 1 and sum(map(bool, fields)) - count <= 2  # with more, it may list sites


def recognise(candidate: Candidate) -> bool:
    if candidate.dialect or not (candidate.match.direct or "uhs" in candidate.name.lower()):
        return False
    return candidate.find_dialect(_is_header) is not None


def describe(candidate: Candidate) -> Iterator[Part]:
    dialect = candidate.find_dialect(_is_header)
    assert dialect is not None
    candidate.expect_ground_motions()
    enter_table(candidate, dialect)
    (period_column,), headings = _period_columns(dialect.header), _headings(dialect.header)
    check_ends(candidate, dialect, headings, [period_column, *headings])
    use_columns(candidate, dialect, [period_column, *headings])
    rates = _rates(candidate, list(headings.values()))
    axis = return_period_axis(rates, candidate, units=column_units(candidate, dialect, headings))
    table = candidate.whole_table(dialect)
    motions = np.transpose([table.numbers(column, allow_blank=True) for column in headings])
    x, y = np.array(given_position(candidate, states_imt=True))[:, None]
    statistic = find_comment(candidate).statistic
    for row, period in enumerate(table.text(period_column)):
        if imt := stated_imt(period, table.where(row)):
            blocks = partial(held_blocks, axis.block(x, y, motions[[row]], table.lines[[row]]))
            yield Part(imt=imt, blocks=blocks, rates=axis.rates, statistic=statistic)


def _rates(candidate: Candidate, headings: list[Heading]) -> list[float]:
    """Return the annual rate of each column, or ask at once for all that the file leaves out."""
    hazard, needs = candidate.hazard, {}
    by_chance = any(heading.probability for heading in headings)
    years = candidate.header_span() if by_chance else None
    named = find_comment(candidate) or re.search(r"(?i)uhs|spectr", candidate.name)
    if not (hazard.values or named or all(heading.evident for heading in headings)):
        needs["values"] = "ground_motion if its header holds probabilities or return periods"
    if by_chance and not years:
        needs["years"] = "the span of the probabilities in its header, such as 50"
    if needs:
        if not (hazard.position or candidate.said.stated("position")):
            needs["position"] = ADVICE["position"]
        raise missing(f"{candidate.file} holds spectra, but leaves out facts about them", **needs)
    return [heading.rate(years) for heading in headings]
