"""Tables of structural analysis results, to which fragility curves are fitted."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.tables.dialect import header_key
from rtgm_cli.files.tables.tables import Table, read_table
from rtgm_cli.files.units import is_in_percent, split_unit
from rtgm_cli.risk.fragility.summary_rows import refuse_summary_rows

Kind = Literal["capacities", "stripes", "drifts"]

_SPELLINGS = {
    "building": "building(?:name|id|type)?|archetype",
    "damage_state": "(?:damage|limit)?state",
    "imt": "imt",
    "record": "record(?:name|id)?",
    "capacity": "capacityg?",
    "censored": "censored",
    "im": "(?:im|intensity|sa|sat1)g?",
    "analyses": "analyses|records",
    "failures": "failures|collapses|exceedances",
    "drift": "drift(?:ratio)?|edp",
    "collapsed": "collapsed?",
}
# The columns that each kind must have, and those that it may have beside the labels.
_KINDS: dict[Kind, tuple[set[str], set[str]]] = {
    "capacities": ({"capacity"}, {"censored", "damage_state"}),
    "stripes": ({"im", "analyses", "failures"}, {"damage_state"}),
    "drifts": ({"im", "drift"}, {"collapsed"}),
}
_LABELS = {"building", "imt", "record"}
_YES, _NO = {"1", "1.0", "yes", "y", "true"}, {"", "0", "0.0", "no", "n", "false"}


@dataclass(frozen=True)
class Analyses:
    """A table whose kind is known. Each method checks the column that it reads."""

    table: Table
    kind: Kind
    columns: dict[str, int]
    leftovers: tuple[Leftover, ...]

    @property
    def names_records(self) -> bool:
        """Whether any two rows name one record. If not, the names are only labels."""
        names = self.table.text(self.columns["record"]) if "record" in self.columns else []
        return len(set(names) - {""}) < len(names) - names.count("")

    def groups(self, column: str, rows: Integers, default: str) -> dict[str, Integers]:
        """Split `rows` by a column of names, in the order in which the names first appear."""
        if column not in self.columns:
            return {default: rows}
        names = self.table.text(self.columns[column])
        groups = defaultdict(list)
        spellings: dict[str, str] = {}
        for row in rows.tolist():
            name = unicodedata.normalize("NFC", " ".join(names[row].split()))
            if not name:
                raise self.table.error(row, f"column '{column}' is blank. Fill it in on every row")
            if (first := spellings.setdefault(name.casefold(), name)) != name:
                raise self.table.error(row, f"'{name}' is '{first}' above. Use one spelling")
            groups[name].append(row)
        return {name: np.array(members) for name, members in groups.items()}

    def imt(self, rows: Integers) -> Imt | None:
        """Return the intensity measure that the table states for one building's rows."""
        if "imt" not in self.columns:
            column = self.columns.get("im")
            return None if column is None else _named_imt(self.table.header[column])
        imts = []
        for text, (row, *_) in self.groups("imt", rows, "").items():
            try:
                imts.append(Imt.parse(text))
            except ValueError as error:
                raise self.table.error(row, str(error)) from None
            if imts[-1] != imts[0]:
                raise self.table.error(row, f"one building has {imts[0]} and {imts[-1]}. Keep one")
        return imts[0]

    def intensities(self) -> Floats:
        column = "capacity" if self.kind == "capacities" else "im"
        bare, unit = split_unit(self.table.header[self.columns[column]], "acceleration")
        if "%" in bare:
            raise DataError(f"{self.table.dialect.name}: '{bare}' has no unit. Write (%g) or (g)")
        values = self.table.numbers(self.columns[column])
        self._require(column, values > 0, "Give an intensity above 0, in g")
        return values * (unit.size if unit else 1)

    def counts(self) -> tuple[Floats, Floats]:
        """Return how many analyses each stripe has, and how many of them fail."""
        analyses, failures = (
            self.table.numbers(self.columns[name], amounts=True)
            for name in ("analyses", "failures")
        )
        if is_in_percent(self.table.header[self.columns["failures"]]):
            self._require("failures", analyses == 100, "Give counts, and not percentages")
        self._require("analyses", (analyses >= 1) & (analyses % 1 == 0), "Give a count above 0")
        counted = (failures >= 0) & (failures <= analyses) & (failures % 1 == 0)
        self._require("failures", counted, "Give a count from 0 to the number of analyses")
        return analyses, failures

    def drifts(self) -> Floats:
        """Return the peak responses: infinite for an analysis that is marked as collapsed."""
        collapsed = self.marks("collapsed")
        drifts = self.table.numbers(self.columns["drift"], allow_blank=True)
        remedy = "Give the peak's absolute value, or put yes in a column 'collapsed'"
        self._require("drift", collapsed | (drifts >= 0), remedy)
        return np.where(collapsed, np.inf, drifts)

    def marks(self, column: str) -> Booleans:
        """Return a column of yes and no. A blank, or no such column, is no."""
        if column not in self.columns:
            return np.zeros(len(self.table), bool)
        words = [word.lower().replace(",", ".") for word in self.table.text(self.columns[column])]
        self._require(column, np.isin(words, list(_YES | _NO)), "Write yes or no, or 1 or 0")
        return np.isin(words, list(_YES))

    def _require(self, column: str, valid: Booleans, remedy: str) -> None:
        if not valid.all():
            row, index = int(valid.argmin()), self.columns[column]
            found = self.table.rows[row][index] or "a blank"
            raise self.table.error(
                row, f"column '{self.table.header[index]}' has {found}. {remedy}"
            )


def read_analyses(path: Path) -> Analyses:
    """Read a table, and tell its kind from the names of its columns."""
    table = read_table(path, is_header=lambda fields: bool(_kinds(map(_column_name, fields))))
    place = f"{table.dialect.name}, line {table.dialect.header_line}"
    columns: dict[str, int] = {}
    for index, field in enumerate(table.header):
        name = _column_name(field)
        if name and columns.setdefault(name, index) != index:
            first = table.header[columns[name]]
            raise DataError(f"{place}: '{first}' and '{field}' are both '{name}'. Keep one")
    kinds = _kinds(columns)
    if len(kinds) > 1:
        raise DataError(f"{place}: the columns fit {' and '.join(kinds)}. Keep those of one kind")
    if not kinds:
        raise DataError(
            f"{place}: the columns are {', '.join(table.header[:12])[:200]}. A table needs "
            "'capacity'; or 'im', 'analyses' and 'failures'; or 'im' and 'drift'"
        )
    used = _LABELS.union(*_KINDS[kinds[0]])
    columns = {name: index for name, index in columns.items() if name in used}
    table.used.update(columns.values())
    groups = [columns[name] for name in ("building", "damage_state") if name in columns]
    intensity = columns["capacity" if "capacity" in columns else "im"]
    refuse_summary_rows(table, groups, intensity, columns.get("record"))
    lacking = [name for name in _SPELLINGS if name in used - columns.keys()]
    hints = _possible_groups(table) if {"building", "damage_state"} & {*lacking} else {}
    named = _named_imt(table.header[intensity])
    if named and "imt" in columns and {*map(Imt.find, table.text(columns["imt"]))} != {named}:
        hints[table.header[intensity]] = "only its name: each row's `imt` overrules it"
    return Analyses(table, kinds[0], columns, table.leftovers(path, lacking, hints))


def _kinds(columns: Iterable[str | None]) -> list[Kind]:
    present = set(columns)
    return [kind for kind, (required, _) in _KINDS.items() if required <= present]


def _possible_groups(table: Table) -> dict[str, str]:
    """Return a hint for each unused column that may sort the rows into buildings or states."""
    return {
        name: "its groups are fitted as one; to part them, name it `building` or `damage_state`"
        for at, name in enumerate(table.header)
        if at not in table.used
        if 1 < len({row[at] for row in table.rows} - {""}) <= len(table) / 2
    }


def _column_name(field: str) -> str | None:
    if _named_imt(field):
        return "im"
    key = header_key(split_unit(field, "acceleration")[0])
    return next((name for name, spelt in _SPELLINGS.items() if re.fullmatch(spelt, key)), None)


def _named_imt(field: str) -> Imt | None:
    """Read a header such as `SA(0.61)` or `PGA (g)`; a bare number is not one."""
    return Imt.find(split_unit(field, "acceleration")[0]) if field[:1].isalpha() else None
