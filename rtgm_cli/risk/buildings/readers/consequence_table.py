"""OpenQuake's table of consequences: the repair cost ratio of each damage state of each type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgm_cli.config.buildings import name_key
from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.tables import Table, read_table
from rtgm_cli.sources.model.reading import ModelReading

_LARGEST_RATIO = 2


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
    names = table.text(
        "taxonomy" if table.has("taxonomy") and not table.has("risk_id") else "risk_id"
    )
    others = (
        other_rows(table, "cname" if table.has("cname") else "consequence", "losses", "losses")
        | other_rows(table, "loss_type", cost_type, "structural")
        | other_rows(table, "peril", "groundshaking", "groundshaking")
    )
    for other in dict.fromkeys(others.values()):
        reading.leave(path, "rows of", other)
    values = np.column_stack([table.fractions(x, largest=_LARGEST_RATIO) for x in states])
    ratios: dict[str, list[float]] = {}
    for row in (row for row in range(len(table)) if row not in others):
        own = values[row]
        if not ((np.diff(own, prepend=0) >= 0).all() and own[-1] <= _LARGEST_RATIO):
            raise table.error(
                row,
                f"'{names[row]}' has the ratios {', '.join(f'{x:g}' for x in own)}. Give each "
                f"state a fraction from 0 to {_LARGEST_RATIO}, and none below a lighter state's",
            )
        if name_key(names[row]) in ratios:
            raise table.error(row, f"'{names[row]}' already has a row. Keep one")
        ratios[name_key(names[row])] = own.tolist()
    reading.leftovers += table.leftovers(path, ("consequence", "loss_type", "peril"))
    return Consequences(ratios, f"Give it a row of {cost_type} losses in {path}")


def other_rows(table: Table, column: str, wanted: str, default: str) -> dict[int, str]:
    """Return the rows that have something else than `wanted` in a column, and what they have.

    A blank stands for the `default`, and `*` for anything.
    """
    fields = table.text(column) if table.has(column) else [""] * len(table)
    found = ((row, field or default) for row, field in enumerate(fields))
    return {row: field for row, field in found if name_key(field) not in (wanted, "*")}
