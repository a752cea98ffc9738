"""A source model, cut as `rtgm hazard` cuts it, to the pools of ruptures that reach a portfolio."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.earthquakes.geometry.planes import style_ruptures
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, Disc
from rtgm_cli.earthquakes.sources import AreaSource, PointSource, RuptureStyle, SeismicSource
from rtgm_cli.risk.regional.sampling.fault_pool import FaultPool
from rtgm_cli.risk.regional.sampling.point_pool import PointPool, RatedPoints
from rtgm_cli.risk.regional.sampling.pools import RupturePool
from rtgm_cli.risk.regional.sampling.portfolio import Portfolio
from rtgm_cli.sources.psha.integration import Integration
from rtgm_cli.sources.psha.layout import area_epicentres, fault_ruptures


class _PointKind(NamedTuple):
    """What points must share to be in one pool. Each area has a pool of its own."""

    region: str
    style: RuptureStyle
    magnitudes: tuple[float, ...]
    area: AreaSource | None


class _Point(NamedTuple):
    source: int
    position: Floats
    rates: Floats  # of each magnitude


def source_ids(sources: Sequence[SeismicSource]) -> list[str]:
    """Branches of a logic tree may each have a source of one id. Those count as one."""
    return list(dict.fromkeys(source.id for source in sources))


def pools_in_reach(
    sources: Sequence[SeismicSource], integration: Integration, cells: Floats, rough: Portfolio
) -> list[RupturePool]:
    """Return the pools that may shake any of the `cells`. Sources go by their `source_ids`."""
    numbers = {name: number for number, name in enumerate(source_ids(sources))}
    pools: list[RupturePool] = []
    points: dict[_PointKind, list[_Point]] = defaultdict(list)
    for source in (each for each in sources if each.weight):
        number, limit = numbers[source.id], integration.maximum_distance[source.region]
        if isinstance(source, PointSource | AreaSource):
            for kind, point in _points_of(source, number, integration):
                points[kind].append(point)
            continue
        pools += [
            FaultPool.of(
                each, rough, source=number, weight=source.weight, region=source.region, limit=limit
            )
            for each in fault_ruptures(source, integration)
            if len(each.disc.reaches(cells, limit))
        ]
    tree = KDTree(cells)
    for kind, alike in points.items():
        magnitudes, limit = np.array(kind.magnitudes), integration.maximum_distance[kind.region]
        reach = limit + float(style_ruptures(kind.style, magnitudes)[0].reach.max())
        if kind.area and not len(Disc.around(kind.area.outline).reaches(cells, reach)):
            continue
        found = _epicentres(kind, alike, integration)
        chords, _ = tree.query(found.positions, distance_upper_bound=reach / RADIUS_KM)
        if len(near := np.flatnonzero(np.isfinite(chords))):
            own = found.take(near), kind.style, magnitudes
            pools.append(PointPool.of(*own, rough, region=kind.region, limit=limit))
    return pools


def _points_of(
    source: PointSource | AreaSource, number: int, integration: Integration
) -> Iterator[tuple[_PointKind, _Point]]:
    if isinstance(source, AreaSource):
        area, pairs = source, [(source.distribution, source.outline[0])]
    else:
        area, pairs = None, list(zip(source.distributions, source.positions, strict=True))
    for distribution, position in pairs:
        bins = distribution.binned(integration.magnitude_bin)
        if bins.rates:
            magnitudes, index = np.unique(bins.magnitudes, return_inverse=True)
            kind = _PointKind(source.region, source.style, tuple(magnitudes.tolist()), area)
            yield kind, _Point(number, position, source.weight * np.bincount(index, bins.rates))


def _epicentres(kind: _PointKind, points: list[_Point], integration: Integration) -> RatedPoints:
    sources, positions, rates = (np.array(each) for each in zip(*points, strict=True))
    shape = np.arange(len(points))
    shares: Floats = np.ones(len(points))
    if kind.area:
        positions, shares = area_epicentres(kind.area, integration)
        shape = np.zeros(len(shares), int)
    totals = rates.sum(axis=1)
    return RatedPoints(
        source=sources[shape],
        positions=positions,
        rates=shares * totals[shape],
        shape=shape,
        shapes=rates / totals[:, None],
    )


def cells_in_reach(pools: Sequence[RupturePool], cells: Floats) -> Booleans:
    """Return which cells have a rupture within its maximum distance."""
    reached = np.zeros(len(cells), bool)
    for pool in sorted(pools, key=lambda each: -each.threat):
        if len(rest := np.flatnonzero(~reached)):
            reached[rest] = pool.least_distance(cells[rest]) <= pool.limit
    return reached
