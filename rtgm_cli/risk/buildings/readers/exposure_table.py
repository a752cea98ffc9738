"""A table of assets: where each stands, what type it is, and what it is worth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from rtgm_cli.config.buildings import CostPer
from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.errors import DataError, all_in_one, try_all
from rtgm_cli.files.tables.dialect import matching_columns
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.tables import Table, read_table
from rtgm_cli.risk.buildings.building_types import BuildingType, TypeCatalogue

NAME_COLUMNS = ("asset", "asset_id", "name")
Costs = Literal["required", "optional", "unused"]  # what a run makes of the assets' costs
NO_RATIOS = "no building type has repair costs, so damage is counted, and not losses"


@dataclass(frozen=True, kw_only=True, eq=False)
class AssetRows:
    """The assets of one file, before their types and site classes are looked up."""

    path: Path
    table: Table
    names: list[str]
    lon: Floats
    lat: Floats
    type_column: str
    cost: Floats  # of all the buildings that a row stands for
    by_cost_type: Mapping[str, Floats]  # the parts of that, in an exposure model
    number: Floats  # of those buildings
    price_factor: Floats  # on a row's retrofit_cost
    group: list[str] | None
    hints: Mapping[str, str]  # for columns that are left over
    unit: str = ""

    def named_types(self) -> dict[str, tuple[int, str]]:
        """Return each type that the assets name, as it is spelt, with its first row and column."""
        fields: dict[str, tuple[int, str]] = {}
        for column in (self.type_column, *filter(self.table.has, ["retrofit"])):
            for row, field in enumerate(self.table.text(column)):
                if field and field not in fields:
                    fields[field] = row, column
        return fields

    def types_in(self, catalogue: TypeCatalogue) -> dict[str, BuildingType]:
        """Look up the `named_types`, and refuse a type that is lacking or has no losses."""
        may_map = catalogue.cost_type or catalogue.mapped or self.type_column != "building"
        advice = " Or give it a row in a `taxonomy_mapping`." if may_map else ""
        named = self.named_types()

        def look_up(field: str) -> BuildingType:
            row, column = named[field]
            return catalogue.priced(field, f"{self.table.where(row)}: {column}", advice)

        return dict(zip(named, try_all(look_up, named), strict=True))


def read_asset_rows(
    path: Path,
    *,
    cost_per: CostPer | None = None,
    group_by: Sequence[str] | None = None,
    costs: Costs = "required",
) -> AssetRows:
    """Read a table with our own columns."""
    of_costs = ["replacement_cost"] if costs == "required" else []
    try:
        table = read_table(path, required=("lon", "lat", "building", *of_costs))
    except DataError as error:
        if "'taxonomy'" not in str(error).lower():  # among the columns that it lists
            raise
        raise DataError(
            f"{error}. If the table is OpenQuake's, set `exposure` to the XML that names it."
        ) from None
    return table.read_all(lambda rows: _asset_rows(path, rows, cost_per, group_by, costs))


def _asset_rows(
    path: Path, table: Table, cost_per: CostPer | None, group_by: Sequence[str] | None, costs: Costs
) -> AssetRows:
    lon, lat = table.positions()
    if costs != "unused" and table.has("replacement_cost"):
        cost = table.numbers("replacement_cost", amounts=True)
        refuse_rows(table, cost < 0, "replacement_cost is negative. Correct it")
        number, hints = _buildings_in_each_row(table, cost_per)
    else:
        cost, cost_per = np.full(len(table), np.nan), "row"
        number, hints = _buildings_in_each_row(table, cost_per)
        hints["replacement_cost"] = NO_RATIOS
    count = number if cost_per == "building" else np.ones(len(table))
    name_column = next(filter(table.has, NAME_COLUMNS), None)
    names = table.text(name_column) if name_column else [""] * len(table)
    return AssetRows(
        path=path,
        table=table,
        names=[name or f"line {line}" for name, line in zip(names, table.lines, strict=True)],
        lon=lon,
        lat=lat,
        type_column="building",
        cost=count * cost,
        by_cost_type={},
        number=number,
        price_factor=count,
        group=group_names(table, group_by or list(filter(table.has, ["group"]))),
        hints=hints,
    )


def group_names(table: Table, columns: Sequence[str]) -> list[str] | None:
    """Return each row's fields in `columns`, as one name; None if there are no such columns."""
    fields = zip(*map(table.text, columns), strict=True)
    return [" / ".join(row) if any(row) else "" for row in fields] if columns else None


def _buildings_in_each_row(table: Table, cost_per: CostPer | None) -> tuple[Floats, dict[str, str]]:
    """Return each row's `number`, or else 1 and a hint if it is not known what that column is."""
    ones = np.ones(len(table))
    if cost_per == "building" or (cost_per and table.has("number")):
        number = table.numbers("number", allow_blank=cost_per == "row", amounts=True)
        refuse_rows(table, number <= 0, "number must be above 0")
        return np.nan_to_num(number, nan=1.0), {}
    if not table.has("number"):
        return ones, _possible_counts(table)
    if set(table.text("number")) <= {"", "1", "1.0"}:
        return ones, {}
    hint = (
        "each cost is taken for the whole row; set `assessment.cost_per` to `row` to confirm that, "
        "or to `building` to multiply"
    )
    return ones, {table.header[table.index("number")]: hint}


def _possible_counts(table: Table) -> dict[str, str]:
    """Return a hint for each column `No.` that may count buildings.

    It only numbers the rows if its numbers all differ and lie close together.
    """
    hints = {}
    for at in matching_columns(table.header, "no"):
        fields = [row[at] for row in table.rows if row[at]]
        numbers = [number for field in fields if (number := find_number(field)) is not None]
        if len(numbers) == len(fields) and max(numbers, default=0) > 1:
            is_dense = 0 < max(numbers) - min(numbers) < 2 * len(numbers)
            if not (is_dense and len(set(numbers)) == len(numbers)):
                hints[table.header[at]] = "if it counts buildings, name it `number`"
    return hints


def refuse_rows(table: Table, wrong: Booleans, message: str) -> None:
    if wrong.any():
        raise all_in_one([table.error(row, message) for row in np.flatnonzero(wrong)[:10].tolist()])
