"""`rtgm check`: every step of `rtgm map` up to the writing, going on past each problem."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, TypeVar

from rtgm_cli.config.loader import Config
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError, RtgmError, all_in_one, collecting
from rtgm_cli.files.disk.writing import scratch_folder
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.plan.plan import Plan, make_plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard, solve_hazard
from rtgm_cli.maps.values.evaluator import Evaluator, Selection
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.placement import Placement, place
from rtgm_cli.maps.write.contents import MapContents
from rtgm_cli.maps.write.summary import summarise_slice
from rtgm_cli.parallel import RunOptions
from rtgm_cli.risk.buildings.readers.inventory import has_land_uses
from rtgm_cli.risk.regional.plan import LossPlan, plan_loss
from rtgm_cli.risk.sites.asset_hazard import at_assets, lacks_sites
from rtgm_cli.risk.sites.assets import locate_assets
from rtgm_cli.risk.sites.plan import (
    RISK_FOLDER,
    RiskPlan,
    building_imts,
    inventory_of,
    plan_risk,
    with_default_imts,
)
from rtgm_cli.risk.sites.results import risk_layers
from rtgm_cli.sources.plan.plan import HazardPlan, plan_hazard
from rtgm_cli.sources.reuse import (
    computes_hazard,
    reading_curves,
    standing_in,
    why_stale,
    with_further_imts,
)

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)
_PLACES_SHOWN = 5  # of each slice's invalid curves


@dataclass(frozen=True)
class Forecast:
    """What `rtgm map` would compute."""

    settings: Settings
    contents: MapContents
    placement: Placement
    slices: list[dict[str, Any]]  # as in the manifest
    computed: Path | None  # the curves, if they came from `sources`


@dataclass(frozen=True)
class PendingHazard:
    """Curves that `rtgm map` would first compute, so that only the plan could be checked."""

    plan: HazardPlan
    reason: str


@dataclass(frozen=True)
class AssetHazard:
    """The curves of `rtgm risk`, for a config whose only sites are its assets."""

    plan: HazardPlan


Finding = Forecast | PendingHazard | AssetHazard | LossPlan


def run_check(config: Config, options: RunOptions) -> list[Finding]:
    """Return what would be computed, or raise one error that lists every problem."""
    found, problems = list[Finding](), list[RtgmError]()
    only_loss = _is_only_for_loss(config.settings) and not _counts_damage(config)
    zones = not only_loss and bool(config.settings.sources) and has_land_uses(config.settings)
    if not only_loss:
        for_maps = config.changed(buildings=None, exposure=None) if zones else config
        with collecting(problems):
            found.append(_check_maps(with_default_imts(for_maps), options))
    if only_loss or zones or config.settings.loss:
        with collecting(problems):
            found.append(plan_loss(config, skip_invalid=options.skip_invalid))
    if problems:
        raise all_in_one(problems)
    return found


def _is_only_for_loss(settings: Settings) -> bool:
    """Whether a config has sources and assets, and nothing that asks for curves."""
    sources = settings.sources
    if settings.hazard or sources is None or sources.spacing or sources.sites:
        return False
    if sources.job:  # which has sites of its own
        return settings.loss is not None and not (settings.imts or settings.code)
    return bool(settings.loss or settings.exposure)


def _counts_damage(config: Config) -> bool:
    """Whether the assets or their types have no costs, so that the config is for `rtgm risk`."""
    try:
        return not (config.settings.loss or inventory_of(config).catalogues[0].for_losses)
    except RtgmError:
        return False


def _check_assets(config: Config) -> AssetHazard:
    with scratch_folder() as scratch:
        config = at_assets(config, scratch, for_maps=True)
        with standing_in(config, [plan := plan_hazard(config)]) as stand_in:
            risk_layers(plan_risk(stand_in))
    return AssetHazard(plan)


def _check_maps(config: Config, options: RunOptions) -> Finding:
    """A config with buildings or assets is also planned as `rtgm risk` would plan it."""
    config, problems = replace(config, read_only=True), list[RtgmError]()
    if not computes_hazard(config):
        return _check_curves(config, _check_risk(config, problems), options, problems)
    if config.settings.exposure and lacks_sites(config):
        return _check_assets(config)
    further: set[Imt] = set()
    with collecting(problems):
        further = building_imts(config) if config.settings.buildings else further
    plan = plan_hazard(config)
    with standing_in(config, with_further_imts(plan, further, RISK_FOLDER)) as stand_in:
        risk = _check_risk(stand_in, problems)
    if not (reason := why_stale(plan)):
        return _check_curves(reading_curves(config, [plan]), risk, options, problems)
    with standing_in(config, [plan]) as stand_in, collecting(problems):
        MapContents.of(make_plan(stand_in, problems=problems))
    if problems:
        raise all_in_one(problems)
    return PendingHazard(plan, reason)


def _check_risk(config: Config, problems: list[RtgmError]) -> RiskPlan | None:
    risk = None
    if config.settings.buildings or config.settings.exposure:
        with collecting(problems):
            risk = plan_risk(config)
            risk_layers(risk)
    return risk


def _check_curves(
    config: Config, risk: RiskPlan | None, options: RunOptions, of_risk: list[RtgmError]
) -> Forecast:
    problems: list[RtgmError] = []
    plan, forecast = make_plan(config, problems=problems), None
    problems += of_risk
    if plan.entries:
        with scratch_folder() as scratch, collecting(problems):
            forecast = _rehearse(plan, options, scratch, problems)
    if risk and risk.exposure and forecast and not config.computed:
        with collecting(problems):
            locate_assets(risk, forecast.placement.layout, skip_invalid=options.skip_invalid)
    if problems or forecast is None:
        raise all_in_one(problems)
    return forecast


def _rehearse(
    plan: Plan, options: RunOptions, scratch: Path, problems: list[RtgmError]
) -> Forecast | None:
    contents = placement = None
    with collecting(problems):
        contents = MapContents.of(plan)

    def solve(part: Plan) -> SolvedHazard:
        return solve_hazard(part.entries, options, Path(mkdtemp(dir=scratch)), judge_invalid=False)

    plan, solved = _on_sound_slices(plan, solve, problems)
    for entry in plan.entries:
        if message := _describe_invalid(entry, solved):
            if options.skip_invalid:
                _log.warning("%s", message)
            else:
                remedy = "Correct them, or pass --skip-invalid to leave such sites as no-data."
                problems.append(DataError(f"{message}\n   {remedy}"))

    with collecting(problems):
        placement = place(plan, solved.layout)
    if placement and contents and contents.local and contents.local.path.is_file():  # else noted
        with collecting(problems):
            contents.local.classify_all(placement.support)
    if placement is None and plan.settings.region:
        return None  # which sites the cap has to cover is not known
    used = placement.used if placement else slice(None)
    plan, ingredients = _on_sound_slices(
        plan, lambda part: Ingredients(part, solved, used), problems
    )
    if not (contents and placement):
        return None
    at_sites = Evaluator(ingredients, Selection(used))
    slices = [summarise_slice(entry, at_sites) for entry in plan.entries]
    computed = next(iter(plan.config.computed), None)
    return Forecast(plan.settings, contents, placement, slices, computed)


def _on_sound_slices(
    plan: Plan, step: Callable[[Plan], _Result], problems: list[RtgmError]
) -> tuple[Plan, _Result]:
    """Take a step. If it fails, note every slice that fails alone, and take it with the rest."""
    try:
        return plan, step(plan)
    except RtgmError:
        sound = []
        for entry in plan.entries:
            with collecting(problems):
                step(replace(plan, entries=(entry,)))
                sound.append(entry)
        if len(sound) in (0, len(plan.entries)):
            raise
    plan = replace(plan, entries=tuple(sound))
    return plan, step(plan)


def _describe_invalid(entry: PlanEntry, solved: SolvedHazard) -> str | None:
    sites = solved.invalid_sites(entry)
    if not len(sites):
        return None
    lines = [f"{entry.slice}: {len(sites):,} invalid curve{'s' if len(sites) > 1 else ''}."]
    lines += [f"{cause}." for cause in solved.explain_invalid(entry, sites[:_PLACES_SHOWN])]
    if len(sites) > _PLACES_SHOWN:
        lines.append(f"And {len(sites) - _PLACES_SHOWN:,} more.")
    return "\n   ".join(lines)
