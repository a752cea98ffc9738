"""The collapse risk of a building that is designed to more or less than `rtgm`.

Let λ(x) be the annual collapse rate of a building designed to the ground motion x, and let
t = ln(rtgm / x) be its shortfall. Each site's λ is reduced to three numbers, the `RISK_TERMS`:

    ln(λ(x) / λ(rtgm)) = t · (slope + bend · u + twist · u²),    u = t / (1 + |t| / 3).

Unlike the risk itself, they are smooth across the edge of the cap. So they can be interpolated, and
then used with the cap of a position between sites, which may differ from that of any site.

The form is our own. For a power law it is exact, with only a slope. It is u rather than t so that
the bracket levels off far from the fit, as the slope of a hazard curve does at its lowest levels.
"""

import functools
from collections.abc import Mapping

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.curves import Curves
from rtgm_cli.core.target import Target

RISK_TERMS = ("risk_slope", "risk_bend", "risk_twist")
_LEVELS_OFF = 3.0  # the limit of u. It is a chosen value
_SHORTEST_FIT = 0.25  # in β: over less, float32's rounding would swamp `twist`
_EXPONENTS = (-60.0, 70.0)  # of a rate over the target: sums stay within float32's normal range


def fit_risk_terms(curves: Curves, target: Target, rtgm: Floats, design: Floats) -> Floats:
    """Return the `RISK_TERMS` of each site; (3, sites).

    They match λ and its slope both at `rtgm` and at the site's `design` value. If the two are
    close, the second point lies a little further out, and if they are equal, one β below. The
    ground motions are (sites,), in g without the direction factor, and must be positive.
    """
    log_rtgm = np.log(rtgm, dtype=float)
    actual = log_rtgm - np.log(design, dtype=float)
    shortfall = np.copysign(np.maximum(np.abs(actual), _SHORTEST_FIT * target.beta), actual)
    shortfall[np.abs(actual) < 1e-6] = target.beta
    integral, log_median = _Integral(curves, target), log_rtgm + target.log_margin
    at_rtgm, slope = integral.at(log_median)
    at_design, tangent = integral.at(log_median - shortfall)

    chord, u = np.log(at_design / at_rtgm) / shortfall, _bounded(shortfall)
    mean_rise = (chord - slope) / u  # bend + twist · u
    # The tangent is chord + t · (bend + 2 · twist · u) · du/dt, and du/dt is (u / t)².
    last_rise = (tangent - chord) * shortfall / u**2
    return np.stack([slope, 2 * mean_rise - last_rise, (last_rise - mean_rise) / u])


class _Integral:
    """The formula of `exact.segment_risks` in float32: four times as quick, and good to 1e-5.

    The arrays have the sites along their last axis. Levels and slopes are in units of β, and rates
    in units of the target.
    """

    def __init__(self, curves: Curves, target: Target) -> None:
        self._beta = target.beta
        self._levels = (np.atleast_2d(curves.log_levels).T / target.beta).astype("f4", "C")
        self._log_rates = (curves.log_rates.T - np.log(target.risk)).astype("f4", "C")
        self._shifts = (curves.slopes.T * target.beta).astype("f4", "C")

    def at(self, log_median: Floats) -> tuple[Floats, Floats]:
        """Return λ, and -d ln λ / d ln median, for each site's log-median in ln g."""
        z, shifts = self._levels - (log_median / self._beta).astype("f4"), self._shifts
        start, end = z[:-1] + shifts, z[1:] + shifts
        start[0], end[-1] = -np.inf, np.inf  # the end segments run on for ever
        heights = np.exp((self._log_rates - 0.5 * z * z).clip(*_EXPONENTS))
        risks = heights[:-1] * _half_tail(start)
        risks -= heights[1:] * _half_tail(end)
        log_whole = self._log_rates[:-1] + shifts * (z[:-1] + 0.5 * shifts)
        risks += np.exp(log_whole.clip(*_EXPONENTS)) * (np.signbit(start) > np.signbit(end))
        # In order, since `sum` would round a lone site otherwise than the same site among many.
        risk, moment = (functools.reduce(np.add, terms) for terms in (risks, risks * shifts))
        risk = np.maximum(risk, np.finfo("f4").tiny).astype(float)
        return risk, moment / (risk * self._beta)


def _half_tail(x: Floats) -> Floats:
    """Return erfcx(|x| / √2) / 2 with the sign of x, as a polynomial in w = 1 / (1 + |x| / 4)."""
    w = 4 / (4 + np.abs(x))
    centred, (highest, *others) = w - 0.5, _tail_coefficients()
    tail = np.full_like(w, highest)
    for coefficient in others:
        tail *= centred
        tail += coefficient
    tail *= w
    signed: Floats = np.copysign(tail, x, out=tail)
    return signed


@functools.cache
def _tail_coefficients() -> list[float]:
    """Interpolate `_half_tail` / w at Chebyshev's nodes. The relative error is under 2e-6."""

    def tail_over_w(centred: Floats) -> Floats:
        w = centred + 0.5
        ratio: Floats = erfcx(4 * (1 / w - 1) / np.sqrt(2)) / (2 * w)
        return ratio

    series = Chebyshev.interpolate(tail_over_w, 8, domain=[-0.5, 0.5])
    return [float(term) for term in series.convert(kind=Polynomial).coef[::-1]]


def risk_ratio(terms: Mapping[str, Array], shortfall: Floats) -> Floats:
    """Return λ(x) / λ(rtgm) for shortfalls ln(rtgm / x). It is 1 at 0, even without terms.

    Editions of format version 1 have only `risk_slope`.
    """
    slope, bend, twist = (terms.get(name, 0) for name in RISK_TERMS)
    u = _bounded(shortfall)
    chord = np.maximum(slope + u * (bend + u * twist), 0)
    return np.where(shortfall == 0, 1, np.exp(shortfall * chord))


def _bounded(shortfall: Floats) -> Floats:
    return shortfall / (1 + np.abs(shortfall) / _LEVELS_OFF)
