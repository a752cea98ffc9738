"""Sites in compact groups, so that a distant fault can be ruled out for a whole group at once."""

import math

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM

SIZES = (4096, 512, 64)
"""Sites in a tile, from the coarsest tiles to the finest. Each is a power of two."""

_SAMPLE = 32  # points that tell which way a run is widest


def tile_order(points: Floats) -> Integers:
    """Order (n, 3) points so that every run of each size in `SIZES` lies close together.

    As in a k-d tree (Bentley, 1975), a run is halved across its widest axis, again and again.
    Each cut leaves whole tiles on its first side.
    """
    order = np.arange(len(points), dtype=np.int32)
    axes = np.ascontiguousarray(points.T, dtype=np.float32)
    runs = [order]  # views, which are reordered in place
    while runs:
        run = runs.pop()
        if size := next((size for size in SIZES if size < len(run)), None):
            half = size * (math.ceil(len(run) / size) // 2)
            sample = axes.take(run[:: 1 + len(run) // _SAMPLE], axis=1)
            widest = axes[np.ptp(sample, axis=1).argmax()]
            run[:] = run[np.argpartition(widest.take(run), half)]
            runs += [run[:half], run[half:]]
    return order


def circles(points: Floats, size: int) -> tuple[Floats, Floats]:
    """Return the centre, and the radius in km, of a circle around each run of `size` points."""
    starts = np.arange(0, len(points), size)
    # A little more of its first point keeps a world-wide tile's mean off the centre of the Earth.
    centres = np.add.reduceat(points, starts) + 1e-6 * points[starts]
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    cosines = np.einsum("ij,ij->i", points, centres.repeat(size, axis=0)[: len(points)])
    return centres, RADIUS_KM * np.arccos(np.clip(np.minimum.reduceat(cosines, starts), -1, 1))
