"""Figures with a panel for each building: its vulnerability curve, or its fitted fragilities."""

import logging
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rtgm_cli.publish.drawing.colours import sequential
from rtgm_cli.publish.drawing.style import save, style
from rtgm_cli.risk.buildings.vulnerability_curves import VulnerabilityCurve
from rtgm_cli.risk.fragility.fits import FittedBuilding

_log = logging.getLogger(__name__)
_MOST_PANELS = 36
_LEVEL_FOR = 1000.0  # g: a curve stays level beyond its last motion, past the edge of any panel
_SHOWN_UP_TO = 0.97  # of the greatest ratio


def _panels(names: Sequence[str], *, margin: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Return titled panels for the first of the buildings. `margin` is inches for a caption."""
    count = len(names)
    shown = min(count, _MOST_PANELS)
    if shown < count:
        _log.warning("The figure shows the first %d of %d buildings.", shown, count)
    columns = min(math.ceil(math.sqrt(shown)), 4)
    rows = math.ceil(shown / columns)
    figure = Figure(figsize=(5.2 * columns, 3.6 * rows + margin))
    for number, name in enumerate(names[:shown], start=1):
        title = textwrap.fill(name, 60, max_lines=2)
        figure.add_subplot(rows, columns, number, title=title, axisbelow=True).grid()
    return figure, figure.axes


def draw_vulnerability(curves: Sequence[VulnerabilityCurve]) -> Figure:
    """Draw each building's mean repair cost against its own ground motion."""
    with style():
        figure, panels = _panels([curve.building.name for curve in curves])
        for axes, curve in zip(panels, curves, strict=False):
            _draw_curve(axes, curve)
        right, top = np.max([(axes.get_xlim()[1], axes.get_ylim()[1]) for axes in panels], axis=0)
        for axes in panels:  # one scale, so that a weak building looks weak
            axes.set(xlim=(0, right), ylim=(0, top))
    return figure


def _draw_curve(axes: Axes, curve: VulnerabilityCurve) -> None:
    motions = np.r_[0, curve.motions[0], curve.motions, curve.motions[-1] + _LEVEL_FOR]
    ratios = np.r_[0, 0, curve.ratios, curve.ratios[-1]]
    (line,) = axes.plot(motions, ratios, color="black")
    if curve.parts:
        parts = [np.r_[0, 0, part, part[-1]] for part in curve.parts.values()]
        bands = axes.stackplot(motions, *parts, colors=sequential(len(parts) + 1)[1:], linewidth=0)
        # A name's first word keeps one that starts with an underscore in the legend.
        labels = [f"from {name[:30]}" for name in curve.parts]
        axes.legend([line, *bands[::-1]], ["mean", *labels[::-1]], loc="lower right", frameon=True)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(
        xlabel=f"{curve.building.imt}, g",
        ylabel="Repair cost over replacement cost",
        xlim=(0, motions[np.argmax(ratios >= _SHOWN_UP_TO * ratios.max())] or motions[-2]),
        ylim=(0, 1.02 * max(1.0, ratios.max())),
    )


def plot_fragility(buildings: Sequence[FittedBuilding], path: Path, *, confidence: float) -> None:
    """Draw each state's curve, its pointwise confidence band and the observed fractions."""
    with style():
        figure, panels = _panels([building.name for building in buildings], margin=0.3)
        for axes, building in zip(panels, buildings, strict=False):
            _draw_building(axes, building, confidence)
        caption = f"Lines: fits. Bands: {100 * confidence:g}% confidence. Dots: observed fractions."
        figure.supxlabel(caption, fontsize="small", color="0.35")
    save(figure, path)


def _draw_building(axes: Axes, building: FittedBuilding, confidence: float) -> None:
    errors = NormalDist().inv_cdf((1 + confidence) / 2)
    last = building.states[-1]
    analysed = max(state.observed[0].max() for state in building.states)
    # Far enough to see the last curve level off, unless that would crowd out the data.
    right = 1.05 * np.clip(last.fit.median * math.exp(2 * last.fit.beta), analysed, 3 * analysed)
    intensities = np.linspace(0, right, 400)[1:]
    lines, labels = [], []
    for state in building.states:
        fit = state.fit
        (line,) = axes.plot(intensities, fit.probability(intensities))
        low, high = (fit.probability(intensities, errors=shift) for shift in (-errors, errors))
        axes.fill_between(intensities, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        axes.plot(*state.observed, "o", color=line.get_color(), markersize=3, clip_on=False)
        lines.append(line)
        # The leading space keeps a name that starts with an underscore in the legend.
        labels.append(f" {state.name[:30]}: {fit.median:.3g} g, β {fit.beta:.2f}")
    axes.legend(lines, labels, loc="lower right")
    axes.set(xlabel=f"{building.imt or 'Intensity'}, g", xlim=(0, right))
    axes.set(ylabel="Probability of reaching the state", ylim=(0, 1))
