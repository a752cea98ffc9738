"""NRML's points, outlines and fault surfaces."""

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.distance import SAME_VERTEX
from rtgm_cli.earthquakes.geometry.fault_mesh import surface_size
from rtgm_cli.earthquakes.geometry.sphere import (
    Disc,
    LocalMap,
    earth_centred,
    km_between,
    lon_and_lat,
    normalised,
)
from rtgm_cli.earthquakes.sources import (
    ComplexSurface,
    GriddedSurface,
    PlanarSurface,
    PointsAtDepth,
    SimpleSurface,
    Surface,
)
from rtgm_cli.errors import try_all
from rtgm_cli.files.strays import LONGEST_PIECE, extent_km
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.sources.model.nrml import RUN_OPENQUAKE, Bounds, NrmlElement

DEPTH = Bounds(-10, 1000)  # km; a model may reach above sea level
DIP = Bounds(0.01, 90)
RAKE = Bounds(-180, 180)
_THINNEST = 1e-6  # km, of a layer
_WIDEST = 5000  # km from a source's middle
_MEANINGS = {2: "longitude and latitude, with no depth", 3: "longitude, latitude and depth"}
_SCATTERED = 500  # km across, and
_TIMES_WIDER = 5  # than in the other reading: numbers that were grouped wrongly
_CORNERS = ("topLeft", "topRight", "bottomLeft", "bottomRight")
_SURFACES = ("simpleFaultGeometry", "complexFaultGeometry", "planarSurface", "griddedSurface")


def read_positions(element: NrmlElement, tag: str = "posList") -> Floats:
    """Read pairs of longitude and latitude."""
    return _on_globe(element, *_columns(element, tag, 2))


def read_depth_range(geometry: NrmlElement) -> tuple[float, float]:
    top, bottom = (geometry.value(f"{end}SeismoDepth", DEPTH) for end in ("upper", "lower"))
    if bottom - top < _THINNEST:
        raise geometry.error(
            f"upperSeismoDepth, {top:g}, is not above lowerSeismoDepth, {bottom:g}"
        )
    return top, bottom


def read_outline(geometry: NrmlElement) -> Floats:
    import shapely

    ring = geometry.one("Polygon").one("exterior").one("LinearRing")
    given = read_positions(ring)
    corners: Floats = given[np.linalg.norm(given - np.roll(given, -1, 0), axis=1) > SAME_VERTEX]
    if len(corners) < 3:
        raise ring.error("the polygon has fewer than three corners")
    polygon = shapely.Polygon(LocalMap(_disc(ring, corners).centre).gnomonic(corners))
    if not polygon.is_valid or polygon.area < 1e-6:
        raise ring.error("the polygon crosses itself, or has no area. Put its corners in order")
    return corners


def read_point(element: NrmlElement) -> PointsAtDepth:
    """Read the attributes lon, lat and depth."""
    lon, lat = (np.array([element.number(name)]) for name in ("lon", "lat"))
    return PointsAtDepth(_on_globe(element, lon, lat), np.array([element.number("depth", DEPTH)]))


def read_surface(parent: NrmlElement) -> Surface:
    """Read the one surface in an element, which may be made of several planes."""
    for other in parent.every("kiteSurface"):
        raise other.error(f"rtgm does not compute <{other.tag}>. {RUN_OPENQUAKE}")
    first, *others = parent.some(*_SURFACES)
    if all(part.tag == "planarSurface" for part in (first, *others)):
        return PlanarSurface(tuple(try_all(_plane, (first, *others))))
    if others:
        raise others[0].error(f"<{parent.tag}> already has a surface. Keep one")
    if first.tag == "griddedSurface":
        return GriddedSurface(_points_at_depth(first))
    return read_fault_surface(first)


def read_fault_surface(geometry: NrmlElement) -> SimpleSurface | ComplexSurface:
    if geometry.tag == "complexFaultGeometry":
        return _complex(geometry)
    line = geometry.one("LineString")
    trace = read_positions(line)
    trace = trace[np.append(True, np.linalg.norm(np.diff(trace, axis=0), axis=1) > SAME_VERTEX)]
    _check_ends(line, trace)
    return SimpleSurface(trace, geometry.value("dip", DIP), *read_depth_range(geometry))


def _complex(geometry: NrmlElement) -> ComplexSurface:
    top, bottom = geometry.one("faultTopEdge"), geometry.one("faultBottomEdge")
    elements = [top, *geometry.every("intermediateEdge"), bottom]
    edges = [_points_at_depth(element.one("LineString")) for element in elements]
    for element, edge, above in zip(elements, edges, [edges[0], *edges], strict=False):
        _check_ends(element, edge.positions)
        run, run_above = (line.positions[-1] - line.positions[0] for line in (edge, above))
        if run @ run_above < 0:
            raise element.error("this edge runs the other way from the one above it. Reverse it")
    surface, drop = ComplexSurface(tuple(edges)), edges[-1].depths.mean() - edges[0].depths.mean()
    # A fault may be level, as under Hawaii, so long as it has a width.
    if drop < -_THINNEST or (drop < _THINNEST and surface_size(surface)[1] < 1e-3):
        raise bottom.error("the bottom edge is not below the top edge. Depths are positive down")
    return surface


def _plane(element: NrmlElement) -> PointsAtDepth:
    for implied in ("strike", "dip"):  # by the corners
        element.word(implied, "")
    corners = [read_point(element.one(name)) for name in _CORNERS]
    positions = np.vstack([corner.positions for corner in corners])
    depths = np.concatenate([corner.depths for corner in corners])
    _check_ends(element, positions[:2])
    nodes = earth_centred(positions, depths)
    top, bottom = normalised(nodes[1] - nodes[0]), nodes[3] - nodes[2]
    if depths[2:].min() <= depths[:2].max() or top @ bottom <= 0.95 * np.linalg.norm(bottom):
        raise element.error("the corners do not make a rectangle with its top above its bottom")
    return PointsAtDepth(positions, depths)


def _points_at_depth(element: NrmlElement) -> PointsAtDepth:
    lon, lat, depths = _columns(element, "posList", 3)
    for depth in (depths.min(), depths.max()):
        if depth not in DEPTH:
            raise element.error(f"a depth is {depth:g}. In km, it must be {DEPTH}")
    return PointsAtDepth(_on_globe(element, lon, lat), depths)


def _columns(element: NrmlElement, tag: str, count: int) -> Floats:
    """Read points of `count` numbers. Six numbers could be three pairs, or two triples."""
    numbers, other = element.values(tag), 5 - count
    remedy = f"Give each point's {_MEANINGS[count]}"
    if len(numbers) % count:
        raise element.error(f"<{tag}> has {len(numbers)} numbers. {remedy}")
    columns = numbers.reshape(-1, count).T
    fewest = 3 if element.tag == "LinearRing" else 2
    if len(numbers) % other == 0 and len(numbers) >= fewest * other:
        lon, lat, *_ = numbers.reshape(-1, other).T
        wide, narrow = extent_km(columns[0], columns[1]), extent_km(lon, lat)
        if wide > max(_SCATTERED, _TIMES_WIDER * narrow) and np.abs(lat).max() <= 90:
            shape = "trace" if element.tag == "LineString" else "shape"
            raise element.error(
                f"<{tag}> seems to have {other} numbers for each point, and not {count}: the "
                f"{shape} would be {wide:,.0f} km across. {remedy}, or correct a mistyped point"
            )
    return columns


def _on_globe(element: NrmlElement, lon: Floats, lat: Floats) -> Floats:
    wrong = (np.abs(lon) > 360) | (np.abs(lat) > 90)
    if wrong.any():
        raise element.error(
            f"longitude {lon[wrong][0]:g}, latitude {lat[wrong][0]:g} is not on the globe. "
            "Give degrees, with the longitude first"
        )
    return unit_vectors(lon, lat)


def _check_ends(element: NrmlElement, line: Floats) -> None:
    pieces = km_between(line[:-1], line[1:])
    if pieces.max(initial=0) > LONGEST_PIECE:
        lon, lat = lon_and_lat(line[pieces.argmax() :][:2])
        raise element.error(
            f"the trace runs {pieces.max():,.0f} km in one piece, from {lon[0]:.8g} {lat[0]:.8g} "
            f"to {lon[1]:.8g} {lat[1]:.8g}. Check those points, or add others between them"
        )
    _disc(element, line)
    if km_between(line[0], line[-1]) < 1e-3:
        raise element.error("the line ends where it starts, so it has no strike")


def _disc(element: NrmlElement, positions: Floats) -> Disc:
    if km_between(positions, positions[0]).max() > 2 * _WIDEST or (
        (disc := Disc.around(positions)).radius > _WIDEST
    ):
        raise element.error(f"this is over {2 * _WIDEST:,} km across. Check it, or divide it")
    return disc
