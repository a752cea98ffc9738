"""The types that have no damage states: a curve of mean ratios, and a land use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.risk.buildings.land_uses import LandUse, capped_mean, mean_under_cap
from rtgm_cli.risk.buildings.ratio_curves import RatioCurve
from rtgm_cli.risk.regional.sampling.vulnerability import NO_MOTION, RatioTable, Vulnerability

_STEP = 1 / 512  # of ln S, in the table that the sampler reads


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanRatios(Vulnerability):
    """Every building of the type has the curve's ratio, at one period."""

    curve: RatioCurve

    def mean_ratio(self, log_motions: Sequence[Floats]) -> Floats:
        return self.curve.at(np.exp(log_motions[0], dtype=float))

    def slopes(self, log_motions: Sequence[Floats]) -> Sequence[Floats]:
        motion = np.exp(log_motions[0], dtype=float)
        return [motion * np.pad(self.curve.rises, 1)[np.searchsorted(self.curve.levels, motion)]]

    def sampled_ratio(self, log_motions: Sequence[Floats], known: Floats, share: float) -> Floats:
        return self._table.at(log_motions[0])

    def rough_ratio(self, log_motions: Sequence[Floats], scatter: Sequence[Floats]) -> Floats:
        """Gauss-Hermite quadrature, with three points."""
        at, centre, step = self._table.at, log_motions[0], math.sqrt(3) * scatter[0]
        return (at(centre - step) + 4 * at(centre) + at(centre + step)) / 6

    @cached_property
    def _table(self) -> RatioTable:
        """Its steps straddle the first level, so that a jump there is spread to both sides."""
        first, last = np.log(self.curve.levels[[0, -1]]).tolist()
        log_motions = np.arange(first - _STEP / 2, last + _STEP, _STEP)
        return RatioTable(first - _STEP / 2, _STEP, self.mean_ratio([log_motions]))


@dataclass(frozen=True, kw_only=True, eq=False)
class LandUseDamage(Vulnerability):
    """A land use's error ε is -σ·z, so that a stronger district has less damage."""

    land_use: LandUse

    def mean_ratio(self, log_motions: Sequence[Floats]) -> Floats:
        return self.sampled_ratio(log_motions, np.zeros(1), 0.0)

    def slopes(self, log_motions: Sequence[Floats]) -> Sequence[Floats]:
        by_median = mean_under_cap(self.land_use.log_median(log_motions), self.land_use.sigma)
        return [by_median * each for each in self.land_use.log_slopes(log_motions)]

    def sampled_ratio(self, log_motions: Sequence[Floats], known: Floats, share: float) -> Floats:
        log_median = self.land_use.log_median(log_motions) - self.land_use.sigma * known
        ratio = capped_mean(log_median, self.land_use.sigma * math.sqrt(1 - share))
        return ratio * _is_reached(log_motions)

    def narrowed(self, factor: float) -> Self:
        return replace(self, land_use=self.land_use._replace(sigma=factor * self.land_use.sigma))


def _is_reached(log_motions: Sequence[Floats]) -> Booleans:
    """The equation leaves a little damage at no shaking, which an earthquake out of reach lacks."""
    return log_motions[0] > NO_MOTION / 2
