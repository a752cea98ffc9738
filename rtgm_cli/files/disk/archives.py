"""Files inside archives, compressed files and workbooks, read without unpacking to disk."""

import bz2
import gzip
import io
import lzma
import posixpath
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, cast

from rtgm_cli.errors import DataError, RtgmError
from rtgm_cli.files.disk.archive_limits import (
    DEEPEST_NESTING,
    Tally,
    check_expansion,
    check_readable,
    too_deep,
)
from rtgm_cli.files.disk.checksums import open_hashing
from rtgm_cli.files.tables.text import naming_failures, read_limited
from rtgm_cli.files.tables.workbooks import ZIP_MARK, read_sheets

LARGEST_PACKED_BINARY = 1 << 30  # NetCDF, HDF5 and GeoTIFF in an archive are held in memory

_START_BYTES = 1 << 16
_LONGEST_START = 1 << 21
_MEASURED_BELOW = 1 << 23  # bytes on disk; a larger archive is not worth unpacking twice
_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
# The last five come of a password, or of a garbled directory.
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError,
           RuntimeError, KeyError, UnicodeError, OverflowError, ValueError)  # fmt: skip


@dataclass(frozen=True)
class InputFile:
    """A file on disk, or one inside it."""

    path: Path  # absolute
    typed: str  # the same, as the user would write it
    members: tuple[str, ...] = ()  # one name for each archive on the way in
    sheet: str | None = None

    def __str__(self) -> str:
        name = "/".join([self.typed, *self.members])
        return name if self.sheet is None else f"{name}, sheet '{self.sheet}'"

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of the folders and archives that hold the file, then its own."""
        inner = "/".join(self.members).replace("\\", "/").split("/")
        return (*self.path.parts, *(part for part in inner if part not in ("", ".")))

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Open the content for reading, decompressed. A sheet is read as CSV."""
        with naming_failures(str(self)), ExitStack() as stack:
            stream = _decompressed(stack.enter_context(open_hashing(self.path)), self)
            for member in self.members:
                with _naming_damage(self):
                    inner = stack.enter_context(_open_archive(stream, self).open(member))
                stream = _decompressed(_guarded(inner, self), self)
            if self.sheet is not None:
                sheets = dict(read_sheets(stream, str(self), only=self.sheet))
                stream = io.BytesIO(sheets[self.sheet])
            yield stream

    def path_or_content(self) -> Path | bytes:
        """For libraries that seek about: the path of a plain file, or all of a packed one."""
        with naming_failures(str(self)), self.path.open("rb") as stream:
            packed = self.members or stream.read(8).startswith(tuple(_DECOMPRESSORS))
        return self.read(limit=LARGEST_PACKED_BINARY) if packed else self.path

    def read(self, *, limit: int) -> bytes:
        with self.open() as stream:
            return read_limited(stream, str(self), limit=limit)


@dataclass(frozen=True)
class Found:
    """A file that is not itself an archive, with enough of its start to recognise it by."""

    file: InputFile
    start: bytes
    listing: frozenset[str] = frozenset()  # of the archive that holds it

    def beside(self, relative: str) -> InputFile | None:
        """Return the file at a path relative to this one's folder, if there is one."""
        file = self.file
        if file.members:
            member = _join(file.members[-1], relative)
            for spelling in (member, f"./{member}", member.replace("/", "\\")):
                if spelling in self.listing:
                    return InputFile(file.path, file.typed, (*file.members[:-1], spelling))
            return None
        path = Path(_join(file.path.as_posix(), relative))
        return InputFile(path, _join(file.typed, relative)) if path.is_file() else None


def _join(file: str, relative: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(file.replace("\\", "/")), relative))


def is_clutter(name: str) -> bool:
    """Say whether a file or folder is one that systems and editors leave beside the user's own."""
    return bool(re.match(r"\.[^.]|~\$|__MACOSX$|.*~$", name))


def unpack(file: InputFile) -> Iterator[Found]:
    """Yield a file on disk, or else everything that it holds, in the order stored."""
    with file.open() as stream:
        yield from _contents(stream, file, frozenset(), Tally(str(file), file.path.stat().st_size))


def list_zip(file: InputFile) -> list[str]:
    """Return the names in a zip, with nothing unpacked."""
    with file.open() as stream, _naming_damage(file):
        return zipfile.ZipFile(stream).namelist()


def _contents(
    stream: BinaryIO, file: InputFile, listing: frozenset[str], tally: Tally
) -> Iterator[Found]:
    start = stream.read(_START_BYTES)
    if not (start.startswith(ZIP_MARK) or start[257:262] == b"ustar"):
        if start.count(b"\n") < 10 and b"\0\0\0" not in start:  # text with very long lines
            start += stream.read(_LONGEST_START)
        yield Found(file, start, listing)
        return
    if len(file.members) == DEEPEST_NESTING:
        raise too_deep(file)
    stream.seek(0)
    with _naming_damage(file):
        archive = _open_archive(stream, file)
        names = archive.names(tally) if file.members or not archive.is_workbook else []
        if archive.is_workbook:
            for title, content in read_sheets(stream, str(file)):
                yield Found(replace(file, sheet=title), content[:_LONGEST_START], listing)
            return
        listing = frozenset(names)
        if len(listing) < len(names):
            raise DataError(f"{file} holds two files of one name. Pack it again with only one")
        for name in names:
            member = replace(file, members=(*file.members, name))
            if not any(map(is_clutter, re.split(r"[/\\]", name))):
                with archive.open(name) as inner:
                    content_stream = _measured(_guarded(inner, member), member, tally)
                    yield from _contents(content_stream, member, listing, tally)


def _measured(stream: BinaryIO, member: InputFile, tally: Tally) -> BinaryIO:
    """Decompress a member. No listing gives the size of a .gz, so that is found by reading it."""
    content = _decompressed(stream, member)
    if content is not stream and tally.size_on_disk < _MEASURED_BELOW:
        tally.add_bytes(content.seek(0, io.SEEK_END), depth=-len(member.members))
        content.seek(0)
    return content


class _Zip:
    def __init__(self, stream: BinaryIO, file: InputFile) -> None:
        self._archive, self._file = zipfile.ZipFile(stream), file
        self.is_workbook = "xl/workbook.xml" in self._archive.namelist()

    def names(self, tally: Tally) -> list[str]:
        members = [member for member in self._archive.infolist() if not member.is_dir()]
        depth = len(self._file.members)
        tally.add_members(0 if self.is_workbook else len(members), depth=depth)
        tally.add_bytes(sum(member.file_size for member in members), depth=depth)
        return [member.filename for member in members]

    def open(self, name: str) -> BinaryIO:
        check_readable(self._archive.getinfo(name), self._file)
        return cast(BinaryIO, self._archive.open(name))


class _Tar:
    is_workbook = False

    def __init__(self, stream: BinaryIO, file: InputFile) -> None:
        self._stream, self._file = stream, file
        self._archive = tarfile.TarFile(fileobj=stream)

    def names(self, tally: Tally) -> list[str]:
        names, depth = [], len(self._file.members)
        for member in self._archive:
            tally.add_members(1, depth=depth)
            tally.add_bytes(tarfile.BLOCKSIZE + member.size, depth=depth)
            if member.isfile() or member.islnk():
                names.append(member.name)
        # tarfile takes a cut or garbled header for the end, and gzip checks its sum only there.
        self._stream.seek(self._archive.offset)
        if self._stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it ends too soon")
        while self._stream.read(_LONGEST_START):
            pass
        return names

    def open(self, name: str) -> BinaryIO:
        member = next((member for member in self._archive if member.name == name), name)
        return cast(BinaryIO, self._archive.extractfile(member))


def _open_archive(stream: BinaryIO, file: InputFile) -> _Zip | _Tar:
    return (_Zip if _peek(stream).startswith(ZIP_MARK) else _Tar)(stream, file)


def _peek(stream: BinaryIO) -> bytes:
    start = stream.read(8)
    stream.seek(0)
    return start


def _decompressed(stream: BinaryIO, file: InputFile) -> BinaryIO:
    for _ in range(DEEPEST_NESTING + 1):
        start = _peek(stream)
        mark = next(filter(start.startswith, _DECOMPRESSORS), None)
        if mark is None:
            return stream
        stream = _guarded(_DECOMPRESSORS[mark](stream), file)
    raise too_deep(file)


def _guarded(stream: BinaryIO, file: InputFile) -> BinaryIO:
    return io.BufferedReader(_Unpacking(stream, file), 2 * _START_BYTES)


class _Unpacking(io.RawIOBase):
    """A stream out of an archive, that reports damage clearly and cannot grow without end."""

    def __init__(self, stream: BinaryIO, file: InputFile) -> None:
        self._stream, self._file = stream, file
        self._position, self._size_on_disk = 0, file.path.stat().st_size
        # A step back means unpacking from the start, and zipfile takes several near the end.
        self._size: int | None = None
        self._tail = b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END and self._size is None:
            while piece := self.read(_LONGEST_START):  # by reading, so that the limit holds
                self._tail = self._tail[-_LONGEST_START:] + piece
            self._size = self._position
        self._position = max(0, offset + (0, self._position, self._size or 0)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._size is not None and (start := self._position - self._size + len(self._tail)) >= 0:
            piece = self._tail[start : start + len(buffer)]
        else:
            with _naming_damage(self._file):
                if self._stream.tell() != self._position:
                    self._stream.seek(self._position)
                piece = self._stream.read(len(buffer))
        self._position += len(piece)
        check_expansion(self._position, self._size_on_disk, self._file)
        buffer[: len(piece)] = piece
        return len(piece)


@contextmanager
def naming_library_failures(file: InputFile, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged binary file into a message."""
    try:
        yield
    except RtgmError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
        raise DataError(
            f"{file} cannot be read as {kind} ({getattr(error, 'strerror', None) or error}). "
            "It may be damaged or cut short: fetch it again"
        ) from None


@contextmanager
def _naming_damage(file: InputFile) -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except _DAMAGE as error:
        raise DataError(
            f"{file} cannot be unpacked ({error}). It may be damaged or cut short: fetch it again, "
            "or unpack it yourself"
        ) from None
