"""Which of the things that a reader did not consume are left over, and what each may be for.

Everything is, unless it is plainly a label. A name is never trusted to be harmless because it is
unknown.
"""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.tables.dialect import header_key
from rtgm_cli.files.units import other_unit_in, units_in

# Names, keys, remarks and addresses, and the bookkeeping of GIS programs.
_LABEL = re.compile(
    r"(?:.*name|nombre|label|title|(?:f|o|g|uu?|object|global|ogcf|catalog|fault|site|asset)?id"
    r"|index|no|code|notes?|comments?|remarks?|description|references?|source|authors?|date|url"
    r"|site|place|station|location|locality|owner|address|street|town|city"
    r"|municipality|district|county|province|region|country"
    r"|catalognam|descriptio|shapelength|shapeleng|shapearea|unnamed)\d*"
)
# The name of one of these, as in `imt_name`, says what the numbers mean.
_MEANING = re.compile(
    r"(?:im|imt|measure|period|units?|comp|component|stat|statistic|crs|datum|.*class|soil.*"
    r"|slip.*|dip.*|mech|mechanism|style|.*state)name"
)
_REMARK = re.compile(r"notes?|comments?|remarks?|description?")
_MULTIPLE = re.compile(r"(?i)\bin (?:thousands|[mb]illions)\b|(?<!\d)['’]000")
_MOST_REMARKS = 100


def is_label(name: str) -> bool:
    key = header_key(name)
    return bool(_LABEL.fullmatch(key)) and not _MEANING.fullmatch(key)


def is_remark(name: str) -> bool:
    """Say whether a column or property is one of free text, which may speak of the numbers."""
    return bool(_REMARK.fullmatch(header_key(name)))


def scales_in_remarks(header: Sequence[str], rows: Sequence[Sequence[str]]) -> dict[str, str]:
    """Return a hint for each column of remarks that mentions a unit or a multiple."""
    hints = {}
    for at in (at for at, name in enumerate(header) if is_remark(name)):
        text = "; ".join(list(dict.fromkeys(row[at][:500] for row in rows))[:_MOST_REMARKS])
        words = [word for word, unit in units_in(text, "velocity").items() if unit.size != 1]
        words += [*_MULTIPLE.findall(text), *filter(None, [other_unit_in(text)])]
        if words:
            hints[header[at]] = f"it mentions {words[0]!r}, but no number is scaled by a remark"
    return hints


def likely_meaning(name: str, lacking: Collection[str]) -> str | None:
    """Return the one of the names that a file is `lacking` which `name` looks meant for."""
    by_key = {header_key(lacked): lacked for lacked in lacking}
    words = set(re.split(r"[\W_]+", name.casefold()))
    meant = difflib.get_close_matches(header_key(name), by_key, n=1, cutoff=0.75)
    meant += [key for key in by_key if key in words]
    return by_key[meant[0]] if meant else None


@dataclass(frozen=True)
class Statements:
    """What one file states of one kind, such as its columns, and which of that has been used."""

    path: Path
    file: str
    kind: str
    names: tuple[str, ...]
    used: set[str] = field(default_factory=set)
    hints: dict[str, str] = field(default_factory=dict)  # these are left over, whatever else holds

    def leftovers(
        self, known: Iterable[str] = (), *, only_alike: bool = False
    ) -> tuple[Leftover, ...]:
        """Return all that is unused, or with `only_alike` just what looks meant for the `known`."""
        known, found = list(known), []
        for name in dict.fromkeys(self.names):
            hint = self.hints.get(name)
            if hint is None and name not in self.used:
                if meant := likely_meaning(name, known):
                    hint = f"if it is `{meant}`, rename it"
                elif not (only_alike or is_label(name)):
                    hint = ""
            if hint is not None:
                partly = name in self.used
                found.append(Leftover(self.path, self.file, self.kind, name, hint, partly))
        return tuple(found)


def left_over(path: Path, kind: str, hints: Mapping[str, str]) -> tuple[Leftover, ...]:
    """Return statements of a file that are known to be unused, from the hint of each."""
    return tuple(Leftover(path, str(path), kind, name, hint) for name, hint in hints.items())
