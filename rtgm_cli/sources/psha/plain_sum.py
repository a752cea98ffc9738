"""The hazard at one site as Cornell (1968) has it: a sum over ruptures, with no tables.

    H(x) = Σ ν · w · P(Y > x | rupture, site, model)

The sum is over every rupture within the maximum distance, which has the annual rate ν, and over
the models of its tectonic region, each of weight w. A model gives the mean μ and the standard
deviation σ of ln Y at the rupture's own size and distances. The normal distribution Φ is cut off
a standard deviations below its mean, and b above it:

    P = (Φ(-ε) - Φ(-b)) / (Φ(a) - Φ(-b)),   ε = (ln x - μ) / σ, held between -a and b

The tables are a quick way to this sum. It uses nothing of theirs, so that it can check them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.sources.model.source_model import BranchModel


class SeenRuptures(NamedTuple):
    """The ruptures of one tectonic region, seen from a site. Each array has a value for each."""

    rate: Floats  # ν, per year, with the weight of its source in the logic tree
    shaking: Shaking


@dataclass(frozen=True, eq=False)
class PlainSum:
    """One hazard curve. Each array has a term for each pair of a rupture and a model."""

    rate: Floats  # ν·w
    ln_median: Floats  # μ, of motion in g
    sigma: Floats
    truncation: tuple[float, float]  # a and b

    @classmethod
    def of(
        cls,
        ruptures: Mapping[str, SeenRuptures],
        models: Mapping[str, Sequence[BranchModel]],
        imt: Imt,
        ground: Ground,
        truncation: tuple[float, float],
    ) -> "PlainSum":
        """Ask each region's models about each of its ruptures."""
        terms = [np.empty((3, 0))]
        for region, (rate, shaking) in ruptures.items():
            for branch in models[region]:
                ln_median, sigma = branch.model.predict(imt.period, ground, shaking)
                terms.append(np.array(np.broadcast_arrays(rate * branch.weight, ln_median, sigma)))
        rate, ln_median, sigma = np.hstack(terms)
        return cls(rate, ln_median, sigma, truncation)

    def rate_above(self, level: float) -> float:
        """Return H(x): the annual rate at which the motion exceeds `level`, in g."""
        return float(self._terms(level)[0].sum())

    def scenario(self, level: float) -> float:
        """Return x·exp(σ̄·(1 - ε̄)) in g, where the means are weighted by the terms of H(x) > 0.

        That is the 84th percentile of the mean earthquake, for the cap by disaggregation.
        """
        rates, epsilon = self._terms(level)
        means = (np.average(values, weights=rates) for values in (epsilon, self.sigma))
        mean_epsilon, mean_sigma = means
        return level * math.exp(mean_sigma * (1 - mean_epsilon))

    def _terms(self, level: float) -> tuple[Floats, Floats]:
        """Return ν·w·P and ε. An ε above b has P = 0, and is given as b, since it may be ∞."""
        from scipy.special import ndtr

        below, above = self.truncation
        epsilon = np.minimum((math.log(level) - self.ln_median) / self.sigma, above)
        chance = (ndtr(-np.maximum(epsilon, -below)) - ndtr(-above)) / (ndtr(below) - ndtr(-above))
        return self.rate * chance, epsilon
