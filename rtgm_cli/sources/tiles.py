"""Work on tiles of sites, by threads or on a cluster."""

from collections.abc import Callable, Generator
from functools import partial
from typing import TypeVar

from rtgm_cli.core.arrays import Floats
from rtgm_cli.parallel import RunOptions, run_in_order, run_on_cluster
from rtgm_cli.sources.psha.kernel import HazardKernel, KernelRecipe

TILE_SITES = 256
_Result = TypeVar("_Result")


def tile_starts(sites: Floats) -> range:
    return range(0, len(sites), TILE_SITES)


def run_tiles(
    task: Callable[[Floats, HazardKernel], _Result],
    recipe: KernelRecipe,
    sites: Floats,
    options: RunOptions,
) -> Generator[_Result, None, None]:
    """Yield each tile's result, in order. The task must pickle."""
    tasks = (partial(task, sites[start : start + TILE_SITES]) for start in tile_starts(sites))
    if options.scheduler:
        return run_on_cluster(tasks, options.scheduler, prepare=recipe.build)
    kernel = recipe.build()
    return run_in_order((partial(each, kernel) for each in tasks), options.threads)
