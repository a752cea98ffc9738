"""Solving slices on an existing Dask cluster, whose workers see the input files at our paths."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.checksums import stamp
from rtgm_cli.maps.curves.blocks import CurveSet
from rtgm_cli.maps.solve.solved_rows import SolvedRows, Wanted, Work, solve_slices
from rtgm_cli.parallel import run_on_cluster


@dataclass(frozen=True)
class _WorkOrder:
    """One slice to solve, with what a worker needs to know that it will solve the same one."""

    hazard: CurveSet
    wanted: Wanted
    skip_invalid: bool
    file_sizes: Sequence[int]

    def carry_out(self) -> SolvedRows:
        for path, size in zip(self.hazard.files, self.file_sizes, strict=True):
            if not (path.is_file() and stamp(path).size == size):
                raise DataError(
                    f"a worker does not see the same file at {path}. "
                    "Every worker must be able to read the hazard at the same path."
                )
        work = [(self.hazard, self.wanted)]
        (rows,) = solve_slices(work, skip_invalid=self.skip_invalid, threads=1)
        return rows


def solve_on_cluster(
    work: Sequence[Work], address: str, *, skip_invalid: bool
) -> Generator[SolvedRows, None, None]:
    """Yield each slice's answers in order."""
    orders = (
        _WorkOrder(hazard, wanted, skip_invalid, [stamp(path).size for path in hazard.files])
        for hazard, wanted in work
    )
    return run_on_cluster((order.carry_out for order in orders), address)
