"""Incremental dynamic analyses, in which each record is scaled up until the building fails.

Only the records that survive are run at high intensities, so the analyses there are no fair
sample. Each record counts once instead, by the two intensities between which it reaches a state.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers


@dataclass(frozen=True)
class Record:
    """The analyses of one ground-motion record, in any order."""

    intensities: Floats
    reached: Integers  # how many damage states

    def bracket(self, state: int) -> tuple[float, float]:
        """Return the highest intensity before it first reaches a state, and where it does so."""
        failed = self.intensities[self.reached > state].min(initial=np.inf)
        return self.intensities[self.intensities < failed].max(initial=0), failed

    def collapsing_next(self, others: Sequence["Record"], states: int) -> "Record":
        """Add a collapse at the next step, if other records go on from this one's last."""
        top = self.intensities.max()
        steps = [other.intensities for other in others if top in other.intensities]
        if not len(higher := (joined := np.concatenate(steps))[joined > top]):
            return self
        return Record(np.append(self.intensities, higher.min()), np.append(self.reached, states))


def stop_at_failure(records: Sequence[Record], states: int) -> bool:
    """Whether the outcomes decided how far the records were scaled, as they do not in a cloud."""
    counts = [len(record.intensities) for record in records]
    if np.median(counts) < 2 or len({record.intensities.max() for record in records}) == 1:
        return False
    failing = sum(record.reached.max() == states for record in records)
    return len(set(counts)) > 1 or failing > len(records) / 2


def are_survivors(intensities: Floats, analyses: Floats, failures: Array) -> bool:
    """Whether a level mostly has no more analyses than survived the one below it."""
    _, level = np.unique(intensities, return_inverse=True)
    run, failed = np.bincount(level, analyses), np.bincount(level, failures)
    thinned = (run[1:] <= (run - failed)[:-1])[failed[:-1] > 0]
    return bool(thinned.sum() > max(len(thinned) / 2, 1))
