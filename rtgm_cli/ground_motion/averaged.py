"""A maximum-direction model brought back to an average, so that the factor counts only once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import GroundMotionModel, Prediction
from rtgm_cli.ground_motion.shaking import Ground, Shaking

Direction = Callable[[Imt], float]  # the factor from an average to the maximum direction
_PERIODS = np.linspace(0, 10, 1001).round(2)  # s, at which a fingerprint tells two factors apart


@dataclass(frozen=True, kw_only=True, eq=False)
class AveragedModel(GroundMotionModel):
    """Another model's motion, divided by the direction factor. Its σ is unchanged."""

    model: GroundMotionModel
    direction: Direction

    def check_periods(self, periods: Iterable[float]) -> None:
        self.model.check_periods(periods)

    def check_grounds(self, grounds: Iterable[Ground]) -> None:
        self.model.check_grounds(grounds)

    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        prediction = self.model.predict_all(periods, grounds, shaking)
        return prediction._replace(ln_median=self._lowered(prediction.ln_median, periods))

    def ln_percentile(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking, epsilon: float
    ) -> Floats:
        return self._lowered(self.model.ln_percentile(periods, grounds, shaking, epsilon), periods)

    def _lowered(self, ln_motion: Floats, periods: Sequence[float]) -> Floats:
        lowered: Floats = ln_motion.T - np.log([self.direction(Imt(period)) for period in periods])
        return lowered.T


def as_average(model: GroundMotionModel, direction: Direction) -> GroundMotionModel:
    """Return a model that `direction` may be applied to: as it is, unless it has that already."""
    if not model.component.is_maximum_direction:
        return model
    total = sum(direction(Imt(period)) for period in _PERIODS.tolist())
    alike = {field.name: getattr(model, field.name) for field in fields(GroundMotionModel)}
    alike |= {
        "component": Component.HORIZONTAL,
        "fingerprint": f"{model.identity}, over factors that average {total / len(_PERIODS):.9g}",
    }
    return AveragedModel(**alike, model=model, direction=direction)
