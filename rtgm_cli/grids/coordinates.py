"""Coordinate systems, the seam at 180°, and positions on a spherical Earth."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.core.arrays import Floats

if TYPE_CHECKING:
    import pyproj

WGS84 = "EPSG:4326"
EARTH_RADIUS = 6_371_000.0
METRES_PER_DEGREE = math.radians(EARTH_RADIUS)

SAME_POSITION = 2.5e-5 * METRES_PER_DEGREE
"""Metres. Covers a longitude that went through float32 and was then cut to five decimals."""

SAME_PLACE = 100.0
"""Metres. Covers a town's coordinates, typed to three decimals."""

_GLOBAL_GAP = 30.0  # degrees: longitudes with no wider gap go round the world


@functools.cache
def _parse(crs: str) -> "pyproj.CRS":
    import pyproj

    return pyproj.CRS(crs)


def is_geographic(crs: str) -> bool:
    return crs == WGS84 or _parse(crs).is_geographic


def is_meant_for(crs: str, lon: Floats, lat: Floats) -> bool:
    """Whether any position is in the CRS's area of use, or within 5° of it."""
    area = _parse(crs).area_of_use
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360
    along = (lon - area.west + 5) % 360 <= width + 10
    return bool((along & (lat >= area.south - 5) & (lat <= area.north + 5)).any())


def same_crs(first: str, second: str) -> bool:
    return first == second or _parse(first).equals(_parse(second), ignore_axis_order=True)


def metres_per_unit(crs: str) -> float:
    """Return the length of one unit of `crs`; for degrees, along a meridian."""
    if is_geographic(crs):
        return METRES_PER_DEGREE
    return _parse(crs).axis_info[0].unit_conversion_factor


def unit_name(crs: str) -> str:
    return "degree" if is_geographic(crs) else _parse(crs).axis_info[0].unit_name


@functools.cache
def _transformer(source: str, target: str) -> "pyproj.Transformer":
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def transform(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    """Return the positions in `target`, east first. NaN where it cannot hold them."""
    if same_crs(source, target):
        return x, y
    # pyproj would take an array of one element for a scalar.
    points = (x.tolist(), y.tolist()) if x.shape == (1,) else (x, y)
    east, north = map(np.asarray, _transformer(source, target).transform(*points))
    lost = ~(np.isfinite(east) & np.isfinite(north))
    east[lost] = north[lost] = np.nan
    return east, north


def as_vector(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64).reshape(-1)


def east_of(lon: Floats, west: float) -> Floats:
    """Return the same longitudes within [west, west + 360). Those already there are unchanged."""
    wrapped: Floats = lon - 360 * np.floor((lon - west) / 360)
    return wrapped


def seam(lon: Floats) -> float:
    """Return the meridian at which to cut the globe so that `lon` stays in one piece.

    `east_of(lon, seam(lon))` starts within [-180, 180) and runs on past 180 if it must.
    """
    margin = SAME_POSITION / METRES_PER_DEGREE
    around = np.unique(east_of(np.unique(lon), -180 - margin))
    gaps = np.diff(around, prepend=around[-1] - 360)
    widest = int(np.argmax(gaps))
    if gaps[widest] < _GLOBAL_GAP or gaps[widest] < gaps[0] + margin:
        widest = 0
    return float(around[widest] - gaps[widest] / 2)


def unit_vectors(lon: Floats, lat: Floats) -> Floats:
    """Return positions as (n, 3) points on the unit sphere, which has no seam and no pole."""
    east, north = np.radians(lon), np.radians(lat)
    across = np.cos(north)
    return np.stack([across * np.cos(east), across * np.sin(east), np.sin(north)], axis=-1)


def metres_between(first: Floats, second: Floats) -> Floats:
    """Return the straight distance between unit vectors: the arc's, to 0.1% up to 1000 km."""
    distance: Floats = EARTH_RADIUS * np.linalg.norm(first - second, axis=-1)
    return distance
