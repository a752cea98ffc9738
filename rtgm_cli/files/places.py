"""The user's own places, zones and region, from tables and vector files."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import ConfigError, DataError, suggest, try_all
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.own_ground import read_own_ground
from rtgm_cli.files.strays import describe_stray
from rtgm_cli.files.tables.dialect import TableDialect, header_key, matching_columns
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.tables import Table, read_table
from rtgm_cli.files.units import units_in
from rtgm_cli.files.unused import left_over
from rtgm_cli.files.vectors.vectors import Feature, VectorFile, read_vector_file, simple_parts

_log = logging.getLogger(__name__)
VECTOR_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".zip", ".kml", ".kmz")
# Of all else that a list of places may say, only words on coordinates and units can change a value.
_OF_POSITIONS = re.compile(
    r"(?<![a-z])(?:crs|epsg|srid|datum|utm|projection|hemisphere|radians|ddmm(?:ss)?"
    r"|lon|long|lng|longitude?|lat|latitude?)(?![a-z])"
    r"|^units?$|(?:coord|vs30).*unit",
    re.IGNORECASE,
)
_OF_VS30 = re.compile(r"(?i:vs.?30|velocit\w+|speeds?) *(?:(?i:in) (?![A-Z][a-z]|the )|[(\[])")
_WGS84 = re.compile(r"wgs.?84|4326|crs.?84|^(?:decimal )?deg|^m/s$", re.IGNORECASE)
_POSITION_HINT = "lon and lat are read as WGS84 degrees, and vs30 as m/s"


@dataclass(frozen=True, eq=False)
class Places:
    names: list[str]
    lon: Floats
    lat: Floats
    vs30: Floats | None = None  # in m/s, NaN where blank; None with no such column
    site_class: list[str] | None = None  # as typed, empty where blank
    others: dict[str, list[str]] = field(default_factory=dict)  # all but names and positions
    leftovers: tuple[Leftover, ...] = ()

    def select(self, rows: list[int]) -> "Places":
        def some(fields: list[str]) -> list[str]:
            return [fields[at] for at in rows]

        return Places(
            some(self.names),
            self.lon[rows],
            self.lat[rows],
            None if self.vs30 is None else self.vs30[rows],
            self.site_class and some(self.site_class),
            {name: some(fields) for name, fields in self.others.items()},
            self.leftovers,
        )


@dataclass(frozen=True, eq=False)
class Zones:
    names: list[str]
    polygons: list[Any]  # from shapely, in longitude and latitude
    leftovers: tuple[Leftover, ...] = ()
    others: dict[str, list[str]] = field(default_factory=dict)  # all properties but the names
    properties: Sequence[dict[str, Any]] = ()  # of each zone, with the types that the file gave


@dataclass(frozen=True, eq=False)
class PlaceRows:
    """A list whose positions have been read, and whose other columns are still to be."""

    path: Path
    table: Table
    lon: Floats
    lat: Floats
    entry: str  # the word for a row
    leftovers: tuple[Leftover, ...]

    @property
    def column_word(self) -> str:
        return "column" if self.entry == "line" else "property"

    def select(self, rows: list[int]) -> "PlaceRows":
        table = replace(
            self.table, rows=[self.table.rows[at] for at in rows], lines=self.table.lines[rows]
        )
        return replace(self, table=table, lon=self.lon[rows], lat=self.lat[rows])

    def places(self, name_column: str | None, *, with_ground: bool) -> Places:
        path, table, leftovers = self.path, self.table, self.leftovers
        listed = [at for at in range(len(table.header)) if at not in table.used]
        ground = read_own_ground(table, self.entry)
        named, names = _names(path, table, name_column, self.entry)
        others = _other_columns(table, [at for at in listed if at != named])
        places = Places(names, self.lon, self.lat, others=others, leftovers=leftovers)
        if not with_ground:
            return places
        columns = replace(table.columns(path, ground.hints), kind=self.column_word)
        told = {leftover.name for leftover in leftovers}
        alike = columns.leftovers(ground.lacking, only_alike=True)
        leftovers += tuple(leftover for leftover in alike if leftover.name not in told)
        if ground.vs30 is not None:
            leftovers += tuple(title for title in table.titles(path) if _is_on_vs30(title))
        return replace(places, vs30=ground.vs30, site_class=ground.site_class, leftovers=leftovers)


def read_places(path: Path, name_column: str | None) -> Places:
    """Read a table with longitudes and latitudes, or a vector file of points."""
    return read_place_rows(path).places(name_column, with_ground=True)


def read_place_rows(path: Path) -> PlaceRows:
    if path.suffix.lower() in VECTOR_SUFFIXES:
        file = read_vector_file(path)
        lon, lat = np.array(try_all(_point, file.features)).T
        return PlaceRows(path, _property_table(file), lon, lat, "feature", file.leftovers)
    table = read_table(path, required=("lon", "lat"))
    lon, lat = table.read_all(Table.positions)
    return PlaceRows(path, table, lon, lat, "line", _on_positions(table, path))


def read_zones(path: Path, name_column: str | None) -> Zones:
    file = read_vector_file(path)
    table = _property_table(file)
    named, names = _names(path, table, name_column, "feature")
    others = _other_columns(table, [at for at in range(len(table.header)) if at != named])
    _warn_of_strays(file)
    properties = [feature.properties for feature in file.features]
    return Zones(names, try_all(_area, file.features), file.leftovers, others, properties)


def read_region_polygons(path: Path) -> tuple[list[Any], tuple[Leftover, ...]]:
    if not (path.suffix or path.exists()):  # such as the name of a country
        raise DataError(
            f"{path} does not exist. `region` takes no names: give a file of polygons, such as "
            "GeoJSON, or [west, south, east, north]."
        )
    return read_polygons(path, "`region`")


def read_polygons(path: Path, key: str) -> tuple[list[Any], tuple[Leftover, ...]]:
    """Return the polygons, and what else the file holds. No property can change an area."""
    file = read_vector_file(path)
    parts = [part for feature in file.features for part in simple_parts(feature.geometry)]
    polygons = [part for part in parts if part.geom_type == "Polygon"]
    if not polygons:
        raise DataError(f"{path} holds no polygon. {key} needs an area, not lines or points.")
    _warn_of_strays(file)
    # A line may be an outline that was never closed. A point is only where a label stands.
    lines = {part.geom_type for part in parts} - {"Polygon", "Point"}
    hints = dict.fromkeys(sorted(lines), f"only polygons make up {key}")
    return polygons, file.leftovers + left_over(path, "shape", hints)


def _warn_of_strays(file: VectorFile) -> None:
    import shapely

    west, south, east, north = shapely.bounds([feature.geometry for feature in file.features]).T
    for feature in compress(file.features, np.hypot(east - west, north - south) > 1):  # for speed
        for part in (part for part in simple_parts(feature.geometry) if part.area):
            if stray := describe_stray(*shapely.get_coordinates(part.exterior).T):
                _log.warning(f"{feature.place}: the outline {stray}. Check its coordinates.")
                return


def _other_columns(table: Table, columns: Sequence[int]) -> dict[str, list[str]]:
    """Return columns as typed. One whose name is blank or taken is told by its number."""
    others: dict[str, list[str]] = {}
    for at in columns:
        name, fields = table.header[at], [row[at] for row in table.rows]
        if name or (at and any(fields)):  # a first column with no name is the index of pandas or R
            is_free = name and name not in others
            others[name if is_free else f"{name or 'column'}_{at + 1}"] = fields
    return others


def _on_positions(table: Table, path: Path) -> tuple[Leftover, ...]:
    """Return the columns and titles that may say that the coordinates are other than assumed."""
    hints = {
        name: _POSITION_HINT
        for at, name in enumerate(table.header)
        if at not in table.used and _OF_POSITIONS.search(name)
        if not all(_WGS84.search(row[at]) for row in table.rows if row[at])
    }
    hints |= _split_positions(table)
    titles = [
        replace(title, hint=_POSITION_HINT)
        for title in table.titles(path)
        if _OF_POSITIONS.search(title.name) and not _WGS84.search(title.name)
    ]
    return (*table.columns(path, hints).leftovers(only_alike=True), *titles)


def _split_positions(table: Table) -> dict[str, str]:
    """Return hints for coordinates whose minutes or hemisphere seem to have a column of their own.

    A heading that is merged over degrees, minutes and seconds names only the first of them.
    """
    letters, minutes = {}, {}
    for at, negative in zip(table.dialect.position_columns() or (), "WS", strict=False):
        if at + 1 in table.used or at + 1 == len(table.header):
            continue
        name, pairs = table.header[at], [row[at : at + 2] for row in table.rows]
        beside = {text.upper() for _, text in pairs}
        unsigned = ((find_number(degrees) or 0) >= 0 for degrees, _ in pairs)
        if negative in beside and beside <= set("NSEW") and all(unsigned):
            letters[name] = f"the {negative} in the next column is not read; write a minus instead"
        numbers = (find_number(text.rstrip("'′")) for text in beside)
        is_whole = all(degrees.strip("-°").isdigit() for degrees, _ in pairs)
        if is_whole and all(number is not None and 0 <= number < 60 for number in numbers):
            minutes[name] = "if the next column holds its minutes, join them, as in 14°36'"
    return letters | (minutes if len(minutes) == 2 else {})


def _is_on_vs30(title: Leftover) -> bool:
    """Say whether a title gives another unit of speed, or what may be one that is not known."""
    is_unknown = _OF_VS30.search(title.name) and not units_in(title.name, "velocity")
    return bool(title.hint or is_unknown)


def _point(feature: Feature) -> tuple[float, float]:
    parts = list(simple_parts(feature.geometry))
    if [part.geom_type for part in parts] != ["Point"]:
        raise DataError(f"{feature.place} is not a single point. For polygons, use --zones.")
    return parts[0].x, parts[0].y


def _area(feature: Feature) -> Any:
    import shapely

    parts = [part for part in simple_parts(feature.geometry) if part.geom_type == "Polygon"]
    if not parts:
        raise DataError(
            f"{feature.place} has no area. A zone is a polygon; for points, use --places."
        )
    return shapely.union_all(parts)


def _property_table(file: VectorFile) -> Table:
    """Return the properties as text. A feature's number stands for its line."""
    keys = tuple(dict.fromkeys(key for feature in file.features for key in feature.properties))
    columns = [_as_texts([shape.properties.get(key) for shape in file.features]) for key in keys]
    rows = [[column[at] for column in columns] for at in range(len(file.features))]
    dialect = TableDialect(name=str(file.path), delimiter=",", header=keys, header_line=0)
    return Table(dialect, rows, np.arange(len(rows)) + 1)


def _as_texts(values: Sequence[Any]) -> list[str]:
    """Programs store whole codes as real numbers once one is null."""
    given = [value for value in values if value is not None and value == value]
    if all(isinstance(value, float) and value.is_integer() for value in given):
        return [f"{value:.0f}".replace("nan", "") if value is not None else "" for value in values]
    return ["" if value is None else str(value).strip() for value in values]


def _names(
    path: Path, table: Table, chosen: str | None, entry: str
) -> tuple[int | None, list[str]]:
    """Return the column of names, and the names. A blank one says where the entry is."""
    unnamed = [f"{entry} {line}" for line in table.lines]
    free = [at for at in range(len(table.header)) if chosen is not None or at not in table.used]
    header = [table.header[at] for at in free]
    if chosen is not None:
        found = [header.index(chosen)] if chosen in header else matching_columns(header, chosen)
        if not found:
            raise ConfigError(f"--name-column: {path} has no '{chosen}'. {suggest(chosen, header)}")
    elif not free:
        return None, unnamed
    else:
        columns = [(table.header[at], [row[at] for row in table.rows]) for at in free]
        found = _likely_names(path, columns)
    names = table.text(free[found[0]])
    return free[found[0]], [name or place for name, place in zip(names, unnamed, strict=True)]


def _likely_names(path: Path, columns: Sequence[tuple[str, list[str]]]) -> list[int]:
    """Rank the columns, best first. Boundary files have such names as NAME_2 and ADM3_EN."""
    usual = matching_columns([key for key, _ in columns], "name")
    if len(usual) == 1 and not header_key(columns[usual[0]][0]).endswith("id"):
        return usual

    def merit(index: int) -> tuple[bool, bool, bool, bool]:
        key, fields = columns[index]
        has_words = any(letter.isalpha() for text in fields for letter in text)
        return len(set(fields)) > len(fields) / 2, "name" in key.lower(), has_words, index in usual

    ranked = sorted(range(len(columns)), key=merit, reverse=True)
    if len(columns) > 1:
        _log.warning(
            f"{path} has no 'name', so the names are those of '{columns[ranked[0]][0]}'. "
            "Choose others with --name-column, or in a config with `output.name_column`."
        )
    return ranked
