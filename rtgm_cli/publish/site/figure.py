"""The figure of `rtgm site --plot`: gathering its curves, and writing it."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Integers
from rtgm_cli.core.cleaning import Cleaned
from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.publish.answer.answer import SiteAnswer
from rtgm_cli.publish.drawing.style import figure_format, save
from rtgm_cli.publish.site.calculation_plot import SiteCurve, draw_site, draw_site_spectra


def check_plot_path(path: Path, inputs: Iterable[Path]) -> None:
    figure_format(path)
    refuse_overwrite(path, inputs)


def write_plot(
    path: Path,
    answer: SiteAnswer,
    plan: Plan,
    solved: SolvedHazard,
    weights: Weights,
    risk_category: str | None,
) -> None:
    entries = {entry.slice: entry for entry in plan.entries}
    curves = [_curves(entries[ordinate.slice], solved, weights) for ordinate in answer.spectrum]
    save(draw_site(answer, curves, risk_category), path)


def write_spectra(path: Path, answer: SiteAnswer, risk_category: str | None) -> None:
    """Write the one panel that needs no hazard curves."""
    save(draw_site_spectra(answer, risk_category), path)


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
