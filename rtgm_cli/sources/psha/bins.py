"""The bins of H = N @ P, between which geometry and ground motion meet.

A bin is a class of rupture and a node of distance. A class is the values of those parameters that
the models need, such as magnitude and rake. Nodes are even in u = ln(1 + r / 5 km), and a rupture's
rate is shared linearly in u between the two around it. A ray is a row of nodes, from near to far.

A model of several distances takes two coordinates: q = √(Rrup² - ztor²) on the nodes, and the
angle atan2(Rx, Ry0). So its classes have several rays of nodes: one for the footwall, which also
serves vertical ruptures, and five over the hanging wall. Every other class has one ray.
Those two coordinates describe a rectangle. `fine_bins.py` has bins that assume no shape.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.earthquakes.geometry.planes import plane_rjb, plane_rrup
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.shaking import DISTANCES, RUPTURE_INPUTS, Shaking

PLANE = "plane"  # the measure of a model that needs several distances
_NEAR = 5.0  # km: nodes are about even within this distance, and logarithmic beyond it
_NEAREST = 1e-3  # km: stands for 0, of which some models would take the logarithm
_PLANE_DISTANCES = frozenset({"rrup", "rjb", "rx", "ry0"})
_SECTORS = 4  # of the right angle between Ry0 and Rx, over a hanging wall
_BISECTIONS = 40


def to_nodes(km: Floats, step: float) -> Floats:
    """Return ln(1 + km / 5) / step: where distances lie among nodes numbered from 0."""
    position: Floats = np.log1p(km * (1 / _NEAR)) * (1 / step)
    return position


def node_km(count: int, step: float) -> Floats:
    """Return the distances of the first `count` nodes: 5·(exp(step·i) - 1) km."""
    km: Floats = _NEAR * np.expm1(step * np.arange(count))
    return km


def nodes_to_reach(km: float, step: float) -> int:
    return math.ceil(math.log1p(km / _NEAR) / step) + 2


def distance_measure(model: GroundMotionModel) -> str | None:
    """Return the name of the one distance that a model needs, or `PLANE` if it needs several.

    Return None if the two coordinates of `PLANE` cannot give them all.
    """
    needed = model.needs.intersection(DISTANCES) or {"rrup"}
    if len(needed) == 1 and not needed & {"rx", "ry0"}:
        return next(iter(needed))
    return PLANE if needed <= _PLANE_DISTANCES else None


@dataclass(frozen=True, eq=False)
class ClassedRuptures:
    """Where some ruptures are among the bins of a group."""

    rays: Integers  # the numbers of the group's rays that the ruptures use
    first: Integers  # (ruptures,): the index in `rays` of each rupture's first ray
    dipping: Booleans  # (ruptures,): whether it has rays over a hanging wall
    ztor: Floats  # (ruptures,): the depth to the top of its class, in km
    breadth: Floats | None = None  # (ruptures,): of its class on the map, in km; for fine bins


@dataclass(eq=False)
class BinGroup:
    """The bins of one region's models that share a measure of distance."""

    measure: str
    parameters: tuple[str, ...]  # that make a class; the magnitude is first
    step: float
    refinement: int = 1  # a factor on the number of steps between a class's rays
    nodes: int = 0  # on each ray
    limit: float = math.inf  # km, on Rrup
    rays: list[tuple[float, ...]] = field(default_factory=list)  # a class's values, and its ray
    _first_ray: dict[tuple[float, ...], int] = field(default_factory=dict)

    @classmethod
    def for_models(
        cls,
        measure: str,
        models: Sequence[GroundMotionModel],
        step: float,
        refinement: int,
        limit: float,
    ) -> "BinGroup":
        needed = {"magnitude"}.union(*(model.needs for model in models))
        needed |= {"dip", "ztor", "width"} if measure == PLANE else set()
        parameters = tuple(name for name in RUPTURE_INPUTS if name in needed)
        return cls(measure, parameters, step, refinement, limit=limit)

    @property
    def distances(self) -> tuple[str, ...]:
        """The names of the distances that place a rupture among the bins."""
        return ("rrup", "rx", "ry0") if self.measure == PLANE else (self.measure,)

    @property
    def size(self) -> int:
        return len(self.rays) * self.nodes

    @property
    def _angles(self) -> Floats:
        return np.linspace(0, np.pi / 2, _SECTORS * self.refinement + 1)

    def magnitudes(self, bins: Integers) -> Floats:
        """Return the magnitude of each of some bins, as a column."""
        return self._rays_at(bins)[:, :1]

    def _rays_at(self, bins: Integers) -> Floats:
        rays, index = np.unique(bins // self.nodes, return_inverse=True)
        found = np.array([self.rays[ray] for ray in rays.tolist()])
        return found.reshape(len(rays), len(self.parameters) + 1)[index]

    def admit(self, values: Mapping[str, Floats], farthest: float) -> ClassedRuptures:
        """Add the bins that ruptures with these parameters need, out to `farthest` km."""
        self.nodes = max(self.nodes, nodes_to_reach(farthest, self.step))
        table = np.stack([values[name] for name in self.parameters], axis=1)
        dipping = np.zeros(len(table), bool)
        if self.measure == PLANE:
            dipping = values["dip"] < 90
        # Neighbours are mostly alike, and dropping them first spares most of a slow sort.
        differs = np.append(True, (table[1:] != table[:-1]).any(axis=1))
        classes, example, index = np.unique(
            table[differs], axis=0, return_index=True, return_inverse=True
        )
        counts = self._ray_counts(dipping[differs][example])
        rays = [
            self._rays_of(tuple(row), n) for row, n in zip(classes.tolist(), counts, strict=True)
        ]
        first = (np.cumsum(counts) - counts)[index.reshape(-1)][np.cumsum(differs) - 1]
        return ClassedRuptures(np.concatenate(rays), first, dipping, values["ztor"])

    def _ray_counts(self, dipping: Booleans) -> Integers:
        return np.where(dipping, 1 + len(self._angles), 1)

    def _rays_of(self, values: tuple[float, ...], count: int) -> Integers:
        if values not in self._first_ray:
            self._first_ray[values] = len(self.rays)
            self.rays += [(*values, ray) for ray in range(count)]
        return self._first_ray[values] + np.arange(count)

    def shares(
        self, classed: ClassedRuptures, distances: Mapping[str, Floats], rates: Floats
    ) -> Iterator[tuple[Integers, Floats]]:
        """Share (ruptures, n) annual rates linearly between the bins around their distances.

        Yield each neighbour's bins (counted along `classed.rays`) and part of the rates.
        """
        first = classed.first[:, None]
        rays: list[tuple[Integers, Floats]] = [(first, rates)]
        if self.measure != PLANE:
            km = distances[self.measure]
        else:
            km = np.sqrt(np.maximum(distances["rrup"] ** 2 - classed.ztor[:, None] ** 2, 0))
            if classed.dipping.any():
                hanging = classed.dipping[:, None] & (distances["rx"] >= 0)
                angle = np.arctan2(distances["rx"], distances["ry0"]) * hanging
                below, beyond = between_nodes(angle / float(self._angles[1]), len(self._angles))
                ray: Integers = first + hanging + below
                rays = [(ray, rates * (1 - beyond)), (ray + hanging, rates * beyond)]
        node, farther = between_nodes(to_nodes(km, self.step), self.nodes)
        for ray, rate in rays:
            inner, far = ray * self.nodes + node, rate * farther
            yield inner, rate - far
            yield inner + 1, far

    def shaking(self, bins: Integers | None = None) -> Shaking:
        """Return what a model is given at some bins, as columns; or at all, as (rays, nodes)."""
        values, ray, km = self._axes(bins)
        if self.measure != PLANE:
            values[self.measure] = km
            return Shaking(**values)
        plane = {name: values[name] for name in ("dip", "ztor", "width")}
        rrup = np.hypot(km, plane["ztor"])
        rx, ry0 = _along_rays(self._angles, ray, km, rrup, plane)
        rjb = plane_rjb(rx, ry0, dip=plane["dip"], width=plane["width"])
        return Shaking(**values, rrup=rrup, rjb=rjb, rx=rx, ry0=ry0)

    def _axes(self, bins: Integers | None) -> tuple[dict[str, Any], Integers, Floats]:
        """Return the class and the number of each ray, as columns, and the nodes' km."""
        *columns, ray = (np.array(self.rays) if bins is None else self._rays_at(bins)).T[..., None]
        km = np.maximum(node_km(self.nodes, self.step), _NEAREST)
        km = km[None] if bins is None else km[bins % self.nodes, None]
        return dict(zip(self.parameters, columns, strict=True)), ray.astype(int), km


def between_nodes(position: Floats, count: int) -> tuple[Integers, Floats]:
    """Return the node before each position, of `count` nodes, and the share of the next node."""
    held = np.minimum(position, count - 1)
    before = np.minimum(np.floor(held), count - 2)
    return before.astype(np.intp), held - before


def _along_rays(
    angles: Floats, ray: Integers, km: Floats, rrup: Floats, plane: Mapping[str, Floats]
) -> tuple[Floats, Floats]:
    """Return the Rx and Ry0 in km at which each ray has each Rrup.

    Rrup only grows along a ray, so bisection finds the place. Ray 0 is the footwall.
    """
    angle = angles[np.maximum(ray - 1, 0)]
    sin, cos = np.sin(angle), np.cos(angle)
    near, span = np.zeros_like(rrup), rrup + plane["width"]
    for _ in range(_BISECTIONS):
        span = span / 2
        trial = near + span
        near = np.where(plane_rrup(trial * sin, trial * cos, **plane) < rrup, trial, near)
    return np.where(ray > 0, near * sin, -km), np.where(ray > 0, near * cos, 0)
