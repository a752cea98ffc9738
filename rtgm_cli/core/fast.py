"""The fast solver, for sites that share their levels: the risk integral as a matrix product.

Cut ln s into panels, on each of which H is one exponential. There the fragility density is close
to a cubic, Σ a_n P_n in Legendre polynomials, and H has moments M_n = mean(H P_n) in closed form.
So the risk is

    Σ over panels of  width · Σ_n a_n M_n   =   M @ K,

where M belongs to the sites, and K, built once, to a ladder of fragility medians. The answer is
where the ladder crosses the target. It comes with an estimate of its error, and one that might
miss `TOLERANCE` is withheld for the exact solver.

Rates here are in units of the target risk. Arrays are float32, most with the sites along their
last axis so that loops are long.

The method is our own, and `exact.py` is its reference. The constants that are called tuned were
chosen for speed and accuracy, and do not follow from a formula. The figures given for them come
from one trial with β = 0.6: 4,000 smooth synthetic curves on 20 levels from 0.005 to 5 g, with
log-log slopes of 1.5 to 4 near the target. With the values below, it withheld 0.0% of the sites,
and the worst relative error was 3e-6. Curves with kinks or cliffs are harder than these.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.curves import Points

TOLERANCE = 1e-4
"""The relative error allowed in the risk-targeted ground motion. It is our own requirement."""

_TRUSTED_ERROR = TOLERANCE / 3
"""The largest estimated error accepted. The 3 is a chosen margin, as estimates are not bounds."""
_ROUNDING = 3e-6
"""A tuned allowance for float32 rounding, in ln risk.

It is 25 times float32's epsilon. In the trial, float32 and float64 differed by up to 8e-7.
"""
_PANEL = 0.8
"""The widest panel between two levels, in β. It is tuned.

Wider panels mean less work, but a cubic follows the density less well across them. The smooth
curves of the trial do not single out this value: 0.5 and 1.6 were as accurate.
"""
_OUTER_PANEL, _OUTER_PANELS = 1.3, 3
"""The width (in β) and number of the panels beyond each end of the levels. Both are tuned.

They reach 3.9β, and can be wide because little risk lies there. With one panel instead of three,
the trial withheld 3% of the sites.
"""
_MOST_PANELS = 300
"""A chosen limit on the work. With more panels, every site is left to the exact solver."""
_CLOSEST_LEVELS = 0.01
"""The least spacing of levels, in ln g. It is a chosen limit.

A slope is a difference divided by this spacing, so closer levels magnify float32's rounding when
an end segment is extended.
"""
_TERMS = 4
"""The Legendre terms kept, P_0 to P_3, which make a cubic. The next moment measures the error.

The weights in `_build_ladder` are written for this choice.
"""
_RUNG = 0.3
"""The step between the ladder's medians, in β. It is tuned.

A longer step covers more ground but interpolates less well: at 0.6 the trial withheld 0.5%.
"""
_RUNGS = np.arange(-3, 13)
"""The 16 rungs, counted from the lower edge of the panel in which H falls to the target.

Interpolation takes three spare rungs below a crossing and two above, so the answer must lie
between rungs 0 and 10, or 0 to 3β above that edge. For a power law H ∝ s^-k, the median lies
kβ²/2 above the point where H equals the target, which is up to 0.8β above the edge. So the ladder
covers kβ up to 4.4, or k up to 7.3 at β = 0.6. How far to go is a choice of speed.
"""
_REACH = (-5.5, 4.5)
"""The range of the integral from that same edge, in β, widened to whole panels. It is tuned.

The risk from outside the range counts as error. The trial withheld 63% of the sites with (-4, 4.5)
and 64% with (-5.5, 3), and gained nothing from (-7, 6).
"""
_CHUNK = 3072
"""The sites taken at a time, chosen so that the moments stay in the processor's cache."""
_LOG_RANGE = (-30.0, 45.0)
"""The range to which ln(H / target) is clipped. These are round numbers chosen to suit float32.

e^45 = 3e19 is far from overflow at 3e38, and a site whose H reaches it is withheld. e^-30 = 9e-14
adds nothing to a risk of 1, and is far above 1e-38, below which float32 arithmetic can be slow.
"""

_STENCIL = np.arange(-3, 4)  # the rungs around a crossing, which lies between 0 and 1
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_STENCIL)).astype("f4")


@dataclass(frozen=True)
class _Ladder:
    """The medians to try for sites whose H falls to the target in one given panel."""

    edges: range  # those of the panels that take part
    kernel: Floats  # K: (terms · panels, rungs)
    error_kernel: Floats  # for the first moment left out, then for H at each edge up to the last


@dataclass(frozen=True)
class _Panels:
    edges: Floats  # ln g
    level_edges: Integers  # which edge each level is
    other_edges: Integers
    interpolation: Floats  # to those others, from the levels and the two outermost edges
    ladders: list[_Ladder]  # one for each edge


def solve_median(points: Points, *, risk: float, beta: float) -> Floats:
    """Return the log-median (ln g) of the fragility that fails at the annual rate `risk`.

    It is NaN where it cannot be trusted to `TOLERANCE`: on cliffs, and off the ladder.

    `points` must share their levels, and the result is (sites,). `beta` is the standard deviation
    of ln capacity. An error e in ln risk moves the log-median by e / |d ln risk / d ln median|, and
    an answer is kept only if that is under `_TRUSTED_ERROR`. Every site is NaN if the levels are
    closer than `_CLOSEST_LEVELS` or need more than `_MOST_PANELS`.
    """
    panels = _cut_panels(tuple(points.log_levels), beta)
    if panels is None:
        return np.full(len(points), np.nan)
    step = _RUNG * beta
    with np.errstate(all="ignore"):  # whatever goes wrong ends as an error estimate that fails
        points = points.in_float32(unit=risk)
        log_hazard = _at_edges(points, panels)
        edge = (log_hazard[1:] > 0).sum(axis=0, dtype=np.int16)
        order = np.argsort(edge, kind="stable")
        found = _find_crossing(*_climb(log_hazard, order, np.bincount(edge), panels.ladders))
        position, fall, error = np.empty((3, len(points)), "f4")
        position[order], fall[order], error[order] = found

        log_median = panels.edges.take(edge) + (_RUNGS[0] + position) * step
        error += _ROUNDING + _risk_below(points, panels.edges[0], log_median, beta)
        trusted = (error < _TRUSTED_ERROR / step * fall) & (log_hazard[0] < _LOG_RANGE[1])
    return np.where(trusted, log_median, np.nan)


@functools.lru_cache(maxsize=64)
def _cut_panels(log_levels: tuple[float, ...], beta: float) -> _Panels | None:
    reach = _OUTER_PANELS * _OUTER_PANEL * beta
    knots = np.array([log_levels[0] - reach, *log_levels, log_levels[-1] + reach])
    counts = np.ceil(np.diff(knots) / (_PANEL * beta)).astype(int)
    counts[[0, -1]] = _OUTER_PANELS
    if counts.sum() > _MOST_PANELS or np.diff(log_levels).min() < _CLOSEST_LEVELS:
        return None
    knot_edges = np.cumsum([0, *counts])
    edges = np.interp(np.arange(counts.sum() + 1), knot_edges, knots)
    others = np.setdiff1d(np.arange(len(edges)), knot_edges[1:-1])
    hats = [np.interp(edges[others], knots, hat) for hat in np.eye(len(knots))]
    ladders = [_build_ladder((edges - edge) / beta) for edge in edges]
    return _Panels(edges, knot_edges[1:-1], others, np.stack(hats, axis=1, dtype="f4"), ladders)


def _build_ladder(edges: Floats) -> _Ladder:
    """Build the ladder that stands at 0, for `edges` in units of β.

    For a panel of width w and a median μ, the kernel holds w·a_n, where

        a_n = (n + 1/2) ∫ φ(z(t) - μ) P_n(t) dt  over -1 ≤ t ≤ 1,

    φ is the standard normal density, and z(t) runs from the panel's top to its bottom. The integral
    is taken by 8-point Gauss-Legendre quadrature.

    A panel's error is estimated as w·M_4·(|a_4| + |a_5| + 6e-3·(|a_0| + |a_1|)). The first two
    terms are those that the cubic leaves out, with M_4 standing in for the smaller M_5. The 6e-3
    is a tuned allowance for the rough start in `_moments`, and not a bound. Against exact Bessel
    functions, for x from 0.05 to 300, the errors in M_0 to M_3 reach 8.5e-3, 5e-4, 8.5e-3 and
    3e-3 of M_4.

    Entries under 1e-27 become 0, to keep numbers too small for normal float32 out of the kernels.
    The cut-off is a chosen one. Even at the top of `_LOG_RANGE`, such an entry adds under
    1e-27·e^45 = 4e-8 of the target.
    """
    first, last = np.searchsorted(edges, _REACH)
    window = range(max(first - 1, 0), min(last + 1, len(edges)))
    widths, medians = np.diff(edges[window]), _RUNG * _RUNGS
    # Project the density on the polynomials, each taken from its panel's top down, as M_n is.
    nodes, weights, polynomials = _legendre_rule()
    z = edges[window[:-1], None] + np.outer(widths / 2, 1 - nodes) - medians[:, None, None]
    density = np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi)
    series = ((density * weights) @ polynomials * widths[:, None]).T  # (terms, panels, rungs)

    # Two terms are left out, and `_moments` leaves a trace of its rough start.
    left_out = np.tensordot([6e-3, 6e-3, 0, 0, 1, 1], np.abs(series), axes=1)
    # Outside the window, H is at most its value at the edge below.
    outside = np.diff(ndtr(edges[: window.stop, None] - medians), axis=0, append=1.0)
    outside[window[:-1]] = 0
    kernels = series[:_TERMS].reshape(-1, len(medians)), np.vstack([left_out, outside])
    return _Ladder(window, *(np.where(abs(k) < 1e-27, 0, k).astype("f4", "C") for k in kernels))


@functools.cache
def _legendre_rule() -> tuple[Floats, Floats, Floats]:
    nodes, weights = legendre.leggauss(8)
    return nodes, weights, legendre.legvander(nodes, _TERMS + 1) * (np.arange(_TERMS + 2) + 0.5)


def _at_edges(points: Points, panels: _Panels) -> Floats:
    """Return ln H; (edges, sites)."""
    at_knots = np.empty((len(points.log_levels) + 2, len(points)), "f4")
    at_knots[0] = points.head.at(float(panels.edges[0]))
    at_knots[-1] = points.tail.at(float(panels.edges[-1]))
    points.curves(out=at_knots[1:-1].T)
    log_hazard = np.empty((len(panels.edges), len(points)), "f4")
    log_hazard[panels.level_edges] = at_knots[1:-1]
    log_hazard[panels.other_edges] = panels.interpolation @ at_knots
    return log_hazard


def _climb(
    log_hazard: Floats, order: Integers, counts: Integers, ladders: list[_Ladder]
) -> tuple[Floats, Floats]:
    """Return the risk on each site's ladder, and its error; (sites, rungs).

    The sites come in `order`, which holds `counts` of them for each ladder in turn.
    """
    risks, errors = np.empty((2, len(order), len(_RUNGS)), "f4")
    for ladder, count, end in zip(ladders, counts, np.cumsum(counts), strict=False):
        for start in range(end - count, end, _CHUNK):
            chunk = slice(start, min(start + _CHUNK, end))
            rows = _moments(log_hazard[: ladder.edges.stop], order[chunk], ladder.edges.start)
            np.matmul(rows[: len(ladder.kernel)].T, ladder.kernel, out=risks[chunk])
            np.matmul(rows[len(ladder.kernel) :].T, ladder.error_kernel, out=errors[chunk])
    return risks, errors


def _moments(log_hazard: Floats, sites: Integers, first_panel: int) -> Floats:
    """Return, as rows: M_0 to M_4 of each panel from `first_panel` up, then H at every edge.

    Where ln H drops by 2x across a panel, M_n is H at its middle times i_n(x), the modified
    spherical Bessel function. Their ratios r_n = i_n / i_(n-1) obey r_n = x / (2n + 1 + x·r_(n+1)),
    which damps the error of a rough start, and M_0 is the mean of H at the edges over 1 + x·r_1.

    The start is r_4 ≈ x / (3.5 + √(x² + 5.5²)), where 3.5 is `_TERMS` - 0.5 and 5.5 is
    `_TERMS` + 1.5. These follow from small x: the true divisor at order n is
    2n + 1 + x²/(2n + 3) + ..., and a + √(x² + b²) has the same two terms only if b = n + 1.5 and
    a = n - 0.5. The start also tends to the right limit of 1 at large x, and is within 1.2%
    between.
    """
    edges, panels = len(log_hazard), len(log_hazard) - 1 - first_panel
    rows = np.empty(((_TERMS + 1) * panels + edges, len(sites)), "f4")
    moments, hazard = rows[:-edges].reshape(_TERMS + 1, panels, -1), rows[-edges:]
    log_hazard.take(sites, axis=1, out=hazard, mode="wrap")  # the default mode makes a copy
    x = hazard[first_panel:-1] - hazard[first_panel + 1 :]
    x *= 0.5
    np.exp(hazard.clip(*_LOG_RANGE, out=hazard), out=hazard)

    divisor = np.square(x)
    divisor += (_TERMS + 1.5) ** 2
    np.sqrt(divisor, out=divisor)
    divisor += _TERMS - 0.5
    for order in range(_TERMS, 0, -1):
        np.divide(x, divisor, out=moments[order])
        np.multiply(x, moments[order], out=divisor)
        divisor += 2 * order - 1
    divisor *= 2
    edge_sum = np.add(hazard[first_panel:-1], hazard[first_panel + 1 :], out=x)
    np.divide(edge_sum, divisor, out=moments[0])
    for order in range(1, _TERMS + 1):
        moments[order] *= moments[order - 1]
    return rows


def _find_crossing(risks: Floats, errors: Floats) -> tuple[Floats, Floats, Floats]:
    """Return where the risk meets its target (in rungs), the fall of ln risk there, and its error.

    ln risk is interpolated through the seven nearest rungs.

    `risks` and `errors` are (sites, rungs), in units of the target. Each result is (sites,), and
    the fall is per rung. With t in rungs from the one below the crossing, the interpolant is
    c_6 t⁶ + c_5 t⁵ + ..., and its error is estimated as 3.5·|c_6| + 1.4·|c_5|. The two factors are
    the rounded maxima, for 0 ≤ t ≤ 1, of the node polynomials of degree 6 and 5:

        |(t + 2)(t + 1) t (t - 1)(t - 2)(t - 3)| ≤ 3.516,
        |(t + 2)(t + 1) t (t - 1)(t - 2)|        ≤ 1.419.

    So the estimate is the size of the last two terms kept, which is a rule of thumb and not a
    bound. To it are added the square of the last residual, for stopping Newton's method after two
    steps, and the integral's own error. The error is infinite where the stencil would leave the
    ladder.
    """
    sites, rungs = risks.shape
    crossing = (risks > 1).argmin(axis=1) - 1
    rung = crossing.clip(-_STENCIL[0], rungs - 1 - _STENCIL[-1])
    index = np.arange(sites) * rungs + rung
    log_risks = np.log(risks.take(index + _STENCIL[:, None]))
    polynomial = _TO_POLYNOMIAL @ log_risks

    position = log_risks[3] / (log_risks[3] - log_risks[4])
    for _ in range(2):  # Newton's method, with Horner's rule for the value and the derivative
        value, derivative = polynomial[0] * position + polynomial[1], polynomial[0]
        for coefficient in polynomial[2:]:
            derivative = derivative * position + value
            value = value * position + coefficient
        position -= value / derivative

    # The largest values of the last two terms stand for those left out: at a kink, one alone
    # can vanish by symmetry.
    error = 3.5 * np.abs(polynomial[0]) + 1.4 * np.abs(polynomial[1]) + value**2
    error += np.maximum(errors.take(index), errors.take(index + 1))
    error[rung != crossing] = np.inf
    return position + rung.astype("f4"), -derivative, error


def _risk_below(points: Points, log_level: float, log_median: Floats, beta: float) -> Floats:
    """Estimate the risk from below the panels, by Φ(-x) ≈ exp(-x²/2) / (2 + 2x).

    With u the `log_level`, k the first segment's slope, z = (log_median - u)/β and x = z - kβ, that
    risk is H(u)·exp((x² - z²)/2)·Φ(-x). The approximation is exact at x = 0, and 0.95 to 1.23 times
    the truth for x from 0 to 50. For negative x, Φ(-x) is taken as 1/2, which is at least half the
    truth. The result only enters the error estimate. Clipping at ±60 keeps it within float32.
    """
    z = ((log_median - log_level) / beta).astype("f4")
    x = z - points.head.slope * beta
    log_height = points.head.at(float(log_level)) + 0.5 * (x.clip(-np.inf, 0) ** 2 - z**2)
    risk: Floats = np.exp(log_height.clip(-60, 60)) / (2 + 2 * x.clip(0, np.inf))
    return risk
