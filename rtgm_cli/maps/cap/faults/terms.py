"""One model's part in the scenario: its ln(median) + ε·σ for each fault that it serves.

Faults that a model cannot tell apart are one kind, and are worked out once.
"""

import abc
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.slices import Slice
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.shaking import DISTANCES, Ground, Shaking

LADDER = 3 * np.expm1(np.linspace(0, np.log1p(np.pi * RADIUS_KM / 3), 512))
"""The distances in km at which motions are bounded. They are 2% apart."""

MARGIN = 0.005
"""Between two rungs, ln Y strays less than half of this beyond its values at those rungs."""

_EXPOSURES = np.linspace(0, 1, 5)  # Rjb, as a share of what it is on the footwall
_ROCK = Ground(1500)  # whose motion rises with the hanging-wall term, as soil's need not

Distances = Mapping[str, Floats]


@dataclass(frozen=True, kw_only=True, eq=False)
class Term(abc.ABC):
    """One model over all the faults. Its results have a row for each kind asked about."""

    name: str
    weights: Floats  # (faults,) 0 where the fault's region does not have the model
    kinds: Integers  # (faults,)
    distances: frozenset[str]  # those that it needs
    largest_distance: float

    @property
    def measure(self) -> str:
        return main_distance(self.distances)

    @abc.abstractmethod
    def ln_motion(self, of: Slice, kinds: Integers, distances: Distances) -> Floats:
        """Return ln(median) + ε·σ, with the median in g and the distances in km."""

    @abc.abstractmethod
    def bounds(self, of: Slice) -> tuple[Floats, Floats]:
        """Return the least ln Y up to each rung of `LADDER`, and the greatest from that rung on.

        Both are (kinds, rungs), and the rungs are values of the distance called `measure`.
        Motion need not fall with distance: soft soil and a growing sigma can both raise it.
        """

    def to_record(self) -> dict[str, Any] | None:
        """Return what an edition must store, if the model is not built in."""
        return None


def main_distance(distances: frozenset[str]) -> str:
    """Return the distance that a model's motion mainly falls with."""
    return next(name for name in ("rrup", "rhypo", "repi", "rjb") if name in distances | {"rjb"})


def least_and_most(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the least of `low` up to each column, and the most of `high` from it on."""
    return np.minimum.accumulate(low, axis=1), np.maximum.accumulate(high[:, ::-1], axis=1)[:, ::-1]


def across_ground(distance: Floats, depth: Floats | float) -> Floats:
    """Return √(distance² - depth²), the horizontal part of a distance, in km."""
    across: Floats = np.sqrt(np.maximum(distance**2 - depth**2, 0))
    return across


def distinct_kinds(
    ruptures: Sequence[Mapping[str, float]], weights: Floats
) -> tuple[dict[str, Floats], Integers]:
    """Return each input by kind, and every fault's kind. `ruptures` are those with a weight."""
    names = sorted(ruptures[0])
    rows = [[rupture[name] for name in names] for rupture in ruptures]
    distinct, of_rupture = np.unique(rows, axis=0, return_inverse=True)
    kinds = np.zeros(len(weights), int)
    kinds[weights > 0] = of_rupture.reshape(-1)
    return dict(zip(names, distinct.T, strict=True)), kinds


def needed_distances(model: GroundMotionModel) -> frozenset[str]:
    return model.needs.intersection(DISTANCES)


@dataclass(frozen=True, kw_only=True, eq=False)
class EquationTerm(Term):
    """A built-in model, evaluated at each site."""

    model: GroundMotionModel
    ruptures: Mapping[str, Floats]  # by kind
    grounds: Mapping[Slice, Ground]
    epsilon: float

    def ln_motion(self, of: Slice, kinds: Integers, distances: Distances) -> Floats:
        given: dict[str, Any] = {
            name: values[kinds, None] for name, values in self.ruptures.items()
        }
        given |= {name: distances[name] for name in self.distances}
        if "mechanism" in given:
            given["mechanism"] = given["mechanism"].astype(int)
        if {"rjb", "rrup"} <= self.distances:
            # Rrup runs through the Earth and Rjb over it, so far away Rjb can be the longer. The
            # model would then give a negative hanging-wall term.
            given["rjb"] = np.minimum(given["rjb"], across_ground(given["rrup"], given["ztor"]))
        ln_median, sigma = self.model.predict(of.imt.period, self.grounds[of], Shaking(**given))
        return ln_median + self.epsilon * sigma

    def bounds(self, of: Slice) -> tuple[Floats, Floats]:
        kinds = np.arange(len(self.ruptures["magnitude"]))
        if len(self.distances) == 1:
            motion = self.ln_motion(of, kinds, {self.measure: LADDER})
            return least_and_most(motion, motion)
        # At one Rrup, a site may be anywhere from the footwall to right above the plane.
        footwall = across_ground(LADDER, self.ruptures["ztor"][:, None])
        exposure = _EXPOSURES[:, None, None]
        rx = np.where(exposure < 1, (1 - exposure) * self._strongest_rx(of), -1.0)
        rrup = np.maximum(LADDER, self.ruptures["ztor"][:, None])
        distances = {"rrup": rrup, "rjb": exposure * footwall, "rx": rx, "ry0": np.zeros(1)}
        motions = self.ln_motion(of, kinds, distances)
        return least_and_most(motions.min(axis=0), motions.max(axis=0))

    def _strongest_rx(self, of: Slice) -> Floats:
        """Return the Rx in km, (kinds, 1), at which the hanging-wall term is greatest.

        That is far out for CY08 and CY14, and about over the bottom edge for ASK14 and CB14. PGA
        counts too, since it sets how far the ground yields.
        """
        given: dict[str, Any] = {name: values[:, None] for name, values in self.ruptures.items()}
        above = Shaking(
            **given, rrup=given["ztor"] + 10, rjb=np.zeros(1), rx=LADDER, ry0=np.zeros(1)
        )
        ln_medians = [self.model.predict(period, _ROCK, above)[0] for period in (0, of.imt.period)]
        strongest: Floats = LADDER[np.argmax(np.add(*ln_medians), axis=1), None]
        return strongest
