"""The ruptures that `rtgm hazard` integrates over, arranged so that they can be drawn at random.

A pool numbers its ruptures. Three uniform numbers choose one: its magnitude, then two for its
position. Around an epicentre it also has a *case*, which is a nodal plane and a depth.
"""

import abc
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM
from rtgm_cli.risk.regional.sampling.portfolio import Portfolio

_NEAR = 20.0  # km: within about this, a step closer to the assets adds little loss


class RuptureFacts(NamedTuple):
    """What the tables say of some ruptures."""

    source: Integers
    magnitude: Floats
    epicentre: Floats
    depth: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class RupturePool(abc.ABC):
    """Ruptures of one tectonic region."""

    region: str
    limit: float  # km: sites at a greater Rrup do not shake
    rates: Floats  # per year, of each rupture of a fault or of each epicentre
    cases: Floats  # the probability of each case

    @property
    @abc.abstractmethod
    def sources(self) -> list[int]: ...

    @property
    @abc.abstractmethod
    def threat(self) -> float:
        """Σ rate·10^M·`nearness`: a crude measure of loss, by which pools share the effort."""

    @abc.abstractmethod
    def draw(self, uniforms: Floats) -> tuple[Integers, Floats]:
        """Draw a rupture with each row of (n, 4) numbers, the last of which is for the case.

        Large and near ones are favoured. With each comes its rate over its chance of being drawn.
        """

    @abc.abstractmethod
    def locate(self, uniforms: Floats, case: int) -> Integers:
        """Return the ruptures that (n, 3) numbers choose if none is favoured."""

    @abc.abstractmethod
    def middles(self, ruptures: Integers) -> Floats:
        """Return the (n, 3) numbers in the middle of those that `locate` each rupture."""

    @abc.abstractmethod
    def facts(self, ruptures: Integers) -> RuptureFacts: ...

    @abc.abstractmethod
    def trace(self, rupture: int) -> Floats:
        """Return (n, 3) positions along a rupture, to draw it on a map."""

    @abc.abstractmethod
    def seen_from(
        self, locations: Floats, ruptures: Integers, needs: Collection[str]
    ) -> dict[str, Floats]:
        """Return the models' inputs: (n, 1) for a rupture's, and (n, locations) distances."""

    @abc.abstractmethod
    def least_distance(self, locations: Floats) -> Floats:
        """Return about the least Rrup at each location."""

    def case_of(self, ruptures: Integers) -> Integers:
        return np.zeros_like(ruptures)

    def of_source(self, source: int) -> Self:
        """Return the pool with the rates of any other sources set to 0."""
        return self


def nearness(positions: Floats, rough: Portfolio) -> Floats:
    """Return Σ value/(distance² + 20²) over the locations, which falls about as loss does."""
    total = np.zeros(len(positions))
    for location, value in zip(rough.locations, rough.location_values, strict=True):
        total += value / (2 * RADIUS_KM**2 * (1 - positions @ location) + _NEAR**2)
    return total
