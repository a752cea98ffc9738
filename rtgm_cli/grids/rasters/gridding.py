"""Choosing the raster for some sites, and finding the sites behind each of its cells."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.coordinates import is_meant_for, metres_per_unit, same_crs, unit_name
from rtgm_cli.grids.rasters.extent import Extent
from rtgm_cli.grids.rasters.grid import Grid
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.region import Region
from rtgm_cli.grids.sites.grid_axis import GridAxis, round_step
from rtgm_cli.grids.sites.lattice import Lattice
from rtgm_cli.grids.sites.mesh import Mesh
from rtgm_cli.grids.sites.site_layout import SiteLayout, describe_box
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

MAX_CELLS = 50_000_000
MAX_RESAMPLED_CELLS = 20_000_000

_ROOMY_CELLS = 1_000_000  # a refined part makes the default raster no larger than this
_BLOCK = 1 << 17
_log = logging.getLogger(__name__)


def plan_grid(
    layout: SiteLayout,
    *,
    crs: str | None = None,
    resolution: float | None = None,
    max_gap: float | None = None,
    region: Region | None = None,
) -> Grid:
    """Plan the raster for a layout. `resolution` is in the units of `crs`; `max_gap` in metres.

    A lattice becomes cells exactly, unless `crs` or `resolution` asks for others. A region keeps
    the cells whose centres it contains, and among them those just past the last sites.
    """
    crs, pattern = crs or layout.sites.crs, layout.pattern
    mapped = _mapped_sites(layout, max_gap)
    if not (isinstance(pattern, Lattice) and not resolution and same_crs(crs, layout.sites.crs)):
        _warn_of_odd_choices(layout, crs, max_gap)
        extent = Extent.of(layout.sites.select(np.flatnonzero(mapped)), crs)
        if extent is None:
            raise ConfigError(
                f"`grid.crs` {crs} does not reach the sites, at {layout.describe_extent()}. "
                "Choose a CRS for that part of the world."
            )
        grid = _resample(layout, extent, resolution, max_gap, region)
    elif region:
        grid = _crop_lattice(layout, pattern, max_gap, region)
    else:
        if max_gap is not None:
            _log.warning("`grid.max_gap` does not change a lattice's own cells: set `resolution`.")
        grid = _whole_lattice(layout, pattern)
    return _count_left_out(grid, layout, np.flatnonzero(~mapped), region)


def _mapped_sites(layout: SiteLayout, max_gap: float | None) -> Booleans:
    """Return which sites the raster is to cover. A far outlier is not among them."""
    if isinstance(layout.pattern, Lattice):
        mapped = np.ones(len(layout.sites), bool)
        mapped[layout.outliers] = False
        return mapped
    mapped = layout.pattern.joined(layout.raster_gap(max_gap))
    if not mapped.any():
        raise ConfigError(
            f"No three sites form a triangle with sides under twice `grid.max_gap` "
            f"({max_gap or layout.pattern.usual_gap:g} m), so there is nothing to interpolate. "
            "Raise it, or leave out `grid` and use the `csv` format."
        )
    return mapped


def _count_left_out(grid: Grid, layout: SiteLayout, apart: Integers, region: Region | None) -> Grid:
    if region and len(apart):
        apart = apart[region.contains(layout.sites.lon[apart], layout.sites.lat[apart])]
        apart = np.setdiff1d(apart, grid.edge.used_sites) if grid.edge else apart
    if not len(apart):
        return grid
    first = f"the first is at {layout.sites.lon[apart[0]]:.8g}, {layout.sites.lat[apart[0]]:.8g}"
    words = marked("The maps are blank at {count} sites that lie apart from the rest.")
    note = Note("sites_left_out", words, {"count": len(apart)}, only_maps=True)
    if layout.kind == "lattice":
        keep_warning(
            note,
            f"Rasters leave out {len(apart)} of the sites, beyond the lattice that the rest form; "
            f"{first}. The `csv` format has their values.",
        )
    else:
        keep_warning(
            note,
            f"{len(apart):,} of {len(layout.sites):,} sites lie apart from the rest, so rasters "
            f"leave them out; {first}. Raise `grid.max_gap` ({grid.max_gap:g} m) to join them. "
            "The `csv` format has their values.",
        )
    return replace(grid, left_out=len(apart))


def _warn_of_odd_choices(layout: SiteLayout, crs: str, max_gap: float | None) -> None:
    spacing = layout.pattern.spacing
    if max_gap is not None and max_gap < spacing / 4:
        _log.warning(
            f"`grid.max_gap` is {max_gap:g} m, but the sites are about {spacing:,.0f} m apart, so "
            "most cells are empty. It is in metres."
        )
    if not is_meant_for(crs, layout.sites.lon, layout.sites.lat):
        _log.warning(
            f"`grid.crs` {crs} is meant for another part of the world than the sites, at "
            f"{layout.describe_extent()}, so the maps are distorted. Choose a local CRS."
        )


def _raster(
    layout: SiteLayout, crs: str, axes: tuple[GridAxis, GridAxis], limit: int, remedy: str
) -> Raster:
    x, y = axes
    if x.count * y.count > limit:
        raise ConfigError(
            f"The raster would have {x.count:,} by {y.count:,} cells of {x.step:g}, and the limit "
            f"is {limit:,} cells. The sites span {layout.describe_extent()}. {remedy}."
        )
    nodes = x.at(np.arange(x.count)), y.at(np.arange(y.count))[::-1]
    return Raster(crs, *nodes, x.step, y.step)


def _whole_lattice(layout: SiteLayout, lattice: Lattice) -> Grid:
    x, y = lattice.x, lattice.y
    remedy = "If a stray site lies far from the rest, remove it or set a `region`"
    raster = _raster(layout, layout.sites.crs, (x, y), MAX_CELLS, remedy).part()
    if x.count * y.count > max(1_000_000, 100 * len(layout.sites)):
        _log.warning(
            f"The raster is nearly empty: {len(layout.sites):,} sites in {x.count:,} by "
            f"{y.count:,} cells, over {layout.describe_extent()}. {remedy}."
        )
    source = slice(None) if layout.members is None else layout.members
    return Grid(raster, lattice.cells, source, masked=layout.members is not None)


def _crop_lattice(
    layout: SiteLayout, lattice: Lattice, max_gap: float | None, region: Region
) -> Grid:
    crs, x, y = layout.sites.crs, lattice.x, lattice.y
    low, high = np.column_stack([axis.at(np.array([0, axis.count - 1])) for axis in (x, y)])
    extent = _reached(layout, Extent(crs, low, high), max_gap, region)
    axes = extent.axes((x.step, y.step), (x.start, y.start))
    raster = _raster(layout, crs, axes, MAX_CELLS, "Set a smaller `region`")
    columns, rows = x.bracket_beyond(raster.x)[0], y.bracket_beyond(raster.y)[0]
    at_sites, sites, past, edge = [], [], [], []
    for cells, lon, lat in _blocks(raster, region):
        row, column = np.divmod(cells, len(raster.x))
        site = lattice.site_at(columns[column], rows[row])
        weights = layout.weights(lon[site < 0], lat[site < 0], max_gap=max_gap, edge=True)
        at_sites.append(cells[site >= 0])
        sites.append(site[site >= 0])
        past.append(cells[site < 0][weights.inside])
        edge.append(weights.select(weights.inside))
    source = np.concatenate(sites)
    source = source if layout.members is None else layout.members[source]
    grid = Grid(raster, np.concatenate(at_sites + past), source, _joined(edge), masked=True)
    if not len(grid.cells):
        raise _empty_region(layout, region)
    return grid.trimmed(np.zeros(0, bool), np.zeros(0, bool))


def _reached(
    layout: SiteLayout, extent: Extent, max_gap: float | None, region: Region | None
) -> Extent:
    """Return the part of a region that can have data; without one, the sites' own extent."""
    if region is None:
        return extent
    latitude = float(np.abs(layout.sites.lat).max())
    reached = extent.widened(layout.reach(max_gap), latitude).within(region)
    if np.any(reached.size < 0):
        raise _empty_region(layout, region)
    return reached


def _empty_region(layout: SiteLayout, region: Region) -> ConfigError:
    return ConfigError(
        f"`region` holds no cell with data. It spans {describe_box(*region.geometry.bounds)}, and "
        f"the sites span {layout.describe_extent()}. Check `region`; if it lies between sites, "
        "set a finer `grid.resolution`."
    )


def _check_cut(extent: Extent) -> float:
    """Warn of a raster across its projection's cut. Return how far past it one lies entirely."""
    west, east = extent.past_cut()
    if west != east:
        _log.warning(
            f"`grid.crs` {extent.crs} ends among the sites, so the raster runs on past its edge. "
            "GDAL drops that part when it reprojects the file. To avoid that, choose a local CRS, "
            "or EPSG:3832 for the Pacific."
        )
    return west if west == east else 0


def _default_step(layout: SiteLayout, extent: Extent) -> float:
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


def _check_step(extent: Extent, step: float) -> None:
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


def _resample(
    layout: SiteLayout,
    of_sites: Extent,
    resolution: float | None,
    max_gap: float | None,
    region: Region | None,
) -> Grid:
    crs, pattern, extent = of_sites.crs, layout.pattern, _reached(layout, of_sites, max_gap, region)
    step = resolution or _default_step(layout, extent)
    _check_step(of_sites, step)
    if not same_crs(crs, layout.sites.crs):
        turn = _check_cut(extent)
        extent, of_sites = extent.moved(-turn), of_sites.moved(-turn)
    origin = (0.0, 0.0)
    if isinstance(pattern, Lattice) and same_crs(crs, layout.sites.crs):
        origin = (pattern.x.start, pattern.y.start)  # so that nodes meet sites
    remedy = "Set a coarser `grid.resolution` or a `region`"
    raster = _raster(layout, crs, extent.axes((step, step), origin), MAX_RESAMPLED_CELLS, remedy)
    grid = _interpolate(layout, raster, max_gap, region)
    if not len(grid.cells):
        if region is not None:
            raise _empty_region(layout, region)
        raise ConfigError(
            "No cell of the raster lies among the sites. Set a finer `grid.resolution` or a larger "
            "`grid.max_gap` (in metres), or leave out `grid`."
        )
    gap = layout.raster_gap(max_gap) or (pattern.widest_gap if isinstance(pattern, Mesh) else None)
    grid = replace(grid, masked=region is not None or layout.members is not None, max_gap=gap)
    if region is None:
        return replace(grid, raster=raster.part())
    low, high = of_sites.low - step / 2, of_sites.high + step / 2
    x, y = raster.x, raster.y
    return grid.trimmed((x > low[0]) & (x < high[0]), (y > low[1]) & (y < high[1]))


def _interpolate(
    layout: SiteLayout, raster: Raster, max_gap: float | None, region: Region | None
) -> Grid:
    size, gap = math.prod(raster.shape), layout.raster_gap(max_gap)
    with_edge = region is not None and layout.reach(max_gap) > 0
    # Room for every cell: the part that stays unused is never touched, and costs nothing.
    among, filled, past, edge = np.empty(size, np.int64), 0, [], []
    corners = 4 if layout.kind == "lattice" else 3
    source = Weights.outside(np.empty(size), np.empty(size), corners)
    for cells, lon, lat in _blocks(raster, region):
        weights = layout.weights(lon, lat, max_gap=gap, edge=with_edge)
        apart = weights.at_edge | weights.shares[:, corners:].any(axis=1)
        inside = weights.inside & ~apart
        places = filled + np.arange(np.count_nonzero(inside))
        among[places] = cells[inside]
        source.lon[places], source.lat[places] = lon[inside], lat[inside]
        source.put(places, weights.sites[inside, :corners], weights.shares[inside, :corners])
        filled += len(places)
        past.append(cells[apart])
        edge.append(weights.select(apart))
    cells = np.concatenate([among[:filled], *past])
    return Grid(raster, cells, source.select(slice(filled)), _joined(edge))


def _blocks(raster: Raster, region: Region | None) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Yield the cells of a region, some thousands at a time, with their WGS84 positions."""
    size = math.prod(raster.shape)
    for start in range(0, size, _BLOCK):
        cells = np.arange(start, min(start + _BLOCK, size))
        lon, lat = raster.centres(cells)
        wanted = region.contains(lon, lat) if region else slice(None)
        yield cells[wanted], lon[wanted], lat[wanted]


def _joined(parts: list[Weights]) -> Weights | None:
    return Weights.joined(parts) if any(len(part.inside) for part in parts) else None
