"""The ruptures of areas and points, as a pool to draw from."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.cutting import PointKind
from rtgm_cli.earthquakes.geometry.planes import Rectangles
from rtgm_cli.earthquakes.geometry.sphere import (
    RADIUS_KM,
    Disc,
    LocalMap,
    east_and_north,
    normalised,
)
from rtgm_cli.ground_motion.shaking import RUPTURE_INPUTS
from rtgm_cli.risk.regional.sampling.choice import NestedChoice, in_bands
from rtgm_cli.risk.regional.sampling.pools import RuptureFacts, RupturePool, nearness
from rtgm_cli.risk.regional.sampling.portfolio import Portfolio


@dataclass(frozen=True, kw_only=True, eq=False)
class RatedPoints:
    """Points with the same magnitudes. Point i has them at `rates[i]` times `mixes[mix[i]]`."""

    source: Integers
    positions: Floats
    rates: Floats
    mix: Integers
    mixes: Floats  # (mixes, magnitudes): the share of each magnitude, so a row adds up to 1

    def take(self, index: Integers) -> "RatedPoints":
        by_point = ("source", "positions", "rates", "mix")
        return replace(self, **{name: getattr(self, name)[index] for name in by_point})


@dataclass(frozen=True, kw_only=True, eq=False)
class PointPool(RupturePool):
    """Rectangles around epicentres. A rupture's number counts points, cases, then magnitudes."""

    points: RatedPoints  # in bands from south to north, each from west to east
    bands: Integers
    near: Floats  # the `nearness` of each point
    magnitudes: Floats
    rectangles: Rectangles

    @classmethod
    def of(cls, points: RatedPoints, kind: PointKind, limit: float, rough: Portfolio) -> Self:
        east, north = LocalMap(Disc.around(points.positions).centre).equal_area(points.positions).T
        order, bands = in_bands(north, east)
        rectangles, chances = kind.ruptures()
        points = points.take(order)
        return cls(
            region=kind.region,
            limit=limit,
            rates=points.rates,
            cases=chances[:: len(kind.magnitudes)],
            points=points,
            bands=bands,
            near=nearness(points.positions, rough),
            magnitudes=np.array(kind.magnitudes),
            rectangles=rectangles,
        )

    @cached_property
    def _natural(self) -> NestedChoice:
        return NestedChoice(self.rates, [self.bands])

    @cached_property
    def _favouring(self) -> NestedChoice:
        return NestedChoice(self._sizes * self.near**0.75, [self.bands])

    @property
    def _sizes(self) -> Floats:
        sizes: Floats = self.rates * (self.points.mixes @ 10**self.magnitudes)[self.points.mix]
        return sizes

    @property
    def sources(self) -> list[int]:
        return list(np.unique(self.points.source).tolist())

    @property
    def threat(self) -> float:
        return float(self._sizes @ self.near)

    def draw(self, uniforms: Floats) -> tuple[Integers, Floats]:
        count = len(self.magnitudes)
        point = self._favouring.pick(uniforms[:, 1:3])
        size = np.minimum((uniforms[:, 0] * count).astype(int), count - 1)
        case = NestedChoice(self.cases, []).pick(uniforms[:, 3:])
        rate = self.rates[point] * self.points.mixes[self.points.mix[point], size]
        return self._number(point, case, size), rate * count / self._favouring.chances[point]

    def locate(self, uniforms: Floats, case: int) -> Integers:
        point = self._natural.pick(uniforms[:, 1:])
        below = self.points.mixes[self.points.mix[point], :-1].cumsum(axis=1)
        return self._number(point, case, (below <= uniforms[:, :1]).sum(axis=1))

    def middles(self, ruptures: Integers) -> Floats:
        point, size = ruptures // len(self.rectangles.dip), ruptures % len(self.magnitudes)
        shares = self.points.mixes[self.points.mix[point]]
        middle = (shares.cumsum(axis=1) - shares / 2)[np.arange(len(size)), size]
        return np.column_stack([middle, self._natural.middles(point)])

    def case_of(self, ruptures: Integers) -> Integers:
        return ruptures // len(self.magnitudes) % len(self.cases)

    def of_source(self, source: int) -> Self:
        return replace(self, rates=self.rates * (self.points.source == source))

    def facts(self, ruptures: Integers) -> RuptureFacts:
        point, chosen = self._parts(ruptures)
        source, epicentre = self.points.source[point], self.points.positions[point]
        return RuptureFacts(source, chosen.magnitude, epicentre, chosen.hypocentre_depth)

    def trace(self, rupture: int) -> Floats:
        point, chosen = self._parts(np.array([rupture]))
        centre, strike = self.points.positions[point], np.radians(chosen.strike)
        east, north = east_and_north(centre)
        half = (east * np.sin(strike) + north * np.cos(strike)) * chosen.length / 2
        return normalised(RADIUS_KM * centre + np.vstack([-half, half]))

    def seen_from(
        self, locations: Floats, ruptures: Integers, needs: Collection[str]
    ) -> dict[str, Floats]:
        point, chosen = self._parts(ruptures)
        distances = chosen.distances(*_offsets(self.points.positions[point], locations))
        return distances | {name: getattr(chosen, name)[:, None] for name in RUPTURE_INPUTS}

    def least_distance(self, locations: Floats) -> Floats:
        """Return the least Rrup from the largest ruptures at each location's nearest epicentre."""
        centres = self.points.positions[KDTree(self.points.positions).query(locations)[1]]
        east, north = (
            RADIUS_KM * np.sum(axis * locations, axis=1) for axis in east_and_north(centres)
        )
        largest = self._number(0, np.arange(len(self.cases)), len(self.magnitudes) - 1)
        rrup = self._parts(largest)[1].distances(east, north)["rrup"].min(axis=0)
        return np.where(np.sum(centres * locations, axis=1) > 0, rrup, np.inf)

    def _number(
        self, point: Integers | int, case: Integers | int, size: Integers | int
    ) -> Integers:
        return np.asarray((point * len(self.cases) + case) * len(self.magnitudes) + size)

    def _parts(self, ruptures: Integers) -> tuple[Integers, Rectangles]:
        point, index = np.divmod(ruptures, len(self.rectangles.dip))
        return point, self.rectangles.take(index)


def _offsets(epicentres: Floats, locations: Floats) -> tuple[Floats, Floats]:
    """Return the km east and north from each epicentre to each location, on an equidistant map."""
    east, north = (direction @ locations.T for direction in east_and_north(epicentres))
    sine = np.maximum(np.sqrt(east**2 + north**2), 1e-12)
    scale = RADIUS_KM * np.arctan2(sine, epicentres @ locations.T) / sine
    return east * scale, north * scale
