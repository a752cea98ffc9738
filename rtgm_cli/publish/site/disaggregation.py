"""The sources behind a position's hazard, computed again at the site that weighs most there."""

import logging
from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.editions.formats.scenarios import among_levels
from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.cap.disaggregated_cap import disaggregated_layer
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.publish.answer.answer import Breakdown, SiteAnswer, SiteSources
from rtgm_cli.sources.check.hanging_walls import fault_refinements
from rtgm_cli.sources.plan.plan import HazardPlan, plan_hazard
from rtgm_cli.sources.psha.binning import bin_sources
from rtgm_cli.sources.psha.exceedance import CurveColumns, Predictions
from rtgm_cli.sources.psha.kernel import HazardKernel
from rtgm_cli.sources.psha.site_shares import source_parts

_log = logging.getLogger(__name__)


def with_sources(
    answer: SiteAnswer, plan: Plan, solved: SolvedHazard, weights: Weights
) -> SiteAnswer:
    """Add the sources' shares to an answer whose curves were computed from `sources`."""
    if (section := plan.settings.sources) and section.engine == "openquake":
        _log.warning("The sources' shares are left out: they need `sources.engine: rtgm`.")
        return answer
    site = weights.main_sites.item()
    lon, lat = solved.layout.sites.lon[[site]], solved.layout.sites.lat[[site]]
    shown, motions = {ordinate.slice for ordinate in answer.spectrum}, {}
    for entry in plan.entries:
        if entry.slice in shown:
            values = solved.answer(entry.hazard, entry.targets[0], disaggregated_layer(entry.slice))
            motions[entry] = float(values[site])
    try:
        hazard = plan_hazard(plan.config)
        found = _breakdowns(hazard, unit_vectors(lon, lat), motions)
    except ConfigError as error:  # a model from OpenQuake was not asked about this one site
        _log.warning("The sources' shares are left out. %s", error)
        return answer
    names = {source.id: source.name for source in hazard.model.sources}
    return replace(answer, sources=SiteSources((lon.item(), lat.item()), names, found))


def _breakdowns(plan: HazardPlan, site: Floats, motions: dict[PlanEntry, float]) -> list[Breakdown]:
    """Return the sources' shares at each ground motion, from the two levels around it."""
    wanted = {entry: motion for entry, motion in motions.items() if motion > 0}
    if not wanted:
        return []
    levels, fractions = {}, {}
    for entry, motion in sorted(wanted.items(), key=lambda item: item[0].slice.imt):
        of_imt = plan.levels[entry.slice.imt]
        (below,), (fractions[entry],) = among_levels(of_imt, np.array([motion]))
        levels[entry.slice.imt] = of_imt[below : below + 2]
    number = np.linalg.norm(unit_vectors(plan.sites.lon, plan.sites.lat) - site, axis=1).argmin()
    (of_site,) = plan.sites_by_ground([int(number)])
    by_class = dict(zip(plan.grounds or [""], of_site, strict=True))
    grounds = {entry: by_class[entry.hazard.site_class] for entry in fractions}
    columns = CurveColumns(levels, tuple(dict.fromkeys(grounds.values())))
    model, refined = plan.model, fault_refinements(plan, site)
    binned = bin_sources(
        model.sources, model.models, plan.integration, site, refined, by_source=True
    )
    kernel = HazardKernel.of(Predictions(binned, columns))
    shares, eligible = list(kernel.source_shares(site)), {source.id for source in plan.cap_sources}
    found = []
    for entry, fraction in fractions.items():
        starts = {imt: span.start for imt, _, span in columns.curves_of([grounds[entry]])}
        parts = source_parts(
            shares, columns.flat_levels(), starts[entry.slice.imt], fraction, eligible
        )
        found.append(Breakdown(entry.slice, wanted[entry], parts))
    return found
