"""The text that names a ground-motion model, in a config or in OpenQuake's logic trees."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtgm_cli.errors import ConfigError

_NAME = re.compile(r"[\w-]+")
# OpenQuake lets `key.more = 1` add to an earlier `key = {}`. TOML does not, and needs no such line.
_EMPTY_TABLE_EXTENDED = re.compile(r"(?m)^([\w.-]+) *= *\{ *\}\n(?=(?:.*\n)*\1\.)")
_TABLE_SUFFIXES = (".hdf5", ".h5", ".hdf")


@dataclass(frozen=True)
class ModelText:
    """A model's name and its parameters."""

    name: str
    parameters: Mapping[str, Any]
    toml: str  # as OpenQuake takes it

    @property
    def canonical(self) -> str:
        """One line, the same however the text was spaced or quoted."""
        if not self.parameters:
            return self.name
        return f"{self.name} {json.dumps(self.parameters, default=str, ensure_ascii=False)}"

    def files(self, folder: Path) -> tuple[Path, ...]:
        """Return the files that the parameters name."""
        paths = (folder / text for text in _strings(self.parameters))
        # Unlike Path.is_file, this takes text that is too long for a path as no file.
        return tuple(dict.fromkeys(filter(os.path.isfile, paths)))


def parse_model_text(text: str) -> ModelText:
    """Read `Name`, a table's path, or `[Name]` followed by lines of `key = value` in TOML."""
    lines = [line.strip() for line in text.strip().splitlines()] or [""]
    if len(lines) == 1 and lines[0].lower().endswith(_TABLE_SUFFIXES):
        lines = ["GMPETable", f"gmpe_table = {json.dumps(lines[0], ensure_ascii=False)}"]
    if _NAME.fullmatch(lines[0]):
        lines[0] = f"[{lines[0]}]"
    toml = _EMPTY_TABLE_EXTENDED.sub("", "\n".join(lines))
    try:
        tables = tomllib.loads(toml)
    except tomllib.TOMLDecodeError as error:
        raise _not_a_model(text, f": {error}" if toml.startswith("[") else "") from error
    if len(tables) != 1 or not isinstance(parameters := next(iter(tables.values())), dict):
        raise _not_a_model(text, "")
    return ModelText(next(iter(tables)), parameters, toml)


def _not_a_model(text: str, cause: str) -> ConfigError:
    return ConfigError(
        f"'{' '.join(text.split())[:200]}' does not name one ground-motion model{cause}. Give a "
        "name such as BSSA14, the path of a table that ends in .hdf5, or [Name] followed by lines "
        'such as region = "JPN".'
    )


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _strings(item)
