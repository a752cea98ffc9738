"""Whether the page, which has only a square's corners, would answer well enough inside it.

A square is checked at its centre and at the middle of each side. Where the values have a kink, the
worst error is at most twice the one found there. So `TOLERANCE` keeps the page within 1%.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers

TOLERANCE = 0.0035
PROMISE = 0.01
LEAST_COMPARED = 0.002  # g. A smaller value may be off by as much as this one may
REMOTENESS = 0  # the first column: over 1 where the edition gives no value
_REMOTENESS_TOLERANCE = 0.01

# In halves of the side: the corners, the points that are checked, and the corners' shares in those.
CORNERS = np.array([(0, 0), (2, 0), (0, 2), (2, 2)])
MIDDLES = np.array([(1, 0), (0, 1), (1, 1), (2, 1), (1, 2)])
_SHARES = np.prod(1 - np.abs(MIDDLES[:, None] - CORNERS) / 2, axis=2).astype(np.float32)

ColumnKind = Literal["quantity", "category", "bits"]


@dataclass(frozen=True, eq=False)
class SquareChecks:
    """The columns of each kind. Values come as (squares, points, columns)."""

    quantities: Integers
    categories: Integers
    bits: Integers

    @classmethod
    def of(cls, kinds: Sequence[ColumnKind]) -> "SquareChecks":
        found = (
            np.flatnonzero(np.array(kinds) == kind) for kind in ("quantity", "category", "bits")
        )
        return cls(*(columns[columns != REMOTENESS] for columns in found))

    def judge(self, corners: Floats, middles: Floats) -> tuple[Floats, Booleans]:
        """Return each square's worst relative error, and whether it blurs an outline.

        An outline is that of the data, of a blank, of a flag or of a category.
        """
        at_corners, actual = corners[..., self.quantities], middles[..., self.quantities]
        blank = np.isnan(at_corners)
        expected = _SHARES @ np.where(blank, 0, at_corners)
        blurred = np.zeros(len(corners), bool)
        if blank.any() or np.isnan(actual).any():
            left_blank = _SHARES @ blank.astype(np.float32) > 0
            blurred |= (left_blank != np.isnan(actual)).any(axis=(1, 2))
            expected[left_blank] = np.nan
        errors = np.abs(expected - actual) / np.maximum(actual, LEAST_COMPARED)
        worst = np.fmax.reduce(errors.reshape(len(errors), -1), axis=1, initial=0)
        blurred |= self._misses_codes(corners, middles)

        remoteness = np.hstack([corners[..., REMOTENESS], middles[..., REMOTENESS]])
        answered = remoteness.min(axis=1) <= 1
        off = np.abs(remoteness[:, :4] @ _SHARES.T - remoteness[:, 4:]).max(axis=1)
        blurred |= (remoteness.max(axis=1) > 1) & (off > _REMOTENESS_TOLERANCE)
        return worst * answered, blurred & answered

    def _misses_codes(self, corners: Floats, middles: Floats) -> Booleans:
        """The page shows every flag and every category that a corner has, and no other."""
        shown = np.bitwise_or.reduce(corners[..., self.bits].astype(np.int32), axis=1)
        missed = (middles[..., self.bits].astype(np.int32) & ~shown[:, None]).any(axis=(1, 2))
        actual = middles[..., self.categories]
        named = (actual[:, :, None] == corners[:, None][..., self.categories]).any(axis=2)
        return np.asarray(missed | ~(named | np.isnan(actual)).all(axis=(1, 2)))
