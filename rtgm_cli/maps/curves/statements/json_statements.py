"""The keys of a JSON document that a reader never asks for."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rtgm_cli.files.tables.json_documents import Item
from rtgm_cli.maps.curves.statements.ledger import Ledger

_DEEPEST = 20


class _Watched(dict[str, Any]):
    """An object that notes which of its keys are read."""

    read: set[str]

    def get(self, key: str, default: Any = None) -> Any:
        self.read.add(key)
        return super().get(key, default)


@contextmanager
def watch_keys(document: Item, said: Ledger, harmless: re.Pattern[str]) -> Iterator[Item]:
    """Enter every key, and on leaving mark as used those that were read anywhere."""
    read: set[str] = set()

    def watched(value: Any, depth: int) -> Any:
        if isinstance(value, list) and value and isinstance(value[0], dict) and depth < _DEEPEST:
            return [watched(each, depth + 1) for each in value]
        if not isinstance(value, dict) or depth >= _DEEPEST:
            return value
        members = _Watched(value)
        members.read = read
        for key, member in value.items():
            if harmless.fullmatch(key):
                continue
            if isinstance(member, dict | list) or key == "value":
                said.enter("key", key)
            else:
                said.enter_value("key", key, member)
            members[key] = watched(member, depth + 1)
        return members

    yield replace(document, value=watched(document.value, 0))
    said.use("key", read)
