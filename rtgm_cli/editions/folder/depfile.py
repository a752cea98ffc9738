"""A Make rule that names every input of an edition."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.paths import relative_path

# Make looks for = and ; before it reads backslashes, so they have to come from variables.
_PREAMBLE = "rtgm_equals := =\nrtgm_semicolon := ;\n"


def encode_depfile(target: Path, inputs: Iterable[Path]) -> bytes:
    """Return the rule, and an empty one for each input so that Make rebuilds when one is gone."""
    paths = list(dict.fromkeys(map(_name, inputs)))
    # Make compares names as text, so give each way in which a Makefile might spell the target.
    spellings = (relative_path(target), target, os.path.normpath(target.absolute()))
    names = dict.fromkeys(Path(spelling).as_posix() for spelling in spellings)
    targets = " ".join(_escape(name, target=True) for name in names)
    rule = " \\\n  ".join([f"{targets}:", *map(_escape, paths)])
    empty_rules = "".join(f"{_escape(path, target=True)}:\n" for path in paths)
    text = f"{rule}\n{empty_rules}"
    return os.fsencode(_PREAMBLE + text if "$(rtgm_" in text else text)


def _name(path: Path) -> str:
    """Name a file from the working folder if it is inside, so that the project can be moved."""
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()


def _escape(path: str, *, target: bool = False) -> str:
    # To Make, a name that ends in (...) is a member of an archive, however it is escaped.
    if re.search(r"[\x00-\x1f\\]|\)$", path):
        raise DataError(f"Make cannot name the file {path!r}. Rename it, or leave out --depfile.")
    drive = path[:2] if os.path.splitdrive(path)[0].endswith(":") else ""  # Make knows C: as it is
    path = path.removeprefix(drive)
    path = drive + re.sub(r"[ #:;*?\[\]]|" + ("%" if target else r"\|"), r"\\\g<0>", path)
    path = path.replace("$", "$$").replace("=", "$(rtgm_equals)")
    path = path.replace(";", "$(rtgm_semicolon)")
    # `&:` would make a group and `~` a home folder; a wildcard hides them.
    return re.sub(r"&$|^~", r"[\g<0>]", path)
