"""Every distance that a ground-motion model may need, from sites to the whole of a fault.

Sites are (n, 3) unit vectors, at sea level. Rrup is a straight line through the Earth. The others
run along its surface, and Rhypo is √(Repi² + depth²), as for the sources. All are in km.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.faults import Fault
from rtgm_cli.earthquakes.geometry.distance import SAME_VERTEX, Footprint, joyner_boore
from rtgm_cli.earthquakes.geometry.mesh_distances import settled_rx
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, km_between, normalised

_TINY = 1e-9  # in place of a 0 that would be divided by


@dataclass(frozen=True, eq=False)
class _Chart:
    """Km along the great circle from one position through another, and to the right of it."""

    axes: Floats  # (3, 3): the first position, the way forward, and the pole on the right
    length: float

    @classmethod
    def between(cls, start: Floats, end: Floats) -> "_Chart":
        right = normalised(np.cross(end - start, start))
        return cls(np.stack([start, np.cross(start, right), right]), float(km_between(start, end)))

    def place(self, points: Floats) -> tuple[Floats, Floats]:
        """Return x = R·atan2(forward·p, start·p) and y = R·asin(right·p), for positions p."""
        # Not a matrix product, whose last bit may depend on how many points there are.
        up, forward, right = (np.einsum("ij,j->i", points, axis) for axis in self.axes)
        return RADIUS_KM * np.arctan2(forward, up), RADIUS_KM * np.arcsin(np.clip(right, -1, 1))

    def beyond_ends(self, along: Floats) -> Floats:
        beyond: Floats = np.maximum(np.maximum(-along, along - self.length), 0)
        return beyond


def fault_distances(fault: Fault, points: Floats, names: Collection[str]) -> dict[str, Floats]:
    """Return at least the `DISTANCES` that are named.

    Of a fault with several separate planes, the nearest gives Rx and Ry0.
    """
    found = {"rjb": joyner_boore(fault.footprints, points)} if "rjb" in names else {}
    if {"rrup", "rx", "ry0"} & set(names):
        bottom = fault.top if fault.bottom is None else fault.bottom
        planes = np.array([_rrup(plane, fault.top, bottom, points) for plane in fault.footprints])
        found["rrup"] = planes.min(axis=0)
    if {"rx", "ry0"} & set(names):
        beside = np.array([_rx_and_ry0(plane, points) for plane in fault.footprints])
        found["rx"], found["ry0"] = beside[planes.argmin(axis=0), :, np.arange(len(points))].T
    if {"repi", "rhypo"} & set(names):
        found["repi"] = km_between(points, epicentre(fault))
        found["rhypo"] = np.hypot(found["repi"], fault.rupture()["hypocentre_depth"])
    return found


def epicentre(fault: Fault) -> Floats:
    """Return the position above the hypocentre, which is on the plane, halfway along its length."""
    depth, extent = fault.rupture()["hypocentre_depth"], (fault.bottom or fault.top) - fault.top
    down = (depth - fault.top) / extent if extent else 0.0
    lines = [_part_way(*plane.edges_below(), down) for plane in fault.footprints]
    starts, ends = (np.vstack([line[at] for line in lines]) for at in np.s_[:-1, 1:])
    lengths = km_between(starts, ends)
    left = np.cumsum(lengths) - lengths.sum() / 2  # from the middle to the end of each piece
    at = int(np.argmax(left >= 0))
    return _part_way(ends[at], starts[at], left[at] / lengths[at])


def _part_way(start: Floats, end: Floats, share: float) -> Floats:
    """Return the positions at a share t of the way along great circles of the angle θ.

    They lie along sin((1 - t)·θ)·start + sin(t·θ)·end.
    """
    angle = (km_between(start, end) / RADIUS_KM + _TINY)[..., None]
    return normalised(np.sin((1 - share) * angle) * start + np.sin(share * angle) * end)


def _rrup(footprint: Footprint, top: float, bottom: float, points: Floats) -> Floats:
    """Return Rrup in km to a plane, which is a parallelogram below each piece of its trace.

    The nearest point is found as if the ground were flat. If it lies at the depth z and the angle θ
    from the site, the law of cosines and the haversine formula give

        Rrup² = z² + 4·R·(R - z)·hav θ;  hav θ = hav(Δy/R) + cos(y₁/R)·cos(y₂/R)·hav(Δx/R)

    where hav θ = sin²(θ/2), R is the Earth's radius, and x and y are those of `_Chart`. Since Rrup
    is a minimum, the error in the point hardly shows: at most (Rrup / R)² / 8, or 0.1% at 570 km.
    """
    upper, lower = footprint.edges_below()
    nearest = np.full(len(points), np.inf)
    for at in range(len(upper) - 1):
        chart = _Chart.between(upper[at], upper[at + 1])
        ends = chart.place(lower[at : at + 2])
        slope = ends[0].mean() - chart.length / 2, ends[1].mean(), bottom - top
        x, y = chart.place(points)
        along, down = _nearest_in_parallelogram(x, y, -top, chart.length, slope)
        to_x, to_y = along + down * slope[0], down * slope[1]
        haversine = np.sin((y - to_y) / (2 * RADIUS_KM)) ** 2 + (
            np.cos(y / RADIUS_KM)
            * np.cos(to_y / RADIUS_KM)
            * np.sin((x - to_x) / (2 * RADIUS_KM)) ** 2
        )
        depth = top + down * slope[2]
        rrup = np.sqrt(depth**2 + 4 * RADIUS_KM * (RADIUS_KM - depth) * haversine)
        np.minimum(nearest, rrup, out=nearest)
    return nearest


def _nearest_in_parallelogram(
    x: Floats, y: Floats, z: float, length: float, slope: tuple[float, float, float]
) -> tuple[Floats, Floats]:
    """Return a in 0 to `length`, and b in 0 to 1, so that (a, 0, 0) + b·slope is nearest (x, y, z).

    The square of the distance is convex. So it is enough to clip the best a of the whole plane,
    then the best b for that a, and then the best a for that b.
    """
    skew, square = slope[0], slope[1] ** 2 + slope[2] ** 2 + _TINY
    towards = y * slope[1] + z * slope[2]
    along = np.clip(x - skew * towards / square, 0, length)
    down = np.clip((towards + skew * (x - along)) / (square + skew**2), 0, 1)
    return np.clip(x - skew * down, 0, length), down


def _rx_and_ry0(footprint: Footprint, points: Floats) -> tuple[Floats, Floats]:
    """Rx is to the nearest piece of the top edge, which runs straight on beyond its two ends.

    Ry0 is along the line from the edge's first point to its last, beyond the nearer of them.
    """
    top_edge, _ = footprint.edges_below()
    rx, least = np.zeros(len(points)), np.full(len(points), np.inf)
    for at, (start, end) in enumerate(pairwise(top_edge)):
        chart = _Chart.between(start, end)
        x, y = chart.place(points)
        beyond = chart.beyond_ends(x)
        runs_on = np.where(x < 0, at == 0, at == len(top_edge) - 2)
        distance = np.hypot(beyond, y)
        # Outside a bend two pieces are as near. The one that faces the site tells the side.
        rank = distance + 1e-3 * beyond
        across = np.where(runs_on, y, np.copysign(distance, y))
        rx, least = np.where(rank < least, across, rx), np.minimum(rank, least)
    is_closed = np.linalg.norm(top_edge[-1] - top_edge[0]) < SAME_VERTEX
    chord = _Chart.between(top_edge[0], top_edge[len(top_edge) // 2 if is_closed else -1])
    return settled_rx(rx), chord.beyond_ends(chord.place(points)[0])
