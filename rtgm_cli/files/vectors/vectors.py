"""Features from a vector file of any format, in WGS84 longitude and latitude."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, RtgmError, try_all
from rtgm_cli.files.disk.archives import InputFile, list_zip, unpack
from rtgm_cli.files.lookalikes import file_start
from rtgm_cli.files.tables.json_documents import parse_json
from rtgm_cli.files.tables.text import plain_start, read_text
from rtgm_cli.files.tables.workbooks import ZIP_MARK
from rtgm_cli.files.vectors.features import VECTOR_FORMATS, Feature, VectorFile, feature_place
from rtgm_cli.files.vectors.gis_layers import companion_files, read_layer
from rtgm_cli.files.vectors.kml import is_kml, parse_kml

__all__ = ["Feature", "VectorFile", "companion_files", "read_vector_file", "simple_parts"]

_log = logging.getLogger(__name__)

LARGEST_VECTOR_TEXT = 1 << 28
_SHAPEFILE, _GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3"
_WGS84 = re.compile(r".*(CRS:?84|EPSG:[\d.:]*?(?<=:)4326)", re.IGNORECASE)


def read_vector_file(path: Path, problems: list[RtgmError] | None = None) -> VectorFile:
    """Read every feature of a local vector file in any CRS.

    The format is known by content. GDAL sees only the two binary formats, because some of the
    text formats that it would open can point to other files and to servers. A feature with no
    usable geometry goes to `problems`, if there is such a list, and is left out.
    """
    stored = _as_stored(path)
    if not stored.features:
        raise DataError(f"{path} holds no features. Check that it is the right file")
    transformer = _to_lon_lat(stored.crs, path)

    def placed(one: Feature) -> Feature:
        return replace(one, geometry=_in_lon_lat(one, transformer), heights=_heights(one.geometry))

    features = try_all(placed, stored.features, problems)
    if stored.crs is None:
        _log.warning("%s states no CRS, so it was read as WGS84 longitude and latitude", path)
    return replace(stored, features=features, crs="EPSG:4326")


def simple_parts(geometry: Any) -> Iterator[Any]:
    """Yield the single points, lines and polygons of a geometry."""
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from simple_parts(part)
    elif not geometry.is_empty:
        yield geometry


def _as_stored(path: Path) -> VectorFile:
    start, first_text = file_start(path)
    if start.startswith(ZIP_MARK):
        return _from_zip(path)
    if start.startswith((_SHAPEFILE, _GEOPACKAGE)):
        pages = [part for part in companion_files(path) if part.suffix.lower() == ".cpg"]
        code_page = _code_page([InputFile(page.absolute(), str(page)) for page in pages])
        return read_layer(path, code_page=code_page if start.startswith(_SHAPEFILE) else None)
    if is_kml(first_text):
        file = InputFile(path.absolute(), str(path))
        return parse_kml([file.read(limit=LARGEST_VECTOR_TEXT)], path)
    text = read_text(path, limit=LARGEST_VECTOR_TEXT)
    if not text.lstrip().startswith("{"):
        cause = f"it starts with {text.lstrip()[:20]!r}" if text.strip() else "it is empty"
        raise DataError(f"{path} is not a vector file: {cause}. {VECTOR_FORMATS}")
    return _parse_geojson(text, path)


def _from_zip(path: Path) -> VectorFile:
    """Read a zipped Shapefile, or else all the KML in a KMZ."""
    file = InputFile(path.absolute(), str(path))
    names = list_zip(file)

    def members(suffix: str) -> list[InputFile]:
        return [replace(file, members=(name,)) for name in names if name.lower().endswith(suffix)]

    shapefiles = [member.members[0] for member in members(".shp") if _is_shapefile(member)]
    if not shapefiles and members(".kml"):
        files = (found.file for found in unpack(file))
        documents = [member for member in files if member.members[-1].lower().endswith(".kml")]
        contents = (member.read(limit=LARGEST_VECTOR_TEXT) for member in documents)
        return parse_kml(contents, path, packed=names)
    if len(shapefiles) != 1:
        raise DataError(
            f"{path} holds {len(shapefiles)} Shapefiles. Unpack it and name the file to use"
        )
    pages = members(f"{shapefiles[0][:-4]}.cpg".lower())
    return read_layer(path, shapefiles[0], code_page=_code_page(pages))


def _code_page(files: list[InputFile]) -> str:
    """Return what a Shapefile's .cpg says, if it has one."""
    return plain_start(files[0].read(limit=LARGEST_VECTOR_TEXT)).strip() if files else ""


def _is_shapefile(member: InputFile) -> bool:
    with member.open() as stream:
        return stream.read(len(_SHAPEFILE)) == _SHAPEFILE


def _to_lon_lat(crs: str | None, path: Path) -> Any:
    """Return a pyproj transformer, or None if there is nothing to transform."""
    if crs is None or _WGS84.fullmatch(crs):
        return None
    import pyproj

    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise DataError(
            f"{path}: its CRS '{crs[:60]}' is unknown or not tied to the Earth. "
            "Export the file again in EPSG:4326"
        ) from None


def _in_lon_lat(feature: Feature, transformer: Any) -> Any:
    import shapely

    geometry = feature.geometry
    if geometry is None or geometry.is_empty:
        raise DataError(f"{feature.place} has no geometry. Draw it or remove the feature")
    geometry = shapely.force_2d(geometry)
    if transformer is not None:
        if transformer.source_crs.is_projected and 0 < geometry.area < np.inf:
            # An edge that is straight on that map curves in longitude and latitude.
            geometry = shapely.segmentize(geometry, geometry.length / 1000)
        geometry = shapely.transform(
            geometry, lambda points: np.array(transformer.transform(*points.T.tolist())).T
        )
    _check_on_globe(shapely.get_coordinates(geometry), feature.place)
    if geometry.geom_type == "GeometryCollection":
        return shapely.GeometryCollection([_whole(part) for part in simple_parts(geometry)])
    return _whole(geometry)


def _heights(geometry: Any) -> tuple[float, float]:
    import shapely

    if not geometry.has_z:
        return 0, 0
    heights = np.nan_to_num(shapely.get_coordinates(geometry, include_z=True)[:, 2])
    return float(heights.min()), float(heights.max())


def _check_on_globe(points: Floats, place: str) -> None:
    on_globe = np.all(np.abs(points) <= (360.001, 90.001), axis=1)
    if not on_globe.all():
        x, y = points[on_globe.argmin()]
        remedy = "Export the file again with its CRS, or in EPSG:4326"
        if abs(x) <= 90 and abs(y) <= 360:
            remedy = "They seem to be swapped: longitude comes first"
        raise DataError(
            f"{place}: longitude {x:.10g}, latitude {y:.10g} is not on the globe. {remedy}"
        )


def _whole(geometry: Any) -> Any:
    """Return polygons unbroken at 180° and valid; anything else as it is."""
    import shapely

    if not geometry.geom_type.endswith("Polygon"):
        return geometry
    polygons = []
    for polygon in simple_parts(geometry):
        shell = _unwrap(shapely.get_coordinates(polygon.exterior))
        middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
        holes = [_unwrap(shapely.get_coordinates(ring)) for ring in polygon.interiors]
        holes = [hole - (360 * np.round((hole[0, 0] - middle) / 360), 0) for hole in holes]
        polygons.append(shapely.Polygon(shell, holes))
    whole = polygons[0] if geometry.geom_type == "Polygon" else shapely.MultiPolygon(polygons)
    if whole.is_valid:
        return whole
    return shapely.make_valid(whole, method="structure", keep_collapsed=False)


def _unwrap(ring: Floats) -> Floats:
    """Take each edge the short way round, but for one that spans the whole world on purpose."""
    jumps = np.diff(ring[:, 0])
    turns = np.round(jumps / 360)
    if not turns.any():
        return ring
    world_wide = np.abs(jumps) >= 360
    if turns[~world_wide].sum() == 0:
        turns[world_wide] = 0
    lon = ring[:, 0] - 360 * np.append(0, np.cumsum(turns))
    ring = np.column_stack([lon + (360 if lon.min() < -180 else 0), ring[:, 1]])
    if turns.sum():  # it goes round a pole
        pole = np.copysign(90, ring[:, 1].mean())
        ring = np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole)])
    return ring


def _parse_geojson(text: str, path: Path) -> VectorFile:
    """GeoJSON is read here and not by GDAL, since that would follow its links."""
    document = parse_json(text, str(path))
    kind = document.get("type")
    items = [document if kind == "Feature" else {"geometry": document}]
    if kind == "FeatureCollection":
        items = document.get("features")
    if kind in (None, "Topology") or not isinstance(items, list):
        raise DataError(f"{path} is JSON but not GeoJSON: it has no features. {VECTOR_FORMATS}")
    features = try_all(lambda at: _geojson_feature(items[at], path, at + 1), range(len(items)))
    return VectorFile(path, features, _geojson_crs(document.get("crs"), path))


def _geojson_feature(item: Any, path: Path, number: int) -> Feature:
    import shapely

    item = item if isinstance(item, dict) else {}
    properties = item["properties"] if isinstance(item.get("properties"), dict) else {}
    place = feature_place(path, number, properties)
    if item.get("geometry") is None:
        return Feature(None, properties, place)
    try:
        with np.errstate(invalid="ignore"):
            return Feature(shapely.geometry.shape(item["geometry"]), properties, place)
    except (shapely.errors.ShapelyError, ArithmeticError, AttributeError, LookupError,
            RecursionError, TypeError, ValueError) as error:  # fmt: skip
        cause = " ".join(str(error).split())[:100]
        raise DataError(f"{place}: the geometry is not valid GeoJSON ({cause}). Mend it") from None


def _geojson_crs(member: Any, path: Path) -> str:
    """Read the `crs` of GeoJSON's 2008 edition, which GIS programs still write."""
    match member:
        case None:
            return "EPSG:4326"
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"type": "EPSG", "properties": {"code": code}}:
            return f"EPSG:{code}"
    raise DataError(f"{path}: its `crs` names no CRS. Export the file again in EPSG:4326")
