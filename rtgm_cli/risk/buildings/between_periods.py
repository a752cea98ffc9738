"""Hazard at a period between two of the input's.

At equal annual rates, ln s is interpolated linearly in ln T. Both curves are straight in log-log
between their points, so the result is too, exactly, with a knot at every rate that either has.

For a period T between T_1 and T_2, and at each annual rate,

    ln s = (1 - w)·ln s_1 + w·ln s_2,    w = ln(T / T_1) / ln(T_2 / T_1).

This is our own rule. It reads each uniform-hazard spectrum as straight in log-log between the two
periods, so it misses a spectral peak between them. It never extrapolates in period.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.curves import Curves, pick
from rtgm_cli.core.extension import SAME_RATE
from rtgm_cli.core.imt import PGA, Imt

_WIDEST = 0.1  # our own rule, from trials on the Manila sources
_FLATTEST = 1e-9  # stands for the slope of a flat head, which no higher rate ever meets
_APART = 1e-12  # in ln s: parts the knots that both curves have


def period_weights(imt: Imt, available: Collection[Imt]) -> dict[Imt, float]:
    """Return `imt` itself, or its two neighbours with their weights; nothing if it has none.

    PGA is no neighbour, since it has no place on a logarithmic axis of periods.
    """
    if imt in available:
        return {imt: 1.0}
    shorter = max((other for other in available if PGA < other < imt), default=None)
    longer = min((other for other in available if other > imt), default=None)
    if shorter is None or longer is None:
        return {}
    weight = math.log(imt.period / shorter.period) / math.log(longer.period / shorter.period)
    return {shorter: 1 - weight, longer: weight}


def is_too_wide(imt: Imt, shorter: Imt, longer: Imt) -> bool:
    """Whether a loss that is interpolated between two periods may well be over 5% wrong.

    A straight line misses a parabola in ln T by an amount proportional to ln(T/T_1)·ln(T_2/T).
    """
    below, above = imt.period / shorter.period, longer.period / imt.period
    return math.log(below) * math.log(above) > _WIDEST


@dataclass(frozen=True)
class AlignedCurves:
    """The curves of one or two periods at the same sites, with their knots at the same rates.

    `first` and `last` bound the knots at which no curve is extended. There is always a knot
    outside each, so that the risk from beyond them is a sum of whole segments.
    """

    log_levels: tuple[Floats, ...]  # ln g for each period; (knots,) or (sites, knots)
    log_rates: Floats  # (sites, knots)
    first: Integers
    last: Integers

    def blend(self, weights: Collection[float], log_scale: float = 0.0) -> Curves:
        """Return the curves whose ln s is the weighted sum of the periods', plus `log_scale`."""
        log_levels = np.full(self.log_levels[0].shape, log_scale)
        for weight, of_period in zip(weights, self.log_levels, strict=True):
            log_levels += weight * of_period
        log_levels += (1 + np.abs(log_levels)) * (_APART * np.arange(self.log_rates.shape[1]))
        return Curves(log_levels, self.log_rates, self.first, self.last)


def align(one: Curves, other: Curves | None = None) -> AlignedCurves:
    """Put the curves of a period, or of two, on common knots."""
    if other is None:
        log_rates = _with_margins(one.log_rates, one.slopes[:, :1], -one.slopes[:, -1:])
        log_levels = _with_margins(one.log_levels, -1.0, 1.0)
        return AlignedCurves((log_levels,), log_rates, one.first + 1, one.last + 1)

    width = one.log_rates.shape[1]
    both = np.ascontiguousarray(np.hstack([one.log_rates, other.log_rates]))
    order = np.argsort(-both, axis=1, kind="stable")  # stable, to keep a flat stretch in order
    log_rates = _with_margins(_gather(both, order), 1.0, -1.0)
    levels, firsts, lasts = [], [], []
    for curves, is_own in ((one, order < width), (other, order >= width)):
        passed = np.pad(is_own, ((0, 0), (1, 1))).cumsum(axis=1)
        levels.append(_log_levels_at(curves, log_rates, passed))
        firsts.append((passed <= curves.first[:, None]).sum(axis=1))
        lasts.append((passed <= curves.last[:, None]).sum(axis=1))
    return AlignedCurves(tuple(levels), log_rates, np.maximum(*firsts), np.minimum(*lasts))


def is_within(curves: Curves, rate: float) -> Booleans:
    """Return whether the usable points reach `rate`, but for the rounding of printed rates."""
    highest, lowest = pick(curves.log_rates, curves.first), pick(curves.log_rates, curves.last)
    return (lowest - SAME_RATE <= math.log(rate)) & (math.log(rate) <= highest + SAME_RATE)


def _with_margins(table: Floats, before: Floats | float, after: Floats | float) -> Floats:
    return np.concatenate([table[..., :1] + before, table, table[..., -1:] + after], axis=-1)


def _gather(table: Floats, columns: Integers) -> Floats:
    if table.ndim == 1:
        return table.take(columns)
    gathered: Floats = table.take(columns + table.shape[1] * np.arange(len(table))[:, None])
    return gathered


def _log_levels_at(curves: Curves, log_rates: Floats, passed: Integers) -> Floats:
    """Return ln s at each of `log_rates`, given how many of the curve's points lead up to it.

    On a segment of slope k that starts at point i, ln s = ln s_i + (ln H_i - ln H) / k. The result
    is in ln g; (sites, knots).
    """
    segment = np.clip(passed - 1, 0, curves.slopes.shape[1] - 1)
    fall = _gather(curves.log_rates, segment) - log_rates
    slope = _gather(np.maximum(curves.slopes, _FLATTEST), segment)
    return _gather(curves.log_levels, segment) + fall / slope
