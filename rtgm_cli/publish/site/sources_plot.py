"""The sources behind one site's hazard: their shares, and their mean magnitudes and distances."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from rtgm_cli.language import localised, phrase
from rtgm_cli.publish.answer.answer import Breakdown
from rtgm_cli.publish.drawing.style import plain_ticks, shortened

_NAMED = 7  # sources that get a colour of their own
_OTHERS = "0.8"
_LEAST_DRAWN = 0.005  # share


def draw_sources(bars: Axes, bubbles: Axes, breakdowns: Sequence[Breakdown]) -> None:
    by_imt = {localised(breakdown.slice.imt): breakdown.parts for breakdown in breakdowns}
    totals: Counter[str] = Counter()
    shares_by_imt = [{part.source: part.share for part in parts} for parts in by_imt.values()]
    for by_source in shares_by_imt:
        totals.update(by_source)
    named = [source for source, _ in totals.most_common(_NAMED)]
    colours = dict(zip(named, colormaps["Set2"](np.arange(_NAMED)), strict=False))

    bottom = np.zeros(len(by_imt))
    for source in named:
        shares = [by_source.get(source, 0) for by_source in shares_by_imt]
        bars.bar(list(by_imt), shares, bottom=bottom, color=colours[source])
        bottom += shares
    bars.bar(list(by_imt), 1 - bottom, bottom=bottom, color=_OTHERS)
    bars.set(title=phrase("Sources: share of the hazard at the design level"), ylim=(0, 1))
    bars.yaxis.set_major_formatter(PercentFormatter(1))
    if len(by_imt) > 6:
        bars.tick_params(axis="x", labelrotation=90, labelsize="small")

    drawn = [part for parts in by_imt.values() for part in parts if part.share >= _LEAST_DRAWN]
    drawn.sort(key=lambda part: -part.share)
    distances = [max(part.distance, 1) for part in drawn]
    bubbles.scatter(
        distances,
        [part.magnitude for part in drawn],
        [900 * part.share for part in drawn],
        facecolors=[colours.get(part.source, _OTHERS) for part in drawn],
        edgecolors="0.25",
        linewidths=0.4,
        alpha=0.75,
    )
    bubbles.set(title=phrase("Mean earthquakes at each period; area shows share"), xscale="log")
    bubbles.set(xlabel=phrase("Distance to the rupture, km"), ylabel=phrase("Magnitude"))
    bubbles.set_xlim(min([*distances, 15]) / 1.5, 1.5 * max([*distances, 70]))
    bubbles.margins(y=0.15)
    plain_ticks(bubbles.xaxis, "g")

    keys = [(shortened(source), colours[source]) for source in named]
    keys += [(phrase("others"), _OTHERS)] if len(totals) > len(named) else []
    handles, labels = [Patch(color=colour) for _, colour in keys], [label for label, _ in keys]
    bars.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.1 - (0.17 if len(by_imt) > 6 else 0)),
        ncols=4 if max(map(len, labels)) < 12 else 2,
        fontsize="small",
    )
