"""A few earthquakes on which every linked model is tried before it is used.

They show whether it has basin depths of its own, and whether our chances of exceedance are those
of OpenQuake's calculator. That catches any way in which a model is not what we take it for.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.openquake.linked_model import LackingPeriodError
from rtgm_cli.ground_motion.shaking import NO_DEPTH, Ground, Shaking

LEVELS = np.geomspace(1e-5, 30, 40)  # g
TRUNCATION = 3.0  # standard deviations
_PERIODS = (0.0, 0.2, 1.0, 3.0)
# Magnitudes and Vs30. A model may hold for only some of them.
_CASES = ((7.2, 260.0), (7.2, 760.0), (6.4, 400.0), (5.5, 800.0), (8.4, 760.0), (6.4, 2000.0))
_LEAST_CHANCE = 1e-4  # below this, the calculator's single precision shows


class Trial(NamedTuple):
    """The arguments of `predict_all`, for one earthquake on one ground."""

    periods: list[float]
    grounds: list[Ground]
    shaking: Shaking


def reverse_earthquake(magnitude: float) -> Shaking:
    """Return a plane from 3 to 15 km deep, seen from three sites beside it and one on its wall."""
    rx, width = np.array([6.0, -20.0, -60.0, -150.0]), 12 * math.sqrt(2)
    rupture = {"rake": 90.0, "dip": 45.0, "ztor": 3.0, "width": width, "hypocentre_depth": 12.0}
    return Shaking(
        magnitude=np.array(magnitude),
        **{name: np.array(value) for name, value in rupture.items()},
        mechanism=None,
        rx=rx,
        ry0=np.zeros_like(rx),
        rjb=np.maximum(-rx, 0),
        rrup=np.where(rx > 0, (rx + 3) / math.sqrt(2), np.hypot(rx, 3)),
        repi=np.abs(rx - 9),
        rhypo=np.hypot(rx - 9, 12),
    )


def working_trials(model: GroundMotionModel) -> list[Trial]:
    """Return the trials within the model's range. With none, raise why it fails."""
    failures: list[ConfigError | DataError] = []

    def working(periods: list[float]) -> Iterator[Trial]:
        for magnitude, vs30 in _CASES:
            trial = Trial(periods, [Ground(vs30)], reverse_earthquake(magnitude))
            try:
                model.predict_all(*trial)
            except (LackingPeriodError, DataError) as error:
                failures.append(error)
            else:
                yield trial

    named = map(float, re.findall(r"SA\((\d+\.?\d*)\)", model.identity))  # it may have no others
    periods = [period for period in sorted({*_PERIODS, *named}) if any(working([period]))]
    # MultiGMPE gives only one period at a time.
    if periods and (trials := list(working(periods)) or list(working(periods[:1]))):
        return trials
    raise next((error for error in failures if isinstance(error, DataError)), None) or ConfigError(
        f"OpenQuake's {model.name} gives neither PGA nor SA at 0.2, 1 or 3 s. Use another model."
    )


def has_own_depth(model: GroundMotionModel, key: str, trial: Trial) -> bool:
    """Whether the model takes `NO_DEPTH` for its own depth, as `z1pt0` or `z2pt5`.

    One that does not will fail, or take it for a number: its motion is then midway between those
    for the numbers on either side.
    """

    def ln_median(depth: float) -> Floats:
        ground = replace(trial.grounds[0], **{key: depth})  # type: ignore[arg-type]
        try:
            return model.predict_all(trial.periods, [ground], trial.shaking).ln_median
        except (LackingPeriodError, DataError):
            return np.array(math.nan)

    below, unstated, above = (ln_median(NO_DEPTH + step) for step in (-1, 0, 1))
    with np.errstate(invalid="ignore"):
        is_midway = np.abs(unstated - (below + above) / 2) < 0.1 * np.abs(above - below)
    return not (np.isnan(unstated).any() or is_midway.any())


def worst_difference(model: GroundMotionModel, trial: Trial, theirs: Floats) -> float:
    """Return how far our chances of exceeding `LEVELS` are from theirs, as a share of theirs.

    `theirs` is (period, ground, site, level). Each member is cut off at `TRUNCATION` by itself.
    """
    from scipy.special import ndtr

    ours, tail = np.zeros_like(theirs), ndtr(-TRUNCATION)
    for weight, member in model.members:
        ln_median, sigma, *_ = member.predict_all(*trial)
        above = ndtr((ln_median[..., None] - np.log(LEVELS)) / sigma[..., None])
        ours += weight * np.clip((above - tail) / (1 - 2 * tail), 0, 1)
    differences = np.abs(ours - theirs) / np.maximum(theirs, _LEAST_CHANCE)
    return float(np.nan_to_num(differences, nan=math.inf).max())
