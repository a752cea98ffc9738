"""The errors for a setting that a file leaves open, or that its format and the config dispute."""

from collections.abc import Mapping
from typing import TypeVar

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
    "maximum_direction": "true if its ground motions are already for the strongest direction, or "
    "to false if they are an average of the horizontal components (vertical ones cannot be mapped)",
    "statistic": "mean, or to the quantile that it holds, such as 0.5 or 0.84",
    "damping": "its damping in percent; building codes need 5",
    "vs30": "the Vs30 of its ground in m/s, or else name that ground in `site_class`",
    "site_class": "the class of its ground",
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
