"""How much of an answer rests on a curve's extended ends, and the flags that say so.

The limits are our own rules. Levels and medians are in ln g, and every array is (sites,).
"""

import math

import numpy as np

from rtgm_cli.core import exact
from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.curves import Points, pick
from rtgm_cli.core.target import Target

LARGEST_SHARE = 0.1
"""An end of a curve matters if more of the risk than this lies beyond what the curve states."""
LARGEST_EFFECT = 0.1
"""A curve is flagged as short if its extension may account for more of `rtgm` than this."""
LARGEST_SHARE_BELOW_RETURN_PERIODS = 0.5
"""The same, below the first of a few return periods.

A third of the risk of an ordinary curve lies below its 475-year value, so a limit of 10% would
flag every site of a map that starts there, and single out none.
"""
SAME_RATE = 0.005
"""In ln rate: the most that rounding to three digits moves a rate. 475 years is 10% in 50."""
_SAME_LEVEL = 0.01
"""In ln g. On a nearly flat curve, even rounding moves the answer by more than this."""
_STEPS = 4  # of Newton's method, which bring `tail_effect` within 0.001
_ROUNDING = 1e-9  # an answer that is a level, to rounding, is not beyond it


def is_beyond(log_motion: Floats, lowest: Floats, highest: Floats) -> Booleans:
    """Return where a ground motion lies outside the usable levels."""
    return (log_motion < lowest - _ROUNDING) | (log_motion > highest + _ROUNDING)


def is_extrapolated(
    points: Points, rate: float, log_motion: Floats, lowest: Floats, highest: Floats
) -> Booleans:
    """Return where the ground motion at `rate` lies outside the usable levels.

    A motion does not count if the curve's end point states it: that point has the same rate, as
    printed, and the same level.
    """
    beyond = is_beyond(log_motion, lowest, highest)
    sites = np.flatnonzero(beyond)
    below = log_motion[sites] < lowest[sites]
    end = np.where(below, points.first[sites], points.last[sites])
    log_level = np.where(below, lowest[sites], highest[sites])
    same_rate = np.abs(np.log(points.rates[sites, end]) - math.log(rate)) <= SAME_RATE
    same_level = np.abs(log_motion[sites] - log_level) <= _SAME_LEVEL
    beyond[sites] = ~(same_rate & same_level)
    return beyond


def share_below(points: Points, log_median: Floats, target: Target) -> Floats:
    """Return the share of the target risk that comes from below the first usable level.

    With H the rate at that level u, k the first slope, z = (u - μ)/β and x = z + kβ, that risk is

        H · exp((x² - z²)/2) · Φ(x)  ≤  H · exp((max(x, 0)² - z²)/2).

    The bound needs no Φ, and rules out nearly every site. The share is left at 0 where it cannot
    exceed `LARGEST_SHARE`, and where the median is not finite. It is at most 1.
    """
    head, beta = points.head, target.beta
    z = (head.log_level - log_median) / beta
    with np.errstate(invalid="ignore"):
        bound = head.log_rate + 0.5 * (np.maximum(z + head.slope * beta, 0) ** 2 - z**2)
    sites = np.flatnonzero(bound > math.log(LARGEST_SHARE * target.risk))
    log_risk = exact.log_risk_below(head.take(sites), log_median[sites], beta)
    return _shares(len(points), sites, log_risk, target)


def share_above(points: Points, point: Integers, log_median: Floats, target: Target) -> Floats:
    """Return the share of the target risk that comes from beyond the level of each `point`.

    It is ∫ H f ds from that level up, along the extended last segment, so `point` must not come
    before the last usable one. It is left at 0 as in `share_below`, and is at most 1.
    """
    # The risk from beyond a level is less than the rate at that level, which rules out most sites.
    may_be_large = pick(points.rates, points.last) > LARGEST_SHARE * target.risk
    sites = np.flatnonzero(may_be_large & np.isfinite(log_median))
    candidates = points.take(sites)
    log_level = pick(candidates.log_levels, point[sites])
    log_risk = exact.log_risk_beyond(candidates.tail, log_level, log_median[sites], target.beta)
    return _shares(len(points), sites, log_risk, target)


def tail_effect(points: Points, log_median: Floats, target: Target) -> Floats:
    """Return the share by which `rtgm` would fall if nothing exceeded the last usable level, u.

    A real curve bends down, so it lies between that cut and the straight extension, and this bounds
    the error of extending it. With T the risk from beyond u, the cut curve has the risk R - T, and

        -d(R - T)/dμ = k̄R - kT + H(u)·φ(z)/β,    z = (u - μ)/β,

    where k̄ is the slope of `exact.risk_and_slope`, and k that of the last segment. Newton's method
    finds the median μ' at which R - T is the target risk. The result is 1 - exp(μ' - μ).
    """
    curves, tail, beta = points.curves(), points.tail, target.beta
    last = pick(points.log_levels, points.last)
    trial = np.minimum(log_median, last + 2 * beta)  # further up, R - T is lost in rounding
    for _ in range(_STEPS):
        risk, slope = exact.risk_and_slope(curves, trial, beta)
        beyond = np.exp(exact.log_risk_beyond(tail, last, trial, beta))
        at_cut = np.exp(tail.at(last) - 0.5 * ((last - trial) / beta) ** 2) / math.sqrt(math.tau)
        kept = np.maximum(risk - beyond, 1e-9 * risk)
        fall = np.maximum(slope * risk - tail.slope * beyond + at_cut / beta, 1e-9 * risk)
        trial = trial + np.clip(np.log(kept / target.risk) * kept / fall, -2, 2)
    return np.maximum(-np.expm1(trial - log_median), 0.0)


def _shares(count: int, sites: Integers, log_risk: Floats, target: Target) -> Floats:
    shares = np.zeros(count)
    shares[sites] = np.exp(np.minimum(log_risk - math.log(target.risk), 0))
    return shares
