"""Contours of a raster, for the sheets and as GeoJSON."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import contourpy
import numpy as np
import shapely

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.grids.coordinates import WGS84, transform
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.publish.drawing.scales import thresholds

_DECIMALS = 6  # of a degree: about 0.1 m, as RFC 7946 advises
_STRAY = 0.02  # of a cell: how far thinning may move a line
_LONGEST_RUN = 32  # points: a longer segment would bow in another projection
_RING_POINTS = 4


class Contours:
    """Linear between neighbouring nodes, and never across no-data. In the raster's own CRS.

    A contour bounds the values at or above its level. A single row or column has none.
    """

    def __init__(self, raster: Raster, values: Array) -> None:
        self.raster, self.values, self._generator = raster, values, None
        if min(raster.shape) > 1:
            self._generator = contourpy.contour_generator(
                raster.x,
                raster.y,
                np.ma.masked_invalid(values),
                line_type="Separate",
                fill_type="ChunkCombinedOffsetOffset",
            )

    def lines(self, level: float) -> list[Floats]:
        """Return the lines at one level, each of shape (points, 2)."""
        if self._generator is None:
            return []
        lines: Any = self._generator.lines(thresholds([level])[0])
        return list(lines)

    def rings(self, levels: Sequence[float]) -> list[Any]:
        """Return each class that the levels part, as shapely lines. A hole runs the other way."""
        return [
            [] if points is None else shapely.linestrings(points, indices=_owners(starts))
            for [points], [starts], _ in self._bands(levels)
        ]

    def _bands(self, levels: Sequence[float]) -> Any:
        edges = [-np.inf, *thresholds(levels), np.inf]
        return [] if self._generator is None else self._generator.multi_filled(edges)


class ThinContours(Contours):
    """For files: without the points that add nothing, and with polygons that end at the same lines.

    Polygons that were thinned one by one would leave slivers between them.
    """

    def __init__(self, raster: Raster, values: Array) -> None:
        super().__init__(raster, values)
        self._step = min(raster.x_step, raster.y_step)
        self._lines: dict[float, list[Floats]] = {}
        self._dropped: list[Floats] = [np.empty((0, 2))]

    def lines(self, level: float) -> list[Floats]:
        if level not in self._lines:
            self._lines[level] = [self._thinned(line) for line in super().lines(level)]
        return self._lines[level]

    def polygons(self, levels: Sequence[float]) -> dict[int, list[Any]]:
        """Return each class that the levels part, as shapely polygons with their holes."""
        for level in levels:
            self.lines(level)
        dropped = np.sort(np.append(self._keys(np.concatenate(self._dropped)), np.inf))
        polygons = {}
        for index, ([points], [ring_starts], [polygon_starts]) in enumerate(self._bands(levels)):
            if points is not None:
                keys, ring = self._keys(points), _owners(ring_starts)
                kept = dropped[np.searchsorted(dropped, keys)] != keys
                kept |= (np.bincount(ring, kept) < _RING_POINTS)[ring]
                rings = shapely.linearrings(points[kept], indices=ring[kept])
                polygons[index] = list(shapely.polygons(rings, indices=_owners(polygon_starts)))
        return polygons

    def _thinned(self, line: Floats) -> Floats:
        if len(line) < _LONGEST_RUN:
            return line
        numbered = shapely.linestrings(np.column_stack([line, np.arange(len(line))]))
        simple = shapely.simplify(numbered, _STRAY * self._step, preserve_topology=False)
        kept = np.zeros(len(line), bool)
        kept[shapely.get_coordinates(simple, include_z=True)[:, 2].astype(int)] = True
        kept[::_LONGEST_RUN] = kept[-1] = True
        self._dropped.append(line[~kept])
        return line[kept]

    def _keys(self, points: Floats) -> Array:
        """Name each point by one number, whatever rounding did to it in a line or a polygon."""
        x, y = np.rint(points / (1e-6 * self._step)).T
        keys: Array = x + 1j * y
        return keys


def _owners(starts: Array) -> Array:
    """Return the run that each item is in, given where the runs start and the last one ends."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts.astype(int)))


def map_properties(product: Product, key: MapKey) -> dict[str, str]:
    """Return the fields that say which map a line or a zone is of."""
    labels = {"imt" if axis == "period" else axis: x for axis, x in product.labels(key).items()}
    return {"units": product.layers[key.layer].units, "layer": key.layer, **labels}


def encode_geojson(product: Product, key: MapKey, lines: Mapping[float, list[Floats]]) -> bytes:
    """Return lines in longitude and latitude as RFC 7946 GeoJSON: a feature for each level."""
    about = map_properties(product, key)
    features = []
    for level, parts in lines.items():
        if parts:
            geometry = {"type": "MultiLineString", "coordinates": [x.tolist() for x in parts]}
            properties = {"value": level, **about}
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    document = {
        "type": "FeatureCollection",
        "name": product.file_stem(key),
        "metadata": dict(product.attributes),
        "features": features,
    }
    text = json.dumps(document, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return f"{text}\n".encode()


def in_lon_lat(line: Floats, crs: str) -> list[Floats]:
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
