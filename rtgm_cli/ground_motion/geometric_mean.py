"""A model's component converted to the geometric mean, as `horiz_comp_to_geom_mean` asks.

    median' = median / r        σ' = √(σ² - s²) / q

r is from Boore and Kishida (2017), and s and q are from Beyer and Bommer (2006), both in the
Bulletin of the Seismological Society of America. The values are OpenQuake's, and were not checked
against the papers. As there, s counts as a natural logarithm, and τ and φ stay as they are.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import GroundMotionModel, Prediction
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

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
class GeometricMeanModel(GroundMotionModel):
    """Another model's motion, as the geometric mean of the two horizontal components."""

    model: GroundMotionModel

    def check_periods(self, periods: Iterable[float]) -> None:
        self.model.check_periods(periods)

    def check_grounds(self, grounds: Iterable[Ground]) -> None:
        self.model.check_grounds(grounds)

    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        ln_median, sigma, tau, phi = self.model.predict_all(periods, grounds, shaking)
        component = self.model.component
        r, s, q = (
            np.array([_at(table.get(component), period, neutral) for period in periods])
            for table, neutral in ((_R, 1), (_S, 0), (_Q, 1))
        )
        narrowed = np.sqrt(np.maximum(sigma.T**2 - s**2, 0)) / q
        return Prediction((ln_median.T - np.log(r)).T, narrowed.T, tau, phi)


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
    alike = {field.name: getattr(model, field.name) for field in fields(GroundMotionModel)}
    alike |= {
        "component": Component.GEOMETRIC_MEAN,
        "fingerprint": f"{model.identity}, as the geometric mean",
    }
    return GeometricMeanModel(**alike, model=model)


def _at(by_period: Mapping[float, float] | None, period: float, neutral: float) -> float:
    """Interpolate linearly in ln(period), and keep the end values beyond."""
    if by_period is None:
        return neutral
    if period == 0:
        return by_period[0]
    known, values = np.transpose([point for point in by_period.items() if point[0]])
    return float(np.interp(math.log(period), np.log(known), values))
