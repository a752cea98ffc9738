"""Solving all of a plan's slices, and keeping the answers on disk by site.

The sites are not all known until every slice has been read, and design parameters draw on many
slices at once. Keeping the answers on disk lets memory follow one slice, not the whole input.
"""

import itertools
import logging
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.cleaning import Cleaned
from rtgm_cli.core.curves import Points
from rtgm_cli.core.design_value import least_at_risk
from rtgm_cli.core.fast import TOLERANCE
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.slices import Slice, note_on
from rtgm_cli.core.solver import SolverCheck, risk_coefficient
from rtgm_cli.core.target import Target
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.kept_open import keeping_open
from rtgm_cli.grids.sites.site_layout import SiteLayout, find_site_layout
from rtgm_cli.grids.sites.sites import SiteRegister
from rtgm_cli.language import marked
from rtgm_cli.maps.curves.blocks import CurveBlock, CurveSet, CurveSetKey
from rtgm_cli.maps.plan.doubts import warn_of_units
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.solve.solved_rows import (
    SolvedRows,
    Wanted,
    Work,
    check_repeats,
    clean_block,
    explain_row,
    row_positions,
    solve_on_cluster,
    solve_slices,
    visit_rows,
)
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.parallel import RunOptions, stage

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)
_USUAL_C_R = (0.5, 2.0)
_NOTABLE_EFFECT = 0.05


class Shelf:
    """Stores an array in a scratch folder, and returns what fetches it. Threads may share it."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._numbers = folder, itertools.count()

    def put(self, values: Array) -> Callable[[], Array]:
        path = self._folder / f"{next(self._numbers)}.array"
        dtype, shape = values.dtype, values.shape  # so that the result does not hold on to `values`
        path.write_bytes(np.ascontiguousarray(values).data)
        return lambda: np.fromfile(path, dtype).reshape(shape)

    def put_points(self, points: Points) -> Callable[[], Points]:
        """Store curves. Each level's rates stay together, and they come back as float64."""
        levels, rates = self.put(points.log_levels), self.put(points.rates.T)
        ends = self.put(np.stack([points.first, points.last]))
        return lambda: Points(levels(), rates().T.astype(float), *ends())


@dataclass
class _Stored:
    block_sizes: list[int]
    site_of_row: Callable[[], Integers]
    answers: dict[tuple[Target, str], Callable[[], Array]] = field(default_factory=dict)
    curves: list[tuple[Callable[[], Integers], Callable[[], Points]]] = field(default_factory=list)


class SolvedHazard:
    """The answers at every site of a run. Sites are numbered in order of first appearance."""

    def __init__(self, crs: str, scratch: Path, options: RunOptions, *, with_risk: bool) -> None:
        self.with_risk = with_risk  # whether the curves that `collapse_risk` needs are kept
        self.shelf, self.options = Shelf(scratch), options
        self.check = SolverCheck()
        self.checksums: dict[Path, str] = {}
        self._names: Array | None = None
        self._register = SiteRegister(crs)
        self._stored: dict[CurveSetKey, _Stored] = {}

    @cached_property
    def layout(self) -> SiteLayout:
        return find_site_layout(self._register.sites)

    def answer(self, hazard: CurveSet, target: Target, name: str) -> Array:
        """Return `uhgm`, `rtgm`, `flags` or a column of a fit at every site; NaN or 0 if absent."""
        return _padded(self._stored[hazard.key].answers[target, name](), len(self.layout.sites))

    def kept_curves(
        self, hazard: CurveSet
    ) -> Sequence[tuple[Callable[[], Integers], Callable[[], Points]]]:
        """Return, for each block, what fetches the sites and the curves that `with_risk` kept.

        A repeated row has the site -1.
        """
        return self._stored[hazard.key].curves

    def visit_curves(
        self, hazard: CurveSet, sites: Integers, visit: Callable[[Integers, Cleaned], _Result]
    ) -> Iterator[_Result]:
        """Read some sites' curves again. `visit` gets each block's site numbers and curves."""
        return self._visit(
            hazard, sites, lambda block, rows, numbers: visit(numbers, clean_block(block, rows))
        )

    def invalid_sites(self, entry: PlanEntry) -> Integers:
        """Return the sites that some target of a slice has no answer for."""
        flags = [self.answer(entry.hazard, target, "flags") for target in entry.targets]
        return np.flatnonzero(np.bitwise_or.reduce(flags) & Flag.INVALID)

    def explain_invalid(self, entry: PlanEntry, sites: Integers) -> list[str]:
        """Return the file, line, site and cause of each of a few invalid sites."""

        def explain(block: CurveBlock, rows: Integers, _: Integers) -> list[str]:
            return [explain_row(block, row, entry.targets) for row in rows.tolist()]

        return [cause for causes in self._visit(entry.hazard, sites, explain) for cause in causes]

    def _visit(
        self,
        hazard: CurveSet,
        sites: Integers,
        visit: Callable[[CurveBlock, Integers, Integers], _Result],
    ) -> Iterator[_Result]:
        stored = self._stored[hazard.key]
        site_of_row = stored.site_of_row()
        return visit_rows(
            hazard,
            stored.block_sizes,
            np.flatnonzero(np.isin(site_of_row, sites)),
            lambda block, local, rows: visit(block, local, site_of_row[rows]),
            threads=self.options.threads,
        )

    def add(self, hazard: CurveSet, rows: SolvedRows) -> None:
        """Take in one slice's answers, matching its rows to sites by position."""
        site_of_row = self._register.add(rows.x, rows.y, hazard.crs)
        sites = len(self._register.sites)
        # The usual case needs no reordering: the same list of sites as every slice before.
        in_order = len(site_of_row) == sites and bool((site_of_row[1:] > site_of_row[:-1]).all())
        kept: Integers | slice = slice(None)
        if not in_order:
            kept = np.unique(site_of_row, return_index=True)[1]
            if repeats := len(site_of_row) - len(kept):
                example = check_repeats(hazard, rows, site_of_row)
                _log.warning("Dropped %s repeated rows. The first is %s.", f"{repeats:,}", example)

        def by_site(values: Array) -> Array:
            if in_order:
                return values
            placed = _padded(values[:0], sites)
            placed[site_of_row[kept]] = values[kept]
            return placed

        numbers = np.full(len(site_of_row), -1, np.int32)
        numbers[kept] = site_of_row[kept]
        stored = self._stored[hazard.key] = _Stored(rows.block_sizes, self.shelf.put(numbers))
        for key, values in rows.answers.items():
            stored.answers[key] = self.shelf.put(by_site(values))
        for start, curves in zip(np.cumsum([0, *rows.block_sizes]), rows.kept, strict=False):
            if len(curves.rows):
                fetch_sites = self.shelf.put(numbers[start + curves.rows])
                stored.curves.append((fetch_sites, self.shelf.put_points(curves.points)))
        if rows.names is not None:
            known = _padded(np.empty(0, object) if self._names is None else self._names, sites)
            self._names = np.where(known == "", by_site(rows.names.astype(object)), known)
        self.check += rows.check
        self.checksums |= rows.checksums

    def add_sites(self, hazard: CurveSet) -> None:
        """Take in the positions alone of a slice that is not solved."""
        try:
            x, y = row_positions(hazard, threads=self.options.threads)
            self._register.add(x, y, hazard.crs)
        except DataError as error:
            _log.warning("This answer does without curves that `rtgm map` will refuse. %s", error)

    def site_names(self) -> Array | None:
        return None if self._names is None else _padded(self._names, len(self.layout.sites))


def _padded(values: Array, length: int) -> Array:
    """Extend values with no-data for the sites that later slices brought."""
    if len(values) == length:
        return values
    empty = {"f": np.nan, "O": ""}.get(values.dtype.kind, 0)
    return np.concatenate([values, np.full(length - len(values), empty, values.dtype)])


def solve_hazard(
    entries: Sequence[PlanEntry],
    options: RunOptions,
    scratch: Path,
    *,
    judge_invalid: bool = True,
    with_risk: bool = False,
    only: Collection[Slice] | None = None,
) -> SolvedHazard:
    """Read each set of curves once, and solve it for all the targets that `entries` have for it.

    Without `judge_invalid`, invalid curves are only flagged, and the caller speaks of them.
    `with_risk` keeps on disk the curves that `collapse_risk` may need. With `only`, the other
    slices are read for their positions, since all the slices of a run share one layout of sites.
    """
    options = options if judge_invalid else replace(options, skip_invalid=True)
    curve_sets = {entry.hazard.key: entry.hazard for entry in entries}
    by_curves: dict[CurveSetKey, list[PlanEntry]] = defaultdict(list)
    for entry in entries:
        if only is None or entry.slice in only:
            by_curves[entry.hazard.key].append(entry)
    work = [
        (hazard, _wanted(by_curves[key], with_risk=with_risk))
        for key, hazard in curve_sets.items()
        if key in by_curves
    ]

    solved = SolvedHazard(entries[0].hazard.crs, scratch, options, with_risk=with_risk)
    with (
        stage("Reading and solving", len(curve_sets)) as advance,
        keeping_open(),
        closing(_run(work, options)) as results,
    ):
        for key, hazard in curve_sets.items():
            if key in by_curves:
                rows, first = next(results), by_curves[key][0]
                _review(first, rows)
                if rows.first_defect and judge_invalid:
                    _warn_of_skipped(str(first.slice), rows)
                solved.add(hazard, rows)
                del rows  # before the next slice is read
            else:
                solved.add_sites(hazard)
            advance()
    return solved


def _wanted(entries: Sequence[PlanEntry], *, with_risk: bool) -> Wanted:
    """Return what some entries need from the curves that they share, the integral included."""
    targets = [(*entry.targets, entry.targets[0].by_integral()) for entry in entries]
    least = (least_at_risk(entry.slice.rule, entry.targets[0]) for entry in entries)
    distinct = tuple(dict.fromkeys(itertools.chain(*targets)))
    return Wanted(distinct, min(least) if with_risk else math.inf)


def _run(work: Sequence[Work], options: RunOptions) -> Generator[SolvedRows, None, None]:
    if options.scheduler:
        return solve_on_cluster(work, options.scheduler, skip_invalid=options.skip_invalid)
    return solve_slices(work, skip_invalid=options.skip_invalid, threads=options.threads)


def _review(entry: PlanEntry, rows: SolvedRows) -> None:
    """Fail on a solver that cannot be trusted, and warn of results that should not be."""
    name, target = str(entry.slice), entry.targets[0]
    uhgm, rtgm = rows.answers[target, "uhgm"], rows.answers[target, "rtgm"]
    if not rows.check.worst_difference <= TOLERANCE:
        raise DataError(
            f"{name}: the fast and exact solvers differ by {rows.check.worst_difference:.1e}, "
            f"over the {TOLERANCE:.0e} allowed. Suspect the BLAS library: reinstall numpy."
        )
    warn_of_units(entry.slice, entry.hazard, float(np.fmax.reduce(uhgm)))
    sample = slice(None, None, 1 + len(rows.x) // 1000)
    ratios = risk_coefficient(rtgm[sample], uhgm[sample])
    if np.isfinite(ratios).any() and not _USUAL_C_R[0] < np.nanmedian(ratios) < _USUAL_C_R[1]:
        words = marked("C_R is far from 1, so the target may not be what was meant.")
        keep_warning(
            note_on(entry.slice, Note("unusual_c_r", words)),
            "%s: C_R is typically %.3g, where it is usually near 1. Check `target`.",
            *(name, np.nanmedian(ratios)),
        )
    _warn_of_extension(entry.slice, rows.tail_effect[rtgm > 0])


def _warn_of_skipped(name: str, rows: SolvedRows) -> None:
    invalid = [flags == Flag.INVALID for key, flags in rows.answers.items() if key[1] == "flags"]
    count = f"{np.count_nonzero(np.any(invalid, axis=0)):,}"
    _log.warning("%s: skipped %s invalid curves. The first is %s.", name, count, rows.first_defect)


def _warn_of_extension(of: Slice, effects: Floats) -> None:
    """Give the size of what the flag `short_curve` marks only where it is large."""
    if len(effects) and effects.max() > _NOTABLE_EFFECT:
        words = marked(
            "The hazard curves stop early, and are extended log-log. If nothing lay "
            "beyond their end, the risk-targeted value would be up to {size}% lower. "
            "Sites where that is over 10% are flagged."
        )
        size = math.ceil(100 * effects.max())
        keep_warning(note_on(of, Note("extended_curves", words, {"size": size})))
