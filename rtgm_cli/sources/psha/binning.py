"""Giving the ruptures of a model their bins: the geometry, which serves every curve."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.cutting import (
    Integration,
    PointCloud,
    PointKind,
    fault_ruptures,
    point_clouds,
)
from rtgm_cli.earthquakes.geometry.planes import Rectangles
from rtgm_cli.earthquakes.geometry.sphere import Disc
from rtgm_cli.earthquakes.ruptures import FaultRuptures
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    ComplexSurface,
    FaultSource,
    PointSource,
    SeismicSource,
)
from rtgm_cli.errors import DataError
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.sources.model.source_model import BranchModel
from rtgm_cli.sources.psha.bins import BinGroup, distance_measure
from rtgm_cli.sources.psha.contributors import (
    CHORD_TO_ARC,
    Classing,
    Contributor,
    FaultContributor,
    PointContributor,
    gather_epicentres,
)
from rtgm_cli.sources.psha.fine_bins import fine_groups, needs_fine_bins
from rtgm_cli.sources.psha.polar import PolarContributor, PolarPattern

MOST_BINS = 20_000_000
_MOST_BINS_UNASKED = 4_000_000  # the table of one curve of 80 levels then takes 1.3 GB
# What the parameters of a class of ruptures are rounded to, in degrees and km.
# The magnitude and the rake stay exact.
_ROUNDING = {"dip": 0.1, "ztor": 0.1, "width": 0.1, "hypocentre_depth": 0.1}
# No two ruptures of a complex fault are alike, and among so many the rounding evens out.
_COMPLEX_ROUNDING = {"dip": 1.0, "ztor": 0.5, "width": 2.0, "hypocentre_depth": 0.5}
_HANGING_WALL = 30.0  # km from a fault, beyond which its shape hardly matters
_SAME_SHAPE = 1e-3  # in the logarithm of each magnitude's share
_FEW_POINTS = 32  # are placed exactly, which for so few is also quicker than the polar grid
_POLAR_PART = 1024  # points that are tested together for being in range of a site


@dataclass(frozen=True, eq=False)
class BinnedModel:
    """A model's ruptures that are in range of some sites, and the bins that they fall in."""

    contributors: tuple[Contributor, ...]
    models: Mapping[BinGroup, Sequence[BranchModel]]
    truncation: tuple[float, float]
    by_source: bool  # whether every contributor belongs to one source

    @property
    def bins(self) -> int:
        return sum(group.size for group in self.models)


def bin_sources(
    sources: Sequence[SeismicSource],
    models: Mapping[str, Sequence[BranchModel]],
    integration: Integration,
    sites: Floats,
    *,
    by_source: bool = False,
) -> BinnedModel:
    """Bin sources that `model_problems` passes. `by_source` keeps their points apart."""
    binned = _Binner(models, integration, sites, fine=True).bin_all(sources, by_source)
    if binned.bins > MOST_BINS:
        binned = _Binner(models, integration, sites, fine=False).bin_all(sources, by_source)
        if binned.bins > MOST_BINS:
            raise DataError(
                f"the model's ruptures fall in {binned.bins:,} cells of size, shape and distance, "
                f"over the limit of {MOST_BINS:,}. Widen the mesh spacing or the magnitude bins, "
                "or lower `sources.refinement`."
            )
        words = marked(
            "Motions near dipping faults were computed coarsely, and may be off by tens of percent."
        )
        keep_warning(
            Note("coarse_tables", words),
            "The model has too many kinds of rupture to tabulate hanging walls finely, so motions "
            "near dipping faults may be off by tens of percent. Compute a smaller region at a "
            "time, or widen the magnitude bins.",
        )
    return binned


def refined_bins(
    coarser: BinnedModel,
    sources: Sequence[SeismicSource],
    models: Mapping[str, Sequence[BranchModel]],
    integration: Integration,
    sites: Floats,
) -> BinnedModel | None:
    """Return finer bins, unless they are too many, or would serve no hanging wall and no area."""
    has_walls = any(len(group.distances) > 1 for group in coarser.models)
    has_areas = any(isinstance(part, PolarContributor) for part in coarser.contributors)
    if not (has_walls or (has_areas and integration.refinement == 2)):
        return None
    binned = _Binner(models, integration, sites, fine=True).bin_all(sources, by_source=False)
    return binned if binned.bins <= min(_MOST_BINS_UNASKED, MOST_BINS) else None


class _Binner:
    """Makes contributors, while its groups grow to have bins for all their ruptures."""

    def __init__(
        self,
        models: Mapping[str, Sequence[BranchModel]],
        integration: Integration,
        sites: Floats,
        fine: bool,
    ) -> None:
        self._groups = {region: _groups(models[region], integration) for region in models}
        self._fine_groups = self._groups
        if fine:
            self._fine_groups = {region: fine_groups(self._groups[region]) for region in models}
        self._integration, self._sites = integration, sites
        self._patterns: dict[PointKind, PolarPattern] = {}

    def bin_all(self, sources: Sequence[SeismicSource], by_source: bool) -> BinnedModel:
        contributors: list[Contributor] = []
        points: dict[tuple[str, PointKind], list[PointCloud]] = defaultdict(list)
        for source in sources:
            if isinstance(source, AreaSource):
                for kind, cloud in point_clouds(source, self._integration, self._sites):
                    contributors += self._points(source.id, kind, [cloud])
            elif isinstance(source, PointSource):
                for kind, cloud in point_clouds(source, self._integration, self._sites):
                    points[source.id if by_source else "", kind].append(cloud)
            else:
                contributors += self._faults(source)
        for (name, kind), clouds in points.items():
            contributors += self._points(name, kind, clouds)
        regions = [*self._groups.values(), *self._fine_groups.values()]
        used = {group: groups[group] for groups in regions for group in groups if group.size}
        return BinnedModel(tuple(contributors), used, self._integration.truncation, by_source)

    def _faults(self, source: SeismicSource) -> Iterator[Contributor]:
        limit = self._integration.maximum_distance[source.region]
        is_complex = isinstance(source, FaultSource) and isinstance(source.surface, ComplexSurface)
        rounding = _COMPLEX_ROUNDING if is_complex else _ROUNDING
        for ruptures in fault_ruptures(source, self._integration):
            if len(ruptures.disc.reaches(self._sites, CHORD_TO_ARC * limit)):
                extent = 2 * ruptures.disc.radius + float(ruptures.hypocentre_depth.max())
                for part, fine in self._by_fineness(source.region, ruptures):
                    classing = self._classing(source.region, part, rounding, extent, fine)
                    yield FaultContributor(source.id, limit, classing, part, source.weight)

    def _by_fineness(
        self, region: str, ruptures: FaultRuptures
    ) -> list[tuple[FaultRuptures, bool]]:
        """Set apart the ruptures that need fine bins, if any of the region's models has those."""
        if self._fine_groups[region] == self._groups[region]:
            return [(ruptures, False)]
        is_near = len(ruptures.disc.reaches(self._sites, _HANGING_WALL)) > 0
        needs = needs_fine_bins(ruptures, however_many=is_near and self._integration.refinement > 1)
        kinds = [fine for fine in (False, True) if fine in needs]
        return [(ruptures.take(np.flatnonzero(needs == fine)), fine) for fine in kinds]

    def _points(
        self, name: str, kind: PointKind, clouds: list[PointCloud]
    ) -> Iterator[Contributor]:
        """Many epicentres whose magnitudes are in the same proportions go on the polar grid."""
        reach = kind.reach(self._integration)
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
                totals = np.concatenate([cloud.weights * cloud.rates.sum() for cloud in alike])
                rates = np.sum([cloud.weights.sum() * cloud.rates for cloud in alike], axis=0)
                shares = dict(zip(kind.magnitudes, (rates / rates.sum()).tolist(), strict=True))
                parts = gather_epicentres(positions, totals, _POLAR_PART)
                pattern = self._pattern(kind)
                yield PolarContributor(
                    name, pattern.limit, pattern.classing, pattern, parts, shares, count
                )
        if few:
            positions = np.vstack([cloud.positions for cloud in few])
            rates = np.vstack([np.outer(cloud.weights, cloud.rates) for cloud in few])
            parts = gather_epicentres(positions, rates, _FEW_POINTS)
            if parts := [part for part in parts if len(part.disc.reaches(self._sites, reach))]:
                pattern = self._pattern(kind)
                yield PointContributor(
                    name, pattern.limit, pattern.classing, *kind.ruptures(), parts
                )

    def _pattern(self, kind: PointKind) -> PolarPattern:
        if kind not in self._patterns:
            ruptures, probabilities = kind.ruptures()
            extent = float(np.hypot(ruptures.length, ruptures.width).max())
            classing = self._classing(kind.region, ruptures, _ROUNDING, extent)
            limit = self._integration.maximum_distance[kind.region]
            steps = self._integration.node_step, self._integration.refinement
            self._patterns[kind] = PolarPattern(ruptures, probabilities, classing, limit, *steps)
        return self._patterns[kind]

    def _classing(
        self,
        region: str,
        ruptures: FaultRuptures | Rectangles,
        rounding: Mapping[str, float],
        extent: float,
        fine: bool = False,
    ) -> Classing:
        """Round the ruptures into classes, and give those bins in each of the region's groups.

        `extent` is how far a hypocentre can be from any part of its rupture, in km.
        """
        values = {"magnitude": ruptures.magnitude, "rake": ruptures.rake}
        for name, usual in rounding.items():
            unit = usual / self._integration.refinement
            values[name] = np.round(np.round(getattr(ruptures, name) / unit) * unit, 6)
        for name in ("dip", "width"):
            values[name] = np.maximum(values[name], rounding[name] / 10)
        limit = CHORD_TO_ARC * self._integration.maximum_distance[region]
        return {
            group: group.admit(
                values, limit + extent if group.measure in ("rhypo", "repi") else limit
            )
            for group in (self._fine_groups if fine else self._groups)[region]
        }


def _groups(
    branches: Sequence[BranchModel], integration: Integration
) -> dict[BinGroup, list[BranchModel]]:
    """Return an empty group of bins for each measure of distance, with the models that use it."""
    by_measure = defaultdict(list)
    for branch in branches:
        by_measure[str(distance_measure(branch.model))].append(branch)
    steps = integration.node_step, integration.refinement
    return {
        BinGroup.for_models(measure, [branch.model for branch in alike], *steps): alike
        for measure, alike in by_measure.items()
    }
