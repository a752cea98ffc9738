"""A vulnerability function whose loss ratio scatters from one building to the next.

A building of strength z has the ratio that a share Φ(z) of its type exceed at that shaking. No
ratio is above 1, or above the function's own largest if that is more. The mean is always the
function's, so the scatter changes no annual loss.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import betainc, expit, ndtr

from rtgm_cli.core.arrays import Floats
from rtgm_cli.risk.buildings.ratio_curves import RatioCurve
from rtgm_cli.risk.regional.sampling.other_types import MeanRatios

_ROWS = 96  # of ground motion, at least
_STEP, _BANDS = 1 / 16, 144  # of z. The two outer bands run on without limit
_EDGES = _STEP * (np.arange(_BANDS + 1) - _BANDS / 2) + np.r_[-np.inf, np.zeros(_BANDS - 1), np.inf]
_RATIOS = np.append(
    expit(np.sinh(np.linspace(-3.3, 3.3, 240))), 1
)  # from 1e-6, and dense at both ends
_TINY = 1e-12


class RatioQuantiles:
    """The mean ratio of the buildings in each narrow band of z, at many ground motions."""

    def __init__(self, curve: RatioCurve) -> None:
        self._curve, self._tables, last = curve, dict[float, Floats](), len(curve.levels) - 1
        places = np.linspace(0, last, last * math.ceil(_ROWS / last) + 1)
        self.levels: Floats = np.interp(places, np.arange(last + 1), curve.levels)

    def table(self, share: float) -> Floats:
        """Return (levels, bands) means, by a known part of z that has the variance `share`."""
        if share not in self._tables:
            table = self._of_one_building
            if share < 1:
                known = _STEP * (np.arange(_BANDS) - _BANDS / 2 + 0.5)
                table = table @ np.diff(ndtr((_EDGES - known[:, None]) / math.sqrt(1 - share))).T
                means = table @ np.diff(ndtr(_EDGES / math.sqrt(share)))  # the bands shift them
                table *= (self._curve.at(self.levels) / (means + 1e-300))[:, None]
            self._tables[share] = np.minimum(table, self._of_one_building.max()).astype(np.float32)
        return self._tables[share]

    @cached_property
    def _of_one_building(self) -> Floats:
        """Each band's mean is the rise of E[X; X ≤ x] across it, over that of P(X ≤ x)."""
        curve, scatter = self._curve, self._curve.scatter
        assert scatter
        stated = np.array([np.interp(self.levels, curve.levels, row) for row in scatter.by_level]).T
        if scatter.outcomes is not None:
            top, below = scatter.outcomes[-1], stated.cumsum(axis=1)
            partial = (stated * scatter.outcomes).cumsum(axis=1)
        else:
            top, means = max(1.0, curve.ratios.max()), curve.at(self.levels)[:, None]
            of_kind = _beta if scatter.distribution == "BT" else _capped_lognormal
            below, partial = of_kind(
                np.clip(means / top, _TINY, 1 - _TINY), np.maximum(stated, 1e-3)
            )
            partial *= top * (means > 0)
        shares = ndtr(_EDGES)
        rows = zip(below, partial, strict=True)
        sums = [np.interp(shares, np.r_[0, chances], np.r_[0, parts]) for chances, parts in rows]
        rising: Floats = np.clip(np.diff(sums) / np.diff(shares), 0, top)
        return rising[:, ::-1]


def has_impossible_scatter(curve: RatioCurve | None) -> bool:
    """Return whether a beta function states a variance above m·(1 - m), the most that can be."""
    if not (curve and curve.scatter and curve.scatter.distribution == "BT"):
        return False
    means = curve.ratios / max(1.0, curve.ratios.max())
    return bool((means * curve.scatter.by_level**2 > 1.01 - means).any())


def _beta(mean: Floats, variation: Floats) -> tuple[Floats, Floats]:
    """Return P(X ≤ x) and E[X; X ≤ x] at `_RATIOS`, for a beta distribution.

    With the mean m and the coefficient of variation c, its a + b is (1 - m)/(m·c²) - 1.
    """
    size = np.maximum((1 - mean) / (mean * variation**2) - 1, 1e-3)
    a, b = mean * size, (1 - mean) * size
    return betainc(a, b, _RATIOS), mean * betainc(a + 1, b, _RATIOS)


def _capped_lognormal(mean: Floats, variation: Floats) -> tuple[Floats, Floats]:
    """Return P(X ≤ x) and E[X; X ≤ x] at `_RATIOS`, for X = min(1, Y) and ln Y ~ N(μ, ln(1 + c²)).

    μ is raised, by bisection, until the mean makes up what the cap takes off.
    """
    sigma = np.sqrt(np.log1p(variation**2))

    def up_to(ratio: Floats | float, mu: Floats) -> tuple[Floats, Floats]:
        probit = (np.log(ratio) - mu) / sigma
        return ndtr(probit), np.exp(mu + sigma**2 / 2) * ndtr(probit - sigma)

    low, high = np.log(mean) - sigma**2 / 2, 8 * sigma
    for _ in range(40):
        below, partial = up_to(1.0, mu := (low + high) / 2)
        low, high = np.where(partial + 1 - below < mean, (mu, high), (low, mu))
    below, partial = up_to(_RATIOS, low)
    return np.c_[below, np.ones(len(mean))], np.c_[partial, partial[:, -1] + 1 - below[:, -1]]


@dataclass(frozen=True, kw_only=True, eq=False)
class ScatteredRatios(MeanRatios):
    """A type whose buildings scatter about its curve, `width` times as far as it states."""

    quantiles: RatioQuantiles
    width: float = 1.0

    @property
    def has_states(self) -> bool:
        return True

    def sampled_ratio(self, log_motions: Sequence[Floats], known: Floats, share: float) -> Floats:
        mean = super().sampled_ratio(log_motions, known, share)
        if share == 0:
            return mean
        table, levels = self.quantiles.table(share), self.quantiles.levels
        place = np.interp(np.exp(log_motions[0]), levels, np.arange(len(levels)))
        row = np.minimum(place.astype(int), len(levels) - 2)
        band = np.clip(known / _STEP + _BANDS / 2, 0, _BANDS - 1).astype(int)
        low, high = table[row, band].astype(float), table[row + 1, band]
        ratio: Floats = (low + (place - row) * (high - low)) * (log_motions[0] >= np.log(levels[0]))
        return (1 - self.width) * mean + self.width * ratio

    def narrowed(self, factor: float) -> Self:
        return replace(self, width=factor * self.width)
