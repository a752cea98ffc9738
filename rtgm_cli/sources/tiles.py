"""Work on tiles of sites, by threads or on a cluster, and keep each until the run is finished."""

import hashlib
import logging
import os
import shutil
import zipfile
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import CheckError
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.parallel import RunOptions, run_in_order, run_on_cluster, stage
from rtgm_cli.sources.psha.binning import BinnedModel
from rtgm_cli.sources.psha.exceedance import CurveColumns
from rtgm_cli.sources.psha.kernel import HazardKernel, KernelRecipe, column_passes

TILE_SITES = 256
TileTask = Callable[[HazardKernel], Sequence[Array]]


class SiteTile(NamedTuple):
    """Some sites that share their ground in each site class, and the curves of one pass."""

    sites: Integers
    grounds: tuple[Ground, ...]
    columns: CurveColumns


TaskMaker = Callable[[SiteTile], TileTask]
TileStore = Callable[[SiteTile, Sequence[Array]], None]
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
    levels: Mapping[Imt, Floats],
    by_ground: Mapping[tuple[Ground, ...], Integers],
    options: RunOptions,
    prefix: Path,
) -> None:
    """Run a task on every tile, in as many passes over each ground's sites as memory asks for.

    The task must pickle. `store` gets a tile and its result, in order and on this thread,
    whether that result is new or an earlier run's.
    """
    passes: list[tuple[CurveColumns, dict[Path, SiteTile]]] = []
    for grounds, sites in by_ground.items():
        columns = CurveColumns(levels, tuple(dict.fromkeys(grounds)))
        pieces = np.split(sites, range(TILE_SITES, len(sites), TILE_SITES))
        for part in column_passes(binned, columns, len(sites)):
            paths = (Path(f"{prefix}-{len(passes)}-{piece[0]}.npz") for piece in pieces)
            tiles = (SiteTile(piece, grounds, part) for piece in pieces)
            passes.append((part, dict(zip(paths, tiles, strict=True))))
    finished = {path for _, named in passes for path in named if _is_whole(path)}
    count = sum(len(named) for _, named in passes)
    if finished:
        _log.info("%s: %d of %d tiles are left from an earlier run.", title, len(finished), count)
    with stage(title, count, len(finished)) as advance:
        for part, named in passes:
            tasks = (task_for(tile) for path, tile in named.items() if path not in finished)
            prepare = partial(KernelRecipe.of, binned, part, may_fold=len(by_ground) == 1)
            with closing(_results(tasks, prepare, options)) as results:
                for path, tile in named.items():
                    if path in finished:
                        with np.load(path) as kept:
                            store(tile, list(kept.values()))
                        continue
                    store(tile, result := next(results))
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
    tasks: Iterable[TileTask], prepare: Callable[[], KernelRecipe], options: RunOptions
) -> Generator[Sequence[Array], None, None]:
    """Nothing is prepared until the first result is asked for."""
    recipe = prepare()
    if options.scheduler:
        yield from run_on_cluster(tasks, options.scheduler, prepare=recipe.build)
    else:
        kernel = recipe.build()
        yield from run_in_order((partial(task, kernel) for task in tasks), options.threads)
