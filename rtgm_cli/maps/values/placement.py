"""Where a run's results go: onto which raster, for which sites, and in which formats."""

import math
from dataclasses import dataclass

import numpy as np

from rtgm_cli.config.settings import Format, GridSettings
from rtgm_cli.core.arrays import Array, Integers
from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.coordinates import METRES_PER_DEGREE
from rtgm_cli.grids.rasters.grid import Grid
from rtgm_cli.grids.rasters.gridding import plan_grid
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.values.evaluator import Sampler, Selection
from rtgm_cli.maps.values.position_weights import position_weights

_RASTER_FORMATS = ("geotiff", "contours")


@dataclass(frozen=True, kw_only=True, eq=False)
class Placement:
    """The positions of a run's products."""

    layout: SiteLayout
    grid: Grid | None  # None if the maps are of the sites themselves
    listed: Integers | slice  # the sites inside the region: the rows of the CSV files
    used: Integers | slice  # those, and any outside that a cell draws on
    formats: tuple[Format, ...]

    @property
    def sampler(self) -> Sampler:
        return self.grid or Selection(self.listed)

    @property
    def listed_sites(self) -> Sites:
        return self.layout.sites.select(self.listed)

    @property
    def support(self) -> Raster | Sites:
        return self.grid.raster if self.grid else self.listed_sites

    @property
    def worth_compressing(self) -> bool:
        """On a large, full raster, deflate saves a third of the bytes at ten times the time."""
        cells = len(self.grid.cells) if self.grid else 0
        return not (self.grid and cells > max(250_000, 0.7 * math.prod(self.grid.raster.shape)))

    def site_columns(self, names: Array | None) -> dict[str, Array]:
        """Return the columns that start every row of a CSV file."""
        sites = self.layout.sites
        named = {} if names is None else {"name": names[self.listed]}
        return named | {"lon": sites.lon[self.listed], "lat": sites.lat[self.listed]}

    def describe(self) -> dict[str, object]:
        """Return the facts for a manifest."""
        facts: dict[str, object] = {"sites": len(self.layout.sites), "layout": self.layout.kind}
        if self.grid:
            raster = self.grid.raster
            facts |= {"crs": raster.crs, "rows": raster.shape[0], "columns": raster.shape[1]}
            facts |= {"bounds": raster.bounds, "cell_size": (raster.x_step, raster.y_step)}
            facts |= {"resampled": self.grid.resampled, "max_gap": self.grid.max_gap}
            at_edge = int(self.grid.edge.at_edge.sum()) if self.grid.edge else 0
            facts |= {"cells": len(self.grid.cells), "edge_cells": at_edge}
            facts |= {"sites_left_out": self.grid.left_out}
            if self.grid.resampled and self.layout.kind != "scattered":
                facts["site_spacing"] = round(self.layout.pattern.spacing, 1)
        return facts


def place(plan: Plan, layout: SiteLayout, *, also: tuple[Format, ...] = ()) -> Placement:
    """Choose the raster and the formats that suit the sites, unless the config has chosen."""
    chosen, formats = plan.settings.grid, plan.settings.output.formats
    grid = None
    if chosen is None and layout.kind == "scattered":
        formats = formats or ("csv",)
        if wanted := [name for name in formats if name in _RASTER_FORMATS]:
            raise ConfigError(
                f"output.formats has {wanted[0]}, but the sites are scattered places, not a grid. "
                "Set `grid` with a resolution and a max_gap, or leave that format out."
            )
    elif formats != ("csv",) or also:
        grid = plan_grid(layout, **dict(chosen or GridSettings()), region=plan.region)
    usual: tuple[Format, ...] = ("netcdf", "geotiff", "csv")
    formats = formats or (
        usual[:2] if layout.kind == "lattice" and layout.members is None else usual
    )

    listed = used = _sites_inside(plan, layout, grid)
    if grid and not isinstance(listed, slice):
        if isinstance(grid.source, Weights):
            used = np.union1d(listed, grid.source.used_sites)
        if plan.settings.deterministic.values:  # which need not reach beyond the region
            grid = grid.with_edge_from(np.arange(len(layout.sites))[used])
        if grid.edge:
            used = np.union1d(np.arange(len(layout.sites))[used], grid.edge.used_sites)
    return Placement(layout=layout, grid=grid, listed=listed, used=used, formats=formats + also)


def sites_to_cap(plan: Plan, placement: Placement) -> Integers | slice:
    """Return the sites in use, and those that a town just inside the region lies among.

    Ready-made values need not reach beyond the region, so only faults are taken that far.
    """
    if not (plan.region and plan.settings.deterministic.faults):
        return placement.used
    import shapely

    layout = placement.layout
    step = layout.pattern.spacing / METRES_PER_DEGREE / 20
    lon, lat = shapely.get_coordinates(shapely.segmentize(plan.region.geometry, step)).T
    around = position_weights(layout, plan.settings, lon, lat)
    return np.union1d(np.arange(len(layout.sites))[placement.used], around.used_sites)


def _sites_inside(plan: Plan, layout: SiteLayout, grid: Grid | None) -> Integers | slice:
    if plan.region is None:
        return slice(None)
    inside = np.flatnonzero(plan.region.contains(layout.sites.lon, layout.sites.lat))
    if grid and isinstance(grid.source, np.ndarray):  # a cell's centre may be in, but not its site
        inside = np.union1d(inside, grid.source)
    if not (grid or len(inside)):
        raise ConfigError(
            f"`region` holds none of the sites, which span {layout.describe_extent()}. Check it."
        )
    return inside
