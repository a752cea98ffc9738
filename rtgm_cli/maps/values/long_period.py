"""The long-period transition of the design spectrum, T_L, at any position."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.core.arrays import Floats

_STORED_AS = "long_period"  # among a product's outlines


@dataclass(frozen=True, eq=False)
class LongPeriod:
    """T_L in seconds: one value for each area, or with no areas one value everywhere."""

    seconds: tuple[float, ...]
    areas: tuple[Any, ...] = ()  # from shapely, in longitude and latitude

    @classmethod
    def stored(cls, outlines: Mapping[str, bytes]) -> "LongPeriod | None":
        """Return what `encode` put among a product's outlines."""
        if _STORED_AS not in outlines:
            return None
        from shapely.geometry import shape

        record = json.loads(outlines[_STORED_AS])
        return cls(tuple(record["seconds"]), tuple(map(shape, record["areas"])))

    def encode(self) -> dict[str, bytes]:
        return {_STORED_AS: json.dumps(self.to_record(), separators=(",", ":")).encode()}

    def to_record(self) -> dict[str, Any]:
        areas = [area.__geo_interface__ for area in self.areas]
        return {"seconds": list(self.seconds), "areas": areas}

    def at(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Return T_L at WGS84 positions, and NaN outside every area.

        Where areas meet or overlap, it is the longest, which gives the higher spectrum.
        """
        lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
        if not self.areas:
            return np.full(lon.shape, self.seconds[0])
        import shapely

        found, tree = np.full(lon.size, np.nan), shapely.STRtree(self.areas)
        for turn in (0, 360, -360):  # an area across 180° runs on past it
            points = shapely.points(lon.ravel() + turn, lat.ravel())
            positions, areas = tree.query(points, predicate="intersects")
            np.fmax.at(found, positions, np.take(self.seconds, areas))
        return found.reshape(lon.shape)
