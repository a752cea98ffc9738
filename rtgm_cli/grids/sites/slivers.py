"""Keeping a position beside a site from taking its value from sites far away.

A large `max_gap` allows long triangles. One that spans a bay from shore to shore gives a better
value than the nearest shore alone. But a sliver along a coast passes close to sites that are not
its corners, and gives a far worse one.
"""

import numpy as np

from rtgm_cli.core.arrays import Integers
from rtgm_cli.grids.coordinates import metres_between, unit_vectors
from rtgm_cli.grids.sites.edge import merge_shares
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.grids.sites.weights import Weights

_FADED = 1.5  # in fair distances: a triangle whose corners are this far off counts for nothing


def without_slivers(
    weights: Weights, bridged: Integers, at_shore: Weights, sites: Sites, spacing: float
) -> Weights:
    """Fade the `bridged` positions' weights into those `at_shore`, where they draw on far sites.

    Between two shores L apart, a position at d from one is on average 2d(1 - d/L) from the sites
    that it draws on, weighted by their shares. So up to 2d is fair, with half a `spacing` (metres)
    more for the way along the shore.
    """
    own = weights.select(bridged)
    corners = unit_vectors(sites.lon[own.sites], sites.lat[own.sites])
    metres = metres_between(unit_vectors(own.lon, own.lat)[:, None], corners)
    fair = 2 * at_shore.edge_distance + spacing / 2
    faded = np.minimum((np.sum(own.shares * metres, axis=1) / fair - 1) / (_FADED - 1), 1)
    if not (chosen := faded > 0).any():
        return weights
    own, at_shore, faded = own.select(chosen), at_shore.select(chosen), faded[chosen, None]
    named, shares = merge_shares(
        np.hstack([own.sites, at_shore.sites]),
        np.hstack([(1 - faded) * own.shares, faded * at_shore.shares]),
    )
    weights = weights.widened(named.shape[1])
    weights.shares[bridged[chosen]] = 0
    weights.put(bridged[chosen], named, shares)
    return weights
