"""YAML to a tree of text that remembers where each piece was typed.

PyYAML's own conversions are not used: they make `2e-4` text, `010` eight and `no` false, and let
the last of two equal keys win. Each value is converted later, by the type of its setting.
"""

import itertools
import re
from pathlib import Path
from typing import Any

import yaml

from rtgm_cli.config.fields import Text
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.tables.text import read_text

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000  # with aliases expanded
MAX_DEPTH = 16

Tree = dict[Text, Any]  # of Trees, lists, Text and None
BLANK = Text("")  # a key with nothing after it, as opposed to `null`

_MERGE = "tag:yaml.org,2002:merge"
_NULL = "tag:yaml.org,2002:null"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff]")
_BY_CLASS = {"site_classes", "lower_limit", "pga_m_lower_limit"}  # classes match in any case
# One value of these serves every class or region, which a table of one entry would not.
_FOR_ALL = re.compile(r"sources\.(?:gmm|maximum_distance|z1pt0|z2pt5)|.*pga_m_lower_limit")
_KEY_DOT = re.compile(r"(?<!\d)\.|\.(?!\d)")  # any dot but a decimal point, as in SA(0.2)


def read_tree(path: Path) -> Any:
    """Read a YAML file, whatever it holds."""
    try:
        text = read_text(path, limit=MAX_BYTES)
    except DataError as error:
        raise ConfigError(str(error)) from None
    # Text copied from a web page or a word processor is indented with no-break spaces.
    return _Builder(str(path), path.parent, numbered=True).parse(text.replace("\xa0", " "))


def read_document(path: Path) -> Tree:
    """Read a config file."""
    if not isinstance(tree := read_tree(path), dict):
        raise ConfigError(
            f"{path} holds no settings. It needs at least:\n  hazard:\n    path: YOUR_CURVES"
        )
    return tree


def override_keys(assignment: str) -> list[str]:
    """Return the parts of the dotted key of `KEY=VALUE`."""
    dotted, equals, _ = assignment.partition("=")
    keys = [key.strip() for key in _KEY_DOT.split(dotted)]
    if not (equals and all(keys)):
        raise ConfigError(f"--set {assignment}: write KEY=VALUE, such as target.beta=0.7.")
    return keys


def apply_override(tree: Tree, assignment: str) -> None:
    """Carry out `KEY=VALUE`, where the key is dotted and a number in it picks from a list."""
    place, keys = f"--set {assignment}", override_keys(assignment)
    value = _override_value(assignment.partition("=")[2].strip(), place)
    by_class = not _BY_CLASS.isdisjoint(keys[:-1])

    branch: Any = tree
    for depth, (key, following) in enumerate(itertools.pairwise(keys), 1):
        slot = _slot(branch, key, place, any_case=by_class)
        inner = branch.get(slot) if isinstance(branch, dict) else branch[slot]
        if not isinstance(inner, dict | list):
            if inner and _FOR_ALL.fullmatch(setting := ".".join(keys[:depth])):
                raise ConfigError(
                    f"{place}: {setting} is {inner} for all, so it has no entry to change. "
                    f"Give the whole table in braces, as in {setting}={{{following}: ..., ...}}."
                )
            inner = {}
        if key == "hazard" and isinstance(inner, dict) and following.isdecimal():
            inner = [inner]  # one input stands for a list of one
        branch[slot] = branch = inner
        if isinstance(branch, list) and len(branch) == 1 and not following.isdecimal():
            branch = branch[0]
    slot = _slot(branch, keys[-1], place, any_case=by_class)
    branch[slot] = value
    if isinstance(branch, dict):  # the key keeps its turn, but errors name the override
        items = [(_text(k, place, Path()) if k == slot else k, v) for k, v in branch.items()]
        branch.clear()
        branch.update(items)


def _slot(branch: Any, key: str, place: str, *, any_case: bool) -> Any:
    """Return the index or existing key that `key` means in `branch`, or else a new key."""
    if isinstance(branch, dict):
        imt, fold = Imt.find(key), str.casefold if any_case else str
        same = (old for old in branch if fold(old) == fold(key) or (imt and Imt.find(old) == imt))
        return next(same, _text(key, place, Path()))
    if not (isinstance(branch, list) and key.isdecimal() and int(key) < len(branch)):
        raise ConfigError(
            f"{place}: '{key}' is not there to set. In a list, pick an item by its number, "
            "counted from 0, as in hazard.0.years."
        )
    return int(key)


def _override_value(text: str, place: str) -> Any:
    """Read a list or mapping in brackets as YAML. Anything else is text, whatever it holds."""
    if text[:1] + text[-1:] in ("[]", "{}", "''", '""') or text in ("null", "~", ""):
        return _Builder(place, Path(), numbered=False).parse(text)
    return _text(text, place, Path())


def _text(value: str, place: str, folder: Path) -> Text:
    if _CONTROL.search(value):
        raise ConfigError(
            f"{place}: {value!r} holds a control character. Write backslashes in single quotes."
        )
    text = Text(value)
    text.place, text.folder = place, folder
    return text


class _Builder:
    """Turns one YAML text into a tree."""

    def __init__(self, origin: str, folder: Path, *, numbered: bool) -> None:
        self._origin, self._folder, self._numbered = origin, folder, numbered
        self._values = 0

    def parse(self, text: str) -> Any:
        try:
            node = yaml.compose(text, Loader=yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            raise ConfigError(self._explain(error, text)) from None
        except yaml.reader.ReaderError as error:
            place = self._place(text.count("\n", 0, error.position))
            raise ConfigError(f"{place}: remove the control character there.") from None
        except (RecursionError, ValueError, OverflowError):  # endless nesting, or a wild escape
            raise ConfigError(f"{self._origin} cannot be read as YAML.") from None
        return BLANK if node is None else self._build(node, depth=0)

    def _place(self, line: int) -> str:
        return f"{self._origin}, line {line + 1}" if self._numbered else self._origin

    def _explain(self, error: yaml.MarkedYAMLError, text: str) -> str:
        lines = text.split("\n")
        number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
        remedy = "Check the indentation and the colons, here and on the line before"
        if "\t" in lines[number]:
            remedy = "Use spaces, not tabs"
        elif "\\" in lines[number] or re.search(r":\s+([*{%@]|[^#]*: )", lines[number]):
            remedy = "Put 'single quotes' round a value that holds *, {, %, \\ or a colon"
        problem = f"{error.problem}, in `{lines[number].strip()[:80]}`"
        return f"{self._place(number)}: this is not valid YAML ({problem}). {remedy}."

    def _build(self, node: yaml.Node, depth: int) -> Any:
        place = self._place(node.start_mark.line)
        self._values += 1
        if self._values > MAX_VALUES or depth > MAX_DEPTH:
            raise ConfigError(
                f"{place}: a config may hold {MAX_VALUES:,} values, nested {MAX_DEPTH} deep, "
                "with its aliases expanded. Remove the aliases that repeat one another."
            )
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self._build(item, depth + 1) for item in node.value]
        if node.tag == _NULL:
            return None if node.value else BLANK
        return _text(node.value, place, self._folder)

    def _mapping(self, node: yaml.MappingNode, depth: int) -> Tree:
        merged: Tree = {}
        stated: Tree = {}
        for key_node, value_node in node.value:
            key, value = self._build(key_node, depth + 1), self._build(value_node, depth + 1)
            place = self._place(key_node.start_mark.line)
            if not (isinstance(key, Text) and key):
                raise ConfigError(f"{place}: a key must be a word. Put quotes round a {{pattern}}.")
            if key in stated:
                earlier = next(name for name in stated if name == key)
                raise ConfigError(
                    f"{place}: '{key}' is given twice; the first is at {earlier.place}. Keep one."
                )
            if key_node.tag == _MERGE and isinstance(value, dict):
                merged = value | merged
            else:
                stated[key] = value
        return merged | stated
