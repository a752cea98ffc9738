"""Opening a NetCDF file, whatever bytes its path holds."""

import locale
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import netCDF4

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk import paths as disk_paths


def open_netcdf(path: Path, mode: Literal["r", "w"] = "r", **options: Any) -> netCDF4.Dataset:
    """netCDF4 encodes a path strictly, so hand it the system's own bytes, dressed as Latin-1."""
    name = os.fsencode(path.absolute()).decode("latin-1")
    try:
        return netCDF4.Dataset(name, mode, encoding="latin-1", **options)
    except (FileNotFoundError, PermissionError):
        if not disk_paths.WINDOWS or name.isascii() or (mode == "r" and not path.exists()):
            raise
    # On Windows the library may read a path in the system's code page (netcdf-c issue 1786).
    with suppress(UnicodeError, FileNotFoundError, PermissionError):
        return netCDF4.Dataset(str(path.absolute()), mode, encoding=locale.getencoding(), **options)
    raise DataError(
        f"{path} cannot be opened. On Windows the NetCDF library fails on some letters in a path. "
        "Use a folder and a name in plain ASCII."
    )
