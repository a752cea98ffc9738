"""Work on tiles of sites, by threads or on a cluster, and keep each until the run is finished."""

import itertools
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
from rtgm_cli.sources.psha.exceedance import CurveColumns, Predictions
from rtgm_cli.sources.psha.kernel import HazardKernel, column_passes

TILE_SITES = 256
_LINKED_GROUNDS = 12
_SitesByGround = Mapping[tuple[Ground, ...], Integers]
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


def run_tiles(
    title: str,
    task_for: TaskMaker,
    store: TileStore,
    binned: BinnedModel,
    levels: Mapping[Imt, Floats],
    by_ground: _SitesByGround,
    options: RunOptions,
    prefix: Path,
) -> None:
    """Run a task on every tile, in as many passes over each ground's sites as memory asks for.

    The task must pickle. `store` gets a tile and its result, in order and on this thread,
    whether that result is new or an earlier run's.
    """
    passes = [
        (part, {Path(f"{prefix}-{number}-{tile.sites[0]}.npz"): tile for tile in tiles})
        for number, (part, tiles) in enumerate(_passes(binned, levels, by_ground))
    ]
    finished = {path for _, named in passes for path in named if _is_whole(path)}
    count = sum(len(named) for _, named in passes)
    if finished:
        _log.info("%s: %d of %d tiles are left from an earlier run.", title, len(finished), count)
    with stage(title, count, len(finished)) as advance:
        for part, named in passes:
            tasks = (task_for(tile) for path, tile in named.items() if path not in finished)
            with closing(_results(tasks, binned, part, len(by_ground) == 1, options)) as results:
                for path, tile in named.items():
                    if path in finished:
                        with np.load(path) as kept:
                            store(tile, list(kept.values()))
                        continue
                    store(tile, result := next(results))
                    if count > 1:
                        _keep(path, result, count)
                    advance()


def _passes(
    binned: BinnedModel, levels: Mapping[Imt, Floats], by_ground: _SitesByGround
) -> Iterator[tuple[CurveColumns, list[SiteTile]]]:
    """A call to OpenQuake costs little more for many grounds than for one, so they share a pass."""
    is_linked = any(gmm.is_linked for branches in binned.models.values() for _, gmm, _ in branches)
    kinds, step = list(by_ground), _LINKED_GROUNDS if is_linked and not binned.by_source else 1
    for some in (kinds[start : start + step] for start in range(0, len(kinds), step)):
        columns = CurveColumns(levels, tuple(dict.fromkeys(itertools.chain(*some))))
        for part in column_passes(binned, columns, sum(len(by_ground[kind]) for kind in some)):
            tiles = [
                SiteTile(by_ground[kind][start : start + TILE_SITES], kind, part)
                for kind in some
                if set(kind).intersection(part.grounds)
                for start in range(0, len(by_ground[kind]), TILE_SITES)
            ]
            yield part, tiles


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
    tasks: Iterable[TileTask],
    binned: BinnedModel,
    columns: CurveColumns,
    may_fold: bool,
    options: RunOptions,
) -> Generator[Sequence[Array], None, None]:
    """Nothing is prepared until the first result is asked for."""
    prepare = partial(HazardKernel.of, Predictions(binned, columns), may_fold=may_fold)
    if options.scheduler:
        yield from run_on_cluster(tasks, options.scheduler, prepare=prepare)
    else:
        kernel = prepare()
        yield from run_in_order((partial(task, kernel) for task in tasks), options.threads)
