"""What the config and the code ask of one slice: its targets and its design rule."""

from dataclasses import replace
from typing import cast

from rtgm_cli.codes.code import Code, interpolate_factor
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.config.collapse_target import collapse_target, for_imt
from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.design_value import DesignRule
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.target import Target
from rtgm_cli.errors import ConfigError
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning


def targets(settings: Settings, imt: Imt) -> tuple[Target, ...]:
    """Return the collapse target, then one for each objective."""
    collapse = collapse_target(settings, imt)
    others = (
        replace(
            collapse,
            risk=objective.risk,
            probability_at_design=objective.probability_at_design,
            beta=for_imt(
                objective.beta or collapse.beta, imt, f"objective {objective.name}'s beta"
            ),
        )
        for objective in settings.objectives
    )
    return (collapse, *others)


def _warn_of_maximum_direction(code: Code, site_class: str, imt: Imt, factor: float) -> None:
    """Warn of maximum-direction curves for a quantity that the code takes as a geometric mean."""
    of_class = f" of class {site_class}" if site_class else ""
    for mapped in (mapped for mapped in code.quantities if mapped.imt == imt):
        name = code.symbols[mapped.site_name or mapped.name]
        usual = max(factor, interpolate_factor(code.direction_factors or {0: 1}, imt.period))
        if mapped.directivity == 1 and (factor == 1 or not mapped.in_mce_r):
            size = f"up to {usual:g} times " if usual > 1 else ""
            words = marked(
                "{symbol} should be a geometric mean, but is from maximum-direction curves, "
                "and so is too high."
            )
            keep_warning(
                Note("maximum_direction", words, {"symbol": name}),
                f"{name} should be a geometric mean, but the {imt} curves{of_class} are "
                f"maximum-direction, so it comes out {size}too high.",
            )


def _minimum(code: Code | None, site_class: str, vs30: float | None, imt: Imt) -> float | None:
    """Return the code's floor (g), which holds on its rock, and on curves that name no ground."""
    if code is None or (mapped := code.quantity_at(imt)) is None:
        return None
    is_rock = code.class_of(site_class, vs30) in code.reference_classes
    return mapped.minimum if is_rock or not (site_class or vs30) else None


def design_rule(
    settings: Settings, site_class: str, vs30: float | None, imt: Imt, *, maximum_direction: bool
) -> DesignRule:
    code, factor = settings.stated_code, direction_factor(settings, imt)
    if maximum_direction and code:
        _warn_of_maximum_direction(code, site_class, imt, factor)
    limit = lower_limit(settings, site_class, vs30, imt)
    if limit is not None and settings.deterministic.directivity_on_lower_limit:
        limit *= factor
    return DesignRule(
        risk=settings.target.risk,
        directivity=1.0 if maximum_direction else factor,
        lower_limit=limit,
        risk_targeted=code is None or code.is_risk_targeted(imt),
        minimum=_minimum(code, site_class, vs30, imt),
        objectives=tuple(objective.name for objective in settings.objectives),
    )


def lower_limit(settings: Settings, site_class: str, vs30: float | None, imt: Imt) -> float | None:
    """Return the least (g) that the cap may leave, before `directivity_on_lower_limit`."""
    limits = settings.deterministic.lower_limit
    if isinstance(limits, float):
        return limits
    if limits is None or isinstance(limits, str):
        code = CODES[limits] if limits else file_with_limits(settings)
        return _code_limit(settings, code, site_class, vs30, imt) if code else None
    key = "deterministic.lower_limit"
    if isinstance(next(iter(limits)), Imt):
        return for_imt(cast(dict[Imt, float], limits), imt, key)
    for name, by_imt in cast(dict[str, dict[Imt, float]], limits).items():
        if name.casefold() == site_class.casefold():
            return for_imt(by_imt, imt, f"{key}.{name}")
    if not site_class:
        raise ConfigError(
            f"{key} goes by site class, but the hazard names none. Set hazard.site_class."
        )
    raise ConfigError(
        f"{key} has no entry for site class {site_class}. "
        "Add one, or leave it out of `site_classes`."
    )


def file_with_limits(settings: Settings) -> Code | None:
    """Return the code, if it is a file whose lower limits stand because the config sets none."""
    code, is_set = settings.stated_code, "lower_limit" in settings.deterministic.model_fields_set
    return code if code and code.has_limits and not (code.name or is_set) else None


def _code_limit(
    settings: Settings, code: Code, site_class: str, vs30: float | None, imt: Imt
) -> float | None:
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
    in_force, mce_g = settings.stated_code, code.beside_spectrum
    if mce_g and imt == mce_g.imt and in_force and not in_force.is_risk_targeted(imt):
        return mce_g.lower_limits[code_class]
    limit = code.lower_limit(code_class, imt)
    if limit is None and (code.name or settings.deterministic.has_motions):
        raise ConfigError(
            f"{code.title} has no lower limit at {imt}. "
            "Leave it out of `imts`, or set deterministic.lower_limit."
        )
    return limit
