"""Curves that come one at a time, each with its own levels, from files small enough to hold."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.maps.curves.blocks import held_blocks
from rtgm_cli.maps.curves.curve_axis import level_axis
from rtgm_cli.maps.curves.parts import Candidate, Part
from rtgm_cli.maps.curves.statements.agreement import missing
from rtgm_cli.maps.curves.statements.ledger import SAME_DEGREES

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Curve:
    position: tuple[float, float]
    levels: Floats
    exceedance: Floats
    line: int
    name: str | None = None


def given_position(candidate: Candidate, *, states_imt: bool = False) -> tuple[float, float]:
    """Return the position of a file that has no columns of coordinates."""
    if stated := candidate.said.settle("position"):
        return stated[0], stated[1]
    if candidate.hazard.position is None:
        error = missing(f"{candidate.file} has no coordinates", "position")
        raise candidate.also_imt(error, stated=states_imt)
    return candidate.hazard.position


def held_part(
    curves: Sequence[Curve],
    candidate: Candidate,
    *,
    imt: Imt | None,
    years: float | None = None,
    units: str | None = None,
    line_word: str = "line",
) -> Part:
    """Return a part with one block for each set of levels among `curves`."""
    given = candidate.hazard.position
    if given and all(math.dist(given, curve.position) >= SAME_DEGREES for curve in curves):
        _log.warning("`hazard.position` is not used: %s states another.", candidate.file)
    by_levels: dict[bytes, list[Curve]] = {}
    for curve in curves:
        by_levels.setdefault(curve.levels.tobytes(), []).append(curve)
    blocks = []
    for alike in by_levels.values():
        axis = level_axis(alike[0].levels, candidate, years=years, units=units)
        x, y = np.transpose([curve.position for curve in alike])
        values = np.array([curve.exceedance for curve in alike])
        lines = np.array([curve.line for curve in alike])
        names = None if alike[0].name is None else [curve.name or "" for curve in alike]
        blocks.append(axis.block(x, y, values, lines, names=names, line_word=line_word))
    return Part(imt=imt, blocks=partial(held_blocks, *blocks), said=candidate.said)
