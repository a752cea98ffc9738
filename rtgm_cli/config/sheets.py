"""How the map sheets look."""

import itertools
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from rtgm_cli.config.fields import Name, OneOrByImt, PathName, RegionBox, Section, Words

Paper = Literal["A4", "A3", "Letter", "Tabloid"]
_MOST_BREAKS = 20  # more colours than that cannot be told apart
_MOST_AREAS = 50


def _rising(breaks: tuple[float, ...]) -> tuple[float, ...]:
    for low, high in itertools.pairwise(breaks):
        if low >= high:
            raise ValueError(f"{high:g} follows {low:g}. List the breaks in rising order")
    return breaks


def _capitalised(name: object) -> object:
    return name.capitalize() if isinstance(name, str) else name


_Breaks = Annotated[
    tuple[float, ...], Field(min_length=1, max_length=_MOST_BREAKS), AfterValidator(_rising)
]


class SheetSettings(Section):
    """How the map sheets look. The edition stores it, so that `rtgm plot` draws the same."""

    coastline: bool = True
    """Whether to draw the coast: that of `land`, or Natural Earth's where the scale suits it."""
    land: PathName | None = None
    """A vector file of land polygons, for a finer coast. All that lies outside them is sea."""
    land_credit: Words | None = None
    """Whose `land` it is, to be printed with each map."""
    paper: Annotated[Paper, BeforeValidator(_capitalised)] = "A4"
    """The size of the sheets."""
    breaks: dict[Name, OneOrByImt[_Breaks]] = Field(default={})
    """Fixed breaks between a layer's classes: one list, or one for each IMT."""
    areas: dict[Name, RegionBox] = Field(default={}, max_length=_MOST_AREAS)
    """Further, closer sheets: a name and [west, south, east, north] for each."""
    logo: PathName | None = None
    """A PNG or JPEG image for the head of each sheet."""
    font: PathName | None = None
    """A TrueType or OpenType font. DejaVu Sans supplies the characters that it lacks."""
