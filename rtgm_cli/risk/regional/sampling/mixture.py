"""A type whose ratio is the weighted mean of other types', as a taxonomy mapping asks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.risk.regional.sampling.vulnerability import Vulnerability, total_of


@dataclass(frozen=True, kw_only=True, eq=False)
class TypeMixture(Vulnerability):
    """Its `periods` are all those of its parts. A building has one strength z in every part."""

    parts: Mapping[Vulnerability, float]

    @property
    def has_states(self) -> bool:
        return any(part.has_states for part in self.parts)

    def mean_ratio(self, log_motions: Sequence[Floats]) -> Floats:
        return total_of(weight * x.mean_ratio(own) for x, weight, own in self._each(log_motions))

    def slopes(self, log_motions: Sequence[Floats]) -> Sequence[Floats]:
        slopes = {period: np.zeros(log_motions[0].shape) for period in self.periods}
        for part, weight, own in self._each(log_motions):
            for period, slope in zip(part.periods, part.slopes(own), strict=True):
                slopes[period] += weight * slope
        return list(slopes.values())

    def sampled_ratio(self, log_motions: Sequence[Floats], known: Floats, share: float) -> Floats:
        parts = self._each(log_motions)
        return total_of(weight * x.sampled_ratio(own, known, share) for x, weight, own in parts)

    def rough_ratio(self, log_motions: Sequence[Floats], scatter: Sequence[Floats]) -> Floats:
        return total_of(
            weight * part.rough_ratio(own, self._of_part(part, scatter))
            for part, weight, own in self._each(log_motions)
        )

    def narrowed(self, factor: float) -> Self | None:
        parts = {part.narrowed(factor) or part: weight for part, weight in self.parts.items()}
        return None if parts == self.parts else replace(self, parts=parts)

    def _each(
        self, log_motions: Sequence[Floats]
    ) -> Iterator[tuple[Vulnerability, float, list[Floats]]]:
        return ((x, weight, self._of_part(x, log_motions)) for x, weight in self.parts.items())

    def _of_part(self, part: Vulnerability, by_period: Sequence[Floats]) -> list[Floats]:
        return [by_period[self.periods.index(period)] for period in part.periods]
