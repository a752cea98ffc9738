"""What every map of an edition shares: coast, graticule, faults, boundaries and places."""

import copy
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Floats
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.language import number, phrase
from rtgm_cli.publish.drawing.land import Land
from rtgm_cli.publish.drawing.page import GREY, Box, Font, Page
from rtgm_cli.publish.drawing.view import Frame

# From the bottom up. Each line is drawn once for each of its styles.
LINE_STYLES: dict[str, list[dict[str, Any]]] = {
    "boundary": [
        {"color": "white", "linewidth": 1.8, "alpha": 0.7},
        {"color": "#2f3d33", "linewidth": 0.75},
    ],
    "region": [
        {"color": "white", "linewidth": 1.9},
        {"color": "black", "linewidth": 0.9, "dashes": (4, 1.5)},
    ],
    "fault": [{"color": "white", "linewidth": 3}, {"color": "black", "linewidth": 1.8}],
    "closer sheet": [{"color": "white", "linewidth": 2.2}, {"color": "#007a3d", "linewidth": 1.1}],
}
COAST_STYLE: dict[str, Any] = {"color": "#0050b0", "linewidth": 0.65}
NO_DATA_COLOUR = "#d9d9d9"
PLACE_STYLE: dict[str, Any] = {
    "marker": "s",
    "markersize": 3.6,
    "markerfacecolor": "black",
    "markeredgecolor": "white",
    "markeredgewidth": 0.6,
}
BACKING: dict[str, Any] = {"facecolor": "white", "alpha": 0.88}  # behind lettering on the map
LineLabel = tuple[str, Floats, float]  # its words, its corners, and its angle in degrees
_TRIES = np.array([0, 0.12, -0.12, 0.25, -0.25, 0.38, -0.38])
DEGREES = Font(7, colour=GREY)
_NAMES, _FAULT_NAMES = Font(7), Font(6.5, bold=True)
_CROWD, _APART = 40, 42.0  # more places than that are kept so many points apart
_STEPS = (*(size * 10.0**n for n in range(-5, 1) for size in (1, 2, 5)), 10, 15, 30, 60, 90)


class Room:
    """The space in a frame that lettering has not yet taken."""

    def __init__(self, frame: Frame, taken: Sequence[Box] = ()) -> None:
        self._frame, self._taken = frame, np.reshape(taken, (-1, 4))

    def take(self, box: Box) -> bool:
        """Reserve a box if it is free and within the frame."""
        left, bottom, right, top = box
        if min(left, bottom, self._frame.width - right, self._frame.height - top) < 1:
            return False
        starts, ends = self._taken[:, :2], self._taken[:, 2:]
        if ((starts < (right, top)) & (ends > (left, bottom))).all(axis=1).any():
            return False
        self._taken = np.vstack([self._taken, box])
        return True

    def take_along(
        self, line: Any, words: str, font: Font, middle: float, reach: float, lift: float = 0
    ) -> list[LineLabel]:
        """Return a label on a straight, free stretch near a share of a line, or else none."""
        width, along = font.width(words) + 2, line.length * (middle + reach * _TRIES)
        distances = np.clip(along[:, None] + (-width / 2, 0, width / 2), 0, line.length)
        points = shapely.get_coordinates(shapely.line_interpolate_point(line, distances.ravel()))
        for start, centre, end in points.reshape(-1, 3, 2):
            if (chord := math.dist(start, end)) > 0.85 * width:
                east, north = (end - start) / chord * (1 if end[0] >= start[0] else -1)
                ahead, normal = np.array([east, north]) * width / 2, np.array([-north, east])
                up = normal * (font.size + 1) / 2
                corners = np.array([-ahead - up, ahead - up, ahead + up, up - ahead])
                corners += centre + lift * normal
                (left, bottom), (right, top) = corners.min(axis=0) - 3, corners.max(axis=0) + 3
                if self.take((left, bottom, right, top)):
                    return [(words, corners, math.degrees(math.atan2(north, east)))]
        return []


def draw_labels(page: Page, labels: Sequence[LineLabel], font: Font) -> None:
    page.quadrilaterals(np.array([corners for _, corners, _ in labels]), **BACKING)
    for words, corners, angle in labels:
        x, y = 0.4 * corners[:2].sum(axis=0) + 0.1 * corners[2:].sum(axis=0)  # on the baseline
        page.text(x, y, words, font, ha="center", rotation=angle, rotation_mode="anchor")


class Basemap:
    """The coast, lines and places of one frame, worked out once and drawn on many sheets."""

    def __init__(
        self,
        frame: Frame,
        outlines: Mapping[str, bytes],
        furnishings: Furnishings,
        *,
        named: bool,
        land: Land | None = None,
        kept_clear: Sequence[Box] = (),
    ) -> None:
        self.frame, self.shows_sea = frame, land is not None
        self._land = _land_rings(frame, land) if land else []
        shores = shapely.clip_by_rect(land.shores, *frame.view.box) if land else None
        self.shores = frame.place_shapes(shapely.get_parts(shores), detail=0.25) if land else []
        shapes = {
            kind: [shapely.from_wkb(outlines[name])]
            for kind, name in (("region", "region"), ("fault", "faults"))
            if name in outlines
        }
        shapes.setdefault("fault", []).extend(trace for _, trace in furnishings.traces)
        lines = {"boundary": frame.outlines(furnishings.boundaries)}
        lines |= {kind: frame.outlines(found) for kind, found in shapes.items()}
        lines["closer sheet"] = _area_outlines(frame, furnishings)
        self.lines = {kind: found for kind, found in lines.items() if found}
        self._meridians, self._parallels = _graticule(frame, 0), _graticule(frame, 1)

        points = frame.place_positions(*furnishings.places.T)
        in_view = np.flatnonzero(frame.holds(points)).tolist()
        spread: list[int] = []
        for at in in_view:
            if len(in_view) <= _CROWD or all(np.hypot(*(points[spread] - points[at]).T) >= _APART):
                spread.append(at)
        self._are_zones = furnishings.are_zones
        markers = [(x - 2, y - 2, x + 2, y + 2) for x, y in points[spread] if not self._are_zones]
        self._room, names = Room(frame, [*markers, *kept_clear]), furnishings.names
        labels = {at: self._letter(names[at], points[at], kept_clear) for at in spread}
        # A mark with no name tells nothing and hides values, unless the place has no name.
        marked = dict.fromkeys(at for at in spread if labels[at] or not names[at])
        self.places = points[[] if self._are_zones else list(marked)]
        self.left_out = [names[at] for at in in_view if at not in marked]
        self._names = [label for at in marked for label in labels[at]] if named else []
        self._fault_names = self._letter_faults(furnishings.traces) if named else []

    def _letter(self, name: str, point: Floats, kept_clear: Sequence[Box]) -> list[tuple[str, Box]]:
        """Return a place's name in the box that it takes, or nothing if there is no room."""
        x, y = point
        # Only the name of a place in such a box stands off, or it might pass for another's.
        gap = 8 if any(a <= x <= c and b <= y <= d for a, b, c, d in kept_clear) else 3
        for line in _NAMES.wrap(name, 150, most=1):
            width, height = _NAMES.width(line) + 2, _NAMES.size + 2
            boxes = _beside(x, y, width, height, gap)
            if self._are_zones:  # a name that stood aside might lie in the next zone
                lefts = (x - width / 2, x - 2, x + 2 - width)
                boxes = [(left, y - height / 2, left + width, y + height / 2) for left in lefts]
            if box := next(filter(self._room.take, boxes), None):
                return [(line, box)]
        return []

    def _letter_faults(self, traces: Sequence[tuple[str, Any]]) -> list[LineLabel]:
        """Name each of the longest faults in view once, beside its trace, where it has room."""
        parts = [(name, part) for name, trace in traces for part in self.frame.outlines([trace])]
        seen = [(name, shapely.LineString(part)) for name, part in parts]
        labels: dict[str, list[LineLabel]] = {}
        for name, line in sorted(seen, key=lambda named: -named[1].length)[:_CROWD]:
            for words, lift in itertools.product(_FAULT_NAMES.wrap(name, 150, most=1), (8, -8)):
                if not labels.get(name):
                    labels[name] = self._room.take_along(line, words, _FAULT_NAMES, 0.5, 1, lift)
        return [label for found in labels.values() for label in found]

    def room(self) -> Room:
        """Return the space that the places and the names leave."""
        return copy.copy(self._room)

    def draw_ground(self, page: Page) -> None:
        """Draw what shows where a map has no data: grey, but white for the sea if it is known."""
        if self.shows_sea:
            page.within(self.frame.box).rings(self._land, facecolor=NO_DATA_COLOUR)
        else:
            page.boxes([self.frame.box], facecolor=NO_DATA_COLOUR)

    def draw_coast(self, page: Page) -> None:
        """A pale band on the seaward side tells land from sea where both are coloured."""
        page, (_, _, right, top) = page.within(self.frame.box), self.frame.box
        clockwise = np.array([(0, 0), (0, top), (right, top), (right, 0), (0, 0)])
        sea = page.within_rings([clockwise, *self._land])
        sea.lines(self.shores, color="white", alpha=0.7, linewidth=4.5)
        page.lines(self.shores, **COAST_STYLE)

    def draw(self, page: Page, *, latitudes: bool, longitudes: bool) -> None:
        """Draw the graticule, lines and places, and if asked the degrees at the left and below."""
        graticule = [line for _, line in self._meridians + self._parallels]
        page.lines(graticule, color="black", alpha=0.18, linewidth=0.3)
        for kind, lines in self.lines.items():
            for style in LINE_STYLES[kind]:
                page.within(self.frame.box).lines(lines, **style)
        page.boxes([box for _, box in self._names], **BACKING)
        for name, (left, bottom, _, _) in self._names:
            page.text(left + 1, bottom + 2.2, name, _NAMES)
        draw_labels(page, self._fault_names, _FAULT_NAMES)
        page.markers(self.places, **PLACE_STYLE)
        page.boxes([self.frame.box], fill=False, edgecolor="black", linewidth=0.7)

        across = _crossings(self._meridians, 0, self.frame.width)
        up = _crossings(self._parallels, 1, self.frame.height)
        ticks = [[(x, 0), (x, -3)] for x, _ in across] + [[(0, y), (-3, y)] for y, _ in up]
        page.lines(list(np.array(ticks)), color="black", linewidth=0.5)
        for x, label in across if longitudes else ():
            page.text(x, -11.5, label, DEGREES, ha="center")
        for y, label in up if latitudes else ():
            page.text(-5, y - 2.5, label, DEGREES, ha="right")


def _beside(x: float, y: float, width: float, height: float, gap: float) -> list[Box]:
    """Return the boxes around a point in which its name may stand, the best first."""
    lefts, ups = (x + gap, x - gap - width), (gap, -gap - height)
    corners = [(left, y - height / 2) for left in lefts]
    corners += [(left, y + up) for up in ups for left in lefts]
    corners += [(x - width / 2, y + up) for up in ups]
    return [(left, low, left + width, low + height) for left, low in corners]


def _land_rings(frame: Frame, land: Land) -> list[Floats]:
    """Return outlines that run anticlockwise, and holes that run clockwise."""
    rings, owners = shapely.get_rings(land.polygons, return_index=True)
    is_outer = np.diff(owners, prepend=-1) != 0
    rings = np.where(shapely.is_ccw(rings) == is_outer, rings, shapely.reverse(rings))
    return frame.place_shapes(rings, detail=0.25)


def _area_outlines(frame: Frame, furnishings: Furnishings) -> list[Floats]:
    """Return the frames of the closer sheets that lie within this one, or partly so."""
    views = map(frame.view.closer, furnishings.settings.areas.values())
    whole = shapely.box(*frame.view.box)
    boxes = (shapely.box(*view.box) for view in views if view)
    smaller = [box.exterior for box in boxes if box.area < 0.9 * whole.area]
    return [part for ring in frame.place_shapes(smaller) for part in frame.clip(ring)]


def _graticule(frame: Frame, axis: int) -> list[tuple[str, Floats]]:
    """Return the meridians (axis 0) or parallels (1) in the frame, with their labels."""
    box = frame.view.lon_lat_box
    least, most, start, end = box[axis], box[axis + 2], box[1 - axis], box[3 - axis]
    length = (frame.width, frame.height)[axis]
    spacing = min(58, max(length / 5, (44, 25)[axis]))
    step = next((size for size in _STEPS if size * length / (most - least) >= spacing), _STEPS[-1])
    decimals = max(0, -int(np.floor(np.log10(step) + 1e-9)))
    along = np.linspace(start, end, 60)
    lines = []
    for count in range(int(np.ceil(least / step - 1e-6)), int(np.floor(most / step + 1e-6)) + 1):
        points = np.column_stack([np.full_like(along, count * step), along])
        parts = frame.clip(frame.project(points[:, ::-1] if axis else points))
        lines += [(spell_degrees(count * step, axis, decimals), part) for part in parts]
    return lines


def spell_degrees(value: float, axis: int, decimals: int) -> str:
    """Write a longitude (axis 0) or a latitude (1), as in `14.5°N`."""
    value = round((value + 180) % 360 - 180, decimals)
    side = "" if abs(value) in (0, 180) else ("EW", "NS")[axis][value < 0]
    return f"{number(abs(value), decimals)}°{phrase(side)}"


def _crossings(
    lines: Sequence[tuple[str, Floats]], axis: int, length: float
) -> list[tuple[float, str]]:
    """Return where lines meet the lower (axis 0) or left (1) edge, if their labels fit there."""
    ends = sorted(
        (float(end[axis]), label)
        for label, line in lines
        for end in line[[0, -1]]
        if abs(end[1 - axis]) < 0.5
    )
    kept, free = [], -12.0
    for position, label in ends:
        half = (DEGREES.size if axis else DEGREES.width(label)) / 2
        if position - half >= free and position + half <= length + 2:
            kept.append((position, label))
            free = position + half + 4
    return kept
