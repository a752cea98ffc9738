"""Whether a raster's cells are small enough to show the peak of MCE_R along a fault.

A cell holds the value at its centre, which may lie kilometres from a trace that crosses the cell.
"""

import math
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.design_value import derive_layers
from rtgm_cli.core.slices import Slice
from rtgm_cli.grids.coordinates import WGS84, metres_per_unit, transform
from rtgm_cli.grids.rasters.grid import Grid
from rtgm_cli.grids.rasters.gridding import MAX_RESAMPLED_CELLS
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.grid_axis import round_step
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.language import marked
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.values.evaluator import interpolate
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.layers import motion_name
from rtgm_cli.maps.values.placement import Placement
from rtgm_cli.maps.values.position_weights import position_weights
from rtgm_cli.maps.values.scenario_motions import as_layer
from rtgm_cli.notes import Note, keep_warning

_WORTH_SAYING, _CLOSE_ENOUGH = 0.10, 0.05  # shares of the value on the trace
_TRIED, _TRIED_AGAIN = 1500, 30  # points on the traces; the worst of them, for each finer raster
_FINEST = 100.0  # metres


@dataclass(frozen=True, eq=False)
class _Traces:
    """Points on the faults' traces, and each slice's MCE_R there before the cap."""

    plan: Plan
    lon: Floats
    lat: Floats
    uncapped: dict[Slice, Floats]

    def select(self, which: Booleans | Integers) -> "_Traces":
        uncapped = {of: values[which] for of, values in self.uncapped.items()}
        return _Traces(self.plan, self.lon[which], self.lat[which], uncapped)

    def mce_r(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return MCE_R in g on the traces, and as the caps at (n, points) other positions allow.

        The shapes are (slices, 1, points) and (slices, n, points).
        """
        lon, lat = np.vstack([self.lon, lon]), np.vstack([self.lat, lat])
        assert self.plan.faults
        motions = as_layer(self.plan.faults.at(lon, lat, quiet=True), self.plan.settings)
        caps = (of.rule.cap(motions(of).reshape(lon.shape)) for of in self.uncapped)
        values = np.array(list(map(np.minimum, self.uncapped.values(), caps)))
        return values[:, :1], values[:, 1:]


def warn_of_missed_peaks(plan: Plan, placement: Placement, ingredients: Ingredients) -> None:
    """Say where the cells fall furthest short of a trace, and how small they must be not to."""
    if not (placement.grid and plan.faults):
        return
    traces = _find_traces(plan, placement.layout, placement.grid, *plan.faults.peaks(), ingredients)
    if not len(traces.lon):
        return
    raster = placement.grid.raster
    rows, columns = np.divmod(Locator(raster).holding(traces.lon, traces.lat), len(raster.x))
    peak, shown = traces.mce_r(*transform(raster.x[columns], raster.y[rows], raster.crs, WGS84))
    loss = _loss(peak, shown)
    worst = np.unravel_index(loss.argmax(), loss.shape)
    if loss[worst] <= _WORTH_SAYING:
        return
    step = _fine_enough(traces.select(np.argsort(loss.max(axis=(0, 1)))[-_TRIED_AGAIN:]), raster)
    motion = motion_name(plan.settings.stated_code)
    cells = math.prod(raster.shape) * raster.x_step * raster.y_step / step**2
    words = marked(
        "The cells of the maps miss the peak along a fault by up to {size}%. Near a "
        "fault, take the value for the site itself."
    )
    missed = {"size": round(100 * float(1 - shown[worst] / peak[worst]))}
    keep_warning(
        Note("coarse_cells", words, missed, only_maps=True),
        f"Cells of {max(raster.x_step, raster.y_step):g} are too coarse to show the peak along a "
        f"fault: at {traces.lon[worst[-1]]:.4f}, {traces.lat[worst[-1]]:.4f}, {motion} for "
        f"{plan.slices[worst[0]].phrase} is {peak[worst]:.3f} g, and the cap of its cell allows "
        f"{shown[worst]:.3f} g. Set `grid.resolution` to {step:g}"
        + (", with a `region` to keep the raster small," if cells > MAX_RESAMPLED_CELLS else "")
        + f" to come within {_CLOSE_ENOUGH:.0%}. `rtgm site` and `rtgm table --places` give the "
        "peak at any resolution.",
    )


def _find_traces(
    plan: Plan, layout: SiteLayout, grid: Grid, lon: Floats, lat: Floats, ingredients: Ingredients
) -> _Traces:
    """Return a sample of the faults' points: those on the map, with a hazard over the limit."""
    has_data = grid.spread(np.ones(len(grid.cells), bool), False).ravel()
    cells = Locator(grid.raster).holding(lon, lat)
    mapped = np.flatnonzero((cells >= 0) & has_data[cells])
    mapped = mapped[:: 1 + len(mapped) // _TRIED]
    weights = position_weights(layout, plan.settings, lon[mapped], lat[mapped])
    uncapped, over_limit = {}, np.zeros(len(mapped), bool)
    for of in plan.slices:
        layers = derive_layers(interpolate(ingredients.of_hazard(of), weights), of.rule)
        uncapped[of] = np.nan_to_num(layers["mce_r"])
        over_limit |= uncapped[of] > (of.rule.lower_limit or 0)
    return _Traces(plan, lon[mapped], lat[mapped], uncapped).select(over_limit)


def _fine_enough(traces: _Traces, raster: Raster) -> float:
    """Return the coarsest round step that is close enough, wherever its centres may fall."""
    steps = [round_step(0.99 * max(raster.x_step, raster.y_step))]
    while steps[-1] * metres_per_unit(raster.crs) > _FINEST:
        steps.append(round_step(0.99 * steps[-1]))
    x, y = transform(traces.lon, traces.lat, WGS84, raster.crs)
    east, north = (np.outer(steps, way).reshape(-1, 1) / 2 for way in ([1, 1, -1, -1], [1, -1] * 2))
    loss = _loss(*traces.mce_r(*transform(x + east, y + north, raster.crs, WGS84)))
    by_step = loss.max(axis=(0, 2)).reshape(len(steps), -1).max(axis=1)
    enough = (step for step, worst in zip(steps, by_step, strict=True) if worst <= _CLOSE_ENOUGH)
    return next(enough, steps[-1])


def _loss(peak: Floats, shown: Floats) -> Floats:
    return (peak - shown) / np.where(peak > 0, peak, 1)
