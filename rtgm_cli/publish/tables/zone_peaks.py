"""The highest values on and beside the faults in each zone, which its cells may miss.

A cell holds the value at its centre, and the cap peaks on a fault that may run between centres.
"""

import logging
from dataclasses import dataclass, field

import numpy as np
import shapely

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey
from rtgm_cli.files.places import Places, Zones
from rtgm_cli.grids.coordinates import WGS84, metres_per_unit
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.tables.edition_values import Sample, sample_edition

_log = logging.getLogger(__name__)
_REACH = 2  # cells from a zone, within which a fault can raise its edge above its cells
_BESIDE, _LEAST_BESIDE = 20_000, 20  # points on the edges of all the zones, and of each
_AT_ONCE = 20_000  # points, which bounds memory


@dataclass(frozen=True, eq=False)
class ZonePeaks:
    """What the faults' points add to each zone: the last axis of every array is the zones'."""

    highest: dict[MapKey, Floats] = field(default_factory=dict)  # value, lon and lat; or NaN
    flags: dict[MapKey, Integers] = field(default_factory=dict)
    missed: bool = False  # whether the edition lacks what would give them

    def add(self, sample: Sample, zone: Integers, places: Places, count: int) -> None:
        """Take in the values at some places, each of which is in one of `count` zones."""
        for key, values in sample.values.items():
            layer = sample.product.layers[key.layer]
            if layer.bits:
                bits = self.flags.setdefault(key, np.zeros(count, values.dtype))
                np.bitwise_or.at(bits, zone, values * sample.inside)
            elif layer.units == "g" or layer.name.startswith("sdc"):
                best = self.highest.setdefault(key, np.full((3, count), np.nan))
                falling = np.argsort(-values, kind="stable")  # no data comes last
                first = falling[np.unique(zone[falling], return_index=True)[1]]
                first = first[~(np.isnan(values[first]) | (values[first] <= best[0, zone[first]]))]
                best[:, zone[first]] = values[first], places.lon[first], places.lat[first]


def find_zone_peaks(edition: Edition, zones: Zones) -> ZonePeaks:
    """Return the peaks of the ground motions and design categories, as `--places` gives them."""
    peaks = ZonePeaks()
    if edition.product.kind != "map" or "faults" not in edition.product.outlines:
        return peaks
    run = StoredRun.of(edition)
    if run.scenario is None:
        _log.warning(
            "%s does not hold the faults' properties, so a zone's `max` may miss the peak along a "
            "fault between its cells. Run `rtgm map` again to take that in.",
            edition.path,
        )
        return ZonePeaks(missed=True)
    reach = 0.0  # degrees from a zone, within which to look for faults
    if isinstance(raster := edition.product.support, Raster):
        step = max(raster.x_step, raster.y_step)
        reach = _REACH * step * metres_per_unit(raster.crs) / metres_per_unit(WGS84)
    zone, lon, lat = _near_faults(zones, *run.scenario.peaks(), reach)
    mapped = np.flatnonzero(run.region.contains(lon, lat)) if run.region else np.arange(len(zone))
    for start in range(0, len(mapped), _AT_ONCE):
        some = mapped[start : start + _AT_ONCE]
        places = Places([""] * len(some), lon[some], lat[some])
        peaks.add(sample_edition(edition, places, ()), zone[some], places, len(zones.names))
    return peaks


def _near_faults(
    zones: Zones, lon: Floats, lat: Floats, reach: float
) -> tuple[Integers, Floats, Floats]:
    """Return zones' numbers, each with a position in that zone.

    They are all the faults' points that it holds, and its nearest to some of those beside it.
    """
    # A zone may be drawn on either side of 180°.
    points = shapely.points(np.r_[lon, lon + 360, lon - 360], np.tile(lat, 3))
    polygons, tree = np.array(zones.polygons, object), shapely.STRtree(points)
    held, near = tree.query(polygons, "intersects"), tree.query(polygons, "dwithin", reach)
    reached = np.unique(near[0])
    most = max(_LEAST_BESIDE, _BESIDE // max(len(reached), 1))
    stride = 1 + np.bincount(near[0])[near[0]] // most
    some = near[:, np.arange(near.shape[1]) % stride == 0]
    which, nearest = tree.query_nearest(polygons[reached], all_matches=False)
    zone, point = np.hstack([some, [reached[which], nearest]])
    on_edge = shapely.get_coordinates(shapely.shortest_line(polygons[zone], points[point]))[::2]
    found = np.vstack([shapely.get_coordinates(points[held[1]]), on_edge])
    distinct = np.unique(np.column_stack([np.append(held[0], zone), found]), axis=0)
    return distinct[:, 0].astype(np.int64), distinct[:, 1], distinct[:, 2]
