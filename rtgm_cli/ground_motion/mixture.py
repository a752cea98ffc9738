"""A model that is a weighted mixture of lognormal ones, as those of the US map of 2014 are.

    P(Y > y) = Σ w·Φ((ln median - ln y) / σ)

The sum is over the members, whose weights w add up to 1. The hazard and the losses take them as
so many branches of a logic tree. Only the cap from faults takes the mixture whole.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.ground_motion.model import GroundMotionModel, Member, Prediction
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_NO_MOTION = -100.0  # ln g, in place of -inf
_HALVINGS = 30  # of the range in which a percentile lies


@dataclass(frozen=True, kw_only=True, eq=False)
class Mixture(GroundMotionModel):
    """Weighted lognormal models of one component."""

    mixed: tuple[Member, ...]
    averages_scenarios: bool  # its percentiles are those of `predict_all`, as AvgGMPE's are
    splits_sigma: bool = False

    @property
    def members(self) -> tuple[Member, ...]:
        return self.mixed

    def check_periods(self, periods: Iterable[float]) -> None:
        wanted = list(periods)
        for _, model in self.mixed:
            model.check_periods(wanted)

    def check_grounds(self, grounds: Iterable[Ground]) -> None:
        wanted = list(grounds)
        for _, model in self.mixed:
            model.check_grounds(wanted)

    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        """Average the members' ln(median) and σ². That lognormal is not the mixture itself."""
        weights, ln_medians, sigmas = self._predict_members(periods, grounds, shaking)
        sigma = np.sqrt(np.tensordot(weights, sigmas**2, 1))
        return Prediction(np.tensordot(weights, ln_medians, 1), sigma, None, None)

    def ln_percentile(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking, epsilon: float
    ) -> Floats:
        """Solve P(Y ≤ y) = Φ(ε) by bisection. The root is between the members' own percentiles."""
        from scipy.special import ndtr

        if self.averages_scenarios:
            return super().ln_percentile(periods, grounds, shaking, epsilon)
        weights, ln_medians, sigmas = self._predict_members(periods, grounds, shaking)
        of_members = ln_medians + epsilon * sigmas
        low, high = of_members.min(axis=0), of_members.max(axis=0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_low = np.tensordot(weights, ndtr((middle - ln_medians) / sigmas), 1) < ndtr(epsilon)
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        root: Floats = (low + high) / 2
        return root

    def _predict_members(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> tuple[Floats, Floats, Floats]:
        """Return the weights, ln(median) and σ, each with the members along its first axis."""
        found = [model.predict_all(periods, grounds, shaking)[:2] for _, model in self.mixed]
        ln_medians, sigmas = np.swapaxes(found, 0, 1)
        weights = np.array([weight for weight, _ in self.mixed])
        return weights, np.maximum(ln_medians, _NO_MOTION), sigmas
