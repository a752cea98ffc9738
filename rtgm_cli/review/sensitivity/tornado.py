"""The tornado chart: each setting's effect, the widest swing on top (Beesam, 2014)."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rtgm_cli.editions.wording import capitalised
from rtgm_cli.publish.drawing.style import COLOURS, style

_BELOW, _ABOVE = COLOURS[:2]
_INCHES_PER_ROW = 0.24
_GAP = 0.7  # rows between settings
_LEAST_ROWS = 2.7  # room for a label of two lines


@dataclass(frozen=True)
class Bar:
    """The ratios to the base case, or differences from it, that one value of a setting gives."""

    value: str
    mean: float
    least: float
    most: float


@dataclass(frozen=True)
class Swing:
    """One setting's effect on one layer."""

    key: str
    base_value: str
    bars: tuple[Bar, ...]
    of_ratios: bool = True  # if not, the bars are differences

    @property
    def unmoved(self) -> float:
        """The value of a bar if the setting changed nothing: a ratio of 1, or a difference of 0."""
        return 1.0 if self.of_ratios else 0.0

    @property
    def swing(self) -> float:
        """The span of the means, the base case's among them."""
        means = [self.unmoved, *(bar.mean for bar in self.bars)]
        return max(means) - min(means)


def draw_tornado(
    title: str, panels: Mapping[str, Sequence[Swing]], *, one_scale: bool = True
) -> Figure:
    """Draw a panel for each layer, with the settings in the order given."""
    rows = [max(sum(map(_rows, swings)), _LEAST_ROWS) for swings in panels.values()]
    heading = textwrap.fill(title, 80)
    height = _INCHES_PER_ROW * sum(rows) + 0.6 * len(rows) + 0.9 + 0.2 * heading.count("\n")
    reach = max(map(abs, _limits([swing for swings in panels.values() for swing in swings])))
    with style():
        figure = Figure(figsize=(9, height))
        figure.suptitle(heading, x=0.01, ha="left", fontweight="bold")
        grid = figure.subplots(len(rows), squeeze=False, height_ratios=rows)
        for axes, (name, swings) in zip(grid[:, 0], panels.items(), strict=True):
            _draw_panel(axes, swings)
            axes.set_title(capitalised(name), fontsize=10)
            axes.set_xlim((-reach, reach) if one_scale else _limits(swings))
        grid[-1, 0].set_xlabel(
            "Change from the base case, over all cells and slices\n"
            "Bar: the mean. Line: from the least to the greatest."
        )
    return figure


def _limits(swings: Sequence[Swing]) -> tuple[float, float]:
    bars = ((bar, swing.unmoved) for swing in swings for bar in swing.bars)
    ends = [0.0, *(end - unmoved for bar, unmoved in bars for end in (bar.least, bar.most))]
    least, most = min(ends), max(ends)
    margin = 0.03 * (most - least) or 0.01
    return least - margin, most + margin


def _size(change: float, swing: Swing, sign: str = "") -> str:
    return f"{100 * change:{sign}.1f}%" if swing.of_ratios else f"{change:{sign}.3f}"


def _rows(swing: Swing) -> float:
    return max(len(swing.bars) + _GAP, _LEAST_ROWS)


def _draw_panel(axes: Axes, swings: Sequence[Swing]) -> None:
    top = 0.0
    keys: dict[float, str] = {}
    values: dict[float, str] = {}
    for swing in swings:
        middle = top + _rows(swing) / 2
        base = f"base {_shorten(swing.base_value)}, " if swing.base_value else ""
        keys[middle] = f"{_shorten(swing.key, 48)}\n{base}swing {_size(swing.swing, swing)}"
        for number, bar in enumerate(swing.bars):
            row = middle + number - (len(swing.bars) - 1) / 2
            mean, *ends = (end - swing.unmoved for end in (bar.mean, bar.least, bar.most))
            axes.barh(row, mean, height=0.85, color=_ABOVE if mean > 0 else _BELOW)
            axes.plot(ends, [row, row], "|-", color="0.15", linewidth=0.8)
            values[row] = f"{_shorten(bar.value)}: {_size(mean, swing, '+')}"
        top += _rows(swing)
        axes.axhline(top, color="0.85", linewidth=0.6)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_ylim(top or 1, 0)
    axes.set_yticks(list(keys), list(keys.values()))
    if all(swing.of_ratios for swing in swings):
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="x")
    axes.set_axisbelow(True)
    right = axes.secondary_yaxis("right")
    right.set_yticks(list(values), list(values.values()))
    for side in (axes, right):
        side.tick_params(axis="y", length=0)
        side.spines[["left", "right"]].set_visible(False)


def _shorten(text: str, width: int = 28) -> str:
    return text if len(text) <= width else f"…{text[1 - width :]}"
