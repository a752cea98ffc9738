"""Incremental dynamic analyses, in which each record is scaled up until the building fails.

Only the records that survive are run at high intensities, so the analyses there are no fair
sample. Each record counts once instead, by the two intensities between which it reaches a state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers

_FEWEST_CLIMBS = 5  # fewer may be the sorted parts of a cloud


@dataclass(frozen=True)
class Record:
    """The analyses of one ground-motion record, in any order."""

    intensities: Floats
    reached: Integers  # how many damage states

    @cached_property
    def steps(self) -> frozenset[float]:
        return frozenset(self.intensities.tolist())

    def bracket(self, state: int) -> tuple[float, float]:
        """Return the highest intensity before it first reaches a state, and where it does so."""
        failed = self.intensities[self.reached > state].min(initial=np.inf)
        return self.intensities[self.intensities < failed].max(initial=0), failed

    def next_step(self, records: Sequence["Record"]) -> float | None:
        """Return the intensity at which it would have been run next, or None if it ran its course.

        That is the next of the records that share its steps. A record with steps of its own
        repeats its last one, unless it has as many analyses as any.
        """
        *lower, top = sorted(self.steps)
        ladders = {other.steps for other in records}
        shared = (step for steps in ladders if self.steps < steps for step in steps)
        if higher := [step for step in shared if step > top]:
            return min(higher)
        is_short = len(self.steps) < max(map(len, ladders)) and top < max(map(max, ladders))
        return 2 * top - lower[-1] if is_short and lower and _are_ladders(records) else None

    def collapsing_at(self, intensity: float, states: int) -> "Record":
        return Record(np.append(self.intensities, intensity), np.append(self.reached, states))


def stop_at_failure(records: Sequence[Record], states: int) -> bool:
    """Whether the outcomes decided how far the records were scaled, as they do not in a cloud."""
    counts = [len(record.intensities) for record in records]
    if np.median(counts) < 2 or len({record.intensities.max() for record in records}) == 1:
        return False
    failing = sum(record.reached.max() == states for record in records)
    return (len(set(counts)) > 1 or failing > len(records) / 2) and not _are_stripes(records)


def stop_by_plan(early: Sequence[Record], records: Sequence[Record], states: int) -> bool:
    """Whether the `early` records all stop at one level, which others pass though they failed."""
    top, *others = {max(record.steps) for record in early}
    run_on = (record.bracket(states - 1)[1] <= top < max(record.steps) for record in records)
    return len(early) > 2 and not others and any(run_on)


def _are_ladders(records: Sequence[Record]) -> bool:
    """Whether the records were scaled step by step, and not just once or twice to widen a cloud."""
    return bool(np.median([len(record.intensities) for record in records]) > 3)


def _are_stripes(records: Sequence[Record]) -> bool:
    """Whether each level has its own selection of records, some of which serve several levels."""
    intensities = np.concatenate([record.intensities for record in records])
    levels, run = np.unique(intensities, return_counts=True)
    entering_late = sum(record.intensities.min() > levels[0] for record in records)
    return bool(run[-1] > max(run.max() / 2, 2) and entering_late > len(records) / 4)


def are_unnamed_records(intensities: Floats, reached: Integers, states: int) -> bool:
    """Whether the rows, in their order, climb again and again until the building fails."""
    starts = np.flatnonzero(np.diff(intensities) <= 0) + 1
    climbs = list(map(Record, np.split(intensities, starts), np.split(reached, starts)))
    return (
        len(climbs) >= _FEWEST_CLIMBS and _are_ladders(climbs) and stop_at_failure(climbs, states)
    )


def are_survivors(intensities: Floats, analyses: Floats, failures: Array) -> bool:
    """Whether a level mostly has no more analyses than survived the one below it."""
    _, level = np.unique(intensities, return_inverse=True)
    run, failed = np.bincount(level, analyses), np.bincount(level, failures)
    thinned = (run[1:] <= (run - failed)[:-1])[failed[:-1] > 0]
    return bool(thinned.sum() > max(len(thinned) / 2, 1))
