"""OpenQuake's two tables of building types.

The consequences give the repair cost ratio of each damage state of each type. The taxonomy mapping
gives the types, and their weights, that stand for each name in an exposure.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgm_cli.config.buildings import name_key
from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, first_few
from rtgm_cli.files.tables.tables import Table, read_table
from rtgm_cli.risk.buildings.building_types import BuildingType, TypeCatalogue
from rtgm_cli.sources.model.reading import ModelReading

_LARGEST_RATIO = 2
_ROUNDING = 0.0101  # of a sum of weights, such as three of 0.33
_MOST_LISTED = 10


@dataclass(frozen=True)
class Consequences:
    ratios: Mapping[str, list[float]]  # by `name_key`, in the order of the states
    remedy: str  # for a type that has no row


def read_consequences(
    path: Path, states: Sequence[str], cost_type: str, reading: ModelReading
) -> Consequences:
    """Read the rows that give losses of `cost_type` from shaking. Others are left over."""
    if path.suffix.lower() == ".xml":
        raise DataError(
            f"{path}: rtgm does not read a consequence model in XML. Give a table with the columns "
            f"risk_id, {', '.join(states)}."
        )
    table = read_table(path, required=states)
    names = table.text(_name_column(table, "taxonomy"))
    kind = "cname" if table.has("cname") else "consequence"
    others = _other_rows(table, kind, "losses", "losses")
    others |= _other_rows(table, "loss_type", cost_type, "structural")
    others |= _other_rows(table, "peril", "groundshaking", "groundshaking")
    for other in dict.fromkeys(others.values()):
        reading.leave(path, "rows of", other)
    values = np.column_stack([table.fractions(state, largest=_LARGEST_RATIO) for state in states])
    ratios: dict[str, list[float]] = {}
    for row in sorted(set(range(len(table))) - others.keys()):
        of_states = values[row]
        if not ((np.diff(of_states, prepend=0) >= 0).all() and of_states[-1] <= _LARGEST_RATIO):
            listed = ", ".join(f"{ratio:g}" for ratio in of_states)
            raise table.error(
                row,
                f"'{names[row]}' has the ratios {listed}. Give each state a fraction from 0 to "
                f"{_LARGEST_RATIO}, and none below a lighter state's",
            )
        if name_key(names[row]) in ratios:
            raise table.error(row, f"'{names[row]}' already has a row. Keep one")
        ratios[name_key(names[row])] = of_states.tolist()
    reading.leftovers += table.leftovers(path, ("consequence", "loss_type", "peril"))
    return Consequences(ratios, f"Give it a row of {cost_type} losses in {path}")


def _name_column(table: Table, older: str) -> str:
    return older if table.has(older) and not table.has("risk_id") else "risk_id"


def _other_rows(table: Table, column: str, wanted: str, default: str) -> dict[int, str]:
    """Return the rows that have something else than `wanted` in a column, and what they have.

    A blank stands for the `default`, and `*` for anything.
    """
    fields = table.text(column) if table.has(column) else [""] * len(table)
    found = ((row, field or default) for row, field in enumerate(fields))
    return {row: field for row, field in found if name_key(field) not in (wanted, "*")}


def read_taxonomy_mapping(
    path: Path, wanted: Collection[str], catalogue: TypeCatalogue, reading: ModelReading
) -> dict[str, BuildingType]:
    """Return the type of each `wanted` name that has rows, both by `name_key`.

    A mapping may serve a whole continent, so the types and sums of other names are not checked.
    """
    table = read_table(path, required=["taxonomy"])
    column = _name_column(table, "conversion")
    names, cost_type = table.text(column), catalogue.cost_type or "structural"
    weights = table.fractions("weight") if table.has("weight") else np.ones(len(table))
    others = _other_rows(table, "loss_type", cost_type, cost_type)
    others |= _other_rows(table, "peril", "groundshaking", "groundshaking")
    for other in dict.fromkeys(others.values()):
        reading.leave(path, "rows of", other)
    rows = _rows_by_name(table, wanted, others, catalogue)
    if not rows:
        reading.leave(path, "column", "taxonomy", "no asset has any of its names")

    found, by_name = {}, dict[str, BuildingType]()
    for key, members in rows.items():
        parts: dict[BuildingType, float] = defaultdict(float)
        for row, share in zip(members, _shares(table, members, weights).tolist(), strict=True):
            if share:
                parts[catalogue.priced(names[row], f"{table.where(row)}: {column}")] += share
        mixed = BuildingType.mixed(parts)
        found[key] = by_name.setdefault(mixed.name, mixed)
    reading.leftovers += table.leftovers(path, ("weight", "loss_type", "peril"))
    return found


def _rows_by_name(
    table: Table, wanted: Collection[str], others: Mapping[int, str], catalogue: TypeCatalogue
) -> dict[str, list[int]]:
    """Return the rows of each `wanted` name. Refuse a name whose only rows are among `others`."""
    rows, passed_over = defaultdict(list), dict[str, int]()
    for row, taxonomy in enumerate(table.text("taxonomy")):
        if not taxonomy:
            raise table.error(row, "column 'taxonomy' is blank. Fill it in on every row")
        if (key := name_key(taxonomy)) in wanted and row in others:
            passed_over.setdefault(key, row)
        elif key in wanted:
            rows[key].append(row)
    served = {*rows, *catalogue.refused, *catalogue.mapped}
    served.update(name_key(kind.name) for kind in catalogue.types)
    if unserved := [row for key, row in passed_over.items() if key not in served]:
        row = unserved[0]
        raise table.error(
            row,
            f"this row is of '{others[row]}', and '{table.text('taxonomy')[row]}' has none for "
            "the losses in `buildings` from groundshaking. Add one",
        )
    return rows


def _shares(table: Table, rows: list[int], weights: Floats) -> Floats:
    """Return the weights of one taxonomy's rows, free of any rounding in their sum."""
    given = np.nan_to_num(weights[rows], nan=1.0)
    if (given < 0).any() or abs(given.sum() - 1) > _ROUNDING:
        spelt = [f"{weight:g}".replace("nan", "blank") for weight in weights[rows]]
        by_country = ", or keep the rows of one country" if table.has("country") else ""
        fact = (
            f"the weights {first_few(spelt, _MOST_LISTED)}" if table.has("weight") else "no weights"
        )
        raise table.error(
            rows[0],
            f"the rows of '{table.text('taxonomy')[rows[0]]}' have {fact}. In a column 'weight', "
            f"give them fractions that add up to 1{by_country}",
        )
    shares: Floats = given / given.sum()
    return shares
