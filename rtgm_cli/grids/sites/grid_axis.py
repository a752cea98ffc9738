"""Evenly spaced nodes along one coordinate, and their recovery from noisy values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.grids.coordinates import east_of, seam
from rtgm_cli.grids.sites.sites import find_lines

# Steps such as 1/60 are often written to 3 or 4 decimals, which moves a node by more than noise.
_ROUNDING_IN_TOLERANCES = 20
_ROUNDING_IN_STEPS = 0.03


@dataclass(frozen=True)
class GridAxis:
    """`count` nodes, `step` apart, rising from `start`."""

    start: float
    step: float
    count: int
    wraps: bool = False
    """Whether these are longitudes."""
    tolerance: float = 0.0
    """How far from a node a coordinate can lie and still mean that node."""

    @property
    def is_ring(self) -> bool:
        """Whether the first node follows the last, round the globe."""
        return self.wraps and abs(self.count * self.step - 360) <= self.tolerance

    def at(self, index: Integers) -> Floats:
        """Return the coordinates of nodes, as 121.1 and not 121.10000000000001."""
        nodes: Floats = np.round(self.start + self.step * index, 10) + 0.0
        return nodes

    def locate(self, values: Floats) -> Floats:
        """Return coordinates in steps from the first node."""
        if self.wraps:
            values = east_of(values, self.start - 2 * self.tolerance)
        return (values - self.start) / self.step

    def is_in_step(self, values: Floats) -> Booleans:
        """Return which values would be nodes if the axis went on in both directions."""
        steps = self._steps_beyond(values)
        in_step: Booleans = np.abs(steps - np.rint(steps)) * self.step <= self.tolerance
        return in_step

    def spans(self, values: Floats) -> Booleans:
        steps = self.locate(values)
        return (steps >= 0) & (steps <= self.count - 1)

    def bracket(self, values: Floats) -> tuple[Integers, Floats]:
        """Return the node at or before each value, and the fraction of a step beyond it."""
        # Far and lost positions only have to stay outside.
        return self._split(np.clip(np.nan_to_num(self.locate(values), nan=-2), -2, self.count + 1))

    def bracket_beyond(self, values: Floats) -> tuple[Integers, Floats]:
        """Return the node and the fraction of `bracket`, on an axis that runs on at both ends."""
        return self._split(np.nan_to_num(self._steps_beyond(values)))

    def _steps_beyond(self, values: Floats) -> Floats:
        if self.wraps:
            values = east_of(values, self.start + self.step * self.count / 2 - 180)
        return (values - self.start) / self.step

    def _split(self, steps: Floats) -> tuple[Integers, Floats]:
        nearest = np.rint(steps)
        steps = np.where(np.abs(steps - nearest) * self.step <= self.tolerance, nearest, steps)
        before = np.floor(steps)
        return before.astype(np.int64), steps - before


def fit_axis(values: Floats, tolerance: float, *, wraps: bool) -> GridAxis | None:
    """Return the coarsest axis with a node at every value, or None. One node has a step of 0."""
    distinct = np.unique(values)
    if wraps:
        distinct = np.sort(east_of(distinct, seam(distinct)))
    lines = find_lines(distinct, tolerance)
    if lines is None:
        return None
    middles = (lines[0] + lines[1]) / 2
    index = _count_steps(middles)

    def miss(start: float, step: float) -> float:
        return float(np.max(np.abs(np.array(lines) - (start + step * index))))

    step, start = map(float, np.polyfit(index, middles, 1) if len(index) > 1 else (0, middles[0]))
    # Rounding shows as uneven single steps. Without that, a miss means that a far site is
    # stretching the axis to reach it.
    single_steps = np.diff(middles)[np.diff(index) == 1]
    unevenness = 2 * float(np.ptp(single_steps)) if len(single_steps) else 0
    rounding = min(unevenness, _ROUNDING_IN_TOLERANCES * tolerance, _ROUNDING_IN_STEPS * step)
    if miss(start, step) > max(tolerance, rounding):
        return None
    allowed = max(tolerance / 2, 1.5 * miss(start, step))
    start, step = next(fit for fit in _round_fits(middles, index, step) if miss(*fit) <= allowed)
    axis = GridAxis(start, step, int(index[-1]) + 1, wraps, tolerance + miss(start, step))
    return replace(axis, start=start - 360) if wraps and start >= 180 else axis


def _count_steps(lines: Floats) -> Integers:
    gaps = np.diff(lines)
    if not len(gaps):
        return np.zeros(1, np.int64)
    step = np.mean(gaps[gaps < 1.5 * gaps.min()])
    return np.append(0, np.cumsum(np.rint(gaps / step))).astype(np.int64)


def _round_fits(lines: Floats, index: Integers, step: float) -> Iterator[tuple[float, float]]:
    """Yield starts and steps near the best fit, the roundest first and the best fit last."""
    for tidy_step in _round_values(step):
        if tidy_step or not step:
            start = float(np.mean(lines - tidy_step * index))
            yield from ((tidy_start, tidy_step) for tidy_start in _round_values(start))


def _round_values(value: float) -> list[float]:
    # Decimals, and the quarter-minutes and seconds of arc between them.
    parts = (1, 10, 100, 1000, 240, 10**4, 7200, 10**5, 10**6, 10**7, 10**8)
    return [*(round(value * part) / part for part in parts), value]


def round_step(most: float) -> float:
    """Return the largest of 1, 2, 2.5 or 5 times a power of ten that is at most `most`."""
    power = math.floor(math.log10(most))
    steps = (float(f"{digits}e{power}") for digits in (5, 2.5, 2, 1, 0.5))
    return next(step for step in steps if step <= most)
