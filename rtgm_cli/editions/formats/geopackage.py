"""Layers of shapes in one GeoPackage (version 1.2), each with the style that QGIS opens it in.

GDAL would open the file again for every layer, which takes 47 s for 400 of them, and an edition
may have thousands. So the few tables that the standard asks for are written here.
"""

import errno
import sqlite3
import struct
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyproj
import shapely

from rtgm_cli.editions.records.provenance import build_date
from rtgm_cli.grids.coordinates import WGS84

_UNDATED = "1980-01-01T00:00:00Z"  # the format needs a date, and a rerun must give the same bytes
_OWN_CRS = 100_000  # the number of a system that EPSG does not list
_SCHEMA = """
PRAGMA application_id = 0x47504B47;
PRAGMA user_version = 10200;
PRAGMA page_size = 1024;
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE gpkg_spatial_ref_sys (
  srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
  organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
INSERT INTO gpkg_spatial_ref_sys VALUES
  ('Undefined Cartesian', -1, 'NONE', -1, 'undefined', NULL),
  ('Undefined geographic', 0, 'NONE', 0, 'undefined', NULL);
CREATE TABLE gpkg_contents (
  table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
  description TEXT DEFAULT '',
  last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
  min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
  srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
  table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
  geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
  z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
CREATE TABLE layer_styles (
  id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT,
  f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
  useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME);
"""
_SQL_TYPES: dict[str, set[type]] = {"BOOLEAN": {bool}, "INTEGER": {int}, "REAL": {int, float}}


@dataclass(frozen=True, kw_only=True, eq=False)
class ShapeLayer:
    name: str
    description: str
    shapes: Sequence[Any]  # from shapely, all of one type
    rows: Sequence[Mapping[str, object]]  # of plain values for each shape; NaN becomes null
    style: bytes  # QML


def write_geopackage(path: Path, crs: str, layers: Iterable[ShapeLayer]) -> None:
    """Write the layers that have shapes to a new file. If none has, there is no file."""
    date = (build_date() or _UNDATED).replace("Z", ".000Z")
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_SCHEMA)
            _add_crs(database, WGS84)  # the standard asks for it, used or not
            crs_number = _add_crs(database, crs)
            for layer in filter(lambda layer: layer.shapes, layers):
                _add_layer(database, layer, crs_number, date)
            (count,) = database.execute("SELECT count(*) FROM gpkg_contents").fetchone()
            styles = ("layer_styles", "attributes", "layer_styles", "", date, *[None] * 5)
            _insert(database, "gpkg_contents", styles)
    except sqlite3.OperationalError as error:
        code = errno.ENOSPC if error.sqlite_errorname == "SQLITE_FULL" else errno.EIO
        raise OSError(code, str(error), str(path)) from None
    if not count:
        path.unlink()


def _add_crs(database: sqlite3.Connection, crs: str) -> int:
    system = pyproj.CRS(crs)
    code = system.to_epsg(min_confidence=100)
    number = code or _OWN_CRS
    try:
        definition = system.to_wkt("WKT1_GDAL")
    except pyproj.exceptions.CRSError:  # a few projections came after that version of WKT
        definition = system.to_wkt()
    row = (system.name, number, "EPSG" if code else "NONE", number, definition, None)
    database.execute("INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, ?)", row)
    return number


def _add_layer(database: sqlite3.Connection, layer: ShapeLayer, crs: int, date: str) -> None:
    name, kind = layer.name, layer.shapes[0].geom_type.upper()
    fields = ", ".join(f"{_quoted(key)} {_sql_type(layer, key)}" for key in layer.rows[0])
    database.execute(
        f"CREATE TABLE {_quoted(name)} "
        f"(fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, geom {kind}, {fields})"
    )
    for shape, row in zip(layer.shapes, layer.rows, strict=True):
        _insert(database, name, (None, _encode_shape(shape, crs), *row.values()))
    box = shapely.total_bounds(layer.shapes).tolist()
    _insert(database, "gpkg_contents", (name, "features", name, layer.description, date, *box, crs))
    _insert(database, "gpkg_geometry_columns", (name, "geom", kind, crs, 0, 0))
    style = ("rtgm", layer.style.decode(), "", True, "", "", "", date)
    _insert(database, "layer_styles", (None, "", "", name, "geom", *style))


def _sql_type(layer: ShapeLayer, key: str) -> str:
    kinds = {type(row[key]) for row in layer.rows if row[key] is not None} or {float}
    return next((name for name, held in _SQL_TYPES.items() if kinds <= held), "TEXT")


def _encode_shape(shape: Any, crs: int) -> bytes:
    """Return WKB after the standard's header, whose flags say: little-endian, with a box."""
    west, south, east, north = shape.bounds
    header = struct.pack("<2sBBi4d", b"GP", 0, 0b011, crs, west, east, south, north)
    return header + bytes(shapely.to_wkb(shape, byte_order=1))


def _insert(database: sqlite3.Connection, table: str, row: Sequence[Any]) -> None:
    database.execute(f"INSERT INTO {_quoted(table)} VALUES ({', '.join('?' * len(row))})", row)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
