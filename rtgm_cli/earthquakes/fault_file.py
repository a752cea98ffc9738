"""Scenario earthquakes, from a vector file of fault traces."""

import math
from collections.abc import Sequence

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.fault_properties import (
    FAULT_PROPERTIES,
    StatedFault,
    plain_name,
    read_properties,
    stated_texts,
)
from rtgm_cli.earthquakes.faults import Fault
from rtgm_cli.earthquakes.geometry.distance import SAME_VERTEX, Footprint, dip_direction
from rtgm_cli.earthquakes.geometry.sphere import east_and_north, km_between, lon_and_lat
from rtgm_cli.errors import DataError, RtgmError, try_all
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.strays import LONGEST_PIECE, describe_stray
from rtgm_cli.files.unused import Statements, left_over
from rtgm_cli.files.vectors.vectors import Feature, VectorFile, simple_parts
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

_LEAST_DEPTH = 0.5  # in Z's own unit, be it km or m
_LEVEL = 1e-3  # of Z
_NO_HEIGHT = 9999
_LEAST_ACROSS = math.sin(math.radians(10))


def faults_from(
    features: Sequence[Feature], problems: list[RtgmError] | None = None, *, is_stored: bool = False
) -> list[Fault]:
    """Read surface traces with a `magnitude`, and perhaps `rake`, `dip`, `top` and `bottom`.

    Traces that an edition has stored are not searched for slips again.
    """

    def read(feature: Feature) -> Fault:
        traces = _traces(feature)
        for trace in () if is_stored else traces:
            _check_for_slips(trace, feature.place)
        return _fault(feature, traces)

    return try_all(read, features, problems)


def fault_leftovers(file: VectorFile, *, by_region: bool = False) -> tuple[Leftover, ...]:
    """Return the properties that `faults_from` does not use, or that no model goes by."""
    names = dict.fromkeys(name for feature in file.features for name in stated_texts(feature))
    properties = Statements(file.path, str(file.path), "property", tuple(names))
    for stated in map(read_properties, reversed(file.features)):
        properties.used.update(stated.used)
        properties.hints.update(stated.hints)
    for name in names:
        if plain_name(name)[0] == "tectonic_region" and not by_region:
            properties.hints[name] = "`deterministic.gmm` has the same models for every region"
    present = {plain_name(name)[0] for feature in file.features for name in feature.properties}
    unused = properties.leftovers(name for name in FAULT_PROPERTIES if name not in present)
    return unused + _depth_leftovers(file) + file.leftovers


def _depth_leftovers(file: VectorFile) -> tuple[Leftover, ...]:
    """Report a Z coordinate that may be a depth: one that is level, or wholly below the sea.

    The heights of the ground vary along a trace, and are mostly above the sea.
    """
    for number, feature in enumerate(file.features, 1):
        least, most = feature.heights
        is_level = most - least < _LEVEL * abs(most)
        if (is_level or most < 0) and _LEAST_DEPTH <= abs(least) != _NO_HEIGHT:
            stated = read_properties(feature).numbers
            if "top" not in stated or stated.get("dip", 90) < 90:
                hint = (
                    f"feature {number} has {least:g}, but traces are taken to lie on the ground; "
                    "if it is a depth, draw the trace at the surface and give `top`"
                )
                return left_over(file.path, "coordinate", {"Z": hint})
    return ()


def _fault(feature: Feature, traces: list[Floats]) -> Fault:
    stated = read_properties(feature)
    numbers = stated.numbers
    if "magnitude" not in numbers:
        raise DataError(
            f"{feature.place} has no `magnitude`. Add that property; {_what_it_has(feature)}"
        )
    dip, top = numbers.get("dip", 90), numbers.get("top", 0)
    bottom = numbers.get("bottom", top)
    if dip < 90 and "bottom" not in numbers:
        raise DataError(
            f"{feature.place} dips at {dip:g}° but has no `bottom`, so its width is unknown. "
            f"Add the depth of its lower edge in km; {_what_it_has(feature)}"
        )
    if bottom < top or (dip < 90 and bottom == top):
        raise DataError(
            f"{feature.place}: `bottom` ({bottom:g}) is not below `top` ({top:g}). "
            "Give depths in km, positive downward"
        )
    if dip < 90:
        traces = _oriented(traces, stated, feature.place)
    footprints = tuple(Footprint.below(trace, dip=dip, top=top, bottom=bottom) for trace in traces)
    known = numbers | {"dip": dip, "top": top}
    known.pop("dip_direction", None)  # the footprints hold it now
    return Fault(
        feature.place,
        mechanism=stated.mechanism,
        footprints=footprints,
        region=stated.region,
        **known,
    )


def _what_it_has(feature: Feature) -> str:
    return f"it now has: {', '.join(list(feature.properties)[:20]) or 'none'}"


def _traces(feature: Feature) -> list[Floats]:
    """Return each separate line as unit vectors. Lines that follow on from each other are one."""
    traces: list[Floats] = []
    for part in simple_parts(feature.geometry):
        if part.geom_type != "LineString":
            raise DataError(
                f"{feature.place} is a {part.geom_type}. Give the fault's trace as a line"
            )
        points = unit_vectors(*np.array(part.coords).T)
        if traces and np.linalg.norm(points[0] - traces[-1][-1]) < SAME_VERTEX:
            points = np.vstack([traces.pop(), points])
        traces.append(points)
    return [_distinct_points(trace, feature.place) for trace in traces]


def _distinct_points(trace: Floats, place: str) -> Floats:
    steps = np.linalg.norm(np.diff(trace, axis=0), axis=1)
    if steps.max() < SAME_VERTEX:
        raise DataError(f"{place}: the trace has no length. Give two different points or more")
    distinct: Floats = trace[np.append(True, steps >= SAME_VERTEX)]
    return distinct


def _check_for_slips(trace: Floats, place: str) -> None:
    pieces = km_between(trace[:-1], trace[1:])
    if pieces.max() > LONGEST_PIECE:
        raise DataError(
            f"{place}: point {pieces.argmax() + 2} of the trace is {pieces.max():,.0f} km from "
            "the one before. Check its coordinates, or add points between them"
        )
    if stray := describe_stray(*lon_and_lat(trace), is_trace=True):
        words = marked("A point of a fault's trace lies far from the others, and may be mistyped.")
        keep_warning(
            Note("stray_point", words), f"{place}: the trace {stray}. Check its coordinates"
        )


def _oriented(traces: list[Floats], stated: StatedFault, place: str) -> list[Floats]:
    """Return the traces so that each dips to its right: as drawn, unless an azimuth says not."""
    if any(np.linalg.norm(trace[-1] - trace[0]) < SAME_VERTEX for trace in traces):
        raise DataError(f"{place}: a closed trace has no side to dip to. Split it into faults")
    if (azimuth := stated.numbers.get("dip_direction")) is not None:
        sides = [(trace, _toward(trace, azimuth)) for trace in traces]
        if min(abs(side) for _, side in sides) >= _LEAST_ACROSS:
            return [line if side > 0 else line[::-1] for line, side in sides]
        problem = f"{place}: `dip_direction` ({azimuth:g}°) runs along the trace"
        remedy = "Give the side to which the fault dips"
        if not stated.by_azimuth:
            raise DataError(f"{problem}. {remedy}")
        words = marked("The side to which a fault dips is in doubt, and so is the cap beside it.")
        keep_warning(
            Note("fault_dip", words),
            f"{problem}, so it dips to the right of the trace as drawn. {remedy}",
        )
    strikes = np.array([trace[-1] - trace[0] for trace in traces])
    if np.min(strikes @ strikes.T) < 0:
        words = marked("The parts of one fault dip to opposite sides, which may be a mistake.")
        keep_warning(
            Note("fault_dip", words),
            f"{place}: its lines are drawn in opposite directions, so they dip to opposite sides. "
            "If they should not, give a `dip_direction`",
        )
    return traces


def _toward(trace: Floats, azimuth: float) -> float:
    """Return the cosine of the angle between the right of a trace and an azimuth in degrees."""
    middle = len(trace) // 2
    east, north = east_and_north(trace[middle])
    stated = math.sin(math.radians(azimuth)) * east + math.cos(math.radians(azimuth)) * north
    return float(dip_direction(trace)[middle] @ stated)
