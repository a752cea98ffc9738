"""The cells of a finished map as sites, for an edition that stores nothing but its maps."""

from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.core.flags import Flag
from rtgm_cli.editions.edition import Edition
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.lattice import Lattice
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.values.stored_run import stored_region


def node_weights(
    edition: Edition, locator: Locator, lon: Floats, lat: Floats
) -> tuple[SiteLayout, Weights]:
    """Return the nodes that have data, and weights on the map's cells for WGS84 positions.

    A map of risk gives values out to the edge of the data, as at assets. Other maps do not.
    """
    whole, lattice = locator.layout, locator.layout.pattern
    is_raster = isinstance(locator.support, Raster) and isinstance(lattice, Lattice)
    if edition.product.kind != "risk" or not is_raster:
        return whole, whole.weights(lon, lat)
    if not len(cells := np.flatnonzero(_among_sites(edition, len(whole.sites)))):
        return whole, whole.weights(lon, lat)
    assert isinstance(lattice, Lattice)
    grid, sites = edition.record.get("grid", {}), whole.sites.select(cells)
    lattice = replace(lattice, sites=sites, cells=lattice.cells[cells])
    layout = SiteLayout("lattice", sites, lattice, least_spacing=grid.get("site_spacing", 0))
    asked = edition.record.get("config", {}).get("grid") or {}
    max_gap = None if grid.get("resampled") else asked.get("max_gap")
    weights = layout.weights(lon, lat, max_gap=max_gap, edge=True)
    if region := stored_region(edition.product.outlines):  # which cuts the map, but not the data
        weights.drop(weights.at_edge & ~region.contains(lon, lat))
    return layout, replace(weights, sites=cells[weights.sites])


def _among_sites(edition: Edition, size: int) -> Booleans:
    """Return which cells have data or an invalid site, apart from those already at the edge."""
    known, at_edge = np.zeros(size, bool), np.zeros(size, bool)
    for key in edition.product.keys():  # noqa: SIM118 (not a mapping)
        values = edition.read(key).ravel()
        if key.layer == "flags":
            known |= values & Flag.INVALID != 0
            at_edge |= values & np.int16(Flag.EDGE) != 0
        else:
            known |= ~np.isnan(values)
    return known & ~at_edge
