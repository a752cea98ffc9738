"""The ruptures around a site, one by one, for the plain sum.

Where there are too many to list, they are sampled systematically. Each has a threat t, which is a
rough guess at its part in the hazard. They are laid end to end by magnitude and distance, each as
long as its threat, and one is taken at every step s along that line. So a rupture with t ≥ s is
always taken, and any other stands for s / t like it. A poor guess adds noise, but no bias.
A source that is too large to keep is thinned in the same way beforehand, for all the sites at once.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.cutting import (
    Integration,
    PointCloud,
    PointKind,
    fault_ruptures,
    in_pieces,
    point_clouds,
)
from rtgm_cli.earthquakes.geometry.planes import Rectangles
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, east_and_north, km_between
from rtgm_cli.earthquakes.reach import is_in_reach
from rtgm_cli.earthquakes.ruptures import FaultRuptures
from rtgm_cli.earthquakes.sources import AreaSource, PointSource, SeismicSource, is_distributed
from rtgm_cli.ground_motion.shaking import DISTANCES, RUPTURE_INPUTS, Shaking
from rtgm_cli.sources.psha.plain_sum import SeenRuptures

_NEAREST = 1e-3  # km: stands for 0, of which some models would take the logarithm
_RING = 0.1  # in ln(km + 10). Epicentres are lined up ring by ring, and by azimuth round each
_REACHES = (15, 60, 240)  # km from the epicentre: the limits of rectangles that are sampled alike
_KEPT_RUPTURES, _KEPT_POINTS = 600_000, 3_000_000  # of all the faults, and of all the areas
_FEWEST_KEPT = 2_000  # of one surface or area
_Columns = dict[str, Floats]  # `rate`, and the fields of a `Shaking`


def threat(rate: Floats, magnitude: Floats | float, km: Floats | float) -> Floats:
    """Return ν·10^(0.7·min(M, 8)) / (r + 10 km)². It is no model, and only guides sampling."""
    guess: Floats = rate * 10 ** (0.7 * np.minimum(magnitude, 8)) / (km + 10) ** 2
    return guess


class _Threats(NamedTuple):
    """The threat of the rupture of `shapes[j]` at `places[i]` is `of_shape[j]·of_place[i]`."""

    shapes: Integers
    places: Integers
    of_shape: Floats
    of_place: Floats

    def sample(self, marks: Floats) -> tuple[Integers, Integers]:
        """Return the j and i of the ruptures at these marks along their line, once each."""
        along_places = np.cumsum(self.of_place)
        starts = (np.cumsum(self.of_shape) - self.of_shape) * along_places[-1]
        shape = np.searchsorted(starts, marks, "right") - 1
        place = np.searchsorted(along_places[:-1], (marks - starts[shape]) / self.of_shape[shape])
        return np.divmod(np.unique(shape * len(self.places) + place), len(self.places))


@dataclass(frozen=True, eq=False)
class CutFault:
    """The ruptures of one surface. Each is a place of its own, so there is only one shape."""

    region: str
    ruptures: FaultRuptures
    weight: float
    sites: Floats  # the few from which it is seen
    _km: dict[str, Floats] = field(default_factory=dict, init=False)

    def _distances(self, site: Floats, names: Collection[str]) -> dict[str, Floats]:
        """Return the km to one site. All the sites are measured at once, for little more work."""
        if not self._km.keys() >= {"rrup", *names} & {*DISTANCES}:
            self._km.update(self.ruptures.distances(self.sites, names))
        at = km_between(self.sites, site).argmin()
        return {name: km[:, at] for name, km in self._km.items()}

    def thinned(self, most: int) -> "CutFault":
        """Return about `most` of the ruptures, which stand for them all at its sites."""
        ruptures = self.ruptures
        if len(ruptures.rate) <= max(most, _FEWEST_KEPT):
            return self
        km = ruptures.distances(self.sites, ())["rrup"]
        kept, times = _thinned(
            ruptures.rate, ruptures.magnitude, km.min(axis=1), km.argmin(axis=1), most
        )
        return replace(
            self, ruptures=replace(ruptures.take(kept), rate=ruptures.rate[kept] * times)
        )

    def threats(self, site: Floats, farthest: float) -> Iterator[_Threats]:
        ruptures = self.ruptures
        if not len(ruptures.disc.reaches(site[None], 1.1 * farthest)):
            return
        km = self._distances(site, ())["rrup"]
        near = np.flatnonzero(km <= farthest)
        near = near[np.lexsort((km[near], ruptures.magnitude[near]))]
        of_place = threat(self.weight * ruptures.rate[near], ruptures.magnitude[near], km[near])
        yield _Threats(np.zeros(1, int), near, np.ones(1), of_place)

    def seen(self, site: Floats, _: Integers, places: Integers, needs: Collection[str]) -> _Columns:
        columns = self._distances(site, needs) | {"rate": self.weight * self.ruptures.rate}
        columns |= {name: getattr(self.ruptures, name) for name in RUPTURE_INPUTS}
        return {name: values[places] for name, values in columns.items()}


@dataclass(frozen=True, eq=False)
class CutPoints:
    """Epicentres that have the same rectangles around them. Each rectangle is a shape."""

    region: str
    rectangles: Rectangles
    positions: Floats
    shares: Floats  # of its source's earthquakes, at each epicentre
    row: Integers  # of `rates`, for each epicentre
    rates: Floats  # (sources, magnitudes), with the sources' weights
    column: Integers  # of `rates`, for each rectangle
    probabilities: Floats  # of each rectangle, given its magnitude

    @classmethod
    def of(cls, kind: PointKind, clouds: Sequence[PointCloud]) -> "CutPoints":
        rectangles, probabilities = kind.ruptures()
        return cls(
            region=kind.region,
            rectangles=rectangles,
            positions=np.vstack([cloud.positions for cloud in clouds]),
            shares=np.concatenate([cloud.shares for cloud in clouds]),
            row=np.repeat(np.arange(len(clouds)), [len(cloud.shares) for cloud in clouds]),
            rates=np.array([cloud.source.weight * cloud.rates for cloud in clouds]),
            column=np.searchsorted(kind.magnitudes, rectangles.magnitude),
            probabilities=probabilities,
        )

    def threats(self, site: Floats, farthest: float) -> Iterator[_Threats]:
        """Yield short and long rectangles apart, since a long one can pass close from far away."""
        reach = self.rectangles.reach
        km = RADIUS_KM * np.arccos(np.clip(self.positions @ site, -1, 1))
        near = np.flatnonzero(km <= farthest + reach.max())
        azimuth = np.arctan2(*(self.positions[near] @ axis for axis in east_and_north(site)))
        near = near[np.argsort(np.log(km[near] + 10) // _RING + azimuth / 7, kind="stable")]
        km, totals = km[near], self.shares[near] * self.rates.sum(axis=1)[self.row[near]]
        usual = self.probabilities * self.rates.sum(axis=0)[self.column] / self.rates.sum()
        of_shape = threat(usual, self.rectangles.magnitude, 0)
        lengths = np.searchsorted(_REACHES, reach)
        for shapes in (np.flatnonzero(lengths == length) for length in np.unique(lengths)):
            within = km <= farthest + reach[shapes].max()
            # The least distance that it can have, and the rough chance that it points at the site.
            least = np.maximum(km[within] - reach[shapes].mean(), 0)
            of_place = totals[within] * (10 / (least + 10)) ** 2
            of_place *= np.sqrt((least + 10) / (km[within] + 10))
            yield _Threats(shapes, near[within], of_shape[shapes], of_place)

    def seen(
        self, site: Floats, shapes: Integers, places: Integers, _: Collection[str]
    ) -> _Columns:
        taken = self.rectangles.take(shapes)
        east, north = (axis @ site for axis in east_and_north(self.positions[places]))
        km, azimuth = km_between(self.positions[places], site), np.arctan2(east, north)
        distances = taken.distances(*((km * part(azimuth))[:, None] for part in (np.sin, np.cos)))
        columns = {name: km[:, 0] for name, km in distances.items()}
        columns |= {name: getattr(taken, name) for name in RUPTURE_INPUTS}
        rate = self.shares[places] * self.rates[self.row[places], self.column[shapes]]
        return columns | {"rate": rate * self.probabilities[shapes]}


Cut = CutFault | CutPoints


def cut_sources(
    sources: Sequence[SeismicSource], integration: Integration, sites: Floats
) -> list[Cut]:
    """Cut the sources that are in reach of a few (n, 3) sites into ruptures."""
    near = [
        source
        for source in sources
        if source.weight
        and (isinstance(source, PointSource) or is_in_reach(source, integration, sites))
    ]
    faults = [
        piece
        for source in near
        if not is_distributed(source)
        for piece in in_pieces(source, integration)
    ]
    most = _KEPT_RUPTURES // max(len(faults), 1)
    cuts: list[Cut] = [cut.thinned(most) for cut in cut_faults(faults, integration, sites)]
    most = _KEPT_POINTS // max(sum(isinstance(source, AreaSource) for source in near), 1)
    points = defaultdict(list)
    for source in (source for source in near if isinstance(source, PointSource | AreaSource)):
        for kind, cloud in point_clouds(source, integration, sites):
            if len(cloud.shares) <= most:
                points[kind].append(cloud)
                continue
            nearest, km = _nearest(cloud.positions, sites)
            kept, times = _thinned(cloud.shares, np.zeros_like(km), km, nearest, most)
            shares = cloud.shares[kept] * times
            points[kind].append(cloud._replace(positions=cloud.positions[kept], shares=shares))
    return cuts + [CutPoints.of(kind, clouds) for kind, clouds in points.items()]


def cut_faults(
    sources: Iterable[SeismicSource], integration: Integration, sites: Floats
) -> Iterator[CutFault]:
    """Yield each surface in turn, so that only one need be in memory."""
    for source in sources:
        for ruptures in fault_ruptures(source, integration):
            yield CutFault(source.region, ruptures, source.weight, sites)


def _nearest(positions: Floats, sites: Floats) -> tuple[Integers, Floats]:
    """Return the nearest site to each position, and the km to it."""
    blocks = np.array_split(positions, len(positions) // 100_000 + 1)
    nearest = np.concatenate([(block @ sites.T).argmax(axis=1) for block in blocks])
    return nearest, km_between(positions, sites[nearest])


def _thinned(
    rate: Floats, magnitude: Floats, km: Floats, site: Integers, most: int
) -> tuple[Integers, Floats]:
    """Return about `most` ruptures, each `km` from its nearest `site`, and what each stands for."""
    order = np.lexsort((km, site, magnitude))
    threats = threat(rate, magnitude, km)[order]
    chances = np.minimum(threats * (max(most, _FEWEST_KEPT) / threats.sum()), 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
    return order[kept], 1 / chances[kept]


def seen_from(
    site: Floats,
    cuts: Sequence[Cut],
    integration: Integration,
    needs: Collection[str],
    most: int,
    span: tuple[float, float] = (0, 1),
) -> dict[str, SeenRuptures]:
    """Return, by region, at most `most` ruptures whose Rrup over its limit is within `span`.

    `needs` names the distances that the models use.
    """
    reach = {region: span[1] * km for region, km in integration.maximum_distance.items()}
    pairs = [(cut, found) for cut in cuts for found in cut.threats(site, reach[cut.region])]
    threats = [found for _, found in pairs]
    is_sampled = sum(len(found.of_shape) * len(found.places) for found in threats) > most
    ends = np.cumsum([0, *(found.of_shape.sum() * found.of_place.sum() for found in threats)])
    step = ends[-1] / most
    marks = step * (np.arange(most) + 0.5)
    parts = defaultdict(list)
    for (cut, found), start, end in zip(pairs, ends, ends[1:], strict=False):
        within = marks[slice(*np.searchsorted(marks, (start, end)))] - start
        if not len(within if is_sampled else found.places):
            continue
        if is_sampled:
            shape, place = found.sample(within)
            stands_for = np.maximum(step / (found.of_shape[shape] * found.of_place[place]), 1)
        else:
            shape, place = np.indices((len(found.of_shape), len(found.places))).reshape(2, -1)
            stands_for = np.ones(len(shape))
        columns = cut.seen(site, found.shapes[shape], found.places[place], needs)
        columns["rate"] = columns["rate"] * stands_for
        nearest, farthest = np.outer(span, integration.limits(cut.region, columns["magnitude"]))
        if (kept := (columns["rrup"] >= nearest) & (columns["rrup"] <= farthest)).any():
            parts[cut.region].append({name: values[kept] for name, values in columns.items()})
    return {region: _joined(of_region, needs) for region, of_region in parts.items()}


def _joined(parts: Sequence[_Columns], needs: Collection[str]) -> SeenRuptures:
    names = {"rate", "magnitude", *needs}
    columns = {name: np.concatenate([part[name] for part in parts], dtype=float) for name in names}
    for name in names & {"rrup", "rjb", "rhypo", "repi"}:
        columns[name] = np.maximum(columns[name], _NEAREST)
    return SeenRuptures(columns.pop("rate"), Shaking(mechanism=None, **columns))
