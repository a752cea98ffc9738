"""Rectangular ruptures under flat ground, and the distances to them.

A rectangle is L long and W wide, dips at δ, and has its top edge at the depth ztor. Lengths are in
km and angles in degrees. The arrays of every function broadcast against each other. Kaklamanos,
Baise and Boore (2011) relate the same distances case by case; these forms were derived afresh.
"""

from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.scaling import rupture_area
from rtgm_cli.earthquakes.sources import NodalPlane, RuptureStyle


def plane_rrup(rx: Floats, ry0: Floats, *, dip: Floats, ztor: Floats, width: Floats) -> Floats:
    """Return Rrup. The nearest point of the rectangle lies t down the dip from the top edge.

    t = clip(Rx·cos δ - ztor·sin δ, 0, W)
    Rrup² = Ry0² + (Rx - t·cos δ)² + (ztor + t·sin δ)²
    """
    cos, sin = np.cos(np.radians(dip)), np.sin(np.radians(dip))
    down = np.clip(rx * cos - ztor * sin, 0, width)
    rrup: Floats = np.sqrt(ry0**2 + (rx - down * cos) ** 2 + (ztor + down * sin) ** 2)
    return rrup


def plane_rjb(rx: Floats, ry0: Floats, *, dip: Floats, width: Floats) -> Floats:
    """Return Rjb = √(Ry0² + (Rx - clip(Rx, 0, W·cos δ))²), which is 0 above the rectangle."""
    beside = rx - np.clip(rx, 0, width * np.cos(np.radians(dip)))
    rjb: Floats = np.sqrt(ry0**2 + beside**2)
    return rjb


@dataclass(frozen=True, kw_only=True, eq=False)
class Rectangles:
    """Ruptures around an epicentre. Each array has a value for each rupture."""

    magnitude: Floats
    strike: Floats
    dip: Floats
    rake: Floats
    hypocentre_depth: Floats
    length: Floats
    width: Floats
    ztor: Floats

    @classmethod
    def within(
        cls, style: RuptureStyle, magnitude: Floats, plane: NodalPlane, depth: float | Floats
    ) -> "Rectangles":
        """Centre each rupture on its hypocentre, and slide it along the dip to fit the layer.

            W = min(√(area / aspect), (bottom - top) / sin δ);  L = area / W
            ztor = clip(depth - W·sin δ / 2, top, bottom - W·sin δ)

        The rule is that of OpenQuake's point sources.
        """
        area = rupture_area(style.scaling, magnitude, plane.rake)
        sin = np.sin(np.radians(plane.dip))
        width = np.minimum(np.sqrt(area / style.aspect), (style.bottom - style.top) / sin)
        height = width * sin
        ztor = np.maximum(np.minimum(depth - height / 2, style.bottom - height), style.top)
        same = np.ones_like(magnitude)
        return cls(
            magnitude=magnitude,
            strike=plane.strike * same,
            dip=plane.dip * same,
            rake=plane.rake * same,
            hypocentre_depth=depth * same,
            length=area / width,
            width=width,
            ztor=ztor,
        )

    def take(self, index: Integers) -> "Rectangles":
        return Rectangles(**{name: values[index] for name, values in vars(self).items()})

    @property
    def reach(self) -> Floats:
        """√((L/2)² + (W·cos δ)²): no part of the footprint is farther from the epicentre."""
        reach: Floats = np.hypot(self.length / 2, self.width * np.cos(np.radians(self.dip)))
        return reach

    def distances(self, east: Floats, north: Floats) -> dict[str, Floats]:
        """Return every distance, (ruptures, n), to n sites `east` and `north` of the epicentre.

        With the strike φ clockwise from north, and the hypocentre at the depth z,

            Rx = east·cos φ - north·sin φ + (z - ztor) / tan δ
            Ry0 = max(|east·sin φ + north·cos φ| - L/2, 0)
        """
        strike, dip = np.radians(self.strike)[:, None], self.dip[:, None]
        depth, ztor, width = self.hypocentre_depth[:, None], self.ztor[:, None], self.width[:, None]
        along = east * np.sin(strike) + north * np.cos(strike)
        across = east * np.cos(strike) - north * np.sin(strike)
        rx = across + (depth - ztor) * np.tan(np.radians(90 - dip))
        ry0 = np.maximum(np.abs(along) - self.length[:, None] / 2, 0)
        repi = np.hypot(east, north)
        return {
            "rx": rx,
            "ry0": ry0,
            "rrup": plane_rrup(rx, ry0, dip=dip, ztor=ztor, width=width),
            "rjb": plane_rjb(rx, ry0, dip=dip, width=width),
            "repi": np.broadcast_to(repi, rx.shape),
            "rhypo": np.sqrt(repi**2 + depth**2),
        }


def style_ruptures(style: RuptureStyle, magnitudes: Floats) -> tuple[Rectangles, Floats]:
    """Return a rupture for each plane, depth and magnitude, the last changing fastest.

    The second result is the probability of each rupture, given its magnitude.
    """
    cases = [(plane, share, depth) for plane in style.planes for share, depth in style.depths]
    parts = [vars(Rectangles.within(style, magnitudes, plane, z)) for plane, _, z in cases]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    shares = [plane.probability * share for plane, share, _ in cases]
    return Rectangles(**joined), np.repeat(shares, len(magnitudes))
