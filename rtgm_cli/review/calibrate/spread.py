"""The plot of a calibration: the spread of risk before and after, and the change in design."""

import logging
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rtgm_cli.core.arrays import Floats
from rtgm_cli.publish.drawing.style import COLOURS, style
from rtgm_cli.review.calibrate.calibration import Calibration

_log = logging.getLogger(__name__)
_MOST_ROWS = 12
_ROW_INCHES = 2.8


def draw_spread(title: str, calibrations: Sequence[Calibration]) -> Figure:
    """Draw a row for each slice, as shares of the area or of the places' weight."""
    shown = calibrations[:_MOST_ROWS]
    if len(shown) < len(calibrations):
        _log.warning(
            f"The plot shows the first {len(shown)} of {len(calibrations)} slices. Choose others "
            "with --site-class and --imt."
        )
    with style():
        figure = Figure(figsize=(9, 0.5 + _ROW_INCHES * len(shown)))
        figure.suptitle(textwrap.shorten(title, 110), x=0.01, ha="left", fontweight="bold")
        rows = figure.subplots(len(shown), 2, squeeze=False, sharey=True)
        for (left, right), found in zip(rows, shown, strict=True):
            _draw_risks(left, found)
            _draw_changes(right, found)
    return figure


def _draw_risks(axes: Axes, found: Calibration) -> None:
    _draw_shares(axes, found.risk_before, COLOURS[1], f"today: mean {found.mean_risk:.2e}")
    if found.risk_after is not None:
        label = f"at the neutral target, {found.neutral_risk:.2e}"
        _draw_shares(axes, found.risk_after, COLOURS[0], label)
    axes.set(xscale="log", title=str(found.of), xlabel="Annual collapse rate")
    axes.set_ylabel(f"Share of {found.weighted_by} at or below (%)")
    least, most = axes.get_xlim()
    least, most = least / 1.3, most * 1.3
    axes.set_xlim(least, most)
    multiples = (
        (1, 1.5, 2, 3, 4, 5, 7) if most < 8 * least else (1, 3) if most < 1e3 * least else (1,)
    )
    axes.xaxis.set_major_locator(LogLocator(subs=multiples))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda rate, _: np.format_float_scientific(rate, 1, trim="-", exp_digits=1))
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.2), ncols=2, fontsize=8, borderpad=0)


def _draw_changes(axes: Axes, found: Calibration) -> None:
    if found.design_ratio is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No target keeps the mean.", ha="center", transform=axes.transAxes)
        return
    axes.axvline(0, color="0.6", linewidth=0.8)
    _draw_shares(axes, 100 * (found.design_ratio - 1), COLOURS[0])
    axes.set_xlabel("Change in the design value at the neutral target (%)")
    least, most = axes.get_xlim()
    axes.set_xlim(min(least, -1), max(most, 1))


def _draw_shares(axes: Axes, spread: Floats, colour: str, label: str = "") -> None:
    axes.plot(spread, np.linspace(0, 100, len(spread)), color=colour, label=label)
    axes.grid(visible=True)
