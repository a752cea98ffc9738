"""How far east a map must go to come round to the same place."""

import functools

import numpy as np

from rtgm_cli.core.arrays import Floats


@functools.cache
def world_width(crs: str) -> float | None:
    """Return the width of 360° in the units of `crs`, if that is the same at all latitudes.

    It is so in degrees and in cylindrical projections, such as Mercator's. A map in one of those
    can run on past the meridian where the projection is cut.
    """
    if crs == "EPSG:4326":  # the usual case needs no import
        return 360.0
    import pyproj

    parsed = pyproj.CRS(crs)
    if parsed.is_geographic:
        return 360.0
    lon, lat = np.meshgrid(np.arange(-170.3, 180, 30), [-40.0, 10.0, 50.0])
    try:
        to_map = pyproj.Transformer.from_crs(parsed.geodetic_crs, parsed, always_xy=True)
        x = to_map.transform(lon, lat)[0]
    except (pyproj.exceptions.ProjError, TypeError):  # a local frame, tied to no globe
        return None
    if not np.isfinite(x).all() or not np.allclose(x, x[0], rtol=0, atol=1e-3):
        return None
    return 12 * abs(float(np.median(np.diff(x[0]))))


def beside(x: Floats, middle: float, width: float | None) -> Floats:
    """Move coordinates by whole widths of the world, to within half a width of `middle`."""
    return x if width is None else x - width * np.round((x - middle) / width)
