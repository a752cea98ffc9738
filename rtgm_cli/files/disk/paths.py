"""Paths on any system: other drives, Windows's rules for names, and network disks."""

import ntpath
import os
import re
from pathlib import Path, PureWindowsPath

WINDOWS = os.name == "nt"
PATTERN_CASE = re.IGNORECASE if WINDOWS else re.NOFLAG
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)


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


def same_file(one: Path, other: Path) -> bool:
    """As `Path.samefile`, which takes all files for one on a network disk that has no inodes."""
    if not (one.exists() and other.exists()):
        return False
    marks = {(s.st_ino, s.st_dev, s.st_size, s.st_mtime_ns) for s in (one.stat(), other.stat())}
    return (len(marks) == 1 and one.stat().st_ino != 0) or one.resolve() == other.resolve()


def windows_objection(path: Path | str) -> str | None:
    """Say why Windows would not make an ordinary file of `path`, though it may seem to."""
    parsed = PureWindowsPath(path)
    for name in parsed.parts[bool(parsed.anchor) :]:
        if _DEVICE.fullmatch(name):
            return f"to Windows, '{name}' is a device"
        if character := re.search(r'[<>:"|?*]', name):
            return f"Windows allows no {character[0]} in a name"
    return None
