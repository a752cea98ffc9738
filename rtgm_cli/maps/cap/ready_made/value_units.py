"""What ready-made values say they are, set against the config."""

import math
import re
from pathlib import Path

from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.measures import motion_leftovers, names_only_others
from rtgm_cli.files.rasters.bands import band_unit
from rtgm_cli.files.rasters.rasters import raster_band
from rtgm_cli.files.units import Unit, split_unit
from rtgm_cli.files.unused import left_over

_USUAL_WORDS = r"deterministic|det|scenario|ground|motions?|spectral|acceleration|sa|site|class"

Factor = tuple[float, tuple[Leftover, ...]]


def factor_to_g(path: Path, unit: Unit | None, scale: float) -> Factor:
    """Return the factor on a file's values: `scale` times their unit, unless it holds that too.

    A scale of 0.018 on %g is plainly 1.8 and the conversion in one: it is nearer 0.01 than 1.
    """
    if unit is None or abs(math.log(scale)) <= abs(math.log(scale / unit.size)):
        return scale * (unit.size if unit else 1), ()
    if math.isclose(scale, unit.size, rel_tol=0.03):
        return scale, ()
    hint = f"`deterministic.scale` of {scale:g} is taken to include the change to g"
    return scale, left_over(path, "unit", {unit.name: hint})


def raster_factor(path: Path, of: Slice, scale: float) -> Factor:
    """Return the factor on a slice's raster, whose band must not be named for another measure."""
    band = raster_band(path)
    other = names_only_others(band.name, of.imt) and Imt.find(split_unit(band.name)[0])
    if other and scale == 1:  # with a scale, one measure may stand for another on purpose
        raise ConfigError(
            f"`deterministic.values` takes {path} for {of.imt}, but its band is named "
            f"'{band.name}'. Give the right file, or rename the band."
        )
    usual = "|".join(filter(None, [re.escape(of.site_class.lower()), _USUAL_WORDS]))
    unused = motion_leftovers(path, band, of.imt, usual)
    factor, of_scale = factor_to_g(path, band_unit(band, "acceleration"), scale)
    return factor, unused + of_scale
