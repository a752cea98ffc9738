"""The `deterministic` layer at any positions, in the component of the hazard curves."""

from collections.abc import Callable, Mapping

import numpy as np

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.slices import Slice
from rtgm_cli.grids.rasters.grid import Grid
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.cap.scenario import Scenario
from rtgm_cli.maps.plan.rules import direction_factor
from rtgm_cli.maps.values.evaluator import Sampler, interpolate


def motions_at(
    scenario: Scenario,
    settings: Settings,
    lon: Floats,
    lat: Floats,
    *,
    quiet: bool = False,
    threads: int = 1,
) -> Callable[[Slice], Floats]:
    """Return what gives a slice's layer at WGS84 positions, in float32 as maps hold it."""
    motions = scenario.at(lon, lat, quiet=quiet, threads=threads)

    def layer(of: Slice) -> Floats:
        # A model gives the geometric mean. The curves carry whatever factor the rule does not.
        carried = direction_factor(settings, of.imt) / of.rule.directivity
        return motions(of).astype(np.float32) * (carried if settings.deterministic.faults else 1.0)

    return layer


def motions_between_sites(
    scenario: Scenario | None, settings: Settings, sampler: Sampler
) -> Callable[[Slice], Floats] | None:
    """Return what computes the layer at a sampler's own positions, where they have data.

    It is None if the values at the sites serve: the positions are sites, or the scenario is of a
    kind that is interpolated. Where only some cells are sites, those are left as NaN.
    """
    parts = sampler.interpolated if isinstance(sampler, Grid) else [sampler]
    weights = [each for each in parts if isinstance(each, Weights)]
    if scenario is None or scenario.is_interpolated or not weights:
        return None
    lon, lat, inside = map(
        np.concatenate, zip(*((x.lon, x.lat, x.inside) for x in weights), strict=True)
    )
    # The run has already spoken of the models' ranges, at the sites around these positions.
    motions = motions_at(scenario, settings, lon[inside], lat[inside], quiet=True)

    def layer(of: Slice) -> Floats:
        values = np.full(len(sampler.cells if isinstance(sampler, Grid) else lon), np.nan, "f4")
        values[-len(lon) :][inside] = motions(of)
        return sampler.spread(values) if isinstance(sampler, Grid) else values

    return layer


def sample_with_scenario(
    at_sites: Mapping[str, Array], sampler: Sampler, between: Floats
) -> dict[str, Array]:
    """Interpolate ingredients, but take `deterministic` from what was computed between sites."""
    if copies_sites(sampler):
        between = np.where(np.isnan(between), sampler.values(at_sites["deterministic"]), between)
    others = {name: values for name, values in at_sites.items() if name != "deterministic"}
    return interpolate(others, sampler) | {"deterministic": between}


def copies_sites(sampler: Sampler) -> bool:
    return isinstance(sampler, Grid) and not sampler.resampled
