"""A slice's cleaned curves on disk, to be fetched by site whatever the order of the file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.core.cleaning import Cleaned
from rtgm_cli.core.curves import Points
from rtgm_cli.core.flags import Flag
from rtgm_cli.errors import DataError
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard


@dataclass(frozen=True)
class _KeptBlock:
    sites: Integers
    log_levels: Callable[[], Array]
    rates: Callable[[], Array]
    first: Integers
    last: Integers

    def points(self, rows: Integers) -> Points:
        rates = self.rates().reshape(len(self.sites), -1)
        log_levels = self.log_levels().reshape(-1, rates.shape[1])
        log_levels = log_levels[0] if len(log_levels) == 1 else log_levels[rows]
        return Points(log_levels, rates[rows], self.first[rows], self.last[rows])


class StoredCurves:
    """The curves of some sites of one slice. The arrays have a value for every site of the run."""

    def __init__(self, solved: SolvedHazard, entry: PlanEntry, sites: Integers) -> None:
        flags = solved.answer(entry.hazard, entry.targets[0], "flags")
        self.usable: Booleans = np.zeros(len(flags), bool)
        self.ends_in_zero: Booleans = np.zeros(len(flags), bool)
        self._shelf = solved.shelf
        valid = sites[flags[sites] & Flag.INVALID == 0]
        self._blocks = list(solved.visit_curves(entry.hazard, valid, self._store))

        present = ~np.isnan(solved.answer(entry.hazard, entry.targets[0], "uhgm"))
        # A weak curve that is usable has a rate, however small; only one that is not has none.
        self.no_hazard: Booleans = present & ~self.usable
        if not (flags[valid] & Flag.LOW_HAZARD)[self.no_hazard[valid]].all():
            raise DataError(f"{entry.hazard.files[0]} changed during the run. Run again.")
        self.flags: Integers = flags & np.int16(Flag.REPAIRED | Flag.INVALID | Flag.CLIPPED)

    def _store(self, sites: Integers, cleaned: Cleaned) -> _KeptBlock:
        self.usable[sites], self.ends_in_zero[sites] = cleaned.usable, cleaned.ends_in_zero
        points = cleaned.points
        levels, rates = map(self._shelf.put, (points.log_levels.ravel(), points.rates.ravel()))
        return _KeptBlock(sites, levels, rates, points.first.astype("i2"), points.last.astype("i2"))

    def points(self, sites: Integers) -> Points:
        """Return the curves of usable `sites`, which rise, in that order."""
        parts, found = [], []
        for block in self._blocks:
            if block.sites.min() > sites[-1] or block.sites.max() < sites[0]:
                continue
            if len(rows := np.flatnonzero(np.isin(block.sites, sites))):
                parts.append(block.points(rows))
                found.append(block.sites[rows])
        return _joined(parts).take(np.argsort(np.concatenate(found)))


def _joined(parts: Sequence[Points]) -> Points:
    """Stack curves whose levels may differ, even in number."""
    width = max(part.rates.shape[1] for part in parts)
    log_levels = parts[0].log_levels
    if not all(
        part.log_levels.ndim == 1 and np.array_equal(part.log_levels, log_levels) for part in parts
    ):
        log_levels = np.concatenate([_widened_levels(part, width) for part in parts])
    rates = [np.pad(part.rates, ((0, 0), (0, width - part.rates.shape[1]))) for part in parts]
    first = np.concatenate([part.first for part in parts], dtype=np.intp)
    last = np.concatenate([part.last for part in parts], dtype=np.intp)
    return Points(log_levels, np.concatenate(rates), first, last)


def _widened_levels(points: Points, width: int) -> Floats:
    levels = np.broadcast_to(points.log_levels, points.rates.shape)
    return np.hstack([levels, levels[:, -1:] + np.arange(1, width - levels.shape[1] + 1)])
