"""The ruptures of a fault, as a pool to draw from."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.ruptures import FaultRuptures
from rtgm_cli.earthquakes.sources import SeismicSource
from rtgm_cli.ground_motion.shaking import RUPTURE_INPUTS
from rtgm_cli.risk.regional.sampling.choice import NestedChoice, in_bands
from rtgm_cli.risk.regional.sampling.pools import RuptureFacts, RupturePool, nearness
from rtgm_cli.risk.regional.sampling.portfolio import Portfolio

_MOST_VALUES = 2_000_000  # at once, while the distances to a mesh are worked out


@dataclass(frozen=True, kw_only=True, eq=False)
class FaultPool(RupturePool):
    """The ruptures of one surface, in order of magnitude, of depth, and along the strike."""

    source: int
    ruptures: FaultRuptures
    labels: tuple[Integers, Integers]  # of each one's magnitude, and of its band of depth
    near: float  # the mean `nearness` of the largest ruptures

    @classmethod
    def of(
        cls,
        ruptures: FaultRuptures,
        source: SeismicSource,
        number: int,
        limit: float,
        rough: Portfolio,
    ) -> Self:
        """Order the ruptures of a source, whose `number` stands for it in the results."""
        away = ruptures.epicentre - ruptures.disc.centre
        along = away @ np.linalg.eigh(away.T @ away)[1][:, -1]
        _, size = np.unique(ruptures.magnitude, return_inverse=True)
        orders, bands = [], []
        for label in range(size.max() + 1):
            alike = np.flatnonzero(size == label)
            order, band = in_bands(ruptures.ztor[alike], along[alike])
            orders.append(alike[order])
            bands.append(band + label * len(size))
        order = np.concatenate(orders)
        return cls(
            region=source.region,
            limit=limit,
            rates=source.weight * ruptures.rate[order],
            cases=np.ones(1),
            source=number,
            ruptures=ruptures.take(order),
            labels=(size[order], np.concatenate(bands)),
            near=float(nearness(ruptures.epicentre[orders[-1]], rough).mean()),
        )

    @cached_property
    def _natural(self) -> NestedChoice:
        return NestedChoice(self.rates, self.labels)

    @cached_property
    def _favouring(self) -> NestedChoice:
        """The choice in which every magnitude is as likely as any other."""
        size = self.labels[0]
        return NestedChoice(self.rates / np.bincount(size, self.rates)[size], self.labels)

    @property
    def sources(self) -> list[int]:
        return [self.source]

    @property
    def threat(self) -> float:
        return float(self.rates @ 10**self.ruptures.magnitude) * self.near

    def draw(self, uniforms: Floats) -> tuple[Integers, Floats]:
        ruptures = self._favouring.pick(uniforms[:, :3])
        return ruptures, self.rates[ruptures] / self._favouring.chances[ruptures]

    def locate(self, uniforms: Floats, case: int) -> Integers:
        return self._natural.pick(uniforms)

    def middles(self, ruptures: Integers) -> Floats:
        return self._natural.middles(ruptures)

    def facts(self, ruptures: Integers) -> RuptureFacts:
        chosen, source = self.ruptures.take(ruptures), np.full(len(ruptures), self.source)
        return RuptureFacts(source, chosen.magnitude, chosen.epicentre, chosen.hypocentre_depth)

    def trace(self, rupture: int) -> Floats:
        return self.ruptures.outline(rupture)

    def seen_from(
        self, locations: Floats, ruptures: Integers, needs: Collection[str]
    ) -> dict[str, Floats]:
        chosen = self.ruptures.take(ruptures)
        step = max(1, _MOST_VALUES // chosen.size)
        parts = [
            chosen.distances(locations[at : at + step], needs)
            for at in range(0, len(locations), step)
        ]
        distances = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
        return distances | {name: getattr(chosen, name)[:, None] for name in RUPTURE_INPUTS}

    def least_distance(self, locations: Floats) -> Floats:
        largest = np.flatnonzero(self.labels[0] == self.labels[0][-1])
        spread = largest[:: 1 + len(largest) // 500]
        least: Floats = self.seen_from(locations, spread, ())["rrup"].min(axis=0)
        return least
