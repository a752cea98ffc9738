"""JSON, read so that a missing or mistyped item is reported with its place in the document."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.tables.numbers import parse_number
from rtgm_cli.files.tables.text import decode

LARGEST_JSON = 1 << 27


@dataclass(frozen=True)
class Item:
    """A value in a document. One that is absent is None."""

    value: Any
    file: str
    place: str = ""

    def __str__(self) -> str:
        return f"{self.file}, {self.place}" if self.place else self.file

    def __bool__(self) -> bool:
        return self.value is not None

    def __iter__(self) -> Iterator["Item"]:
        if not isinstance(self.value, list) or not self.value:
            raise self.error("a list that is not empty")
        for index, value in enumerate(self.value):
            yield Item(value, self.file, f"{self.place}[{index}]")

    def get(self, *keys: str) -> "Item":
        """Return the member that has the first of `keys` that is present."""
        members = self.value if isinstance(self.value, dict) else {}
        key = next((key for key in keys if key in members), keys[0])
        return Item(members.get(key), self.file, f"{self.place}.{key}".lstrip("."))

    def members(self) -> dict[str, "Item"]:
        if not isinstance(self.value, dict):
            raise self.error("an object")
        return {key: self.get(key) for key in self.value}

    def text(self) -> str:
        """Return a name, which the USGS services often wrap as {"value": name}."""
        item = self.get("value") if isinstance(self.value, dict) else self
        if not isinstance(item.value, str | int | float):
            raise item.error("a name")
        return str(item.value)

    def number(self) -> float:
        item = self.get("value") if isinstance(self.value, dict) else self
        try:
            number = parse_number(str(item.value), decimal=".")
        except ValueError:
            raise item.error("a number") from None
        if not math.isfinite(number):
            raise item.error("a number")
        return number

    def numbers(self) -> Floats:
        """Return a list of numbers. A null is NaN."""
        return np.array([item.number() if item else math.nan for item in self])

    def error(self, expected: str) -> DataError:
        found = f"found {shorten(str(self.value))}" if self else "it is missing"
        return DataError(f"{self}: expected {expected}, but {found}. Check that the file is whole")


def read_json(file: InputFile, *, encoding: str | None = None) -> Item:
    text = decode(file.read(limit=LARGEST_JSON), str(file), encoding=encoding)
    return Item(parse_json(text, str(file)), str(file))


def parse_json(text: str, file: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_distinct_members)
    except json.JSONDecodeError as error:
        problem = f", line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
    except RecursionError:
        problem = ": not usable JSON (its nesting is too deep)"
    except ValueError as error:
        problem = f": not usable JSON ({error})"
    raise DataError(f"{file}{problem}. It may be cut short: fetch it again, or correct it")


def _distinct_members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key, value) is not value and members[key] != value:
            raise ValueError(f"{shorten(key)} is given twice")
    return members
