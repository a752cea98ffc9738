"""Rounding grounds, so that thousands of sites share some hundreds of them.

A rounded ground stands in for the true one only if every model gives nearly the same motion on
both. So no site is carried across a step, such as the boundary between a model's own classes. What
a ground is rounded to does not depend on the other grounds.
"""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.openquake.trials import reverse_earthquake
from rtgm_cli.ground_motion.shaking import Ground

_TOLERANCE = 0.004  # in ln(motion), with no refinement
# The longest steps, as shares of a value: for Vs30, and for lengths. They are tried in turn.
_STEPS = ((0.01, 0.2), (0.01, 0.05), (0.005, 0.01))
_TRIAL = reverse_earthquake(7.2)  # strong enough nearby for soil to yield, and weak far away
_AT_ONCE = 2000  # grounds
_NO_MOTION = -100.0  # ln g, in place of -inf


def stand_ins(
    grounds: Sequence[Ground],
    keys: Collection[str],
    models: Sequence[GroundMotionModel],
    periods: Sequence[float],
    refinement: int,
) -> dict[Ground, Ground]:
    """Return what stands in for each ground, with its fields `keys` rounded. It may be itself."""
    found = {ground: ground for ground in grounds}
    distinct = sorted(found, key=lambda ground: ground.vs30)
    for start in range(0, len(distinct), _AT_ONCE):
        exact = distinct[start : start + _AT_ONCE]
        options = [[_rounded(ground, keys, *steps) for steps in _STEPS] for ground in exact]
        asked = list(dict.fromkeys(itertools.chain(exact, *options)))
        numbers = {ground: number for number, ground in enumerate(asked)}
        chosen = np.array([[numbers[ground] for ground in row] for row in options])
        changes = np.zeros(chosen.shape)
        for model in (model for model in models if model.ground_needs.intersection(keys)):
            motions = _trial_motions(model, periods, asked)
            change = np.abs(motions[chosen] - motions[: len(exact), None]).max(axis=2)
            changes = np.maximum(changes, change)
        are_near = changes <= _TOLERANCE / refinement
        for ground, rounded, is_near in zip(exact, options, are_near, strict=True):
            found[ground] = rounded[is_near.argmax()] if is_near.any() else ground
    return found


def _trial_motions(
    model: GroundMotionModel, periods: Sequence[float], grounds: Sequence[Ground]
) -> Floats:
    """Return a row of ln(median) and ln(median) + 2σ for each ground; NaN if the model fails."""
    try:
        ln_median, sigma, *_ = model.predict_all(periods, grounds, _TRIAL)
    except DataError:
        return np.full((len(grounds), 1), np.nan)
    motions: Floats = np.maximum([ln_median, ln_median + 2 * sigma], _NO_MOTION)
    return np.moveaxis(motions, 2, 0).reshape(len(grounds), -1)


def _rounded(ground: Ground, keys: Collection[str], of_vs30: float, of_length: float) -> Ground:
    """Steps are 1, 2 or 5 times a power of ten, so that a round number stays as it is."""
    values = {}
    for key in ("vs30", "z1pt0", "z2pt5", "xvf"):
        if key in keys and (value := getattr(ground, key)):
            longest = abs(value) * (of_vs30 if key == "vs30" else of_length)
            unit = 10.0 ** math.floor(math.log10(longest))
            step = unit * (5 if longest >= 5 * unit else 2 if longest >= 2 * unit else 1)
            values[key] = round(round(value / step) * step, 9)
    return replace(ground, **values)
