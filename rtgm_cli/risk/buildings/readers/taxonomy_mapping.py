"""OpenQuake's taxonomy mapping: the building types that stand for each name in an exposure."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from rtgm_cli.config.buildings import name_key
from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import first_few
from rtgm_cli.files.tables.tables import Table, read_table
from rtgm_cli.risk.buildings.building_types import BuildingType, TypeCatalogue
from rtgm_cli.risk.buildings.readers.consequence_table import other_rows
from rtgm_cli.sources.model.reading import ModelReading

_ROUNDING = 0.0101  # of a sum of weights, such as three of 0.33
_MOST_LISTED = 10


def read_taxonomy_mapping(
    path: Path, wanted: Collection[str], catalogue: TypeCatalogue, reading: ModelReading
) -> dict[str, BuildingType]:
    """Return the type of each `wanted` name that has rows, both by `name_key`.

    A mapping may serve a whole continent, so the types and sums of other names are not checked.
    """
    table = read_table(path, required=["taxonomy"])
    column = "conversion" if table.has("conversion") and not table.has("risk_id") else "risk_id"
    names, cost_type = table.text(column), catalogue.cost_type or "structural"
    weights = table.fractions("weight") if table.has("weight") else np.ones(len(table))
    others = other_rows(table, "loss_type", cost_type, cost_type)
    others |= other_rows(table, "peril", "groundshaking", "groundshaking")
    for other in dict.fromkeys(others.values()):
        reading.leave(path, "rows of", other)
    rows = _rows_by_name(table, wanted, others, catalogue)
    if not rows:
        reading.leave(path, "column", "taxonomy", "no asset has any of its names")

    found, by_name = {}, dict[str, BuildingType]()
    for key, own in rows.items():
        parts: dict[BuildingType, float] = defaultdict(float)
        for row, share in zip(own, _shares(table, own, weights).tolist(), strict=True):
            if share:
                parts[catalogue.priced(names[row], f"{table.where(row)}: {column}")] += share
        mixed = BuildingType.mixed(parts)
        found[key] = by_name.setdefault(mixed.name, mixed)
    reading.leftovers += table.leftovers(path, ("weight", "loss_type", "peril"))
    return found


def _rows_by_name(
    table: Table, wanted: Collection[str], others: Mapping[int, str], catalogue: TypeCatalogue
) -> dict[str, list[int]]:
    """Pass over the `others`, unless that leaves a name with no type."""
    rows, passed_over = defaultdict(list), dict[str, int]()
    for row, taxonomy in enumerate(table.text("taxonomy")):
        if not taxonomy:
            raise table.error(row, "column 'taxonomy' is blank. Fill it in on every row")
        if (key := name_key(taxonomy)) in wanted and row in others:
            passed_over.setdefault(key, row)
        elif key in wanted:
            rows[key].append(row)
    served = {*rows, *catalogue.refused, *(name_key(kind.name) for kind in catalogue.types)}
    for row in (row for key, row in passed_over.items() if key not in served):
        raise table.error(
            row,
            f"this row is of '{others[row]}', and '{table.text('taxonomy')[row]}' has none for "
            "the losses in `buildings` from groundshaking. Add one",
        )
    return rows


def _shares(table: Table, rows: list[int], weights: Floats) -> Floats:
    """Return the weights of one taxonomy's rows, free of any rounding in their sum."""
    own = np.nan_to_num(weights[rows], nan=1.0)
    if (own < 0).any() or abs(own.sum() - 1) > _ROUNDING:
        listed = first_few([f"{x:g}".replace("nan", "blank") for x in weights[rows]], _MOST_LISTED)
        fact = f"the weights {listed}" if table.has("weight") else "no weights"
        raise table.error(
            rows[0],
            f"the rows of '{table.text('taxonomy')[rows[0]]}' have {fact}. In a column 'weight', "
            "give them fractions that add up to 1"
            + ", or keep the rows of one country"
            * table.has("country"),
        )
    shares: Floats = own / own.sum()
    return shares
