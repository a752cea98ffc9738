"""Zone maps as GIS layers: each zone's outline and own properties, with its row of the table."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from rtgm_cli.editions.formats.geopackage import ShapeLayer, write_geopackage
from rtgm_cli.editions.formats.printed_table import PrintedColumn, PrintedTable
from rtgm_cli.editions.product import Product, distinct_words
from rtgm_cli.grids.coordinates import WGS84
from rtgm_cli.language import phrase
from rtgm_cli.publish.drawing.zone_map import ZoneMap
from rtgm_cli.publish.gis.bands import polygons_of, within_half_turn
from rtgm_cli.publish.gis.contour_files import describe_map, encode_features
from rtgm_cli.publish.gis.qgis_styles import band_style

_NO_VALUE = "#d9d9d9"


def zone_layer(
    product: Product, zones: ZoneMap, table: PrintedTable, listed: Sequence[Mapping[str, Any]]
) -> ShapeLayer:
    """Return one map's layer, from its `table` and the properties that were `listed`."""
    labels, colours = (*zones.scale.labels, phrase("no value")), (*zones.scale.colours, _NO_VALUE)
    units, rows = product.layers[zones.key.layer].units, []
    for texts, step in zip(table.rows, (zones.classes % len(labels)).tolist(), strict=True):
        pairs = zip(table.columns, texts, strict=True)
        row = {column.name: _typed(column, text) for column, text in pairs}
        row |= {"statistic": zones.statistic, "units": units}
        rows.append(row | {"zone": step + 1, "label": labels[step], "colour": colours[step]})
    return ShapeLayer(
        name=f"{product.file_stem(zones.key)}_zones",
        description=describe_map(product, zones.key),
        shapes=[polygons_of(within_half_turn(polygon)) for polygon in zones.polygons],
        rows=_after_listed(rows, listed),
        style=band_style(replace(zones.scale, labels=labels, colours=colours), outline="solid"),
    )


def write_zone_layers(
    path: Path, product: Product, layers: Iterable[ShapeLayer], *, as_package: bool
) -> None:
    """Write a GeoPackage; or GeoJSON, whose one layer has a feature for each zone and map."""
    if as_package:
        write_geopackage(path, WGS84, layers)
        return
    features = [
        (row, shapely.geometry.mapping(shapely.reverse(shapely.normalize(shape))))  # anticlockwise
        for layer in layers
        for row, shape in zip(layer.rows, layer.shapes, strict=True)
    ]
    path.write_bytes(encode_features(product, "zones", features))


def _typed(column: PrintedColumn, text: str) -> Any:
    if not column.numeric:
        return text
    return (int if column.name == "cells" else float)(text) if text else None


def _after_listed(
    rows: Sequence[dict[str, Any]], listed: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """Put each zone's own properties first. One that has a name of ours gets `list_` before it."""
    keys = list(dict.fromkeys(key for properties in listed for key in properties))
    has_name = "name" in map(str.casefold, keys)
    ours = [name for name in rows[0] if not (has_name and name == "name")]
    taken = {*ours, "fid", "geom"}
    names = distinct_words(f"list_{key}" if key.casefold() in taken else key for key in keys)
    return [
        {name: _plain(properties.get(key)) for name, key in zip(names, keys, strict=True)}
        | {name: row[name] for name in ours}
        for row, properties in zip(rows, listed, strict=True)
    ]


def _plain(value: Any) -> Any:
    """Return a property as both formats can hold it: a list, or a vast number, becomes text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str) or (isinstance(value, int) and abs(value) < 2**63):
        return value
    is_nested = isinstance(value, list | dict)
    return json.dumps(value, ensure_ascii=False, default=str) if is_nested else str(value)
