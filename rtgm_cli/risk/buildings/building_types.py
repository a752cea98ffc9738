"""A building type as a run uses it, whichever kind of input described it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from rtgm_cli.config.buildings import Building, BuildingEntry, DamageState, name_key
from rtgm_cli.config.built_in_types import LandUseBuilding, PrototypeBuilding
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import ConfigError, DataError, suggest
from rtgm_cli.risk.buildings.damage import ANY_MOTION, AnyFragility, DiscreteState, Fragility
from rtgm_cli.risk.buildings.land_uses import LAND_USES, LandUse
from rtgm_cli.risk.buildings.prototypes import Prototype
from rtgm_cli.risk.buildings.ratio_curves import RatioCurve

_MOST_LISTED = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class BuildingType:
    """A type has damage states or a `curve` of mean ratios, or is a `land_use` or a `mixture`."""

    name: str
    imt: Imt  # a land use or a mixture may have several periods, and this is the longest
    damage_states: Mapping[str, DamageState | DiscreteState] = field(default_factory=dict)
    limits: tuple[float, float] = ANY_MOTION  # of its fragilities
    onset: float | None = None  # likewise
    curve: RatioCurve | None = None
    land_use: LandUse | None = None
    mixture: "Mapping[BuildingType, float]" = field(default_factory=dict)  # with their weights
    built_in: bool = False
    retrofit: tuple[str, float] | None = None  # the type on offer, and its price over the value
    lack_of_costs: str = "Give each of its states a repair_cost_ratio"  # the remedy

    @staticmethod
    def mixed(parts: "Mapping[BuildingType, float]") -> "BuildingType":
        """Return the type whose loss is the weighted mean of theirs, named like `0.2 A + 0.8 B`."""
        if len(parts) == 1:
            return next(iter(parts))
        name = " + ".join(f"{weight:g} {kind.name}" for kind, weight in parts.items())
        return BuildingType(name=name, imt=max(kind.imt for kind in parts), mixture=parts)

    @property
    def parts(self) -> "Mapping[BuildingType, float]":
        """The types of a mixture with their weights, or else the type itself with the weight 1."""
        return self.mixture or {self: 1.0}

    @property
    def fragilities(self) -> list[AnyFragility]:
        return [
            Fragility(state.median, state.total_beta, self.limits, self.onset)
            if isinstance(state, DamageState)
            else state
            for state in self.damage_states.values()
        ]

    @property
    def discrete_states(self) -> list[DiscreteState]:
        """A type's states are all lognormal, or all discrete on the same levels."""
        return [state for state in self.damage_states.values() if isinstance(state, DiscreteState)]

    @property
    def cost_ratios(self) -> list[float]:
        """The repair cost ratio of each damage state. It is empty if the states have no costs."""
        ratios = (state.repair_cost_ratio for state in self.damage_states.values())
        return [ratio for ratio in ratios if ratio is not None]

    @property
    def has_costs(self) -> bool:
        return len(self.cost_ratios) == len(self.damage_states)

    def check_has_period(self) -> None:
        """Refuse a type in PGA where the demand is S_M1/T."""
        if self.imt == PGA:
            raise ConfigError(
                f"building '{self.name}' is in PGA, so it has no period for S_M1/T. "
                "Give it one, or set assessment.demand to imt."
            )


@dataclass(frozen=True, eq=False)
class TypeCatalogue:
    """The types that assets may have.

    A national model holds hundreds, so one that cannot be used is an error only where it is needed.
    """

    types: tuple[BuildingType, ...]
    refused: Mapping[str, DataError] = field(default_factory=dict)  # by `name_key`
    cost_type: str | None = None  # what an OpenQuake model says that its losses are of
    mapped: Mapping[str, BuildingType] = field(default_factory=dict)  # by a taxonomy's `name_key`
    for_losses: bool = True  # or else the assets have no costs, and their damage is counted

    @classmethod
    def of(cls, entries: Collection[BuildingEntry]) -> "TypeCatalogue":
        types: dict[str, BuildingType] = {}
        for added in (kind for entry in entries for kind in _types_of(entry)):
            if types.setdefault(name_key(added.name), added) is not added:
                raise ConfigError(
                    f"`buildings` has '{added.name}', which is also the name that a "
                    "retrofit_strength gives to a retrofit. Rename it."
                )
        return cls(tuple(types.values()))

    def labelled(self) -> "TypeCatalogue":
        """Name each type like `Wood (contents)`. Assets still find it by its plain name."""
        mapped = {
            name_key(kind.name): replace(kind, name=f"{kind.name} ({self.cost_type})")
            for kind in self.types
        }
        return replace(self, types=tuple(mapped.values()), mapped=mapped)

    def priced(self, name: str, place: str, advice: str = "") -> BuildingType:
        """Return a type that suits the assets. A message starts with the `place` that names it."""
        if (kind := self._by_key.get(name_key(name))) is None:
            if refusal := self.refused.get(name_key(name)):
                raise refusal
            hint = suggest(name, (known.name for known in self.types))
            if len(self.types) > _MOST_LISTED and hint.startswith("Choose"):
                hint = f"None of its {len(self.types):,} types is like that."
            raise DataError(f"{place} '{name}' is not in `buildings`. {hint}{advice}")
        if not self.for_losses and not all(part.damage_states for part in kind.parts):
            raise DataError(f"{place} '{name}' gives only losses. Give the assets their costs.")
        if self.for_losses and not kind.has_costs:
            raise DataError(f"{place} '{name}' has no losses. {kind.lack_of_costs}")
        return kind

    @cached_property
    def _by_key(self) -> dict[str, BuildingType]:
        return {name_key(kind.name): kind for kind in self.types} | dict(self.mapped)


def _types_of(entry: BuildingEntry) -> Iterator[BuildingType]:
    if isinstance(entry, Building):
        yield BuildingType(name=entry.name, imt=entry.imt, damage_states=entry.damage_states)
    elif isinstance(entry, LandUseBuilding):
        land_use = LAND_USES[entry.zone]
        yield BuildingType(name=entry.name, imt=Imt(1.0), land_use=land_use, built_in=True)
    else:
        yield from _prototypes(entry)


def _prototypes(entry: PrototypeBuilding) -> Iterator[BuildingType]:
    built = Prototype(entry)
    imt = Imt(round(built.period, 2))  # so that types of nearly one period share their shaking
    kind = BuildingType(name=entry.name, imt=imt, curve=built.curve(), built_in=True)
    if entry.retrofit_strength is None:
        yield kind
        return
    stronger = Prototype(entry, entry.retrofit_strength)
    name = f"{entry.name} +{100 * entry.retrofit_strength:g}%"
    yield replace(kind, retrofit=(name, stronger.price_ratio))
    yield replace(kind, name=name, curve=stronger.curve())
