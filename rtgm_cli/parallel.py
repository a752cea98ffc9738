"""How work is spread over threads or a Dask cluster, and shown on a terminal.

Nothing here knows what the work is, and none of it changes a result.
"""

import logging
import os
import pkgutil
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import monotonic, perf_counter, sleep
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.version import program

_CONNECT_SECONDS = 5
_PATIENCE_SECONDS = 60  # with no worker at all
_BAR = "{l_bar}{bar}| {n_fmt}/{total_fmt}, {remaining} left"
_Item = TypeVar("_Item")
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """What the command line says about how to run."""

    skip_invalid: bool = False
    workers: int | None = None
    scheduler: str | None = None

    @property
    def threads(self) -> int:
        """`workers`, or the cores that this process may use, which can be fewer than there are."""
        if hasattr(os, "sched_getaffinity"):
            return self.workers or len(os.sched_getaffinity(0))
        return self.workers or os.cpu_count() or 1


def run_in_order(
    tasks: Iterable[Callable[[], _Item]], threads: int, ahead: int = 2
) -> Generator[_Item, None, None]:
    """Yield each task's result, in order. Tasks are drawn on the caller's thread.

    At most `threads + ahead` are under way or waiting, which bounds memory.
    """
    if threads == 1:
        yield from (task() for task in tasks)
        return
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[_Item]] = deque()
    try:
        for task in tasks:
            waiting.append(pool.submit(task))
            if len(waiting) >= threads + ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)  # waits, so nothing writes while staging is removed


def single_blas_thread() -> threadpool_limits:
    """Return a context that keeps BLAS to one thread, because rtgm's threads fill the cores."""
    return threadpool_limits(limits=1, user_api="blas")


def keep_freed_memory() -> None:
    """Stop glibc from giving each block's arrays back to the system, only to fault them in again.

    It keeps freed memory up to the size of the largest allocation yet freed, if under 32 MiB.
    """
    np.empty(31 << 20, np.uint8)


@contextmanager
def stage(name: str, steps: int = 0, done: int = 0) -> Iterator[Callable[[], object]]:
    """Log how long a stage takes, and on a terminal show a bar. Yields what advances the bar.

    The steps that are already `done` have no part in the estimate of the time that is left.
    """
    start = perf_counter()
    if steps and sys.stderr and sys.stderr.isatty() and _log.isEnabledFor(logging.WARNING):
        from tqdm import tqdm

        style: dict[str, Any] = {"bar_format": _BAR, "smoothing": 0.05, "dynamic_ncols": True}
        with tqdm(desc=name, total=steps, initial=done, leave=False, **style) as bar:
            yield bar.update
    else:
        yield lambda: None
    _log.info("%s: %.2f s", name, perf_counter() - start)


def run_on_cluster(
    tasks: Iterable[Callable[..., _Item]],
    address: str,
    *,
    prepare: Callable[[], object] | None = None,
) -> Generator[_Item, None, None]:
    """Yield each picklable task's result, in order. Dask sends a dead worker's task to another.

    As in `run_in_order`, tasks are drawn as they are needed, which bounds memory. What
    `prepare` returns is made once, on the cluster, and is the one argument of every task.
    """
    with _connect(address) as client:
        cluster = _Cluster(client, address)
        waiting: deque[Any] = deque()
        shared = [cluster.submit(prepare)] if prepare else []
        for task in tasks:
            while len(waiting) > 2 * cluster.count_threads():
                yield cluster.result(waiting.popleft())
            waiting.append(cluster.submit(task, *shared))
        while waiting:
            yield cluster.result(waiting.popleft())


def _run_task(task: Callable[..., _Item], sender: str, *shared: object) -> _Item:
    """Run a task on a worker, unless its code is not the sender's."""
    if program() != sender:
        raise DataError(
            f"a worker has {program()}, not {sender}. Install the same one, and start the "
            "worker again."
        )
    return task(*shared)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ConfigError(
            "--scheduler needs Dask. Install rtgm with its `distributed` extra, "
            "or run `pip install distributed`."
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise DataError(
            f"no Dask scheduler answers at {address}. Check the address, and that it is running."
        ) from None
    except ValueError as error:
        raise ConfigError(f"--scheduler {address}: {error}. Write tcp://HOST:PORT.") from None


class _Cluster:
    """A scheduler and workers that are known to have rtgm.

    One that lacks it cannot even unpack a task, and dies or falls silent. So each is first asked
    to import this module, by a function of Python's own.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._vetted: set[str] = set()
        self._probe = pkgutil.resolve_name, f"{__name__}:_run_task.__name__"
        try:
            client.run_on_scheduler(*self._probe)
        except (ImportError, AttributeError) as error:
            raise _lacks_rtgm(f"the scheduler at {address}", error) from None

    def submit(self, task: Callable[..., object], *shared: Any) -> Any:
        if not self._vetted:
            self.count_threads()
        with warnings.catch_warnings():
            # Scattered data would be lost with its worker, but a task is simply run again.
            warnings.filterwarnings("ignore", "Sending large graph")
            checked = partial(_run_task, task, program())
            return self._client.submit(checked, *shared, pure=False)

    def count_threads(self) -> int:
        """Wait for a worker, vet any that is new, and return how many tasks can run at once."""
        start = monotonic()
        while not (threads := self._workers()):
            if monotonic() - start > _PATIENCE_SECONDS:
                raise DataError(
                    f"the cluster at {self._address} has had no worker for {_PATIENCE_SECONDS} s. "
                    f"Start one that has {program()}."
                )
            sleep(0.2)
        if new := sorted(threads.keys() - self._vetted):
            self._vet(new)
            self._vetted.update(new)
        return sum(threads.values())

    def _vet(self, workers: list[str]) -> None:
        """Other code might fail to unpack a real task, so send one that does nothing."""
        for call in (self._probe, (_run_task, int, program())):
            answers = self._client.run(*call, workers=workers, on_error="return")
            for worker, answer in answers.items():
                if isinstance(answer, ImportError | AttributeError):
                    raise _lacks_rtgm(f"the worker at {worker}", answer)
                if isinstance(answer, DataError):
                    raise DataError(f"{worker}: {answer}")

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if future.status == "error":  # the task's own, as from a network disk
                    raise future.exception() from None
                self.count_threads()
            except KilledWorker:
                raise DataError(
                    f"one task has killed several workers at {self._address}. "
                    f"They may need more memory, or lack {program()}."
                ) from None
            except CancelledError:
                raise self._gone() from None
            except ImportError as error:
                raise _lacks_rtgm(f"a worker of {self._address}", error) from None

    def _workers(self) -> dict[str, int]:
        try:
            return dict(self._client.nthreads())
        except (OSError, AttributeError):  # a client that has closed has no scheduler to ask
            raise self._gone() from None

    def _gone(self) -> DataError:
        return DataError(f"the scheduler at {self._address} went away. Start it, and run again.")


def _lacks_rtgm(who: str, error: Exception) -> DataError:
    return DataError(
        f"{who} lacks {program()} ({error}). Install it there, and start the cluster again."
    )
