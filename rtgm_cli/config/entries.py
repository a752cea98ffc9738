"""Overrides of one entry of a setting that goes by IMT or by site class.

Where such a setting is one number, a code's name or absent, `--set directivity.SA(0.2)=1.2` has no
table to go into. The table is written out once the hazard's classes and IMTs are known, and the
override waits until then. `--set` and `--vary` both come this way.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rtgm_cli.config.document import Tree, apply_override, override_keys
from rtgm_cli.core.imt import Imt

LOWER_LIMIT = "deterministic.lower_limit"
_TABLES = re.compile(
    r"(directivity|site_classes|target\.beta|objectives\.(?:\d+\.)?beta|deterministic\.lower_limit)\."
)


@dataclass(frozen=True)
class TableEntry:
    """An override such as `deterministic.lower_limit.D.SA(1.0)=0.9`."""

    setting: str  # deterministic.lower_limit
    keys: tuple[str, ...]  # D and SA(1.0)
    assignment: str  # as typed

    @classmethod
    def find(cls, assignment: str) -> "TableEntry | None":
        keys = override_keys(assignment)
        if not (match := _TABLES.match(".".join(keys))):
            return None
        setting = match[1].replace("objectives.beta", "objectives.0.beta")  # a list of one
        return cls(setting, tuple(keys[match[0].count(".") :]), assignment)

    @property
    def imt(self) -> Imt | None:
        return None if self.setting == "site_classes" else Imt.find(self.keys[-1])

    @property
    def site_class(self) -> str | None:
        by_class = self.setting == LOWER_LIMIT and (len(self.keys) > 1 or self.imt is None)
        return self.keys[0] if by_class or self.setting == "site_classes" else None

    def is_for(self, site_class: str, imt: Imt) -> bool:
        same_class = (self.site_class or site_class).casefold() == site_class.casefold()
        return same_class and self.imt in (None, imt)


def apply_overrides(tree: Tree, overrides: Sequence[str]) -> tuple[TableEntry, ...]:
    """Carry out the overrides in order, but return those that have to wait for their table."""
    waiting: list[TableEntry] = []
    for assignment in overrides:
        entry = TableEntry.find(assignment)
        follows = entry is not None and any(held.setting == entry.setting for held in waiting)
        if entry and (follows or not _fits(entry, _value(tree, entry.setting))):
            waiting.append(entry)
            continue
        apply_override(tree, assignment)
        replaced = ".".join(override_keys(assignment)) + "."
        waiting = [held for held in waiting if not f"{held.setting}.".startswith(replaced)]

    # With no factor to change, several entries are a table of their own, to interpolate in.
    anchors = [held for held in waiting if held.setting == "directivity"]
    no_factor = not (_value(tree, "code") or _value(tree, "directivity"))
    if no_factor and len({anchor.imt for anchor in anchors}) > 1:
        for anchor in anchors:
            apply_override(tree, anchor.assignment)
            waiting.remove(anchor)
    return tuple(waiting)


def whole_table(setting: str, table: Mapping[str, Any]) -> list[str]:
    """Return the override that writes out a table; none for an empty one."""
    return [f"{setting}={json.dumps(table, ensure_ascii=False)}"] if table else []


def _value(tree: Tree, setting: str) -> Any:
    branch: Any = tree
    for key in setting.split("."):
        if isinstance(branch, list):
            branch = dict(zip(map(str, range(len(branch))), branch, strict=True))
        branch = branch.get(key) if isinstance(branch, dict) else None
    return branch


def _fits(entry: TableEntry, value: Any) -> bool:
    """Whether `value` is already a table with a place for the entry."""
    if isinstance(value, list):
        return entry.keys[0].isdecimal() and int(entry.keys[0]) < len(value)
    if not isinstance(value, dict):
        return False
    by_class = any(isinstance(item, dict) for item in value.values())
    return entry.setting != LOWER_LIMIT or by_class == (entry.site_class is not None)
