"""The config's `long_period`: a number, or a raster or polygons that are read as areas."""

import logging
from pathlib import Path
from typing import Any

from rtgm_cli.config.fields import LONG_PERIOD_RANGE, UserPath
from rtgm_cli.config.settings import Settings
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.checksums import Stamp, stamp
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.places import VECTOR_SUFFIXES
from rtgm_cli.files.rasters.rasters import raster_areas, raster_files
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.vectors.vectors import Feature, companion_files, read_vector_file
from rtgm_cli.maps.values.long_period import LongPeriod

_PROPERTIES = {"longperiod", "tl", "tls", "tlsec", "tsubl"}  # in lower case, letters only
_MOST_AREAS = 100_000
_log = logging.getLogger(__name__)


def read_long_period(
    settings: Settings, inputs: dict[Path, Stamp], unused: list[Leftover]
) -> LongPeriod | None:
    """Read T_L. Its files are added to `inputs`, and what else they hold to `unused`."""
    if (stated := settings.long_period) is None:
        return None
    code = settings.building_code
    spectrum = code.spectrum if code else None
    if not (spectrum and spectrum.two_period_anchors):
        reason = f"{code.title} has none" if code else "there is no `code`"
        _log.warning(f"long_period is not used: it is for a two-period spectrum, and {reason}.")
        return None
    if not isinstance(stated, UserPath):
        return LongPeriod((stated,))
    path = stated.path
    if path.suffix.lower() in VECTOR_SUFFIXES:
        inputs |= {file: stamp(file) for file in companion_files(path) if file.exists()}
        file = read_vector_file(path)
        unused += file.leftovers
        found = [(_area(feature), _seconds(feature)) for feature in file.features]
    else:
        inputs |= {file: stamp(file) for file in raster_files(path)}
        found = [(area, _real(value, str(path))) for area, value in raster_areas(path, _MOST_AREAS)]
    if not found:
        raise DataError(f"{path} holds no value of T_L.")
    areas, seconds = zip(*found, strict=True)
    return LongPeriod(seconds, areas)


def _area(feature: Feature) -> Any:
    if not feature.geometry.area:
        raise DataError(
            f"{feature.place} is not a polygon. long_period needs areas, and not contour lines."
        )
    return feature.geometry


def _seconds(feature: Feature) -> float:
    stated = {
        name: value
        for name, value in feature.properties.items()
        if "".join(filter(str.isalpha, name.lower())) in _PROPERTIES
    }
    if len(stated) != 1:
        raise DataError(
            f"{feature.place} needs one property named long_period or TL, in seconds. It has "
            f"{', '.join(feature.properties) or 'none'}."
        )
    ((name, value),) = stated.items()
    if (seconds := find_number(str(value))) is None:
        raise DataError(f"{feature.place}: {name} is not a number. Give T_L in seconds.")
    return _real(seconds, feature.place)


def _real(seconds: float, place: str) -> float:
    least, most = LONG_PERIOD_RANGE
    if not least <= seconds <= most:
        raise DataError(
            f"{place} has a T_L of {seconds:g}, and not one from {least} to {most} s. Correct it, "
            "or if it stands for no value, mark it as no-data."
        )
    return float(f"{seconds:.6g}")
