"""The sections that `rtgm risk` reads."""

import itertools
import math
import unicodedata
from collections.abc import Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from rtgm_cli.config.built_in_types import LandUseBuilding, PrototypeBuilding
from rtgm_cli.config.fields import (
    Beta,
    ImtName,
    Name,
    PathName,
    Positive,
    Probability,
    Rate,
    Section,
    UserPath,
    Words,
    as_list,
)
from rtgm_cli.core.rates import annual_rate
from rtgm_cli.core.target import BETA_RANGE

_Part = Annotated[float, Field(ge=0, le=BETA_RANGE[1])]
_ONE_OR_MORE = Field(min_length=1), BeforeValidator(as_list)
CostPer = Literal["building", "row"]
CostType = Literal["structural", "nonstructural", "contents"]
COST_TYPES = get_args(CostType)


def span_label(years: float) -> str:
    """Name a span or a return period, as the products do."""
    return f"{years:.0f} years" if years >= 100 else f"{years:.3g} years"


def name_key(name: str) -> str:
    """Return what the spellings of one name share, whatever their case, spacing or encoding."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _check_distinct(labels: Sequence[str]) -> None:
    keys = list(map(name_key, labels))
    for index, label in enumerate(labels):
        if keys[index] in keys[:index]:
            raise ValueError(f"'{label}' is given twice. Keep one")


class BetaParts(Section):
    """The sources of uncertainty of FEMA P-695, which combine in quadrature."""

    rtr: _Part
    """Record-to-record variability."""
    dr: _Part = 0.0
    """Uncertainty in the design requirements."""
    td: _Part = 0.0
    """Uncertainty in the test data."""
    mdl: _Part = 0.0
    """Uncertainty in the modelling."""

    @property
    def total(self) -> float:
        return math.hypot(self.rtr, self.dr, self.td, self.mdl)

    @model_validator(mode="after")
    def _total_is_plausible(self) -> Self:
        least, most = BETA_RANGE
        if not least <= self.total <= most:
            raise ValueError(f"the parts combine to {self.total:.3g}, not {least:g} to {most:g}")
        return self


def _parts_or_number(value: object) -> str:
    return "<mapping>" if isinstance(value, dict | BetaParts) else "<number>"


class DamageState(Section):
    """The lognormal fragility of one damage state."""

    median: Annotated[float, Field(gt=0, le=50)]
    """The ground motion, in g, at which half of such buildings reach the state."""
    beta: Annotated[
        Annotated[BetaParts, Tag("<mapping>")] | Annotated[Beta, Tag("<number>")],
        Discriminator(_parts_or_number),
    ]
    """The dispersion: a number, or its parts rtr, dr, td and mdl."""
    repair_cost_ratio: Annotated[float, Field(ge=0, le=2)] | None = None
    """The cost of repair in this state, as a fraction of the replacement cost."""

    @property
    def total_beta(self) -> float:
        return self.beta.total if isinstance(self.beta, BetaParts) else self.beta


def check_order(states: dict[str, DamageState]) -> dict[str, DamageState]:
    """Refuse damage states that do not run from lightest to heaviest."""
    for (name, state), (next_name, heavier) in itertools.pairwise(states.items()):
        if (state.repair_cost_ratio is None) != (heavier.repair_cost_ratio is None):
            raise ValueError(
                f"only one of '{name}' and '{next_name}' has a repair_cost_ratio. "
                "Give one to every state, or to none"
            )
        for key in ("median", "repair_cost_ratio"):
            before, after = getattr(state, key), getattr(heavier, key)
            if before is not None and after < before:
                raise ValueError(
                    f"the {key} of '{next_name}', {after:g}, is below that of '{name}', "
                    f"{before:g}. List the states in order, from lightest to collapse"
                )
    return states


class Building(Section):
    """A type of building."""

    name: Name
    """Names the building in the products and in the exposure table."""
    imt: ImtName
    """The intensity measure of its fragilities, such as SA(0.61)."""
    damage_states: Annotated[
        dict[Name, DamageState], Field(min_length=1), AfterValidator(check_order)
    ]
    """The damage states by name, from lightest to collapse."""


def _kind_of_entry(value: object) -> str:
    keys = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    return next((f"<{key}>" for key in ("zone", "prototype") if key in keys), "<states>")


BuildingEntry = Annotated[
    Annotated[Building, Tag("<states>")]
    | Annotated[LandUseBuilding, Tag("<zone>")]
    | Annotated[PrototypeBuilding, Tag("<prototype>")],
    Discriminator(_kind_of_entry),
]


def _distinct_names(buildings: tuple[BuildingEntry, ...]) -> tuple[BuildingEntry, ...]:
    _check_distinct([building.name for building in buildings])
    return buildings


def _list_or_path(value: object) -> str:
    if not isinstance(value, list | tuple):
        return "<list>" if isinstance(value, dict) else "<name>"
    are_files = (isinstance(item, UserPath) or str(item).lower().endswith(".xml") for item in value)
    return "<names>" if value and all(are_files) else "<list>"


_Listed = Annotated[tuple[BuildingEntry, ...], *_ONE_OR_MORE, AfterValidator(_distinct_names)]
_ListedOrInFile = Annotated[
    Annotated[_Listed, Tag("<list>")]
    | Annotated[PathName, Tag("<name>")]
    | Annotated[tuple[PathName, ...], Tag("<names>")],
    Discriminator(_list_or_path),
]


class Allowance(Section):
    """The limits on one damage state. A building must meet each that is given."""

    probability: Probability | None = None
    """The most that the probability of reaching the state may be, at the hazard level `at`."""
    at: Rate | None = None
    """The hazard level for `probability`, such as `2% in 50 years`."""
    risk: Rate | None = None
    """The most that the risk of reaching the state may be, such as `1% in 50 years`."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.probability is None) != (self.at is None) or not (self.at or self.risk):
            raise ValueError(
                "give `probability` with `at`, as in {probability: 0.1, at: 2% in 50 years}, "
                "or `risk`, as in {risk: 1% in 50 years}"
            )
        return self


class Assessment(Section):
    """What `rtgm risk` works out."""

    spans: Annotated[tuple[Positive, ...], *_ONE_OR_MORE] = (50.0, 150.0)
    """The spans of years over which to give probabilities of damage, and risk scores."""
    hazard_levels: Annotated[tuple[Rate, ...], *_ONE_OR_MORE] = (
        annual_rate(0.1, 50),
        annual_rate(0.02, 50),
    )
    """The ground motions at which to give damage and cost, such as `10% in 50 years`."""
    allowed: Annotated[dict[Name, Allowance], Field(min_length=1)] | None = None
    """By damage state, how likely it may be for a building to pass."""
    design_classes: Annotated[tuple[Name, ...], *_ONE_OR_MORE] | None = None
    """Site classes to assess on the rock curves, scaled by the code's site coefficients."""
    demand: Literal["imt", "sm1", "beesam"] = "imt"
    """A building's shaking: at its own IMT, or that at 1 s over T (`beesam`: for MCE_R only)."""
    component: Literal["input", "maximum-direction"] = "input"
    """The horizontal component of the medians: that of the curves, or that of MCE_R."""
    discount_rate: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    """The real discount rate as a fraction a year, such as 0.03. Assets' losses need it."""
    horizon: Positive = 50.0
    """The years of loss that a present value counts."""
    cost_per: CostPer | None = None
    """Whether a cost in `exposure` is for one building, and so times `number`, or for all."""
    cost_types: Annotated[tuple[CostType, ...], *_ONE_OR_MORE] | None = None
    """The costs of an OpenQuake exposure model to add up. Default: that of `buildings`."""
    group_by: Annotated[tuple[Words, ...], *_ONE_OR_MORE] | None = None
    """The columns or tags that name an asset's group. Default: `group`, or the first tag."""
    results: Annotated[tuple[str, ...], *_ONE_OR_MORE] | None = None
    """The layers to write. Default: all. `output.layers` is for `rtgm map` alone."""

    @property
    def at_one_second(self) -> bool:
        """Whether every building draws on the ground motion at 1 s, whatever its period."""
        return self.demand != "imt"

    @property
    def span_labels(self) -> tuple[str, ...]:
        return tuple(map(span_label, self.spans))

    @property
    def level_labels(self) -> tuple[str, ...]:
        return tuple(span_label(1 / rate) for rate in self.hazard_levels)

    @model_validator(mode="after")
    def _labels_differ(self) -> Self:
        _check_distinct(self.span_labels)
        _check_distinct(self.level_labels)
        _check_distinct(list(self.allowed or ()))
        return self

    @model_validator(mode="after")
    def _component_is_free(self) -> Self:
        if self.demand == "beesam" and self.component != "input":
            raise ValueError(
                "`demand: beesam` takes both the curves and MCE_R as they stand, so it has no "
                "`component`. Remove that, or use `demand: sm1`"
            )
        return self


class RiskSections(Section):
    """Top-level keys for `rtgm risk`. `Settings` inherits them."""

    buildings: _ListedOrInFile | None = None
    """The building types: a list, a table's path, or an OpenQuake model for each cost type."""
    consequences: PathName | None = None
    """OpenQuake's table of repair cost ratios, for a fragility model in `buildings`."""
    exposure: PathName | None = None
    """A table of assets, with their positions, types and costs, or an OpenQuake exposure model."""
    taxonomy_mapping: PathName | None = None
    """OpenQuake's table of the building types, with weights, that stand for each taxonomy."""
    assessment: Assessment | None = None
    """What `rtgm risk` works out."""
