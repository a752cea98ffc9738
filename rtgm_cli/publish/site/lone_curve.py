"""A plan for `rtgm site --curve`: one pasted curve, which may state no position and no IMT."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rtgm_cli.config.loader import Config, load_config
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from rtgm_cli.maps.plan.plan import Plan, make_plan
from rtgm_cli.publish.answer.answer import UnknownImt


def plan_curve(
    path: Path, overrides: Sequence[str], position: tuple[float, float] | None
) -> tuple[Plan, bool]:
    """Plan on the file alone. Also return whether the position is known, and not a stand-in."""
    stand_ins = {"imt": "1.0", "position": str(list(position or (0, 0)))}
    given = [f"hazard.path={json.dumps(str(path), ensure_ascii=False)}", *overrides]
    supplied: list[str] = []
    while True:
        config = load_config(
            None, [*given, *(f"hazard.{name}={stand_ins[name]}" for name in supplied)]
        )
        try:
            hazard = find_curve_sets(config.settings.hazard, imts=config.settings.imts)
            break
        except MissingSettingError as error:
            if not (keys := [key for key in error.keys if key in stand_ins.keys() - supplied]):
                raise ConfigError(f"{error}, with --set hazard.{error.keys[0]}=VALUE.") from None
            supplied += keys
            if "imt" in keys and (key := _key_that_needs_imt(config)):
                raise ConfigError(
                    f"{path} does not name its intensity measure, and `{key}` depends on it. "
                    "Add, for example, --set hazard.imt=0.2 for SA(0.2)."
                ) from None

    settings, located = config.settings, position is not None or "position" not in supplied
    if not located and (settings.deterministic.has_motions or settings.vs30 or settings.region):
        raise ConfigError(
            f"{path} has no coordinates, and `deterministic`, `vs30` and `region` need them. "
            "Add --lon and --lat."
        )
    if "imt" in supplied:
        hazard = [replace(curves, imt=UnknownImt(curves.imt.period)) for curves in hazard]
    return make_plan(config, hazard=hazard), located


def _key_that_needs_imt(config: Config) -> str | None:
    settings = config.settings
    needs = {
        "code": settings.code,
        "imts": settings.imts,
        "target.beta": isinstance(settings.target.beta, Mapping),
        "directivity": isinstance(settings.directivity, Mapping | str),
        "deterministic": settings.deterministic.has_motions or settings.deterministic.lower_limit,
        "objectives": any(isinstance(aim.beta, Mapping) for aim in settings.objectives),
    } | {rule.setting: True for rule in config.waiting if rule.imt}
    return next((key for key, depends in needs.items() if depends), None)
