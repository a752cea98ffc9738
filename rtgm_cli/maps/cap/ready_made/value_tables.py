"""A table of ready-made values: positions, and a column for each intensity measure."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.measures import column_measure
from rtgm_cli.files.tables.tables import Table, read_table
from rtgm_cli.files.units import split_unit
from rtgm_cli.grids.sites.site_layout import SiteLayout, find_site_layout
from rtgm_cli.grids.sites.sites import SiteRegister

_PLAIN_NAME = re.compile(r"values?|z|g|sa|im|det(?:erministic)?|ground.?motion", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class ValueColumn:
    """One slice's values at the sites of a table; NaN where blank."""

    layout: SiteLayout
    values: Floats
    name: str
    texts: tuple[str, ...]  # the table's prose: its titles, comments and the names of its file


def read_columns(
    files: Mapping[Slice, Path], *, by_imt: bool
) -> tuple[dict[Slice, ValueColumn], list[Leftover]]:
    """Read each table once. `by_imt` tells that the files' names settle the intensity measure."""
    columns: dict[Slice, ValueColumn] = {}
    layouts: list[SiteLayout] = []
    leftovers: list[Leftover] = []
    for path in dict.fromkeys(files.values()):
        table = read_table(path, required=["lon", "lat"])
        keys = [of for of in files if files[of] == path]
        classes = list(dict.fromkeys(of.site_class for of in keys))
        if not table.has("site_class"):
            require_one_class(path, classes, remedy=", or add a `site_class` column")
        for site_class in classes:
            rows = _rows_of_class(table, site_class)
            register = SiteRegister()
            numbers = register.add(*rows.positions())
            layout = _shared_layout(register, layouts)
            for of in (of for of in keys if of.site_class == site_class):
                column = _find_column(rows, of.imt, settled=by_imt)
                values = values_by_site(rows, column, numbers)
                columns[of] = ValueColumn(layout, values, table.header[column], table.texts(path))
        leftovers += _leftovers(table, path)
    return columns, leftovers


def _leftovers(table: Table, path: Path) -> tuple[Leftover, ...]:
    """Return the unused columns, less those that name a measure which is not mapped."""
    measures = {at for at, name in enumerate(table.header) if column_measure(name)[0]}
    # Where the file's name settles the measure, the one column is taken whatever it is called.
    taken = [table.header[at] for at in table.used - measures - _labels(table)]
    hints = {
        name: "the values are taken for the measure in the file's name"
        for name in taken
        if not _PLAIN_NAME.fullmatch(split_unit(name, "acceleration")[0])
    }
    table.used.update(measures)
    return table.leftovers(path, ["site_class"], hints)


def _labels(table: Table) -> set[int | None]:
    return {table.dialect.find(name) for name in ("lon", "lat", "name", "site_class")}


def require_one_class(path: Path, classes: Sequence[str], *, remedy: str = "") -> None:
    if len(classes) > 1:
        raise ConfigError(
            f"`deterministic.values`: {path} cannot serve site classes {', '.join(classes)} alike. "
            f"Put {{site_class}} in the path and give a file for each{remedy}."
        )


def _rows_of_class(table: Table, site_class: str) -> Table:
    if not table.has("site_class"):
        return table
    names = table.text("site_class")
    if not site_class and len(set(names)) == 1:
        return table
    kept = [row for row, name in enumerate(names) if name.casefold() == site_class.casefold()]
    if not kept:
        remedy = "Add them" if site_class else "Set `hazard.site_class` to one of them"
        raise DataError(
            f"{table.dialect.name} has no rows for site class '{site_class}', only for "
            f"{', '.join(sorted(set(names))[:12])}. {remedy}"
        )
    return replace(table, rows=[table.rows[row] for row in kept], lines=table.lines[kept])


def _shared_layout(register: SiteRegister, layouts: list[SiteLayout]) -> SiteLayout:
    """Return the sites' layout. Tables at the same sites share one, to interpolate it once."""
    sites = register.sites
    for layout in layouts:
        if np.array_equal(layout.sites.x, sites.x) and np.array_equal(layout.sites.y, sites.y):
            return layout
    layouts.append(find_site_layout(sites))
    return layouts[-1]


def _find_column(table: Table, imt: Imt, *, settled: bool) -> int:
    imts = [column_measure(name)[0] for name in table.header]
    found = [index for index, column in enumerate(imts) if column == imt]
    if settled and not any(imts):
        known = _labels(table)
        others = [index for index, name in enumerate(table.header) if name and index not in known]
        found = others if len(others) == 1 else []
    where = f"{table.dialect.name}, line {table.dialect.header_line}"
    if not found:
        raise DataError(
            f"{where}: there is no column for {imt} among {', '.join(table.header[:30])}. "
            f"Add one named {imt}, in g, or leave that out of `imts`"
        )
    if len(found) > 1:
        first, second = (table.header[index] for index in found[:2])
        raise DataError(f"{where}: columns '{first}' and '{second}' are both {imt}. Keep one")
    return found[0]


def values_by_site(table: Table, column: int, numbers: Integers) -> Floats:
    values, name = table.numbers(column, allow_blank=True), table.header[column]
    if (values < 0).any():
        row = int(np.argmax(values < 0))
        raise table.error(row, f"'{name}' is {values[row]:g}. Give g, or a blank for no data")
    first_rows = np.unique(numbers, return_index=True)[1]
    by_site = values[first_rows]
    differs = ~np.isclose(by_site[numbers], values, rtol=0, atol=0, equal_nan=True)
    if differs.any():
        row = int(differs.argmax())
        line = table.lines[first_rows[numbers[row]]]
        raise table.error(row, f"this site is also on line {line}, with another '{name}'. Keep one")
    return by_site
