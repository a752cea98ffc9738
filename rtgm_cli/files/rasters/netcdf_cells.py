"""Where the cells of a NetCDF raster lie, by its own coordinates.

GDAL takes the last dimension to run east, whatever it is called.
"""

import functools
import threading
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.checksums import Stamp, stamp
from rtgm_cli.files.rasters.bands import compass_axis

_UNEVEN = 0.05  # of a cell: more than single precision leaves on a fine grid
_ONE_AT_A_TIME = threading.Lock()  # netCDF4 is not safe on threads


def own_transform(path: Path, variable: str, *, placed: bool) -> Any:
    """Return the transform of the cells as stored, or None to keep what GDAL has `placed`."""
    with _ONE_AT_A_TIME:
        return _transform(path, stamp(path), variable, placed=placed)


@functools.lru_cache(maxsize=256)
def _transform(path: Path, state: Stamp, variable: str, *, placed: bool) -> Any:
    from rasterio import Affine

    from rtgm_cli.files.disk.netcdf_paths import open_netcdf

    try:
        with open_netcdf(path) as dataset:
            coordinates = _coordinates(dataset, variable)
            axes = [compass_axis(along.name, along.__dict__) for along in coordinates]
            if axes != ["x", "y"] and (placed or axes != ["y", "x"]):
                return None
            (top, down), (left, across) = (_edge_and_step(along, path) for along in coordinates)
    except (OSError, RuntimeError):
        raise DataError(f"{path} is damaged or cut short. Fetch or export it again") from None
    if axes == ["x", "y"]:
        return Affine(0, down, top, across, 0, left)
    return Affine(across, 0, left, 0, down, top)


def _coordinates(group: Any, variable: str) -> list[Any]:
    """Return the variables that hold the positions along the last two dimensions."""
    if variable not in group.variables:
        inner = (_coordinates(child, variable) for child in group.groups.values())
        return next(filter(None, inner), [])
    found = []
    for dimension in group[variable].get_dims()[-2:]:
        along = [
            item
            for item in dimension.group().variables.values()
            if item.dimensions == (dimension.name,) and compass_axis(item.name, item.__dict__)
        ]
        found += sorted(along, key=lambda item: item.name != dimension.name)[:1]
    return found


def _edge_and_step(coordinate: Any, path: Path) -> tuple[float, float]:
    centres = np.ma.filled(coordinate[:].astype(float), np.nan)
    even, step = np.linspace(centres[0], centres[-1], max(2, len(centres)), retstep=True)
    if not np.abs(centres - even).max() < _UNEVEN * abs(step):
        raise DataError(
            f"{path}: '{coordinate.name}' is not evenly spaced. Resample it, or give a GeoTIFF"
        )
    return float(centres[0] - step / 2), float(step)
