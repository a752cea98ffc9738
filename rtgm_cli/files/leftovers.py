"""What an input states but its reader did not use, and the one place that reports it."""

import logging
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

_log = logging.getLogger(__name__)
_MOST_SHOWN = 8
_LONGEST_SHOWN = 80


@dataclass(frozen=True)
class Leftover:
    """One statement of one file. Readers return these, and never warn of them themselves."""

    path: Path  # the file on disk
    file: str  # for messages: as typed, with its archive member or sheet
    kind: str  # such as column, property, title line, unit or band name
    name: str  # as the file spells it
    hint: str = ""  # a clause that says what it may have been meant for
    partly: bool = False  # some of it was used

    @property
    def shown(self) -> str:
        """The name as a warning gives it."""
        cut = len(self.name) > _LONGEST_SHOWN
        return f"{self.name[:_LONGEST_SHOWN]}..." if cut else self.name

    def is_among(self, names: Collection[str]) -> bool:
        """A name counts whole, or as it is copied from the warning."""
        spellings = {name.strip().casefold() for name in (self.name, self.shown)}
        return any(name.strip().casefold() in spellings for name in names)


def report_leftovers(
    leftovers: Iterable[Leftover], accepted: Collection[str], *, setting: str = "`accept_unused`"
) -> None:
    """Warn once for each file. `setting` is the key or option that `accepted` came from."""
    by_file: dict[str, list[Leftover]] = {}
    for leftover in dict.fromkeys(leftovers):
        if not leftover.is_among(accepted):
            by_file.setdefault(leftover.file, []).append(leftover)
    # The files of one export leave the same things over, and one warning serves them all.
    alike: dict[str, list[str]] = {}
    for file, unused in by_file.items():
        alike.setdefault(_describe(unused), []).append(file)
    for words, (first, *others) in alike.items():
        more = f" and {len(others):,} more like it" if others else ""
        _log.warning(f"{first}{more}: {words}. To accept that, list them in {setting}.")


def _describe(leftovers: list[Leftover]) -> str:
    groups = {
        "not used": [leftover for leftover in leftovers if not leftover.partly],
        "used only in part": [leftover for leftover in leftovers if leftover.partly],
    }
    return "; ".join(f"{words}: {_listed(group)}" for words, group in groups.items() if group)


def _listed(leftovers: list[Leftover]) -> str:
    """Leftovers with a hint matter most, so they come first and are never cut."""
    hinted = [f"{item.kind} {item.shown!r} ({item.hint})" for item in leftovers if item.hint]
    plain = [f"{item.kind} {item.shown!r}" for item in leftovers if not item.hint]
    more = [f"and {len(plain) - _MOST_SHOWN:,} more"] if len(plain) > _MOST_SHOWN else []
    return ", ".join([*hinted, *plain[:_MOST_SHOWN], *more])
