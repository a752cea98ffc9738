"""The damage to all the buildings of one land use in a district.

This is equation 3-7 of Mahsuli (2012), "Probabilistic Models, Methods, and Software for Evaluating
Risk to Civil Infrastructure" (University of British Columbia), with the mean coefficients of its
table 3-1. With S in g and a normal error ε, the repair cost over the replacement cost is

    η = θ1·Φ(θ2 + θ3·S(0.3 s)^θ5 + θ4·S(1 s)^θ5)·e^ε.

Capping it at 1 is our own rule.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from rtgm_cli.config.built_in_types import LandUseName
from rtgm_cli.core.arrays import Floats

LAND_USE_PERIODS = (0.3, 1.0)


class LandUse(NamedTuple):
    """The coefficients of one land use. `log_motions` holds ln S at LAND_USE_PERIODS."""

    ceiling: float  # θ1
    offset: float  # θ2
    weights: tuple[float, float]  # θ3 and θ4
    power: float  # θ5
    sigma: float  # of ε

    def log_median(self, log_motions: Sequence[Floats]) -> Floats:
        """Return ln η at ε = 0, before the cap."""
        found: Floats = math.log(self.ceiling) + log_ndtr(self._probit(log_motions))
        return found

    def log_slopes(self, log_motions: Sequence[Floats]) -> list[Floats]:
        """Return the derivative of `log_median` by each ln S."""
        probit = self._probit(log_motions)
        by_probit = np.exp(-(probit**2) / 2 - log_ndtr(probit)) / math.sqrt(2 * math.pi)
        return [by_probit * self.power * term for term in self._terms(log_motions)]

    def _terms(self, log_motions: Sequence[Floats]) -> list[Floats]:
        pairs = zip(self.weights, log_motions, strict=True)
        return [weight * np.exp(self.power * log_motion) for weight, log_motion in pairs]

    def _probit(self, log_motions: Sequence[Floats]) -> Floats:
        short, long = self._terms(log_motions)
        return self.offset + short + long


def capped_mean(log_median: Floats, sigma: float) -> Floats:
    """Return the mean of min(1, η) for ln η ~ N(μ, σ²): e^(μ + σ²/2)·Φ(-μ/σ - σ) + Φ(μ/σ)."""
    if sigma == 0:
        return np.exp(np.minimum(log_median, 0.0))
    mean: Floats = mean_under_cap(log_median, sigma) + ndtr(log_median / sigma)
    return mean


def mean_under_cap(log_median: Floats, sigma: float) -> Floats:
    """Return the mean of η·[η < 1], which is also the slope of `capped_mean` in `log_median`."""
    mean: Floats = np.exp(log_median + sigma**2 / 2) * ndtr(-log_median / sigma - sigma)
    return mean


LAND_USES: dict[LandUseName, LandUse] = {
    "single-residential": LandUse(0.779, -3.981, (3.126, 0.698), 0.436, 0.117),
    "multi-residential": LandUse(1.415, -11.397, (3.667, 6.641), 0.081, 0.095),
    "commercial": LandUse(0.580, -6.333, (2.282, 4.126), 0.209, 0.095),
    "industrial": LandUse(0.304, -5.677, (3.401, 2.916), 0.249, 0.100),
    "comprehensive": LandUse(0.663, -9.461, (1.215, 7.919), 0.117, 0.086),
}
