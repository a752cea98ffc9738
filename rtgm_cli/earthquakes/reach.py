"""Which sources could have a rupture in range of some sites, judged before any is cut."""

import math

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.cutting import CHORD_TO_ARC, Integration, PointKind
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, Disc
from rtgm_cli.earthquakes.magnitudes import GutenbergRichter
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    PointSource,
    SeismicSource,
    SimpleSurface,
    distributions_of,
    positions_of,
    surfaces_of,
)

_MOST_PAIRS = 1 << 20  # of sites and positions. With more, the disc alone decides


def is_in_reach(source: SeismicSource, integration: Integration, sites: Floats) -> bool:
    """Return False only if a source adds nothing at any of the (n, 3) sites."""
    km, width = integration.maximum_distance[source.region], integration.magnitude_bin
    if isinstance(source, PointSource | AreaSource):
        largest = max(
            stated.greatest + (stated.width or width) / 2
            if isinstance(stated, GutenbergRichter)
            else max(stated.binned(width).magnitudes, default=0)
            for stated in distributions_of(source)
        )
        km = PointKind(source.region, source.style, (largest,)).reach(integration)
    return _is_within(positions_of(source), CHORD_TO_ARC * km + _km_down_dip(source), sites)


def disc_of(source: SeismicSource) -> Disc:
    """Return a disc that holds a source's surfaces or epicentres."""
    disc = Disc.around(positions_of(source))
    return Disc(disc.centre, disc.radius + _km_down_dip(source))


def _km_down_dip(source: SeismicSource) -> float:
    """Return how far, on the map, a surface can lie from the trace that it hangs from."""
    simple = [surface for surface in surfaces_of(source) if isinstance(surface, SimpleSurface)]
    return max((part.bottom / math.tan(math.radians(part.dip)) for part in simple), default=0)


def _is_within(positions: Floats, km: float, sites: Floats) -> bool:
    """Return False only if no site is within `km` of the shape that some positions span.

    A disc fits a long shape badly. So each site in it is also tried along the horizontal line
    from the centre: no part of the shape lies farther along that than its farthest position,
    over cos(radius) for the bulge of great circles.
    """
    disc = Disc.around(positions)
    near = sites[disc.reaches(sites, km)]
    if not len(near) or len(near) * len(positions) > _MOST_PAIRS or disc.radius > RADIUS_KM:
        return len(near) > 0
    outward = near - np.outer(near @ disc.centre, disc.centre)
    sines = np.linalg.norm(outward, axis=1)
    farthest = (outward @ positions.T).max(axis=1) / np.maximum(sines, 1e-12)
    gaps = sines - np.maximum(farthest, 0) / np.cos(disc.radius / RADIUS_KM)
    return bool(RADIUS_KM * gaps.min() <= km)
