"""Any table of curves: coordinates, a column per level, and perhaps IMT, Vs30 and statistic."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from rtgm_cli.errors import DataError
from rtgm_cli.files.prose.names import NUMBER, split_measure, statistic_name, without_unit
from rtgm_cli.files.tables.dialect import TableDialect
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from rtgm_cli.maps.curves.wide_tables import (
    ask_if_maps,
    label_columns,
    level_table,
    refuse_stray_column,
    table_parts,
)

# What the word before a level says of the fields: their kind, and the span of a probability.
_VALUES = {
    "poe": ("probability", None),
    "annual poe": ("probability", 1.0),  # New Zealand's hazard website
    "apoe": ("probability", 1.0),
    "rate": ("rate", None),
    "afe": ("rate", None),
}
# R puts an X before a name that starts with a digit.
_LEVEL = re.compile(
    rf"(?:({'|'.join(_VALUES)}|iml|level|sa|gm|x)[-_ =@]*)?({NUMBER}) ?g?", re.IGNORECASE
)
# OpenQuake's QGIS plugin writes probabilities under names such as `mean_SA(0.1)_0.005`.
_STATISTIC = re.compile(
    r"(?:(mean|std|max|quantile-0\.\d+|rlz-\d+)_)?(.*)", re.IGNORECASE | re.DOTALL
)


class _Prefix(NamedTuple):
    """What stands before the level in a column's name."""

    statistic: str | None
    measure: str | None
    word: str


def _level_columns(dialect: TableDialect) -> dict[_Prefix, dict[int, float]]:
    groups: dict[_Prefix, dict[int, float]] = {}
    for column, field in enumerate(dialect.header):
        statistic, name = _STATISTIC.findall(without_unit(field))[0]
        measure, rest = (None, name) if _LEVEL.fullmatch(name) else split_measure(name)
        if match := _LEVEL.fullmatch(rest):
            statistic = statistic_name(statistic) if statistic else None
            prefix = _Prefix(statistic, measure, (match[1] or "").lower())
            groups.setdefault(prefix, {})[column] = float(match[2].replace(",", "."))
    return {prefix: levels for prefix, levels in groups.items() if len(levels) > 1}


def recognise(candidate: Candidate) -> bool:
    return candidate.dialect is not None and bool(_level_columns(candidate.dialect))


def describe(candidate: Candidate) -> Iterator[Part]:
    file, dialect = candidate.file, candidate.required_dialect
    groups = _level_columns(dialect)
    if len({prefix[:2] for prefix in groups}) < len(groups):
        first, second, *_ = (dialect.header[min(levels)] for levels in groups.values())
        raise DataError(f"{file} has two sets of levels, from '{first}' and '{second}'. Keep one")
    refuse_stray_column(candidate, set().union(*groups.values()))
    for (statistic, measure, word), levels in groups.items():
        imt = stated_imt(measure, file) if measure else None
        if measure and not imt:
            continue
        try:
            if not word:
                ask_if_maps(candidate, levels.values())
            values, stated_years = _VALUES.get(word, (None, None))
            if statistic and measure and not (word or candidate.hazard.values):
                values = "probability"
            years = candidate.span(values=values, years=stated_years)
        except MissingSettingError as error:
            stated = bool(imt) or "imt" in label_columns(dialect)
            raise candidate.also_imt(error, stated=stated) from None
        for part in table_parts(candidate, level_table(candidate, levels, years), imt):
            yield replace(part, statistic=statistic or part.statistic)
