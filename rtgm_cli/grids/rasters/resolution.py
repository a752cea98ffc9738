"""The size of a resampled raster's cells."""

import logging

import numpy as np

from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.coordinates import metres_per_unit, unit_name
from rtgm_cli.grids.rasters.extent import Extent
from rtgm_cli.grids.sites.grid_axis import round_step
from rtgm_cli.grids.sites.mesh import Mesh
from rtgm_cli.grids.sites.site_layout import SiteLayout

_ROOMY_CELLS = 1_000_000  # a refined part makes the default raster no larger than this
_log = logging.getLogger(__name__)


def default_step(layout: SiteLayout, extent: Extent) -> float:
    """Return a round step under the sites' spacing: that of a refined part, if there is room."""
    pattern, unit = layout.pattern, metres_per_unit(extent.crs)
    if not (isinstance(pattern, Mesh) and layout.kind == "mesh" and pattern.is_uneven):
        return round_step(0.75 * pattern.spacing / unit)
    step = finest = round_step(0.75 * pattern.finest_spacing / unit)
    while np.prod(extent.size / step + 1) > max(_ROOMY_CELLS, 4 * len(layout.sites)):
        step = round_step(2.1 * step)
    if step > finest:
        _log.warning(
            f"The raster's cells of {step:g} are too coarse to show all the detail where the sites "
            f"are closest. For that, set `grid.resolution` to {finest:g}, perhaps with a `region`."
        )
    return step


def check_step(extent: Extent, step: float) -> None:
    unit = f"Its unit is the {unit_name(extent.crs)}, that of {extent.crs}."
    if 0 < extent.size.max() < step / 2:
        raise ConfigError(
            f"`grid.resolution` is {step:g}, but the sites span only {extent.size.max():g}. "
            f"{unit} Set a finer one, or another `grid.crs`."
        )
    if step * metres_per_unit(extent.crs) < 1:
        raise ConfigError(
            f"`grid.resolution` is {step:g}, which is under a metre. {unit} Set a coarser one."
        )
