"""What a file says, set against what the config says. Neither overrules the other in silence."""

import math
from collections.abc import Mapping
from typing import TypeVar

from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.units import G_PER_UNIT

_Value = TypeVar("_Value")

ADVICE = {
    "coordinates": "the names of its columns of longitude and latitude, as in [Boylam, Enlem]",
    "columns": "the return period of each column of ground motions, as in {A475: 475 years, ...}",
    "imt": "the intensity measure, such as PGA or SA(0.2)",
    "years": "the span of its probabilities in years, such as 1 or 50",
    "values": "rate (annual), or probability together with `years`",
    "units": f"the unit of its ground motions: one of {', '.join(G_PER_UNIT)}",
    "position": "the site's [longitude, latitude]",
    "exceedance": "the return period of its ground motions, such as '10% in 50 years'",
}


class MissingSettingError(ConfigError):
    """A file does not say something that only the user can know.

    `keys` are the keys of the `hazard` section to set, and `advice` says what each should hold.
    """

    def __init__(self, problem: str, advice: Mapping[str, str]) -> None:
        super().__init__(problem, dict(advice))
        self.problem = problem
        self.advice = dict(advice)
        self.keys = tuple(advice)

    def __str__(self) -> str:
        steps = [f"`hazard.{key}` to {advice}" for key, advice in self.advice.items()]
        return f"{self.problem}. Set {'; and '.join(steps)}"


def missing(problem: str, *keys: str, **advice: str) -> MissingSettingError:
    """Return the error that asks for `keys`, with their usual advice, and for those in `advice`."""
    return MissingSettingError(problem, advice | {key: ADVICE[key] for key in keys})


def shown_value(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def contradiction(file: object, key: str, given: object, stated: object) -> ConfigError:
    remedy = "Remove the key, or correct it"
    if key == "imt":
        remedy += "; to choose among measures, use `imts`"
    given, stated = shown_value(given), shown_value(stated)
    return ConfigError(f"`hazard.{key}` is {given}, but {file} says {stated}. {remedy}")


def agreed(file: object, key: str, given: _Value | None, stated: _Value | None) -> _Value | None:
    """Return what the file states or else what the key gives, refusing a contradiction."""
    if given is not None and stated is not None and given != stated:
        raise contradiction(file, key, given, stated)
    return given if stated is None else stated


def agreed_exceedance(hazard: HazardInput, file: object, stated: float | None) -> float:
    """Return the annual rate of a file of one return period, which its name may give, rounded."""
    rate = hazard.exceedance or stated
    if rate is None:
        raise missing(f"{file} does not state its return period", "exceedance")
    if stated and not math.isclose(rate, stated, rel_tol=0.02):
        raise contradiction(file, "exceedance", describe_rate(rate), describe_rate(stated))
    return rate


def agreed_crs(hazard: HazardInput, file: object, stated: str | None) -> str | None:
    """Return the CRS that a file states in WKT, by its code if it has one."""
    if stated is None:
        return None
    import pyproj

    crs = pyproj.CRS(stated)
    if hazard.crs and not crs.equals(hazard.crs, ignore_axis_order=True):
        raise contradiction(file, "crs", hazard.crs, crs.name)
    return hazard.crs or crs.to_string()


def wants_ground_motions(hazard: HazardInput) -> bool:
    return hazard.values == "ground_motion" or bool(hazard.columns or hazard.exceedance)
