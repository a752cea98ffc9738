"""The format `contours`: a GeoJSON file of lines for each map, and one GeoPackage for them all."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely

from rtgm_cli.core.arrays import Floats
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.formats.geopackage import ShapeLayer, write_geopackage
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.grids.coordinates import WGS84
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.publish.drawing.class_areas import filled_zones, within_half_turn
from rtgm_cli.publish.drawing.contours import (
    ThinContours,
    encode_geojson,
    in_lon_lat,
    map_properties,
)
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from rtgm_cli.publish.drawing.scales import Scale
from rtgm_cli.publish.gis.qgis_styles import contour_style, zone_style

_log = logging.getLogger(__name__)
_Lines = dict[float, list[Floats]]  # by level


def write_contours(edition: Edition, folder: Path) -> None:
    """Write `contours/` and `contours.gpkg` in `folder`, with the lines that the sheets draw."""
    stored = edition.product.support
    if not isinstance(stored, Raster) or min(stored.shape) < 2:
        _log.warning("No contours were written: they need a grid of two rows and columns or more.")
        return
    (folder / "contours").mkdir(parents=True, exist_ok=True)
    maps, product = FineMaps(edition), edition.product
    keys = product.keys([name for name, layer in product.layers.items() if not layer.bits])
    # The layers of one slice are worked out together, so they are taken together.
    by_slice = sorted(keys, key=lambda key: (product.layers[key.layer].axes, key.labels))
    layers = (layer for key in by_slice for layer in _write_map(maps, key, folder / "contours"))
    write_geopackage(folder / "contours.gpkg", stored.crs, layers)


def _write_map(maps: FineMaps, key: MapKey, folder: Path) -> Iterator[ShapeLayer]:
    """Write one map's GeoJSON, and yield its layers for the GeoPackage."""
    product, raster, scale = maps.product, maps.raster, maps.scale(key)
    contours = ThinContours(raster, maps.read(key))
    zones = filled_zones(contours, scale)
    if raster.is_geographic:
        zones = {index: within_half_turn(area) for index, area in zones.items()}
    yield _zone_layer(product, key, scale, zones)
    if not product.layers[key.layer].categories:
        lines = {level: contours.lines(level) for level in scale.levels}
        in_wgs84 = _cut(lines, raster.crs)
        path = folder / f"{product.file_stem(key)}.geojson"
        path.write_bytes(encode_geojson(product, key, in_wgs84))
        if raster.is_geographic:  # cut at 180°, and left on their own datum
            lines = in_wgs84 if raster.crs == WGS84 else _cut(lines, WGS84)
        yield _line_layer(product, key, scale, lines)


def _cut(lines: _Lines, crs: str) -> _Lines:
    return {
        level: [part for line in each for part in in_lon_lat(line, crs)]
        for level, each in lines.items()
    }


def _zone_layer(product: Product, key: MapKey, scale: Scale, zones: dict[int, Any]) -> ShapeLayer:
    edges = [math.nan, *map(float, scale.levels), math.nan]  # the end classes are open
    rows = [
        {"zone": index + 1, "label": scale.labels[index]}
        | ({} if scale.codes else {"lower": edges[index], "upper": edges[index + 1]})
        | {"colour": scale.colours[index], **map_properties(product, key)}
        for index in zones
    ]
    return ShapeLayer(
        name=f"{product.file_stem(key)}_zones",
        description=_description(product, key),
        shapes=list(zones.values()),
        rows=rows,
        style=zone_style(scale),
    )


def _line_layer(product: Product, key: MapKey, scale: Scale, by_level: _Lines) -> ShapeLayer:
    shapes, rows = [], []
    for level, label in zip(scale.levels, scale.level_labels, strict=True):
        if lines := by_level[level]:
            shapes.append(shapely.multilinestrings([shapely.linestrings(line) for line in lines]))
            rows.append({"value": float(level), "label": label, **map_properties(product, key)})
    return ShapeLayer(
        name=f"{product.file_stem(key)}_lines",
        description=_description(product, key),
        shapes=shapes,
        rows=rows,
        style=contour_style(),
    )


def _description(product: Product, key: MapKey) -> str:
    """Return words that name the map and its edition, and carry the edition's caveat."""
    subject = ", ".join(filter(None, [product.layers[key.layer].long_name, product.describe(key)]))
    about = map(product.attributes.get, ("title", "edition", "comment"))
    return " | ".join(filter(None, [subject, *about]))
