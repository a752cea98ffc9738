"""Opening a NetCDF file, whatever bytes its path holds."""

import errno
import locale
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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


@contextmanager
def writing_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """Yield a new file. A failure to write it is an `OSError` that names it."""
    try:
        dataset = open_netcdf(path, "w")
        try:
            yield dataset
        except BaseException:
            with suppress(RuntimeError, OSError):  # the first failure is the one to report
                dataset.close()
            raise
        dataset.close()
    except RuntimeError as error:  # HDF5 does not pass on the system's reason
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(errno.EIO, f"{error}; is the disk full?", str(path)) from None
