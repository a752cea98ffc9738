"""Which file of ready-made values serves which slice."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path

from rtgm_cli.config.fields import UserPath
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.paths import PATTERN_CASE

SITE_CLASS, IMT = "{site_class}", "{imt}"
_WILDCARDS = re.compile(r"(\{site_class\}|\{imt\}|\*)")


def find_value_files(pattern: UserPath, slices: Sequence[Slice]) -> dict[Slice, Path]:
    """Match `{site_class}` in any case, `{imt}` in any spelling, and `*`."""
    pieces = _WILDCARDS.split(Path(pattern.text).as_posix())
    if (unknown := re.search(r"\{\w*\}", "/".join(pieces[::2]))) and not pattern.path.exists():
        raise ConfigError(
            f"`deterministic.values` has {unknown[0]}. Only {SITE_CLASS} and {IMT} are known."
        )
    if len(pieces) == 1:
        return dict.fromkeys(slices, pattern.path)
    if SITE_CLASS in pieces and not all(of.site_class for of in slices):
        raise ConfigError(
            f"`deterministic.values` has {SITE_CLASS}, but the hazard curves have no site class. "
            "Set `hazard.site_class`, or name the file without it."
        )
    # Path.glob takes no absolute pattern, and would read the folder's own name as one.
    loose = "".join("*" if n % 2 else glob.escape(piece) for n, piece in enumerate(pieces))
    found = glob.glob(re.sub(r"\*+", "*", loose), root_dir=pattern.folder)  # noqa: PTH207
    names = sorted(Path(name).as_posix() for name in found)
    return {of: pattern.folder / _only_match(pattern, pieces, names, of) for of in slices}


def _only_match(pattern: UserPath, pieces: list[str], names: list[str], of: Slice) -> str:
    meanings = {SITE_CLASS: f"(?i:{re.escape(of.site_class)})", IMT: "([^/]+)", "*": "[^/]*?"}
    expression = re.compile(
        "".join(meanings.get(piece, re.escape(piece)) for piece in pieces), PATTERN_CASE
    )
    matches = [
        name
        for name in names
        if (match := expression.fullmatch(name))
        and all(Imt.find(spelling) == of.imt for spelling in match.groups())
    ]
    if not matches:
        example = pattern.text.replace(SITE_CLASS, of.site_class).replace(IMT, of.imt.slug)
        raise DataError(
            f"`deterministic.values` has no file for {of.phrase}. Add one, such as "
            f"{pattern.folder / example}, or leave that out of `imts` or `site_classes`."
        )
    if len(matches) > 1:
        raise DataError(
            f"`deterministic.values` matches {matches[0]} and {matches[1]} for {of.phrase}. "
            "Keep one."
        )
    return matches[0]
