"""Text for people at a terminal."""

import codecs
import io
import logging
import os
import re
import shlex
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, TextIO

import click

from rtgm_cli.cli.text.fitting import fit_table, wrap_text
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk import paths as disk_paths

if TYPE_CHECKING:
    from rtgm_cli.editions.folder.publication import Published

LOG = logging.getLogger("rtgm_cli")
_SPELLINGS = {"β": "beta", "σ": "sigma", "×": "x", "–": "-", "≤": "<=", "≥": ">=", "°": " deg"}
_USUAL_WIDTH = 80


class _Messages(logging.Handler):
    """Prints to stderr. A step that is taken again, as for each case, warns only once."""

    def __init__(self) -> None:
        super().__init__()
        self._warnings: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            _tell(message)
        elif message not in self._warnings:
            self._warnings.add(message)
            complain("Warning", message)


def spell_out_missing_characters() -> None:
    """Print β as `beta`, and so on, where a stream lacks it: redirected output on Windows does."""
    codecs.register_error("rtgm", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_unicode = codecs.lookup(stream.encoding).name.startswith("utf")
            if stream.errors == "strict" or not is_unicode:
                stream.reconfigure(errors="rtgm")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(letter, ascii(letter)[1:-1]) for letter in missing), error.end


def _width(stream: TextIO | None) -> int | None:
    """Return a terminal's width. Text for a file or a pipe is never wrapped."""
    if not (stream and stream.isatty()):
        return None
    with suppress(OSError, ValueError):
        if columns := os.get_terminal_size(stream.fileno()).columns:
            return columns
    return _USUAL_WIDTH


def _wrapped(text: str, stream: TextIO) -> str:
    return wrap_text(text, width) if (width := _width(stream)) else text


def _abandon(stream: TextIO) -> None:
    """Drop what a stream could not take, or Python would try again on its way out."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _tell(message: str) -> None:
    """Print to stderr, above any progress bar."""
    bars = sys.modules.get("tqdm") if _width(sys.stderr) else None
    try:
        with bars.tqdm.external_write_mode(sys.stderr) if bars else nullcontext():
            click.echo(_wrapped(message, sys.stderr), err=True)
    except OSError:  # a reader that has left, or a full log, must not cost the edition
        _abandon(sys.stderr)


def show(text: str) -> None:
    """Print text for people to stdout."""
    show_verbatim(_wrapped(text, sys.stdout))


def show_verbatim(text: str | bytes) -> None:
    """Print what a program will read, or a person will copy."""
    try:
        click.echo(text)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise output_failure(error) from None


def output_failure(error: OSError) -> DataError:
    """Give up on stdout, and return the error that says so."""
    _abandon(sys.stdout)
    return DataError(f"standard output cannot be written ({error.strerror}).")


def quote_for_shell(word: str) -> str:
    """Quote a word of a command. cmd.exe knows only double quotes, which PowerShell takes too."""
    if not disk_paths.WINDOWS:
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'


@contextmanager
def printing_log() -> Iterator[None]:
    """Print the package's log for the length of one command."""
    handler = _Messages()
    LOG.addHandler(handler)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(logging.NOTSET)


def complain(kind: str, message: str) -> None:
    """Print an error or a warning. Each line ends as a sentence, unless it is an indented item."""
    lines = (
        line if line[:1] in " \t" or line.endswith((".", "?", "!", ":")) else f"{line}."
        for line in f"{kind}: {message}".split("\n")
    )
    _tell("\n".join(lines))


def report(*paragraphs: str, verbatim: bool = False) -> None:
    """Print what a command found, unless -q asks for silence."""
    if LOG.isEnabledFor(logging.WARNING):
        (show_verbatim if verbatim else show)("\n\n".join(paragraphs))


def report_success(*paragraphs: str) -> None:
    """As `report`, but off a terminal only with -v. Cron would mail anything printed."""
    if _width(sys.stdout) or LOG.isEnabledFor(logging.INFO):
        report(*paragraphs)


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, margin: int = 0) -> str:
    """Lay out text in columns that fit the terminal, with `margin` characters to spare."""
    width = _width(sys.stdout)
    return fit_table([header, *rows], width and width - margin)


def format_rows(rows: Sequence[Mapping[str, str]]) -> str:
    """As `format_table`, for rows that each hold their fields by heading."""
    return format_table(list(rows[0]), [list(row.values()) for row in rows])


def describe_files(published: "Published") -> str:
    """Return words such as `Wrote out: geotiff/ (50 files), rtgm.nc`."""
    counts = Counter("".join(name.partition("/")[:2]) for name in published.files)
    parts = (f"{top} ({count} files)" if top[-1] == "/" else top for top, count in counts.items())
    return f"Wrote {os.path.normpath(published.folder)}: {', '.join(parts)}"


def percent_change(ratio: float) -> str:
    """Return `+4.21%` for 1.0421. A change too small for two decimals still shows."""
    change = 100 * (ratio - 1)
    if change == 0:
        return "0%"
    return f"{change:+.2f}%" if abs(change) >= 0.1 else f"{change:+.2g}%"
