"""A warning for assets on a ridge of the hazard, whose top the sites around them cannot show.

The rule is our own. An asset is probed about one spacing of the sites away, on each of four sides.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtgm_cli.earthquakes.geometry.sphere import km_between
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.values.position_weights import position_weights
from rtgm_cli.risk.sites.assets import asset_values
from rtgm_cli.risk.sites.plan import RiskPlan
from rtgm_cli.risk.sites.results import RiskEvaluator

_log = logging.getLogger(__name__)
_NEAR = 2.0  # km: the hazard hardly changes over less
_REACH = 1.5 / 111.2  # degrees to a probe, for each km to the asset's farthest site
_RIDGE = 1.05  # an asset's shaking over the geometric mean of two opposite probes'


def peak_probes(plan: RiskPlan, layout: SiteLayout, weights: Weights) -> list[Weights]:
    """Return the weights to the east, west, north and south. An asset at a site is not moved."""
    corners = unit_vectors(layout.sites.lon, layout.sites.lat)[weights.sites]
    km = km_between(corners, unit_vectors(weights.lon, weights.lat)[:, None])
    is_far = np.where(weights.shares > 0, km, np.inf).min(axis=1) > _NEAR
    north = _REACH * np.where(is_far, (km * (weights.shares > 0)).max(axis=1), 0)
    east, settings = north / np.cos(np.radians(weights.lat)), plan.design.settings
    return [
        position_weights(layout, settings, weights.lon + x, (weights.lat + y).clip(-90, 90))
        for x, y in ((east, 0), (-east, 0), (0, north), (0, -north))
        if north.any()
    ]


def warn_of_peaks(evaluator: RiskEvaluator, probes: Sequence[Weights]) -> None:
    """Beyond the map a probe says nothing, so an asset with two such probes is in doubt too."""
    if not probes or (exposure := evaluator.plan.exposure) is None:
        return
    here, *around = (
        asset_values(
            replace(evaluator, sampler=sampler), exposure.parts[0].building, "ground_motion"
        )
        for sampler in (evaluator.sampler, *probes)
    )
    one, other = np.array(around[::2]), np.array(around[1::2])
    beside = np.sqrt(np.fmin(one, other) * np.fmax(one, other))
    if (doubtful := (here > 0) & ~(here <= _RIDGE * beside).all(axis=0)).any():
        _log.warning(
            "%s Beside a fault, its loss may be a third too low. Give curves at closer sites, or "
            "`sources` in place of `hazard`.",
            exposure.describe(doubtful, "lies between sites that could miss a peak of the hazard"),
        )
