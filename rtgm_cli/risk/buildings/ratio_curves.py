"""A mean repair cost ratio that is given at some ground motions, and its annual loss."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.curves import Curves, pick

WEAKEST_MOTION = 1e-4  # g. Hazard curves run on without limit, so losses must start somewhere
_LARGEST_EXPONENT = 600.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """How one building's ratio scatters about a curve. It is lognormal, beta, or given outright."""

    distribution: str  # LN, BT or PM
    by_level: Floats  # (rows, levels): the coefficient of variation, or the chance of each outcome
    outcomes: Floats | None = None  # the ratios of PM, rising


@dataclass(frozen=True, eq=False)
class RatioCurve:
    """The ratio is 0 below the first level, straight in s between levels, and level beyond them."""

    levels: Floats  # g; positive and rising; at least two
    ratios: Floats
    scatter: Scatter | None = None  # no mean or annual loss depends on it

    @property
    def rises(self) -> Floats:
        """dr/ds between each level and the next."""
        return np.diff(self.ratios) / np.diff(self.levels)

    @property
    def midpoint(self) -> float:
        """The last level at or below half the highest ratio, which stands for a median."""
        return float(self.levels[max(int((self.ratios > self.ratios.max() / 2).argmax()) - 1, 0)])

    def at(self, motion: Floats) -> Floats:
        """Return the ratio at ground motions in g; NaN where they are."""
        ratios: Floats = np.interp(motion, self.levels, self.ratios, left=0.0)
        return ratios


class CurveLoss:
    """The expected annual loss over the replacement cost, ∫ r |dH|. Results are (sites,).

    By parts, with s_0 the first level and r' the rise between two levels, it is

        r(s_0)·H(s_0) + Σ r'·∫ H ds.

    On a segment of H with slope k, ∫ H ds from a to b is H(a)·a·Δ·exprel((1 - k)·Δ), where
    Δ = ln(b/a) and exprel(x) = (e^x - 1)/x. So the result is exact for curves that are straight
    in log-log between their points, with the end segments extended.
    """

    def __init__(self, curves: Curves, ratio: RatioCurve) -> None:
        self._curves, self._rises, log_levels = curves, ratio.rises, np.log(ratio.levels)
        self._knots = np.broadcast_to(curves.log_levels, curves.log_rates.shape)
        ends = np.clip(self._knots, log_levels[0], log_levels[-1])
        ends[:, 0], ends[:, -1] = log_levels[0], log_levels[-1]
        whole = self._area(np.arange(ends.shape[1] - 1)[None], ends[:, :-1], ends[:, 1:])
        # Areas are summed from the top, where they are smallest, so that none is lost in rounding.
        self._from_knot = np.zeros(ends.shape)
        np.cumsum(whole[:, ::-1], axis=1, out=self._from_knot[:, -2::-1])

        segment = self._segments(log_levels)
        self._from_level = self._area(segment, log_levels, _along(ends, segment + 1))
        self._from_level += _along(self._from_knot, segment + 1)
        self._start = log_levels[0]
        log_rate = curves.log_rate_at(np.full(len(curves), self._start))
        self._jump = ratio.ratios[0] * np.exp(np.minimum(log_rate, _LARGEST_EXPONENT))
        self.total: Floats = np.maximum(self._jump - np.diff(self._from_level) @ self._rises, 0.0)

    def from_knot(self, knot: Integers) -> Floats:
        """Return the part of ∫ H dr that lies beyond a knot of each site's curve."""
        areas = np.minimum(self._from_level, pick(self._from_knot, knot)[:, None])
        jump = self._jump * (pick(self._knots, knot) <= self._start)
        part: Floats = jump - np.diff(areas) @ self._rises
        return part

    def _segments(self, log_levels: Floats) -> Integers:
        """Return the segment of each site's curve that each level is on; (sites, levels)."""
        sites, width = len(self._knots), len(log_levels) + 1
        passed_at = np.searchsorted(log_levels, self._knots[:, 1:-1])
        places = (passed_at + width * np.arange(sites)[:, None]).ravel()
        counts = np.bincount(places, minlength=sites * width).reshape(sites, width)
        return counts[:, :-1].cumsum(axis=1)

    def _area(self, segment: Integers, start: Floats, end: Floats) -> Floats:
        """Return ∫ H ds between two values of ln s that are on one segment."""
        slope, width = _along(self._curves.slopes, segment), end - start
        log_rate = _along(self._curves.log_rates, segment)
        log_rate -= slope * (start - _along(self._knots, segment))
        height = np.exp(np.minimum(log_rate + start, _LARGEST_EXPONENT))
        area: Floats = height * width * exprel((1 - slope) * width)
        return area


def _along(table: Floats, columns: Integers) -> Floats:
    return np.take_along_axis(table, columns, axis=1)
