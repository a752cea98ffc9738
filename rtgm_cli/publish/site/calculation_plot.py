"""One site's calculation: hazard curves, fragilities, risk integrands and spectra."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy.special import ndtr

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.curves import Curves
from rtgm_cli.core.target import Target
from rtgm_cli.publish.drawing.style import COLOURS, style
from rtgm_cli.publish.site.sources_plot import SourceMark, draw_sources

_GROUND_MOTION = "Ground motion, g"
_MARKERS = "os^v_"


class SiteCurve(NamedTuple):
    """The curve of one site that the position is interpolated from."""

    curve: Curves  # of one site
    share: float
    rtgm: float  # g

    def log_rates(self, log_levels: Floats) -> Floats:
        return self.curve.take(np.zeros(len(log_levels), int)).log_rate_at(log_levels)


class Spectrum(NamedTuple):
    label: str
    periods: Floats
    ordinates: Floats


@dataclass(frozen=True, kw_only=True)
class Chain:
    """The calculation at one intensity measure. Ground motions are in g."""

    label: str
    period: float | None
    target: Target
    curves: Sequence[SiteCurve]  # none where there is no hazard
    uhgm: float
    rtgm: float
    ordinates: Mapping[str, float]  # by the name of their spectrum, the design value first

    def integrand(self, log_levels: Floats) -> Floats:
        """Return H · f per unit of ln s, summed by the sites' shares. Its area is the risk."""
        beta, total = self.target.beta, np.zeros(len(log_levels))
        for each in self.curves:
            z = (log_levels - math.log(each.rtgm) - self.target.log_margin) / beta
            total += each.share * np.exp(each.log_rates(log_levels) - z**2 / 2)
        return total / (beta * math.sqrt(2 * math.pi))


def draw_site(
    title: str,
    chains: Sequence[Chain],
    spectra: Sequence[Spectrum],
    sources: Mapping[str, Sequence[SourceMark]] | None = None,
) -> Figure:
    """Draw four panels, with a colour for each intensity measure, and two more for any sources."""
    rows = 3 if sources else 2
    shaken = [chain for chain in chains if chain.curves and chain.rtgm > 0]
    colours: Sequence[Any] = COLOURS
    if len(shaken) > len(COLOURS):
        colours = list(colormaps["viridis"](np.linspace(0, 0.9, len(shaken))))
    with style():
        figure = Figure(figsize=(10, 3.9 * rows))
        figure.suptitle(title, x=0.01, ha="left")
        hazard, fragility, risk, spectrum = (figure.add_subplot(rows, 2, n) for n in range(1, 5))
        log_levels = _log_levels(shaken)
        lines = [
            _draw_chain(hazard, fragility, risk, chain, log_levels, colour)
            for chain, colour in zip(shaken, colours, strict=False)
        ]
        _label_hazard(hazard, chains[0].target)
        _label_risk(fragility, risk)
        for axes in (hazard, fragility, risk):
            axes.set(xscale="log", xlim=np.exp(log_levels[[0, -1]]), xlabel=_GROUND_MOTION)
            _plain(axes.xaxis, "g")
            if not shaken:
                axes.text(0.5, 0.5, "No hazard here", ha="center", transform=axes.transAxes)
        _draw_spectra(spectrum, chains, spectra)
        if sources:
            draw_sources(figure.add_subplot(rows, 2, 5), figure.add_subplot(rows, 2, 6), sources)
        for axes in figure.axes:
            axes.grid()
            axes.set_axisbelow(True)
        if lines:
            figure.legend(handles=lines, loc="outside lower center", ncols=min(len(lines), 6))
    return figure


def draw_site_spectra(title: str, chains: Sequence[Chain], spectra: Sequence[Spectrum]) -> Figure:
    """Draw the last panel alone, which needs no hazard curves."""
    with style():
        figure = Figure(figsize=(7, 5))
        figure.suptitle(title, x=0.01, ha="left")
        axes = figure.add_subplot()
        _draw_spectra(axes, chains, spectra)
        axes.grid()
        axes.set_axisbelow(True)
    return figure


def _log_levels(chains: Sequence[Chain]) -> Floats:
    """Span every integrand and fragility, and at least two powers of ten."""
    centres = [(math.log(x.rtgm), chain.target.beta) for chain in chains for x in chain.curves]
    lowest = [centre - max(2.5, 4.5 * beta) for centre, beta in centres]
    highest = [centre + max(2.2, 4 * beta) for centre, beta in centres]
    return np.linspace(min(lowest, default=-4.7), max(highest, default=0.1), 800)


def _draw_chain(
    hazard: Axes, fragility: Axes, risk: Axes, chain: Chain, log_levels: Floats, colour: Any
) -> Line2D:
    levels, target = np.exp(log_levels), chain.target
    for each in chain.curves:
        look = {"color": colour, "linewidth": 0.5 + each.share}
        usable = slice(each.curve.first[0], each.curve.last[0] + 1)
        given = np.ravel(each.curve.log_levels)[usable], each.curve.log_rates[0, usable]
        extended = np.union1d(log_levels, given[0])
        rates = np.exp(np.clip(each.log_rates(extended), -200, 200))
        hazard.plot(np.exp(extended), rates, ":", **look)
        hazard.plot(*np.exp(given), ".-", markersize=3, **look)
    if chain.uhgm > 0:
        hazard.plot(chain.uhgm, target.uniform_hazard, "s", color=colour, markerfacecolor="white")

    z = (log_levels - math.log(chain.rtgm) - target.log_margin) / target.beta
    label = f"{chain.label}, β {target.beta:g}"
    (line,) = fragility.plot(levels, ndtr(z), color=colour, label=label)
    fragility.plot(chain.rtgm, target.probability_at_design, "o", color=colour, markersize=5)
    integrand = chain.integrand(log_levels)
    risk.plot(levels, integrand, color=colour)
    risk.fill_between(levels, integrand, color=colour, alpha=0.08, linewidth=0)
    return line


def _label_hazard(axes: Axes, target: Target) -> None:
    axes.axhline(target.uniform_hazard, color="0.6", linewidth=0.8)
    axes.set(
        title="Hazard: □ uniform hazard; dotted where extended",
        ylabel="Annual rate of exceedance",
        yscale="log",
        ylim=(1e-3 * min(target.risk, target.uniform_hazard), 500 * target.uniform_hazard),
    )
    _plain(axes.yaxis, ".0e")


def _label_risk(fragility: Axes, risk: Axes) -> None:
    fragility.set(title="Fragility: ● the risk-targeted ground motion", ylim=(0, 1))
    fragility.set_ylabel("Probability of collapse")
    risk.set(title="Risk integrand: the area is the collapse risk", ylim=(0, None))
    risk.set_ylabel("Annual rate per unit of ln(ground motion)")
    risk.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.2e}" if value else "0"))


def _plain(axis: Axis, form: str) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: format(value, form)))
    axis.set_minor_formatter(NullFormatter())


def _draw_spectra(axes: Axes, chains: Sequence[Chain], spectra: Sequence[Spectrum]) -> None:
    periods = [chain.period or 0.0 for chain in chains]
    joined = len(chains) > 3  # a line through two or three periods would pass for a spectrum
    for number, name in enumerate(chains[0].ordinates):
        values = np.array([chain.ordinates[name] for chain in chains])
        if np.isfinite(values).any():
            axes.plot(
                periods,
                values,
                label=name,
                color="0.45" if number else "black",
                marker=_MARKERS[number],
                markersize=(4 if joined else 8) + 4 * (_MARKERS[number] == "_"),
                markerfacecolor="none" if number else "black",
                linestyle="-" if joined else "none",
                linewidth=0.6 if number else 1.8,
                clip_on=False,
            )
    for spectrum, dashes in zip(spectra, ("--", ":"), strict=False):
        axes.plot(spectrum.periods, spectrum.ordinates, dashes, color="black", label=spectrum.label)
    axes.set(title="Spectra; d is the direction factor", ylabel=_GROUND_MOTION)
    if chains[0].period is None:
        axes.set(xticks=[], xlabel="The curve does not state its period")
    else:
        axes.set(xlabel="Period, s", xlim=(0, max(axes.get_xlim()[1], 0.5)))
    axes.set_ylim(0, max(1.1 * axes.get_ylim()[1], 0.01))
    axes.legend(fontsize="small")
