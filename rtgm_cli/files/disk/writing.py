"""Writing on any disk, with failures that name the place and the remedy."""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk import paths as disk_paths

# Only writing fails in these ways, and the system then names no file.
NO_ROOM = {
    errno.ENOSPC: "Make room on that disk",
    errno.EDQUOT: "Make room within your quota",
    errno.EFBIG: "Raise the limit on a file's size (`ulimit -f`)",
}
_NO_SYNC = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}
_HELD_OPEN = {errno.EACCES, errno.EBUSY, errno.ETXTBSY}
_PAUSES = (0.05, 0.15, 0.4, 1.0)  # s; virus scanners and indexers hold a new file for a moment
_LONGEST_WINDOWS_PATH = 259


def write_failure(
    path: Path | str, error: OSError, otherwise: str = "choose another place"
) -> DataError:
    remedy = NO_ROOM.get(error.errno or 0)
    if disk_paths.WINDOWS and len(str(error.filename)) > _LONGEST_WINDOWS_PATH:
        remedy = f"Have Windows allow paths of over {_LONGEST_WINDOWS_PATH} characters"
    advice = f"{remedy}, or {otherwise}" if remedy else otherwise[0].upper() + otherwise[1:]
    return DataError(f"{path} cannot be written ({error.strerror or error}). {advice}.")


def require_room(path: Path, size: int) -> None:
    """Fail as a write of so many bytes would, but before the work that makes them."""
    total, _, free = shutil.disk_usage(path.parent)
    if total and free < size:  # some network disks state no size
        needs = f"it needs {size / 1e6:,.1f} MB, and the disk has {free / 1e6:,.1f} MB free"
        raise OSError(errno.ENOSPC, needs, str(path))


@contextmanager
def naming_output(path: Path) -> Iterator[None]:
    """Speak of the place that the user chose, not of a work file in it."""
    if disk_paths.WINDOWS and (objection := disk_paths.windows_objection(path)):
        raise DataError(f"{path} cannot be written: {objection}. Choose another name.")
    try:
        yield
    except OSError as error:
        raise write_failure(path, error) from None


@contextmanager
def noting_path(path: Path) -> Iterator[None]:
    """Tell a failure which file it is about: a write to an open file does not know."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or str(path)
        raise


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a temporary folder, for a command that has no output folder to work in."""
    with TemporaryDirectory(prefix="rtgm-", ignore_cleanup_errors=True) as folder:
        try:
            yield Path(folder)
        except OSError as error:
            if error.errno not in NO_ROOM:
                raise
            place = f"the scratch folder {folder}"
            raise write_failure(place, error, "set TMPDIR to another folder") from None


def sync(path: Path) -> None:
    """See that a file has reached the disk, if the disk can tell."""
    descriptor = os.open(path, os.O_RDWR if disk_paths.WINDOWS else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _NO_SYNC:
            error.filename = str(path)
            raise
    finally:
        os.close(descriptor)


def rename(old: Path, destination: Path, *, known_as: Path) -> None:
    """Rename a file. Windows and its shares refuse that while a program has either one open."""
    for pause in (*_PAUSES, None):
        try:
            old.replace(destination)
            return
        except OSError as error:
            if error.errno not in _HELD_OPEN:
                raise write_failure(known_as, error) from None
            if pause is None:
                raise DataError(
                    f"{known_as} cannot be replaced ({error.strerror}). If it is open in another "
                    "program, such as QGIS, ArcGIS or Excel, close it and run again."
                ) from None
            time.sleep(pause)
