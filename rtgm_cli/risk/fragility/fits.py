"""Lognormal fragility curves, P(s) = Φ(ln(s / median) / β), fitted by maximum likelihood.

The likelihoods are written in the probit's slope b = 1 / β and cuts c = ln(median) / β, in which
they are concave: Newton's method then finds the only maximum.

The fits treat the analyses as independent. β and the intervals describe only the scatter in the
data, with nothing added for modelling uncertainty. Intensities must be positive. Data that cannot
determine a curve raise `DataError`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError

_Terms = tuple[float, Floats, Floats]  # a log-likelihood, its gradient and its Hessian
_WIDEST_BETA = 10  # a flatter curve is no trend at all
_NOT_RISING = "damage does not become more likely as the intensity rises. Check the columns"
_MOST_LEVELS = 25
_BINS = 12


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A fitted curve. The median is in the units of the intensities."""

    median: float
    beta: float
    covariance: Floats  # of ln median and ln β, from the observed information; (2, 2)
    complete_sample: int = 0  # its size, if every capacity was observed

    def probability(self, intensity: Floats, *, errors: float = 0) -> Floats:
        """Return the curve, moved by a number of standard errors of its probit.

        It is Φ(z + errors·√(gᵀCg)), where z = ln(intensity / median) / β, C is `covariance` and
        g = (1/β, z). This is the delta method, so the band holds point by point, for large samples.
        """
        z = np.log(intensity / self.median) / self.beta
        gradient = np.stack([np.full_like(z, 1 / self.beta), z], axis=-1)
        variance = np.sum(gradient @ self.covariance * gradient, axis=-1)
        return np.asarray(special.ndtr(z + errors * np.sqrt(variance)))

    def intervals(self, confidence: float) -> tuple[Floats, Floats]:
        """Return the two-sided confidence intervals of the median and of β.

        They are exact (Student's t and χ²) for a complete sample of capacities, and otherwise
        Wald intervals of ln median and ln β.

        For n capacities, they are median·exp(t·β / √(n - 1)) and β·√(n / χ²), where t and χ² are
        quantiles with n - 1 degrees of freedom. Each interval is (lower, upper).
        """
        tails = np.array([1 - confidence, 1 + confidence]) / 2
        if size := self.complete_sample:
            log_shift = special.stdtrit(size - 1, tails) * self.beta / math.sqrt(size - 1)
            beta = self.beta * np.sqrt(size / special.chdtri(size - 1, tails))
            return self.median * np.exp(log_shift), beta
        log_shifts = np.outer(np.sqrt(np.diag(self.covariance)), special.ndtri(tails))
        factors = np.exp(np.minimum(log_shifts, 700))  # finite, however poor the data
        return self.median * factors[0], self.beta * factors[1]


def fit_capacities(capacities: Floats, censored: Booleans) -> Fit:
    """Fit the intensities at which each record fails; both arrays are (records,).

    A `censored` record had not failed at its intensity, and adds ln(1 - P) to the likelihood.

    With z = b·ln s - c and φ the standard normal density, the log-likelihood is, up to a constant,

        Σ over failures of (ln b + ln φ(z))  +  Σ over censored records of ln Φ(-z).

    With no censoring, ln median and β are the mean and standard deviation of ln s. The variance is
    divided by n, not by n - 1.
    """
    log_capacities = np.log(capacities)
    if censored.all():
        raise DataError("no record reaches it. Scale the records higher")
    if np.ptp(log_capacities[~censored]) == 0:
        raise DataError("β needs at least two different capacities. Add records")
    rows = np.column_stack([log_capacities, -np.ones(len(capacities))])
    failures = int(np.count_nonzero(~censored))

    def terms(parameters: Floats) -> _Terms:
        slope, z = parameters[0], rows @ parameters
        log_survival = special.log_ndtr(-z)
        hazard = np.exp(_log_density(z) - log_survival)
        value = np.where(censored, log_survival, _log_density(z)).sum() + failures * np.log(slope)
        gradient = -np.where(censored, hazard, z) @ rows
        hessian = -(rows.T * np.where(censored, hazard * (hazard - z), 1)) @ rows
        gradient[0] += failures / slope
        hessian[0, 0] -= failures / slope**2
        return value, gradient, hessian

    start = np.array([1, log_capacities.mean()]) / log_capacities.std()
    (fit,) = _curves(*_maximise(terms, start))
    return fit if censored.any() else replace(fit, complete_sample=failures)


def fit_brackets(withstood: Floats, failed: Floats) -> Fit:
    """Fit capacities that are known only to lie between two intensities; (records,).

    `withstood` is 0 if a record fails at once, and `failed` is infinite if it never does. The fit
    maximises Σ ln(P(failed) - P(withstood)), so the size of the steps does not bias it.
    """
    no_lower, no_upper = withstood == 0, np.isinf(failed)
    if no_upper.all():
        raise DataError("no record reaches it. Scale the records higher, or check the units")
    if withstood.max() <= failed.min():
        raise DataError(
            f"every record may reach it at {failed.min():g} g, so β cannot be found. "
            "Add analyses near and below there"
        )
    ends = np.log([np.where(no_lower, failed, withstood), np.where(no_upper, withstood, failed)])
    lower_rows, upper_rows = np.stack([ends, -np.ones_like(ends)], axis=-1)
    terms = _interval_terms(lower_rows, upper_rows, no_lower, no_upper, np.ones(len(failed)))
    (fit,) = _curves(*_maximise(terms, np.array([1, ends.mean()]) / ends.std()))
    return fit


def fit_stripes(intensities: Floats, analyses: Floats, failures: Floats) -> Fit:
    """Fit binomial counts: of `analyses` at each intensity, `failures` reach the state.

    The arrays are (stripes,). The fit maximises

        Σ failures·ln P(s) + (analyses - failures)·ln(1 - P(s)).
    """
    if not failures.any():
        raise DataError("no analysis reaches it. Add stripes at higher intensities")
    if np.array_equal(failures, analyses):
        raise DataError("every analysis reaches it. Add stripes at lower intensities")
    counts = np.concatenate([analyses - failures, failures])
    states = np.repeat([0, 1], len(intensities))
    seen = counts > 0
    (fit,) = _fit_probit(np.tile(intensities, 2)[seen], states[seen], counts[seen])
    return fit


def fit_ordinal(intensities: Floats, states: Integers, names: Sequence[str]) -> list[Fit]:
    """Fit one curve for each of `names`, lightest first, by ordinal probit regression.

    `states` is how many of them each analysis reaches. The curves share β, so they cannot cross.
    """
    counts = np.bincount(states, minlength=len(names) + 1)
    if not counts[-1]:
        raise DataError(
            f"no analysis reaches {names[-1]}. Add stronger motions, "
            "or check that the thresholds are in the drifts' units"
        )
    if not counts[0]:
        raise DataError(f"every analysis reaches {names[0]}. Add weaker motions")
    if not counts.all():
        empty = int(counts.argmin())
        raise DataError(
            f"no analysis lies between {names[empty - 1]} and {names[empty]}, so they cannot be "
            "told apart. Add analyses, or drop one of the two"
        )
    return _fit_probit(intensities, states, np.ones(len(states)))


def _fit_probit(intensities: Floats, states: Integers, counts: Floats) -> list[Fit]:
    """Maximise Σ count × ln(Φ(b ln s - c_k) - Φ(b ln s - c_k+1)), k being the state reached."""
    _check_overlap(intensities, states)
    last, log_intensities = int(states.max()), np.log(intensities)
    cuts = -np.eye(last + 2)[:, 1:-1]  # no cut lies below state 0 or above the last
    lower_rows, upper_rows = (
        np.column_stack([log_intensities, cuts[states + step]]) for step in (1, 0)
    )
    terms = _interval_terms(lower_rows, upper_rows, states == last, states == 0, counts)
    below = np.cumsum(np.bincount(states, counts))[:-1] / counts.sum()
    return _curves(*_maximise(terms, np.concatenate([[0], special.ndtri(below)])))


def _interval_terms(
    lower_rows: Floats, upper_rows: Floats, no_lower: Booleans, no_upper: Booleans, counts: Floats
) -> Callable[[Floats], _Terms]:
    """Return the terms of Σ count × ln(Φ(upper) - Φ(lower)). A bound is a row · parameters."""

    def terms(parameters: Floats) -> _Terms:
        upper, lower = upper_rows @ parameters, lower_rows @ parameters
        open_upper = np.where(no_upper, np.inf, upper)
        open_lower = np.where(no_lower, -np.inf, lower)
        log_mass = _log_mass(open_lower, open_upper)
        at_upper = np.exp(_log_density(open_upper) - log_mass)
        at_lower = np.exp(_log_density(open_lower) - log_mass)
        scores = at_upper[:, None] * upper_rows - at_lower[:, None] * lower_rows
        hessian = (
            (lower_rows.T * (counts * lower * at_lower)) @ lower_rows
            - (upper_rows.T * (counts * upper * at_upper)) @ upper_rows
            - (scores.T * counts) @ scores
        )
        return float(counts @ log_mass), counts @ scores, hessian

    return terms


def _check_overlap(intensities: Floats, states: Integers) -> None:
    """Refuse data whose likelihood has no maximum: it would grow as β shrinks to 0."""
    if np.ptp(intensities) == 0:
        raise DataError(f"every analysis is at {intensities[0]:g} g. Add other intensities")
    sides = [(intensities[states <= k], intensities[states > k]) for k in range(states.max())]
    if all(below.min() >= above.max() for below, above in sides):
        raise DataError(_NOT_RISING)
    if all(below.max() <= above.min() for below, above in sides):
        below, above = sides[-1]
        raise DataError(
            f"the outcomes are perfectly separated (none reaches it below {above.min():g} g, and "
            f"all do above {below.max():g} g), so β cannot be found. Add analyses near there"
        )


def _log_density(z: Floats) -> Floats:
    return -(z**2 + math.log(2 * math.pi)) / 2


def _log_mass(lower: Floats, upper: Floats) -> Floats:
    """ln(Φ(upper) - Φ(lower)), worked in the lower tail, where Φ keeps its digits."""
    mirrored = lower > 0
    larger = special.log_ndtr(np.where(mirrored, -lower, upper))
    smaller = special.log_ndtr(np.where(mirrored, -upper, lower))
    return np.asarray(larger + np.log(-np.expm1(smaller - larger)))


def _maximise(terms: Callable[[Floats], _Terms], start: Floats) -> tuple[Floats, Floats]:
    """Return the maximum of a concave log-likelihood, and the covariance there."""
    parameters, fraction = start, 1.0
    value, gradient, hessian = terms(parameters)
    for _ in range(500):
        covariance = np.linalg.pinv(-hessian)
        step = covariance @ gradient
        if gradient @ step < 1e-12 * (1 + abs(value)):  # the gain left is lost in rounding
            return parameters + step, covariance
        with np.errstate(all="ignore"):  # a step that crosses two cuts gives NaN, and is halved
            trial = terms(parameters + fraction * step)
        if trial[0] > value:
            parameters, fraction = parameters + fraction * step, 1.0
            value, gradient, hessian = trial
        else:
            fraction /= 2
    raise DataError("the fit does not settle. Add analyses over a wider range of intensities")


def _curves(parameters: Floats, covariance: Floats) -> list[Fit]:
    """Turn the slope and cuts into medians and β, and their covariance by the delta method.

    With slope b and cut c, ln median = c / b and ln β = -ln b. A β over `_WIDEST_BETA` is refused,
    by our own rule, and so is a falling curve.
    """
    slope = float(parameters[0])
    if slope < 1 / _WIDEST_BETA:
        raise DataError(_NOT_RISING)
    fits = []
    for index, cut in enumerate(parameters[1:], start=1):
        jacobian = np.array([[-cut / slope, 1], [-1, 0]]) / slope
        spread = jacobian @ covariance[np.ix_([0, index], [0, index])] @ jacobian.T
        fits.append(Fit(median=math.exp(cut / slope), beta=1 / slope, covariance=spread))
    return fits


@dataclass(frozen=True)
class FittedState:
    """One damage state's curve and the data behind it."""

    name: str
    fit: Fit
    analyses: int  # or records, for capacities
    observed: tuple[Floats, Floats]  # intensities (g), and the fraction that reach the state


@dataclass(frozen=True)
class FittedBuilding:
    """One building's damage states, from lightest to collapse."""

    name: str
    imt: Imt | None
    data: str  # capacities, stripes or drifts
    states: list[FittedState]


def kaplan_meier(capacities: Floats, censored: Booleans) -> tuple[Floats, Floats]:
    """Return each distinct capacity, and the fraction failed by then, allowing for censoring.

    The Kaplan-Meier estimate is F(s) = 1 - Π (1 - d_i / n_i), over the failure intensities s_i ≤ s.
    d_i records fail at s_i, out of n_i that reach it, which include any censored exactly there. The
    arguments are (records,). Intensities at which no record fails are not returned.
    """
    levels, failures = np.unique(capacities[~censored], return_counts=True)
    standing = len(capacities) - np.searchsorted(np.sort(capacities), levels)
    return levels, 1 - np.cumprod(1 - failures / standing)


def fractions_by_level(
    intensities: Floats, analyses: Floats, failures: Array
) -> tuple[Floats, Floats]:
    """Return each distinct intensity and the fraction that fail there. Many are pooled in bins.

    Over 25 distinct intensities are pooled into 12 bins with nearly equal numbers of them. A bin
    stands at the geometric mean of its intensities, weighted by `analyses`. This is our own choice
    for display, and does not affect the fit.
    """
    levels, group = np.unique(intensities, return_inverse=True)
    if len(levels) > _MOST_LEVELS:
        group = group * _BINS // len(levels)
    totals = np.bincount(group, analyses)
    centres = np.exp(np.bincount(group, analyses * np.log(intensities)) / totals)
    return centres, np.bincount(group, failures) / totals
