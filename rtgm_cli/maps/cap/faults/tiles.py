"""Sites in compact groups, so that a distant fault can be ruled out for a whole group at once."""

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM

SIZES = (4096, 512, 64)
"""Sites in a tile, from the coarsest tiles to the finest. Each is a power of two."""

_BLOCK = 16 * SIZES[0]
_SAMPLE = 32  # points that tell which way a run is widest


def tile_order(points: Floats) -> Integers:
    """Order (n, 3) points so that every run of each size in `SIZES` lies close together."""
    order = np.arange(len(points), dtype=np.int32)
    if len(points) <= SIZES[-1]:
        return order
    axes = np.ascontiguousarray(points.T, dtype=np.float32)
    runs = [(0, len(points))]
    whole: dict[int, list[int]] = {size: [] for size in SIZES}  # where such runs start
    while runs:
        start, length = runs.pop()
        if length in whole:
            whole[length].append(start)
        elif size := next((size for size in SIZES if size < length), None):
            half = size * ((length + size - 1) // size // 2)
            _halve(order[None, start : start + length], axes, half)
            runs += [(start, half), (start + half, length - half)]
    for size, starts in whole.items():  # all of one size are halved together, down to the finest
        places = np.add.outer(np.array(starts, int), np.arange(size))
        tiles = order[places]
        while tiles.shape[1] > SIZES[-1]:
            _halve(tiles, axes, tiles.shape[1] // 2)
            tiles = tiles.reshape(-1, tiles.shape[1] // 2)
        order[places] = tiles.reshape(places.shape)
    return order


def _halve(runs: Integers, axes: Floats, half: int) -> None:
    """Reorder each row of points, so that the first `half` lie to one side on its widest axis."""
    sample = axes.take(runs[:, :: 1 + runs.shape[1] // _SAMPLE].T, axis=1)
    widest = np.argmax(sample.max(axis=1) - sample.min(axis=1), axis=0)
    along = axes.take(runs + axes.shape[1] * widest[:, None])
    runs[:] = np.take_along_axis(runs, np.argpartition(along, half, axis=1), axis=1)


def circles(points: Floats, size: int) -> tuple[Floats, Floats]:
    """Return the centre, and the radius in km, of a circle around each run of `size` points."""
    starts = np.arange(0, len(points), size)
    # The trace of a first point keeps a world-wide tile's centre off the centre of the Earth.
    centres = np.add.reduceat(points, starts) + 1e-6 * points[starts]
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    cosines = np.empty(len(points))
    for start in range(0, len(points), _BLOCK):
        block = slice(start, min(start + _BLOCK, len(points)))
        own = centres[np.arange(block.start, block.stop) // size]
        cosines[block] = np.einsum("ij,ij->i", points[block], own)
    return centres, RADIUS_KM * np.arccos(np.clip(np.minimum.reduceat(cosines, starts), -1, 1))
