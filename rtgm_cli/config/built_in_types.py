"""Entries of `buildings` that use the damage models of Mahsuli (2012), in place of fragilities."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rtgm_cli.config.fields import Name, Section, as_list


def _hyphenated(value: object) -> object:
    """Let `Concrete frame` and `concrete_frame` stand for `concrete-frame`."""
    if not isinstance(value, str):
        return value
    return "-".join(value.lower().translate(str.maketrans("_,-", "   ")).split())


_SPELT_FREELY = BeforeValidator(_hyphenated)
_Share = Annotated[float, Field(ge=0, le=2)]

LandUseName = Literal[
    "single-residential", "multi-residential", "commercial", "industrial", "comprehensive"
]
PrototypeName = Literal[
    "concrete-frame",
    "concrete-wall",
    "concrete-infill",
    "precast",
    "steel-frame",
    "steel-braced",
    "steel-light",
    "steel-wall",
    "steel-infill",
    "masonry-reinforced",
    "masonry-plain",
    "wood-light",
    "wood-large",
]
Irregularity = Literal["vertical", "plan", "soft-storey", "short-column", "pounding"]
Occupancy = Literal[
    "single-residence",
    "multi-residence",
    "institutional-residence",
    "trade",
    "services",
    "medical",
    "recreation",
    "parking",
    "industry",
    "agriculture",
    "government",
    "school",
    "university",
]


class LandUseBuilding(Section):
    """All the buildings of one land use in a district, taken together."""

    name: Name
    """Names the type in the products and in the exposure table."""
    zone: Annotated[LandUseName, _SPELT_FREELY]
    """The land use."""


class CostShares(Section):
    """The value of each part of a building, as a fraction of its replacement cost."""

    structure: _Share = 0.0
    """The structure."""
    drift_sensitive: _Share = 0.0
    """Other parts that drift damages, such as partitions."""
    acceleration_sensitive: _Share = 0.0
    """Other parts that acceleration damages, such as ceilings and plant."""
    contents: _Share = 0.0
    """The contents, which may be within the replacement cost or on top of it."""

    @model_validator(mode="after")
    def _make_a_whole(self) -> Self:
        building = self.structure + self.drift_sensitive + self.acceleration_sensitive
        if min(abs(building - 1), abs(building + self.contents - 1)) > 0.0101:
            raise ValueError(
                f"the shares add up to {building + self.contents:g}. Make that 1, with or without "
                "the contents"
            )
        return self


class PrototypeBuilding(Section):
    """A building that is known by what a survey from the street can tell."""

    name: Name
    """Names the type in the products and in the exposure table."""
    prototype: Annotated[PrototypeName, _SPELT_FREELY]
    """Its material and load-bearing system."""
    storeys: Annotated[int, Field(ge=1, le=100)]
    """Each is taken to be 3 m high."""
    code_level: Annotated[int, Field(ge=1, le=4)]
    """1 for pre-code, 2 for low, 3 for moderate and 4 for high seismic standards."""
    irregularities: Annotated[
        tuple[Annotated[Irregularity, _SPELT_FREELY], ...], BeforeValidator(as_list)
    ] = ()
    """Each one raises the structural damage."""
    occupancy: Annotated[Occupancy, _SPELT_FREELY] | None = None
    """Its use, which gives the cost shares of Vancouver, without contents."""
    cost_shares: CostShares | None = None
    """Your own shares, in place of `occupancy`."""
    retrofit_strength: Annotated[float, Field(gt=0, le=5)] | None = None
    """Offer its assets a retrofit that adds this fraction to their lateral strength."""

    @model_validator(mode="after")
    def _has_shares(self) -> Self:
        if (self.occupancy is None) == (self.cost_shares is None):
            raise ValueError("give either occupancy, such as school, or cost_shares")
        return self
