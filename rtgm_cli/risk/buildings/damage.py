"""How often a building reaches a damage state, and which ground motion is most to blame.

Equation numbers are those of Badal and Sinha, "Codification of Performance-Based Seismic Design
Considering Multiple Performance Objectives". The scores are those of Beesam's thesis (2014),
"Relationship Between Collapse Probability and Collapse Risk of New Buildings" (University of
Colorado at Boulder). They put collapse at MCE_R and collapse risk on one scale, and his PMF_R is
the risk score less the score.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.curves import Curves, Line, pick
from rtgm_cli.core.exact import log_risk_beyond, segment_risks
from rtgm_cli.core.extension import LARGEST_SHARE
from rtgm_cli.core.flags import Flag
from rtgm_cli.risk.buildings.ratio_curves import CurveLoss, RatioCurve

ANY_MOTION = (0.0, math.inf)
_LARGEST_EXPONENT = 600.0


@dataclass(frozen=True)
class Fragility:
    """The probability of reaching a damage state at ground motion s: Φ(ln(s/median) / beta).

    It is level outside its `limits`, and 0 below its `onset`, which is by default the lower limit.
    """

    median: float  # g
    beta: float
    limits: tuple[float, float] = ANY_MOTION  # g
    onset: float | None = None  # g

    @property
    def log_median(self) -> float:
        return math.log(self.median)

    @property
    def log_limits(self) -> tuple[float, float]:
        lowest, highest = self.limits
        return math.log(lowest) if lowest else -math.inf, math.log(highest)

    @property
    def log_onset(self) -> float:
        return math.log(self.onset) if self.onset else self.log_limits[0]

    @property
    def first_step(self) -> float:
        """The probability at the lower limit."""
        return float(ndtr((self.log_limits[0] - self.log_median) / self.beta))

    def limited(self, log_motion: Floats) -> Floats:
        """Return the ln s at which a fragility with no limits would have the same probability."""
        if self.limits == ANY_MOTION:
            return log_motion
        return np.where(log_motion < self.log_onset, -np.inf, log_motion.clip(*self.log_limits))

    def probit(self, motion: Floats) -> Floats:
        """Return ln(s/median) / beta for ground motions in g; -inf at 0."""
        with np.errstate(divide="ignore"):
            return (self.limited(np.log(motion, dtype=float)) - self.log_median) / self.beta

    def probability(self, motion: Floats) -> Floats:
        return np.asarray(ndtr(self.probit(motion)))


@dataclass(frozen=True, eq=False)
class DiscreteState:
    """A damage state whose probability is listed at some ground motions, and straight between."""

    curve: RatioCurve
    repair_cost_ratio: float | None = None

    @property
    def median(self) -> float:
        return self.curve.midpoint

    @property
    def first_step(self) -> float:
        return float(self.curve.ratios[0])

    def probit(self, motion: Floats) -> Floats:
        return np.asarray(ndtri(self.curve.at(motion)))

    def probability(self, motion: Floats) -> Floats:
        return self.curve.at(motion)


AnyFragility = Fragility | DiscreteState


class DamageRate:
    """The annual rate λ = ∫ H(s) f(s) ds of reaching one damage state, and parts of it.

    f is the fragility's density. Every result is (sites,).

    This is Badal and Sinha's equation 3, with H the annual rate of exceeding s (g). It is summed
    exactly by `segment_risks`, over curves whose end segments run on without limit. A fragility
    with limits has no density outside them, and its step at the onset adds P·H there.
    """

    def __init__(self, curves: Curves, fragility: Fragility) -> None:
        self._curves, self.fragility = curves, fragility
        self._log_median = np.full(len(curves), fragility.log_median)
        risks = segment_risks(curves, self._log_median, fragility.beta)
        self._from_knot = np.zeros(curves.log_rates.shape)
        np.cumsum(risks[:, ::-1], axis=1, out=self._from_knot[:, -2::-1])
        self._unlimited: Floats = np.maximum(self._from_knot[:, 0], 0.0)
        self._lowest, highest = fragility.log_limits
        self._most, self._least = map(self._unlimited_above, (self._lowest, highest))
        self._step = np.zeros(len(curves))
        if fragility.first_step:
            log_rate = curves.log_rate_at(np.full(len(curves), fragility.log_onset))
            self._step += fragility.first_step * np.exp(np.minimum(log_rate, _LARGEST_EXPONENT))
        self.total = self.above(-math.inf)

    def above(self, log_level: float) -> Floats:
        """Return the part of the integral from ln s = `log_level` up."""
        return self._within_limits(self._unlimited_above(log_level), log_level <= self._lowest)

    def from_knot(self, knot: Integers) -> Floats:
        """Return the part of the integral that lies beyond a knot of each site's curve."""
        has_step = pick(self._curves.log_levels, knot) <= self.fragility.log_onset
        return self._within_limits(pick(self._from_knot, knot), has_step)

    def _within_limits(self, above: Floats, has_step: Booleans | bool) -> Floats:
        between = np.clip(above, self._least, np.maximum(self._most, self._least)) - self._least
        part: Floats = between + self._step * has_step
        return part

    def _unlimited_above(self, log_level: float) -> Floats:
        if math.isinf(log_level):
            return self._unlimited if log_level < 0 else 0 * self._unlimited
        curves = self._curves
        inner = np.broadcast_to(curves.log_levels, curves.log_rates.shape)[:, 1:-1]
        segment = (inner < log_level).sum(axis=1)
        tables = curves.log_levels, curves.log_rates, curves.slopes
        line = Line(*(pick(table, segment) for table in tables))
        end = np.where(segment < inner.shape[1], pick(curves.log_levels, segment + 1), np.inf)
        within = self._beyond(line, np.full(len(curves), log_level)) - self._beyond(line, end)
        return np.clip(within + pick(self._from_knot, segment + 1), 0.0, self._unlimited)

    def _beyond(self, line: Line, log_level: Floats) -> Floats:
        log_risk = log_risk_beyond(line, log_level, self._log_median, self.fragility.beta)
        return np.exp(np.minimum(log_risk, _LARGEST_EXPONENT))


def extension_flags(
    integral: DamageRate | CurveLoss, curves: Curves, ends_in_zero: Booleans
) -> Integers:
    """Say where over 10% of a rate or a loss comes from the extended ends of the curves.

    The curves need a knot outside each end of their usable points, as aligned ones have.

    The 10% is our own rule.
    """
    above = integral.from_knot(curves.last)
    below = integral.total - integral.from_knot(curves.first)
    limit = LARGEST_SHARE * integral.total
    extrapolated, short = below + above > limit, (above > limit) & ~ends_in_zero
    return extrapolated * np.int16(Flag.EXTRAPOLATED) | short * np.int16(Flag.SHORT_CURVE)


def part_below(
    integral: DamageRate | CurveLoss, curves: Curves, response: Callable[[Floats], Floats]
) -> Floats:
    """Return the part of ∫ r |dH| that is due to shaking weaker than a curve's first point, s_0.

    r is the `response`: a probability or a ratio. The part is ∫ H dr up to s_0, less r(s_0)·H(s_0).
    """
    motion, rate = (np.exp(pick(of, curves.first)) for of in (curves.log_levels, curves.log_rates))
    below = integral.total - integral.from_knot(curves.first) - response(motion) * rate
    return np.maximum(below, 0.0)


def modal_motion(curves: Curves, fragility: AnyFragility) -> tuple[Floats, Floats]:
    """Return the ground motion (g) at which H(s)·f(s) peaks, and its return period (years).

    This is Badal and Sinha's equation 4. On a segment of slope k the peak is at
    ln s = ln median - (k + 1)β², or else at the nearer end; the highest of these is the answer.

    Both results are (sites,), and the return period is 1 / H at the peak. f is the density per unit
    of s, as in the paper. Per unit of ln s, the peak on a segment would be β² higher in ln s.

    A discrete state's density is level between its levels, and H falls, so the peak is at a level.
    """
    if isinstance(fragility, DiscreteState):
        levels = fragility.curve.levels[:-1]
        at_levels = (curves.log_rate_at(np.full(len(curves), level)) for level in np.log(levels))
        rates = np.exp(np.minimum(np.column_stack([*at_levels]), _LARGEST_EXPONENT))
        peak = (rates * fragility.curve.rises).argmax(axis=1)
        return levels[peak], 1 / np.maximum(pick(rates, peak), 1e-300)
    starts, variance = curves.log_levels[..., :-1], fragility.beta**2
    peaks = (fragility.log_median - variance) - variance * curves.slopes
    np.maximum(peaks[:, 1:], starts[..., 1:], out=peaks[:, 1:])  # the end segments run on
    np.minimum(peaks[:, :-1], starts[..., 1:], out=peaks[:, :-1])
    outside = None
    if fragility.limits != ANY_MOTION:
        peaks = np.clip(peaks, *fragility.log_limits)
        outside = np.zeros(peaks.shape, bool)  # the segments that this has taken their peak off
        outside[:, 1:] = peaks[:, 1:] < starts[..., 1:]
        outside[:, :-1] |= peaks[:, :-1] > starts[..., 1:]
    log_rates = curves.log_rates[:, :-1] - curves.slopes * (peaks - starts)
    # f(s), as a function of ln s, is a bell curve about ln median - β².
    heights = log_rates - (peaks - (fragility.log_median - variance)) ** 2 * (0.5 / variance)
    best = (heights if outside is None else np.where(outside, -np.inf, heights)).argmax(axis=1)
    with np.errstate(over="ignore"):
        return np.exp(pick(peaks, best)), np.exp(-pick(log_rates, best))


def probability_in(rate: Floats, years: float) -> Floats:
    """Return the probability of at least one event in `years`: 1 - exp(-rate · years)."""
    probability: Floats = -np.expm1(-years * rate)
    return probability


def collapse_score(collapse: AnyFragility, demand: Floats) -> Floats:
    """Return Beesam's score S = -log10 of the probability of collapse at `demand` (g).

    The probability is Φ(ln(demand / median) / β), so a score of 1 means 10%. The result has the
    shape of `demand`, and is NaN where the probability is 0 or NaN.
    """
    probit = collapse.probit(demand)
    return np.where(probit > -np.inf, log_ndtr(probit) / -math.log(10), np.nan)


def risk_score(collapse_rate: Floats, years: float) -> Floats:
    """Return Beesam's S_R = -log10(annual collapse rate · years).

    As in the thesis, the product is the expected number of collapses and not a probability, so S_R
    is negative where it exceeds 1. The result has the rate's shape, and is NaN unless that is
    positive.
    """
    return -np.log10(np.where(collapse_rate > 0, collapse_rate, np.nan) * years)
