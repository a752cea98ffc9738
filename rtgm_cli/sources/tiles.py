"""Work on tiles of sites, by threads or on a cluster, and keep each until the run is finished."""

import hashlib
import logging
import os
import shutil
import zipfile
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.errors import CheckError
from rtgm_cli.parallel import RunOptions, run_in_order, run_on_cluster, stage
from rtgm_cli.sources.psha.binning import BinnedModel
from rtgm_cli.sources.psha.exceedance import CurveColumns
from rtgm_cli.sources.psha.kernel import HazardKernel, KernelRecipe, column_passes

TILE_SITES = 256
TileTask = Callable[[HazardKernel], Sequence[Array]]
TaskMaker = Callable[[CurveColumns, slice], TileTask]  # given a pass's columns, and a tile's sites
TileStore = Callable[[CurveColumns, int, Sequence[Array]], None]
_log = logging.getLogger(__name__)


@contextmanager
def keeping_tiles(state: Path, fingerprint: str) -> Iterator[Path]:
    """Yield the folder of a run's finished tiles, which outlives only a run that is cut short."""
    folder = state / f"tiles-{fingerprint}"[:38]
    for other in set(state.glob("tiles-*")) - {folder}:
        shutil.rmtree(other, ignore_errors=True)
    try:
        yield folder
    except CheckError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)


def tile_prefix(folder: Path, *basis: object) -> Path:
    """Return the start of the names of some tiles, given what they rest on beyond the plan."""
    return folder / hashlib.sha256(repr((np.__version__, *basis)).encode()).hexdigest()[:16]


def run_tiles(
    title: str,
    task_for: TaskMaker,
    store: TileStore,
    binned: BinnedModel,
    columns: CurveColumns,
    sites: int,
    options: RunOptions,
    prefix: Path,
) -> None:
    """Run a task on every tile, in as many passes over the columns as memory asks for.

    The task must pickle. `store` gets a pass's columns, a tile's first site and the task's result,
    in order of sites and on this thread, whether that result is new or an earlier run's.
    """
    passes = column_passes(binned, columns, sites)
    tiles = [slice(start, start + TILE_SITES) for start in range(0, sites, TILE_SITES)]
    paths = [
        [Path(f"{prefix}-{at}-{tile.start}.npz") for tile in tiles] for at in range(len(passes))
    ]
    finished = {path for of_pass in paths for path in of_pass if _is_whole(path)}
    count = len(passes) * len(tiles)
    if finished:
        _log.info("%s: %d of %d tiles are left from an earlier run.", title, len(finished), count)
    with stage(title, count, len(finished)) as advance:
        for part, of_pass in zip(passes, paths, strict=True):
            named = dict(zip(of_pass, tiles, strict=True))
            tasks = (task_for(part, tile) for path, tile in named.items() if path not in finished)
            with closing(_results(tasks, binned, part, options)) as results:
                for path, tile in named.items():
                    if path in finished:
                        with np.load(path) as kept:
                            store(part, tile.start, list(kept.values()))
                        continue
                    store(part, tile.start, result := next(results))
                    if count > 1:
                        _keep(path, result, count)
                    advance()


def _is_whole(path: Path) -> bool:
    """A power cut can spoil a file that has its name, and the archive's checksums show that."""
    with suppress(OSError, EOFError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.testzip() is None
    return False


def _keep(path: Path, result: Sequence[Array], count: int) -> None:
    """Store one of `count` tiles, unless the disk needs its room for hazard.nc."""
    with suppress(OSError):
        if shutil.disk_usage(path.parents[1]).free > 3 * count * sum(a.nbytes for a in result):
            path.parent.mkdir(exist_ok=True)
            np.savez(unfinished := path.with_name(f"{os.getpid()}.npz"), *result)
            unfinished.replace(path)


def _results(
    tasks: Iterable[TileTask], binned: BinnedModel, columns: CurveColumns, options: RunOptions
) -> Generator[Sequence[Array], None, None]:
    """Nothing is prepared until the first result is asked for."""
    recipe = KernelRecipe.of(binned, columns)
    if options.scheduler:
        yield from run_on_cluster(tasks, options.scheduler, prepare=recipe.build)
    else:
        kernel = recipe.build()
        yield from run_in_order((partial(task, kernel) for task in tasks), options.threads)
