"""The `deterministic` section: the scenario that caps the design value, and its lower limits."""

import math
import re
from typing import Annotated, Literal, Self, cast

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from rtgm_cli.codes.code import Code
from rtgm_cli.config.code.presets import CODES, preset_name
from rtgm_cli.config.fields import (
    ByImt,
    ModelWeights,
    OneOrByName,
    PathName,
    Positive,
    Section,
    shape_of,
)
from rtgm_cli.config.hazard import MotionUnit
from rtgm_cli.config.sources import ANY_REGION

_NEEDS = {
    "gmm": "faults",
    "percentile": "faults",
    "scale": "values",
    "units": "values",
    "maximum_direction": "values",
    "distributed_sources": "scenario",
}


def _known_code(name: str) -> str:
    if (spelling := preset_name(name)) is None:
        raise ValueError(f"'{name}' is not a known code. Choose from {', '.join(CODES)}")
    return spelling


def _shape_of_models(gmm: object) -> str:
    """A model is followed by its weight, and a region by a name or a mapping."""

    def is_weight(value: object) -> bool:
        return not isinstance(value, dict) and (
            not isinstance(value, str) or bool(re.fullmatch(r"[-+\d.,eE% ]*", value))
        )

    by_region = isinstance(gmm, dict) and gmm and not any(map(is_weight, gmm.values()))
    return "<classes>" if by_region else "<mapping>"


CodeName = Annotated[str, AfterValidator(_known_code)]
Limit = Annotated[float, Field(ge=0, le=10)]
_LowerLimit = Annotated[
    Annotated[dict[str, ByImt[Limit]], Tag("<classes>")]
    | Annotated[ByImt[Limit], Tag("<mapping>")]
    | Annotated[CodeName, Tag("<name>")]
    | Annotated[Limit, Tag("<number>")],
    shape_of("classes", "mapping", "name", "number"),
]


class Deterministic(Section):
    """The deterministic cap."""

    faults: PathName | None = None
    """A vector file of fault traces, each with a magnitude."""
    gmm: Annotated[
        Annotated[dict[str, ModelWeights], Tag("<classes>")]
        | Annotated[ModelWeights, Tag("<mapping>")],
        Discriminator(_shape_of_models),
    ] = Field(default={"BA08": 1.0})
    """The ground-motion model, or several with their weights; or these by tectonic region."""
    percentile: Annotated[float, Field(ge=1, lt=100)] = 84
    """The percentile of the scenario's ground motion."""
    values: PathName | None = None
    """Ready-made grids or a table, in place of faults."""
    scale: Positive = 1.0
    """A factor on `values`, such as 1.8 from the median to the 84th percentile."""
    units: MotionUnit | None = None
    """The unit of `values`. Default: the one that their file states, or else g."""
    maximum_direction: bool | None = None
    """Whether `values` are already for the strongest direction. Default: as the curves are."""
    scenario: Literal["disaggregation"] | None = None
    """Take the scenario from each source's share of the hazard, in place of faults or values."""
    distributed_sources: bool = True
    """Whether areas and points may govern that scenario, as well as faults."""
    lower_limit: _LowerLimit | None = None
    """The least that the cap may be, in g: by class and IMT, by IMT, a number, or a code's name."""
    pga_m_lower_limit: OneOrByName[Limit] | None = None
    """The same for PGA_M under asce7-22, which has a limit of its own: a number, or by class."""
    directivity_on_lower_limit: bool = False
    """Whether the maximum-direction factor multiplies the lower limit too."""

    @property
    def has_motions(self) -> bool:
        return any(given is not None for given in (self.faults, self.values, self.scenario))

    @property
    def models(self) -> dict[str, dict[str, float]]:
        """`gmm` by tectonic region, however it is given."""
        regions = {name: gmm for name, gmm in self.gmm.items() if isinstance(gmm, dict)}
        return regions or {ANY_REGION: cast("dict[str, float]", self.gmm)}

    @property
    def idle_keys(self) -> set[str]:
        """The keys that have no effect, for want of another."""
        return {key for key, needed in _NEEDS.items() if getattr(self, needed) is None}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.faults and self.values:
            raise ValueError("give faults or values, not both")
        if self.scenario and (self.faults or self.values):
            raise ValueError("scenario takes the place of faults and values. Give only one")
        for key in sorted(self.idle_keys):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} has no effect without {_NEEDS[key]}")
        for region, weights in self.models.items():
            if not math.isclose(total := sum(weights.values()), 1, abs_tol=1e-6):
                there = f" for '{region}'" if region != ANY_REGION else ""
                raise ValueError(f"the weights of gmm{there} add up to {total:g}. Make that 1")
        return self


def check_pga_m_limit(limit: float | dict[str, float], code: Code | None) -> None:
    if code is None or code.beside_spectrum is None:
        raise ValueError(
            "deterministic.pga_m_lower_limit has no effect unless code is asce7-22. "
            "Set deterministic.lower_limit at PGA instead"
        )
    for site_class in limit if isinstance(limit, dict) else ():
        if code.class_of(site_class, None) is None:
            raise ValueError(
                f"deterministic.pga_m_lower_limit names class '{site_class}'. "
                f"Choose from {', '.join(code.site_classes)}"
            )
