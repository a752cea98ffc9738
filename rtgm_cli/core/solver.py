"""Cleaned curves to risk-targeted ground motions, with the flags that say how far to trust them."""

import math
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core import exact, extension, fast
from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.cleaning import Cleaned, Defect
from rtgm_cli.core.closed_form import FIT_COLUMNS, closed_form_rtgm, fit_terms
from rtgm_cli.core.curves import Points, pick
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.target import Target

_LOG_REACH = math.log(10)
"""How far beyond its usable levels an answer may lie: a factor of 10, in ln g. It is our rule.

An answer further below becomes 0 with the flag for low hazard. One further above is a defect.
"""
_NEGLIGIBLE_LEVEL = 0.01
"""In g. By our rule, a curve with nothing positive past so low a level has no hazard."""
_POOR_FIT = 0.25
"""By our rule, the closed form is flagged where it is further than this from the integral."""
_CHECKED_SITES = 32  # of each block
_EXACT_CHUNK = 2048  # sites at a time, so that the work stays in the cache


@dataclass(frozen=True)
class Answers:
    """What the solver found at each site. The ground motions are NaN where there is a defect."""

    rtgm: Floats  # g
    uhgm: Floats  # g
    flags: Integers
    defects: Integers
    tail_effect: Floats  # the share of `rtgm` that a short curve's extension may account for
    check: "SolverCheck"


@dataclass(frozen=True)
class SolverCheck:
    """How the fast solver fared against the exact one. Checks add up over blocks and slices."""

    fast_sites: int = 0
    checked_sites: int = 0
    worst_difference: float = 0.0

    def __add__(self, other: "SolverCheck") -> "SolverCheck":
        return SolverCheck(
            self.fast_sites + other.fast_sites,
            self.checked_sites + other.checked_sites,
            max(self.worst_difference, other.worst_difference),
        )


def solve_cleaned(cleaned: Cleaned, target: Target, *, use_fast: bool = True) -> Answers:
    """Solve every usable curve, and give 0 where there is no hazard to speak of."""
    usable = cleaned.usable
    no_hazard = (cleaned.defects == Defect.TOO_FEW) & _has_no_hazard(cleaned, target)
    defects = np.where(no_hazard, Defect.NONE, cleaned.defects).astype(np.int8)
    flags = no_hazard * np.int16(Flag.LOW_HAZARD)
    rtgm, uhgm, effect = np.zeros((3, len(usable)))

    sites = slice(None) if usable.all() else np.flatnonzero(usable)
    points = cleaned.points if isinstance(sites, slice) else cleaned.points.take(sites)
    log_uhgm = points.log_level_at(target.uniform_hazard)
    log_rtgm, check = _solve_log_rtgm(points, target, use_fast)
    # Where the risk comes from is a fact about the curve, so the integral says it for any method.
    effect[sites], doubts = _weigh_ends(
        cleaned, sites, points, log_rtgm + target.log_margin, target
    )
    if target.method == "closed-form":
        log_rtgm, poor_fit = _by_closed_form(points, log_rtgm, target)
        doubts |= poor_fit * np.int16(Flag.POOR_FIT)
        check = SolverCheck()  # the run solves and checks the integral as a target of its own
    rtgm[sites], uhgm[sites], flags[sites], defects[sites] = _judge(
        points, log_rtgm, log_uhgm, doubts, target
    )
    effect[rtgm == 0] = 0

    flags |= (effect > extension.LARGEST_EFFECT) * np.int16(Flag.SHORT_CURVE)
    flags |= cleaned.repaired * np.int16(Flag.REPAIRED)
    invalid = defects != Defect.NONE
    rtgm[invalid], uhgm[invalid], flags[invalid] = np.nan, np.nan, Flag.INVALID
    return Answers(rtgm, uhgm, flags, defects, effect, check)


def describe_fit(cleaned: Cleaned, answers: Answers, target: Target) -> Floats:
    """Return the closed form's `FIT_COLUMNS` in float32; (5, sites). NaN with no curve to fit."""
    columns = np.full((len(FIT_COLUMNS), len(answers.rtgm)), np.nan)
    if len(sites := np.flatnonzero(cleaned.usable & (answers.defects == Defect.NONE))):
        columns[:-1, sites] = fit_terms(cleaned.points.take(sites).curves(), target)
    columns[-1] = answers.rtgm * math.exp(target.log_margin)
    # k0 is the fit's rate at 1 g, which can be anything for a curve that ends far below that.
    limits = np.finfo(np.float32)
    columns[0, (columns[0] < limits.tiny) | (columns[0] > limits.max)] = np.nan
    return columns.astype(np.float32)


def _has_no_hazard(cleaned: Cleaned, target: Target) -> Booleans:
    """Whether a curve's one point is too small or too rare to matter."""
    too_small = (cleaned.lone_level <= _NEGLIGIBLE_LEVEL) & ~cleaned.lone_is_floor
    return too_small | (cleaned.lone_rate < min(target.risk, target.uniform_hazard))


def _solve_log_rtgm(points: Points, target: Target, use_fast: bool) -> tuple[Floats, SolverCheck]:
    """Return ln rtgm by the risk integral, whatever the target's method."""
    if not use_fast or points.log_levels.ndim > 1:
        return _exact_log_median(points, target) - target.log_margin, SolverCheck()

    log_median = fast.solve_median(points, risk=target.risk, beta=target.beta)
    withheld = np.isnan(log_median)
    answered = np.flatnonzero(~withheld)
    sample = answered[:: max(1, len(answered) // _CHECKED_SITES)]
    again = np.concatenate([sample, np.flatnonzero(withheld)])
    exact_log_median = _exact_log_median(points.take(again), target, log_median[again])

    log_median[withheld] = exact_log_median[len(sample) :]
    # An infinite exact answer is out of reach, where the fast one gets the same verdict.
    differences = np.expm1(log_median[sample] - exact_log_median[: len(sample)])
    worst = np.abs(differences[np.isfinite(exact_log_median[: len(sample)])]).max(initial=0.0)
    return log_median - target.log_margin, SolverCheck(len(answered), len(sample), float(worst))


def _exact_log_median(points: Points, target: Target, hints: Floats | None = None) -> Floats:
    """Solve exactly. Finite `hints` are first trials: they save steps, and change no answer.

    Without a hint, the first trial is the answer for a power law H = k0·s^-k. Its risk is
    H(median)·exp(k²β²/2), so ln median = ln s + kβ²/2, where s is the level at which H equals the
    target risk. The 1.3β² is this with k = 2.6, a slope chosen as typical. It affects only the
    number of steps.

    The result is in ln g; (sites,). It is infinite where the design value is beyond `_LOG_REACH`.
    """
    log_median = np.empty(len(points))
    for start in range(0, len(points), _EXACT_CHUNK):
        sites = np.arange(start, min(start + _EXACT_CHUNK, len(points)))
        chunk = points.take(sites)
        floor, ceiling = _usable_range(chunk, beyond=_LOG_REACH)
        guess = chunk.log_level_at(target.risk) + 1.3 * target.beta**2  # a power law, k = 2.6
        if hints is not None:
            guess = np.where(np.isfinite(hints[sites]), hints[sites], guess)
        limits = floor + target.log_margin, ceiling + target.log_margin
        log_median[sites] = exact.solve_median(
            chunk.curves(), risk=target.risk, beta=target.beta, guess=guess, limits=limits
        )
    return log_median


def _usable_range(points: Points, *, beyond: float = 0.0) -> tuple[Floats, Floats]:
    """Return each site's first and last usable levels in ln g, both moved outward by `beyond`."""
    levels = points.log_levels
    return pick(levels, points.first) - beyond, pick(levels, points.last) + beyond


def _weigh_ends(
    cleaned: Cleaned, sites: Integers | slice, points: Points, log_median: Floats, target: Target
) -> tuple[Floats, Integers]:
    """Return the `tail_effect` of a curve that stops short, and flags for other ends.

    Risk from below the first level, or from beyond a stated zero, is extrapolated.
    """
    above = extension.share_above(points, cleaned.end[sites], log_median, target)
    ends_in_zero, most_below = cleaned.ends_in_zero[sites], extension.LARGEST_SHARE
    if cleaned.at_return_periods:
        most_below = extension.LARGEST_SHARE_BELOW_RETURN_PERIODS
    extrapolated = extension.share_below(points, log_median, target) > most_below
    extrapolated |= ends_in_zero & (above > extension.LARGEST_SHARE)
    short = np.flatnonzero((above > extension.LARGEST_SHARE) & ~ends_in_zero)
    effect = np.zeros(len(points))
    for start in range(0, len(short), _EXACT_CHUNK):
        chunk = short[start : start + _EXACT_CHUNK]
        effect[chunk] = extension.tail_effect(points.take(chunk), log_median[chunk], target)
    return effect, extrapolated * np.int16(Flag.EXTRAPOLATED)


def _by_closed_form(
    points: Points, log_integral: Floats, target: Target
) -> tuple[Floats, Booleans]:
    """Return the closed form's ln rtgm, and where that is far from the integral's.

    A fit can miss the curve so widely that it has no answer within `_LOG_REACH` of the levels. The
    integral's answer stands there, so that the site counts neither as without hazard nor as bad.
    """
    floor, ceiling = _usable_range(points, beyond=_LOG_REACH)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_fitted = np.log(closed_form_rtgm(points.curves(), target))
        gap = log_fitted - log_integral
    far = (gap < math.log1p(-_POOR_FIT)) | (gap > math.log1p(_POOR_FIT))
    lost = ~((floor <= log_fitted) & (log_fitted <= ceiling))  # or NaN
    has_hazard = log_integral >= floor
    return np.where(lost, log_integral, log_fitted), np.where(lost, has_hazard, far)


def _judge(
    points: Points, log_rtgm: Floats, log_uhgm: Floats, doubts: Integers, target: Target
) -> tuple[Floats, Floats, Integers, Integers]:
    """Return rtgm, uhgm, flags and defects, by where the answers lie against the usable levels.

    The flags include `doubts`, but low hazard takes the place of extrapolation.
    """
    lowest, highest = _usable_range(points)
    smaller, larger = np.minimum(log_rtgm, log_uhgm), np.maximum(log_rtgm, log_uhgm)
    outside = extension.is_beyond(log_rtgm, lowest, highest)
    outside |= extension.is_extrapolated(points, target.uniform_hazard, log_uhgm, lowest, highest)
    flags = doubts | outside * np.int16(Flag.EXTRAPOLATED)
    low = smaller < lowest - _LOG_REACH
    flags[low] = flags[low] & np.int16(Flag.POOR_FIT) | np.int16(Flag.LOW_HAZARD)
    defects = (larger > highest + _LOG_REACH) * np.int8(Defect.TOO_HIGH)
    rtgm, uhgm = (
        np.where(log_motion < lowest - _LOG_REACH, 0.0, np.exp(np.minimum(log_motion, 100.0)))
        for log_motion in (log_rtgm, log_uhgm)
    )
    return rtgm, uhgm, flags, defects


def risk_coefficient(rtgm: Floats, uhgm: Floats) -> Floats:
    """Return C_R = rtgm / uhgm; NaN where either is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((rtgm > 0) & (uhgm > 0), rtgm / uhgm, np.nan)
