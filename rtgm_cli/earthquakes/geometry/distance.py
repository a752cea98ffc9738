"""Joyner-Boore distance: along the sphere, to the ground above a rupture.

Positions are unit vectors and edges are great circles, so 180° and the poles are nothing special.

The Earth is a sphere of radius 6371 km, with no topography. The construction is our own.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, normalised

SAME_VERTEX = 1e-7  # radians, or 0.6 m
_PAIRS = 1 << 17  # of points and edges at a time: within the cache, yet threads can overlap


@dataclass(frozen=True, eq=False)
class _Edges:
    """Arcs of great circles. Each array is (edges, 3)."""

    pole: Floats  # on the left of the arc
    forward: Floats  # the direction in which it leaves its start
    backward: Floats  # the direction back from its end

    @classmethod
    def between(cls, starts: Floats, ends: Floats) -> "_Edges":
        pole = normalised(np.cross(starts, ends - starts))
        return cls(pole, np.cross(pole, starts), np.cross(ends, pole))

    def sine_to_nearest(self, points: Floats) -> Floats:
        """Return the sine of the angle from (3, n) points to the nearest edge beside each.

        The sine of the angle to a great circle is |pole · point|. An edge counts only if the foot
        of the perpendicular lies between its ends. Where no edge does, the result is 1 or more.
        """
        across = np.abs(self.pole @ points)
        beyond_an_end = (self.forward @ points <= 0) | (self.backward @ points <= 0)
        across += beyond_an_end
        sine: Floats = across.min(axis=0)
        return sine


@dataclass(frozen=True, eq=False)
class Footprint:
    """The ground above one plane: a line if it is vertical, else a row of quadrilaterals."""

    vertices: Floats
    edges: _Edges  # the top edge; then, if it dips, the bottom edge and those down the dip
    width: float  # radians

    @classmethod
    def below(
        cls, trace: Floats, *, dip: float = 90, top: float = 0, bottom: float = 0
    ) -> "Footprint":
        """Hang a plane from a surface trace of (n, 3) distinct points, between depths in km.

        It dips to the right of the line from the trace's first point to its last.

        The trace holds unit vectors, and `dip` is in degrees, over 0 and up to 90. The part of the
        plane at depth z lies z / tan(dip) km from the trace. A bent trace is moved in one direction
        as a whole, and its first and last points must differ for that direction to exist.
        """
        run = np.tan(np.radians(90 - dip)) / RADIUS_KM
        right = dip_direction(trace) if run else np.zeros_like(trace)
        upper, lower = (
            np.cos(depth * run) * trace + np.sin(depth * run) * right for depth in (top, bottom)
        )
        width = float((bottom - top) * run)
        if width < SAME_VERTEX:
            return cls(upper, _Edges.between(upper[:-1], upper[1:]), 0.0)
        starts = np.vstack([upper[:-1], lower[:-1], upper])
        ends = np.vstack([upper[1:], lower[1:], lower])
        return cls(np.vstack([upper, lower]), _Edges.between(starts, ends), width)

    def edges_below(self) -> tuple[Floats, Floats]:
        """Return the positions above the plane's top edge, and those above its bottom edge."""
        if not self.width:
            return self.vertices, self.vertices
        upper, lower = np.split(self.vertices, 2)
        return upper, lower

    def distance(self, points: Floats) -> Floats:
        """Return Rjb in km from each of (n, 3) unit vectors; 0 above the rupture."""
        step = max(64, _PAIRS // len(self.edges.pole))
        angles = np.empty(len(points))
        for start in range(0, len(points), step):
            angles[start : start + step] = self._angle(points[start : start + step].T.copy())
        return RADIUS_KM * angles

    def _angle(self, points: Floats) -> Floats:
        """Return the angle (radians) from each of (3, n) points to the footprint; (n,).

        It is the least angle to a vertex or an edge. It is 0 inside a quadrilateral, that is,
        between its top and bottom edges and also between its two sides.
        """
        sine = self.edges.sine_to_nearest(points)
        to_vertex = np.arccos(np.clip(np.max(self.vertices @ points, axis=0), -1, 1))
        to_edge = np.where(sine < 1, np.arcsin(np.minimum(sine, 1)), np.inf)
        angle: Floats = np.minimum(to_vertex, to_edge)
        near = np.flatnonzero(angle < self.width)
        if len(near):
            count = len(self.vertices) // 2 - 1
            upper, lower, down = np.split(self.edges.pole @ points[:, near] > 0, [count, 2 * count])
            # A piece of trace that runs straight down the dip has no area below it.
            spans = np.sum(self.edges.pole[2 * count : -1] * self.vertices[1 : count + 1], axis=1)
            above = (upper != lower) & (down[:-1] != down[1:])
            angle[near[above[np.abs(spans) > SAME_VERTEX].any(axis=0)]] = 0
        return angle


def dip_direction(trace: Floats) -> Floats:
    """Return, at each point p of a trace, the horizontal direction to the right of its strike.

    It is the unit vector along r - (r·p)·p, where r = the last point × the first.
    """
    right = np.cross(trace[-1], trace[0])
    return normalised(right - (trace @ right)[:, None] * trace)


def joyner_boore(footprints: Sequence[Footprint], points: Floats) -> Floats:
    """Return km from each of (n, 3) unit vectors to the nearest of a fault's planes."""
    return functools.reduce(np.minimum, (footprint.distance(points) for footprint in footprints))
