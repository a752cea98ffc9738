"""Where a calibration's means are taken, and what each position weighs."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import ConfigError, DataError, suggest
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.places import read_place_rows
from rtgm_cli.grids.mistyped import likely_slip
from rtgm_cli.grids.rasters.grid import Grid
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.values.placement import Placement
from rtgm_cli.maps.values.position_weights import position_weights

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class WeighedPlaces:
    """A list of places, each with what it counts for, such as its population."""

    path: Path
    lon: Floats
    lat: Floats
    amounts: Floats
    unit: str  # what the amounts count, in words
    leftovers: tuple[Leftover, ...] = ()


@dataclass(frozen=True, eq=False)
class Positions:
    """The positions over which means are taken."""

    weights: Weights  # the sites behind each
    amounts: Floats  # what each counts for
    unit: str  # `area`, `sites`, `places`, or the name of the user's column
    outside: float = 0.0  # what the places beyond the map, which are not among them, count for


def read_weighed_places(path: Path, column: str | None) -> WeighedPlaces:
    """Read places, which all weigh the same unless a `column` is named."""
    rows = read_place_rows(path)
    table = rows.table
    if column is None:
        alike = np.ones(len(rows.lon))
        return WeighedPlaces(path, rows.lon, rows.lat, alike, "places", rows.leftovers)
    if column not in table.header and not table.has(column):
        remedy = suggest(column, filter(None, table.header))
        raise ConfigError(f"--weight: {path} has no {rows.column_word} '{column}'. {remedy}")
    amounts = table.numbers(column, amounts=True)
    if (amounts < 0).any():
        row = int(amounts.argmin())
        raise DataError(
            f"{path}, {rows.entry} {table.lines[row]}: {column} is {amounts[row]:g}. "
            "A weight must be 0 or more."
        )
    if not amounts.any():
        raise DataError(f"{path}: {column} is 0 everywhere. Name another column with --weight.")
    return WeighedPlaces(path, rows.lon, rows.lat, amounts, column, rows.leftovers)


def at_places(places: WeighedPlaces, layout: SiteLayout, plan: Plan) -> Positions:
    """Return the places, and warn of those that the map does not reach."""
    weights = position_weights(layout, plan.settings, places.lon, places.lat)
    if not places.amounts[weights.inside].any():
        raise DataError(
            f"No place of {places.path} lies among the sites, which span "
            f"{layout.describe_extent()}.{likely_slip(layout, places.lon, places.lat)}"
        )
    if plan.region:
        weights.drop(~plan.region.contains(places.lon, places.lat))
        if not places.amounts[weights.inside].any():
            raise DataError(f"No place of {places.path} lies in the config's `region`.")
    if (outside := ~weights.inside).any():
        _log.warning(
            f"{outside.sum():,} of the {len(outside):,} places of {places.path} lie outside the "
            f"hazard's sites{' or the region' if plan.region else ''}, and are left out. They hold "
            f"{places.amounts[outside].sum() / places.amounts.sum():.1%} of the weight."
        )
    beyond = float(places.amounts[outside].sum())
    return Positions(weights.select(~outside), places.amounts[~outside], places.unit, beyond)


def at_sites(placement: Placement) -> Positions:
    """Return every site, weighed by the area of the map that draws on it.

    Scattered sites stand for no area, so each of those in the region counts once.
    """
    sites = placement.layout.sites
    weights = Weights.copying(sites.lon, sites.lat, np.arange(len(sites)))
    if placement.grid:
        return Positions(weights, _site_areas(placement.grid, len(sites)), "area")
    amounts = np.zeros(len(sites))
    amounts[placement.listed] = 1
    return Positions(weights, amounts, "sites")


def _site_areas(grid: Grid, count: int) -> Floats:
    """Share out each cell's area among its sites, as its value is gathered from them."""
    areas = grid.raster.cell_areas(*np.divmod(grid.cells, len(grid.raster.x)))
    by_site, start = np.zeros(count), 0
    if not isinstance(grid.source, Weights):
        copied = np.arange(count)[grid.source]
        start = len(copied)
        np.add.at(by_site, copied, areas[:start])
    for part in grid.interpolated:
        end = start + len(part.sites)
        np.add.at(by_site, part.sites, part.shares * areas[start:end, None])
        start = end
    return by_site
