"""The axis that a file's sites share, levels or return periods, and the blocks built along it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.tables import STATE_CRS, check_positions
from rtgm_cli.files.units import find_unit
from rtgm_cli.grids.coordinates import WGS84, is_geographic
from rtgm_cli.maps.curves.blocks import CurveBlock, PendingBlock
from rtgm_cli.maps.curves.parts import Candidate
from rtgm_cli.maps.curves.statements.agreement import agreed

MOST_LEVELS = 1000
MOST_CELLS = 50_000_000  # of a raster or a NetCDF grid
BLOCK_SITES = 16_384  # for files that are not cut by bytes


@dataclass(frozen=True, kw_only=True)
class CurveAxis:
    """What a site's numbers stand for."""

    file: str
    points: Floats  # rising levels in g or, if `fixed`, falling annual rates
    order: Integers  # which of a site's numbers, as stored, belongs to each point
    fixed: bool
    years: float | None
    g_per_unit: float
    crs: str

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
        """Build a block from `cells`, (sites, points) in the order stored."""
        x, y, values = (np.asarray(array, np.float64) for array in (x, y, values))
        geographic = is_geographic(self.crs)
        check_positions(
            x,
            y,
            lambda row: f"{self.file}, {line_word} {lines[row]}",
            geographic=geographic,
            remedy=STATE_CRS,
        )
        if not geographic and _look_like_degrees(x, y, self.crs):
            raise DataError(
                f"{self.file}, {line_word} {lines[0]}: {x[0]:g}, {y[0]:g} and the positions after "
                f"it look like degrees, but the CRS {self.crs} is projected. Remove `hazard.crs`, "
                "or correct the file's own CRS"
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
    """It is if it has a code, or a false easting that puts its origin far from any site."""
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
    order = np.argsort(points)
    g_per_unit = _g_per_unit(candidate, units)
    return CurveAxis(
        file=str(file),
        points=points[order] * g_per_unit,
        order=order,
        fixed=False,
        years=years,
        g_per_unit=g_per_unit,
        crs=crs or candidate.hazard.crs or WGS84,
    )


def return_period_axis(
    rates: Sequence[float],
    candidate: Candidate,
    *,
    units: str | None = None,
    crs: str | None = None,
) -> CurveAxis:
    """Return the axis of ground motions at fixed annual rates of exceedance."""
    file = candidate.file
    points = _checked(rates, file, "annual rate of exceedance")
    order = np.argsort(-points)
    return CurveAxis(
        file=str(file),
        points=points[order],
        order=order,
        fixed=True,
        years=None,
        g_per_unit=_g_per_unit(candidate, units),
        crs=crs or candidate.hazard.crs or WGS84,
    )


def _g_per_unit(candidate: Candidate, stated: str | None) -> float:
    name = agreed(candidate.file, "units", candidate.hazard.units, candidate.said.units(stated))
    unit = find_unit(name or "g")
    assert unit is not None
    return unit.size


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


def ready(block: CurveBlock) -> PendingBlock:
    """Hand over a block that had to be read on the reader's own thread."""
    return lambda: block


def held_blocks(*blocks: CurveBlock) -> Iterator[PendingBlock]:
    """Yield the blocks of a file so small that it was read whole to find out what it holds."""
    return map(ready, blocks)
