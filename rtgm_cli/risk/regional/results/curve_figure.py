"""A region's loss curve with its band of sampling error, and each source's part of it."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.publish.drawing.style import COLOURS, shortened, style
from rtgm_cli.risk.money import spell_amount

_NAMED_SOURCES = 6
_MARKED_PERIODS = 12
_MARGIN = 3.0  # the factor by which the rates in view pass those of the return periods
_BAND = "0.72"


def source_colour(rank: int) -> str:
    """Return a source's colour by its rank in annual loss, from 0. Lesser sources are grey."""
    return COLOURS[rank] if rank < _NAMED_SOURCES else "0.5"


def draw_loss_curve(
    curve: Mapping[str, Array],
    by_source: Mapping[str, Floats],
    return_periods: Mapping[str, Array],
    title: str,
    note: str,
) -> Figure:
    """Draw from the columns of `curve.csv` and `return_periods.csv`. Sources go largest first."""
    loss, rate, error = curve["loss"], curve["annual_rate"], 2 * curve["standard_error"]
    periods, levels = return_periods["return_period"], return_periods["loss"]
    top = min(_MARGIN / min(periods.min(), 100), 2 * rate[0])
    bottom = min(1 / (_MARGIN * periods.max()), top / 100)
    last = min(int(np.sum(rate >= bottom)), len(loss) - 1)
    first = np.clip(np.sum(rate > min(top, 0.9 * rate[0])) - 1, 0, max(last - 30, 0))
    with style():
        figure = Figure(figsize=(10.4, 6.2), constrained_layout=False)
        axes = figure.add_axes((0.085, 0.09, 0.66, 0.82), xscale="log", yscale="log")
        low = np.maximum(rate - error, bottom / 10)
        band = axes.fill_between(loss, low, rate + error, color=_BAND, linewidth=0)
        (total,) = axes.plot(loss, rate, color="black", linewidth=1.1, zorder=3)
        keys = [(total, " All sources"), (band, " ± 2 standard errors")]
        for rank, (name, part) in enumerate(_parts(by_source, rate)):
            shown = np.where(part > 0, part, np.nan)
            keys.append((axes.plot(loss, shown, color=source_colour(rank), linewidth=1.3)[0], name))
        _mark(
            axes, np.column_stack([periods, levels, return_periods["standard_error"]])[levels > 0]
        )
        _label(axes, (loss[first], 2 * loss[last]), (bottom, top))
        figure.legend(*zip(*keys, strict=True), loc="upper left", bbox_to_anchor=(0.75, 0.92))
        axes.set_title(textwrap.shorten(title, 100, placeholder="…"), pad=22)
        axes.text(0, 1.02, note, transform=axes.transAxes, fontsize="small", color="0.35")
    return figure


def _parts(by_source: Mapping[str, Floats], total: Floats) -> list[tuple[str, Floats]]:
    """Return the label and the rates of each of the largest sources, and then of the rest.

    A label starts with a space, since a legend drops those that start with an underscore.
    """
    named = list(by_source)[:_NAMED_SOURCES]
    parts = [(textwrap.fill(f" {shortened(name, 48)}", 28), by_source[name]) for name in named]
    if len(by_source) > len(parts):
        rest = total - np.sum([rates for _, rates in parts], axis=0)
        parts.append((" Other sources", np.where(rest > 1e-9 * total, rest, 0)))
    return parts


def _mark(axes: Axes, marks: Floats) -> None:
    """Mark each row of a return period, its loss and the error of that."""
    axes.plot(marks[:, 1], 1 / marks[:, 0], "o", color="black", markersize=3.5, zorder=4)
    for period, level, error in marks[:: 1 + len(marks) // _MARKED_PERIODS].tolist():
        words = f"{period:,.10g} years: {spell_amount(level, error)}"
        axes.annotate(words, (level, 1 / period), (5, 2), textcoords="offset points", fontsize=7.5)


def _label(axes: Axes, losses: tuple[float, float], rates: tuple[float, float]) -> None:
    left, right = losses[0], losses[1] * (losses[1] / losses[0]) ** 0.08  # room for the marks
    ticks = _round_values(left, right, (1, 3) if right < 3e3 * left else (1,))
    axes.set_xticks(ticks, list(map(spell_amount, ticks)))
    years = _round_values(1 / rates[1], 1 / rates[0], (1, 3))
    axes.set_yticks([1 / period for period in years], [f"{period:,.10g}" for period in years])
    axes.set(ylim=rates, ylabel="A greater loss comes once in so many years, on average")
    axes.set(xlim=(left, right), xlabel="Loss in one earthquake", axisbelow=True)
    axes.minorticks_off()
    axes.grid()


def _round_values(least: float, most: float, digits: tuple[int, ...]) -> list[float]:
    powers = range(int(np.floor(np.log10(least))), int(np.ceil(np.log10(most))) + 1)
    values = (float(f"{digit}e{power}") for power in powers for digit in digits)
    return [value for value in values if least <= value <= most]
