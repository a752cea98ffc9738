"""A config to a plan for `rtgm risk`: the buildings, and the slices that each one draws on."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from rtgm_cli.codes.asce7_22 import ONE_SECOND
from rtgm_cli.config.buildings import Assessment
from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.loader import Config
from rtgm_cli.config.settings import Settings, TargetSettings
from rtgm_cli.config.sources import Sources
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.checksums import stamp
from rtgm_cli.files.leftovers import report_leftovers
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.plan.plan import Plan, make_plan, with_table_entries
from rtgm_cli.maps.values.vs30_classes import Vs30Classes
from rtgm_cli.risk.buildings.allowances import check_allowed, with_allowed_levels
from rtgm_cli.risk.buildings.between_periods import period_weights
from rtgm_cli.risk.buildings.building_types import BuildingType
from rtgm_cli.risk.buildings.caveats import warn_of_caveats, warn_of_component, warn_of_curves
from rtgm_cli.risk.buildings.readers.exposure import Exposure
from rtgm_cli.risk.buildings.readers.inventory import Inventory, read_inventory
from rtgm_cli.risk.sites.asset_ground import classes_by_vs30, warn_of_unused_map
from rtgm_cli.risk.sites.soil import SoilFactor, SoilPlan, coefficient_weights, plan_soil
from rtgm_cli.sources.model.job_file import job_entries
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.plan.choices import default_levels

RISK_FOLDER = "risk"  # in the output folder
Adjustment = Callable[[Sequence[BuildingType]], tuple[BuildingType, ...]]
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Blend:
    """A building's ground motion from the slices': ln s = Σ weight · ln s_slice + `log_scale`."""

    weights: Mapping[PlanEntry, float]
    log_scale: float


@dataclass(frozen=True, eq=False)
class BuildingCase:
    """One building on one site class."""

    site_class: str
    building: BuildingType
    curves: Blend
    mce_r: Blend | None  # None if the config defines no MCE_R at the building's period
    soil: SoilFactor | None = None  # multiplies both, on a design class

    def __str__(self) -> str:
        on_class = f" on site class {self.site_class}" if self.site_class else ""
        return f"'{self.building.name}'{on_class}"


@dataclass(frozen=True, kw_only=True, eq=False)
class RiskPlan:
    """Everything that a run needs. Cases go by site class, then by building."""

    design: Plan  # of the slices behind MCE_R, but with every input of the run
    entries: tuple[PlanEntry, ...]  # those, and any that only give curves
    assessment: Assessment
    buildings: tuple[BuildingType, ...]
    cases: tuple[BuildingCase, ...]
    exposure: Exposure | None
    caveats: Sequence[str]


def plan_risk(config: Config, adjust: Adjustment = tuple) -> RiskPlan:
    """Read the tables and the hazard's headers, and fail on what cannot be worked out.

    `rtgm sensitivity` chooses among the config's building types, and changes them, by `adjust`.
    """
    if config.waiting:  # the plans below each see only a part of the hazard
        config = with_table_entries(config, find_curve_sets(config.settings.hazard))
    assessment = with_allowed_levels(config.settings.assessment or Assessment())
    config = config.changed(assessment=assessment)  # so that the manifest has the defaults
    settings = config.settings
    reading = ModelReading(accepted=settings.accept_unused or ())
    inventory = _read_inventory(settings, reading)
    check_allowed(assessment, inventory.types)
    buildings = adjust(inventory.types)

    on_offer = _by_class(make_plan(without_design(config).changed(imts=None, vs30=None)).entries)
    curve_imt = partial(_curve_imt, assessment=assessment)
    pairs = [(name, building) for name in on_offer for building in buildings]
    curves = [_curve_weights(kind, on_offer[name], assessment) for name, kind in pairs]
    soil = plan_soil(settings, on_offer, map(curve_imt, buildings))
    needed = list(dict.fromkeys(entry for group in (*curves, soil.entries) for entry in group))
    design = _plan_design(config, needed, on_offer, assessment)

    designed = _by_class(design.entries)
    cases = []
    for (name, building), weights in zip(pairs, curves, strict=True):
        solved = designed.get(name, {})
        at_mce_r = _weights(building, solved, assessment)
        # A slice with an MCE_R is judged by that target, as `rtgm map` judges it.
        judged = {solved.get(entry.slice.imt, entry): share for entry, share in weights.items()}
        cases.append(_case(name, building, judged, at_mce_r, settings, assessment))
    cases += _on_soil(cases, soil, design, assessment)

    entries = dict.fromkeys(chain(design.entries, *(case.curves.weights for case in cases)))
    stamps = reading.inputs | {path: stamp(path) for entry in needed for path in entry.hazard.files}
    classes = [*on_offer, *soil.classes]
    slices = [entry.slice for by_imt in on_offer.values() for entry in by_imt.values()]
    by_vs30 = Vs30Classes.of(settings.building_code, slices)
    exposure = inventory.exposure(classes, partial(classes_by_vs30, settings, by_vs30, classes))
    if exposure:
        warn_of_unused_map(settings, classes)
    unused = (*reading.leftovers, *(exposure.leftovers if exposure else ()))
    report_leftovers(unused, settings.accept_unused or ())
    design = replace(design, leftovers=design.leftovers + unused)
    if not all(entry.hazard.maximum_direction for entry in needed):
        warn_of_component(settings)
    needs = ((case.building, curve_imt(case.building), case.curves.weights) for case in cases)
    return RiskPlan(
        design=replace(design, config=config, inputs=design.inputs | stamps),
        entries=tuple(entries),
        assessment=assessment,
        buildings=buildings,
        cases=tuple(cases),
        exposure=exposure,
        caveats=[*warn_of_caveats(buildings), *warn_of_curves(needs)],
    )


def inventory_of(config: Config) -> Inventory:
    settings = config.settings
    return _read_inventory(settings, ModelReading(accepted=settings.accept_unused or ()))


def building_types(config: Config) -> tuple[BuildingType, ...]:
    return inventory_of(config).types


def building_imts(config: Config, adjust: Adjustment = tuple) -> set[Imt]:
    """Return the IMTs at which the buildings need curves, for hazard that is yet to be computed."""
    assessment = config.settings.assessment or Assessment()
    if assessment.at_one_second:
        return {ONE_SECOND}
    imts = {building.imt for building in adjust(building_types(config))}
    if assessment.design_classes and (code := config.settings.building_code) and code.from_rock:
        return imts.union(*(coefficient_weights(code, imt) for imt in imts))
    return imts


def with_default_imts(config: Config) -> Config:
    """Let the buildings say which periods to compute from `sources`, if nothing else does.

    A risk job gets the default levels, since its own often start above shaking that does damage.
    """
    settings, sources = config.settings, config.settings.sources
    if (
        sources
        and settings.exposure
        and not sources.levels
        and "exposure_file" in job_keys(sources)
    ):
        levels = tuple(default_levels(PGA).tolist())
        config = config.changed(sources=sources.model_copy(update={"levels": levels}))
    if settings.hazard or settings.imts or settings.code or not (sources and settings.buildings):
        return config
    if isinstance(sources.levels, dict) or any(
        "intensity_measure" in key for key in job_keys(sources)
    ):
        return config
    return config.changed(imts=tuple(sorted(building_imts(config))))


def job_keys(sources: Sources) -> set[str]:
    """Return the keys that a job sets. A job that is missing is reported with the hazard."""
    job = sources.job
    return {entry.key for entry in job_entries(job.path)} if job and job.path.is_file() else set()


def _curve_imt(building: BuildingType, assessment: Assessment) -> Imt:
    return ONE_SECOND if assessment.at_one_second else building.imt


def _on_soil(
    cases: Sequence[BuildingCase], soil: SoilPlan, design: Plan, assessment: Assessment
) -> list[BuildingCase]:
    """Return the cases on rock again, for each design class."""
    on_soil, on_rock = [], [case for case in cases if case.site_class == soil.rock]
    for name in soil.classes:
        basis = soil.check_designed(design.basis)
        for case in on_rock:
            factor = SoilFactor(basis, name, _curve_imt(case.building, assessment))
            on_soil.append(replace(case, site_class=name, soil=factor))
    return on_soil


def _read_inventory(settings: Settings, reading: ModelReading) -> Inventory:
    if settings.buildings is None:
        raise ConfigError(
            "`rtgm risk` needs `buildings`: a list of them, or the path of a table. "
            "`rtgm fragility` prints such a list."
        )
    inventory = read_inventory(settings, reading, needs_costs=False)
    has_losses = inventory.assets and inventory.catalogues[0].for_losses
    if has_losses and (settings.assessment or Assessment()).discount_rate is None:
        raise ConfigError(
            "`exposure` needs a discount rate for its present values. "
            "Set assessment.discount_rate, such as 0.03."
        )
    if building := next((kind for kind in inventory.types if kind.land_use), None):
        raise ConfigError(
            f"building '{building.name}' is a zone, whose damage depends on SA(0.3) and SA(1.0) in "
            "the same earthquake. Hazard curves do not say that, so use `rtgm loss`."
        )
    return inventory


def without_design(config: Config) -> Config:
    """Return the config free of the maps' settings, and of those given period by period."""
    target = TargetSettings.model_construct(uniform_hazard=config.settings.target.uniform_hazard)
    cap = Deterministic(lower_limit=None)
    return config.changed(target=target, deterministic=cap, objectives=(), region=None)


def _by_class(entries: Sequence[PlanEntry]) -> dict[str, dict[Imt, PlanEntry]]:
    classes: dict[str, dict[Imt, PlanEntry]] = {}
    for entry in entries:
        classes.setdefault(entry.slice.site_class, {})[entry.slice.imt] = entry
    return classes


def _weights(
    building: BuildingType, entries: Mapping[Imt, PlanEntry], assessment: Assessment
) -> dict[PlanEntry, float]:
    imt = _curve_imt(building, assessment)
    return {entries[near]: weight for near, weight in period_weights(imt, entries).items()}


def _curve_weights(
    building: BuildingType, entries: Mapping[Imt, PlanEntry], assessment: Assessment
) -> dict[PlanEntry, float]:
    if assessment.at_one_second:
        building.check_has_period()
    if weights := _weights(building, entries, assessment):
        return weights
    site_class = next(iter(entries.values())).slice.site_class
    raise ConfigError(
        f"building '{building.name}' needs "
        f"{_curve_imt(building, assessment)}, which is outside the "
        f"range of the hazard{f' of site class {site_class}' if site_class else ''}: it holds "
        f"{', '.join(map(str, entries))}. Nothing is extrapolated in period, or interpolated from "
        "PGA. Add curves on both sides of it, or correct the building's imt."
    )


def _plan_design(
    config: Config,
    needed: Sequence[PlanEntry],
    on_offer: Mapping[str, Mapping[Imt, PlanEntry]],
    assessment: Assessment,
) -> Plan:
    """Plan MCE_R at the periods of the curves, or failing that at those of `imts`."""
    imts = config.settings.imts
    every = [entry for entries in on_offer.values() for entry in entries.values()]
    mapped = [entry for entry in every if imts is None or entry.slice.imt in imts]
    if assessment.at_one_second and config.settings.code:  # its S_M1 draws on other slices
        needed = [*needed, *mapped]
    hazard = {entry.hazard.key: entry.hazard for entry in needed}
    try:
        return make_plan(config.changed(imts=None), hazard=list(hazard.values()))
    except (ConfigError, DataError) as error:
        if set(needed) <= set(mapped):
            raise
        hazard = {entry.hazard.key: entry.hazard for entry in mapped}
        plan = make_plan(config, hazard=list(hazard.values()))
        _log.warning("MCE_R is taken from `imts` alone, since elsewhere it is undefined: %s", error)
        return plan


def _case(
    site_class: str,
    building: BuildingType,
    curves: Mapping[PlanEntry, float],
    mce_r: Mapping[PlanEntry, float],
    settings: Settings,
    assessment: Assessment,
) -> BuildingCase:
    """Bring both the curves and MCE_R to the component of the building's medians."""

    def log_direction(weights: Mapping[PlanEntry, float]) -> float:
        return sum(
            weight * math.log(direction_factor(settings, entry.slice.imt))
            for entry, weight in weights.items()
            if not entry.hazard.maximum_direction
        )

    on_curves = on_mce_r = -math.log(building.imt.period) if assessment.at_one_second else 0.0
    if assessment.demand == "beesam":  # the thesis takes the 1 s curve as it is, whatever T
        on_curves = 0.0
    elif assessment.component == "input":
        on_mce_r -= log_direction(mce_r)
    else:
        on_curves += log_direction(curves)
    at_mce_r = Blend(mce_r, on_mce_r) if mce_r else None
    case = BuildingCase(site_class, building, Blend(curves, on_curves), at_mce_r)
    if building.damage_states and not mce_r:
        _log.warning("Building %s has no MCE_R at %s, and so no score.", case, building.imt)
    return case
