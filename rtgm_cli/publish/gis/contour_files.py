"""The format `contours`: a GeoJSON file of lines for each map, and one GeoPackage for them all."""

import json
import logging
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Floats
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.formats.geopackage import ShapeLayer, write_geopackage
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.grids.coordinates import WGS84, transform
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.publish.drawing.contours import ThinContours
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from rtgm_cli.publish.drawing.scales import Scale
from rtgm_cli.publish.gis.bands import filled_bands, within_half_turn
from rtgm_cli.publish.gis.qgis_styles import band_style, contour_style

_log = logging.getLogger(__name__)
_DECIMALS = 6  # of a degree: about 0.1 m, as RFC 7946 advises
_Row = dict[str, Any]
_Lines = dict[float, list[Floats]]  # by level


def write_contours(edition: Edition, folder: Path) -> None:
    """Write `contours/` and `contours.gpkg` in `folder`. Accelerations are always in g."""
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

    def layer(kind: str, shapes: list[Any], rows: Iterable[_Row], style: bytes) -> ShapeLayer:
        name, about = f"{product.file_stem(key)}_{kind}", describe_map(product, key)
        rows = [row | _map_properties(product, key) for row in rows]
        return ShapeLayer(name=name, description=about, shapes=shapes, rows=rows, style=style)

    contours = ThinContours(raster, maps.read(key))
    bands = filled_bands(contours, scale)
    if raster.is_geographic:
        bands = {index: within_half_turn(area) for index, area in bands.items()}
    yield layer("zones", list(bands.values()), _band_rows(scale, bands), band_style(scale))
    if not product.layers[key.layer].categories:
        lines = {level: contours.lines(level) for level in scale.levels}
        in_wgs84 = _cut(lines, raster.crs)
        path = folder / f"{product.file_stem(key)}.geojson"
        path.write_bytes(_encode_geojson(product, key, in_wgs84))
        if raster.is_geographic:  # cut at 180°, and left on their own datum
            lines = in_wgs84 if raster.crs == WGS84 else _cut(lines, WGS84)
        yield layer("lines", *_line_features(scale, lines), contour_style())


def _cut(lines: _Lines, crs: str) -> _Lines:
    return {at: [part for line in lines[at] for part in _in_lon_lat(line, crs)] for at in lines}


def _band_rows(scale: Scale, classes: Iterable[int]) -> Iterator[_Row]:
    """The file calls the bands `zones`, as the codes' own maps do."""
    edges = [math.nan, *map(float, scale.levels), math.nan]  # the end classes are open
    for index in classes:
        limits = {} if scale.codes else {"lower": edges[index], "upper": edges[index + 1]}
        label, colour = scale.labels[index], scale.colours[index]
        yield {"zone": index + 1, "label": label, **limits, "colour": colour}


def _line_features(scale: Scale, by_level: _Lines) -> tuple[list[Any], list[_Row]]:
    shapes, rows = [], []
    for level, label in zip(scale.levels, scale.level_labels, strict=True):
        if lines := by_level[level]:
            shapes.append(shapely.multilinestrings([shapely.linestrings(line) for line in lines]))
            rows.append({"value": float(level), "label": label})
    return shapes, rows


def describe_map(product: Product, key: MapKey) -> str:
    """Return words that name the map and its edition, and carry the edition's caveat."""
    subject = ", ".join(filter(None, [product.layers[key.layer].long_name, product.describe(key)]))
    about = map(product.attributes.get, ("title", "edition", "comment"))
    return " | ".join(filter(None, [subject, *about]))


def _map_properties(product: Product, key: MapKey) -> dict[str, str]:
    """Return the fields that say which map a line or a band is of."""
    labels = {
        "imt" if axis == "period" else axis: label for axis, label in product.labels(key).items()
    }
    return {"units": product.layers[key.layer].units, "layer": key.layer, **labels}


def _encode_geojson(product: Product, key: MapKey, lines: _Lines) -> bytes:
    """Return lines in longitude and latitude as RFC 7946 GeoJSON: a feature for each level."""
    about = _map_properties(product, key)
    features = []
    for level, parts in lines.items():
        if parts:
            geometry = {"type": "MultiLineString", "coordinates": [part.tolist() for part in parts]}
            features.append(({"value": level, **about}, geometry))
    return encode_features(product, product.file_stem(key), features)


def encode_features(product: Product, name: str, features: Iterable[tuple[Any, Any]]) -> bytes:
    """Return GeoJSON with the edition's metadata, from each feature's properties and geometry."""
    document = {
        "type": "FeatureCollection",
        "name": name,
        "metadata": dict(product.attributes),
        "features": [
            {"type": "Feature", "properties": properties, "geometry": geometry}
            for properties, geometry in features
        ],
    }
    text = json.dumps(document, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return f"{text}\n".encode()


def _in_lon_lat(line: Floats, crs: str) -> list[Floats]:
    """Return a line as parts in WGS84, which keep within ±180°."""
    points = np.column_stack(transform(line[:, 0], line[:, 1], crs, WGS84))
    points = points[np.isfinite(points).all(axis=1)]
    parts = (part.round(_DECIMALS) for part in cut_at_antimeridian(points))
    distinct = (part[np.append(True, np.diff(part, axis=0).any(axis=1))] for part in parts)
    return [part for part in distinct if len(part) > 1]


def cut_at_antimeridian(line: Floats) -> list[Floats]:
    """Return a line of (lon, lat) in parts that keep within ±180° and meet there."""
    if len(line) < 2:
        return []
    lon, lat = np.unwrap(line[:, 0], period=360), line[:, 1]
    turns = np.floor((lon + 180) / 360)
    before = np.flatnonzero(np.diff(turns))
    meridian = 360 * np.maximum(turns[before], turns[before + 1]) - 180
    share = (meridian - lon[before]) / (lon[before + 1] - lon[before])
    lat = np.insert(lat, before + 1, lat[before] + share * (lat[before + 1] - lat[before]))
    lon = np.insert(lon, before + 1, meridian)

    sides = np.floor(((lon[:-1] + lon[1:]) / 2 + 180) / 360)  # of each segment
    starts = [0, *(np.flatnonzero(np.diff(sides)) + 1)]
    return [
        np.column_stack([lon[start : end + 1] - 360 * sides[start], lat[start : end + 1]])
        for start, end in zip(starts, [*starts[1:], len(sides)], strict=True)
    ]
