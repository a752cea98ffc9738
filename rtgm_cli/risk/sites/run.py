"""`rtgm risk`: read, solve MCE_R, integrate each building's risk, grid and write."""

import logging
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.config.buildings import DamageState
from rtgm_cli.config.loader import Config
from rtgm_cli.core.arrays import Integers
from rtgm_cli.core.flags import count_flags
from rtgm_cli.editions.folder.publication import Published, publishing
from rtgm_cli.editions.records.manifest import new_record
from rtgm_cli.errors import DataError
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard, solve_hazard
from rtgm_cli.maps.values.evaluator import Evaluator, Selection
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.placement import Placement, place
from rtgm_cli.maps.write.map_files import stage_maps
from rtgm_cli.maps.write.summary import describe_flags, total_flags, value_range
from rtgm_cli.notes import gathering_notes
from rtgm_cli.parallel import RunOptions, stage
from rtgm_cli.publish.presenter import MapPresenter
from rtgm_cli.risk.sites.asset_hazard import asset_site_weights, lacks_sites, with_asset_curves
from rtgm_cli.risk.sites.assets import assess_assets, locate_assets
from rtgm_cli.risk.sites.contents import describe_soil, map_tasks, risk_product, write_tables
from rtgm_cli.risk.sites.plan import (
    RISK_FOLDER,
    BuildingCase,
    RiskPlan,
    building_imts,
    building_types,
    plan_risk,
    with_default_imts,
)
from rtgm_cli.risk.sites.results import LOWER_CURVES, MOST_BELOW, RiskEvaluator, risk_layers
from rtgm_cli.risk.sites.site_risks import SiteRisks
from rtgm_cli.risk.sites.soil import SoilFlag
from rtgm_cli.risk.sites.vulnerability import check_plot, plot_vulnerability, stage_vulnerability
from rtgm_cli.sources.reuse import computes_hazard, with_curves

_log = logging.getLogger(__name__)


def run_risk(config: Config, options: RunOptions, *, plot: Path | None = None) -> Published:
    """Make and publish the results, in the folder `risk` of the output directory.

    The vulnerability curves are drawn in `plot`, if it is given.
    """
    if plot:
        check_plot(building_types(config), plot)
    config = with_default_imts(config)
    stated, from_sources = config, bool(config.settings.exposure) and computes_hazard(config)
    if only_assets := from_sources and lacks_sites(config):
        config = with_asset_curves(config, options, for_maps=True)
    else:
        further = building_imts(config) if computes_hazard(config) else ()
        config = with_curves(
            config, options, further=further, further_folder=RISK_FOLDER, rehearse=plan_risk
        )
    plan = plan_risk(config)
    layers, design = risk_layers(plan), plan.design
    of_assets = plan
    if from_sources and not only_assets:
        of_assets = plan_risk(with_asset_curves(stated, options, for_maps=False))
    folder = design.settings.output.directory.path / RISK_FOLDER
    inputs = design.inputs | of_assets.design.inputs
    with publishing(folder, "risk", inputs) as publication, gathering_notes(design.notes):
        solved = solve_hazard(plan.entries, options, publication.scratch)
        with stage("Gridding"):
            placement = place(design, solved.layout)
        product = risk_product(plan, layers, placement)
        at_sites = integrate_risks(plan, solved, placement.used)
        record = _record(at_sites, solved, placement)
        if plan.exposure:
            for_assets = solved
            if of_assets is not plan:
                (scratch := publication.scratch / "assets").mkdir()
                for_assets = solve_hazard(of_assets.entries, options, scratch)
                record["computed_hazard"] += of_assets.design.computed_hazard()
            record["exposure"] = _assess(of_assets, for_assets, publication.staged)
        _check_support(at_sites, layers, may_fail=not (plan.exposure or options.skip_invalid))
        with stage("Writing tables"):
            listed = replace(at_sites, sampler=Selection(placement.listed))
            site_columns = placement.site_columns(solved.site_names())
            write_tables(publication.staged, product, listed, site_columns)
            stage_vulnerability(publication.staged, plan.buildings, placement.formats)
        if placement.formats != ("csv",):
            stage_maps(
                publication,
                product,
                map_tasks(product, replace(at_sites, sampler=placement.sampler)),
                record,
                file_name="risk.nc",
                formats=placement.formats,
                threads=options.threads,
                presenter=MapPresenter(),
            )
        with stage("Publishing"):
            published = Published(folder, publication.publish(record), record)
    if plot:
        plot_vulnerability(plan.buildings, plot)
    return published


def _assess(plan: RiskPlan, solved: SolvedHazard, folder: Path) -> dict[str, Any]:
    """Write the assets' tables, and return their totals."""
    assert plan.exposure
    skip_invalid = solved.options.skip_invalid
    if plan.design.config.computed:
        weights = asset_site_weights(plan.exposure, solved.layout.sites)
    else:
        weights = locate_assets(plan, solved.layout, skip_invalid=skip_invalid)
    at_sites = integrate_risks(plan, solved, np.unique(weights.sites), for_assets=True)
    return assess_assets(
        folder, replace(at_sites, sampler=weights), weights, skip_invalid=skip_invalid
    )


def integrate_risks(
    plan: RiskPlan, solved: SolvedHazard, used: Integers | slice, *, for_assets: bool = False
) -> RiskEvaluator:
    """Work out the risks at the sites that the maps or the assets draw on."""
    sites = np.sort(np.arange(len(solved.layout.sites))[used])
    ingredients = Ingredients(plan.design, solved, used)
    risks = SiteRisks(plan, solved, sites, Evaluator(ingredients, Selection(slice(None))))
    at_sites = RiskEvaluator(plan, risks, ingredients, Selection(used))
    if not for_assets:
        _warn_of_site_studies(at_sites)
    return at_sites


def _check_support(at_sites: RiskEvaluator, layers: Collection[str], *, may_fail: bool) -> None:
    """Refuse a map that is mostly due to shaking below the curves, and warn of sites that are."""
    for case in at_sites.plan.cases:
        names = ["annual_rate"] if case.building.discrete_states else []
        names += ["annual_loss_ratio"] if case.building.has_costs else []
        for name in filter(layers.__contains__, names):
            whole, below = at_sites.sampled(case, name), at_sites.sampled(case, f"{name}_below")
            if not (count := np.count_nonzero(below > MOST_BELOW * whole)):
                continue
            fact = (
                f"At {count:,} of {len(whole):,} sites, most of the {name} of building {case} is "
                "due to shaking weaker than the hazard curve's first point"
            )
            if may_fail and np.nansum(below) > MOST_BELOW * np.nansum(whole):
                raise DataError(f"{fact}. {LOWER_CURVES} --skip-invalid leaves those values out.")
            _log.warning(f"{fact}, so the maps have no value there. {LOWER_CURVES}")


def _record(at_sites: RiskEvaluator, solved: SolvedHazard, placement: Placement) -> dict[str, Any]:
    """Return the record, and warn of the flags that it counts."""
    design, states = at_sites.plan.design, list(_describe_states(at_sites))
    curves = list(_describe_curves(at_sites))
    flags = total_flags([*states, *curves])
    if any(flags.values()):
        flagged = describe_flags(flags)
        _log.warning("Flagged sites, over all buildings and damage states: %s.", flagged)
    return new_record(
        "risk",
        **design.provenance(solved.checksums),
        grid=placement.describe(),
        damage_states=states,
        mean_ratios=curves,
        caveats=list(at_sites.plan.caveats),
        flags=flags,
        **({"soil": notes[0]} if (notes := describe_soil(at_sites.plan)) else {}),
    )


def _warn_of_site_studies(at_sites: RiskEvaluator) -> None:
    for case in at_sites.plan.cases:
        if case.soil and (count := _without_coefficient(at_sites, case)):
            given = at_sites.plan.design.settings.site_coefficients
            table = "`site_coefficients`" if given else case.soil.basis.code.title
            _log.warning(
                f"Site class {case.site_class} has no results that need "
                f"{' and '.join(case.soil.symbols)} at {count:,} site{'s' if count > 1 else ''}, "
                f"flagged `no_coefficient`: for such shaking {table} asks for a site study."
            )


def _without_coefficient(at_sites: RiskEvaluator, case: BuildingCase) -> int:
    return int(np.count_nonzero(at_sites.flags(case, 0) & SoilFlag.NO_COEFFICIENT))


def _describe_case(case: BuildingCase, **of_state: str) -> dict[str, Any]:
    curves = {str(entry.slice.imt): weight for entry, weight in case.curves.weights.items()}
    names = {"site_class": case.site_class, "building": case.building.name, **of_state}
    return {**names, "imt": str(case.building.imt), "curves": curves}


def _describe_states(at_sites: RiskEvaluator) -> Iterator[dict[str, Any]]:
    for case in at_sites.plan.cases:
        for number, (name, state) in enumerate(case.building.damage_states.items()):
            rates = at_sites.supported(case, "annual_rate", number)
            described = _describe_case(case, damage_state=name) | {
                "median": state.median if isinstance(state, DamageState) else None,
                "beta": state.total_beta if isinstance(state, DamageState) else None,
                "sites": int(np.count_nonzero(~np.isnan(rates))),
                "annual_rate": value_range(rates),
                "flags": count_flags(at_sites.flags(case, number)),
            }
            if (verdict := at_sites.verdict(case, number)) is not None:
                described["sites_passing"] = int(np.count_nonzero(verdict == 1))
            if case.soil:
                described["sites_without_coefficient"] = _without_coefficient(at_sites, case)
            yield described


def _describe_curves(at_sites: RiskEvaluator) -> Iterator[dict[str, Any]]:
    """Describe the types that have a curve of mean ratios, and so no damage states."""
    for case in (known for known in at_sites.plan.cases if known.building.curve):
        described = _describe_case(case)
        described["annual_loss_ratio"] = value_range(at_sites.supported(case, "annual_loss_ratio"))
        described["flags"] = count_flags(at_sites.loss_flags(case))
        if case.soil:
            described["sites_without_coefficient"] = _without_coefficient(at_sites, case)
        yield described
