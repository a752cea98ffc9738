"""Arrays that wait in a scratch folder, so that memory follows one slice."""

import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.core.curves import Points


class Shelf:
    """Stores an array, and returns what fetches it. Threads may share it."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._numbers = folder, itertools.count()

    def put(self, values: Array) -> Callable[[], Array]:
        path, dtype, shape = (
            self._folder / f"{next(self._numbers)}.array",
            values.dtype,
            values.shape,
        )
        path.write_bytes(np.ascontiguousarray(values).data)
        return lambda: np.fromfile(path, dtype).reshape(shape)

    def put_points(self, points: Points) -> Callable[[], Points]:
        """Store curves. Each level's rates stay together, and they come back as float64."""
        levels, rates = self.put(points.log_levels), self.put(points.rates.T)
        ends = self.put(np.stack([points.first, points.last]))
        return lambda: Points(levels(), rates().T.astype(float), *ends())
