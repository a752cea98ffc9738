"""A table of ground motions at fixed return periods, which is all that most countries publish."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.core.rates import annual_rate
from rtgm_cli.errors import ConfigError, shorten, suggest
from rtgm_cli.files.prose.names import (
    NUMBER,
    measure_columns,
    measure_in,
    plain_numbers,
    split_measure,
    without_unit,
)
from rtgm_cli.files.prose.wording import ROUND_PERIOD, chance_in, read_wording
from rtgm_cli.files.tables.dialect import TableDialect, matching_columns
from rtgm_cli.maps.curves.parts import Candidate, Part
from rtgm_cli.maps.curves.statements.agreement import ADVICE, MissingSettingError, missing
from rtgm_cli.maps.curves.statements.table_statements import use_columns
from rtgm_cli.maps.curves.wide_tables import (
    label_columns,
    map_table,
    refuse_stray_column,
    table_parts,
)

_PERIOD = re.compile(r"(t|tr|rp)?[-_ =]*([1-9]\d{0,5})(?:[.,]0+)?[-_ ]?(ag|y|yrs?|years?)?")
_CHANCE = re.compile(rf"(p|poe|afe|rate)?[-_ =]*({NUMBER})")
_Rates = dict[int, float]


@dataclass(frozen=True)
class Heading:
    """A column's name, read as a return period."""

    number: float  # an annual rate or, if `probability`, a probability in an unstated span
    probability: bool = False
    evident: bool = False  # it could not be a ground-motion level

    def rate(self, years: float | None) -> float:
        """Return the annual rate of exceedance, given the span of the header's probabilities."""
        return annual_rate(self.number, years) if self.probability and years else self.number


def read_heading(field: str) -> Heading | None:
    words = plain_numbers(split_measure(without_unit(field))[1]).lower()
    if rate := chance_in(words):
        return Heading(rate, evident=True)
    if (match := _PERIOD.fullmatch(words)) and int(match[2]) > 1:
        return Heading(1 / int(match[2]), evident=bool(match[1] or match[3]))
    match = _CHANCE.fullmatch(words)
    if match and 0 < (chance := float(match[2].replace(",", "."))) < 1:
        return Heading(chance, probability=match[1] not in ("afe", "rate"))
    return None


def _headings(dialect: TableDialect) -> dict[int, Heading]:
    """Return the columns whose names may be return periods, if they are all of one kind."""
    found = {column: read_heading(field) for column, field in enumerate(dialect.header)}
    headings = {column: heading for column, heading in found.items() if heading}
    if evident := {column: heading for column, heading in headings.items() if heading.evident}:
        return evident
    periods = [1 / heading.number for heading in headings.values() if not heading.probability]
    # Whole numbers that are all small are more likely percentages, or levels.
    return {} if periods and (len(periods) < len(headings) or max(periods) <= 100) else headings


def recognise(candidate: Candidate) -> bool:
    hazard, dialect = candidate.hazard, candidate.dialect
    if dialect is None or hazard.values in ("rate", "probability"):
        return False
    headings = _headings(dialect)
    if hazard.wants_ground_motions or hazard.format:
        named = any(matching_columns(dialect.header, name) for name in hazard.columns or ())
        return candidate.match.direct or bool(headings) or named
    fields = [dialect.header[column].lower() for column in headings]
    if len(fields) < 2 or any(re.search("poe|afe|rate", field) for field in fields):
        return False
    first, second, *_ = headings.values()
    if first.probability:  # levels would rise from left to right
        return first.number > second.number or bool(re.match(r"p[\d.]", fields[0]))
    in_g = hazard.units is None and max(heading.number for heading in headings.values()) <= 0.1
    return first.evident or in_g


def describe(candidate: Candidate) -> Iterator[Part]:
    dialect = candidate.required_dialect
    try:
        rates = _rates(candidate, dialect)
    except MissingSettingError as error:
        states_imt = "imt" in label_columns(dialect) or any(map(measure_in, dialect.header))
        raise candidate.also_imt(error, stated=states_imt or _is_italian(dialect)) from None
    groups: dict[Imt | None, _Rates] = {}
    for column, rate in rates.items():
        measure = split_measure(without_unit(dialect.header[column]))[0]
        imt = Imt.find(measure or "")
        if _is_italian(dialect) and not (measure or candidate.implied_measure):
            imt = PGA
        if imt or not measure:
            groups.setdefault(imt, {})[column] = rate
    for imt, columns in groups.items():
        section = candidate.section()
        use_columns(section, dialect, (column for group in groups.values() for column in group))
        _enter_names(section, dialect, columns)
        for part in table_parts(section, map_table(section, columns), imt):
            yield replace(part, said=section.said)


def _is_italian(dialect: TableDialect) -> bool:
    """Italy's code calls the PGA on rock `ag`."""
    return any(re.fullmatch(r"(?i)tr?[-_ ]?\d+[-_ ]?ag", field) for field in dialect.header)


def _enter_names(candidate: Candidate, dialect: TableDialect, rates: _Rates) -> None:
    """A column that was chosen by a key, or by some of its words, may say more than that."""
    hazard, said = candidate.hazard, candidate.said
    key = "columns" if hazard.columns else "exceedance" if hazard.exceedance else None
    for column, rate in rates.items():
        field = dialect.header[column]
        heading, name = read_heading(field), without_unit(field)
        stated = heading.number if heading and heading.evident else rate
        # T1, T2 and so on only count the columns.
        if key and stated <= 1 / 20 and not math.isclose(stated, rate, rel_tol=ROUND_PERIOD):
            said.overrule("return period of column", field, key)
        elif chance_in(name) or re.search(r"[(\[]\D", split_measure(name)[1]):  # an unknown unit?
            if not key and "exceedance" in read_wording(name).doubts:
                raise missing(f"{dialect.name}: {shorten(field)} is not understood", "columns")
            said.enter_text("name of column", name)
        elif not heading:
            said.enter_name("name of column", name)


def _rates(candidate: Candidate, dialect: TableDialect) -> _Rates:
    """Return the annual rate of exceedance of each column of ground motions."""
    hazard = candidate.hazard
    if hazard.columns and hazard.exceedance:
        raise ConfigError("`hazard.columns` and `hazard.exceedance` are both set. Keep one")
    if hazard.columns:
        return {_column(dialect, name): rate for name, rate in hazard.columns.items()}
    if hazard.exceedance:
        candidate.said.settle("exceedance")
        return dict.fromkeys(_value_columns(dialect), hazard.exceedance)
    headings = _headings(dialect)
    if not headings:
        raise missing(f"{dialect.name} does not name its return periods", "columns")
    refuse_stray_column(candidate, headings.keys(), unbroken=False)
    by_chance = any(heading.probability for heading in headings.values())
    years = candidate.header_span() if by_chance else None
    if advice := _needs(candidate, dialect, headings, years):
        shown = ", ".join(dialect.header[column] for column in list(headings)[:3])
        only_unit = list(advice) == ["units"]
        what = f"the unit of its columns {shown}" if only_unit else f"what its columns {shown} hold"
        raise missing(f"{dialect.name} does not say {what}", **advice)
    return {column: heading.rate(years) for column, heading in headings.items()}


def _needs(
    candidate: Candidate, dialect: TableDialect, headings: dict[int, Heading], years: float | None
) -> dict[str, str]:
    hazard, (column, heading) = candidate.hazard, next(iter(headings.items()))
    advice = {}
    nshmp_haz_map = candidate.name == "map.csv" and not heading.probability
    if not (hazard.values or heading.evident or nshmp_haz_map):
        advice["values"] = (
            "ground_motion if each has one return period (or list them in `columns`), "
            "or else to rate or probability"
        )
    if heading.probability and not years:
        advice["years"] = "the span of the probabilities in its header: 1 if they are annual"
    has_units = hazard.units or candidate.said.stated("units")
    if dialect.header[column].lower().endswith("ag") and not has_units:
        advice["units"] = "g/10 for Italy's own table of ag, or g or m/s2 for a converted copy"
    return advice


def _column(dialect: TableDialect, name: str) -> int:
    column = dialect.header.index(name) if dialect.header.count(name) == 1 else dialect.find(name)
    if column is None:
        choices = suggest(name, filter(None, dialect.header))
        raise ConfigError(f"`hazard.columns` has '{name}', which {dialect.name} lacks. {choices}")
    if column in (*(dialect.position_columns() or ()), *label_columns(dialect).values()):
        raise ConfigError(f"`hazard.columns` has '{name}', which is not a column of ground motions")
    return column


def _value_columns(dialect: TableDialect) -> list[int]:
    """Return the columns that `exceedance` applies to: one for each measure, or the only one."""
    if measures := measure_columns(dialect.header):
        return list(measures)
    known = {*map(dialect.find, ("name", "lon", "lat", "depth")), *label_columns(dialect).values()}
    others = [
        column for column, field in enumerate(dialect.header) if field and column not in known
    ]
    if len(others) != 1:
        raise missing(
            f"{dialect.name} has no one column that `exceedance` must mean",
            columns=f"{ADVICE['columns']}, in its place",
        )
    return others
