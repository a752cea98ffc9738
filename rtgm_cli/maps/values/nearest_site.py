"""A category between sites, where no mean of two would make sense."""

from dataclasses import replace
from typing import TypeVar

from rtgm_cli.grids.rasters.grid import Grid
from rtgm_cli.grids.sites.weights import Weights

_Part = TypeVar("_Part")


def nearest_only(sampler: _Part) -> _Part:
    """Return a sampler that gives each position the value of the site that weighs most there."""
    if isinstance(sampler, Grid):
        return replace(
            sampler, source=nearest_only(sampler.source), edge=nearest_only(sampler.edge)
        )
    if isinstance(sampler, Weights):
        sites = sampler.main_sites[:, None]
        return replace(sampler, sites=sites, shares=sampler.inside[:, None].astype(float))
    return sampler
