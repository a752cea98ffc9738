"""One site's calculation: hazard curves, fragilities, risk integrands and spectra."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter
from scipy.special import ndtr

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.curves import Curves
from rtgm_cli.core.target import Target
from rtgm_cli.editions.wording import worded
from rtgm_cli.language import localised, marked, phrase
from rtgm_cli.publish.answer.answer import Ordinate, SiteAnswer, UnknownImt
from rtgm_cli.publish.answer.description import describe
from rtgm_cli.publish.answer.spectra import line_points
from rtgm_cli.publish.drawing.style import COLOURS, plain_ticks, style
from rtgm_cli.publish.site.sources_plot import draw_sources

_GROUND_MOTION = marked("Ground motion, g")
_MARKERS = "os^v_"


class SiteCurve(NamedTuple):
    """The curve of one site that the position is interpolated from."""

    curve: Curves  # of one site
    share: float
    rtgm: float  # g

    def log_rates(self, log_levels: Floats) -> Floats:
        return self.curve.take(np.zeros(len(log_levels), int)).log_rate_at(log_levels)


class _Chain(NamedTuple):
    """The calculation at one intensity measure."""

    ordinate: Ordinate
    curves: Sequence[SiteCurve]  # none where there is no hazard

    def integrand(self, log_levels: Floats) -> Floats:
        """Return the risk integrand per year and per unit of ln s. Its area is the collapse risk.

        It is Σ share · H(s) · φ(z) / β over the sites, where z = ln(s / median capacity) / β and
        s is in g: the risk integral of Luco et al. (2007), with the fragility's density in ln s.
        """
        target, total = self.ordinate.target, np.zeros(len(log_levels))
        for site in self.curves:
            z = (log_levels - math.log(site.rtgm) - target.log_margin) / target.beta
            total += site.share * np.exp(site.log_rates(log_levels) - z**2 / 2)
        return total / (target.beta * math.sqrt(2 * math.pi))


def draw_site(
    answer: SiteAnswer, curves: Sequence[Sequence[SiteCurve]], risk_category: str | None
) -> Figure:
    """Draw four panels, with a colour for each ordinate's curves, and two more for any sources."""
    breakdowns = answer.sources.breakdowns if answer.sources else ()
    sources = [breakdown for breakdown in breakdowns if breakdown.parts]
    rows, chains = 3 if sources else 2, map(_Chain, answer.spectrum, curves)
    shaken = [chain for chain in chains if chain.curves and chain.ordinate.layers["rtgm"] > 0]
    colours: Sequence[Any] = COLOURS
    if len(shaken) > len(COLOURS):
        colours = list(colormaps["viridis"](np.linspace(0, 0.9, len(shaken))))
    with style():
        figure = Figure(figsize=(10, 3.9 * rows))
        figure.suptitle(_title(answer), x=0.01, ha="left")
        hazard, fragility, risk, spectrum = (figure.add_subplot(rows, 2, n) for n in range(1, 5))
        log_levels = _log_levels(shaken)
        lines = [
            _draw_chain(hazard, fragility, risk, chain, log_levels, colour)
            for chain, colour in zip(shaken, colours, strict=False)
        ]
        _label_panels(hazard, fragility, risk, answer.spectrum[0].target)
        for axes in (hazard, fragility, risk):
            axes.set(xscale="log", xlim=np.exp(log_levels[[0, -1]]), xlabel=phrase(_GROUND_MOTION))
            plain_ticks(axes.xaxis, "g")
            if not shaken:
                axes.text(0.5, 0.5, phrase("No hazard here"), ha="center", transform=axes.transAxes)
        _draw_spectra(spectrum, answer, risk_category)
        if sources:
            draw_sources(figure.add_subplot(rows, 2, 5), figure.add_subplot(rows, 2, 6), sources)
        for axes in figure.axes:
            axes.grid()
            axes.set_axisbelow(True)
        if lines:
            figure.legend(handles=lines, loc="outside lower center", ncols=min(len(lines), 6))
    return figure


def draw_site_spectra(answer: SiteAnswer, risk_category: str | None) -> Figure:
    """Draw the last panel alone, which needs no hazard curves."""
    with style():
        figure = Figure(figsize=(7, 5))
        figure.suptitle(_title(answer), x=0.01, ha="left")
        axes = figure.add_subplot()
        _draw_spectra(axes, answer, risk_category)
        axes.grid()
        axes.set_axisbelow(True)
    return figure


def _log_levels(chains: Sequence[_Chain]) -> Floats:
    """Span every integrand and fragility, and at least two powers of ten."""
    centres = [(math.log(site.rtgm), at.target.beta) for at, curves in chains for site in curves]
    lowest = [centre - max(2.5, 4.5 * beta) for centre, beta in centres]
    highest = [centre + max(2.2, 4 * beta) for centre, beta in centres]
    return np.linspace(min(lowest, default=-4.7), max(highest, default=0.1), 800)


def _draw_chain(
    hazard: Axes, fragility: Axes, risk: Axes, chain: _Chain, log_levels: Floats, colour: Any
) -> Line2D:
    levels, target, layers = np.exp(log_levels), chain.ordinate.target, chain.ordinate.layers
    uhgm, rtgm = layers["uhgm"], layers["rtgm"]
    for site in chain.curves:
        look = {"color": colour, "linewidth": 0.5 + site.share}
        usable = slice(site.curve.first[0], site.curve.last[0] + 1)
        given = np.ravel(site.curve.log_levels)[usable], site.curve.log_rates[0, usable]
        extended = np.union1d(log_levels, given[0])
        rates = np.exp(np.clip(site.log_rates(extended), -200, 200))
        hazard.plot(np.exp(extended), rates, ":", **look)
        hazard.plot(*np.exp(given), ".-", markersize=3, **look)
    if uhgm > 0:
        hazard.plot(uhgm, target.uniform_hazard, "s", color=colour, markerfacecolor="white")

    z = (log_levels - math.log(rtgm) - target.log_margin) / target.beta
    label = f"{localised(chain.ordinate.slice.imt)}, β {localised(target.beta)}"
    (line,) = fragility.plot(levels, ndtr(z), color=colour, label=label)
    fragility.plot(rtgm, target.probability_at_design, "o", color=colour, markersize=5)
    integrand = chain.integrand(log_levels)
    risk.plot(levels, integrand, color=colour)
    risk.fill_between(levels, integrand, color=colour, alpha=0.08, linewidth=0)
    return line


def _label_panels(hazard: Axes, fragility: Axes, risk: Axes, target: Target) -> None:
    hazard.axhline(target.uniform_hazard, color="0.6", linewidth=0.8)
    hazard.set(
        title=phrase("Hazard: □ uniform hazard; dotted where extended"),
        ylabel=phrase("Annual rate of exceedance"),
        yscale="log",
        ylim=(1e-3 * min(target.risk, target.uniform_hazard), 500 * target.uniform_hazard),
    )
    plain_ticks(hazard.yaxis, ".0e")
    fragility.set(title=phrase("Fragility: ● the risk-targeted ground motion"), ylim=(0, 1))
    fragility.set_ylabel(phrase("Probability of collapse"))
    risk.set(title=phrase("Risk integrand: the area is the collapse risk"), ylim=(0, None))
    risk.set_ylabel(phrase("Annual rate per unit of ln(ground motion)"))
    risk.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: localised(f"{value:.2e}") if value else "0")
    )


def _draw_spectra(axes: Axes, answer: SiteAnswer, risk_category: str | None) -> None:
    imts = [ordinate.slice.imt for ordinate in answer.spectrum]
    periods = [0.0 if isinstance(imt, UnknownImt) else imt.period for imt in imts]
    name = phrase(answer.design.code.motion_name) if answer.design else "MCE_R"
    steps = [_steps(ordinate, name) for ordinate in answer.spectrum]
    joined = len(periods) > 3  # a line through two or three periods would pass for a spectrum
    for number, name in enumerate(steps[0]):
        values = np.array([at_period[name] for at_period in steps])
        if np.isfinite(values).any():
            axes.plot(
                periods,
                values,
                label=name,
                color="0.45" if number else "black",
                marker=_MARKERS[number],
                markersize=(4 if joined else 8) + (4 if _MARKERS[number] == "_" else 0),
                markerfacecolor="none" if number else "black",
                linestyle="-" if joined else "none",
                linewidth=0.6 if number else 1.8,
                clip_on=False,
            )
    lines = describe(answer, risk_category)["spectra"]["lines"]
    of_code = [line for line in lines if line["name"] != "mapped"]
    for line, dashes in zip(of_code, ("--", ":", "-."), strict=False):
        along, up = line_points(line, until=max(2.0, periods[-1]))
        axes.plot(along, up, dashes, color="black", label=line["label"])
    axes.set(title=phrase("Spectra; d is the direction factor"), ylabel=phrase(_GROUND_MOTION))
    if isinstance(imts[0], UnknownImt):
        axes.set(xticks=[], xlabel=phrase("The curve does not state its period"))
    else:
        axes.set(xlabel=phrase("Period, s"), xlim=(0, max(axes.get_xlim()[1], 0.5)))
    axes.set_ylim(0, max(1.1 * axes.get_ylim()[1], 0.01))
    axes.legend(fontsize="small")


def _steps(ordinate: Ordinate, name: str) -> dict[str, float]:
    """Return the ground motions in g by the name of their spectrum, the design value first."""
    layers, rule = ordinate.layers, ordinate.slice.rule
    rtgm = layers["rtgm"] if rule.risk_targeted else math.nan
    return {
        name: layers["mce_r"],
        phrase("uniform hazard × d"): rule.directivity * layers["uhgm"],
        phrase("risk-targeted × d"): rule.directivity * rtgm,
        phrase("deterministic × d"): rule.directivity * layers.get("deterministic", math.nan),
        phrase("lower limit"): math.nan if rule.lower_limit is None else rule.lower_limit,
    }


def _title(answer: SiteAnswer) -> str:
    title = worded({"title": answer.settings.title})["title"] + f"\n{answer.heading}"
    if answer.spectrum_classes != [answer.site_class]:
        names = ", ".join(answer.spectrum_classes)
        return phrase("{site}, from the curves of class {names}", site=title, names=names)
    return title
