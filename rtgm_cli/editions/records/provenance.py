"""Which program made a product, and when."""

import functools
import os
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from rtgm_cli.editions.product import FORMAT_VERSION
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.version import code_checksum, program, release

_LIBRARIES = ("numpy", "scipy", "pyarrow", "netCDF4", "rasterio", "pyproj")


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions of rtgm and of the libraries that its numbers and bytes depend on."""
    ours = {"rtgm": release(), "rtgm_code": code_checksum()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}


def build_date() -> str | None:
    """Return SOURCE_DATE_EPOCH as a date. Without it products carry none, so reruns match."""
    seconds = os.environ.get("SOURCE_DATE_EPOCH")
    if not seconds:
        return None
    try:
        return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    except (ValueError, OverflowError, OSError):
        raise ConfigError(
            f"SOURCE_DATE_EPOCH is '{seconds}'. Set it to whole seconds since 1970, or unset it."
        ) from None


def check_format_version(version: object, path: Path) -> None:
    """Refuse a file that rtgm did not write, or that a later rtgm did."""
    if not isinstance(version, int):
        raise DataError(f"{path} was not written by rtgm: it states no rtgm format version.")
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, and {program()} reads up to version "
            f"{FORMAT_VERSION}. Install a newer rtgm."
        )
