"""Giving the ruptures of a model their bins: the geometry, which serves every curve."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.cutting import (
    CHORD_TO_ARC,
    Integration,
    PointCloud,
    PointKind,
    fault_ruptures,
    in_pieces,
    point_clouds,
)
from rtgm_cli.earthquakes.geometry.planes import Rectangles
from rtgm_cli.earthquakes.geometry.sphere import Disc
from rtgm_cli.earthquakes.reach import disc_of, is_in_reach
from rtgm_cli.earthquakes.ruptures import FaultRuptures
from rtgm_cli.earthquakes.sources import (
    AreaSource,
    ComplexSurface,
    FaultSource,
    PointSource,
    SeismicSource,
)
from rtgm_cli.errors import DataError
from rtgm_cli.sources.model.source_model import BranchModel
from rtgm_cli.sources.psha.bins import PLANE, BinGroup, distance_measure
from rtgm_cli.sources.psha.contributors import (
    Classing,
    Contributor,
    Epicentres,
    FaultContributor,
    PointContributor,
    RecutContributor,
    gather_epicentres,
)
from rtgm_cli.sources.psha.fine_bins import fine_groups, needs_fine_bins
from rtgm_cli.sources.psha.polar import PolarContributor, PolarPattern

MOST_BINS = 200_000_000
_MOST_LINKED_BINS = 20_000_000  # OpenQuake is asked about every one
_KEPT_BYTES = 160 << 20  # of cut sources. The rest are cut again for each tile
_RUPTURE_BYTES, _POINT_BYTES = 250, 80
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

    @cached_property
    def first_bins(self) -> dict[BinGroup, int]:
        """Where each group starts, when the model's bins are counted through all the groups."""
        starts = np.cumsum([0, *(group.size for group in self.models)]).tolist()
        return dict(zip(self.models, starts, strict=False))


def bin_sources(
    sources: Sequence[SeismicSource],
    models: Mapping[str, Sequence[BranchModel]],
    integration: Integration,
    sites: Floats,
    refined: Mapping[SeismicSource, int] | None = None,
    *,
    by_source: bool = False,
) -> BinnedModel:
    """Bin sources that `model_problems` passes. `by_source` keeps their points apart.

    `refined` gives some faults a refinement of their own, for the sites near them. The sites
    decide only what is left out, and never how the rest is binned.
    """
    binned = _Binner(models, integration, sites).bin_all(sources, refined or {}, by_source)
    linked = (group for group, of in binned.models.items() if any(b.model.is_linked for b in of))
    limits = (binned.bins, MOST_BINS), (sum(group.size for group in linked), _MOST_LINKED_BINS)
    for bins, most in limits:
        if bins > most:
            raise DataError(
                f"the ruptures in range of the sites fall in {bins:,} cells of size, shape and "
                f"distance, over the limit of {most:,}. Compute a smaller region at a time, widen "
                "the mesh spacing or the magnitude bins, or lower `sources.refinement`."
            )
    return binned


def wall_of(source: SeismicSource) -> Disc:
    """Return the ground around a fault within which its shape matters to a model."""
    disc = disc_of(source)
    return Disc(disc.centre, disc.radius + _HANGING_WALL)


def _bytes(member: Contributor) -> int:
    if isinstance(member, FaultContributor):
        return _RUPTURE_BYTES * member.ruptures.size
    assert isinstance(member, PolarContributor | PointContributor)
    return _POINT_BYTES * sum(len(part.rates) for part in member.parts)


class _Binner:
    """Makes contributors, while its groups grow to have bins for all their ruptures."""

    def __init__(
        self, models: Mapping[str, Sequence[BranchModel]], integration: Integration, sites: Floats
    ) -> None:
        self._models, self._integration, self._sites = models, integration, sites
        self._groups: dict[tuple[str, int, bool], dict[BinGroup, list[BranchModel]]] = {}
        self._patterns: dict[PointKind, PolarPattern] = {}

    def bin_all(
        self,
        sources: Sequence[SeismicSource],
        refined: Mapping[SeismicSource, int],
        by_source: bool,
    ) -> BinnedModel:
        contributors: list[Contributor] = []
        points: dict[tuple[str, PointKind], list[PointCloud]] = defaultdict(list)
        integration, room = self._integration, _KEPT_BYTES
        for source in sources:
            if isinstance(source, PointSource):  # even out of range, as they are binned together
                for kind, cloud in point_clouds(source, integration, self._sites):
                    points[source.id if by_source else "", kind].append(cloud)
            elif is_in_reach(source, integration, self._sites):
                for piece in in_pieces(source, integration):
                    cut = partial(self._cut, piece, refined.get(source))
                    members = cut()
                    if members and (room := room - sum(map(_bytes, members))) < 0:
                        is_in_range = partial(is_in_reach, piece, integration)
                        members = [RecutContributor(source.id, cut, is_in_range)]
                    contributors += members
        for (name, kind), clouds in points.items():
            contributors += self._points(name, kind, clouds)
        every = self._groups.values()
        used = {group: groups[group] for groups in every for group in groups if group.size}
        return BinnedModel(tuple(contributors), used, integration.truncation, by_source)

    def _cut(self, source: SeismicSource, refinement: int | None) -> list[Contributor]:
        """Cut an area or a fault. Cutting it again adds no bins, so threads may do that."""
        if isinstance(source, AreaSource):
            clouds = point_clouds(source, self._integration, self._sites)
            return [
                part for kind, cloud in clouds for part in self._points(source.id, kind, [cloud])
            ]
        members: list[Contributor] = []
        usual = self._integration.refinement
        limit = self._integration.maximum_distance[source.region]
        at_wall = len(wall_of(source).reaches(self._sites, 0))
        for ruptures in fault_ruptures(source, self._integration):
            if not len(ruptures.disc.reaches(self._sites, CHORD_TO_ARC * limit)):
                continue
            if at_wall and max(usual, refinement or 1) > 1:
                members += self._fault(source, ruptures, refinement or usual, serves_wall=True)
                if at_wall < len(self._sites):
                    members += self._fault(source, ruptures, usual, serves_wall=False)
            else:
                members += self._fault(source, ruptures, usual, serves_wall=None)
        return members

    def _fault(
        self,
        source: SeismicSource,
        ruptures: FaultRuptures,
        refinement: int,
        serves_wall: bool | None,
    ) -> Iterator[Contributor]:
        """Set apart the ruptures that need fine bins, if any of the region's models has those."""
        region = source.region
        is_complex = isinstance(source, FaultSource) and isinstance(source.surface, ComplexSurface)
        rounding = _COMPLEX_ROUNDING if is_complex else _ROUNDING
        extent = 2 * ruptures.disc.radius + float(ruptures.hypocentre_depth.max())
        has_fine = any(group.measure == PLANE for group in self._groups_of(region, refinement))
        needs = needs_fine_bins(ruptures, however_many=bool(serves_wall)) & has_fine
        for fine in np.unique(needs).tolist():
            part = ruptures.take(np.flatnonzero(needs == fine))
            classing = self._classing(region, rounding, extent, refinement, part, fine)
            limits = self._integration.limits(region, part.magnitude)
            yield FaultContributor(
                source.id, limits, classing, part, source.weight, wall_of(source), serves_wall
            )

    def _points(
        self, name: str, kind: PointKind, clouds: list[PointCloud]
    ) -> Iterator[Contributor]:
        """Many epicentres whose magnitudes are in the same proportions go on the polar grid."""
        reach = CHORD_TO_ARC * kind.reach(self._integration)  # as areas fade out beyond the limit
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
                pattern = self._pattern(kind)
                parts = self._in_range(gather_epicentres(positions, totals, _POLAR_PART), reach)
                if parts:
                    yield PolarContributor(name, pattern, parts, shares, count)
        if few:
            positions = np.vstack([cloud.positions for cloud in few])
            rates = np.vstack([np.outer(cloud.weights, cloud.rates) for cloud in few])
            if parts := self._in_range(gather_epicentres(positions, rates, _FEW_POINTS), reach):
                pattern = self._pattern(kind)
                classing = pattern.classify(pattern.ruptures)
                limits = pattern.limits(pattern.ruptures.magnitude)
                yield PointContributor(name, limits, classing, *kind.ruptures(), parts)

    def _in_range(self, parts: list[Epicentres], km: float) -> list[Epicentres]:
        return [part for part in parts if len(part.disc.reaches(self._sites, km))]

    def _pattern(self, kind: PointKind) -> PolarPattern:
        if kind not in self._patterns:
            ruptures, probabilities = kind.ruptures()
            extent = float(np.hypot(ruptures.length, ruptures.width).max())
            step, refinement = self._integration.node_step, self._integration.refinement
            classify = partial(self._classing, kind.region, _ROUNDING, extent, refinement)
            classify(ruptures)
            limits = partial(self._integration.limits, kind.region)
            pattern = PolarPattern(ruptures, probabilities, classify, limits, step, refinement)
            self._patterns[kind] = pattern
        return self._patterns[kind]

    def _groups_of(
        self, region: str, refinement: int, fine: bool = False
    ) -> dict[BinGroup, list[BranchModel]]:
        if (key := (region, refinement, fine)) not in self._groups:
            self._groups[key] = (
                fine_groups(self._groups_of(region, refinement))
                if fine
                else _groups(self._models[region], self._integration, region, refinement)
            )
        return self._groups[key]

    def _classing(
        self,
        region: str,
        rounding: Mapping[str, float],
        extent: float,
        refinement: int,
        ruptures: FaultRuptures | Rectangles,
        fine: bool = False,
    ) -> Classing:
        """Round the ruptures into classes, and give those bins in each of the region's groups.

        `extent` is how far a hypocentre can be from any part of its rupture, in km.
        """
        values = {"magnitude": ruptures.magnitude, "rake": ruptures.rake}
        for name, usual in rounding.items():
            unit = usual / refinement
            values[name] = np.round(np.round(getattr(ruptures, name) / unit) * unit, 6)
        for name in ("dip", "width"):
            values[name] = np.maximum(values[name], rounding[name] / 10)
        limit = CHORD_TO_ARC * self._integration.maximum_distance[region]
        return {
            group: group.admit(
                values, limit + extent if group.measure in ("rhypo", "repi") else limit
            )
            for group in self._groups_of(region, refinement, fine)
        }


def _groups(
    branches: Sequence[BranchModel], integration: Integration, region: str, refinement: int
) -> dict[BinGroup, list[BranchModel]]:
    """Return an empty group of bins for each measure of distance, with the models that use it."""
    by_measure = defaultdict(list)
    for branch in branches:
        by_measure[str(distance_measure(branch.model))].append(branch)
    settings = integration.node_step, refinement, integration.maximum_distance[region]
    return {
        BinGroup.for_models(measure, [branch.model for branch in alike], *settings): alike
        for measure, alike in by_measure.items()
    }
