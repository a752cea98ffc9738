"""The page's map: coarse pictures of MCE_R in the sheets' colours, and the lines over them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.product import MapKey
from rtgm_cli.files.vectors.vectors import simple_parts
from rtgm_cli.grids import coast
from rtgm_cli.grids.coordinates import METRES_PER_DEGREE, east_of, seam
from rtgm_cli.language import number, phrase
from rtgm_cli.maps.values.evaluator import Evaluator
from rtgm_cli.maps.values.layers import slice_layers
from rtgm_cli.maps.values.position_weights import position_reach
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.drawing.land import coast_credit
from rtgm_cli.publish.drawing.scales import map_scale, thresholds
from rtgm_cli.publish.lookup.page_folder import PageFolder
from rtgm_cli.publish.lookup.tiles.packing import pack_columns

_Box = tuple[float, float, float, float]
_USUAL_PERIODS = (0.2, 1.0, 0.0)  # those pictured, or the nearest that there are
_PIXELS = (60_000, 400_000)  # the fewest and the most
_STEP = 0.002  # of the logarithm of a pixel's value
_LEAST_SPAN = 0.5  # degrees
_MARGIN = 0.8  # of the longer side of the data: how far the lines go on around it
_UNITS = 100_000  # along the longer side of the box
_MOST_POINTS, _MOST_NAMES = 60_000, 60  # about 200 kB of lines, and 20 kB of faults' names


def describe_backdrop(run: StoredRun, furnishings: Furnishings, folder: PageFolder) -> Any:
    """Add the pictures and the lines to the folder, and return what the page has to know."""
    box = _data_box(run)
    margin = _MARGIN * max(box[2] - box[0], box[3] - box[1], _LEAST_SPAN)
    across = min(margin, max(180 - (box[2] - box[0]) / 2, 0))
    around = (box[0] - across, max(box[1] - margin, -90), box[2] + across, min(box[3] + margin, 90))
    folder.add_data("lines", _lines(run, furnishings, around))
    has_area = position_reach(run.layout, run.settings) > 0
    return {
        "box": box,
        "around": around,
        "pictures": list(_pictures(run, box, folder)) if has_area else [],
        "hasRegion": run.region is not None,
        "coastCredit": coast_credit(furnishings),
        "coastScale": coast.CLOSEST_SCALE if furnishings.land is None else 0,
    }


def _data_box(run: StoredRun) -> _Box:
    sites = run.layout.sites
    lon, lat = east_of(sites.lon, seam(sites.lon)), sites.lat
    up = position_reach(run.layout, run.settings) / METRES_PER_DEGREE
    across = up / max(math.cos(math.radians(np.abs(lat).max())), 0.2)
    west, east = lon.min() - across, lon.max() + across
    south, north = lat.min() - up, lat.max() + up
    if run.region:
        left, bottom, right, top = run.region.geometry.bounds
        turn = 360 * round((west + east - left - right) / 720)
        whole_turn = east - west >= 360
        west = left if whole_turn else max(west, left + turn)
        east = right if whole_turn else min(east, right + turn)
        south, north = max(south, bottom), min(north, top)
    return float(west), float(max(south, -90)), float(min(east, west + 360)), float(min(north, 90))


def _lines(run: StoredRun, furnishings: Furnishings, box: _Box) -> dict[str, Any]:
    """Return the lines of each kind, in whole units from the box's south-west corner."""
    faults, traces = run.edition.product.outlines.get("faults"), furnishings.traces
    shapes = [trace for _, trace in traces] + ([shapely.from_wkb(faults)] if faults else [])
    lines = {
        "boundaries": _lines_within(furnishings.boundaries, box),
        "faults": _lines_within(shapes, box),
        "region": _lines_within([run.region.geometry] if run.region else [], box, closed=True),
    }
    if furnishings.settings.coastline:
        rings = shapely.get_rings(shapely.get_parts(coast.land_within(box, furnishings.land)))
        lines["land"] = [shapely.get_coordinates(ring) for ring in rings]
    unit = max(box[2] - box[0], box[3] - box[1]) / _UNITS
    packed = {name: _packed(lines[name], box, unit) for name in lines}
    return {"unit": unit, "lines": packed, "faultNames": _fault_names(traces, box)}


def _fault_names(traces: Sequence[tuple[str, Any]], box: _Box) -> list[tuple[str, Any]]:
    """Return the names of the longest faults in a box, each with points at which it may stand."""
    parts = [(name, part) for name, trace in traces for part in _lines_within([trace], box) if name]
    lines = [(name, shapely.LineString(part)) for name, part in parts]
    longest = sorted(lines, key=lambda named: -named[1].length)[:_MOST_NAMES]
    spots = ((name, line.interpolate(np.linspace(0, line.length, 17))) for name, line in longest)
    return [(name, shapely.get_coordinates(points).round(4).tolist()) for name, points in spots]


def _pictures(run: StoredRun, box: _Box, folder: PageFolder) -> Iterator[dict[str, Any]]:
    width, height = box[2] - box[0], box[3] - box[1]
    pixels = np.clip(40 * len(run.layout.sites), *_PIXELS)
    step = math.sqrt(width * height / pixels)
    columns, rows = (max(round(side / step), 2) for side in (width, height))
    lon, lat = np.meshgrid(np.linspace(*box[::2], columns), np.linspace(*box[1::2], rows))
    evaluator = Evaluator(run, run.weights(lon.ravel(), lat.ravel()))
    for at, of in enumerate(_pictured(run.slices)):
        values = evaluator.layers(of)["mce_r"]
        packed = pack_columns(values[:, None], ["quantity"], step=_STEP)
        yield {
            "file": folder.add_data(f"picture-{at}", {"columns": columns, "values": packed}),
            "siteClass": of.site_class,
            **_titles(run, of),
            "period": of.imt.period,
            **_legend(run, of, values),
        }


def _titles(run: StoredRun, of: Slice) -> dict[str, str]:
    symbol = phrase(run.basis.code.symbol_at(of.imt)) if run.basis else "MCE_R"
    period = phrase("{period} s", period=number(of.imt.period)) if of.imt.period else str(of.imt)
    unit = run.basis.code.unit_label if run.basis else "g"
    words = phrase("{symbol} ({unit}) at {period}", symbol=symbol, unit=unit, period=period)
    if of.site_class:
        words = phrase("{map}, site class {name}", map=words, name=of.site_class)
    return {"periodName": period, "title": words}


def _pictured(slices: list[Slice]) -> Iterator[Slice]:
    for name in dict.fromkeys(of.site_class for of in slices):
        of_class = [of for of in slices if of.site_class == name]
        distances = np.abs(np.subtract.outer(_USUAL_PERIODS, [of.imt.period for of in of_class]))
        yield from dict.fromkeys(of_class[nearest] for nearest in distances.argmin(axis=1))


def _legend(run: StoredRun, of: Slice, pixels: Floats) -> dict[str, Any]:
    """Return the classes of the map's own sheet, or those of the pixels if it has none."""
    product, key = run.edition.product, MapKey("mce_r", of.labels)
    code = run.basis.code if run.basis else None
    if key.layer in product.layers:
        scale = map_scale(product, key, run.edition.read(key), code=code)
    else:
        layers = {layer.name: layer for layer in slice_layers(run.settings)}
        scale = map_scale(replace(product, layers=layers), key, pixels, code=code)
    # A plateau that lies on a level must stay above it, however its pixels were rounded.
    levels = thresholds(scale.levels) * (1 - 0.6 * _STEP)
    return {
        "levels": levels.tolist(),
        "labels": scale.labels,
        "ticks": scale.level_labels,
        "colours": scale.colours,
    }


def _lines_within(shapes: Sequence[Any], box: _Box, *, closed: bool = False) -> list[Floats]:
    """Return the lines and the polygons' edges in a box, which may run past ±180°.

    With `closed`, polygons are cut to the box and stay whole rings, so that they can be filled.
    """
    parts = np.array([part for shape in shapes for part in simple_parts(shape)], object)
    if not closed:
        parts = _as_lines(parts)
    shifts = np.array([(-360, 0), (0, 0), (360, 0)])
    turned = np.concatenate([shapely.transform(parts, partial(np.add, shift)) for shift in shifts])
    cut = shapely.intersection(shapely.make_valid(turned), shapely.box(*box))
    inside = np.array([part for shape in cut for part in simple_parts(shape)], object)
    return [shapely.get_coordinates(line) for line in _as_lines(inside)]


def _as_lines(parts: Any) -> Any:
    is_line = shapely.get_dimensions(parts) == 1
    return np.concatenate([parts[is_line & ~shapely.is_empty(parts)], shapely.get_rings(parts)])


def _packed(lines: Sequence[Floats], box: _Box, unit: float) -> dict[str, Any] | None:
    """Return each point's place, and whether it starts a line. None if there is nothing to see."""
    shapes = np.array([shapely.LineString(line) for line in lines if len(line) > 1], object)
    tolerance = unit
    while True:
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
        shapes = shapes[shapely.length(shapes) > tolerance]
        points, line = shapely.get_coordinates(shapes, return_index=True)
        if len(points) <= _MOST_POINTS:
            starts = np.diff(line, prepend=-1) > 0
            places = np.maximum(np.rint((points - box[:2]) / unit), 0)
            columns = np.column_stack([places, starts])
            return pack_columns(columns, ["category"] * 3) if len(points) else None
        tolerance *= 1.5
