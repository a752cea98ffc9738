"""A table of building types: one row for each damage state, or for a built-in type."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import BaseModel, ValidationError

from rtgm_cli.config.buildings import BetaParts, Building, BuildingEntry, DamageState, name_key
from rtgm_cli.config.built_in_types import CostShares, LandUseBuilding, PrototypeBuilding
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.tables.dialect import header_key
from rtgm_cli.files.tables.tables import Table, read_table
from rtgm_cli.files.units import split_unit
from rtgm_cli.risk.buildings.building_types import TypeCatalogue
from rtgm_cli.risk.buildings.caveats import warn_of_medians

_Model = TypeVar("_Model", bound=BaseModel)
_PARTS = {f"beta_{part}": part for part in BetaParts.model_fields}
_SHARES = {f"share_{part}": part for part in CostShares.model_fields}
_BUILT_IN = ("zone", "prototype")
_OF_SURVEYS = ("storeys", "code_level", "irregularities", "occupancy")
_OF_PROTOTYPES = (*_OF_SURVEYS, "retrofit_strength", *_SHARES)
_PREFIXES: dict[type[BaseModel], str] = {BetaParts: "beta_", CostShares: "share_"}
_LARGEST_FRACTION = 2
_NOTHING = ("", "none")
_OTHER_UNITS = {
    "median": "Give it in g, or state the unit in the column's name, as in 'median (cm/s2)'",
    "repair_cost_ratio": "If these are percentages, name the column 'repair_cost_ratio (%)'",
}


def read_buildings(path: Path) -> tuple[tuple[BuildingEntry, ...], tuple[Leftover, ...]]:
    """Read the types that have damage states, and then those that are built in."""
    return _read(path).read_all(lambda table: _entries(table, path))


def _entries(table: Table, path: Path) -> tuple[tuple[BuildingEntry, ...], tuple[Leftover, ...]]:
    names = _names(table)
    kinds = [table.index(column) for column in _BUILT_IN if table.has(column)]
    states = table.text("damage_state") if table.has("damage_state") else [""] * len(table)
    named = (row for row, fields in enumerate(table.rows) if any(fields[at] for at in kinds))
    built_in = [row for row in named if not states[row]]
    others = sorted(set(range(len(table))) - set(built_in))
    if others and not table.has("damage_state"):
        raise table.error(others[0], f"'{names[others[0]]}' needs a zone or a prototype")
    with_states = replace(table, rows=[table.rows[at] for at in others], lines=table.lines[others])
    found: dict[str, BuildingEntry] = dict(_with_states(with_states)) if others else {}
    for row, entry in zip(built_in, _built_in(table, built_in), strict=True):
        if found.setdefault(name_key(names[row]), entry) is not entry:
            raise table.error(row, f"'{names[row]}' is given twice. Keep one")
    optional = ["repair_cost_ratio", *_PARTS, *(_OF_PROTOTYPES if built_in else ())]
    return tuple(found.values()), table.leftovers(path, optional)


def _read(path: Path) -> Table:
    try:
        return read_table(path, required=("imt", "damage_state", "median"))
    except DataError:
        for column in _BUILT_IN:
            with suppress(DataError):
                return read_table(path, required=[column])
        raise


def _names(table: Table) -> list[str]:
    return table.text("name" if table.has("name") and not table.has("building") else "building")


def _built_in(table: Table, rows: Sequence[int]) -> Iterator[BuildingEntry]:
    if not rows:
        return
    columns = (*_BUILT_IN, *_OF_PROTOTYPES, "imt", "median", "beta", "repair_cost_ratio", *_PARTS)
    fields: dict[str, list[Any]] = {name: table.text(name) for name in columns if table.has(name)}
    for column in filter(table.has, ("retrofit_strength", *_SHARES)):
        values = table.fractions(column, largest=_LARGEST_FRACTION).tolist()
        fields[column] = ["" if math.isnan(value) else value for value in values]
    names = _names(table)
    for row in sorted(set(range(len(table))) - set(rows)):
        for key in (
            name
            for name in (*_BUILT_IN, *_OF_PROTOTYPES)
            if name in fields and fields[name][row] != ""
        ):
            raise table.error(row, f"a damage state has no {key}. Leave one of the two blank")
    for row in rows:
        given = {key: texts[row] for key, texts in fields.items() if texts[row] != ""}
        if not names[row]:
            raise table.error(row, "column 'building' is blank. Fill it in on every row")
        kind = "zone" if "zone" in given else "prototype"
        model = LandUseBuilding if kind == "zone" else PrototypeBuilding
        allowed = [kind] if kind == "zone" else [kind, *_OF_PROTOTYPES]
        if extra := [key for key in given if key not in allowed]:
            raise table.error(row, f"a {kind} has no {extra[0]}. Leave that blank")
        if shares := {part: given.pop(key) for key, part in _SHARES.items() if key in given}:
            given["cost_shares"] = _validated(CostShares, table, row, **shares)
        if "irregularities" in given:
            listed = re.split("[,;+|]", given["irregularities"])
            given["irregularities"] = [word for word in listed if name_key(word) not in _NOTHING]
        yield cast(BuildingEntry, _validated(model, table, row, name=names[row], **given))


def _with_states(table: Table) -> dict[str, Building]:
    """Return the buildings in order of first appearance, with their states in the rows' order."""
    _check_beta_columns(table)
    numbers = {column: values.tolist() for column, values in _numbers(table).items()}
    buildings: dict[str, Building] = {}
    rows = zip(_names(table), table.text("imt"), table.text("damage_state"), strict=True)
    for row, (name, imt, state) in enumerate(rows):
        for column, field in (("building", name), ("imt", imt), ("damage_state", state)):
            if not field:
                raise table.error(row, f"column '{column}' is blank. Fill it in on every row")
        earlier = buildings.get(name_key(name))
        name = earlier.name if earlier else name
        states = dict(earlier.damage_states) if earlier else {}
        if name_key(state) in map(name_key, states):
            raise table.error(row, f"'{name}' already has a state '{state}'. Keep one")
        given = {key: fields[row] for key, fields in numbers.items() if not math.isnan(fields[row])}
        states[state] = _state(table, row, given)
        buildings[name_key(name)] = _validated(
            Building, table, row, name=name, imt=imt, damage_states=states
        )
        if earlier and earlier.imt != Imt.parse(imt):
            raise table.error(row, f"'{name}' has {imt} here but {earlier.imt} above. Give it one")
    if not split_unit(table.header[_median_column(table)[0]], "acceleration")[1]:
        remedy = "State their unit in the column's name, as in 'median (m/s2)' or 'median (g)'."
        warn_of_medians(TypeCatalogue.of(buildings.values()).types, table.dialect.name, remedy)
    return buildings


def _median_column(table: Table) -> tuple[int, float]:
    """Return the index of the column of medians, and the size of its unit in g."""
    return table.find_with_unit("median", "acceleration") or (table.index("median"), 1)


def _numbers(table: Table) -> dict[str, Floats]:
    """Return the columns of numbers: the medians in g, and the others as fractions."""
    column, in_g = _median_column(table)
    numbers = {"median": in_g * table.numbers(column)}
    for name in filter(table.has, ("beta", "repair_cost_ratio", *_PARTS)):
        numbers[name] = table.fractions(name, largest=_LARGEST_FRACTION)
    return numbers


def _check_beta_columns(table: Table) -> None:
    """Refuse a misspelt part of β, which would be left out and make β too small."""
    known = {header_key(column) for column in ("beta", *_PARTS)}
    for column in table.header:
        if header_key(column).startswith("beta") and header_key(column) not in known:
            raise DataError(
                f"{table.dialect.name}, line {table.dialect.header_line}: column '{column}' is not "
                f"one of beta, {', '.join(_PARTS)}. Rename it"
            )


def _state(table: Table, row: int, given: dict[str, Any]) -> DamageState:
    parts = {part: given.pop(column) for column, part in _PARTS.items() if column in given}
    if bool(parts) == ("beta" in given):
        problem = f"give either beta or its parts, {', '.join(_PARTS)}"
        raise table.error(row, f"{problem}. {_columns(table)}")
    if parts:
        given["beta"] = _validated(BetaParts, table, row, **parts).total
    return _validated(DamageState, table, row, **given)


def _columns(table: Table) -> str:
    return f"The columns are {', '.join(table.header[:12])}"


def _validated(model: type[_Model], table: Table, row: int, /, **values: Any) -> _Model:
    """Check a row by the rules of the config, and word any error for the table."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        detail = error.errors()[0]
    if detail["type"] == "value_error":
        raise table.error(row, str(detail["ctx"]["error"]))
    column = f"{_PREFIXES.get(model, '')}{detail['loc'][0]}"
    if detail["type"] == "missing":
        raise table.error(row, f"{column} is missing. Add it. {_columns(table)}")
    requirement = detail["msg"].partition("should ")[2]
    message = f"{column} is {detail['input']!r}, but it must {requirement}"
    if detail["type"] == "less_than_equal" and column in _OTHER_UNITS:
        message += f". {_OTHER_UNITS[column]}"
    raise table.error(row, message)
