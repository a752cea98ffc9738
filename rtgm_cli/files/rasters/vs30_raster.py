"""A raster of Vs30, in whatever unit of speed it states."""

from pathlib import Path

from numpy.typing import ArrayLike

from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.rasters.bands import band_leftovers, band_unit
from rtgm_cli.files.rasters.rasters import raster_band, sample_raster
from rtgm_cli.files.units import METRES_PER_SECOND, Unit, find_unit

_USUAL_WORDS = (
    r"v|vs|vs30|30m?|m|s|shear|wave|velocity|speed|time|averaged?|mean|median|top|upper|to|depth"
    r"|global|hybrid|mosaic|slope|topographic|based|model|map"
)


def sample_vs30(path: Path, lon: ArrayLike, lat: ArrayLike, units: str | None = None) -> Floats:
    """Return the Vs30 in m/s of the cell at each position; NaN where there is none."""
    return _unit(path, units).size * sample_raster(path, lon, lat)


def vs30_leftovers(path: Path, units: str | None = None) -> tuple[Leftover, ...]:
    return band_leftovers(path, raster_band(path), _unit(path, units), _USUAL_WORDS, "Vs30")


def _unit(path: Path, given: str | None) -> Unit:
    band = raster_band(path)
    unit = find_unit(given) or band_unit(path, band, "velocity", _USUAL_WORDS, key="`vs30_units`")
    return unit or METRES_PER_SECOND
