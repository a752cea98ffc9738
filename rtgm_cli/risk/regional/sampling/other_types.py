"""The types other than lognormal damage states: mean ratios, land uses, and mixtures of types."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.risk.buildings.land_uses import LandUse, capped_mean, mean_under_cap
from rtgm_cli.risk.buildings.ratio_curves import RatioCurve
from rtgm_cli.risk.regional.sampling.vulnerability import (
    NO_MOTION,
    RatioTable,
    Vulnerability,
    total_of,
)

_STEP = 1 / 512  # of ln S, in the table that the sampler reads


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanRatios(Vulnerability):
    """A type whose every building has the ratio that a curve gives, at one period."""

    curve: RatioCurve

    def mean_ratio(self, log_motions: Sequence[Floats]) -> Floats:
        return self.curve.at(np.exp(log_motions[0], dtype=float))

    def slopes(self, log_motions: Sequence[Floats]) -> Sequence[Floats]:
        motion = np.exp(log_motions[0], dtype=float)
        return [motion * np.pad(self.curve.rises, 1)[np.searchsorted(self.curve.levels, motion)]]

    def sampled_ratio(self, log_motions: Sequence[Floats], known: Floats, share: float) -> Floats:
        return self._table.at(log_motions[0])

    def rough_ratio(self, log_motions: Sequence[Floats], scatter: Sequence[Floats]) -> Floats:
        """Average over the scatter by Gauss-Hermite quadrature, with three points."""
        at, centre, step = self._table.at, log_motions[0], math.sqrt(3) * scatter[0]
        return (at(centre - step) + 4 * at(centre) + at(centre + step)) / 6

    @cached_property
    def _table(self) -> RatioTable:
        """Tabulate the curve. The steps straddle its first level, so a jump there is centred."""
        first, last = np.log(self.curve.levels[[0, -1]]).tolist()
        log_motions = np.arange(first - _STEP / 2, last + _STEP, _STEP)
        return RatioTable(first - _STEP / 2, _STEP, self.mean_ratio([log_motions]))


@dataclass(frozen=True, kw_only=True, eq=False)
class DiscreteStates(MeanRatios):
    """States with listed probabilities P. A building reaches one if Φ⁻¹(P) exceeds its z."""

    curves: Sequence[RatioCurve]  # of the probabilities, on the same levels
    ratios: tuple[float, ...]

    @property
    def has_states(self) -> bool:
        return True

    def sampled_ratio(self, log_motions: Sequence[Floats], known: Floats, share: float) -> Floats:
        if share == 0:
            return super().sampled_ratio(log_motions, known, share)
        motion, rest = np.exp(log_motions[0], dtype=float), math.sqrt(max(1 - share, 1e-24))
        reached = (ndtr((ndtri(curve.at(motion)) - known) / rest) for curve in self.curves)
        return total_of(map(np.multiply, np.diff(self.ratios, prepend=0), reached))

    def narrowed(self, factor: float) -> Self:
        """Dividing each probit by the factor is what it does to a lognormal fragility."""
        curves = [replace(old, ratios=ndtr(ndtri(old.ratios) / factor)) for old in self.curves]
        return replace(self, curves=curves, curve=mean_curve(curves, self.ratios))


def mean_curve(chances: Sequence[RatioCurve], ratios: Sequence[float]) -> RatioCurve:
    means = np.diff(ratios, prepend=0) @ np.array([state.ratios for state in chances])
    return RatioCurve(chances[0].levels, means)


@dataclass(frozen=True, kw_only=True, eq=False)
class LandUseDamage(Vulnerability):
    """The damage to a land use. Its error ε is -σ·z, so a stronger district has less damage."""

    land_use: LandUse

    def mean_ratio(self, log_motions: Sequence[Floats]) -> Floats:
        return self.sampled_ratio(log_motions, np.zeros(1), 0.0)

    def slopes(self, log_motions: Sequence[Floats]) -> Sequence[Floats]:
        by_median = mean_under_cap(self.land_use.log_median(log_motions), self.land_use.sigma)
        return [by_median * slope for slope in self.land_use.log_slopes(log_motions)]

    def sampled_ratio(self, log_motions: Sequence[Floats], known: Floats, share: float) -> Floats:
        log_median = self.land_use.log_median(log_motions) - self.land_use.sigma * known
        ratio = capped_mean(log_median, self.land_use.sigma * math.sqrt(1 - share))
        return ratio * _is_reached(log_motions)

    def narrowed(self, factor: float) -> Self:
        return replace(self, land_use=self.land_use._replace(sigma=factor * self.land_use.sigma))


def _is_reached(log_motions: Sequence[Floats]) -> Booleans:
    """Return where there is any shaking. The equation leaves a little damage even at none."""
    return log_motions[0] > NO_MOTION / 2


@dataclass(frozen=True, kw_only=True, eq=False)
class TypeMixture(Vulnerability):
    """The weighted mean of other types, at all their periods. All the parts share one z."""

    parts: Mapping[Vulnerability, float]

    @property
    def has_states(self) -> bool:
        return any(part.has_states for part in self.parts)

    def mean_ratio(self, log_motions: Sequence[Floats]) -> Floats:
        motions = self._of_parts(log_motions)
        return self._mean(lambda part: part.mean_ratio(motions[part]))

    def slopes(self, log_motions: Sequence[Floats]) -> Sequence[Floats]:
        slopes = {period: np.zeros(log_motions[0].shape) for period in self.periods}
        for part, motions in self._of_parts(log_motions).items():
            for period, slope in zip(part.periods, part.slopes(motions), strict=True):
                slopes[period] += self.parts[part] * slope
        return list(slopes.values())

    def sampled_ratio(self, log_motions: Sequence[Floats], known: Floats, share: float) -> Floats:
        motions = self._of_parts(log_motions)
        return self._mean(lambda part: part.sampled_ratio(motions[part], known, share))

    def rough_ratio(self, log_motions: Sequence[Floats], scatter: Sequence[Floats]) -> Floats:
        motions, scatters = self._of_parts(log_motions), self._of_parts(scatter)
        return self._mean(lambda part: part.rough_ratio(motions[part], scatters[part]))

    def narrowed(self, factor: float) -> Self | None:
        parts = {part.narrowed(factor) or part: weight for part, weight in self.parts.items()}
        return None if parts == self.parts else replace(self, parts=parts)

    def _of_parts(self, by_period: Sequence[Floats]) -> dict[Vulnerability, list[Floats]]:
        """Give each part the arrays at its own periods."""
        at = dict(zip(self.periods, by_period, strict=True))
        return {part: [at[period] for period in part.periods] for part in self.parts}

    def _mean(self, ratio: Callable[[Vulnerability], Floats]) -> Floats:
        return total_of(weight * ratio(part) for part, weight in self.parts.items())
