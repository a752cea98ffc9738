"""The axis that a file's sites share, levels or return periods, and the blocks built along it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.tables import STATE_CRS, check_positions
from rtgm_cli.files.units import find_unit
from rtgm_cli.grids.coordinates import WGS84, is_geographic
from rtgm_cli.maps.curves.blocks import CurveBlock
from rtgm_cli.maps.curves.parts import Candidate
from rtgm_cli.maps.curves.statements.agreement import agreed

MOST_LEVELS = 1000


@dataclass(frozen=True)
class CurveAxis:
    """What a site's numbers stand for."""

    file: str
    points: Floats  # rising levels in g or, if `fixed`, falling annual rates
    order: Integers  # which of a site's numbers, as stored, belongs to each point
    g_per_unit: float
    crs: str
    fixed: bool = False  # the points are rates, and a site's numbers are ground motions
    years: float | None = None  # the span of a site's probabilities; None for annual rates

    @property
    def rates(self) -> tuple[float, ...]:
        return tuple(self.points.tolist()) if self.fixed else ()

    def block(
        self,
        x: Floats,
        y: Floats,
        values: Floats,
        lines: Integers,
        *,
        names: Sequence[str] | Array | None = None,
        line_word: str = "line",
    ) -> CurveBlock:
        """Build a block from `values`, (sites, points) in the order stored."""
        x, y, values = (np.asarray(array, np.float64) for array in (x, y, values))
        geographic = is_geographic(self.crs)

        def where(row: int) -> str:
            return f"{self.file}, {line_word} {lines[row]}"

        check_positions(x, y, where, geographic=geographic, remedy=STATE_CRS)
        if not geographic and _look_like_degrees(x, y, self.crs):
            raise DataError(
                f"{where(0)}: {x[0]:g}, {y[0]:g} and the positions after it look like degrees, but "
                f"the CRS {self.crs} is projected. Remove `hazard.crs`, or correct the file's "
                "own CRS"
            )
        if (np.diff(self.order) != 1).any():
            values = values[:, self.order]
        return CurveBlock(
            x=x.copy(),  # a view would keep the whole block alive for as long as its sites
            y=y.copy(),
            levels=values * self.g_per_unit if self.fixed else self.points,
            exceedance=self.points if self.fixed else values,
            years=self.years,
            names=None if names is None else np.array(names, object),
            file=self.file,
            lines=lines,
            line_word=line_word,
        )


def _look_like_degrees(x: Floats, y: Floats, crs: str) -> bool:
    """No national grid has its sites within metres of its origin, though a local one may."""
    near_origin = len(x) and np.abs(x).max() <= 360 and np.abs(y).max() <= 90
    return bool(near_origin and (x.any() or y.any()) and _is_national(crs))


def _is_national(crs: str) -> bool:
    """A national grid has a code, or a false easting that puts its origin far from any site."""
    import pyproj

    far_origin = r'(?i)easting[^"]*",-?[1-9]\d{4}'
    return bool(re.fullmatch(r"\w+:\d+", crs) or re.search(far_origin, pyproj.CRS(crs).to_wkt()))


def level_axis(
    levels: Sequence[float] | Floats,
    candidate: Candidate,
    *,
    years: float | None,
    units: str | None = None,
    crs: str | None = None,
) -> CurveAxis:
    """Return the axis of curves. `units` and `crs` are what the file states."""
    file = candidate.file
    points = _checked(levels, file, "ground-motion level")
    if len(points) < 2:
        raise DataError(f"{file} has under two ground-motion levels. A curve needs at least two")
    axis = _axis(points, np.argsort(points), candidate, units, crs)
    return replace(axis, points=axis.points * axis.g_per_unit, years=years)


def return_period_axis(
    rates: Sequence[float],
    candidate: Candidate,
    *,
    units: str | None = None,
    crs: str | None = None,
) -> CurveAxis:
    """Return the axis of ground motions at fixed annual rates of exceedance."""
    points = _checked(rates, candidate.file, "annual rate of exceedance")
    return replace(_axis(points, np.argsort(-points), candidate, units, crs), fixed=True)


def _axis(
    points: Floats, order: Integers, candidate: Candidate, units: str | None, crs: str | None
) -> CurveAxis:
    """Put the points in `order`, and settle the unit and the CRS against the config."""
    file, hazard = candidate.file, candidate.hazard
    units = candidate.said.settle("units", units, usual="g")
    unit = find_unit(agreed(file, "units", hazard.units, units))
    assert unit is not None
    return CurveAxis(str(file), points[order], order, unit.size, crs or hazard.crs or WGS84)


def _checked(numbers: Sequence[float] | Floats, file: object, what: str) -> Floats:
    points = np.asarray(numbers, np.float64)
    if len(points) > MOST_LEVELS:
        raise DataError(
            f"{file} has {len(points):,} points on a curve, over the limit of {MOST_LEVELS:,}. "
            "Keep fewer"
        )
    wrong = ~(np.isfinite(points) & (points > 0))
    if wrong.any():
        raise DataError(f"{file} has {points[wrong][0]:g} as a {what}. Each must be above zero")
    distinct, counts = np.unique(points, return_counts=True)
    if (counts > 1).any():
        raise DataError(f"{file} has the {what} {distinct[counts > 1][0]:g} twice. Keep one")
    return points
