"""A table with a row for each site and return period, and a column for each measure."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.prose.names import measure_columns
from rtgm_cli.files.prose.wording import chance_in, read_wording
from rtgm_cli.files.tables.dialect import TableDialect, header_key
from rtgm_cli.maps.curves.curve_axis import MOST_LEVELS, return_period_axis
from rtgm_cli.maps.curves.formats.tables import point_table
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.statements.table_statements import column_units, use_columns
from rtgm_cli.maps.curves.wide_tables import label_columns, labelled_part, split_table, wide_table

_COLUMN = re.compile(r"(?:returnperiod|rp)(?:y|yrs?|years?)?")
# No thousands mark: 2.475 and 2,475 could each be read in two ways.
_YEARS = re.compile(r"([1-9]\d{0,6}(?:[.,]\d\d?)?) ?(?:y|yrs?|years?)?", re.IGNORECASE)


def _period_columns(dialect: TableDialect) -> list[int]:
    keys = enumerate(map(header_key, dialect.header))
    return [column for column, key in keys if _COLUMN.fullmatch(key)]


def recognise(candidate: Candidate) -> bool:
    dialect = candidate.dialect
    if dialect is None or len(_period_columns(dialect)) != 1:
        return False
    # A table of points may give each one's return period as well as its rate.
    return bool(measure_columns(dialect.header)) and not point_table.recognise(candidate)


def describe(candidate: Candidate) -> Iterator[Part]:
    file, dialect = candidate.file, candidate.required_dialect
    candidate.expect_ground_motions()
    measures = measure_columns(dialect.header)
    labels = label_columns(dialect) | {"return period": _period_columns(dialect)[0]}
    labels.pop("imt", None)
    table = wide_table(candidate, list(measures), return_period_axis([], candidate))
    use_columns(candidate, dialect, labels.values())
    found = split_table(table, labels, _part_of)
    if len({part.rates for part in found}) > MOST_LEVELS:
        raise DataError(
            f"{file} has over the limit of {MOST_LEVELS:,} return periods. If they differ by site, "
            "give annual rates in a column `rate`"
        )
    for part, rows in found.items():
        for column, measure in measures.items():
            if imt := stated_imt(measure, file):
                units = column_units(candidate, dialect, [column])
                axis = return_period_axis(part.rates, candidate, units=units)
                blocks = replace(rows, columns=(column,), axis=axis).blocks
                yield replace(part, imt=imt, blocks=blocks)


def _part_of(labels: Mapping[str, str], where: str) -> Part | None:
    field = labels["return period"]
    years = _YEARS.fullmatch(field)
    rate = 1 / float(years[1].replace(",", ".")) if years else None
    if rate is None and (wording := read_wording(field)).understood:
        rate = chance_in(field) if "exceedance" in wording.facts else None
    if rate is None:
        raise DataError(
            f"{where}: {shorten(field)} is not a return period. Write 2475, or 2% in 50 years"
        )
    return labelled_part(Part(rates=(rate,)), labels, where)
