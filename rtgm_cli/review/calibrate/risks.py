"""The collapse risk of given design values, and the target that leaves their mean unchanged.

A building that is designed to the ground motion x has the median capacity x · exp(-β·Φ⁻¹(p)), where
p is the probability of collapse at the design value. Its annual collapse rate λ(x) is the risk
integral of `core/exact.py`. With weights w that sum to 1,

    mean_risk = Σ w · λ(x),    and the neutral risk r solves    Σ w · design(r) = Σ w · x,

where design(r) is the design value that the target r would give. Rates are per year, and ground
motions are in g, in the component of the hazard curves.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from rtgm_cli.core import exact
from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.cleaning import Cleaned
from rtgm_cli.core.curves import pick
from rtgm_cli.core.solver import solve_cleaned
from rtgm_cli.core.target import Target
from rtgm_cli.grids.sites.weights import Weights

RISK_RANGE = (1e-8, 1e-1)  # per year: where the neutral risk is sought
_LOG_STEP = math.log(1.5)  # of the search for a bracket. A longer one could leave the curves


@dataclass(frozen=True, eq=False)
class SliceCurves:
    """The curves of one slice, in blocks that each have their sites' numbers."""

    blocks: Sequence[tuple[Integers, Cleaned]]
    uhgm: Floats  # at every site of the run

    def solve(self, target: Target) -> tuple[Floats, Integers]:
        """Return `rtgm` and its flags at every site, exactly as `rtgm map` would find them."""
        rtgm, flags = np.full(len(self.uhgm), np.nan), np.zeros(len(self.uhgm), np.int16)
        for sites, cleaned in self.blocks:
            answers = solve_cleaned(cleaned, target)
            rtgm[sites], flags[sites] = answers.rtgm, answers.flags
        return rtgm, flags

    def collapse_rates(self, weights: Weights, design: Floats, target: Target) -> Floats:
        """Return λ at each position, and the part of it from beyond the curves' ends; (2, n).

        Between sites λ is the weighted mean of theirs, each for a design value that stands in the
        same ratio to its own `uhgm`. It is NaN where the design value or the hazard is 0.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = design / weights.values(self.uhgm)
        total, counted = np.zeros((2, len(design))), np.zeros(len(design))
        for sites, shares in zip(weights.sites.T, weights.shares.T, strict=True):
            rates = self._at_sites(
                sites, np.where(shares > 0, ratio, np.nan) * self.uhgm[sites], target
            )
            known = ~np.isnan(rates[0])
            total[:, known] += shares[known] * rates[:, known]
            counted[known] += shares[known]
        return total / np.where(counted > 0, counted, np.nan)

    def _at_sites(self, sites: Integers, design: Floats, target: Target) -> Floats:
        rates = np.full((2, len(sites)), np.nan)
        has_design = np.isfinite(design) & (design > 0)
        for numbers, cleaned in self.blocks:
            row_of_site = np.full(len(self.uhgm), -1)
            row_of_site[numbers[cleaned.usable]] = np.flatnonzero(cleaned.usable)
            here = np.flatnonzero(has_design & (row_of_site[sites] >= 0))
            if not len(here):
                continue
            points = cleaned.points.take(row_of_site[sites[here]])
            log_median, beta = np.log(design[here]) + target.log_margin, target.beta
            whole, _ = exact.risk_and_slope(points.curves(), log_median, beta)
            below = exact.log_risk_below(points.head, log_median, beta)
            last_level = pick(points.log_levels, points.last)
            above = exact.log_risk_beyond(points.tail, last_level, log_median, beta)
            outside = np.exp(np.minimum(np.logaddexp(below, above), np.log(whole)))
            rates[:, here] = whole, outside
        return rates


def find_neutral_risk(
    mean_design: Callable[[float], float], present_mean: float, guess: float
) -> float | None:
    """Return the annual rate r at which `mean_design(r)`, which never rises, is `present_mean`.

    There is none if no r in `RISK_RANGE` gives it, as when a cap holds the mean lower, or if the
    search leaves the curves, where `mean_design` is NaN.
    """

    def excess(log_risk: float) -> float:
        return mean_design(math.exp(log_risk)) / present_mean - 1

    lowest, highest = map(math.log, RISK_RANGE)
    start = min(max(math.log(guess), lowest), highest)
    at_start = excess(start)
    while math.isnan(at_start) and start < highest:  # a milder target stays on the curves
        start += _LOG_STEP
        at_start = excess(start)
    step = math.copysign(_LOG_STEP, at_start)
    while lowest <= start <= highest and not math.isnan(at_end := excess(start + step)):
        if at_start * at_end <= 0:
            return math.exp(brentq(excess, start, start + step, xtol=1e-6))
        start, at_start = start + step, at_end
    return None
