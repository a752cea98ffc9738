"""The unit of work: read one slice in blocks, clean it and solve it, here or on a cluster."""

import math
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.cleaning import Cleaned, Defect, clean, explain
from rtgm_cli.core.closed_form import FIT_COLUMNS
from rtgm_cli.core.curves import Points
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.solver import Answers, SolverCheck, describe_fit, solve_cleaned
from rtgm_cli.core.target import Target
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.checksums import checksum, stamp
from rtgm_cli.maps.curves.blocks import CurveBlock, CurveSet, PendingBlock
from rtgm_cli.parallel import keep_freed_memory, run_in_order, run_on_cluster, single_blas_thread

_Result = TypeVar("_Result")
_READING = threading.Lock()  # a cluster's worker runs slices side by side, and HDF5 cannot


@dataclass(frozen=True)
class Wanted:
    """What to get from a slice's curves, in the one time that they are read."""

    targets: Sequence[Target]
    keep_above: float = math.inf  # g: a curve with a greater `rtgm` is kept, for `collapse_risk`


Work = tuple[CurveSet, Wanted]


@dataclass(frozen=True, eq=False)
class KeptCurves:
    """Some of one block's curves, with their rates in float32."""

    rows: Integers  # within the block
    points: Points


@dataclass(frozen=True, kw_only=True, eq=False)
class SolvedRows:
    """The answers for a slice's rows, or for one block of them, in the order of the file."""

    x: Floats
    y: Floats
    names: Array | None
    answers: dict[tuple[Target, str], Array]  # `uhgm`, `rtgm`, `flags` and any `FIT_COLUMNS`
    block_sizes: list[int]
    kept: list[KeptCurves]  # for each block
    check: SolverCheck
    tail_effect: Floats  # on the first target's `rtgm`: see `extension.tail_effect`
    first_defect: str | None  # in words, with its place
    checksums: dict[Path, str]


def solve_slices(
    work: Sequence[Work], *, skip_invalid: bool, threads: int
) -> Generator[SolvedRows, None, None]:
    """Solve every row of each slice in turn. An unusable curve fails, unless `skip_invalid`.

    The next slice's blocks are already under way while the caller takes in this one.
    """

    def tasks() -> Iterator[Callable[[], SolvedRows | None]]:
        for hazard, wanted in work:
            yield from (
                partial(_solve_block, block, wanted, hazard.clipped_at)
                for block in _pending_blocks(hazard)
            )
            yield lambda: None  # marks the end of the slice

    def checked(block: SolvedRows) -> SolvedRows:
        if block.first_defect and not skip_invalid:
            raise DataError(
                f"{block.first_defect}. Correct the curve, or pass --skip-invalid to leave "
                "such sites as no-data."
            )
        return block

    keep_freed_memory()
    with single_blas_thread(), closing(run_in_order(tasks(), threads)) as blocks:
        for hazard, _ in work:
            yield _join(hazard, [checked(block) for block in iter(blocks.__next__, None)])


def solve_on_cluster(
    work: Sequence[Work], address: str, *, skip_invalid: bool
) -> Generator[SolvedRows, None, None]:
    """Yield each slice's answers in order, from a Dask cluster that sees the files at our paths."""

    def task(hazard: CurveSet, wanted: Wanted) -> Callable[[], SolvedRows]:
        sizes = {path: stamp(path).size for path in hazard.files}
        return partial(_solve_on_worker, (hazard, wanted), sizes, skip_invalid=skip_invalid)

    return run_on_cluster((task(hazard, wanted) for hazard, wanted in work), address)


def _solve_on_worker(work: Work, sizes: dict[Path, int], *, skip_invalid: bool) -> SolvedRows:
    for path, size in sizes.items():
        if not (path.is_file() and stamp(path).size == size):
            raise DataError(
                f"a worker does not see the same file at {path}. "
                "Every worker must be able to read the hazard at the same path."
            )
    (rows,) = solve_slices([work], skip_invalid=skip_invalid, threads=1)
    return rows


def row_positions(hazard: CurveSet, *, threads: int) -> Floats:
    """Return x and y of every row of a slice, which is not solved; (2, rows)."""

    def task(pending: PendingBlock) -> Floats:
        block = pending()
        return np.array([block.x, block.y], float)

    tasks = (partial(task, pending) for pending in _pending_blocks(hazard))
    return np.hstack([np.empty((2, 0)), *run_in_order(tasks, threads)])


def _join(hazard: CurveSet, blocks: Sequence[SolvedRows]) -> SolvedRows:
    if not sum(len(block.x) for block in blocks):
        raise DataError(f"{hazard.files[0]} holds no curves for {hazard.imt}.")

    def joined(field: str) -> Array:
        return np.concatenate([getattr(block, field) for block in blocks])

    return SolvedRows(
        x=joined("x"),
        y=joined("y"),
        answers={
            key: np.concatenate([block.answers[key] for block in blocks])
            for key in blocks[0].answers
        },
        names=_joined_names(blocks),
        block_sizes=[len(block.x) for block in blocks],
        kept=[curves for block in blocks for curves in block.kept],
        check=sum((block.check for block in blocks), SolverCheck()),
        tail_effect=joined("tail_effect"),
        first_defect=next(filter(None, (block.first_defect for block in blocks)), None),
        checksums={path: checksum(path) for path in hazard.files},
    )


def _joined_names(blocks: Sequence[SolvedRows]) -> Array | None:
    if all(block.names is None for block in blocks):
        return None
    return np.concatenate(
        [
            np.full(len(block.x), "", object) if block.names is None else block.names
            for block in blocks
        ]
    )


def _pending_blocks(hazard: CurveSet) -> Iterator[PendingBlock]:
    blocks = hazard.blocks()
    while True:
        with _READING:
            block = next(blocks, None)
        if block is None:
            return
        yield block


def _solve_block(pending: PendingBlock, wanted: Wanted, clipped_at: float) -> SolvedRows:
    block, targets = pending(), wanted.targets
    cleaned = clean_block(block)
    answers = [solve_cleaned(cleaned, target) for target in targets]
    by_name: dict[tuple[Target, str], Array] = {}
    for target, answer in zip(targets, answers, strict=True):
        by_name[target, "uhgm"] = answer.uhgm.astype(np.float32)
        by_name[target, "rtgm"] = answer.rtgm.astype(np.float32)
        by_name[target, "flags"] = answer.flags
        if math.isfinite(clipped_at):
            clipped = (block.levels >= clipped_at).any(axis=-1) & (answer.flags != Flag.INVALID)
            by_name[target, "flags"] |= clipped * np.int16(Flag.CLIPPED)
        if target.method == "closed-form":
            fit = zip(FIT_COLUMNS, describe_fit(cleaned, answer, target), strict=True)
            by_name |= {(target, name): values for name, values in fit}
    return SolvedRows(
        # Copies, because a view would keep the whole parsed block alive.
        x=np.array(block.x, float),
        y=np.array(block.y, float),
        names=block.names,
        answers=by_name,
        block_sizes=[len(block.x)],
        kept=[_keep(cleaned.points, answers, wanted.keep_above)],
        check=sum((answer.check for answer in answers), SolverCheck()),
        tail_effect=answers[0].tail_effect.astype(np.float32),
        first_defect=_first_defect(block, answers, targets),
        checksums={},
    )


def _keep(points: Points, answers: Sequence[Answers], above: float) -> KeptCurves:
    rows = np.flatnonzero(np.any([answer.rtgm > above for answer in answers], axis=0))
    kept = points.take(rows)
    with np.errstate(over="ignore"):  # outside the usable points, rates can be anything
        return KeptCurves(rows, replace(kept, rates=kept.rates.astype(np.float32)))


def clean_block(block: CurveBlock, rows: Integers | slice = slice(None)) -> Cleaned:
    return clean(*_curves(block, rows), block.years)


def _curves(block: CurveBlock, rows: Integers | slice | int) -> tuple[Floats, Floats]:
    levels, exceedance = block.levels, block.exceedance
    return (
        levels if levels.ndim == 1 else levels[rows],
        exceedance if exceedance.ndim == 1 else exceedance[rows],
    )


def _first_defect(
    block: CurveBlock, answers: Sequence[Answers], targets: Sequence[Target]
) -> str | None:
    rows = np.flatnonzero(np.any([answer.defects for answer in answers], axis=0))
    return explain_row(block, int(rows[0]), targets) if len(rows) else None


def explain_row(block: CurveBlock, row: int, targets: Sequence[Target]) -> str:
    """Give the file, line, site and cause of a row that is invalid for one of the targets."""
    cleaned = clean_block(block, slice(row, row + 1))
    defect = max(Defect(solve_cleaned(cleaned, target).defects[0]) for target in targets)
    # With no defect now, the answer lay within rounding of the limit of extrapolation.
    cause = explain(defect or Defect.TOO_HIGH, cleaned.defect_points[0], *_curves(block, row))
    return f"{_place(block, row)}, {_site(block, row)}: {cause}"


def _place(block: CurveBlock, row: int) -> str:
    return f"{block.file}, {block.line_word} {block.lines[row]}"


def _site(block: CurveBlock, row: int) -> str:
    name = "" if block.names is None else f"'{block.names[row]}' "
    return f"site {name}at {round(float(block.x[row]), 6)}, {round(float(block.y[row]), 6)}"


def visit_rows(
    hazard: CurveSet,
    block_sizes: Sequence[int],
    rows: Integers,
    visit: Callable[[CurveBlock, Integers, Integers], _Result],
    *,
    threads: int = 1,
) -> Iterator[_Result]:
    """Read some of a solved slice's `rows` (rising) again, parsing only the blocks that hold any.

    `visit` gets a block, the rows' numbers within it, and their numbers within the slice.
    """
    starts = np.cumsum([0, *block_sizes])
    groups = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    while groups and not len(groups[-1]):
        groups.pop()

    def task(number: int, pending: PendingBlock) -> _Result:
        block = pending()
        if len(block.x) != block_sizes[number]:
            raise DataError(f"{block.file} changed during the run. Run again.")
        return visit(block, groups[number] - starts[number], groups[number])

    numbered = zip(range(len(groups)), _pending_blocks(hazard), strict=False)
    tasks = (partial(task, number, pending) for number, pending in numbered if len(groups[number]))
    return run_in_order(tasks, threads)


def check_repeats(hazard: CurveSet, solved: SolvedRows, site_of_row: Integers) -> str:
    """Fail if two rows give one site different curves. Else say where the first repeat is."""
    rows = np.flatnonzero(np.bincount(site_of_row)[site_of_row] > 1)
    earliest: dict[int, tuple[str, bytes]] = {}
    example = ""
    for block, local, numbers in visit_rows(hazard, solved.block_sizes, rows, lambda *all: all):
        for row, site in zip(local.tolist(), site_of_row[numbers].tolist(), strict=True):
            place, curve = _place(block, row), np.concatenate(_curves(block, row)).tobytes()
            if site not in earliest:
                earliest[site] = place, curve
            elif earliest[site][1] != curve:
                raise DataError(
                    f"{place}: the {_site(block, row)} already has a different curve, at "
                    f"{earliest[site][0]}. Remove one, or give them different site classes."
                )
            else:
                example = example or f"{place}, which repeats {earliest[site][0]}"
    return example
