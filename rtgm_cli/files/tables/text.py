"""Text as people save it: byte-order marks, UTF-16, Windows code pages and any line end."""

import codecs
import functools
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.paths import suggest_nearby
from rtgm_cli.files.tables.encodings import declared_code_page

_log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 4096


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 3 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(content: bytes, name: str, *, encoding: str | None = None) -> str:
    """Return the text of a whole file, with `\\n` for every line end.

    Unmarked text is read as `encoding`, as it declares, as UTF-8, or else as Windows-1252 with a
    warning.
    """
    encoding = marked_encoding(content) or encoding or declared_code_page(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise _undecodable(name, encoding) from None
        text = decode_leniently(content)
        warn_of_code_page(name, text)
    return re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def decode_leniently(content: bytes) -> str:
    """Read each line as UTF-8 or else as Windows-1252: pasted-together files hold both."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        lines = content.splitlines(keepends=True)
        if len(lines) == 1:
            return content.decode("cp1252", errors="replace")
        return "".join(map(decode_leniently, lines))


def as_text(value: object) -> str:
    """Return a label from a binary file, which may be stored as bytes, text or a number."""
    return decode_leniently(value) if isinstance(value, bytes) else str(value)


def warn_of_code_page(name: str, text: str) -> None:
    """Show a word of `text` that was read by guessing the code page, if there is one."""
    if accented := re.search(r"[A-Za-z]{0,20}[^\x00-\x7f]\w{0,20}", text):
        _warn_once(name, accented[0])


@functools.lru_cache(maxsize=256)
def _warn_once(name: str, word: str) -> None:
    _log.warning(
        "%s is not UTF-8, so it was read as Windows-1252. If '%s' is misspelt, save it as UTF-8",
        name,
        word,
    )


def _undecodable(name: str, encoding: str) -> DataError:
    return DataError(
        f"{name} is not valid {encoding.removesuffix('-sig').upper()} text: it is damaged, "
        "cut short or in another encoding. Save it again as UTF-8"
    )


@contextmanager
def naming_failures(name: str) -> Iterator[None]:
    """Turn the system's refusal to read a file into a message."""
    try:
        yield
    except FileNotFoundError:
        raise DataError(
            f"{name} does not exist. {suggest_nearby(Path(name))}Check the path"
        ) from None
    except IsADirectoryError:
        raise DataError(f"{name} is a folder. Give the path of a file") from None
    except OSError as error:
        raise DataError(f"{name} cannot be read: {error.strerror or error}") from None


def read_limited(stream: BinaryIO, name: str, *, limit: int) -> bytes:
    """Return the rest of `stream`, refusing more than `limit` bytes."""
    content = bytearray()
    while piece := stream.read(min(limit + 1, 1 << 22)):
        content += piece
        if len(content) > limit:
            raise DataError(
                f"{name} is over the limit of {limit:,} bytes for this kind of file. "
                "Check that it is the right one"
            )
    return bytes(content)


def read_text(path: Path, *, limit: int) -> str:
    """Return the text in `path`, which may hold up to `limit` bytes."""
    with naming_failures(str(path)), path.open("rb") as stream:
        content = read_limited(stream, str(path), limit=limit)
    if b"\0" in content and not marked_encoding(content):
        raise DataError(f"{path} is not a text file. Save it as plain text in UTF-8")
    return decode(content, str(path))


def plain_start(start: bytes, *, encoding: str | None = None) -> str:
    """Return the text of the first bytes of a file, to recognise it by. This never fails."""
    encoding = marked_encoding(start) or encoding or declared_code_page(start)
    text = start.decode(encoding, errors="replace") if encoding else decode_leniently(start)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def plain_stream(stream: BinaryIO, name: str, *, encoding: str | None = None) -> BinaryIO:
    """Return `stream` as 8-bit text whose lines end in `\\n` or `\\r\\n`; a clean one as it is."""
    start = stream.read(1 << 16)
    stream.seek(0)
    encoding = marked_encoding(start) or encoding or declared_code_page(start)
    lone_return = re.search(rb"\r[^\n]", start)
    if encoding == "utf-8-sig" and not lone_return:
        stream.read(len(codecs.BOM_UTF8))
    elif encoding or lone_return:
        return io.BufferedReader(_Recoded(stream, name, encoding))
    return stream


class _Recoded(io.RawIOBase):
    """A stream in UTF-8 with `\\n` line ends. With no known encoding, only the line ends change."""

    def __init__(self, stream: BinaryIO, name: str, encoding: str | None) -> None:
        self._stream, self._name = stream, name
        self._source, self._target = (encoding, "utf-8") if encoding else ("latin-1", "latin-1")
        self._decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self._source)(), translate=True
        )
        self._ready = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._ready:
            piece = self._stream.read(1 << 20)
            try:
                text = self._decoder.decode(piece, final=not piece)
            except UnicodeError:
                raise _undecodable(self._name, self._source) from None
            self._ready = memoryview(text.encode(self._target))
            if not piece:
                break
        count = min(len(buffer), len(self._ready))
        buffer[:count] = self._ready[:count]
        self._ready = self._ready[count:]
        return count
