"""The config's risk target at one IMT, which both the maps and the cap's disaggregation need."""

from collections.abc import Mapping
from dataclasses import replace

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.target import Target
from rtgm_cli.errors import ConfigError


def collapse_target(settings: Settings, imt: Imt) -> Target:
    chosen = settings.target
    collapse = Target(**{**dict(chosen), "beta": for_imt(chosen.beta, imt, "target.beta")})
    if (code := settings.building_code) and (rate := code.basis_at(imt)):
        return replace(collapse, uniform_hazard=rate)
    return collapse


def for_imt(value: float | Mapping[Imt, float], imt: Imt, key: str) -> float:
    if not isinstance(value, Mapping):
        return value
    if imt not in value:
        raise ConfigError(f"{key} has no value for {imt}. Add one, or leave {imt} out of `imts`.")
    return value[imt]
