"""Refusing a model that is too large, or that its settings cannot cut, before any work is done."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.area_points import equal_area_polygon
from rtgm_cli.earthquakes.cutting import Integration, area_spacing, mesh_spacing, rupture_counts
from rtgm_cli.earthquakes.geometry.fault_mesh import surface_size
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat
from rtgm_cli.earthquakes.magnitudes import GutenbergRichter, MagnitudeRates, nearest_whole
from rtgm_cli.earthquakes.reach import is_in_reach
from rtgm_cli.earthquakes.ruptures import whole_ruptures
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    ComplexSurface,
    FaultSource,
    GriddedSurface,
    ListedSource,
    PlanarSurface,
    PointSource,
    SeismicSource,
    SimpleSurface,
    Surface,
    distributions_of,
    surfaces_of,
)
from rtgm_cli.errors import DataError
from rtgm_cli.sources.model.source_model import BranchModel
from rtgm_cli.sources.psha.bins import PLANE, distance_measure

MOST_SITES = 2_000_000
MOST_FAULT_RUPTURES = 20_000_000
MOST_MESH_NODES = 5_000_000  # of one fault
MOST_AREA_POINTS = 20_000_000  # in the areas' bounding boxes
MOST_POINTS_OF_AREA = 5_000_000  # in the bounding box of one
_STREAMED = 10  # times those limits on sums are allowed to the hazard, which keeps few in memory
MOST_MAGNITUDES = 4_000  # of one distribution
MOST_POINT_RUPTURES = 10_000  # around one point


def model_problems(
    sources: Sequence[SeismicSource],
    models: Mapping[str, Sequence[BranchModel]],
    integration: Integration,
    sites: Floats | None = None,
) -> Iterator[DataError]:
    """Yield every reason why the calculation could not be done.

    The hazard gives its (n, 3) `sites`, and then only the sources in their reach count.
    """

    def counts(source: SeismicSource) -> bool:
        has_limit = source.region in integration.maximum_distance
        return sites is None or not has_limit or is_in_reach(source, integration, sites)

    for branch in (branch for branches in models.values() for branch in branches):
        if distance_measure(branch.model) is None:
            yield DataError(
                f"{branch.place}: {branch.model.name} needs a distance to the hypocentre or "
                "epicentre together with another distance, which rtgm does not compute."
            )
    sound = []
    for source in sources:
        if not (
            found := list(_source_problems(source, models.get(source.region, ()), integration))
        ):
            sound.append(source)
        elif counts(source):
            yield from (DataError(f"{source.place}: {message}.") for message in found)
    times = 1 if sites is None else _STREAMED
    faults = [source for source in sound if isinstance(source, FaultSource) and counts(source)]
    ruptures = [(rupture_counts(fault, integration).sum(), fault) for fault in faults]
    yield from _over(
        ruptures, times * MOST_FAULT_RUPTURES, "ruptures on faults", "the mesh spacing"
    )
    areas = [source for source in sound if isinstance(source, AreaSource) and counts(source)]
    points = [(_point_count(area, integration), area) for area in areas]
    yield from _over(points, times * MOST_AREA_POINTS, "points in areas", "the area spacing")
    largest = sorted(points, key=lambda item: item[0])[-1:]
    yield from _over(largest, MOST_POINTS_OF_AREA, "points in one area", "the area spacing")


def _source_problems(
    source: SeismicSource, branches: Sequence[BranchModel], integration: Integration
) -> Iterator[str]:
    width, bins = integration.magnitude_bin, 0
    for stated in distributions_of(source):
        if not isinstance(stated, GutenbergRichter) or stated.width:
            bins = max(bins, len(stated.binned(width).magnitudes))
        elif count := nearest_whole(stated.greatest / width) - nearest_whole(stated.least / width):
            bins = max(bins, count)
        else:
            yield f"no bin of {width:g} fits between minMag and maxMag. Use narrower bins"
    if bins > MOST_MAGNITUDES:
        yield (
            f"the source has {bins:,} magnitudes, over the limit of {MOST_MAGNITUDES:,}. "
            "Use wider bins"
        )
    elif isinstance(source, PointSource | AreaSource):
        count = bins * len(source.style.planes) * len(source.style.depths)
        if count > MOST_POINT_RUPTURES:
            yield (
                f"each point has {count:,} ruptures, over the limit of {MOST_POINT_RUPTURES:,}. "
                "Use fewer magnitudes, planes or depths"
            )
    for surface in surfaces_of(source):
        yield from _surface_problems(surface, branches, mesh_spacing(surface, integration))


def _surface_problems(
    surface: Surface, branches: Sequence[BranchModel], spacing: float
) -> Iterator[str]:
    if isinstance(surface, GriddedSurface):
        for _, model, _ in branches:
            if distance_measure(model) == PLANE or model.needs & {"dip", "width"}:
                yield f"a gridded rupture has no dip or strike, which {model.name} needs"
    elif isinstance(surface, SimpleSurface | ComplexSurface):
        length, width = surface_size(surface)
        if (length / spacing + 1) * (width / spacing + 1) > MOST_MESH_NODES or width > 2000:
            yield (
                f"the fault is {length:,.0f} by {width:,.0f} km. The limits are 2,000 km of width "
                f"and {MOST_MESH_NODES:,} nodes. Check it, or widen the spacing of {spacing:g} km"
            )


def refuse_uneven_tops(
    sources: Sequence[SeismicSource],
    models: Mapping[str, Sequence[BranchModel]],
    integration: Integration,
    sites: Floats,
) -> None:
    """Refuse several planes whose mean ztor no rupture could have, as seen from a hanging wall.

    Rrup² ≥ Rjb² + ztor² on any one plane. Where that fails, a hanging-wall term such as Chiou and
    Youngs's, which has the factor 1 - √(Rjb² + ztor²) / Rrup, turns negative without bound.
    """
    for source in (source for source in sources if isinstance(source, ListedSource)):
        names = [gmm.name for _, gmm, _ in models[source.region] if "rx" in gmm.needs]
        for whole in source.ruptures if names else ():
            planes = whole.surface.planes if isinstance(whole.surface, PlanarSurface) else ()
            tops = [float(plane.depths.min()) for plane in planes]
            if len(set(tops)) < 2:
                continue
            rupture = whole_ruptures(whole, integration.mesh_spacing, MagnitudeRates((7,), (1,)))
            near = sites[rupture.disc.reaches(sites, 5 * max(tops))]
            km = rupture.distances(near, ("rjb", "rx"))
            is_impossible = np.hypot(km["rjb"], rupture.ztor) > 1.02 * km["rrup"] + 0.01
            if rupture.dip[0] < 89 and (found := (is_impossible & (km["rx"] > 0))[0]).any():
                lon, lat = lon_and_lat(near[found.argmax()])
                raise DataError(
                    f"{source.place}: the planes of source '{source.id}' have tops from "
                    f"{min(tops):g} to {max(tops):g} km deep, but {names[0]} takes one depth. At "
                    f"{lon:g}, {lat:g} the rupture is nearer than their mean allows, and the model "
                    "does not hold. Give the surface as a complex fault, or level the tops."
                )


def _point_count(source: AreaSource, integration: Integration) -> float:
    box = equal_area_polygon(source.outline)[0].envelope
    return float(box.area / area_spacing(source, integration) ** 2)


def _over(
    counts: Sequence[tuple[float, SeismicSource]], most: int, what: str, knob: str
) -> Iterator[DataError]:
    if (total := sum(count for count, _ in counts)) > most:
        _, largest = max(counts, key=lambda item: item[0])
        yield DataError(
            f"the model has about {total:,.0f} {what}, over the limit of {most:,}. The most are in "
            f"'{largest.id}' ({largest.place}). Widen {knob}."
        )
