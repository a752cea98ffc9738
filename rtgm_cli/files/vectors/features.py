"""What a vector file holds, whatever its format."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtgm_cli.files.leftovers import Leftover

VECTOR_FORMATS = "Give a GeoJSON, a GeoPackage, a Shapefile (.shp or .zip), a KML or a KMZ"


@dataclass(frozen=True)
class Feature:
    """A shape and what the file says about it."""

    geometry: Any
    """From shapely, flat and valid. A polygon across 180° runs on past it."""
    properties: dict[str, Any]
    """Plain Python values by their names in the file; None where blank."""
    place: str
    """For messages: `faults.geojson, feature 2 (West Valley Fault)`."""
    heights: tuple[float, float] = (0, 0)
    """The least and the most of the Z coordinates that were taken off the geometry."""


@dataclass(frozen=True)
class VectorFile:
    path: Path
    features: list[Feature]
    crs: str | None  # None if the file states none
    leftovers: tuple[Leftover, ...] = ()  # what it holds beside features


def feature_place(path: Path, number: int, properties: dict[str, Any]) -> str:
    name = next((value for key, value in properties.items() if key.lower() == "name"), None)
    return f"{path}, feature {number}" + (f" ({str(name)[:60]})" if name else "")
