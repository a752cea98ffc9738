"""The quality bits that travel with each result."""

import enum
from collections.abc import Sequence

import numpy as np

from rtgm_cli.core.arrays import Integers


class Flag(enum.IntEnum):
    """One bit of the `flags` layer."""

    EXTRAPOLATED = 1
    SHORT_CURVE = 2
    LOW_HAZARD = 4
    REPAIRED = 8
    INVALID = 16
    UNCAPPED = 32
    POOR_FIT = 64
    EDGE = 128
    CLIPPED = 1024

    @property
    def label(self) -> str:
        return self.name.lower()


# Only `rtgm risk` sets these two bits. `BIT_LABELS` names every bit, from the lowest up.
_SOIL_LABELS = {256: "scaled_from_rock", 512: "no_coefficient"}
BIT_LABELS = tuple(_SOIL_LABELS.get(1 << at) or Flag(1 << at).label for at in range(11))


def count_flags(flags: Integers) -> dict[str, int]:
    """Return how many sites carry each flag."""
    return {flag.label: int(np.count_nonzero(flags & flag.value)) for flag in Flag}


def bit_names(names: Sequence[str], bits: int) -> list[str]:
    """Return those of `names`, which stand for the bits 1, 2, 4 ..., that are set in `bits`."""
    return [name for at, name in enumerate(names) if bits >> at & 1]


def flag_labels(bits: int) -> list[str]:
    """Return the names of the flags set in `bits`."""
    return bit_names(BIT_LABELS, bits)
