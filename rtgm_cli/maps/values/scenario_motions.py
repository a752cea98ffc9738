"""The `deterministic` layer at any positions, in the component of the hazard curves."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.slices import Slice
from rtgm_cli.grids.rasters.grid import Grid
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.values.evaluator import Sampler, interpolate

if TYPE_CHECKING:
    from rtgm_cli.maps.cap.faults.fault_scenario import FaultScenario


def as_layer(motions: Callable[[Slice], Floats], settings: Settings) -> Callable[[Slice], Floats]:
    """Turn what gives a scenario's ground motions into what gives the layer, in g and float32."""

    def layer(of: Slice) -> Floats:
        # A model gives the geometric mean. The curves carry whatever factor the rule does not.
        carried = direction_factor(settings, of.imt) / of.rule.directivity
        return motions(of).astype(np.float32) * (carried if settings.deterministic.faults else 1.0)

    return layer


def motions_between_sites(
    faults: "FaultScenario | None", settings: Settings, sampler: Sampler
) -> Callable[[Slice], Floats] | None:
    """Return what computes the layer at a sampler's own positions, where they have data.

    It is None if the values at the sites serve: the positions are sites, or the cap is not
    from faults. Where only some cells are sites, those are left as NaN.
    """
    parts = sampler.interpolated if isinstance(sampler, Grid) else [sampler]
    weights = [part for part in parts if isinstance(part, Weights)]
    if faults is None or not weights:
        return None
    lon = np.concatenate([part.lon for part in weights])
    lat = np.concatenate([part.lat for part in weights])
    inside = np.concatenate([part.inside for part in weights])
    # The run has already spoken of the models' ranges, at the sites around these positions.
    motions = as_layer(faults.at(lon[inside], lat[inside], quiet=True), settings)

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
