"""The first-order reliability method: the likeliest way for one source to cause a given loss.

With u standard normal and L the loss under mean damage, g(u) = ln l - ln L(u). The design point is
the point of g = 0 nearest to the origin, and β is its distance, negative if g(0) < 0.

The search has two levels, since one gradient search over everything stalls on an area source.
Inside, with the rupture fixed, the improved Hasofer-Lind-Rackwitz-Fiessler iteration finds η and
the field. Outside, a pattern search that needs no gradient moves among the ruptures.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.risk.regional.sampling.correlation import ShakingField
from rtgm_cli.risk.regional.sampling.motions import MODEL, POOL, RUPTURE, Seismicity, SiteMotions
from rtgm_cli.risk.regional.sampling.pools import RupturePool
from rtgm_cli.risk.regional.sampling.portfolio import Portfolio, last_axis_at

IMPORTANCES = ("magnitude", "position", "eta", "field")
_ON_THE_LIMIT = 1e-3  # a value of g(u), which is no acceleration
_SETTLED = 0.03  # a step in u. The error in β is about its square
_LONGEST_STEP = 3.0
_FARTHEST = 12.0  # in u: what is beyond never happens
_MOST_TRIALS = 80
_PATTERN = np.array([move for move in itertools.product((-1, 0, 1), repeat=3) if any(move)])
_PATTERN_STEPS = (0.5, 0.2, 0.07, 0.02)
_MOST_POOLS = 20
_MOST_REFINED = 4  # of a pool's cases and models. The rest try only the points that these found
_STARTS = 12


class DesignPoint(NamedTuple):
    """The likeliest point of the limit state, for one pool, case and model."""

    beta: float  # infinite if the loss cannot be reached
    earthquake: Integers
    of_rupture: Floats  # u for the magnitude, and twice for the position
    of_shaking: Floats  # u, (periods, 1 + the field's size), with that of η first in each row

    @property
    def importances(self) -> list[float]:
        """α² summed over each of `IMPORTANCES`: the share of β² that it accounts for."""
        parts = *np.split(self.of_rupture, [1]), *np.split(self.of_shaking, [1], axis=1)
        return [float(np.sum(u**2)) / (self.beta**2 or math.nan) for u in parts]


@dataclass(frozen=True, eq=False)
class LimitState:
    """The limit state g(u) = ln l - ln L(u) for one level of loss l.

    Its u holds the normals of the shaking: (periods, ruptures, 1 + the field's size).
    """

    seismicity: Seismicity
    portfolio: Portfolio
    field: ShakingField
    level: float

    def nearest_points(self, motions: SiteMotions, start: Floats) -> tuple[Floats, Floats]:
        """Return u and β for each rupture. Steps are halved until ‖u‖²/2 + c·|g| falls."""
        count = len(motions.distance)
        u = np.repeat(start[:, None], count, axis=1)
        g, gradient = self.evaluate(motions, u)
        part, active = np.ones(count), np.arange(count)
        for _ in range(_MOST_TRIALS):
            here, slope, value = u[:, active], gradient[:, active], g[active]
            steepness = np.maximum(_norms(slope), 1e-12)
            goal = slope * ((_dots(slope, here) - value) / steepness**2)[:, None]
            length = np.maximum(_norms(goal - here), 1e-12)
            going = (length > _SETTLED) | (np.abs(value) > _ON_THE_LIMIT / 4)
            going &= (_norms(here) < _FARTHEST) & (steepness > 1e-9) & (part[active] > 1e-3)
            if not going.any():
                break
            share = part[active] * np.minimum(1, _LONGEST_STEP / length)
            trial = (here + (goal - here) * share[:, None])[:, going]
            penalty = 2 * np.maximum(_norms(here), _norms(goal)) / steepness
            merit = (_norms(here) ** 2 / 2 + penalty * np.abs(value))[going]
            active = active[going]
            new_g, new_gradient = self.evaluate(motions.take(active), trial)
            better = _norms(trial) ** 2 / 2 + penalty[going] * np.abs(new_g) < merit
            moved = active[better]
            u[:, moved], gradient[:, moved] = trial[:, better], new_gradient[:, better]
            g[moved], part[active] = new_g[better], np.where(better, 1, part[active] / 2)
        found = np.copysign(_norms(u), -_dots(gradient, u))
        return u, np.where(np.abs(g) <= _ON_THE_LIMIT, found, np.copysign(np.inf, g))

    def evaluate(self, motions: SiteMotions, u: Floats) -> tuple[Floats, Floats]:
        """Return g and its gradient, by the chain rule through ln S."""
        portfolio, log_motions = self.portfolio, self._log_motions(motions, u)
        loss, slopes = np.full(u.shape[1], 1e-300), np.zeros(log_motions.shape)
        for stock in portfolio.stocks:
            kind, cost = portfolio.assets.types[stock.type], portfolio.cost[stock.holdings]
            at_stock = portfolio.at_stock(log_motions, stock, kind)
            loss += kind.mean_ratio(at_stock) @ cost
            for period, slope in zip(kind.periods, kind.slopes(at_stock), strict=True):
                slopes[portfolio.periods.index(period)][:, stock.sites] += slope * cost
        slopes /= -loss[:, None]
        by_epsilon = np.stack([by_site @ self._site_locations for by_site in slopes * motions.phi])
        gradient = self.field.by_normals((slopes * motions.tau).sum(axis=2), by_epsilon)
        return math.log(self.level) - np.log(loss), gradient

    def distance_to_loss(self, point: DesignPoint) -> float:
        """Return Rrup in km, averaged over the assets by their losses at a design point."""
        portfolio, losses = self.portfolio, []
        motions = self.seismicity.motions(point.earthquake[None], portfolio)
        log_motions = self._log_motions(motions, point.of_shaking[:, None])
        for stock in portfolio.stocks:
            kind, cost = portfolio.assets.types[stock.type], portfolio.cost[stock.holdings]
            losses.append(kind.mean_ratio(portfolio.at_stock(log_motions, stock, kind)) * cost)
        return float(portfolio.distance_to_loss(motions.distance, np.hstack(losses))[0])

    def _log_motions(self, motions: SiteMotions, u: Floats) -> Floats:
        eta, field = self.field.across_periods(u[..., :1]), self.field.across_locations(u[..., 1:])
        epsilon = last_axis_at(field, self.portfolio.site_location)
        return motions.ln_median + motions.tau * eta + motions.phi * epsilon

    @cached_property
    def _site_locations(self) -> csr_array:
        locations = self.portfolio.site_location
        return csr_array((np.ones(len(locations)), (np.arange(len(locations)), locations)))


def _dots(first: Floats, second: Floats) -> Floats:
    dots: Floats = np.einsum("prs,prs->r", first, second)
    return dots


def _norms(u: Floats) -> Floats:
    return np.sqrt(_dots(u, u))


class RuptureSearch:
    """The outer search, over the ruptures of one pool that have one case and one model.

    A rupture stands at the middle of the probability that it has. `best` starts at the origin.
    """

    def __init__(
        self, limit: LimitState, pool: RupturePool, *, number: int, case: int, model: int
    ) -> None:
        self._limit, self._pool, self._case = limit, pool, case
        self._row, self._tried = np.array([number, 0, model]), set[int]()
        self._sign = 0.0
        nowhere = np.zeros((len(limit.portfolio.periods), 1 + limit.field.size))
        self.best = DesignPoint(math.inf, self._row, np.zeros(3), nowhere)
        self.try_at(np.zeros((1, 3)))

    def try_at(self, places: Floats) -> bool:
        """Try the ruptures at (n, 3) values of u, and say whether one is better."""
        ruptures = np.setdiff1d(self._pool.locate(ndtr(places), self._case), list(self._tried))
        self._tried.update(ruptures.tolist())
        outer = ndtri(np.clip(self._pool.middles(ruptures), 1e-16, 1 - 1e-16))
        hopeful = np.linalg.norm(outer, axis=1) < abs(self.best.beta)
        if not hopeful.any():
            return False
        earthquakes, outer = self._row + np.outer(ruptures[hopeful], [0, 1, 0]), outer[hopeful]
        motions = self._limit.seismicity.motions(earthquakes, self._limit.portfolio)
        u, inner = self._limit.nearest_points(motions, self.best.of_shaking)
        if not self._sign:
            self._sign = math.copysign(1, inner[0])
            self.best = self.best._replace(beta=self._sign * math.inf)
        needed = np.maximum(self._sign * inner, 0)  # 0 if the rupture alone crosses the limit
        lengths = np.hypot(np.linalg.norm(outer, axis=1), needed)
        if lengths[at := lengths.argmin()] >= abs(self.best.beta):
            return False
        beta, shaking = self._sign * float(lengths[at]), u[:, at] * (needed[at] > 0)
        self.best = DesignPoint(beta, earthquakes[at], outer[at], shaking)
        return True

    def refine(self) -> None:
        """Move to the best neighbour for as long as there is a better one, in ever finer steps."""
        for step in _PATTERN_STEPS:
            while self.try_at(self.best.of_rupture + step * _PATTERN):
                pass


class FormAnswer(NamedTuple):
    rate: float  # per year: Σ rate·Φ(-β) over the source's pools, cases and models
    beta: float  # with which the source's whole rate gives that
    source_rate: float
    point: DesignPoint  # of the part that adds most


def design_earthquake(
    limit: LimitState, source: int, earthquakes: Integers, rates: Floats
) -> FormAnswer | None:
    """Search from a source's sampled `earthquakes` that exceed the loss. None if FORM fails.

    A source with several surfaces is taken as those from which most of these come.
    """
    by_pool = np.bincount(earthquakes[:, POOL], rates)
    parts = []
    for number in np.argsort(-by_pool, kind="stable")[: min(_MOST_POOLS, (by_pool > 0).sum())]:
        rows = earthquakes[:, POOL] == number
        parts += _search_pool(limit, source, earthquakes[rows], rates[rows])
    exceeding = [rate * float(ndtr(-point.beta)) for rate, point in parts]
    point, whole = parts[int(np.argmax(exceeding))][1], sum(rate for rate, _ in parts)
    beta = -float(ndtri(sum(exceeding) / whole))
    if not (math.isfinite(point.beta) and math.isfinite(beta)):
        return None
    return FormAnswer(sum(exceeding), beta, whole, point)


def _search_pool(
    limit: LimitState, source: int, earthquakes: Integers, rates: Floats
) -> list[tuple[float, DesignPoint]]:
    """Return the annual rate and the design point of each case and model."""
    number = int(earthquakes[0, POOL])
    pool = limit.seismicity.pools[number].of_source(source)
    weights, ruptures = limit.seismicity.weights[pool.region], earthquakes[:, RUPTURE]
    sampled = np.zeros((len(pool.cases), len(weights)))
    np.add.at(sampled, (pool.case_of(ruptures), earthquakes[:, MODEL]), rates)
    branches = itertools.product(np.flatnonzero(pool.cases), np.flatnonzero(weights))
    likeliest = ruptures[np.argsort(-rates, kind="stable")[:_STARTS]]
    starts, found = ndtri(pool.middles(likeliest)), list[tuple[float, DesignPoint]]()
    for case, model in sorted(branches, key=lambda branch: -sampled[branch]):
        search = RuptureSearch(limit, pool, number=number, case=int(case), model=int(model))
        search.try_at(starts)
        if len(found) < _MOST_REFINED:
            search.refine()
        found.append((float(pool.rates.sum() * pool.cases[case] * weights[model]), search.best))
        starts = np.array([point.of_rupture for _, point in found[:_MOST_REFINED]])
    return found
