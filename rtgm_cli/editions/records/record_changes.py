"""What differs between the records of two runs: settings, inputs and versions."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

_Record = Mapping[str, Any]


class Difference(NamedTuple):
    """One setting's two values, as text. None is not set."""

    key: str
    old: str | None
    new: str | None


def changed_settings(old: _Record, new: _Record) -> list[Difference]:
    """Compare two trees of settings by their dotted keys."""
    before, after = dict(_flatten(old)), dict(_flatten(new))
    pairs = (Difference(key, before.get(key), after.get(key)) for key in before | after)
    return [pair for pair in pairs if pair.old != pair.new]


def _flatten(tree: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(tree, list) and any(isinstance(item, dict) for item in tree):
        tree = dict(enumerate(tree))
    if isinstance(tree, dict):
        for name, branch in tree.items():
            yield from _flatten(branch, f"{key}.{name}" if key else name)
    elif isinstance(tree, list):
        if tree:
            yield key, f"[{', '.join(map(_text, tree))}]"
    else:
        yield key, _text(tree)


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def changed_inputs(old: _Record, new: _Record) -> dict[str, str]:
    """Return `changed`, `added` or `removed` by path. A file that only moved is the same input."""
    before, after = (
        {file["path"]: file["sha256"] for file in record.get("inputs", ())} for record in (old, new)
    )
    gone = {path: before[path] for path in before if path not in after}
    come = {path: after[path] for path in after if path not in before}
    moved = set(gone.values()) & set(come.values())
    return (
        {path: "changed" for path in before if after.get(path, before[path]) != before[path]}
        | {path: "removed" for path in gone if gone[path] not in moved}
        | {path: "added" for path in come if come[path] not in moved}
    )
