"""A model's component converted to an average of the horizontal ones.

    median' = median / r        σ' = √(σ² - s²) / q

From the maximum direction, r is the direction factor, so that this counts only once.

To the geometric mean, as `horiz_comp_to_geom_mean` asks, r is from Boore and Kishida (2017), and s
and q are from Beyer and Bommer (2006), both in the Bulletin of the Seismological Society of
America. The values are OpenQuake's, and were not checked against the papers. As there, s counts as
a natural logarithm, and τ and φ stay as they are.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import GroundMotionModel, Prediction
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

Direction = Callable[[Imt], float]  # the factor from an average to the maximum direction
_Factors = Callable[[float], tuple[float, float, float]]  # r, s and q at a period
_PERIODS = np.linspace(0, 10, 1001).round(2)  # s, at which a fingerprint tells two factors apart

# Each gives values by period in seconds. PGA is 0.
_R = {
    Component.ROTD50: {0: 1.009, 0.09: 1.009, 0.58: 1.028, 4.59: 1.042, 8.93: 1.077},
    Component.GREATER_OF_TWO_HORIZONTAL: {
        0: 1.117,
        0.1: 1.117,
        0.53: 1.165,
        4.48: 1.195,
        8.7: 1.266,
    },
}
_S = {
    Component.GMROTI50: {0: 0.02, 0.15: 0.03, 0.8: 0.04},
    Component.RANDOM_HORIZONTAL: {0: 0.07, 0.15: 0.07, 0.8: 0.11},
}
_Q = {Component.RANDOM_HORIZONTAL: {0: 1.03, 0.15: 1.05}}


@dataclass(frozen=True, kw_only=True, eq=False)
class ConvertedModel(GroundMotionModel):
    """Another model's motion, as another component."""

    model: GroundMotionModel
    factors: _Factors

    @classmethod
    def of(
        cls, model: GroundMotionModel, component: Component, factors: _Factors, how: str
    ) -> "ConvertedModel":
        alike = {field.name: getattr(model, field.name) for field in fields(GroundMotionModel)}
        alike |= {"component": component, "fingerprint": f"{model.identity}, {how}"}
        return cls(**alike, model=model, factors=factors)

    def check_periods(self, periods: Iterable[float]) -> None:
        self.model.check_periods(periods)

    def check_grounds(self, grounds: Iterable[Ground]) -> None:
        self.model.check_grounds(grounds)

    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        ln_median, sigma, tau, phi = self.model.predict_all(periods, grounds, shaking)
        r, s, q = np.reshape(list(map(self.factors, periods)), (-1, 3)).T
        narrowed = np.sqrt(np.maximum(sigma.T**2 - s**2, 0)) / q
        return Prediction((ln_median.T - np.log(r)).T, narrowed.T, tau, phi)

    def ln_percentile(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking, epsilon: float
    ) -> Floats:
        """A mixture is converted whole only from the maximum direction, which leaves σ as it is."""
        if len(self.model.members) == 1:
            return super().ln_percentile(periods, grounds, shaking, epsilon)
        ln_motion = self.model.ln_percentile(periods, grounds, shaking, epsilon)
        lowered: Floats = ln_motion.T - np.log([self.factors(period)[0] for period in periods])
        return lowered.T


def as_average(model: GroundMotionModel, direction: Direction) -> GroundMotionModel:
    """Return a model that `direction` may be applied to: as it is, unless it has that already."""
    if not model.component.is_maximum_direction:
        return model
    total = sum(direction(Imt(period)) for period in _PERIODS.tolist())
    how = f"over factors that average {total / len(_PERIODS):.9g}"
    return ConvertedModel.of(model, Component.HORIZONTAL, partial(_of_direction, direction), how)


def as_geometric_mean(model: GroundMotionModel) -> GroundMotionModel:
    """Return the converted model. One that has no conversion stays as it is, as in OpenQuake."""
    if model.component not in _R | _S:
        if model.component is not Component.GEOMETRIC_MEAN:
            words = marked("{model} is not converted to the geometric mean.")
            keep_warning(
                Note("model_component", words, {"model": model.name}),
                f"horiz_comp_to_geom_mean leaves {model.name} as it is, as OpenQuake does: there "
                f"is no conversion from {model.component.value}.",
            )
        return model
    factors = partial(_of_component, model.component)
    return ConvertedModel.of(model, Component.GEOMETRIC_MEAN, factors, "as the geometric mean")


def _of_direction(direction: Direction, period: float) -> tuple[float, float, float]:
    return direction(Imt(period)), 0, 1


def _of_component(component: Component, period: float) -> tuple[float, float, float]:
    r, s, q = (table.get(component) for table in (_R, _S, _Q))
    return _at(r, period, 1), _at(s, period, 0), _at(q, period, 1)


def _at(by_period: Mapping[float, float] | None, period: float, neutral: float) -> float:
    """Interpolate linearly in ln(period), and keep the end values beyond."""
    if by_period is None:
        return neutral
    if period == 0:
        return by_period[0]
    known, values = np.transpose([point for point in by_period.items() if point[0]])
    return float(np.interp(math.log(period), np.log(known), values))
