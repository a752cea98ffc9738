"""How a sheet shows each flag: by dots, by a small map in the legend, or in words alone."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from rtgm_cli.core.arrays import Booleans
from rtgm_cli.editions.wording import FLAG_MEANINGS
from rtgm_cli.publish.sheets.panel import Mark, Panel

_WIDESPREAD = 0.1  # of a raster: dots on more would spoil it
_NEARLY_ALL = 0.75  # of a map: a flag that covers so much is only told in words


def place_flags(
    panels: Sequence[Panel], flags: Sequence[Mapping[str, Booleans]], *, as_points: bool
) -> list[str]:
    """Give each panel its flags to draw, and return a sentence for each flag, commonest first."""
    notes, dotted = [], []
    for name, share in _shares(panels, flags).items():
        if share < (_NEARLY_ALL if as_points else _WIDESPREAD):
            dotted.append(name)
            notes.append(_explained(f"Dots mark the flag {_quoted(name)}", name))
            continue
        part = "The whole map" if share == 1 else f"{int(100 * share)}% of the map"
        words = f"{part} is flagged {_quoted(name)}"
        if share < _NEARLY_ALL and len(panels) > 1:
            words += " (each class's own sheet shows where)"
        elif share < _NEARLY_ALL:
            panels[0].insets[_spaced(name)] = flags[0][name]
            words += " (dark on the small map)"
        notes.append(_explained(words, name))
    mark = Mark(f"flagged: {_spaced(', '.join(dotted))}", "", "o")
    for panel, each in zip(panels, flags, strict=True):
        if here := [each[name] for name in dotted if name in each]:
            panel.marks[mark] = np.any(here, axis=0)
    return notes


def explain_flags(names: Iterable[str]) -> list[str]:
    """Return a sentence for each flag that a sheet of the flags themselves shows."""
    return [_explained(f"Flag {_quoted(x)}", x) for x in names if x in FLAG_MEANINGS]


def _shares(panels: Sequence[Panel], flags: Sequence[Mapping[str, Booleans]]) -> dict[str, float]:
    """Return each flag's share of all that has a value or, as an invalid site does, only a flag."""
    counts: dict[str, int] = {}
    total = 0
    for panel, each in zip(panels, flags, strict=True):
        total += int(np.count_nonzero(np.any([np.isfinite(panel.values), *each.values()], axis=0)))
        for name, where in each.items():
            counts[name] = counts.get(name, 0) + int(np.count_nonzero(where))
    commonest = sorted(counts, key=lambda name: -counts[name])
    return {name: counts[name] / total for name in commonest if counts[name]}


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _quoted(name: str) -> str:
    return f"“{_spaced(name)}”"


def _explained(words: str, name: str) -> str:
    return f"{words}: {FLAG_MEANINGS[name]}." if name in FLAG_MEANINGS else f"{words}."
