"""The risk-targeted ground motion from a second-order fit to the hazard curve.

Clarke (2019), "Computation of risk coefficients (C_RS, C_R1) for obtaining risk-targeted
earthquake hazard values for several Caribbean territories", equations 5 to 7, after Vamvatsikos.

The fitted curve is the paper's equation 5, the risk is its 6b, and p is its 7. Our β² stands for
the paper's sum of an aleatory and an epistemic variance. The weights of the fit and the direct
solution of the quadratic are our own; the paper finds the median with a spreadsheet's solver.
The answer is only as good as a parabola's fit to the curve in log-log, near the target.
"""

import math

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.curves import Curves
from rtgm_cli.core.target import Target

# Nearly all of the risk comes from rates between these multiples of the target. At 1% in 50 years
# they span return periods of 83 to 15,000 years, which takes in all seven of Clarke's.
_RAREST, _COMMONEST = 1 / 3, 60
_FADE = 0.5  # beyond them a point's weight falls by e for each step of this size in ln rate
_LEAST_WEIGHT = 1e-6  # so that a curve with few points near the target still has a fit

FIT_TERMS = ("k0", "k1", "k2", "r_squared")
MEDIAN_CAPACITY = "median_capacity"  # g: of the fragility that is designed to `rtgm`
FIT_COLUMNS = (*FIT_TERMS, MEDIAN_CAPACITY)


def closed_form_rtgm(curves: Curves, target: Target) -> Floats:
    """Return the risk-targeted ground motion (g) of each site; shape (sites,).

    The curve is fitted as H(s) = k0 exp(-k1 ln s - k2 ln² s), with s in g. A fragility with
    log-median μ then fails at the annual rate

        risk_factor √p k0 exp(p (k1² β² / 2 - k1 μ - k2 μ²)),    p = 1 / (1 + 2 k2 β²),

    which is a quadratic in μ once set to `target.risk`. NaN where the fitted curve never gives
    the target risk.

    A negative k2 is set to 0 while k0 and k1 are kept. The paper states no such rule, but its
    numbers follow it: for the four curves with a negative k2 in its Table 2, its Tables 3 and 4
    give p = 1 and H = k0 s^-k1.
    """
    log_k0, k1, k2 = _fit(curves, target.risk)
    k2 = np.maximum(k2, 0)
    p = 1 / (1 + 2 * k2 * target.beta**2)
    log_excess = log_k0 + np.log(p) / 2 + math.log(target.risk_factor / target.risk)
    constant = log_excess / p + (k1 * target.beta) ** 2 / 2
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        # The root where risk falls as capacity rises, in the form that also holds at k2 = 0.
        log_median = 2 * constant / (k1 + np.sqrt(k1**2 + 4 * k2 * constant))
        rtgm = np.exp(log_median - target.log_margin)
    return np.where(np.isfinite(log_median) & np.isfinite(rtgm), rtgm, np.nan)


def fit_terms(curves: Curves, target: Target) -> Floats:
    """Return the `FIT_TERMS` behind `closed_form_rtgm`, as in the paper's Table 2; (4, sites).

    k0 is per year, and k2 is as fitted, even where it is negative. R² is the share of the variance
    of ln H that the fit explains, with each point weighted as it is in the fit.
    """
    log_k0, k1, k2 = (term[:, None] for term in _fit(curves, target.risk))
    weights, log_levels = _weights(curves, target.risk), curves.log_levels
    misfit = curves.log_rates - (log_k0 - k1 * log_levels - k2 * log_levels**2)
    spread = curves.log_rates - np.average(curves.log_rates, 1, weights, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        r_squared = 1 - np.sum(weights * misfit**2, axis=1) / np.sum(weights * spread**2, axis=1)
        return np.array([np.exp(log_k0[:, 0]), k1[:, 0], k2[:, 0], r_squared])


def _weights(curves: Curves, risk: float) -> Floats:
    """1 for points near the target rate, fading beyond so that a map has no seams; 0 if no data.

    The weight is exp(-d / `_FADE`), and at least `_LEAST_WEIGHT`, where d is the distance in ln
    rate to the range from `_RAREST` to `_COMMONEST` times `risk`. The result is (sites, levels).
    """
    log_ratio = curves.log_rates.astype(float) - math.log(risk)
    beyond = np.abs(log_ratio - np.clip(log_ratio, math.log(_RAREST), math.log(_COMMONEST)))
    column = np.arange(log_ratio.shape[1])
    usable = (curves.first[:, None] <= column) & (column <= curves.last[:, None])
    return np.where(usable, np.maximum(np.exp(-beyond / _FADE), _LEAST_WEIGHT), 0)


def _fit(curves: Curves, risk: float) -> tuple[Floats, Floats, Floats]:
    """Return ln k0, k1 and k2 by weighted least squares. Two points give a straight line.

    They minimise Σ weight·(ln H - ln k0 + k1 ln s + k2 ln² s)², with s in g and H per year. Each
    is (sites,). k2 may be negative here.
    """
    weights = _weights(curves, risk)
    weights /= weights.sum(axis=1, keepdims=True)

    def mean(values: Floats) -> Floats:
        total: Floats = np.sum(weights * values, axis=1, keepdims=True)
        return total

    # In polynomials that are orthogonal under the weights, each coefficient is one projection.
    centre = mean(curves.log_levels)
    linear = curves.log_levels - centre
    variance = mean(linear**2)
    skew = mean(linear**3) / variance
    quadratic = linear**2 - skew * linear - variance
    height = mean(curves.log_rates)
    slope = mean(curves.log_rates * linear) / variance
    residual = curves.log_rates - height - slope * linear
    curved = (curves.last - curves.first > 1)[:, None]
    bend = np.where(curved, mean(residual * quadratic), 0) / np.where(curved, mean(quadratic**2), 1)

    slope_at_centre = slope - bend * skew
    log_k0 = height - bend * variance - slope_at_centre * centre + bend * centre**2
    k1 = 2 * bend * centre - slope_at_centre
    return log_k0[:, 0], k1[:, 0], -bend[:, 0]
