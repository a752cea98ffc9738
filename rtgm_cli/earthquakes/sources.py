"""Seismic sources as a model states them, before any is cut into ruptures.

Positions are unit vectors, shaped (n, 3). Depths and lengths are in km, angles in degrees, and
rates per year.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.magnitudes import Distribution


@dataclass(frozen=True, eq=False)
class SimpleSurface:
    """Hung from a trace. It dips to the right of the line from the first point to the last."""

    trace: Floats
    dip: float
    top: float
    bottom: float


@dataclass(frozen=True, eq=False)
class PointsAtDepth:
    """A line through the Earth, or loose points in it."""

    positions: Floats
    depths: Floats


@dataclass(frozen=True, eq=False)
class ComplexSurface:
    """Ruled between edges that all run the same way, from the top edge to the bottom one."""

    edges: tuple[PointsAtDepth, ...]


@dataclass(frozen=True, eq=False)
class PlanarSurface:
    """Rectangles. The corners of each go top left, top right, bottom left, bottom right."""

    planes: tuple[PointsAtDepth, ...]


@dataclass(frozen=True, eq=False)
class GriddedSurface:
    """Known only by points on it, so that it has no strike, dip or width."""

    nodes: PointsAtDepth


Surface = SimpleSurface | ComplexSurface | PlanarSurface | GriddedSurface


@dataclass(frozen=True)
class NodalPlane:
    probability: float
    strike: float
    dip: float
    rake: float


@dataclass(frozen=True, kw_only=True)
class RuptureStyle:
    """How an earthquake at a point of the map becomes a rectangle within a layer."""

    top: float
    bottom: float
    scaling: str  # a name that `scaling_relation` knows
    aspect: float  # length over width
    planes: tuple[NodalPlane, ...]
    depths: tuple[tuple[float, float], ...]  # the probability and depth of each hypocentre


@dataclass(frozen=True, kw_only=True, eq=False)
class SeismicSource:
    """What every source has."""

    id: str  # of the whole, if this is a part: `big:0` and `big:1` are reported together as `big`
    part: str = ""  # such as `:1`
    name: str
    region: str  # tectonic, which chooses the ground-motion models
    place: str  # its file and line, for messages
    weight: float = 1.0  # in the logic tree: a factor on all its rates


@dataclass(frozen=True, kw_only=True, eq=False)
class PointSource(SeismicSource):
    """One point, or many that share a style, each with its own magnitudes."""

    positions: Floats
    distributions: tuple[Distribution, ...]
    style: RuptureStyle


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaSource(SeismicSource):
    """Epicentres are uniform in a polygon whose edges are great circles."""

    outline: Floats  # not closed
    distribution: Distribution
    style: RuptureStyle
    spacing: float | None = None  # its own, in place of the job's


@dataclass(frozen=True, kw_only=True, eq=False)
class FaultSource(SeismicSource):
    """Ruptures of each magnitude are equally likely anywhere on the surface."""

    surface: SimpleSurface | ComplexSurface
    distribution: Distribution
    rake: float
    scaling: str
    aspect: float


@dataclass(frozen=True, kw_only=True, eq=False)
class WholeRupture:
    """A surface that always breaks whole."""

    surface: Surface
    distribution: Distribution
    rake: float
    hypocentre: PointsAtDepth | None = None  # if not the middle of the surface


@dataclass(frozen=True, kw_only=True, eq=False)
class ListedSource(SeismicSource):
    """A characteristic fault, which lists one surface, or a non-parametric source."""

    ruptures: tuple[WholeRupture, ...]


def is_distributed(source: SeismicSource) -> bool:
    """Whether a source stands for seismicity that is on no known fault."""
    return isinstance(source, PointSource | AreaSource)


def distributions_of(source: SeismicSource) -> list[Distribution]:
    if isinstance(source, ListedSource):
        return [rupture.distribution for rupture in source.ruptures]
    if isinstance(source, PointSource):
        return list(source.distributions)
    assert isinstance(source, AreaSource | FaultSource)
    return [source.distribution]


def with_magnitudes(
    source: SeismicSource, change: Callable[[Distribution], Distribution]
) -> SeismicSource:
    """Return the source with a `change` made to each of its distributions."""
    if isinstance(source, ListedSource):
        ruptures = (replace(old, distribution=change(old.distribution)) for old in source.ruptures)
        return replace(source, ruptures=tuple(ruptures))
    if isinstance(source, PointSource):
        return replace(source, distributions=tuple(map(change, source.distributions)))
    assert isinstance(source, AreaSource | FaultSource)
    return replace(source, distribution=change(source.distribution))


def surfaces_of(source: SeismicSource) -> list[Surface]:
    if isinstance(source, ListedSource):
        return [rupture.surface for rupture in source.ruptures]
    return [source.surface] if isinstance(source, FaultSource) else []


def rakes_of(source: SeismicSource) -> set[float]:
    if isinstance(source, ListedSource):
        return {rupture.rake for rupture in source.ruptures}
    if isinstance(source, PointSource | AreaSource):
        return {plane.rake for plane in source.style.planes if plane.probability}
    assert isinstance(source, FaultSource)
    return {source.rake}


def positions_of(source: SeismicSource) -> Floats:
    """Return the positions that the model states: points, an outline, a trace, edges or nodes."""
    if isinstance(source, PointSource):
        return source.positions
    if isinstance(source, AreaSource):
        return source.outline
    return np.vstack([stated_positions(surface) for surface in surfaces_of(source)])


def stated_positions(surface: Surface) -> Floats:
    if isinstance(surface, SimpleSurface):
        return surface.trace
    if isinstance(surface, GriddedSurface):
        return surface.nodes.positions
    parts = surface.edges if isinstance(surface, ComplexSurface) else surface.planes
    return np.vstack([part.positions for part in parts])
