"""One run at a time in a folder, on any disk.

The system's lock is best, because it dies with its process, but many network disks have none. So
each run also leaves a ticket, and then looks for others' tickets: of two runs, at least the later
one sees the other. A ticket is void once its process is gone, or has stopped renewing it.
"""

import errno
import hashlib
import os
import platform
import random
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk import paths as disk_paths
from rtgm_cli.files.disk.writing import naming_output

LOCK = "lock"
_RENEW_SECONDS = 10.0
_LAPSE_SECONDS = 120  # NFS may show a file's time as it was a minute ago
_TRIES = 3
_TICKET = re.compile(r"ticket-(?P<machine>\w+)-(?P<process>\d{1,9})-(?P<kind>locked|alone)-\w+")


class FolderLock:
    """The right to write in `folder`. Its files are in the subfolder `state`."""

    def __init__(self, folder: Path, state: Path) -> None:
        self._folder, self._state = folder, state
        self.token = os.urandom(4).hex()
        self._ticket = state / self.token

    @contextmanager
    def held(self) -> Iterator[None]:
        with ExitStack() as stack:
            with naming_output(self._folder):
                locked = self._lock(stack)
                kind = "locked" if locked else "alone"
                name = f"ticket-{_machine()}-{os.getpid()}-{kind}-{self.token}"
                self._ticket = self._state / name
                stack.callback(self._withdraw)
                self._queue(locked)
            done = threading.Event()
            stack.callback(done.set)
            threading.Thread(target=self._renew, args=(done,), daemon=True).start()
            yield

    def is_ours(self) -> bool:
        """Whether this run still has its turn, which it can lose if it is suspended for long."""
        return self._ticket.exists()

    def _lock(self, stack: ExitStack) -> bool:
        """Take the system's lock. Return False if there is none to be had."""
        try:
            descriptor = os.open(self._state / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except PermissionError:  # a colleague's file, in a shared folder
            return False
        stack.callback(os.close, descriptor)
        try:
            _lock_descriptor(descriptor)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise self._refusal() from None
            return False
        return True

    def _queue(self, locked: bool) -> None:
        for _ in range(_TRIES):
            self._ticket.touch()
            now = self._ticket.stat().st_mtime  # by the disk's clock, which may not be ours
            others = [path for path in self._state.glob("ticket-*") if path != self._ticket]
            if not any(_stands(path, now, locked) for path in others):
                for path in others:
                    path.unlink(missing_ok=True)
                return
            self._withdraw()
            time.sleep(random.uniform(0, 0.1))  # two that start together must not both give up
        raise self._refusal(f" If it was killed, its lock lapses within {_LAPSE_SECONDS} s.")

    def _renew(self, done: threading.Event) -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(OSError):
                os.utime(self._ticket)

    def _withdraw(self) -> None:
        with suppress(OSError):
            self._ticket.unlink()

    def _refusal(self, more: str = "") -> DataError:
        return DataError(
            f"another rtgm run is writing to {self._folder}. "
            f"Wait for it, or choose another --output.{more}"
        )


def _lock_descriptor(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _stands(ticket: Path, now: float, locked: bool) -> bool:
    """Say whether another run's ticket is still good. `locked`: we have the system's lock."""
    owner = _TICKET.fullmatch(ticket.name)
    if not owner or (locked and owner["kind"] == "locked"):
        return False
    if owner["machine"] == _machine() and _has_ended(int(owner["process"])):
        return False
    try:
        return now - ticket.stat().st_mtime < _LAPSE_SECONDS
    except FileNotFoundError:
        return False


def _has_ended(process: int) -> bool:
    if not disk_paths.WINDOWS:  # where signal 0 is Ctrl-C, and no mere question
        try:
            os.kill(process, 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
    return False


def _machine() -> str:
    """Name the place within which process numbers mean something: a host, or a container."""
    name = platform.node()
    with suppress(OSError):
        name += str(Path("/proc/self/ns/pid").readlink())
    return hashlib.sha256(os.fsencode(name)).hexdigest()[:8]
