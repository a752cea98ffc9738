"""One map in its frame: what it shows, and its labelled contours or its points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.publish.drawing.basemap import NO_DATA_COLOUR, LineLabel, Room, draw_labels
from rtgm_cli.publish.drawing.contours import Contours
from rtgm_cli.publish.drawing.page import Font, Page
from rtgm_cli.publish.drawing.scales import NO_DATA, Scale
from rtgm_cli.publish.drawing.view import Frame

_MANY_SITES = 3000  # more are drawn as an image, which keeps a PDF small
_SHORTEST_LINE = 5.0  # points: a shorter contour would print as a speck
_LABEL_SPACING = 260.0  # points along a contour
_MOST_LABELS = 60
_LABELS = Font(6.5)


@dataclass(frozen=True)
class Mark:
    """A pattern over some of a map, which says something more about it."""

    label: str
    hatch: str  # over cells; empty for dots
    marker: str  # over points

    def hatch_style(self) -> dict[str, Any]:
        return {"fill": False, "hatch": self.hatch, "edgecolor": "black"}

    def marker_style(self, size: float) -> dict[str, Any]:
        size *= 0.3 if self.marker == "o" else 0.7
        return {"marker": self.marker, "markersize": size, "color": "black", "mew": size / 8}


@dataclass(frozen=True, eq=False)
class Panel:
    """What one frame shows."""

    caption: str
    values: Array
    marks: dict[Mark, Booleans]
    insets: dict[str, Booleans] = field(default_factory=dict)  # flags too widespread for dots

    @property
    def is_empty(self) -> bool:
        return not np.isfinite(self.values).any()


def draw_contours(page: Page, frame: Frame, contours: Contours, scale: Scale) -> list[Any]:
    """Draw a raster's contours, and return them on paper, a list for each level."""
    lines = [_on_paper(frame, contours.lines(level)) for level in scale.levels]
    every_line = [shapely.get_coordinates(line) for level in lines for line in level]
    page.within(frame.box).lines(every_line, color="black", linewidth=0.3)
    return lines


def _on_paper(frame: Frame, lines: Sequence[Floats]) -> list[Any]:
    """Return the lines that can be seen, longest first."""
    placed = np.array([shapely.LineString(frame.place(line)) for line in lines], object)
    placed = shapely.simplify(placed, 0.15, preserve_topology=False)
    return sorted(placed[shapely.length(placed) >= _SHORTEST_LINE], key=lambda line: -line.length)


def label_contours(page: Page, lines: Sequence[Sequence[Any]], scale: Scale, room: Room) -> None:
    """Write values along contours, wherever they are clear of each other and of the places."""
    wanted = [
        (rank + part, label, line, (part + 0.5) / parts, 1 / parts)
        for label, level in zip(scale.level_labels, lines, strict=False)
        for rank, line in enumerate(level[:_MOST_LABELS])
        if line.length > (5 if line.is_closed else 2.5) * _LABELS.width(label)
        for parts in [math.ceil(line.length / _LABEL_SPACING)]
        for part in range(parts)
    ]
    placed: list[LineLabel] = []
    for _, label, line, middle, reach in sorted(wanted, key=lambda candidate: candidate[0]):
        placed += room.take_along(line, label, _LABELS, middle, reach)
        if len(placed) == _MOST_LABELS:
            break
    draw_labels(page, placed, _LABELS)


def draw_points(page: Page, frame: Frame, sites: Sites, panel: Panel, scale: Scale) -> None:
    """Draw sites, the highest class on top."""
    page, points = page.within(frame.box), frame.place_positions(sites.lon, sites.lat)
    classes: Integers = scale.classify(panel.values)
    size = float(np.clip(math.sqrt(frame.width * frame.height / len(sites)), 1.5, 8))
    many = len(sites) > _MANY_SITES
    style = {"marker": "o", "markersize": size, "rasterized": many}
    edge = {"markeredgecolor": "#333333", "markeredgewidth": 0 if many else size / 20}
    for index, colour in enumerate([NO_DATA_COLOUR, *scale.colours], start=NO_DATA):
        page.markers(points[classes == index], markerfacecolor=colour, **style, **edge)
        for mark, where in panel.marks.items():
            marked = points[where & (classes == index)]
            page.markers(marked, **mark.marker_style(size), rasterized=many)
