"""Choosing among weighted items with several uniform numbers, so that near numbers give near items.

This is Rosenblatt's transformation for a list. It lets evenly spread numbers give evenly spread
earthquakes, and gives FORM a space to search.
"""

import math
from collections.abc import Sequence

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers


class NestedChoice:
    """The first number chooses a run of items, the next a run within that, and the last an item.

    Each of `labels` rises along the list, and changes wherever the one before it does.
    """

    def __init__(self, weights: Floats, labels: Sequence[Integers]) -> None:
        self.chances: Floats = weights / weights.sum()
        self._before = np.concatenate([[0], np.cumsum(self.chances)])
        self._labels = labels

    def pick(self, uniforms: Floats) -> Integers:
        """Return an item for each row of numbers, which has one more than there are labels."""
        start, stop = np.zeros(len(uniforms), int), np.full(len(uniforms), len(self.chances))
        for level, share in enumerate(uniforms.T):
            low, high = self._before[start], self._before[stop]
            found = np.searchsorted(self._before, low + share * (high - low), "right") - 1
            start, stop = self._run(np.clip(found, start, stop - 1), level)
        return start

    def middles(self, items: Integers) -> Floats:
        """Return the middle of the numbers that pick each item; (items, labels + 1)."""
        low, high, columns = np.zeros(len(items)), np.ones(len(items)), []
        for level in range(len(self._labels) + 1):
            start, stop = (self._before[end] for end in self._run(items, level))
            columns.append(((start + stop) / 2 - low) / np.maximum(high - low, 1e-300))
            low, high = start, stop
        return np.stack(columns, axis=1)

    def _run(self, items: Integers, level: int) -> tuple[Integers, Integers]:
        if level == len(self._labels):
            return items, items + 1
        labels = self._labels[level]
        return labels.searchsorted(labels[items]), labels.searchsorted(labels[items], "right")


def in_bands(across: Floats, along: Floats) -> tuple[Integers, Integers]:
    """Return an order for scattered points, band after band, and the band of each in that order.

    Points that are in rows already, as the ruptures of a plane fault are, keep those.
    """
    rows, band = np.unique(np.round(across, 3), return_inverse=True)
    if len(rows) > 2 * math.sqrt(len(across)):
        rank = np.argsort(np.argsort(across, kind="stable"))
        band = rank * math.isqrt(len(across)) // len(across)
    order = np.lexsort((along, band))
    return order, band[order]
