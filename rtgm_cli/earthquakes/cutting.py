"""Cutting sources into ruptures, once for both the hazard and the loss.

A fault becomes ruptures on its surface. An area or a point source becomes clouds of epicentres,
around each of which `style_ruptures` puts the same rectangles. Sites are (n, 3) unit vectors.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.area_points import clipped_points, openquake_points
from rtgm_cli.earthquakes.geometry.fault_mesh import surface_size
from rtgm_cli.earthquakes.geometry.planes import Rectangles, style_ruptures
from rtgm_cli.earthquakes.geometry.sphere import Disc
from rtgm_cli.earthquakes.magnitudes import MagnitudeRates
from rtgm_cli.earthquakes.ruptures import FaultRuptures, floating_ruptures, whole_ruptures
from rtgm_cli.earthquakes.scaling import rupture_area
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    ComplexSurface,
    FaultSource,
    ListedSource,
    PointSource,
    RuptureStyle,
    SeismicSource,
    Surface,
    distributions_of,
)
from rtgm_cli.errors import DataError

FINEST_AREA_DEFAULT = 4.0  # km: clipped boxes of this size are within 0.3% of converged
CHORD_TO_ARC = 1.1  # no rupture is so deep that its distance on the map exceeds Rrup by more
_RUPTURES_AT_ONCE = 200_000
LimitByMagnitude = tuple[tuple[float, float], ...]  # rising magnitudes, each with its km


@dataclass(frozen=True, kw_only=True)
class Integration:
    """How finely, and how far, the integral over ruptures is taken. Lengths are in km."""

    maximum_distance: Mapping[str, float]  # on Rrup, by tectonic region
    # For the regions whose limit depends on magnitude. Their `maximum_distance` is its greatest.
    by_magnitude: Mapping[str, LimitByMagnitude] = field(default_factory=dict)
    truncation: tuple[float, float] = (3.0, 3.0)  # standard deviations below and above the median
    mesh_spacing: float = 2.0
    complex_mesh_spacing: float = 10.0
    area_spacing: float = FINEST_AREA_DEFAULT
    area_points: Literal["clipped", "openquake"] = "clipped"
    magnitude_bin: float = 0.1
    node_step: float = 0.04  # in u = ln(1 + r / 5 km). The error falls as its square
    refinement: int = 1  # how many times finer than usual the tables are in all but that step

    def limits(self, region: str, magnitudes: Floats) -> Floats:
        """Return the limit on Rrup at each magnitude. Beyond a region's list, it is under 0."""
        if region not in self.by_magnitude:
            return np.full(np.shape(magnitudes), self.maximum_distance[region])
        listed, km = np.transpose(self.by_magnitude[region])
        return np.interp(np.round(magnitudes, 5), listed, km, left=-1, right=-1)


class PointKind(NamedTuple):
    """What epicentres must share to have the same ruptures around them."""

    region: str
    style: RuptureStyle
    magnitudes: tuple[float, ...]

    def ruptures(self) -> tuple[Rectangles, Floats]:
        """Return the rectangles, and the probability of each given its magnitude."""
        return style_ruptures(self.style, np.array(self.magnitudes))

    def reach(self, integration: Integration) -> float:
        """Return the km from an epicentre beyond which no site has a rupture in range."""
        return integration.maximum_distance[self.region] + float(self.ruptures()[0].reach.max())


class PointCloud(NamedTuple):
    """Epicentres of one source. Epicentre i has magnitude j `weights[i]·rates[j]` times a year."""

    source: SeismicSource
    positions: Floats
    shares: Floats  # of the earthquakes, at each epicentre
    rates: Floats

    @property
    def weights(self) -> Floats:
        return self.source.weight * self.shares


def source_numbers(sources: Iterable[SeismicSource]) -> dict[str, int]:
    """Number the ids. Sources that have one id in several branches of a logic tree count as one."""
    return {name: at for at, name in enumerate(dict.fromkeys(source.id for source in sources))}


def mesh_spacing(surface: Surface, integration: Integration) -> float:
    is_complex = isinstance(surface, ComplexSurface)
    return integration.complex_mesh_spacing if is_complex else integration.mesh_spacing


def area_spacing(source: AreaSource, integration: Integration) -> float:
    """A source's own spacing is OpenQuake's grid; for clipped boxes it can only make them finer."""
    stated = source.spacing or integration.area_spacing
    return (
        stated if integration.area_points == "openquake" else min(stated, integration.area_spacing)
    )


def rupture_counts(source: FaultSource, integration: Integration) -> Floats:
    """Return about how many ruptures a fault has of each magnitude."""
    spacing = mesh_spacing(source.surface, integration)
    length, width = surface_size(source.surface)
    magnitudes = np.array(source.distribution.binned(integration.magnitude_bin).magnitudes)
    area = rupture_area(source.scaling, magnitudes, source.rake)
    down = np.minimum(np.sqrt(area / source.aspect), width)
    along = np.minimum(area / down, length)
    counts: Floats = (1 + (length - along) / spacing) * (1 + (width - down) / spacing)
    return counts


def in_pieces(source: SeismicSource, integration: Integration) -> list[SeismicSource]:
    """Divide a large fault by magnitude, into sources that each take little memory to cut."""
    if not isinstance(source, FaultSource):
        return [source]
    bins = source.distribution.binned(integration.magnitude_bin)
    piece = np.cumsum(rupture_counts(source, integration)) // _RUPTURES_AT_ONCE
    starts = np.unique(piece, return_index=True)[1].tolist()
    return [
        replace(source, distribution=MagnitudeRates(bins.magnitudes[span], bins.rates[span]))
        for span in map(slice, starts, [*starts[1:], None])
    ]


def fault_ruptures(source: SeismicSource, integration: Integration) -> Iterator[FaultRuptures]:
    """Yield the ruptures of each of a source's surfaces, without the source's weight."""
    if isinstance(source, FaultSource):
        bins = source.distribution.binned(integration.magnitude_bin)
        if bins.rates:
            yield floating_ruptures(source, mesh_spacing(source.surface, integration), bins)
    for whole in source.ruptures if isinstance(source, ListedSource) else ():
        if (bins := whole.distribution.binned(integration.magnitude_bin)).rates:
            yield whole_ruptures(whole, mesh_spacing(whole.surface, integration), bins)


def point_clouds(
    source: PointSource | AreaSource, integration: Integration, sites: Floats
) -> Iterator[tuple[PointKind, PointCloud]]:
    """Yield a cloud for each point of a source, or one for an area that is in range of a site."""
    for index, distribution in enumerate(distributions_of(source)):
        bins = distribution.binned(integration.magnitude_bin)
        if not bins.rates:
            continue
        magnitudes, which = np.unique(bins.magnitudes, return_inverse=True)
        kind = PointKind(source.region, source.style, tuple(magnitudes.tolist()))
        rates = np.bincount(which, bins.rates).astype(float)
        if isinstance(source, PointSource):
            yield kind, PointCloud(source, source.positions[index, None], np.ones(1), rates)
        elif len(
            Disc.around(source.outline).reaches(sites, CHORD_TO_ARC * kind.reach(integration))
        ):
            yield kind, PointCloud(source, *_area_epicentres(source, integration), rates)


def _area_epicentres(source: AreaSource, integration: Integration) -> tuple[Floats, Floats]:
    spacing = area_spacing(source, integration)
    if integration.area_points == "clipped":
        return clipped_points(source.outline, spacing)
    points = openquake_points(source.outline, spacing)
    if not len(points):
        raise DataError(
            f"{source.place}: no point of a {spacing:g} km grid is inside the area '{source.id}'. "
            "Set `sources.area_points` to clipped, or narrow the spacing."
        )
    return points, np.full(len(points), 1 / len(points))
