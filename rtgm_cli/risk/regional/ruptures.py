"""A source model, cut as `rtgm hazard` cuts it, to the pools of ruptures that reach a portfolio."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.earthquakes.cutting import (
    Integration,
    PointCloud,
    PointKind,
    fault_ruptures,
    point_clouds,
)
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM
from rtgm_cli.earthquakes.reach import is_in_reach
from rtgm_cli.earthquakes.sources import AreaSource, PointSource, SeismicSource
from rtgm_cli.risk.regional.sampling.fault_pool import FaultPool
from rtgm_cli.risk.regional.sampling.point_pool import PointPool, RatedPoints
from rtgm_cli.risk.regional.sampling.pools import RupturePool
from rtgm_cli.risk.regional.sampling.portfolio import Portfolio


def sources_in_reach(
    sources: Sequence[SeismicSource], integration: Integration, positions: Floats
) -> list[SeismicSource]:
    """Leave out the faults and areas that cannot shake an asset, so that no limit counts them."""
    distinct = np.unique(positions, axis=0)
    return [
        source
        for source in sources
        if isinstance(source, PointSource)  # these are many, and are sifted all at once later
        or source.region not in integration.maximum_distance
        or is_in_reach(source, integration, distinct)
    ]


def pools_in_reach(
    sources: Sequence[SeismicSource],
    numbers: Mapping[str, int],
    integration: Integration,
    locations: Floats,
    rough: Portfolio,
) -> list[RupturePool]:
    """Return the pools that may shake the `locations`. Sources go by their ids' `numbers`."""
    pools: list[RupturePool] = []
    # Point sources of one kind share a pool, while each area has a pool to itself.
    points: dict[tuple[PointKind, AreaSource | None], list[PointCloud]] = defaultdict(list)
    for source in (source for source in sources if source.weight):
        if isinstance(source, PointSource | AreaSource):
            for kind, cloud in point_clouds(source, integration, locations):
                points[kind, source if isinstance(source, AreaSource) else None].append(cloud)
            continue
        limit = integration.maximum_distance[source.region]
        for ruptures in fault_ruptures(source, integration):
            if len(ruptures.disc.reaches(locations, limit)):
                pools.append(FaultPool.of(ruptures, source, numbers[source.id], limit, rough))
    tree = KDTree(locations)
    for (kind, _), clouds in points.items():
        found, reach = _joined(clouds, numbers), kind.reach(integration)
        chords = tree.query(found.positions, distance_upper_bound=reach / RADIUS_KM)[0]
        if len(near := np.flatnonzero(np.isfinite(chords))):
            limit = integration.maximum_distance[kind.region]
            pools.append(PointPool.of(found.take(near), kind, limit, rough))
    return pools


def _joined(clouds: list[PointCloud], numbers: Mapping[str, int]) -> RatedPoints:
    rates = np.array([cloud.source.weight * cloud.rates for cloud in clouds])
    totals = rates.sum(axis=1)
    mix = np.repeat(np.arange(len(clouds)), [len(cloud.shares) for cloud in clouds])
    return RatedPoints(
        source=np.array([numbers[cloud.source.id] for cloud in clouds])[mix],
        positions=np.vstack([cloud.positions for cloud in clouds]),
        rates=np.concatenate([cloud.shares for cloud in clouds]) * totals[mix],
        mix=mix,
        mixes=rates / totals[:, None],
    )


def locations_in_reach(pools: Sequence[RupturePool], locations: Floats) -> Booleans:
    """Return which locations have a rupture within its maximum distance."""
    reached = np.zeros(len(locations), bool)
    for pool in sorted(pools, key=lambda pool: -pool.threat):
        if len(rest := np.flatnonzero(~reached)):
            reached[rest] = pool.least_distance(locations[rest]) <= pool.limit
    return reached
