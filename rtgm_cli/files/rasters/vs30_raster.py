"""A raster of Vs30, in whatever unit of speed it states."""

from pathlib import Path

from numpy.typing import ArrayLike

from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.rasters.bands import band_leftovers, band_unit
from rtgm_cli.files.rasters.rasters import raster_band, sample_raster

_USUAL_WORDS = (
    r"v|vs|vs30|30m?|m|s|shear|wave|velocity|speed|time|averaged?|mean|median|top|upper|to|depth"
    r"|global|hybrid|mosaic|slope|topographic|based|model|map"
)


def sample_vs30(path: Path, lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Return the Vs30 in m/s of the cell at each position; NaN where there is none."""
    unit = band_unit(raster_band(path), "velocity")
    return sample_raster(path, lon, lat) * (unit.size if unit else 1)


def vs30_leftovers(path: Path) -> tuple[Leftover, ...]:
    return band_leftovers(path, raster_band(path), "velocity", _USUAL_WORDS, "Vs30")
