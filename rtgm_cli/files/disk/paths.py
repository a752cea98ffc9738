"""Paths on any system: other drives, Windows's rules for names, and network disks."""

import difflib
import itertools
import ntpath
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PureWindowsPath

WINDOWS = os.name == "nt"
PATTERN_CASE = re.IGNORECASE if WINDOWS else re.NOFLAG
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)
_MOST_SEARCHED = 500  # entries of a folder


def relative_path(path: Path, start: Path | str = ".") -> str:
    """Return the way from `start` to `path`, with slashes; in full if it is on another drive."""
    try:
        way = os.path.relpath(path, start)
    except ValueError:
        way = os.path.abspath(path)  # noqa: PTH100 (links stay as they are)
    return way.replace(os.path.sep, "/")


def with_slashes(text: str, folder: Path) -> str:
    """Read the backslashes of a path from Windows as slashes, unless a name really holds one."""
    first = re.match(r"[^\\]*\\[^/]*", text)
    if not first or ntpath.splitdrive(text)[0] or os.path.lexists(folder / first[0]):
        return text
    return text.replace("\\", "/")


def suggest_nearby(path: Path, *suffixes: str) -> str:
    """Return a sentence and a space that offer the file that a missing one may be, or nothing.

    That is a file of its name, or with another of the `suffixes`, in a folder close by. Failing
    that, it is one beside it whose name is spelt almost alike.
    """
    names = [path.name, *(path.stem + suffix for suffix in suffixes)]
    found: list[Path] = []
    with suppress(OSError, ValueError):
        start = next(folder for folder in (*path.parents, Path()) if folder.is_dir())
        beside = sorted(itertools.islice(start.glob("[!.]*"), _MOST_SEARCHED))
        folders = [start, start / "configs", *beside, Path(), start / "..", start / "../configs"]
        found = [folder / name for folder in folders for name in names]
        alike = difflib.get_close_matches(path.name, [file.name for file in beside], 1, 0.85)
        found += [start / name for name in alike]
    return next((f"Did you mean {file}? " for file in found if os.path.isfile(file)), "")  # noqa: PTH113 (never raises)


def file_identities(paths: Iterable[Path]) -> set[object]:
    """Return marks of the files that exist. Two paths name one file if they share a mark.

    `Path.samefile` would take all files for one on a network disk that has no inodes.
    """
    marks: set[object] = set()
    for path in filter(Path.exists, paths):
        marks.add(path.resolve())
        if (state := path.stat()).st_ino:
            marks.add((state.st_ino, state.st_dev, state.st_size, state.st_mtime_ns))
    return marks


def windows_objection(path: Path | str) -> str | None:
    """Say why Windows would not make an ordinary file of `path`, though it may seem to."""
    parsed = PureWindowsPath(path)
    for name in parsed.parts[bool(parsed.anchor) :]:
        if _DEVICE.fullmatch(name):
            return f"to Windows, '{name}' is a device"
        if character := re.search(r'[<>:"|?*]', name):
            return f"Windows allows no {character[0]} in a name"
    return None
