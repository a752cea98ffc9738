"""The sources behind one site's hazard: their shares, and their mean magnitudes and distances."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from rtgm_cli.publish.drawing.style import shortened

_NAMED = 7  # sources that get a colour of their own
_OTHERS = "0.8"
_LEAST_DRAWN = 0.005  # share


class SourceMark(NamedTuple):
    source: str
    share: float
    magnitude: float
    distance: float  # km


def draw_sources(bars: Axes, bubbles: Axes, by_imt: Mapping[str, Sequence[SourceMark]]) -> None:
    totals: Counter[str] = Counter()
    for marks in by_imt.values():
        totals.update({mark.source: mark.share for mark in marks})
    named = [source for source, _ in totals.most_common(_NAMED)]
    colours = dict(zip(named, colormaps["Set2"](np.arange(_NAMED)), strict=False))

    bottom = np.zeros(len(by_imt))
    for source in named:
        shares = [sum(x.share for x in marks if x.source == source) for marks in by_imt.values()]
        bars.bar(list(by_imt), shares, bottom=bottom, color=colours[source])
        bottom += shares
    bars.bar(list(by_imt), 1 - bottom, bottom=bottom, color=_OTHERS)
    bars.set(title="Sources: share of the hazard at the design level", ylim=(0, 1))
    bars.yaxis.set_major_formatter(PercentFormatter(1))
    if len(by_imt) > 6:
        bars.tick_params(axis="x", labelrotation=90, labelsize="small")

    drawn = [x for marks in by_imt.values() for x in marks if x.share >= _LEAST_DRAWN]
    drawn.sort(key=lambda mark: -mark.share)
    distances = [max(mark.distance, 1) for mark in drawn]
    bubbles.scatter(
        distances,
        [mark.magnitude for mark in drawn],
        [900 * mark.share for mark in drawn],
        facecolors=[colours.get(mark.source, _OTHERS) for mark in drawn],
        edgecolors="0.25",
        linewidths=0.4,
        alpha=0.75,
    )
    bubbles.set(title="Mean earthquakes at each period; area shows share", xscale="log")
    bubbles.set(xlabel="Distance to the rupture, km", ylabel="Magnitude")
    bubbles.set_xlim(min([*distances, 15]) / 1.5, 1.5 * max([*distances, 70]))
    bubbles.margins(y=0.15)
    bubbles.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    bubbles.xaxis.set_minor_formatter(NullFormatter())

    keys = [(shortened(source), colours[source]) for source in named]
    keys += [("others", _OTHERS)] * (len(totals) > len(named))
    handles, labels = [Patch(color=colour) for _, colour in keys], [label for label, _ in keys]
    bars.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.1 - 0.17 * (len(by_imt) > 6)),
        ncols=4 if max(map(len, labels)) < 12 else 2,
        fontsize="small",
    )
