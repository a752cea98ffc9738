"""The `loss` section: how `rtgm loss` simulates earthquakes."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rtgm_cli.config.fields import Section, as_list

SpatialCorrelation = Literal["jb2009", "jb2009-clustered", "none", "full"]
PeriodCorrelation = Literal["bj2008", "none", "full"]


def _each_once(years: tuple[float, ...]) -> tuple[float, ...]:
    labels = [f"{period:g}" for period in years]
    for index, label in enumerate(labels):
        if label in labels[:index]:
            raise ValueError(f"{label} is given twice. Keep one")
    return years


_Years = Annotated[
    tuple[Annotated[float, Field(ge=0.1, le=1e6)], ...],
    Field(min_length=1, max_length=100),
    BeforeValidator(as_list),
    AfterValidator(_each_once),
]


class Loss(Section):
    """How `rtgm loss` simulates earthquakes, and what it reports."""

    return_periods: _Years = (50.0, 100.0, 250.0, 475.0, 1000.0, 2475.0, 10000.0)
    """The return periods, in years, at which to give the loss."""
    design_return_periods: _Years = (475.0, 2475.0)
    """The return periods at which to find design earthquakes. The first ranks the retrofits."""
    spatial_correlation: SpatialCorrelation = "jb2009"
    """How alike the shaking of one earthquake is at two places."""
    period_correlation: PeriodCorrelation = "bj2008"
    """How alike the shaking of one earthquake is at two periods."""
    damage: Literal["sampled", "mean"] = "sampled"
    """Whether each asset draws a damage state, or loses the mean of its type."""
    fragility_correlation: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The share of a fragility's variance that is common to all buildings of the type."""
    events: Annotated[int, Field(ge=160, le=2_000_000)] = 20_000
    """How many earthquakes to simulate. Four times as many halve the sampling error."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed of the random numbers. It fixes the result, whatever the number of workers."""
    cell: Annotated[float, Field(ge=0.001, le=100)] = 1.0
    """The size in km of the cells in which assets are merged, if at over 1,000 positions."""
    max_distance: Annotated[float, Field(gt=0, le=5000)] | None = None
    """How far ruptures count, in km. Default: the maximum distance of `sources`, or else 300."""
    between_event_share: Annotated[float, Field(ge=0, le=1)] | None = None
    """For models that give only a total sigma: the share of its variance that all sites share."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fragility_correlation and self.damage == "mean":
            raise ValueError("fragility_correlation has no effect unless damage is sampled")
        return self
