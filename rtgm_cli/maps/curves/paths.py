"""From `hazard.path`, which is a file, folder, archive or pattern, to the files that it means."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rtgm_cli.config.fields import UserPath
from rtgm_cli.editions.records.manifest import edition_files
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.archives import InputFile, is_clutter
from rtgm_cli.files.disk.paths import PATTERN_CASE
from rtgm_cli.files.prose.names import OTHER_MEASURE, PGA_OR_SA
from rtgm_cli.files.tables.text import naming_failures

_SPECIAL = re.compile(r"(\{[^{}/]*\}|\*+|\?|\[!?[^]/]+\])")
_PLACEHOLDERS = {
    "site_class": "[^/]+?",
    "imt": rf"(?i:{PGA_OR_SA}|(?:sa_?)?\d+(?:[.p]\d+)?(?:s|sec)?|{OTHER_MEASURE})",
}


@dataclass(frozen=True)
class Match:
    """How the path reached one file."""

    captured: dict[str, str]  # what {site_class} and {imt} matched
    direct: bool  # it points at the file itself, not at a folder or archive that holds it
    named: bool  # and at no other
    parts: tuple[str, ...]  # the file's path, from where the user began to type it


class HazardPath:
    """A path that may be a pattern. A file or folder with exactly that name wins."""

    def __init__(self, path: UserPath) -> None:
        self._path = path
        parts = Path(path.text).parts
        with naming_failures(str(path.path)):
            literal = len(parts) if path.path.exists() else _literal_length(path.folder, parts)
        self._root = path.folder.joinpath(*parts[:literal])
        self._typed = parts[:literal]
        self._segments = parts[literal:]
        self._depth = len(_absolute(self._root).parts)
        self._pattern = _compile(self._segments)

    def __str__(self) -> str:
        return str(self._path.path)

    def files(self) -> list[InputFile]:
        """Return the files on disk that match, or that may be archives with a member that does."""
        with naming_failures(str(self)):
            paths = sorted(set(_expand(self._root, self._segments)))
        if paths and paths != [self._root] and not (paths := _without_own_outputs(paths)):
            raise DataError(f"{self} holds only results of rtgm. Point `hazard.path` at the hazard")
        if not paths and not self._segments:
            kind = "holds no files" if self._root.is_dir() else "is not a regular file"
            raise DataError(f"{self} {kind}. Point `hazard.path` at the hazard files")
        if not paths:
            raise self.no_match()
        return [InputFile(_absolute(path), str(path)) for path in paths]

    def no_match(self) -> DataError:
        if any(map(_SPECIAL.search, self._segments)):
            return DataError(f"No file matches {self}. Check `hazard.path`")
        return DataError(f"{self} does not exist. Check `hazard.path`")

    def match(self, file: InputFile) -> Match | None:
        below = file.parts[self._depth :]
        match = self._pattern.fullmatch("".join(f"{part}/" for part in below))
        if match is None:
            return None
        captured = match.groupdict()
        direct = not captured.pop("inside")
        named = direct and not any(map(_SPECIAL.search, self._segments))
        return Match(captured, direct, named, (*self._typed, *below))


def _without_own_outputs(paths: Sequence[Path]) -> list[Path]:
    """The results of an earlier run may lie among the hazard, and must not be taken for it."""
    folders = {folder for path in paths for folder in path.parents}
    outputs = {output for folder in folders for output in edition_files(folder)}
    return [path for path in paths if path not in outputs]


def _absolute(path: Path) -> Path:
    """Keep the names of links, which may say the IMT, unless `..` has to pass through one."""
    tidy = Path(os.path.normpath(path.absolute()))
    return tidy if tidy.resolve() == path.resolve() else path.resolve()


def _literal_length(folder: Path, parts: Sequence[str]) -> int:
    count = 0
    while count < len(parts) and folder.joinpath(*parts[: count + 1]).exists():
        count += 1
    return count


def _compile(segments: Sequence[str]) -> re.Pattern[str]:
    seen: set[str] = set()
    pieces = [
        "(?:[^/]+/)*" if segment == "**" else f"{_segment(segment, seen)}/" for segment in segments
    ]
    return re.compile(f"{''.join(pieces)}(?P<inside>.*)", re.DOTALL | PATTERN_CASE)


def _segment(segment: str, seen: set[str]) -> str:
    tokens = _SPECIAL.split(segment)
    return "".join(
        _wildcard(token, seen) if index % 2 else re.escape(token)
        for index, token in enumerate(tokens)
    )


def _wildcard(token: str, seen: set[str]) -> str:
    if token.startswith("["):
        negated = token.startswith("[!") and len(token) > 3
        ranges = re.findall(r"(.)(?:-(.))?", token[2:-1] if negated else token[1:-1])
        inside = "".join("-".join(map(re.escape, sorted(filter(None, ends)))) for ends in ranges)
        return f"[^/{inside}]" if negated else f"[{inside}]"
    if not token.startswith("{"):
        return "[^/]" if token == "?" else "[^/]*"
    placeholder = token[1:-1]
    if placeholder not in _PLACEHOLDERS:
        raise ConfigError(f"`hazard.path` has {token}. Only {{site_class}} and {{imt}} are known")
    if placeholder in seen:
        return f"(?P={placeholder})"
    seen.add(placeholder)
    return f"(?P<{placeholder}>{_PLACEHOLDERS[placeholder]})"


def _expand(path: Path, segments: Sequence[str]) -> Iterator[Path]:
    if not segments or segments[0] == "**" or not path.is_dir():
        yield from _walk(path, ())
        return
    pattern = re.compile(_segment(segments[0], set()), PATTERN_CASE)
    for child in path.iterdir():
        if pattern.fullmatch(child.name) and not is_clutter(child.name):
            yield from _expand(child, segments[1:])


def _walk(path: Path, ancestors: tuple[Path, ...]) -> Iterator[Path]:
    if path.is_file() or not path.exists():  # a broken link is reported when it is opened
        yield path
    elif path.is_dir() and (real := path.resolve()) not in ancestors:
        for child in path.iterdir():
            if not is_clutter(child.name):
                yield from _walk(child, (*ancestors, real))
