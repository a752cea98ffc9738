"""The parts that a form is made of, and how they are filled from the values at a position.

A form is JSON, so that the lookup page can hold it. The page has a twin of `fill`: change both.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rtgm_cli.language import BLANK, number, substitute

Node = dict[str, Any]
Test = Sequence[Any] | Node  # a key, a comparison and its operand; or else {"any": tests}
Values = Mapping[str, Any]

_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "blank": lambda value, wanted: (value is None) == wanted,
    "is": lambda value, other: value == other,
    "above": lambda value, limit: value is not None and value > limit,
    "below": lambda value, limit: value is not None and value < limit,
    "bit": lambda value, bit: value is not None and bool(int(value) & bit),
}


def field(key: str, **style: Any) -> Node:
    """Show a value as text: by its `names`, or with a `scale`, `decimals` and `digits`."""
    return {"key": key, **style}


def slots(words: str, **parts: Node | str) -> Node:
    """Show a phrase with its placeholders filled, unless one of its parts is left out."""
    return {"phrase": words, "with": parts}


def listing(items: Iterable[Node]) -> Node:
    """Show the items that are not left out, if there are any."""
    return {"join": ", ", "items": list(items)}


def only_if(node: Node | str, *tests: Test) -> Node:
    """Leave a part out unless all the tests hold."""
    shown = slots("{text}", text=node) if isinstance(node, str) else node
    return shown | {"when": list(tests)}


def given(key: str) -> Test:
    return [key, "blank", False]


def blank(key: str) -> Test:
    return [key, "blank", True]


def fill(node: Any, values: Values) -> Any:
    """Return a form, or a part of one, with plain texts and numbers. None means it is left out."""
    if isinstance(node, list):
        return [part for item in node if (part := fill(item, values)) is not None]
    if not isinstance(node, dict):
        return node
    if not all(_holds(test, values) for test in node.get("when", ())):
        return None
    if "key" in node:
        return _text(node, values)
    if "raw" in node:
        return _scaled(_value(values, node["raw"]), node, values)
    if "phrase" in node:
        parts = {name: fill(part, values) for name, part in node["with"].items()}
        return None if None in parts.values() else substitute(node["phrase"], parts)
    if "join" in node:
        return node["join"].join(dict.fromkeys(fill(node["items"], values))) or None
    filled = {name: fill(part, values) for name, part in node.items() if name != "when"}
    return None if filled.get("text", "") is None else filled


def _value(values: Values, key: str) -> Any:
    value = values.get(key)
    return None if isinstance(value, float) and math.isnan(value) else value


def _holds(test: Test, values: Values) -> bool:
    if isinstance(test, dict):
        return any(_holds(other, values) for other in test["any"])
    key, comparison, operand = test
    return _COMPARISONS[comparison](_value(values, key), operand)


def _scaled(value: float | None, node: Node, values: Values) -> float | None:
    factor = values[node["times"]] if "times" in node else 1
    return None if value is None else float(value * node.get("scale", 1) * factor)


def _text(node: Node, values: Values) -> str:
    value = _value(values, node["key"])
    if value is None or isinstance(value, str):
        return value or BLANK
    if "names" in node:
        return str(node["names"][int(value)])
    return number(_scaled(value, node, values), node.get("decimals"), digits=node.get("digits"))
