"""What the config and the code ask of one slice: its targets and its design rule."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from rtgm_cli.codes.code import interpolate_factor
from rtgm_cli.codes.presets import CODES
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.design_value import DesignRule
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.core.target import Target
from rtgm_cli.errors import ConfigError

_log = logging.getLogger(__name__)


def targets(settings: Settings, imt: Imt) -> tuple[Target, ...]:
    """Return the collapse target, then one for each objective."""
    chosen = settings.target
    collapse = Target(**{**dict(chosen), "beta": _for_imt(chosen.beta, imt, "target.beta")})
    others = (
        replace(
            collapse,
            risk=objective.risk,
            probability_at_design=objective.probability_at_design,
            beta=_for_imt(
                objective.beta or collapse.beta, imt, f"objective {objective.name}'s beta"
            ),
        )
        for objective in settings.objectives
    )
    return (collapse, *others)


def _for_imt(value: float | Mapping[Imt, float], imt: Imt, key: str) -> float:
    if not isinstance(value, Mapping):
        return value
    if imt not in value:
        raise ConfigError(f"{key} has no value for {imt}. Add one, or leave {imt} out of `imts`.")
    return value[imt]


def _is_risk_targeted(settings: Settings, imt: Imt) -> bool:
    return imt != PGA or settings.code is None or CODES[settings.code].pga_is_risk_targeted


def direction_factor(settings: Settings, imt: Imt) -> float:
    """Return the factor from the geometric mean to the maximum direction."""
    chosen = settings.directivity or 1.0
    if isinstance(chosen, Mapping) and imt in chosen:
        return chosen[imt]
    if not _is_risk_targeted(settings, imt):
        return 1.0  # MCE_G is a geometric mean
    if isinstance(chosen, Mapping):
        anchors = {anchor.period: chosen[anchor] for anchor in sorted(chosen)}
        return interpolate_factor(anchors, imt.period)
    return CODES[chosen].directivity(imt) if isinstance(chosen, str) else chosen


def design_rule(
    settings: Settings, site_class: str, vs30: float | None, imt: Imt, *, maximum_direction: bool
) -> DesignRule:
    factor = direction_factor(settings, imt)
    if maximum_direction and imt == PGA and settings.code:
        _log.warning(
            "PGA_M should be a geometric mean, but the PGA curves%s are maximum-direction, so it "
            "comes out up to %g times too high.",
            f" of class {site_class}" if site_class else "",
            max(factor, interpolate_factor(CODES[settings.code].direction_factors, imt.period)),
        )
    limit = lower_limit(settings, site_class, vs30, imt)
    if limit is not None and settings.deterministic.directivity_on_lower_limit:
        limit *= factor
    return DesignRule(
        risk=settings.target.risk,
        directivity=1.0 if maximum_direction else factor,
        lower_limit=limit,
        risk_targeted=_is_risk_targeted(settings, imt),
        objectives=tuple(objective.name for objective in settings.objectives),
    )


def lower_limit(settings: Settings, site_class: str, vs30: float | None, imt: Imt) -> float | None:
    """Return the least (g) that the cap may leave, before `directivity_on_lower_limit`."""
    limits = settings.deterministic.lower_limit
    if limits is None or isinstance(limits, float):
        return limits
    if isinstance(limits, str):
        return _code_limit(settings, limits, site_class, vs30, imt)
    key = "deterministic.lower_limit"
    if isinstance(next(iter(limits)), Imt):
        return _for_imt(cast(dict[Imt, float], limits), imt, key)
    for name, by_imt in cast(dict[str, dict[Imt, float]], limits).items():
        if name.casefold() == site_class.casefold():
            return _for_imt(by_imt, imt, f"{key}.{name}")
    if not site_class:
        raise ConfigError(
            f"{key} goes by site class, but the hazard names none. Set hazard.site_class."
        )
    raise ConfigError(
        f"{key} has no entry for site class {site_class}. "
        "Add one, or leave it out of `site_classes`."
    )


def _code_limit(
    settings: Settings, name: str, site_class: str, vs30: float | None, imt: Imt
) -> float:
    code = CODES[name]
    code_class = code.class_of(site_class, vs30)
    if code_class is None and (site_class or settings.deterministic.has_motions):
        raise ConfigError(
            f"{code.title} goes by site class, and "
            + (f"'{site_class}' is not one of its own" if site_class else "the hazard names none")
            + f". Set hazard.site_class to one of {', '.join(code.site_classes)}, "
            "or give the class's Vs30 in `site_classes`."
        )
    # With no class and no cap, the limit only decides which sites are flagged as uncapped.
    code_class = code_class or code.reference_classes[0]
    if not _is_risk_targeted(settings, imt):
        return code.limits.on_mce_g(code_class)
    limit = code.lower_limit(code_class, imt)
    if limit is None:
        raise ConfigError(
            f"{code.title} has no lower limit at {imt}. "
            "Leave it out of `imts`, or set deterministic.lower_limit."
        )
    return limit
