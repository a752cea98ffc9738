"""Which sites a position draws on: one rule for a site, a town, an asset and a point on a fault."""

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Floats
from rtgm_cli.grids.coordinates import SAME_PLACE
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.weights import Weights


def position_weights(
    layout: SiteLayout, settings: Settings, lon: ArrayLike, lat: ArrayLike, *, stretch: float = 1
) -> Weights:
    """Return the weights of WGS84 positions, out to the edge of the data.

    Where `grid` makes a raster of scattered places, a position has a value wherever a cell would.
    A `stretch` over 1 extends the values past that edge, which `position_remoteness` then locates.
    """
    weights = layout.weights(lon, lat, max_gap=settings.max_gap, edge=True, stretch=stretch)
    if gap := filled_gap(layout, settings):
        rest = np.flatnonzero(~weights.inside)
        between = layout.weights(
            weights.lon[rest], weights.lat[rest], max_gap=gap, edge=stretch > 1, stretch=stretch
        )
        found, weights = between.select(between.inside), weights.widened(between.sites.shape[1])
        weights.put(rest[between.inside], found.sites, found.shares)
        weights.edge_distance[rest] = between.edge_distance
    return weights


def filled_gap(layout: SiteLayout, settings: Settings) -> float | None:
    """Return the metres that a raster fills between scattered places, if no setting says."""
    return layout.raster_gap(None) if settings.grid and not settings.max_gap else None


def position_reach(layout: SiteLayout, settings: Settings) -> float:
    """Return how many metres values reach from a site; 0 if each answers only for itself."""
    gap = filled_gap(layout, settings) or 0
    return gap if gap > SAME_PLACE else layout.reach(settings.max_gap)


def position_remoteness(layout: SiteLayout, settings: Settings, stretched: Weights) -> Floats:
    """Return a measure that is 0 among the sites, and passes 1 where the values end."""
    if filled_gap(layout, settings):  # which ends at the outermost places, with no edge beyond
        return np.where(stretched.inside & ~stretched.at_edge, 0.0, 2.0)
    return layout.remoteness(stretched, settings.max_gap)
