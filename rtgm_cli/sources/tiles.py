"""Work on tiles of sites, by threads or on a cluster."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from typing import TypeVar

from rtgm_cli.core.arrays import Floats
from rtgm_cli.parallel import RunOptions, run_in_order, run_on_cluster, stage
from rtgm_cli.sources.psha.binning import BinnedModel
from rtgm_cli.sources.psha.exceedance import CurveColumns
from rtgm_cli.sources.psha.kernel import HazardKernel, KernelRecipe, column_passes

TILE_SITES = 256
_Result = TypeVar("_Result")


def run_tiles(
    title: str,
    task: Callable[[Floats, HazardKernel], _Result],
    store: Callable[[CurveColumns, int, _Result], None],
    binned: BinnedModel,
    columns: CurveColumns,
    sites: Floats,
    options: RunOptions,
) -> None:
    """Run a task on every tile, in as many passes over the columns as memory asks for.

    The task must pickle. `store` gets a pass's columns, a tile's first site and the task's result,
    in order of sites and on this thread.
    """
    passes, starts = column_passes(binned, columns), range(0, len(sites), TILE_SITES)
    with stage(title, len(passes) * len(starts)) as advance:
        for part in passes:
            tasks = (partial(task, sites[start : start + TILE_SITES]) for start in starts)
            with closing(_results(tasks, KernelRecipe.of(binned, part), options)) as results:
                for start, result in zip(starts, results, strict=True):
                    store(part, start, result)
                    advance()


def _results(
    tasks: Iterable[Callable[[HazardKernel], _Result]], recipe: KernelRecipe, options: RunOptions
) -> Generator[_Result, None, None]:
    if options.scheduler:
        return run_on_cluster(tasks, options.scheduler, prepare=recipe.build)
    kernel = recipe.build()
    return run_in_order((partial(task, kernel) for task in tasks), options.threads)
