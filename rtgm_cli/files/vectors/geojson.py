"""GeoJSON, which is read here and not by GDAL, since that would follow its links."""

from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.json_documents import parse_json
from rtgm_cli.files.vectors.features import VECTOR_FORMATS, Feature, VectorFile, feature_place


def parse_geojson(text: str, path: Path) -> VectorFile:
    document = parse_json(text, str(path))
    kind = document.get("type")
    items = [document if kind == "Feature" else {"geometry": document}]
    if kind == "FeatureCollection":
        items = document.get("features")
    if kind in (None, "Topology") or not isinstance(items, list):
        raise DataError(f"{path} is JSON but not GeoJSON: it has no features. {VECTOR_FORMATS}")
    features = [_geojson_feature(item, path, number) for number, item in enumerate(items, 1)]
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
