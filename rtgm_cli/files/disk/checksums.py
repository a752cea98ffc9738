"""SHA-256 of files, taken from the bytes as they pass so that nothing is read twice."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple


class Stamp(NamedTuple):
    """One state of one file: any write or replacement gives another stamp.

    It has no device or inode. Network disks may give 0 for those, or another number each time.
    """

    size: int
    modified: int
    changed: int


def stamp(path: Path) -> Stamp:
    status = path.stat()
    return Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns)


_digests: dict[tuple[Path, Stamp], str] = {}


class _HashingFile(io.RawIOBase):
    """A file that notes its checksum once it has been read from start to end."""

    def __init__(self, file: io.FileIO, path: Path) -> None:
        self._file = file
        self._path, self._stamp = path.resolve(), stamp(path)
        self._hash = hashlib.sha256()
        self._hashed = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        count = self._file.readinto(buffer) or 0
        if start <= self._hashed < start + count:
            self._hash.update(memoryview(buffer)[self._hashed - start : count])
            self._hashed = start + count
            if self._hashed == self._stamp.size:
                _digests[self._path, self._stamp] = self._hash.hexdigest()
        return count


@contextmanager
def open_hashing(path: Path) -> Iterator[BinaryIO]:
    """Open `path` for reading. If it is read to the end, `checksum` will not read it again."""
    with io.FileIO(path) as file, io.BufferedReader(_HashingFile(file, path)) as stream:
        yield stream


def checksum(path: Path) -> str:
    """Return the SHA-256 of an input, reading it only if `open_hashing` has not seen it whole."""
    state = path.resolve(), stamp(path)
    if state not in _digests:
        _digests[state] = read_checksum(path)
    return _digests[state]


def read_checksum(path: Path) -> str:
    """Return the SHA-256 of the bytes that are in `path` now."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
