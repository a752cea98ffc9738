"""Choosing the sites at which interpolated distances are most likely to be wrong."""

import heapq
from collections.abc import Iterable, Iterator
from operator import itemgetter

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.planes import plane_rjb, plane_rrup
from rtgm_cli.earthquakes.ruptures import FaultRuptures
from rtgm_cli.sources.check.seen_ruptures import CutFault, threat

NEAR = 20.0  # km: about as far as a hanging wall has an effect
_FAULTS, _RUPTURES, _CANDIDATES = 12, 32, 512  # that are looked at; the last two for each fault


def weak_sites(cuts: Iterable[CutFault], sites: Floats, count: int) -> list[int]:
    """Return the indices of `count` of the (n, 3) sites, the same at every run.

    Up to three quarters are, in turn, nearest the strongest faults, on their hanging walls, and at
    their bends. The rest are spread as widely as they can be, to meet the other sources.
    """
    if len(sites) <= count:
        return list(range(len(sites)))
    scores = np.zeros((4, len(sites)), np.float32)
    for _, near, weaknesses in heapq.nlargest(_FAULTS, _scored(cuts, sites), itemgetter(0)):
        scores[:, near] += weaknesses
    chosen: list[int] = []
    for turn in range(3 * count // 4):
        if (score := scores[turn % len(scores)]).any():
            chosen.append(int(score.argmax()))
            scores[:, chosen[-1]] = 0
    chosen = chosen or [int((sites @ sites.mean(axis=0)).argmax())]
    closeness = np.max([sites @ sites[site] for site in chosen], axis=0)
    for _ in range(count - len(chosen)):
        chosen.append(int(closeness.argmin()))
        closeness = np.maximum(closeness, sites @ sites[chosen[-1]])
    return sorted(set(chosen))


def _scored(cuts: Iterable[CutFault], sites: Floats) -> Iterator[tuple[float, Integers, Floats]]:
    """Yield the strength of each fault that has sites near it, some of those, and their scores."""
    for cut in cuts:
        if len(cut.ruptures.disc.reaches(sites, NEAR)):
            near = _candidates(cut.ruptures, sites)
            strength = cut.weight * threat(cut.ruptures.rate, cut.ruptures.magnitude, 0).sum()
            yield float(strength), near, _weaknesses(cut.ruptures, sites[near])


def _evenly(count: int, most: int) -> Integers:
    indices: Integers = np.linspace(0, count - 1, min(count, most)).round().astype(int)
    return indices


def _candidates(ruptures: FaultRuptures, sites: Floats) -> Integers:
    """Return some sites around a fault: those nearest to its outline, and others evenly."""
    near = ruptures.disc.reaches(sites, NEAR)
    outline = np.vstack([ruptures.disc.centre, ruptures.outline(int(ruptures.magnitude.argmax()))])
    around = sites[near]
    nearest = [(around @ at).argmax() for at in outline[_evenly(len(outline), _CANDIDATES // 2)]]
    chosen: Integers = near[np.union1d(nearest, _evenly(len(near), _CANDIDATES))]
    return chosen


def _weaknesses(ruptures: FaultRuptures, sites: Floats) -> Floats:
    """Return (4, sites) scores: the ruptures' threat, alone and times three measures from 0 to 1.

    The first is how far a site is over the hanging wall. The others are how far Rjb and Rrup there
    differ from those of a rectangle, as they do where a rupture bends, warps or steps.
    """
    some = ruptures.take(_evenly(len(ruptures.rate), _RUPTURES))
    km = some.distances(sites, ("rjb", "rx"))
    rrup, rjb, rx, ry0 = (km[name] for name in ("rrup", "rjb", "rx", "ry0"))
    dip, ztor, width = some.dip[:, None], some.ztor[:, None], some.width[:, None]
    gaps = (
        rrup - rjb,
        rjb - plane_rjb(rx, ry0, dip=dip, width=width),
        rrup - plane_rrup(rx, ry0, dip=dip, ztor=ztor, width=width),
    )
    measures = [np.where(rx >= 0, np.minimum(np.abs(gap) / (rrup + 1), 1), 0) for gap in gaps]
    _, size, counts = np.unique(some.magnitude, return_inverse=True, return_counts=True)
    totals = [ruptures.rate[ruptures.magnitude == at].sum() for at in np.unique(some.magnitude)]
    threats = threat((totals / counts)[size, None], some.magnitude[:, None], rrup)
    scores: Floats = np.sum(threats * np.array([np.ones_like(rrup), *measures]), axis=1)
    return scores
