"""The highest values in each zone that its cells may miss, as `rtgm site` would give them.

A cell holds the value at its centre. But the cap peaks on a fault that may run between centres, and
the hazard peaks at one of its sites or on the zone's outline.
"""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import shapely

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey
from rtgm_cli.files.places import Places, Zones
from rtgm_cli.grids.coordinates import WGS84, metres_per_unit
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.tables.edition_values import Sample, sample_edition

_log = logging.getLogger(__name__)
_REACH = 2  # cells from a zone, within which a fault can raise its edge above its cells
_BESIDE, _LEAST_BESIDE = 20_000, 20  # points on the edges of all the zones, and of each
_AT_ONCE = 20_000  # points, which bounds memory
_OUTLINE_STEPS = (1 / 4, 1 / 32, 1 / 256, 1 / 2048)  # in spacings of the sites, as a search narrows
_LONGEST_OUTLINES = 250_000  # in spacings. The search of longer ones starts more coarsely
_Points = tuple[Integers, Floats, Floats]  # zones' numbers, each with a position in that zone


@dataclass(frozen=True, eq=False)
class ZonePeaks:
    """What some points add to each zone: the last axis of every array is the zones'."""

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
            elif layer.units == "g" or layer.is_ranked:
                best = self.highest.setdefault(key, np.full((3, count), np.nan))
                falling = np.argsort(-values, kind="stable")  # no data comes last
                first = falling[np.unique(zone[falling], return_index=True)[1]]
                first = first[~(np.isnan(values[first]) | (values[first] <= best[0, zone[first]]))]
                best[:, zone[first]] = values[first], places.lon[first], places.lat[first]


def find_zone_peaks(edition: Edition, zones: Zones, searched: Collection[MapKey]) -> ZonePeaks:
    """Return the peaks on the faults, and for the `searched` maps those anywhere in each zone."""
    product = edition.product
    has_faults, is_raster = "faults" in product.outlines, isinstance(product.support, Raster)
    if product.kind != "map" or not (has_faults or searched):
        return ZonePeaks()
    run, polygons = StoredRun.of(edition), np.array(zones.polygons, object)
    peaks = ZonePeaks(missed=has_faults and run.scenario is None)

    def visit(zone: Integers, lon: Floats, lat: Floats) -> None:
        mapped = np.flatnonzero(run.region.contains(lon, lat) if run.region else zone >= 0)
        for start in range(0, len(mapped), _AT_ONCE):
            some = mapped[start : start + _AT_ONCE]
            places = Places([""] * len(some), lon[some], lat[some])
            peaks.add(sample_edition(edition, places, ()), zone[some], places, len(polygons))

    if peaks.missed:
        _log.warning(
            "%s does not hold the faults' properties, so a zone's `max` may miss the peak along a "
            "fault between its cells. Run `rtgm map` again to take that in.",
            edition.path,
        )
        return peaks
    if run.scenario:
        visit(*_near_faults(polygons, *run.scenario.peaks(), _REACH * _cell_size(product.support)))
    if searched and is_raster:
        outlines = shapely.boundary(polygons)
        spacing = run.layout.pattern.spacing / metres_per_unit(WGS84)
        spacing = max(spacing, shapely.length(outlines).sum() / _LONGEST_OUTLINES)
        parts = outlines
        owners: Integers = np.arange(len(outlines))
        for step in (share * spacing for share in _OUTLINE_STEPS):
            visit(*_along(parts, owners, step))
            best = [peaks.highest[key][1:] for key in searched if key in peaks.highest]
            parts, owners = _around(outlines, best, 2 * step)
        if run.settings.grid or run.layout.kind != "lattice":  # else the cells are the sites
            points = _on_every_turn(run.layout.sites.lon, run.layout.sites.lat)
            zone, held = shapely.STRtree(points).query(polygons, "intersects")
            visit(zone, *shapely.get_coordinates(points[held]).T)
    return peaks


def _cell_size(support: Raster | Sites) -> float:
    """Return the longer side of a cell, in degrees; 0 for scattered sites."""
    if isinstance(support, Sites):
        return 0.0
    metres = max(support.x_step, support.y_step) * metres_per_unit(support.crs)
    return metres / metres_per_unit(WGS84)


def _along(lines: Array, zone: Integers, step: float) -> _Points:
    """Return points on the zones' lines about `step` degrees apart, however finely they wind."""
    found, line = shapely.get_coordinates(shapely.segmentize(lines, step), return_index=True)
    rounded = np.column_stack([zone[line], np.round(found / step)])
    kept = np.unique(rounded, axis=0, return_index=True)[1]
    return zone[line[kept]], found[kept, 0], found[kept, 1]


def _around(outlines: Array, positions: list[Floats], reach: float) -> tuple[Array, Integers]:
    """Return the parts of the outlines near some (2, zones) positions, and their zones' numbers."""
    rows = [np.vstack([np.arange(len(outlines)), *position]) for position in positions]
    listed = np.hstack([np.empty((3, 0)), *rows])
    zone, lon, lat = np.unique(listed[:, ~np.isnan(listed[1])], axis=1)
    boxes = shapely.box(lon - reach, lat - reach, lon + reach, lat + reach)
    return shapely.intersection(outlines[zone.astype(int)], boxes), zone.astype(int)


def _on_every_turn(lon: Floats, lat: Floats) -> Array:
    """Return points thrice over, since a zone may be drawn on either side of 180°."""
    return np.asarray(shapely.points(np.r_[lon, lon + 360, lon - 360], np.tile(lat, 3)))


def _near_faults(polygons: Array, lon: Floats, lat: Floats, reach: float) -> _Points:
    """Return the faults' points in each zone, and its nearest to some within `reach` degrees."""
    points = _on_every_turn(lon, lat)
    tree = shapely.STRtree(points)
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
