"""All that one file states, and what has been made of it. What no reader takes is left over."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.errors import shorten
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.units import find_unit, other_unit_in, states_no_unit, units_in
from rtgm_cli.maps.curves.statements.agreement import contradiction, missing, shown_value
from rtgm_cli.maps.curves.statements.names import period_in
from rtgm_cli.maps.curves.statements.wording import Fact, read_wording

ROUND_PERIOD = 0.06  # many write 500 years for 475
_ROUNDING = {"exceedance": ROUND_PERIOD, "vs30": 0.02}
SAME_DEGREES = 0.01
_OF_SCALE = re.compile(
    r"(?i)(?<![a-z])(?:log|ln|x[_ ]?10+|1e-?\d|century|permille|(?:ft|in)[_p/]?s2"
    r"|rates?[_ ]?(?:in|per)?[_ ]?[1-9]\d+_?y\w*)(?![a-z])"
)
_HINTS = {
    "damping": "design maps need 5% damping",
    "site_class": "if that is the class to map, set `hazard.site_class`",
    "statistic": "it is not the statistic that was read",
    "exceedance": "no ground motions were read at that return period",
}


@dataclass(frozen=True)
class _Statement:
    facts: tuple[Fact, ...] = ()
    understood: bool = False
    hint: str = ""
    text: str = ""


@dataclass(eq=False)
class Ledger:
    """A reader enters everything that it meets, and then says what it uses."""

    file: InputFile
    hazard: HazardInput
    _entries: dict[tuple[str, str], _Statement] = field(default_factory=dict)  # by kind and name
    _used: set[tuple[str, str]] = field(default_factory=set)
    _taken: set[Fact] = field(default_factory=set)

    def section(self) -> "Ledger":
        """Return a copy for one variable, band or data set, which states more of its own."""
        return Ledger(self.file, self.hazard, dict(self._entries), set(self._used))

    def enter(self, kind: str, name: str, hint: str = "") -> None:
        """Enter what only its reader could use, such as a column."""
        self._entries[kind, name] = _Statement(hint=hint)

    def enter_text(
        self, kind: str, name: str, text: str | None = None, *, known: bool = False
    ) -> None:
        """Enter words that may hold facts. If they are `known`, only a scale matters besides."""
        text = name if text is None else text
        wording, known = read_wording(text), known and not _OF_SCALE.search(text)
        self._entries[kind, name] = _Statement(wording.facts, wording.understood or known, "", text)

    def enter_value(self, kind: str, name: str, value: object) -> None:
        """Enter an attribute or key, whose meaning lies in its name and value together."""
        self.enter_text(kind, name, f"{name} = {value}")

    def use(self, kind: str, names: Iterable[str]) -> None:
        self._used.update((kind, name) for name in names)

    def stated(self, key: str) -> Any:
        """Return what the words give for `key`, if they agree. Nothing is taken by that."""
        values = self._values(key)
        return next(iter(values)) if len(values) == 1 else None

    def settle(self, key: str, firm: Any = None) -> Any:
        """Return `firm`, which the format's own structure gives, or else what the words give.

        Words that disagree with `firm` stay over. Those that contradict the config stop the run.
        """
        value = self.stated(key) if firm is None else firm
        given = getattr(self.hazard, key)
        if firm is None and None not in (value, given) and not _same(key, given, value):
            kind, name = self._values(key)[value]
            raise contradiction(f"the {kind} {shorten(name)} of {self.file}", key, given, value)
        self.confirm(key, [value])
        return value

    def confirm(self, key: str, values: Collection[object]) -> None:
        """Take the facts that are among the `values` in force."""
        self._taken |= {
            (key, stated)
            for stated in self._values(key)
            if any(_same(key, stated, value) for value in values)
        }

    def units(self, firm: str | None = None) -> str | None:
        """Settle the unit of ground motion. Words that only mention one get a hint."""
        units: str | None = self.settle("units", firm)
        if units is None and self.hazard.units is None:
            for place, entry in self._entries.items():
                if hint := _unit_hint(entry.text):
                    self._entries[place] = replace(entry, understood=False, hint=hint)
            for kind, name in self._names().items():
                if hint := _unit_hint(name):
                    self.enter(kind, name, hint)
        return units

    def check_name(self, key: str, value: object, folders: Sequence[str] = ()) -> None:
        """Point out a name that says otherwise. Names go stale, so it decides nothing.

        Of the `folders` that lead to the file, only one that is named for nothing else counts.
        """
        plain = [("folder", name) for name in reversed(folders) if read_wording(name).understood]
        for kind, name in [*self._names().items(), *plain]:
            stem = re.sub(r"(?:\.[a-zA-Z]\w*)+$", "", name)
            facts = {"imt": period_in(stem), **dict(read_wording(stem).facts)}
            if (named := facts.get(key)) is not None:
                if not _same(key, named, value):
                    hint = f"`{key}` is taken as {shown_value(value)}, not {shown_value(named)}"
                    self.enter(kind, name, _HINTS[key] if key == "damping" else hint)
                return

    def unit_named(self, spelling: object) -> str | None:
        """Return the unit of ground motion in a field that is meant for one."""
        if unit := find_unit(spelling, "acceleration"):
            return unit.name
        if not states_no_unit(spelling):
            if self.hazard.units is None:
                raise missing(f"{self.file} has ground motions in '{spelling}'", "units")
            self.enter("unit", str(spelling), f"read as {self.hazard.units}")
        return None

    def leftovers(self) -> Iterator[Leftover]:
        for (kind, name), entry in self._entries.items():
            untaken = [key for key, value in entry.facts if (key, value) not in self._taken]
            if (kind, name) in self._used or (entry.understood and not untaken):
                continue
            hints = [_HINTS.get(key, f"`{key}` was not read as it says") for key in untaken]
            if entry.facts and not hints:
                keys = dict.fromkeys(f"`{key}`" for key, _ in entry.facts)
                hints = [f"only its {' and '.join(keys)} could be read"]
            hint = entry.hint or "; ".join(dict.fromkeys(hints))
            yield Leftover(self.file.path, str(self.file), kind, name, hint)

    def _names(self) -> dict[str, str]:
        """The sheet's name comes first, as a workbook may be named after just one sheet."""
        return {"sheet name": self.file.sheet or "", "file name": self.file.parts[-1]}

    def _values(self, key: str) -> dict[object, tuple[str, str]]:
        return {
            value: place
            for place, entry in self._entries.items()
            for fact_key, value in entry.facts
            if fact_key == key
        }


def _unit_hint(text: str) -> str:
    other = other_unit_in(text)
    if not other and "mg" in units_in(text, "acceleration"):  # which `hazard.units` cannot name
        return "ground motions are read in g; if they are in mg, convert them"
    hint = f"ground motions are read in g; if they are in {other}, set `hazard.units`"
    return hint if other else ""


def _same(key: str, one: object, other: object) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=_ROUNDING.get(key, 1e-9))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return math.dist(one, other) < SAME_DEGREES
    return one == other
