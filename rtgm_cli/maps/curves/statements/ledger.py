"""All that one file states, and what has been made of it. What no reader takes is left over.

A setting comes from the format's own structure, or else from its key, or else from prose that is
understood. Prose that leaves it in doubt stops the run, which asks for the key.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.errors import shorten
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.prose.names import period_in, statistic_name
from rtgm_cli.files.prose.phrases import Fact
from rtgm_cli.files.prose.wording import ROUND_PERIOD, USUAL, Wording, read_wording
from rtgm_cli.files.units import find_unit, states_no_unit
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError, missing

_ROUNDING = {"exceedance": ROUND_PERIOD, "vs30": 0.02}
SAME_DEGREES = 0.01
_OF_SCALE = re.compile(
    r"(?i)(?<![a-z])(?:log|ln|x[_ ]?10+|1e-?\d|century|permille"
    r"|rates?[_ ]?(?:in|per)?[_ ]?[1-9]\d+_?y\w*)(?![a-z])"
)
_OF_REMARK = re.compile(r"(?i)comment|note|remark|status|description|summary|title|warning")
_HINTS = {
    "site_class": "if that is the class to map, set `hazard.site_class`",
    "statistic": "it is not the statistic that was read",
    "exceedance": "no ground motions were read at that return period",
}
_Place = tuple[str, str]  # the kind of a statement, and its name


@dataclass(eq=False)
class Ledger:
    """A reader enters everything that it meets, and then says what it uses."""

    file: InputFile
    hazard: HazardInput
    _entries: dict[_Place, Wording | str] = field(default_factory=dict)  # prose, or else a hint
    # Names go stale, so these decide nothing. But one that says otherwise raises a question.
    _names: dict[_Place, str] = field(default_factory=dict)
    _used: set[_Place] = field(default_factory=set)
    _taken: set[Fact] = field(default_factory=set)

    @classmethod
    def of(cls, file: InputFile, hazard: HazardInput, folders: Iterable[str]) -> "Ledger":
        """Start with the file's names, nearest first. A folder counts if it says little else."""
        names = {("sheet name", file.sheet or ""): file.sheet or ""}
        names["file name", file.parts[-1]] = re.sub(r"(?:\.[a-zA-Z]\w*)+$", "", file.parts[-1])
        for name in folders:
            wording = read_wording(name)
            is_of_direction = wording.values_of("maximum_direction") and len(wording.unknown) < 2
            if wording.understood or is_of_direction:
                names["folder", name] = name
        return cls(file, hazard, _names=names)

    def section(self) -> "Ledger":
        """Return a copy for one variable, band or data set, which states more of its own."""
        entries, names, used = dict(self._entries), dict(self._names), set(self._used)
        return replace(self, _entries=entries, _names=names, _used=used, _taken=set(self._taken))

    def enter(self, kind: str, name: str, hint: str = "") -> None:
        """Enter what only its reader could use, such as a column."""
        self._entries[kind, name] = hint

    def enter_text(self, kind: str, name: str, text: str | None = None, context: str = "") -> None:
        """Enter prose. Its `context` is the lines around it."""
        self._entries[kind, name] = read_wording(name if text is None else text, context)

    def enter_value(self, kind: str, name: str, value: object) -> None:
        """Enter an attribute or key, whose meaning lies in its name and value together."""
        self.enter_text(kind, name, f"{name} = {value}")

    def enter_name(self, kind: str, name: str) -> None:
        """Enter the name of a variable or column that is read. Odd words in it are harmless."""
        if read_wording(name).understood or _OF_SCALE.search(name):
            self.enter_text(kind, name)
        else:
            self.enter_remark(kind, name, name)

    def enter_remark(self, kind: str, name: str, text: str) -> None:
        self._names[kind, name] = text

    def use(self, kind: str, names: Iterable[str]) -> None:
        self._used.update((kind, name) for name in names)

    def stated(self, key: str) -> Any:
        """Return what the prose decides for `key`, if anything. Nothing is taken by that."""
        speaking = self._speaking_of(key).values()
        return None if self._doubtful(key) else next((said.facts[key] for said in speaking), None)

    def by_default(self, key: str, value: object) -> Any:
        """Return `value`, which a format always has, unless this file's prose speaks of `key`."""
        return None if self._speaking_of(key) else value

    def settle(self, key: str, firm: Any = None, *, usual: Any = None) -> Any:
        """Return `firm`, which the format gives, or else the key, or the prose, or the `usual`."""
        value = self._given(key) if firm is None else firm
        if value is None:
            if doubtful := self._doubtful(key):
                raise self._question(key, doubtful)
            value = self.stated(key)
        if firm is None and (usual is not None or value is not None):
            self.check_names(key, usual if value is None else value, assumed=value is None)
        self.confirm(key, [value])
        return usual if value is None else value

    def settle_usual(self, key: str) -> Any:
        """Settle what only a key may make other than usual, as the map is then of another kind."""
        value = self.settle(key, usual=USUAL[key])
        if value != USUAL[key] and self._given(key) is None:
            raise self._question(key, self._speaking_of(key))
        return value

    def check_named(self, key: str, value: object, name: str) -> None:
        """Ask for `key` if the `name` that gave its value is negated, or prose disputes it."""
        if read_wording(name).is_reversed:
            raise missing(f"The name {shorten(name)} of {self.file} is not plain", key)
        for place, wording in self._speaking_of(key).items():
            if key in wording.obscure or not _is_among(key, value, wording):
                raise self._question(key, [place])

    def check_names(self, key: str, value: object, *, assumed: bool = False) -> None:
        """Hold `value` against the nearest name that speaks of `key`."""
        for place, text in self._names.items():
            wording = read_wording(text)
            if key == "imt" and not wording.values_of(key) and (hinted := period_in(text)):
                wording = read_wording(str(hinted))
            differs = bool(wording.values_of(key)) and not _is_among(key, value, wording)
            if differs and self._given(key) is not None:
                self.overrule(*place, key)
            elif differs and key == "imt":  # a folder or sheet that is named for it says more
                self.enter(*place, f"`imt` is taken as {value}")
            elif differs or (assumed and key in wording.obscure):
                raise self._question(key, [place])
            if wording.values_of(key):
                return

    def overrule(self, kind: str, name: str, key: str) -> None:
        self.enter(kind, name, f"`hazard.{key}` overrules it")

    def confirm(self, key: str, values: Collection[object]) -> None:
        """Take the facts that are among the `values` in force."""
        self._taken |= {
            (key, stated)
            for wording in self._entries.values()
            if isinstance(wording, Wording)
            for stated in wording.values_of(key)
            if any(_same(key, stated, value) for value in values)
        }

    def unit_named(self, spelling: object) -> str | None:
        """Return the unit of ground motion in a field that is meant for one."""
        if unit := find_unit(spelling, "acceleration"):
            return unit.name
        if not states_no_unit(spelling):
            if self.hazard.units is None:
                raise missing(f"{self.file} has ground motions in '{spelling}'", "units")
            self.overrule("unit", str(spelling), "units")
        return None

    def leftovers(self) -> Iterator[Leftover]:
        for (kind, name), entry in self._entries.items():
            if (kind, name) in self._used:
                continue
            leftover = Leftover(self.file.path, str(self.file), kind, name)
            if isinstance(entry, str):
                yield replace(leftover, hint=entry, partly=(kind, name) in self._names)
            elif not (entry.understood and self._taken.issuperset(entry.mentions)):
                partly = not self._taken.isdisjoint(entry.facts.items())
                yield replace(leftover, hint=self._hint(entry), partly=partly)

    def _hint(self, wording: Wording) -> str:
        untaken = {key for key, value in wording.mentions if (key, value) not in self._taken}
        overruled = {key for key in untaken | wording.doubts if self._given(key) is not None}
        hints = [f"`hazard.{key}` overrules it" for key in sorted(overruled)]
        hints += [
            _HINTS.get(key, f"`{key}` was not read as it says")
            for key in sorted(untaken - overruled)
        ]
        if wording.facts and not hints:
            return f"{shorten(' '.join(wording.unknown))} is not understood"
        return "; ".join(hints)

    def _given(self, key: str) -> Any:
        given = getattr(self.hazard, key)
        if key == "values" and self.hazard.years and not given:  # a span is that of probabilities
            is_annual = self.hazard.years == 1 and self.stated(key) == "rate"
            return "rate" if is_annual else "probability"
        return statistic_name(given) if given and key == "statistic" else given

    def _speaking_of(self, key: str) -> dict[_Place, Wording]:
        return {
            place: entry
            for place, entry in self._entries.items()
            if isinstance(entry, Wording) and place not in self._used
            if key in entry.facts or key in entry.doubts
        }

    def _doubtful(self, key: str) -> list[_Place]:
        """Return the prose that leaves `key` in doubt, by itself or by disagreeing."""
        speaking = self._speaking_of(key)
        if unclear := [place for place, wording in speaking.items() if key in wording.doubts]:
            return unclear
        is_affirmed = any(said.facts.get("maximum_direction") for said in speaking.values())
        if key == "maximum_direction" and is_affirmed and (remarks := self._undoing_remarks()):
            return [*speaking, *remarks]
        by_value = {wording.facts[key]: place for place, wording in speaking.items()}
        return list(by_value.values()) if len(by_value) > 1 else []

    def _undoing_remarks(self) -> list[_Place]:
        """Return the attributes and tags that may undo another, as `comment = not yet` does."""
        return [
            (kind, name)
            for (kind, name), entry in self._entries.items()
            if isinstance(entry, Wording) and _OF_REMARK.search(name)
            if entry.is_reversed or "status" in name.lower()
        ]

    def _question(self, key: str, places: Iterable[_Place]) -> MissingSettingError:
        shown = " and ".join(f"the {kind} {shorten(name)}" for kind, name in list(places)[:2])
        return missing(f"{self.file}: `{key}` is in doubt, because of {shown}", key)


def _is_among(key: str, value: object, wording: Wording) -> bool:
    return any(_same(key, named, value) for named in wording.values_of(key))


def _same(key: str, one: object, other: object) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=_ROUNDING.get(key, 1e-9))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return math.dist(one, other) < SAME_DEGREES
    return one == other
