"""A config file and its overrides to `Settings`, with every mistake named by its line."""

import copy
import difflib
import math
import re
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from rtgm_cli.config.code.form import CodeFile
from rtgm_cli.config.code.reading import insert_code_file, warn_of_file
from rtgm_cli.config.document import BLANK, Tree, apply_override, read_document
from rtgm_cli.config.entries import TableEntry, apply_overrides, whole_table
from rtgm_cli.config.fields import Text, UserPath
from rtgm_cli.config.settings import Output, Settings
from rtgm_cli.errors import ConfigError, suggest
from rtgm_cli.files.disk.checksums import Stamp, stamp
from rtgm_cli.files.disk.paths import suggest_nearby
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.notes import Note

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

    from rtgm_cli.ground_motion.shaking import Ground

_SECTIONS = ("target", "deterministic", "grid", "output", "objectives", "buildings", "loss")
_MOST_PROBLEMS = 20
_OPENQUAKE_CACHE = "openquake"  # in the output folder
_NEARLY_THE_SAME = 0.8  # as imt and imts are, but not directory and directivity


@dataclass(frozen=True)
class Config:
    """Settings, and the file that they came from."""

    settings: Settings
    folder: Path
    stamps: dict[Path, Stamp]  # the file as it was when read; empty if there is none
    waiting: tuple[TableEntry, ...] = ()  # overrides that `settings` lack until a plan is made
    tree: Tree = field(default_factory=dict, repr=False)  # what `settings` were made from
    usual_output: Path = Path("out")  # the file's own output folder, before any override
    openquake: Path | None = None  # the user's Python: from the command line, never from the file
    read_only: bool = False  # nothing may be written, not even OpenQuake's answers
    # Where `hazard` is computed from `sources`: each file of curves with its fingerprint, the
    # ground of each class, and what the sources state but is not used. `stamps` has their files.
    computed: Mapping[Path, str] = field(default_factory=dict)
    grounds: Mapping[str, "Ground"] = field(default_factory=dict)
    leftovers: tuple[Leftover, ...] = ()
    notes: tuple[Note, ...] = ()  # those that the sources have already given rise to
    traces: Sequence[tuple[str, Any]] = ()  # of the sources' faults, by name, for the maps

    @property
    def openquake_cache(self) -> Path | None:
        """Where OpenQuake's answers are kept. With no OpenQuake, the usual output's will do."""
        folder = self.settings.output.directory.path / _OPENQUAKE_CACHE
        if self.openquake:
            return None if self.read_only else folder
        return folder if folder.is_dir() else self.usual_output / _OPENQUAKE_CACHE

    def changed(self, **keys: Any) -> "Config":
        """Return the config with other values for some top-level settings, unchecked."""
        return replace(self, settings=self.settings.model_copy(update=keys))

    def with_class_entries(self, default: Iterable[str]) -> "Config":
        """Carry out the overrides that wait for `site_classes`. If unset, it is `default`."""
        if not (entries := [entry for entry in self.waiting if entry.setting == "site_classes"]):
            return self
        table = whole_table("site_classes", self.settings.site_classes or dict.fromkeys(default))
        return self.overridden([*table, *(entry.assignment for entry in entries)], done=entries)

    def overridden(self, assignments: Sequence[str], *, done: Sequence[TableEntry]) -> "Config":
        """Return the config after further overrides, which stand for those of `done`."""
        tree = copy.deepcopy(self.tree, {id(BLANK): BLANK})
        for assignment in assignments:
            apply_override(tree, assignment)
        settings = _with_preset(_validate(tree, "--set"))
        sections = {entry.setting.partition(".")[0] for entry in done}
        changed = self.changed(**{section: getattr(settings, section) for section in sections})
        waiting = tuple(entry for entry in self.waiting if entry not in done)
        return replace(changed, waiting=waiting, tree=tree)

    def resolved(self) -> dict[str, Any]:
        """Return every setting in force, free of anything that depends on the machine."""
        resolved = self.settings.model_dump(
            mode="json",
            exclude={
                "output": {"directory"},
                "deterministic": self.settings.deterministic.idle_keys,
            },
            exclude_none=True,
            context={"folder": self.folder},
        )
        if self.computed or not self.settings.hazard:
            del resolved["hazard"]
        return resolved


def load_config(
    path: Path | None,
    overrides: Sequence[str] = (),
    *,
    output: Path | None = None,
    openquake: Path | None = None,
) -> Config:
    """Read and validate a config. With no `path`, the overrides are all there is."""
    tree: Tree = {}
    stamps = {}
    if path is not None:
        if not path.exists():
            remedy = suggest_nearby(path, ".yaml", ".yml").strip() or "`rtgm init` writes one."
            raise ConfigError(f"{path}: no such config file. {remedy}")
        stamps[path] = stamp(path)
        tree = read_document(path)
    folder = path.parent if path else Path()
    usual_output = _stated_output(tree) or folder / "out"
    overrides = insert_code_file(tree, overrides, stamps)
    waiting = apply_overrides(tree, overrides)

    settings = _with_preset(_validate(tree, str(path or "--set")))
    if output is not None or "directory" not in settings.output.model_fields_set:
        directory = UserPath(folder, "out") if output is None else UserPath(Path(), str(output))
        chosen = settings.output.model_copy(update={"directory": directory})
        settings = settings.model_copy(update={"output": chosen})
    config = Config(settings, folder, stamps, waiting, tree, usual_output, openquake)
    if settings.sources and not settings.hazard:  # the classes say what hazard there will be
        code = settings.stated_code
        return config.with_class_entries(code.needed_classes if code else ())
    return config


def _stated_output(tree: Tree) -> Path | None:
    with suppress(LookupError, TypeError, ValidationError):  # any mistake is reported later
        return Output(directory=_without_nulls(tree)["output"]["directory"]).directory.path
    return None


def _with_preset(settings: Settings) -> Settings:
    """Fill in what the code says, wherever the config is silent."""
    if (code := settings.stated_code) is None:
        return settings
    preset = vars(code.target)
    unset = {key: preset[key] for key in preset.keys() - settings.target.model_fields_set}
    filled: dict[str, Any] = {"target": settings.target.model_copy(update=unset)}
    if "title" not in settings.model_fields_set and all(mapped.rate for mapped in code.quantities):
        filled["title"] = code.title  # the default would call them risk-targeted
    if isinstance(settings.code, CodeFile):
        warn_of_file(settings.code, code, settings.target.model_dump(exclude_unset=True))
        if settings.code.spectrum and settings.long_period is None:
            filled["long_period"] = settings.code.spectrum.long_period
    else:  # a file's factors and limits have no name to be recorded by
        stated_limit = settings.deterministic.lower_limit
        limit = {"lower_limit": settings.code if stated_limit is None else stated_limit}
        filled["directivity"] = settings.directivity or settings.code
        filled["deterministic"] = settings.deterministic.model_copy(update=limit)
    return settings.model_copy(update=filled)


def _validate(tree: Tree, origin: str) -> Settings:
    tree = {key: value for key, value in tree.items() if not (key in _SECTIONS and value is BLANK)}
    try:
        return Settings.model_validate(_without_nulls(tree))
    except ValidationError as error:
        details = error.errors(include_url=False)
    # A list whose one item is wrong is also reported as too short; that adds nothing.
    details = [detail for detail in details if detail["type"] != "too_short"] or details
    # A misspelt key is also reported as missing.
    unknown = {detail["loc"][:-1] for detail in details if detail["type"] == "extra_forbidden"}
    details = [d for d in details if not (d["type"] == "missing" and d["loc"][:-1] in unknown)]
    problems = dict.fromkeys(_describe(detail, tree, origin) for detail in details)
    raise ConfigError("\n".join(list(problems)[:_MOST_PROBLEMS]))


class _NoValue:
    """Stands for a blank, which no setting accepts: it may be a number that was never typed."""

    def __str__(self) -> str:
        raise ValueError("no value")


def _without_nulls(value: Any, key: str = "") -> Any:
    """`null` asks for a key's default. Only a site class may go without a value."""
    if isinstance(value, list):
        return [_without_nulls(item) for item in value]
    if not isinstance(value, dict):
        return _NoValue() if value is BLANK else value
    if key == "site_classes":
        return {name: None if vs30 is BLANK else vs30 for name, vs30 in value.items()}
    return {name: _without_nulls(item, name) for name, item in value.items() if item is not None}


def _describe(detail: "ErrorDetails", tree: Tree, origin: str) -> str:
    inner = getattr(detail.get("ctx", {}).get("error"), "keys", ())  # of a `MistakeAt`
    place, keys = _locate((*detail["loc"], *inner), tree, origin)
    name, given = ".".join(keys) or "the config", detail["input"]
    if detail["type"] == "extra_forbidden":
        return f"{place}: unknown key '{name}'. {_nearest_key(keys)}"
    if detail["type"] == "missing":
        return f"{place}: {name} is missing. Add it."
    if isinstance(given, _NoValue):
        return f"{place}: {name} has no value. Give it one, or remove the line."
    if detail["type"] == "value_error":
        return f"{place}: {name}: {detail['ctx']['error']}."
    shown = f" is '{given}', but it" if isinstance(given, str) else ""
    hint = _as_fraction(detail)
    if detail["type"] == "less_than_equal" and keys[-1:] == ["median"]:
        hint = " Give it in g, and not in cm/s² or percent of g."
    return f"{place}: {name}{shown} {_requirement(detail)}.{hint}"


def _as_fraction(detail: "ErrorDetails") -> str:
    """Return a sentence, after a space, for a percentage that was given in place of a fraction."""
    given, bounds = str(detail["input"]), detail.get("ctx", {})
    number = find_number(given.removesuffix("%"))
    most = bounds.get("lt", bounds.get("le", math.inf))
    marked = detail["type"] == "float_parsing" and given.endswith("%")
    if number and (marked or number / 100 < most <= min(number, 1)):
        return f" If it is a fraction, write {number:g}% as {number / 100:g}."
    return ""


def _requirement(detail: "ErrorDetails") -> str:
    kind = detail["type"]
    if kind in ("model_type", "dict_type"):
        return "must hold keys with values, indented on the lines below it"
    if kind in ("tuple_type", "list_type"):
        return "must be a list"
    if kind in ("float_parsing", "float_type", "finite_number"):
        return "must be a number, with a decimal point if it needs one and no unit"
    if kind in ("int_parsing", "int_type", "int_from_float"):
        return "must be a whole number, in digits alone"
    if kind == "too_long":
        return f"may have {detail['ctx']['max_length']} items at most"
    if kind == "too_short":
        return "must not be empty"
    return re.sub(r"^\w+ should", "must", detail["msg"])


def _locate(location: Sequence[int | str], tree: Tree, origin: str) -> tuple[str, list[str]]:
    """Follow pydantic's path through the tree; return the last place passed, and the keys."""
    place, keys = origin, []
    branch: Any = tree
    for step in location:
        if isinstance(step, int):
            if isinstance(branch, list):  # else one item stood for a list
                keys.append(str(step))
                branch = branch[step] if step < len(branch) else None
                place = getattr(next(iter(branch or [None])), "place", place)
        elif not re.fullmatch(r"<\w+>|\[key\]", step):  # else pydantic names a union's member
            keys.append(str(step))
            found = [key for key in branch if key == step] if isinstance(branch, dict) else []
            place, branch = (found[0].place, branch[step]) if found else (place, None)
    return branch.place if isinstance(branch, Text) and branch else place, keys


def _nearest_key(keys: list[str]) -> str:
    """Suggest a key of the same section, or say which section the key belongs in."""
    *parents, key = keys
    fields = top_level = _keys_of(CodeFile if parents[:1] == ["code"] else Settings)
    for parent in parents:
        if parent in fields:  # it may hold any of several sections, as `buildings` does
            inner = map(_keys_of, _sections_in(fields[parent].annotation))
            fields = {name: info for held in inner for name, info in held.items()} or fields
    if key in top_level:
        return "It belongs at the top level: remove its indentation."
    if not difflib.get_close_matches(key, fields, cutoff=_NEARLY_THE_SAME):
        # `hazard` shares keys with others, and so does `code`.
        for name in sorted(top_level, key=lambda name: (name != "hazard", name == "code")):
            if any(key in _keys_of(other) for other in _sections_in(top_level[name].annotation)):
                return f"It belongs under '{name}:', indented, as {name}.{key}."
    return suggest(key, fields)


def _keys_of(section: type[BaseModel]) -> dict[str, FieldInfo]:
    return {info.alias or name: info for name, info in section.model_fields.items()}


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)
