"""The figure of `rtgm site --plot`: gathering its curves and spectra, and writing it."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rtgm_cli.codes.spectra import two_period_spectrum
from rtgm_cli.core.arrays import Integers
from rtgm_cli.core.cleaning import Cleaned
from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.plan.plan import Plan, PlanEntry
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.publish.answer.answer import Ordinate, SiteAnswer, UnknownImt
from rtgm_cli.publish.drawing.style import figure_format, save
from rtgm_cli.publish.site.calculation_plot import (
    Chain,
    SiteCurve,
    Spectrum,
    draw_site,
    draw_site_spectra,
)
from rtgm_cli.publish.site.sources_plot import SourceMark


def check_plot_path(path: Path, inputs: Iterable[Path]) -> None:
    figure_format(path)
    refuse_overwrite(path, inputs)


def write_plot(
    path: Path, answer: SiteAnswer, plan: Plan, solved: SolvedHazard, weights: Weights
) -> None:
    entries = {each.slice: each for each in plan.entries}
    chains = [_chain(x, _curves(entries[x.slice], solved, weights)) for x in answer.spectrum]
    save(draw_site(_title(answer), chains, code_spectra(answer), _source_marks(answer)), path)


def write_spectra(path: Path, answer: SiteAnswer) -> None:
    """Write the one panel that needs no hazard curves."""
    chains = [_chain(each, []) for each in answer.spectrum]
    save(draw_site_spectra(_title(answer), chains, code_spectra(answer)), path)


def _source_marks(answer: SiteAnswer) -> dict[str, list[SourceMark]]:
    return {
        str(each.slice.imt): [
            SourceMark(x.source, x.share, x.magnitude, x.distance) for x in each.parts
        ]
        for each in (answer.sources.breakdowns if answer.sources else ())
        if each.parts
    }


def _title(answer: SiteAnswer) -> str:
    title = f"{answer.settings.title}\n{answer.heading}"
    if answer.spectrum_classes != [answer.site_class]:
        title += f", from the curves of class {', '.join(answer.spectrum_classes)}"
    return title


def _curves(entry: PlanEntry, solved: SolvedHazard, weights: Weights) -> list[SiteCurve]:
    used = weights.shares > 0
    shares = dict(zip(weights.sites[used].tolist(), weights.shares[used].tolist(), strict=True))
    rtgm = solved.answer(entry.hazard, entry.targets[0], "rtgm")

    def visit(sites: Integers, cleaned: Cleaned) -> list[SiteCurve]:
        return [
            SiteCurve(cleaned.points.take(np.array([row])).curves(), shares[site], rtgm[site])
            for row, site in enumerate(sites.tolist())
            if cleaned.usable[row] and rtgm[site] > 0
        ]

    blocks = solved.visit_curves(entry.hazard, np.array(list(shares)), visit)
    return [curve for block in blocks for curve in block]


def _chain(ordinate: Ordinate, curves: list[SiteCurve]) -> Chain:
    layers, imt, rule = ordinate.layers, ordinate.slice.imt, ordinate.slice.rule
    return Chain(
        label=str(imt),
        period=None if isinstance(imt, UnknownImt) else imt.period,
        target=ordinate.target,
        curves=curves,
        uhgm=layers["uhgm"],
        rtgm=layers["rtgm"],
        ordinates={
            "MCE_R": layers["mce_r"],
            "uniform hazard × d": rule.directivity * layers["uhgm"],
            "risk-targeted × d": rule.directivity * layers["rtgm"],
            "deterministic × d": rule.directivity * layers.get("deterministic", math.nan),
            "lower limit": math.nan if rule.lower_limit is None else rule.lower_limit,
        },
    )


def code_spectra(answer: SiteAnswer) -> list[Spectrum]:
    values = answer.design.values if answer.design else {}
    longest = max(2.0, answer.spectrum[-1].slice.imt.period)
    periods = longest * np.linspace(0, 1, 600) ** 2  # closest where the corners are
    return [
        Spectrum(
            f"two-period {name}, class {answer.site_class}",
            periods,
            two_period_spectrum(periods, short=values[short], one_second=values[long]),
        )
        for name, short, long in (("MCE_R", "sms", "sm1"), ("design", "sds", "sd1"))
        if values.get(short, math.nan) + values.get(long, math.nan) >= 0
    ]
