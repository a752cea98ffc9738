"""An old map from any source: a raster, or a table of places with a column of values."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal
from unicodedata import normalize

import numpy as np

from rtgm_cli.codes.code import UNIT_COLUMN
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.edition import is_edition
from rtgm_cli.errors import ConfigError, DataError, suggest
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.measures import column_measure, motion_leftovers
from rtgm_cli.files.places import VECTOR_SUFFIXES, PlaceRows, Places, read_place_rows
from rtgm_cli.files.prose.one_map import ask_for_unit, certain_unit
from rtgm_cli.files.rasters.bands import band_leftovers, band_unit
from rtgm_cli.files.rasters.rasters import raster_band, sample_raster
from rtgm_cli.files.tables.dialect import header_key, matching_columns
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.tables import TABLE_SUFFIXES, Table
from rtgm_cli.files.units import G_PER_UNIT, G, Unit, find_unit, split_unit
from rtgm_cli.files.unused import is_label, left_over
from rtgm_cli.grids.coordinates import SAME_PLACE
from rtgm_cli.grids.sites.lattice import Lattice
from rtgm_cli.grids.sites.mesh import Mesh
from rtgm_cli.grids.sites.site_layout import SiteLayout, find_site_layout
from rtgm_cli.grids.sites.sites import SiteRegister
from rtgm_cli.maps.cap.ready_made.value_tables import values_by_site
from rtgm_cli.review.diff.asked_map import AskedMap, named_measures

PlainKind = Literal["raster", "table"]
_USUAL_WORDS = r"ground|motions?|spectral|acceleration|sa|ss|s1|site|class|map|old|current|code"
_PLAIN_NAME = re.compile(r"(?:old|current|code)?(?:values?)?|z|g|sa|im|groundmotion")
_log = logging.getLogger(__name__)
_LARGEST_VALUE = 20.0  # in g, several times anything recorded; and past any coefficient or rate
_USUAL_RATIO = 5  # either way. A unit that is not stated gives 10 or more
_LEAST_FILL = 0.2  # of a lattice's nodes: towns with rounded coordinates fill far fewer


@dataclass(frozen=True, kw_only=True)
class PlainReading:
    """What the command line says about the old file."""

    units: str | None = None
    value_column: str | None = None
    name_column: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class PlainMap:
    """A raster, or with a `layout` a table. Its values come out in the layer's own unit."""

    path: Path
    words: str  # such as `old.csv, column 'Ss'`
    factor: float
    leftovers: tuple[Leftover, ...]
    layout: SiteLayout | None = None
    by_site: Floats | None = None
    places: Places | None = None  # a table's rows, less those that repeat
    is_grid: bool = True  # whether it has values between its own positions

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """Return the values at WGS84 positions; NaN where there is none."""
        if self.layout is None or self.by_site is None:
            return self.factor * sample_raster(self.path, lon, lat, method="linear")
        sites = self.layout.sites
        if self.is_grid:
            return self.factor * self.layout.weights(lon, lat).values(self.by_site)
        nearest = Mesh(sites.lon, sites.lat).nearest(lon, lat, SAME_PLACE)
        return self.factor * nearest.values(self.by_site)

    def check_values(self, asked: AskedMap, values: Floats, lon: Floats, lat: Floats) -> None:
        """Refuse the map's `values` at some positions, if one of them cannot be what was asked."""
        if not (wrong := (values < 0) | (values > _LARGEST_VALUE)).any():
            return
        first, unit, remedy = wrong.argmax(), "", ""
        if asked.layer.units == "g":
            unit, remedy = " g", "If it is in other units, give them with --units. "
        raise DataError(
            f"{self.path} gives {values[first]:g}{unit} for {asked} at {lon[first]:.8g}, "
            f"{lat[first]:.8g}. {remedy}If a value stands for no data, mark it so in the file."
        )

    def warn_of_unit(self, values: Floats, ours: Floats, subject: str) -> None:
        """Warn if our ground motions, which `subject` names, are far from the map's `values`."""
        if (both := (values > 0) & (ours > 0)).any():
            usual = float(np.median(ours[both] / values[both]))
            if not 1 / _USUAL_RATIO < usual < _USUAL_RATIO:
                _log.warning(
                    f"{subject} are typically {usual:.3g} times the old. Check the unit of "
                    f"{self.path}, which --units can give."
                )


def plain_kind(path: Path) -> PlainKind | None:
    """Say what a file is, if it is no edition. One that is missing counts by its name."""
    suffix = path.suffix.lower()
    if suffix in (".gpkg", ".txt", ".dat"):  # these can be either
        with suppress(DataError):
            raster_band(path)
            return "raster"
    if suffix in (*TABLE_SUFFIXES, *VECTOR_SUFFIXES):
        return "table"
    written_by_rtgm = is_edition(path)
    if written_by_rtgm is None:  # it does not open as NetCDF
        return None if suffix in ("", ".nc", ".nc4") else "raster"
    if written_by_rtgm:
        return None
    try:
        raster_band(path)
    except DataError as error:
        raise DataError(f"{path} was not written by rtgm, so it must be one map. {error}") from None
    return "raster"


def read_plain_raster(path: Path, asked: AskedMap, reading: PlainReading) -> PlainMap:
    band = raster_band(path)
    tags = {key.lower(): text for key, text in band.tags}
    for stated in (band.name, f"class {tags.get('site_class', tags.get('design_class', ''))}"):
        _refuse_another(asked, stated, f"{path} is marked")
    words = [*re.findall(r"\w+", asked.layer.long_name), asked.key.layer, asked.site_class]
    usual = "|".join([*(re.escape(word.lower()) for word in words if word), _USUAL_WORDS])
    unit = band_unit(path, band, "acceleration", usual, key=_unit_option(asked, reading))
    if reading.units and not find_unit(band.unit, "acceleration"):  # the option wins over a name
        unit = None
    read_in = unit or find_unit(reading.units) or G
    if asked.imt:
        unused = motion_leftovers(path, band, asked.imt, read_in, usual)
    else:
        unused = band_leftovers(path, band, read_in, usual, asked.key.layer)
    if reading.units and not unit:  # the user has answered what these ask
        unused = tuple(
            leftover for leftover in unused if leftover.kind not in ("unit", "file name")
        )
    if asked.layer.units != "g":
        unused = tuple(
            replace(leftover, hint=f"the values are taken for {asked.key.layer} as they stand")
            for leftover in unused
            if (leftover.kind, leftover.name) != ("unit", asked.layer.units)
        )
    factor, unused = _factor(path, unit, asked, reading), unused + _of_file_name(path, asked)
    return PlainMap(path=path, words=path.name, factor=factor, leftovers=unused)


def read_plain_table(path: Path, asked: AskedMap, reading: PlainReading) -> PlainMap:
    rows = _rows_of(read_place_rows(path), asked)
    table, register = rows.table, SiteRegister()
    column = _value_column(table, asked, reading.value_column)
    name = table.header[column]
    numbers = register.add(rows.lon, rows.lat)
    by_site = values_by_site(table, column, numbers)
    table.used.update(at for at, text in enumerate(table.header) if _is_of_another(text, asked))
    places = _named_places(rows, asked, reading)
    keys = list(enumerate(zip(numbers, places.names, strict=True)))
    firsts = {key: at for at, key in reversed(keys)}  # the first row of each site and name
    layout = find_site_layout(register.sites)
    is_named = bool(reading.name_column) or any(
        not header_key(table.header[at]).endswith("id")
        for at in matching_columns(table.header, "name")
    )
    of_rows = _unit_of_rows(table, asked)
    unused = places.leftovers + _table_leftovers(rows, column, asked, reading)
    unit = certain_unit(normalize("NFKC", name), "acceleration", _USUAL_WORDS) or of_rows
    if unit is None and (option := _unit_option(asked, reading)):
        ask_for_unit(path, [name, *table.texts(path)], "acceleration", option)
    if unit and reading.units not in (None, unit.name):
        unused += left_over(path, "unit", {unit.name: "--units overrules it"})
        unit = None
    return PlainMap(
        path=path,
        words=f"{path.name}, {rows.column_word} '{name}'",
        factor=_factor(path, unit, asked, reading),
        leftovers=tuple({leftover.name: leftover for leftover in reversed(unused)}.values())[::-1],
        layout=layout,
        by_site=by_site,
        places=places.select(sorted(firsts.values())),
        is_grid=not is_named and _is_regular(layout),
    )


def _unit_of_rows(table: Table, asked: AskedMap) -> Unit | None:
    """Return the unit that rtgm's own tables state in a column, under a code in m/s²."""
    texts = set(table.text(UNIT_COLUMN)) if table.has(UNIT_COLUMN) else set()
    is_stated = len(texts) == 1 and asked.layer.units == "g"
    return find_unit(texts.pop(), "acceleration") if is_stated else None


def _named_places(rows: PlaceRows, asked: AskedMap, reading: PlainReading) -> Places:
    """Return the places. A column such as `period` that only stands in for names stays unused."""
    table = rows.table
    free = set(range(len(table.header))) - table.used
    places = rows.places(reading.name_column, with_ground=asked.is_local)
    are_words = any(map(str.isalpha, "".join(places.names))) and len(set(places.names)) > 1
    if not (are_words or reading.name_column):
        table.used.difference_update(
            at for at in free if [row[at] for row in table.rows] == places.names
        )
    return places


def _is_regular(layout: SiteLayout) -> bool:
    lattice = layout.pattern
    if not isinstance(lattice, Lattice):
        return False
    return min(lattice.x.count, lattice.y.count) > 1 and lattice.fill >= _LEAST_FILL


def _unit_option(asked: AskedMap, reading: PlainReading) -> str | None:
    """Return the option to ask for, if the unit is in doubt."""
    return "--units" if asked.layer.units == "g" and not reading.units else None


def _factor(path: Path, unit: Unit | None, asked: AskedMap, reading: PlainReading) -> float:
    """Return the factor that takes the file's numbers to the layer's unit."""
    if asked.layer.units != "g" and (unit or reading.units):
        raise ConfigError(
            f"{path} is in {unit.name if unit else reading.units}, and {asked.key.layer} is no "
            "acceleration. Choose another --layer."
        )
    if unit and reading.units not in (None, unit.name):
        raise ConfigError(
            f"--units is {reading.units}, but {path} says that it is in {unit.name}. "
            "Leave --units out, or correct the file."
        )
    return unit.size if unit else G_PER_UNIT[reading.units or "g"]


def _refuse_another(asked: AskedMap, name: str, start: str) -> None:
    if asked.is_contradicted_by(name):
        raise ConfigError(
            f"{start} '{name}', but it would be set beside {asked}. Give the --imt and the "
            "--site-class that match it, or correct the file."
        )


def _of_file_name(path: Path, asked: AskedMap) -> tuple[Leftover, ...]:
    hints = {path.name: f"it suggests another map than {asked}"}
    return left_over(path, "file name", hints if asked.is_contradicted_by(path.stem) else {})


def _rows_of(rows: PlaceRows, asked: AskedMap) -> PlaceRows:
    """Keep the rows of the map's class and IMT, in a table that has columns for those."""
    wanted = {"site_class": asked.site_class, "imt": asked.imt}
    for column, label in wanted.items():
        if label and rows.table.has(column):
            fields = rows.table.text(column)
            read = Imt.find if column == "imt" else str.casefold
            ours = read(str(label))
            kept = [at for at, text in enumerate(fields) if not text or read(text) == ours]
            if not kept:
                raise DataError(
                    f"{rows.table.dialect.name} has no rows whose {column} is {label}, only "
                    f"{', '.join(sorted(set(fields))[:12])}. Choose a map that it has."
                )
            rows = rows.select(kept)
    return rows


def _value_column(table: Table, asked: AskedMap, chosen: str | None) -> int:
    """Find the column by the map's name, its layer's or its measure's; else take the only one."""
    where = table.dialect.name
    if chosen is not None:
        if chosen not in table.header and not table.has(chosen):
            remedy = suggest(chosen, filter(None, table.header))
            raise ConfigError(f"--value-column: {where} has no '{chosen}'. {remedy}")
        return table.index(chosen)
    free = [at for at, name in enumerate(table.header) if name and at not in table.used]
    fitting = [at for at in free if not _is_of_another(table.header[at], asked)]
    found = _named_for(table.header, fitting, asked) or [
        at for at in fitting if _holds_values(table, at)
    ]
    if len(found) != 1:
        names = ", ".join(repr(table.header[at]) for at in (found or free)[:12]) or "no other"
        raise ConfigError(
            f"{where} has {'several columns' if found else 'no column'} that could hold {asked}: "
            f"it has {names}. Name the one to use with --value-column."
        )
    return found[0]


def _bare(name: str) -> str:
    return header_key(split_unit(name, "acceleration")[0])


def _named_for(header: Sequence[str], columns: Sequence[int], asked: AskedMap) -> list[int]:
    for name in (asked.product.file_stem(asked.key), asked.key.layer):
        if found := [at for at in columns if _bare(header[at]) == header_key(name)]:
            return found
    return [at for at in columns if asked.imt and asked.imt in _measures(header[at])]


def _measures(name: str) -> set[Imt | None]:
    """Return the measures that a column's name states. A bare number over 10 is no period."""
    whole = column_measure(name)[0]
    return named_measures(name) | ({whole} if whole and whole.period <= 10 else set())


def _is_of_another(name: str, asked: AskedMap) -> bool:
    """Say whether a column is named for another map, and so cannot matter."""
    stem = asked.key.layer.removesuffix("_local")
    layers = {header_key(key) for key in asked.layer_names if key.removesuffix("_local") != stem}
    if asked.imt and asked.layer.units == "g":  # `mce_r` on rock is that map under another name
        layers -= {header_key(key) for key, imt in asked.mapped.items() if imt == asked.imt}
    if _bare(name) in layers:
        return True
    other_measure = bool(_measures(name)) and bool(asked.imt) and asked.imt not in _measures(name)
    return other_measure or asked.is_contradicted_by(name)


def _says_no_more(name: str, asked: AskedMap) -> bool:
    """Say whether a column's name is the map's, its layer's or its measure's, or says nothing."""
    names = [asked.product.file_stem(asked.key), asked.key.layer]
    if asked.imt:
        names += ["ss", "s1", *asked.mapped]
    is_measure = asked.imt and column_measure(name)[0] == asked.imt
    bare = _bare(name)
    return bool(is_measure or bare in map(header_key, names) or _PLAIN_NAME.fullmatch(bare))


def _holds_values(table: Table, column: int) -> bool:
    name = table.header[column]
    fields = [row[column].replace(",", ".") for row in table.rows if row[column]]
    is_other = is_label(name) or header_key(name).startswith("vs30")
    return not is_other and any(find_number(field) is not None for field in fields)


def _table_leftovers(
    rows: PlaceRows, column: int, asked: AskedMap, reading: PlainReading
) -> tuple[Leftover, ...]:
    table, name = rows.table, rows.table.header[column]
    hints = {}
    if asked.is_contradicted_by(name) or not (reading.value_column or _says_no_more(name, asked)):
        hints[name] = f"the values are taken for {asked}"
    if not asked.is_local:
        ground = [key for key in table.header if header_key(key).startswith(("vs30", "siteclass"))]
        if asked.site_class:  # that column has chosen the rows
            ground = [key for key in ground if header_key(key) != "siteclass"]
        filled = [key for key in ground if any(table.text(table.header.index(key)))]
        hints |= dict.fromkeys(filled, "only a layer such as mce_r_local follows a place's ground")
        table.used.difference_update(map(table.header.index, filled))
    columns = replace(table.columns(rows.path, hints), kind=rows.column_word)
    unused = columns.leftovers(key for key in ("site_class", "imt") if not table.has(key))
    return unused + table.titles(rows.path) + _of_file_name(rows.path, asked)
