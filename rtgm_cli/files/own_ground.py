"""The ground that a list of places gives for each: a Vs30, a site class, or both."""

import re
from dataclasses import dataclass, field

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.tables.dialect import header_key
from rtgm_cli.files.tables.numbers import doubtful_mark, find_number, parse_number
from rtgm_cli.files.tables.tables import Table
from rtgm_cli.files.units import split_unit
from rtgm_cli.files.unused import is_label, scales_in_remarks

_CLASS = re.compile(r"AB|BC|CD|DE|[A-F]")
_USUAL_VS30 = (120, 2000)  # m/s
_SLOWEST = 20  # m/s: below any ground, and above a thousandth of the hardest
_OF_VS30 = re.compile(r"^vs|vs30|velocity|shear")
_OF_CLASS = re.compile(r"soil|nehrp|ground(?:type|class)")
_OTHER_NUMBERS = re.compile(r"pop.*|elev.*|alt.*|height.*|area.*|year.*|z|x|y|lon.*|.*(?:code|id)")


@dataclass
class ListedGround:
    vs30: Floats | None = None
    site_class: list[str] | None = None
    lacking: list[str] = field(default_factory=list)  # of those two columns
    hints: dict[str, str] = field(default_factory=dict)  # for columns that may be meant for them


def read_own_ground(table: Table, entry: str) -> ListedGround:
    """Read the columns `vs30` and `site_class`. `entry` is the word for a row, such as `line`."""
    ground = ListedGround()
    if found := table.find_with_unit("vs30", "velocity"):
        ground.vs30 = _velocities(table, *found, entry, ground.hints)
        ground.hints |= scales_in_remarks(table.header, table.rows)
    if table.has("site_class"):
        ground.site_class = table.text("site_class")
    ground.lacking = [name for name in ("vs30", "site_class") if getattr(ground, name) is None]
    for at, name in enumerate(table.header):
        texts = [row[at] for row in table.rows if row[at]]
        if at not in table.used and (meant := _looks_like(name, texts)) in ground.lacking:
            ground.hints[name] = f"if it is `{meant}`, rename it"
    return ground


def _velocities(
    table: Table, column: int, size: float, entry: str, hints: dict[str, str]
) -> Floats:
    """A list is still good for its positions if some of its fields say `n/a` or -999."""
    texts = table.text(column)
    values = np.array([parse_vs30(text, size) for text in texts])
    values[~((values > 0) & (values < np.inf))] = np.nan
    if wrong := [row for row in np.flatnonzero(np.isnan(values)).tolist() if texts[row]]:
        more = f", nor are {len(wrong) - 1:,} more" if len(wrong) > 1 else ""
        where = f"{entry} {table.lines[wrong[0]]}"
        hints[table.header[column]] = f"{texts[wrong[0]][:20]!r} at {where} is no Vs30{more}"
    return values


def parse_vs30(text: str, size: float = 1) -> float:
    """Return m/s or NaN, given the `size` of the column's unit. `1,080` has one likely reading."""
    number, unit = split_unit(text, "velocity")
    size, mark = unit.size if unit else size, doubtful_mark(number)
    try:
        value = size * parse_number(number, decimal=mark or ".")
    except ValueError:
        return np.nan
    return value * 1000 if mark and value < _SLOWEST else value


def _looks_like(name: str, texts: list[str]) -> str | None:
    """Tell by a column's name, or else by all of its fields, that it may hold the ground."""
    key = header_key(name)
    if not texts or is_label(name):
        return None
    if _OF_VS30.search(key) or split_unit(name, "velocity")[1]:
        return "vs30"
    if _OF_CLASS.search(key) or all(map(_CLASS.fullmatch, texts)):
        return "site_class"
    least, most = _USUAL_VS30
    usual = all(least <= (find_number(text) or 0) <= most for text in texts)
    return "vs30" if usual and not _OTHER_NUMBERS.fullmatch(key) else None
