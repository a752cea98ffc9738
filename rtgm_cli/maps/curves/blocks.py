"""What every reader yields: a set of curves for each slice, read in blocks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.notes import Note

MOST_CELLS = 50_000_000  # of a raster or a NetCDF grid
BLOCK_SITES = 16_384  # for files that are not cut by bytes


@dataclass(frozen=True, kw_only=True)
class CurveBlock:
    """Some sites' curves as the file gives them. Judging the curves is left to `core`."""

    x: Floats  # (sites,), finite, in the slice's CRS: longitude unless that is projected
    y: Floats
    # Ground motions in g. Shared by the sites, (levels,), they are positive and rise. At fixed
    # return periods, (sites, levels), they are as read, the most frequent first; NaN where blank.
    levels: Floats
    # (sites, levels), or (levels,) at fixed return periods; NaN where blank.
    exceedance: Floats
    years: float | None  # `exceedance` is a probability in this span, or else an annual rate
    names: Array | None  # (sites,) of str
    file: str  # for messages: a path, with the archive member if there is one
    lines: Integers  # (sites,) for messages, counted from 1
    line_word: str = "line"  # what `lines` counts: "row", "site" or "cell" where there are no lines


# Reading bytes is serial but parsing them is not, so a reader hands over each block unparsed.
# It may be called on any thread, after later blocks have been read, or never.
PendingBlock = Callable[[], CurveBlock]
Blocks = Callable[[], Iterator[PendingBlock]]
CurveSetKey = tuple[str, Imt, tuple[str, ...]]


@dataclass(frozen=True, kw_only=True)
class CurveSet:
    """The curves of one site class and intensity measure. It pickles, to go to a cluster."""

    imt: Imt
    site_class: str  # empty when the input names none
    vs30: float | None  # m/s, if the input says
    crs: str
    format: str
    files: tuple[Path, ...]  # every file on disk that the curves depend on
    inputs: tuple[str, ...]  # the `hazard` settings that they were read with, as text
    blocks: Blocks  # the same blocks at every call
    leftovers: tuple[Leftover, ...] = ()
    notes: tuple[Note, ...] = ()  # what bears on all that is made from them
    own_ground: bool = False  # the input gives each site a Vs30 of its own
    clipped_at: float = math.inf  # g: a ground motion that stands for any higher one
    maximum_direction: bool = False  # the levels already carry the direction factor
    units: str | None = None  # those that the config gives; the blocks are in g

    @property
    def key(self) -> CurveSetKey:
        """Equal for two sets only if they hold the same curves."""
        return self.site_class, self.imt, self.inputs


def ready(block: CurveBlock) -> PendingBlock:
    """Hand over a block that had to be read on the reader's own thread."""
    return lambda: block


def held_blocks(*blocks: CurveBlock) -> Iterator[PendingBlock]:
    """Yield the blocks of a file so small that it was read whole to find out what it holds."""
    return map(ready, blocks)
