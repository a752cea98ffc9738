"""Sources to contributors and cells: the geometry, which serves every site class and period."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.area_points import clipped_points, openquake_points
from rtgm_cli.earthquakes.geometry.planes import Rectangles, style_ruptures
from rtgm_cli.earthquakes.geometry.sphere import Disc
from rtgm_cli.earthquakes.ruptures import FaultRuptures, floating_ruptures, whole_ruptures
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    ComplexSurface,
    FaultSource,
    ListedSource,
    PointSource,
    RuptureStyle,
    SeismicSource,
)
from rtgm_cli.errors import DataError
from rtgm_cli.sources.model.source_model import BranchModel
from rtgm_cli.sources.plan.limits import MOST_CELLS, area_spacing, mesh_spacing
from rtgm_cli.sources.psha.cells import CellGroup, distance_measure
from rtgm_cli.sources.psha.contributors import (
    CHORD_TO_ARC,
    Classing,
    Contributor,
    FaultContributor,
    PointContributor,
    gather_epicentres,
)
from rtgm_cli.sources.psha.fine_cells import fine_groups, needs_fine_cells
from rtgm_cli.sources.psha.integration import Integration
from rtgm_cli.sources.psha.polar import PolarContributor, PolarPattern

_log = logging.getLogger(__name__)

# What a class rounds to, in degrees and km. The magnitude and the rake stay exact.
_ROUNDING = {"dip": 0.1, "ztor": 0.1, "width": 0.1, "hypocentre_depth": 0.1}
# No two ruptures of a complex fault are alike, and among so many the rounding evens out.
_COMPLEX_ROUNDING = {"dip": 1.0, "ztor": 0.5, "width": 2.0, "hypocentre_depth": 0.5}
_SAME_SHAPE = 1e-3  # in the logarithm of each magnitude's share
_FEW_POINTS = 32  # are placed exactly, which for so few is also quicker than the polar grid
_POLAR_PART = 1024  # points


@dataclass(frozen=True, eq=False)
class CellLayout:
    """A model's ruptures that are in range of some sites, and the cells that they fall in."""

    contributors: tuple[Contributor, ...]
    models: Mapping[CellGroup, Sequence[BranchModel]]

    @property
    def cells(self) -> int:
        return sum(group.size for group in self.models)


class _Kind(NamedTuple):
    """What points must share to have the same ruptures."""

    region: str
    style: RuptureStyle
    magnitudes: tuple[float, ...]


class _Cloud(NamedTuple):
    """Points whose rates are `weights` times one list of `rates`."""

    positions: Floats
    weights: Floats
    rates: Floats


def lay_out(
    sources: Sequence[SeismicSource],
    models: Mapping[str, Sequence[BranchModel]],
    integration: Integration,
    sites: Floats,
    *,
    by_source: bool = False,
) -> CellLayout:
    """Cut up sources that `model_problems` passes. `by_source` keeps their points apart."""
    layout = _cut(sources, _Cutter(models, integration, sites, fine=True), by_source)
    if layout.cells > MOST_CELLS:
        layout = _cut(sources, _Cutter(models, integration, sites, fine=False), by_source)
        if layout.cells > MOST_CELLS:
            raise DataError(
                f"the model's ruptures fall in {layout.cells:,} cells of size, shape and distance, "
                f"over the limit of {MOST_CELLS:,}. Widen the mesh spacing or the magnitude bins."
            )
        _log.warning(
            "The model has too many kinds of rupture to tabulate hanging walls finely, so motions "
            "near dipping faults may be off by tens of percent. Compute a smaller region at a "
            "time, or widen the magnitude bins."
        )
    return layout


def _cut(sources: Sequence[SeismicSource], cutter: "_Cutter", by_source: bool) -> CellLayout:
    contributors: list[Contributor] = []
    clouds: dict[tuple[str, _Kind], list[_Cloud]] = defaultdict(list)
    for source in sources:
        if isinstance(source, AreaSource):
            for kind, cloud in cutter.clouds(source):
                contributors += cutter.points(source.id, kind, [cloud])
        elif isinstance(source, PointSource):
            for kind, cloud in cutter.clouds(source):
                clouds[source.id * by_source, kind].append(cloud)
        else:
            contributors += cutter.faults(source)
    for (name, kind), alike in clouds.items():
        contributors += cutter.points(name, kind, alike)
    every = [*cutter.groups.values(), *cutter.fine_groups.values()]
    used = {group: own for each in every for group, own in each.items()}
    return CellLayout(tuple(contributors), {x: own for x, own in used.items() if x.size})


class _Cutter:
    def __init__(
        self,
        models: Mapping[str, Sequence[BranchModel]],
        integration: Integration,
        sites: Floats,
        fine: bool,
    ) -> None:
        self.groups = {
            region: _groups(own, integration.node_step) for region, own in models.items()
        }
        self.fine_groups = {region: fine_groups(own) for region, own in self.groups.items()}
        self._integration, self._sites, self._fine = integration, sites, fine
        self._patterns: dict[_Kind, PolarPattern] = {}

    def faults(self, source: SeismicSource) -> Iterator[Contributor]:
        limit = self._integration.maximum_distance[source.region]
        floats_freely = isinstance(source, FaultSource) and isinstance(
            source.surface, ComplexSurface
        )
        rounding = _COMPLEX_ROUNDING if floats_freely else _ROUNDING
        for ruptures in fault_ruptures(source, self._integration):
            if len(ruptures.disc.reaches(self._sites, CHORD_TO_ARC * limit)):
                extent = 2 * ruptures.disc.radius + float(ruptures.hypocentre_depth.max())
                for part, fine in self._by_fineness(source.region, ruptures):
                    yield FaultContributor(
                        source=source.id,
                        limit=limit,
                        classing=self._classing(source.region, part, rounding, extent, fine),
                        ruptures=part,
                        weight=source.weight,
                    )

    def _by_fineness(
        self, region: str, ruptures: FaultRuptures
    ) -> list[tuple[FaultRuptures, bool]]:
        """Set apart the ruptures for fine cells, if any of the region's models has those."""
        if not self._fine or self.fine_groups[region] == self.groups[region]:
            return [(ruptures, False)]
        fine = needs_fine_cells(ruptures)
        return [(ruptures.take(np.flatnonzero(fine == x)), x) for x in (False, True) if x in fine]

    def clouds(self, source: PointSource | AreaSource) -> Iterator[tuple[_Kind, _Cloud]]:
        if isinstance(source, AreaSource):
            limit = self._integration.maximum_distance[source.region]
            if not len(
                Disc.around(source.outline).reaches(self._sites, limit + self._reach(source))
            ):
                return
            own = [(source.distribution, *area_epicentres(source, self._integration))]
        else:
            pairs = zip(source.distributions, source.positions[:, None], strict=True)
            own = [(distribution, position, np.ones(1)) for distribution, position in pairs]
        for distribution, positions, shares in own:
            bins = distribution.binned(self._integration.magnitude_bin)
            magnitudes, index = np.unique(bins.magnitudes, return_inverse=True)
            if len(magnitudes):
                kind = _Kind(source.region, source.style, tuple(magnitudes.tolist()))
                yield (
                    kind,
                    _Cloud(
                        positions,
                        source.weight * shares,
                        np.bincount(index, bins.rates).astype(float),
                    ),
                )

    def _reach(self, source: AreaSource) -> float:
        magnitudes = source.distribution.binned(self._integration.magnitude_bin).magnitudes
        return float(style_ruptures(source.style, np.array(magnitudes))[0].reach.max(initial=0))

    def points(self, name: str, kind: _Kind, clouds: list[_Cloud]) -> Iterator[Contributor]:
        ruptures, probabilities = style_ruptures(kind.style, np.array(kind.magnitudes))
        limit = self._integration.maximum_distance[kind.region]
        reach = limit + float(ruptures.reach.max())
        by_shape = defaultdict(list)
        for cloud in clouds:
            shape = np.round(np.log(cloud.rates / cloud.rates.sum()) / _SAME_SHAPE)
            by_shape[shape.astype(int).tobytes()].append(cloud)
        few = []
        for alike in by_shape.values():
            positions = np.vstack([cloud.positions for cloud in alike])
            if len(positions) <= _FEW_POINTS:
                few += alike
            elif count := len(Disc.around(positions).reaches(self._sites, reach)):
                yield self._polar(name, self._pattern(kind), kind, alike, count)
        if few:
            positions = np.vstack([cloud.positions for cloud in few])
            rates = np.vstack([np.outer(cloud.weights, cloud.rates) for cloud in few])
            parts = gather_epicentres(positions, rates, _FEW_POINTS)
            if parts := [part for part in parts if len(part.disc.reaches(self._sites, reach))]:
                yield PointContributor(
                    source=name,
                    limit=limit,
                    classing=self._pattern(kind).classing,
                    ruptures=ruptures,
                    probabilities=probabilities,
                    parts=parts,
                )

    def _pattern(self, kind: _Kind) -> PolarPattern:
        if kind not in self._patterns:
            ruptures, probabilities = style_ruptures(kind.style, np.array(kind.magnitudes))
            extent = float(np.hypot(ruptures.length, ruptures.width).max())
            classing = self._classing(kind.region, ruptures, _ROUNDING, extent)
            limit, step = (
                self._integration.maximum_distance[kind.region],
                self._integration.node_step,
            )
            self._patterns[kind] = PolarPattern(ruptures, probabilities, classing, limit, step)
        return self._patterns[kind]

    @staticmethod
    def _polar(
        name: str, pattern: PolarPattern, kind: _Kind, clouds: list[_Cloud], sites_in_range: int
    ) -> PolarContributor:
        positions = np.vstack([cloud.positions for cloud in clouds])
        totals = np.concatenate([cloud.weights * cloud.rates.sum() for cloud in clouds])
        rates = np.sum([cloud.weights.sum() * cloud.rates for cloud in clouds], axis=0)
        return PolarContributor(
            source=name,
            limit=pattern.limit,
            classing=pattern.classing,
            pattern=pattern,
            parts=gather_epicentres(positions, totals, _POLAR_PART),
            shape=dict(zip(kind.magnitudes, (rates / rates.sum()).tolist(), strict=True)),
            sites_in_range=sites_in_range,
        )

    def _classing(
        self,
        region: str,
        ruptures: FaultRuptures | Rectangles,
        rounding: Mapping[str, float],
        extent: float,
        fine: bool = False,
    ) -> Classing:
        """`extent` is how far a hypocentre can be from any part of its rupture, in km."""
        values = {"magnitude": ruptures.magnitude, "rake": ruptures.rake}
        for name, unit in rounding.items():
            values[name] = np.round(np.round(getattr(ruptures, name) / unit) * unit, 6)
        for name in ("dip", "width"):
            values[name] = np.maximum(values[name], rounding[name] / 10)
        limit = CHORD_TO_ARC * self._integration.maximum_distance[region]
        return {
            group: group.admit(values, limit + extent * (group.measure in ("rhypo", "repi")))
            for group in (self.fine_groups if fine else self.groups)[region]
        }


def _groups(branches: Sequence[BranchModel], step: float) -> dict[CellGroup, list[BranchModel]]:
    by_measure = defaultdict(list)
    for branch in branches:
        by_measure[str(distance_measure(branch.model))].append(branch)
    return {
        CellGroup.for_models(measure, [branch.model for branch in own], step): own
        for measure, own in by_measure.items()
    }


def fault_ruptures(source: SeismicSource, integration: Integration) -> Iterator[FaultRuptures]:
    if isinstance(source, FaultSource):
        bins = source.distribution.binned(integration.magnitude_bin)
        if bins.rates:
            yield floating_ruptures(source, mesh_spacing(source.surface, integration), bins)
    for whole in source.ruptures if isinstance(source, ListedSource) else ():
        if (bins := whole.distribution.binned(integration.magnitude_bin)).rates:
            yield whole_ruptures(whole, mesh_spacing(whole.surface, integration), bins)


def area_epicentres(source: AreaSource, integration: Integration) -> tuple[Floats, Floats]:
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
