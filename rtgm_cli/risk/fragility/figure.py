"""Fitted fragility curves over their data, a panel for each building."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from rtgm_cli.publish.drawing.style import save, style
from rtgm_cli.risk.buildings.panels import building_panels
from rtgm_cli.risk.fragility.fits import FittedBuilding


def plot_fragility(buildings: Sequence[FittedBuilding], path: Path, *, confidence: float) -> None:
    """Draw each state's curve, its pointwise confidence band and the observed fractions."""
    with style():
        figure, panels = building_panels(len(buildings), margin=0.3)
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
    axes.grid()
    axes.set(
        title=textwrap.fill(building.name, 60, max_lines=2),
        xlabel=f"{building.imt or 'Intensity'}, g",
        ylabel="Probability of reaching the state",
        xlim=(0, right),
        ylim=(0, 1),
        axisbelow=True,
    )
