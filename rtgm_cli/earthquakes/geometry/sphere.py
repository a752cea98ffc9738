"""Directions and maps on the sphere, for positions that are unit vectors, shaped (..., 3).

R is the Earth's radius, 6371 km. The maps are those of Snyder (1987), Map Projections: A Working
Manual, USGS Professional Paper 1395, written with vectors.
"""

from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.grids.coordinates import EARTH_RADIUS

RADIUS_KM = EARTH_RADIUS / 1000


def normalised(vectors: Floats) -> Floats:
    unit: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return unit


def lon_and_lat(positions: Floats) -> tuple[Floats, Floats]:
    """Return the longitude atan2(y, x) and the latitude atan2(z, √(x² + y²)), in degrees."""
    x, y, z = np.moveaxis(positions, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_and_north(positions: Floats) -> tuple[Floats, Floats]:
    """Return the two horizontal directions at each position."""
    lon = np.arctan2(positions[..., 1], positions[..., 0])
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], axis=-1)
    return east, np.cross(positions, east)


def km_between(first: Floats, second: Floats) -> Floats:
    """Return the great-circle distance 2R·asin(|first - second| / 2). The positions broadcast."""
    chord = np.linalg.norm(first - second, axis=-1)
    length: Floats = 2 * RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
    return length


def earth_centred(positions: Floats, depths: Floats) -> Floats:
    """Return (R - depth)·position: km from the Earth's centre along its three axes."""
    return positions * (RADIUS_KM - depths)[..., None]


@dataclass(frozen=True, eq=False)
class Disc:
    """A part of the Earth's surface that holds some positions."""

    centre: Floats
    radius: float  # km

    @classmethod
    def around(cls, positions: Floats) -> "Disc":
        flat = positions.reshape(-1, 3)
        centre = normalised(flat.sum(axis=0))
        return cls(centre, float(km_between(flat, centre).max()))

    def reaches(self, positions: Floats, km: float) -> Integers:
        """Return the indices of the (n, 3) positions within `km` of the disc."""
        angle = min((self.radius + km) / RADIUS_KM, np.pi)
        return np.flatnonzero(positions @ self.centre >= np.cos(angle) - 1e-12)


@dataclass(frozen=True, eq=False)
class LocalMap:
    """Two maps of the hemisphere around a centre, in km east and north of it.

    For a position p at the angle c from the centre, both give R·k·(p·east, p·north).
    """

    centre: Floats

    def gnomonic(self, positions: Floats) -> Floats:
        """Return (n, 2) points of the map on which great circles are straight: k = 1 / cos c."""
        plane: Floats = RADIUS_KM * self._across(positions) / (positions @ self.centre)[:, None]
        return plane

    def equal_area(self, positions: Floats) -> Floats:
        """Return (n, 2) points of Lambert's azimuthal map: k = √(2 / (1 + cos c))."""
        scale = RADIUS_KM * np.sqrt(2 / (1 + positions @ self.centre))
        plane: Floats = self._across(positions) * scale[:, None]
        return plane

    def from_equal_area(self, points: Floats) -> Floats:
        """Invert `equal_area`. At R·q from the centre, cos c = 1 - q²/2 and 1/k = √(1 - q²/4)."""
        squared = np.sum(points**2, axis=1, keepdims=True) / RADIUS_KM**2
        across = points @ np.stack(east_and_north(self.centre)) / RADIUS_KM
        positions: Floats = across * np.sqrt(1 - squared / 4) + (1 - squared / 2) * self.centre
        return positions

    def _across(self, positions: Floats) -> Floats:
        across: Floats = positions @ np.stack(east_and_north(self.centre), axis=1)
        return across
