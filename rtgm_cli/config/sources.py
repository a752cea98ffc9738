"""The `sources` section: a source model to compute the hazard from."""

import itertools
import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rtgm_cli.config.fields import (
    ModelWeights,
    OneOrByImt,
    OneOrByName,
    PathName,
    Positive,
    Section,
    Words,
    as_list,
)

ANY_REGION = "*"
MOST_LEVELS = 500
MOST_REFINEMENT = 256
LEAST_TRUNCATION = 1e-9  # standard deviations: in effect, the median alone


def _by_region(models: object) -> object:
    return {ANY_REGION: models} if isinstance(models, str) else models


def _adding_to_one(weights: dict[str, float]) -> dict[str, float]:
    if not math.isclose(total := sum(weights.values()), 1, abs_tol=1e-3):
        raise ValueError(f"the weights add up to {total:g}. Make that 1")
    return weights


def _rising(levels: tuple[float, ...]) -> tuple[float, ...]:
    if not 2 <= len(levels) <= MOST_LEVELS or any(a >= b for a, b in itertools.pairwise(levels)):
        raise ValueError(f"give 2 to {MOST_LEVELS} levels, each above the last")
    return levels


def _depth(depth: float) -> float:
    if not (depth >= 0 or depth == -999):
        raise ValueError("give a depth of 0 or more, or -999 for each model's own")
    return depth


_Depth = Annotated[float, AfterValidator(_depth)]
_Weights = Annotated[ModelWeights, AfterValidator(_adding_to_one)]
_ByRegion = Annotated[
    dict[str, _Weights],
    BeforeValidator(_by_region, json_schema_input_type=str | dict[str, _Weights]),
]
_Files = Annotated[tuple[PathName, ...], Field(min_length=1), BeforeValidator(as_list)]
_Levels = Annotated[tuple[Positive, ...], AfterValidator(_rising)]
_Spacing = Annotated[float, Field(ge=0.01, le=200)]


class Sources(Section):
    """Seismic sources, for `rtgm hazard`. A key given here overrides the job's."""

    job: PathName | None = None
    """The job.ini of an OpenQuake classical job: its trees, sites, levels, spacings and limits."""
    engine: Literal["rtgm", "openquake"] = "rtgm"
    """Which program computes the curves. `openquake` runs the job with that of --openquake."""
    model: _Files | None = None
    """A source model in NRML, or a list of its files, in place of a job."""
    gmm: _ByRegion | None = None
    """For each tectonic region, a ground-motion model or several with their weights."""
    spacing: Annotated[float, Field(ge=0.0005, le=10)] | None = None
    """Put sites over `region`, this many degrees apart."""
    sites: PathName | None = None
    """A table of sites, with lon and lat."""
    area_points: Literal["clipped", "openquake"] = "clipped"
    """How an area is cut into points. `openquake` is less exact, and reproduces its curves."""
    skip: Annotated[tuple[Words, ...], BeforeValidator(as_list)] = ()
    """The ids of sources to leave out."""
    levels: OneOrByImt[_Levels] | None = None
    """The ground motions of the curves, in g: one list, or one for each IMT."""
    truncation: Annotated[Positive, Field(ge=LEAST_TRUNCATION)] | None = None
    """The standard deviations at which ground motion is cut off. With no job: 3."""
    maximum_distance: OneOrByName[Annotated[float, Field(gt=0, le=5000)]] | None = None
    """How far ruptures count, in km: one number, or by tectonic region. With no job: 300."""
    mesh_spacing: _Spacing | None = None
    """The distance between the nodes of a simple fault, in km. With no job: 2."""
    complex_mesh_spacing: _Spacing | None = None
    """The same for a complex fault. With no job: 10."""
    area_spacing: _Spacing | None = None
    """The distance between the points of an area, in km. Default: the job's, or at most 4."""
    magnitude_bin: Annotated[float, Field(ge=0.001, le=2)] | None = None
    """The width of the bins of a Gutenberg-Richter distribution. With no job: 0.1."""
    refinement: Annotated[int, Field(ge=1, le=MOST_REFINEMENT)] = 1
    """How many times finer than usual the hazard's tables are. Raise it if a run asks you to."""
    vs30_measured: bool | None = None
    """Whether Vs30 is measured, and not inferred. Default: the job's; with no job, measured."""
    z1pt0: OneOrByName[Annotated[_Depth, Field(le=10_000)]] | None = None
    """The depth in m to a shear-wave velocity of 1 km/s: one number, or by site class."""
    z2pt5: OneOrByName[Annotated[_Depth, Field(le=30)]] | None = None
    """The depth in km to a shear-wave velocity of 2.5 km/s: one number, or by site class."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.job is None) == (self.model is None):
            raise ValueError("give job, or else model with gmm")
        if self.model and self.engine == "openquake":
            raise ValueError("engine: openquake needs job, in place of model")
        if self.model and not self.gmm:
            raise ValueError("model needs gmm, such as {Active Shallow Crust: BSSA14}")
        if self.spacing and self.sites:
            raise ValueError("give spacing or sites, not both")
        return self
