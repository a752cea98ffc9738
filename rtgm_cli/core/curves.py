"""Hazard curves as functions: straight lines in log-log, the end segments extended."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers

_Value = TypeVar("_Value")


class _Once(Generic[_Value]):
    """`functools.cached_property` without the lock that, in Python 3.11, all threads share."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type) -> _Value:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value


def pick(table: Array, columns: Integers) -> Array:
    """Return each site's own column of a (sites, levels) table, or of shared (levels,)."""
    if table.ndim == 1:
        return table.take(columns)
    if table.flags.f_contiguous:  # a flat index is several times faster than a pair
        return table.T.take(columns * len(table) + np.arange(len(table)))
    return table[np.arange(len(table)), columns]


@dataclass(frozen=True)
class Curves:
    """Hazard curves H(s), the annual rate at which ground motion s is exceeded.

    A site's usable points are those from `first` to `last`, both included, and there are at least
    two. The points outside them are filled in along the extended end segments, so that every
    row is finite, rises in `log_levels` and never rises in `log_rates`.
    """

    log_levels: Floats  # ln g; (levels,) when the sites share them, else (sites, levels)
    log_rates: Floats  # ln of the annual rate of exceedance; (sites, levels)
    first: Integers  # (sites,)
    last: Integers  # (sites,)

    def __len__(self) -> int:
        return len(self.log_rates)

    @_Once
    def slopes(self) -> Floats:
        """k = -d ln H / d ln s on each segment; (sites, levels - 1)."""
        return np.maximum(-np.diff(self.log_rates) / np.diff(self.log_levels), 0.0)

    def take(self, sites: Array) -> "Curves":
        """Return the curves of some sites, given by number or by mask."""
        log_levels = self.log_levels if self.log_levels.ndim == 1 else self.log_levels[sites]
        return Curves(log_levels, self.log_rates[sites], self.first[sites], self.last[sites])

    def log_rate_at(self, log_level: Floats) -> Floats:
        """Return ln H at one ln s for each site."""
        segment = (self.log_levels[..., 1:-1] < log_level[:, None]).sum(axis=1)
        beyond = log_level - pick(self.log_levels, segment)
        log_rate: Floats = pick(self.log_rates, segment) - pick(self.slopes, segment) * beyond
        return log_rate


@dataclass(frozen=True)
class Points:
    """Hazard curves as their cleaned points, of which `first` to `last` are usable.

    Most of a run needs only a few points of each curve, so logarithms are taken on demand.
    """

    log_levels: Floats  # ln g; (levels,) or (sites, levels); finite and rising throughout
    rates: Floats  # annual; (sites, levels); never rising; anything outside the usable points
    first: Integers
    last: Integers

    def __len__(self) -> int:
        return len(self.rates)

    def take(self, sites: Array) -> "Points":
        """Return the points of some sites, given by number or by mask."""
        log_levels = self.log_levels if self.log_levels.ndim == 1 else self.log_levels[sites]
        rates = self.rates.T[:, sites].T  # keeps each level's values together in memory
        return Points(log_levels, rates, self.first[sites], self.last[sites])

    def in_float32(self, *, unit: float) -> "Points":
        """Return the points at half the precision, with rates in multiples of `unit`."""
        rates = np.empty_like(self.rates, np.float32)
        np.multiply(self.rates, 1 / unit, out=rates, casting="same_kind")
        return Points(self.log_levels.astype(np.float32), rates, self.first, self.last)

    def segment(self, index: Integers) -> "Line":
        """Return the line through each site's point `index` and the next."""
        rate, next_rate = pick(self.rates, index), pick(self.rates[:, 1:], index)
        slope = np.log(rate / next_rate) / pick(np.diff(self.log_levels), index)
        return Line(pick(self.log_levels, index), np.log(rate), slope)

    @_Once
    def head(self) -> "Line":
        """The line that continues each curve below its first usable level."""
        return self.segment(self.first)

    @_Once
    def tail(self) -> "Line":
        """The line that continues each curve above its last usable level."""
        return self.segment(self.last - 1)

    def log_level_at(self, rate: float) -> Floats:
        """Return ln s where H(s) = `rate`; -inf where a flat head never reaches it."""
        above = (self.rates > rate).sum(axis=1, dtype=np.int16)
        line = self.segment(np.clip(above - 1, self.first, self.last - 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            step = (line.log_rate - np.log(rate)) / line.slope
        return line.log_level + np.where(np.isnan(step), 0.0, step)

    def curves(self, out: Floats | None = None) -> Curves:
        """Take logarithms, into `out` if given, and fill in the points outside the usable ones."""
        with np.errstate(divide="ignore", invalid="ignore"):
            log_rates = np.log(self.rates, out=out)
        count = log_rates.shape[1]
        index = np.arange(count, dtype=np.int16)[:, None]
        log_levels = np.atleast_2d(self.log_levels).T
        before = slice(self.first.max(initial=0))
        after = slice(self.last.min(initial=count) + 1, None)
        for line, part, outside in (
            (self.head, before, index[before] < self.first.astype(np.int16)),
            (self.tail, after, index[after] > self.last.astype(np.int16)),
        ):
            np.copyto(log_rates.T[part], line.at(log_levels[part]), where=outside)
        return Curves(self.log_levels, log_rates, self.first, self.last)


@dataclass(frozen=True)
class Line:
    """One power law for each site: ln H = log_rate - slope · (ln s - log_level)."""

    log_level: Floats
    log_rate: Floats
    slope: Floats

    def take(self, sites: Array) -> "Line":
        """Return the lines of some sites, given by number or by mask."""
        return Line(self.log_level[sites], self.log_rate[sites], self.slope[sites])

    def at(self, log_level: Floats | float) -> Floats:
        """Return ln H at ln s."""
        log_rate = self.log_level - log_level
        log_rate *= self.slope
        log_rate += self.log_rate
        return log_rate
