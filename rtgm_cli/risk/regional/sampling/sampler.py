"""Choosing the earthquakes to simulate, so that each decade of annual rate gets about as many.

1. Many candidates are drawn from each pool with scrambled Halton points. Large magnitudes, near
   epicentres and large η are favoured, and each candidate's rate w makes up for that.
2. Each gets a rough loss, from a few merged locations and with no field.
3. With Λ the sum of w over all that have a larger rough loss, a candidate is kept with a chance q
   that goes as w/Λ. It then stands for the annual rate w/q.

The rough loss only steers: the estimates are unbiased whatever it is. The batches are independent,
so that their scatter gives the sampling error.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.risk.regional.sampling.choice import NestedChoice
from rtgm_cli.risk.regional.sampling.correlation import ShakingField
from rtgm_cli.risk.regional.sampling.motions import MODEL, POOL, RUPTURE, Seismicity
from rtgm_cli.risk.regional.sampling.portfolio import Portfolio

BATCHES = 16
_CANDIDATES = 1.6  # for each event, from a pool that matters
_FEWEST_CANDIDATES = 16
_FULL_POOLS = 16  # the candidates of a batch are about as many as this number of full pools have
_WIDER = 1.3  # the standard deviation with which η is drawn
_WIDENED = 3  # of its components: with more, the weights would scatter too much
_DEFENSIVE = 0.1  # the share of events chosen by their rate alone, in case the rough loss misleads
_OWN_STRATUM = 0.03  # of the events
_ROUGH_VALUES = 100_000  # at once


@dataclass(frozen=True, eq=False)
class Events:
    """Sampled earthquakes. Each array has a value, or a row, for each earthquake."""

    earthquakes: Integers  # its pool, rupture and model
    eta: Floats  # at each period
    rate: Floats  # per year. It is not a probability: the sum may exceed 1
    batch: Integers

    def __len__(self) -> int:
        return len(self.rate)

    @classmethod
    def joined(cls, parts: "list[Events]") -> "Events":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))


@dataclass(frozen=True, eq=False)
class EventSampler:
    seismicity: Seismicity
    rough: Portfolio
    field: ShakingField
    events: int  # in all the batches
    seed: int
    rarest: float  # the annual rate down to which each decade gets its share

    def batch(self, number: int) -> Events:
        """Return a batch, in order of pool, rupture and model."""
        count = (self.events + number) // BATCHES
        random = np.random.default_rng([self.seed, number])
        earthquakes, eta, rate = self._candidates(random)
        order = np.argsort(-self._rough_losses(earthquakes, eta), kind="stable")
        rate = rate[order]
        by_decade = rate / np.maximum(np.cumsum(rate), self.rarest)
        chance = (1 - _DEFENSIVE) * by_decade / by_decade.sum() + _DEFENSIVE * rate / rate.sum()
        evenly = (np.arange(count) + random.random()) / count
        queue = np.argsort(_strata(earthquakes[order, POOL], chance), kind="stable")
        kept = queue[NestedChoice(chance[queue], []).pick(evenly[:, None])]
        kept = kept[np.lexsort(earthquakes[order[kept]].T[::-1])]
        kept_rate = rate[kept] / (BATCHES * count * chance[kept])
        return Events(earthquakes[order[kept]], eta[order[kept]], kept_rate, np.full(count, number))

    @cached_property
    def _counts(self) -> list[int]:
        """How many candidates each pool gets."""
        most = max(_CANDIDATES * self.events / BATCHES, 8 * _FEWEST_CANDIDATES)
        shares = np.sqrt([pool.threat for pool in self.seismicity.pools])
        wanted = np.clip(_FULL_POOLS * most * shares / shares.sum(), _FEWEST_CANDIDATES, most)
        return [round(count) for count in wanted.tolist()]

    def _candidates(self, random: np.random.Generator) -> tuple[Integers, Floats, Floats]:
        total, periods = sum(self._counts), len(self.rough.periods)
        uniforms = _evenly_spread(total, periods + 6, random)
        of_rupture, of_model = uniforms[:, [1, 2, 3, 5]], uniforms[:, [6]]
        of_eta = uniforms[:, [0, 4, *range(7, periods + 5)][:periods]]
        earthquakes, rate, start = np.empty((total, 3), int), np.empty(total), 0
        for number, count in enumerate(self._counts):
            pool, rows = self.seismicity.pools[number], slice(start, start := start + count)
            models = NestedChoice(self.seismicity.weights[pool.region], [])
            earthquakes[rows, POOL] = number
            earthquakes[rows, RUPTURE], rate[rows] = pool.draw(of_rupture[rows])
            earthquakes[rows, MODEL] = models.pick(of_model[rows])
            rate[rows] /= count
        normals = ndtri(of_eta)
        plain = normals[:, :_WIDENED]
        rate *= np.prod(_WIDER * np.exp((1 - _WIDER**2) * plain**2 / 2), axis=1)
        plain *= _WIDER
        return earthquakes, self.field.across_periods(normals.T).T, rate

    def _rough_losses(self, earthquakes: Integers, eta: Floats) -> Floats:
        rough, losses = self.rough, np.zeros(len(eta))
        step = max(64, _ROUGH_VALUES // len(rough.site_location))
        for rows in (slice(start, start + step) for start in range(0, len(eta), step)):
            motions = self.seismicity.motions(earthquakes[rows], rough, limited=False)
            centre = motions.ln_median + motions.tau * eta[rows].T[..., None].astype(np.float32)
            for stock in rough.stocks:
                kind = rough.assets.types[stock.type]
                at_stock = (rough.at_stock(array, stock, kind) for array in (centre, motions.phi))
                losses[rows] += kind.rough_ratio(*at_stock) @ rough.cost[stock.holdings]
        return losses


def _strata(pool: Integers, chance: Floats) -> Integers:
    """Return each candidate's stratum: its pool if that gets many events, and otherwise -1.

    A stratum is sampled apart from the others, which steadies its source's share of the loss.
    """
    return np.where(np.bincount(pool, chance)[pool] > _OWN_STRATUM, pool, -1)


def _evenly_spread(count: int, dimensions: int, random: np.random.Generator) -> Floats:
    """Return points of which any run fills the unit cube evenly, and each alone is uniform in it.

    They are Halton's: each column is the row's number in a prime base, with its digits mirrored
    about the point, and shuffled. The first columns are the most even. `scipy.stats` has such
    points too, but takes as long to import as a small run does.
    """
    primes = (n for n in itertools.count(2) if all(n % d for d in range(2, math.isqrt(n) + 1)))
    points = random.random((dimensions, count))  # the digits beyond those of the row's number
    for column, base in zip(points, primes, strict=False):
        mirrored, places = np.zeros(1), math.ceil(math.log(count + 1, base))
        for place in reversed(range(places)):
            needed = mirrored[: 1 + count // base ** (place + 1), None]
            mirrored = ((needed + random.permutation(base)) / base).ravel()
        column[:] = mirrored[:count] + column / base**places
    return np.clip(points.T, 1e-12, 1 - 1e-12)
