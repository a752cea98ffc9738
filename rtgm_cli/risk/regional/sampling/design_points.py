"""A source's design earthquake for one loss, by FORM, starting from the sampled events."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.risk.regional.sampling.form import DesignPoint, LimitState, RuptureSearch
from rtgm_cli.risk.regional.sampling.motions import MODEL, POOL, RUPTURE

_MOST_POOLS = 20
_MOST_REFINED = 4  # of a pool's cases and models. The rest try only the points that these found
_STARTS = 12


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
        own = earthquakes[:, POOL] == number
        parts += _search_pool(limit, source, earthquakes[own], rates[own])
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
