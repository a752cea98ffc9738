"""`--vary KEY=A,B` to plans that each differ from the base case in one setting."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from rtgm_cli.config.entries import TableEntry
from rtgm_cli.config.loader import Config
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.records.record_changes import changed_settings
from rtgm_cli.errors import ConfigError, suggest
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.plan.plan import Plan, make_plan
from rtgm_cli.maps.plan.table_entries import entry_values
from rtgm_cli.parallel import RunOptions
from rtgm_cli.review.sensitivity.building_changes import BuildingChange
from rtgm_cli.review.sensitivity.risk_maps import RISK_LAYERS
from rtgm_cli.risk.buildings.building_types import BuildingType
from rtgm_cli.risk.sites.plan import (
    RiskPlan,
    building_imts,
    building_types,
    plan_risk,
    with_default_imts,
)
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.reuse import (
    computes_hazard,
    make_curves,
    moved_to,
    reading_curves,
    standing_in,
    why_stale,
    with_curves,
    with_further_imts,
)

_FURTHER_FOLDER = "sensitivity/buildings"  # for computed curves that only the buildings need
_TOP_LEVEL_COMMA = re.compile(r",(?![^\[{]*[\]}])")
_OF_RISK = ("buildings", "consequences", "assessment")
_VARIABLE = (
    *("target", "directivity", "deterministic", "site_classes", "site_coefficients"),
    *("objectives", "code", "hazard", "sources", *_OF_RISK),
)
_MOVES_SITES = ("path", "crs", "position")  # under `hazard`
_CHOOSES_MAPS = (
    *("grid", "region", "imts", "vs30"),
    *("sources", "sources.job", "sources.sites", "sources.spacing"),
)
_USE_DIFF = "Run `rtgm map` for each value, and compare the results with `rtgm diff`."

Loader = Callable[..., Config]  # loads the config, with any more KEY=VALUE that it is given
_Variation = tuple[str, str]  # a key and its value


@dataclass(frozen=True, eq=False)
class SensitivityCase:
    """The base case with one setting changed."""

    key: str
    value: str
    base_value: str  # empty if there is no single one
    plan: Plan | RiskPlan
    buildings: frozenset[str] = frozenset()  # in a study of risk, those that the case concerns

    @property
    def label(self) -> str:
        return f"{self.key}={self.value}"


def plan_cases(
    load: Loader, variations: Sequence[str], layers: Sequence[str], options: RunOptions
) -> tuple[Plan | RiskPlan, list[SensitivityCase]]:
    """Return the base case and the others: plans of risk if a key or a layer is of buildings."""
    wanted = list(dict.fromkeys(pair for text in variations for pair in _parse(text)))
    sections = {key.partition(".")[0] for key, _ in wanted}
    if sections.isdisjoint(_OF_RISK) and RISK_LAYERS.keys().isdisjoint(layers):
        return _plan_design_cases(load, wanted, options)
    return _plan_risk_cases(load, wanted, options)


def _plan_design_cases(
    load: Loader, wanted: Sequence[_Variation], options: RunOptions
) -> tuple[Plan, list[SensitivityCase]]:
    """Plan the design maps. The cases share their hazard, unless that is varied."""
    stated = load()
    config = with_curves(stated, options, rehearse=make_plan)
    hazard = find_curve_sets(config.settings.hazard, imts=config.settings.imts)
    base = make_plan(config, hazard=hazard)
    cases = []
    for number, (key, value) in enumerate(wanted, start=1):
        assignment = f"{key}={value}"
        with _blaming_case(key, value):
            varied = _same_sites(stated, load(assignment))
            varied = _with_case_curves(varied, config, number, options)
            same_hazard = varied.settings.hazard == config.settings.hazard
            plan = make_plan(varied, hazard=hazard if same_hazard else None)
            _check_slices(base, plan)
        cases.append(SensitivityCase(key, value, _base_setting(base, plan, assignment), plan))
    return base, cases


def _plan_risk_cases(
    load: Loader, wanted: Sequence[_Variation], options: RunOptions
) -> tuple[RiskPlan, list[SensitivityCase]]:
    """Plan the risk to only those buildings that some case changes."""
    stated = with_default_imts(load())
    types = building_types(stated)
    changes: dict[_Variation, BuildingChange | Config] = {}
    touched: dict[_Variation, frozenset[str]] = {}
    further: set[Imt] = set()
    for pair in wanted:
        with _blaming_case(*pair):
            change = BuildingChange.find(*pair)
            changes[pair] = change or with_default_imts(_same_sites(stated, load("=".join(pair))))
            targets = change.targets(types) if change else types
            touched[pair] = frozenset(kind.name for kind in targets)
    names = frozenset().union(*touched.values())
    for pair, varied in changes.items() if computes_hazard(stated) else ():
        with _blaming_case(*pair):
            if isinstance(varied, Config):
                further |= building_imts(varied, partial(_chosen, names, None))
            else:
                further |= building_imts(stated, partial(_chosen, names, varied))

    unchanged = partial(_chosen, names, None)
    further |= building_imts(stated, unchanged) if further else set()
    plan_base = partial(plan_risk, adjust=unchanged)
    config = with_curves(
        stated, options, further=further, further_folder=_FURTHER_FOLDER, rehearse=plan_base
    )
    base, cases = plan_base(config), []
    for number, ((key, value), varied) in enumerate(changes.items(), start=1):
        with _blaming_case(key, value):
            if isinstance(varied, Config):
                plan = plan_base(_with_case_curves(varied, config, number, options, further))
                _check_classes(base, plan)
                before = _base_setting(base.design, plan.design, f"{key}={value}")
            else:
                plan = plan_risk(config, partial(_chosen, names, varied))
                before = varied.base_value(types)
        cases.append(SensitivityCase(key, value, before, plan, touched[key, value]))
    return base, cases


def _chosen(
    names: Collection[str], change: BuildingChange | None, types: Sequence[BuildingType]
) -> tuple[BuildingType, ...]:
    if lacking := set(names) - {kind.name for kind in types}:
        raise ConfigError(f"this has no building '{min(lacking)}', which the cases must share.")
    return tuple(
        kind for kind in (change.applied(types) if change else types) if kind.name in names
    )


def _check_classes(base: RiskPlan, plan: RiskPlan) -> None:
    if {case.site_class for case in base.cases} != {case.site_class for case in plan.cases}:
        advice = _USE_DIFF.replace("rtgm map", "rtgm risk")
        raise ConfigError(f"this changes the site classes, which the cases must share. {advice}")


@contextmanager
def _blaming_case(key: str, value: str) -> Iterator[None]:
    """Start the message of a config's mistake with the case that has it."""
    try:
        yield
    except ConfigError as error:
        cause = re.sub(r"^--set .*?=.*?: (?=\S)", "", str(error), flags=re.MULTILINE)
        raise ConfigError(f"--vary {key}={value}: {cause}") from None


def _same_sites(stated: Config, varied: Config) -> Config:
    """Return a case's config, unless it could move the sites of the `stated` one."""
    before, after = (
        [[getattr(curves, name) for name in _MOVES_SITES] for curves in config.settings.hazard]
        for config in (stated, varied)
    )
    if before != after:
        raise ConfigError(f"this could move the sites, which the cases must share. {_USE_DIFF}")
    return varied


def _with_case_curves(
    varied: Config, base: Config, number: int, options: RunOptions, further: Collection[Imt] = ()
) -> Config:
    """Return a case's config with its curves. If they differ from the base's, they lie apart."""
    if not computes_hazard(varied):
        return varied
    plans = with_further_imts(plan_hazard(varied), further, _FURTHER_FOLDER)
    folder = varied.settings.output.directory.path / "sensitivity" / f"case-{number}"
    plans = [
        plan
        if plan.fingerprint in base.computed.values() and not why_stale(plan)
        else moved_to(plan, place)
        for plan, place in zip(plans, (folder, folder / "buildings"), strict=False)
    ]
    if stale := [plan for plan in plans if why_stale(plan)]:
        with standing_in(varied, plans) as stand_in:
            _check_slices(make_plan(base), make_plan(stand_in))
        for plan in stale:
            make_curves(plan, options)
    return reading_curves(varied, plans)


def _parse(text: str) -> list[_Variation]:
    key, _, listed = (part.strip() for part in text.partition("="))
    values = [value.strip() for value in _TOP_LEVEL_COMMA.split(listed)]
    if not (key and all(values)):
        raise ConfigError(f"--vary {text}: write KEY=A,B, such as target.beta=0.6,0.8.")
    section = key.partition(".")[0]
    if (fixed := key if section == "sources" else section) in _CHOOSES_MAPS:
        raise ConfigError(
            f"--vary {text}: `{fixed}` chooses what is mapped, which the cases must share. "
            + _USE_DIFF
        )
    if section not in _VARIABLE:
        raise ConfigError(
            f"--vary {text}: a key to vary starts with a section that risks or design values "
            f"depend on, as target.beta does. {suggest(section, _VARIABLE)}"
        )
    return [(key, value) for value in values]


def _check_slices(base: Plan, plan: Plan) -> None:
    before, after = ({entry.slice.labels for entry in run.entries} for run in (base, plan))
    if before != after:
        raise ConfigError(
            f"this changes the site classes or IMTs, which the cases must share. {_USE_DIFF}"
        )


def _base_setting(base: Plan, varied: Plan, assignment: str) -> str:
    """Return what the base case has for the varied setting; nothing if there is no single value."""
    if (entry := TableEntry.find(assignment)) and (entry.imt or entry.setting == "site_classes"):
        numbers = entry_values(base.settings, entry, base.slices)
        values = {"" if number is None else f"{number:.12g}" for number in numbers}
    else:
        changes = changed_settings(base.config.resolved(), varied.config.resolved())
        values = {change.old or "" for change in changes}
    return values.pop() if len(values) == 1 else ""
