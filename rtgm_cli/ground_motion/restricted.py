"""A model as a job restricts it: to some periods, or to distances of at least so many km."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rtgm_cli.ground_motion.model import GroundMotionModel, Prediction
from rtgm_cli.ground_motion.shaking import DISTANCES, Ground, Shaking


@dataclass(frozen=True, kw_only=True, eq=False)
class RestrictedModel(GroundMotionModel):
    """A model that gives no motion, and so adds no hazard, at the periods that it leaves out.

    A branch whose weight differs by IMT is one of these for each of its weights.
    """

    model: GroundMotionModel
    only: tuple[float, ...] = ()  # the periods that it serves; with none, all but those left out
    left_out: tuple[float, ...] = ()
    least_distance: float = 0.0  # km. As in OpenQuake, it raises a negative Rx too

    def _serves(self, period: float) -> bool:
        return period in self.only if self.only else period not in self.left_out

    def check_periods(self, periods: Iterable[float]) -> None:
        self.model.check_periods(list(filter(self._serves, periods)))

    def check_grounds(self, grounds: Iterable[Ground]) -> None:
        self.model.check_grounds(grounds)

    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        for name in self.needs.intersection(DISTANCES) if self.least_distance else ():
            shaking = replace(shaking, **{name: np.maximum(shaking[name], self.least_distance)})
        served = [period for period in periods if self._serves(period)]
        if len(served) == len(periods):
            return self.model.predict_all(periods, grounds, shaking)
        ln_median = np.full((len(periods), len(grounds), *shaking.shape), -np.inf)
        sigma, rows = np.ones_like(ln_median), np.isin(periods, served)
        if served:
            ln_median[rows], sigma[rows], *_ = self.model.predict_all(served, grounds, shaking)
        return Prediction(ln_median, sigma, None, None)


def restricted(model: GroundMotionModel, **limits: Any) -> GroundMotionModel:
    """Return the model under `limits`, which are fields of `RestrictedModel`; itself with none."""
    if not (limits := {name: limit for name, limit in limits.items() if limit}):
        return model
    alike = {field.name: getattr(model, field.name) for field in fields(GroundMotionModel)}
    alike["fingerprint"] = f"{model.identity}, with {limits}"
    return RestrictedModel(**alike, **limits, model=model)
