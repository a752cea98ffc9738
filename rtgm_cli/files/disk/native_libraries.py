"""The environment that GDAL, PROJ and HDF5 start in.

QGIS, PostGIS and conda set variables that point every copy of PROJ and GDAL at their own data,
which another version cannot read.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from rtgm_cli.errors import DataError, RtgmError

_PROJ_VARIABLES = ("PROJ_DATA", "PROJ_LIB")
_DATA_VARIABLES = (*_PROJ_VARIABLES, "GDAL_DATA", "GDAL_DRIVER_PATH")
_OWN_DATA = {"rasterio": "proj_data", "pyogrio": "proj_data", "pyproj": "proj_dir"}
_HDF5_LOCKING = "HDF5_USE_FILE_LOCKING"


@contextmanager
def own_environment() -> Iterator[None]:
    """Let libraries that are first imported in this block use the data that came with them."""
    given = {name: os.environ[name] for name in _DATA_VARIABLES if name in os.environ}
    for name in given if given and _have_own_data() else ():
        del os.environ[name]
    # HDF5 opens nothing on a disk that refuses locks. Stamps and the folder's lock do that work.
    chosen = _HDF5_LOCKING in os.environ
    os.environ.setdefault(_HDF5_LOCKING, "FALSE")
    try:
        yield
    except Exception as error:
        names = [name for name in _PROJ_VARIABLES if name in given]
        if names and _may_come_from_proj(error) and not _proj_works():
            raise DataError(
                f"{names[0]} is {given[names[0]]}, which holds no data that this installation's "
                f"PROJ can read. Unset {' and '.join(names)}, and start again."
            ) from None
        raise
    finally:
        os.environ.update(given)
        if not chosen:
            os.environ.pop(_HDF5_LOCKING, None)


def _have_own_data() -> bool:
    """Wheels do. Packages from conda or a Linux distribution may need the variables."""
    specs = ((find_spec(package), folder) for package, folder in _OWN_DATA.items())
    return all(
        spec and spec.origin and Path(spec.origin).with_name(folder).is_dir()
        for spec, folder in specs
    )


def _may_come_from_proj(error: Exception) -> bool:
    if isinstance(error, RtgmError):
        return "CRS" in str(error)
    return type(error).__module__.partition(".")[0] in _OWN_DATA


def _proj_works() -> bool:
    import pyproj
    import rasterio

    try:
        with rasterio.Env():
            rasterio.CRS.from_epsg(4326)
        pyproj.CRS.from_epsg(4326)
    except (rasterio.errors.CRSError, pyproj.exceptions.ProjError, pyproj.exceptions.DataDirError):
        return False
    return True
