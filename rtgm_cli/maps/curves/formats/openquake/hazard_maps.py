"""OpenQuake's hazard maps and uniform-hazard spectra: ground motions at a few probabilities."""

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtgm_cli.core.rates import annual_rate
from rtgm_cli.errors import DataError
from rtgm_cli.files.prose.names import NUMBER, OTHER_MEASURE, PGA_OR_SA, is_measure
from rtgm_cli.files.tables.chunks import parse_chunk
from rtgm_cli.language import marked
from rtgm_cli.maps.curves.formats.openquake.comment import find_comment
from rtgm_cli.maps.curves.formats.openquake.curves import could_be_map, numbered_columns
from rtgm_cli.maps.curves.formats.openquake.site_classes import by_class
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.statements.agreement import contradiction, missing
from rtgm_cli.maps.curves.wide_tables import WideTable, map_table, refuse_stray_column
from rtgm_cli.notes import Note

_log = logging.getLogger(__name__)

_SPECTRUM_COLUMN = re.compile(rf"({NUMBER}) ?~ ?(.+)", re.IGNORECASE)
_OLD_SPECTRUM_COLUMN = re.compile(rf"(0[.,]\d+)-({PGA_OR_SA}|{OTHER_MEASURE})", re.IGNORECASE)
_FEWEST_CLIPPED = 3  # equal maxima to seven digits are no accident
# For maps and zones, whose design parameters do not say which flag they rest on.
_CLIPPED = Note(
    "clipped_map",
    marked(
        "The hazard map was cut off at its highest level. Values flagged as clipped are too low, "
        "and so are design parameters that rest on them."
    ),
    only_maps=True,
    is_logged=True,
)

_Columns = dict[str, dict[int, float]]  # by measure, then by column


def _spectrum_columns(candidate: Candidate) -> _Columns:
    """Read `0.1~PGA`, or `0.1-PGA` where OpenQuake wrote it: from others, 0.1 may be a level."""
    header = candidate.required_dialect.header
    may_be_old = (
        find_comment(candidate)
        and candidate.hazard.values in (None, "ground_motion")
        and not any(re.match(r"[1-9][\d.,]*-", field) for field in header)
    )
    groups: _Columns = {}
    for column, field in enumerate(header):
        old = _OLD_SPECTRUM_COLUMN.fullmatch(field) if may_be_old else None
        if match := _SPECTRUM_COLUMN.fullmatch(field) or old:
            groups.setdefault(match[2], {})[column] = float(match[1].replace(",", "."))
    return groups


def recognise(candidate: Candidate) -> bool:
    dialect, comment = candidate.dialect, find_comment(candidate)
    if dialect is None or candidate.hazard.columns:
        return False
    if _spectrum_columns(candidate):
        return True
    if not comment:
        return False
    if any(map(is_measure, numbered_columns(dialect))):
        return bool(could_be_map(candidate))
    return any(map(is_measure, dialect.header))


def describe(candidate: Candidate) -> Iterator[Part]:
    file, dialect = candidate.file, candidate.required_dialect
    candidate.expect_ground_motions()
    probabilities = _spectrum_columns(candidate) or numbered_columns(dialect)
    rates = _rates(candidate, probabilities) if probabilities else _one_rate(candidate)
    refuse_stray_column(candidate, set().union(*rates.values()))
    imts = {measure: imt for measure in rates if (imt := stated_imt(measure, file))}
    tables = {measure: map_table(candidate, rates[measure]) for measure in imts}
    tops = dict(_clipped_levels(tables)) if tables else {}
    for measure, table in tables.items():
        for part in by_class(imts[measure], table, candidate):
            notes = (*part.notes, _CLIPPED) if measure in tops else part.notes
            yield replace(part, clipped_at=tops.get(measure, math.inf), notes=notes)


def _rates(candidate: Candidate, probabilities: _Columns) -> _Columns:
    file, hazard = candidate.file, candidate.hazard
    if hazard.exceedance:
        raise contradiction(file, "exceedance", "set", "the probability of each column")
    years = candidate.header_span(find_comment(candidate).number("investigation_time"))
    if years is None:
        raise missing(f"{file} does not state its investigation time", "years")
    for columns in probabilities.values():
        for probability in columns.values():
            if not (0 < probability < 1 and years > 0):
                raise DataError(
                    f"{file} has a column for a probability of {probability:g} in {years:g} "
                    "years, which cannot be. Correct the header"
                )
    return {
        measure: {column: annual_rate(number, years) for column, number in columns.items()}
        for measure, columns in probabilities.items()
    }


def _one_rate(candidate: Candidate) -> _Columns:
    """Read a map of one return period, which is in its name alone."""
    period = re.search(r"-([1-9]\d{0,8})y[_.]", candidate.name)
    rate = candidate.one_exceedance(1 / int(period[1]) if period else None)
    header = candidate.required_dialect.header
    return {field: {column: rate} for column, field in enumerate(header) if is_measure(field)}


def _clipped_levels(tables: dict[str, WideTable]) -> Iterator[tuple[str, float]]:
    """Yield each clipped measure and its level in g: OpenQuake writes that for any higher one."""
    columns = [column for table in tables.values() for column in table.columns]
    ends = np.cumsum([len(table.columns) for table in tables.values()])[:-1]
    first = next(iter(tables.values()))
    largest: list[list[np.ndarray]] = [[] for _ in tables]
    for chunk in first.chunks():
        motions = parse_chunk(chunk, first.dialect, numbers=[first.position[0], *columns]).numbers
        for found, rows in zip(largest, np.split(motions[1:], ends), strict=True):
            found.append(np.nan_to_num(rows).max(axis=0))
    for measure, found in zip(tables, largest, strict=True):
        by_site = np.concatenate(found)
        top = by_site.max(initial=0)
        if top > 0 and (count := np.count_nonzero(by_site == top)) >= _FEWEST_CLIPPED:
            _log.warning(
                f"{first.file}: {measure} stops at exactly {top:g} at {count} sites. OpenQuake "
                "clips a map at its highest level, so the results there are too low. Use the "
                "hazard curves if you have them"
            )
            yield measure, float(top * tables[measure].axis.g_per_unit)
