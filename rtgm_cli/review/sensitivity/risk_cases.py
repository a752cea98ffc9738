"""`--vary` to plans of `rtgm risk` that each differ from the base case in one thing."""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

from rtgm_cli.config.loader import Config, load_config
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError
from rtgm_cli.parallel import RunOptions
from rtgm_cli.review.sensitivity.building_changes import BuildingChange
from rtgm_cli.review.sensitivity.cases import (
    FURTHER_FOLDER,
    USE_DIFF,
    SensitivityCase,
    base_setting,
    blaming_case,
    parse_variations,
    varied_config,
    with_case_curves,
)
from rtgm_cli.review.sensitivity.risk_maps import RISK_LAYERS
from rtgm_cli.risk.buildings.building_types import BuildingType
from rtgm_cli.risk.sites.plan import (
    RiskPlan,
    building_imts,
    building_types,
    plan_risk,
    with_default_imts,
)
from rtgm_cli.sources.reuse import computes_hazard, with_curves

_OF_RISK = ("buildings", "consequences", "assessment")


def is_of_risk(variations: Sequence[str], layers: Sequence[str]) -> bool:
    """Whether a study is of the risk to buildings, and not of the design maps."""
    sections = {key.partition(".")[0] for key, _ in parse_variations(variations)}
    return not (sections.isdisjoint(_OF_RISK) and RISK_LAYERS.keys().isdisjoint(layers))


def plan_risk_cases(
    path: Path,
    overrides: Sequence[str],
    variations: Sequence[str],
    options: RunOptions,
    *,
    openquake: Path | None = None,
) -> tuple[RiskPlan, list[SensitivityCase]]:
    """Return the base case and the others, for only those buildings that some case changes."""
    stated = with_default_imts(load_config(path, overrides, openquake=openquake))
    types = building_types(stated)
    changes: dict[tuple[str, str], BuildingChange | Config] = {}
    touched: dict[tuple[str, str], frozenset[str]] = {}
    further: set[Imt] = set()
    for pair in parse_variations(variations):
        with blaming_case(*pair):
            change = BuildingChange.find(*pair)
            changes[pair] = change or with_default_imts(
                varied_config(stated, path, [*overrides, "=".join(pair)])
            )
            touched[pair] = frozenset(x.name for x in (change.targets(types) if change else types))
    names = frozenset().union(*touched.values())
    for pair, own in changes.items() if computes_hazard(stated) else ():
        with blaming_case(*pair):
            if isinstance(own, Config):
                further |= building_imts(own, partial(_chosen, names, None))
            else:
                further |= building_imts(stated, partial(_chosen, names, own))

    unchanged = partial(_chosen, names, None)
    further |= building_imts(stated, unchanged) if further else set()
    plan_base = partial(plan_risk, adjust=unchanged)
    config = with_curves(
        stated, options, further=further, further_folder=FURTHER_FOLDER, rehearse=plan_base
    )
    base, cases = plan_base(config), []
    for number, ((key, value), own) in enumerate(changes.items(), start=1):
        with blaming_case(key, value):
            if isinstance(own, Config):
                plan = plan_base(with_case_curves(own, config, number, options, further))
                _check_shared(base, plan)
                before = base_setting(base.design, plan.design, f"{key}={value}")
            else:
                plan = plan_risk(config, partial(_chosen, names, own))
                before = own.base_value(types)
        cases.append(
            SensitivityCase(
                key=key, value=value, base_value=before, plan=plan, buildings=touched[key, value]
            )
        )
    return base, cases


def _chosen(
    names: Collection[str], change: BuildingChange | None, types: Sequence[BuildingType]
) -> tuple[BuildingType, ...]:
    if lacking := set(names) - {each.name for each in types}:
        raise ConfigError(f"this has no building '{min(lacking)}', which the cases must share.")
    return tuple(x for x in (change.applied(types) if change else types) if x.name in names)


def _check_shared(base: RiskPlan, plan: RiskPlan) -> None:
    before, after = ({case.site_class for case in each.cases} for each in (base, plan))
    if before != after:
        advice = USE_DIFF.replace("rtgm map", "rtgm risk")
        raise ConfigError(f"this changes the site classes, which the cases must share. {advice}")
