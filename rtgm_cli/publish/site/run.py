"""`rtgm site` from a config: the whole chain at one position, by the same steps as a map's cell."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtgm_cli.core.arrays import Integers
from rtgm_cli.editions.furnishings import speaking_for
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.writing import scratch_folder
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard, solve_hazard
from rtgm_cli.maps.values.chosen_class import ClassChoices
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.local_class import LocalClasses
from rtgm_cli.notes import gathering_notes
from rtgm_cli.parallel import RunOptions
from rtgm_cli.publish.answer.answer import AnswerBasis, SiteAnswer
from rtgm_cli.publish.answer.at_position import Position, answer_at, in_context, locate
from rtgm_cli.publish.answer.site_class import GivenGround, choose_class

if TYPE_CHECKING:
    from rtgm_cli.publish.site.report import ReportRequest

_log = logging.getLogger(__name__)


def run_site(
    plan: Plan,
    position: Position | None,
    ground: GivenGround,
    *,
    located: bool = True,
    risk_category: str | None = None,
    plot: Path | None = None,
    report: "ReportRequest | None" = None,
) -> SiteAnswer:
    """Answer at `position`, or else at the input's only site, whose position may be a stand-in."""
    settings, basis, slices = plan.settings, plan.basis, plan.slices
    if plot:
        from rtgm_cli.publish.site.figure import check_plot_path, write_plot

        check_plot_path(plot, plan.inputs)
    if report:
        report.check(plan.inputs)
    vs30 = settings.vs30
    on_the_map = partial(_class_on_the_map, plan, vs30.path, position) if vs30 else None
    chosen = choose_class(ClassChoices(slices, basis), ground, on_the_map)
    needed = tuple(entry for entry in plan.entries if entry.slice in chosen.needs)
    # Other classes may bring other sites, and so another layout. A lone site needs none.
    entries, plan = plan.entries if position else needed, replace(plan, entries=needed)

    with scratch_folder() as scratch, gathering_notes(plan.notes):
        solved = solve_hazard(
            entries,
            RunOptions(),
            scratch,
            judge_invalid=False,
            with_risk=settings.deterministic.has_motions,
            only=chosen.needs,
        )
        position = position or _only_site(solved.layout)
        weights = locate(position, solved.layout, settings, plan.region)
        _refuse_invalid(plan, solved, weights.used_sites, located=located)
        ingredients = Ingredients(plan, solved, weights.used_sites)
        shared = AnswerBasis(settings, basis, slices, bool(ingredients.source_ids))
        answer = answer_at(position, solved.layout, weights, ingredients, shared, chosen)
        answer = replace(answer, basis=replace(shared, notes=plan.caveats()))
        answer = in_context(answer, ground, plan.region, plan.long_period)
        answer = answer if located else replace(answer, position=None)
        if report:
            with speaking_for(plan.furnishings.encode()):
                report.from_config(answer, plan, solved)
        if plan.config.computed:
            from rtgm_cli.publish.site.disaggregation import with_sources

            answer = with_sources(answer, plan, solved, weights)
        if plot:
            with speaking_for(plan.furnishings.encode()):
                write_plot(plot, answer, plan, solved, weights, risk_category)
    return answer


def _class_on_the_map(plan: Plan, raster: Path, position: Position | None) -> str:
    if position is None:
        raise ConfigError("`vs30` needs a position. Add --lon and --lat, or --site-class.")
    local = LocalClasses.of(raster, plan.slices, plan.basis, plan.settings.vs30_units)
    try:
        (index,) = local.classify(*np.array(position)[:, None])
    except DataError as error:
        raise DataError(f"{error} Or pass --site-class.") from None
    _log.warning("Showing site class %s, which `vs30` gives here.", local.names[int(index)])
    return local.names[int(index)]


def _only_site(layout: SiteLayout) -> Position:
    if len(layout.sites) > 1:
        raise ConfigError(
            f"The input holds {len(layout.sites):,} sites, at {layout.describe_extent()}. "
            "Choose a position with --lon and --lat."
        )
    return float(layout.sites.lon[0]), float(layout.sites.lat[0])


def _refuse_invalid(plan: Plan, solved: SolvedHazard, sites: Integers, *, located: bool) -> None:
    for entry in plan.entries:
        if len(invalid := np.intersect1d(solved.invalid_sites(entry), sites)):
            (cause,) = solved.explain_invalid(entry, invalid[:1])
            if not located:
                cause = cause.replace(", site at 0.0, 0.0", "")
            raise DataError(f"{cause}. The answer rests on that curve: correct it.")
