"""The legend, beside or below the map: classes, patterns, lines and the scale bar."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rtgm_cli.grids.coordinates import WGS84, is_geographic
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.language import number, phrase
from rtgm_cli.publish.drawing.basemap import (
    COAST_STYLE,
    LINE_STYLES,
    NO_DATA_COLOUR,
    PLACE_STYLE,
    Basemap,
    spell_degrees,
)
from rtgm_cli.publish.drawing.page import GREY, Font, Page
from rtgm_cli.publish.drawing.scales import Scale
from rtgm_cli.publish.drawing.view import Frame
from rtgm_cli.publish.sheets.fills import DOT_STYLE, rings_around
from rtgm_cli.publish.sheets.panel import Mark, Panel

WIDTH = 112.0  # of a column
HEIGHT = 290.0  # the least in which a full legend stays easy to read as one column
BAND, BAND_WITH_INSETS = 102.0, 128.0  # the height that it takes below a map
_INSET = 96.0  # the longer side of a flag's small map
_UNFLAGGED, _FLAGGED = "#e6e6e6", "#777777"
_SWATCH = (0, 0, 20, 12)
_INDENT, _GUTTER, _BAR = 26, 14, 72
_HEADING, _ENTRY, _NOTE = Font(8.5, bold=True), Font(7.5), Font(7, colour=GREY)


@dataclass(frozen=True)
class _LegendPart:
    """Something that is drawn downward from an origin."""

    width: float
    height: float
    draw: Callable[[Page], object]


def draw_legend(
    page: Page,
    heading: str,
    scale: Scale,
    panels: Sequence[Panel],
    basemap: Basemap,
    support: Raster | Sites | None,
    size: tuple[float, float],
) -> None:
    """Draw downward from the page's origin, in columns if there is room. It shrinks to fit."""
    classes = [
        _entry(label, partial(_swatch, colour=colour))
        for label, colour in zip(scale.labels, scale.colours, strict=True)
    ]
    notes = [_LegendPart(_BAR + 20, 46, lambda at: _scale_bar(at.at(2, -6), basemap.frame))]
    values = np.concatenate([panel.values[np.isfinite(panel.values)] for panel in panels])
    if scale.levels and values.size:
        ends = [
            phrase("greatest {value}", value=scale.spell(values.max())),
            phrase("least {value}", value=scale.spell(values.min())),
        ]
        notes.insert(0, _LegendPart(_BAR, 26, lambda at: at.paragraph(0, 0, ends, _NOTE)))
    symbols = _symbols(panels, basemap, as_points=isinstance(support, Sites))
    groups = [classes if scale.codes else classes[::-1], symbols, notes]
    if isinstance(support, Raster):
        groups += [[_inset(name, panels[0], basemap, support)] for name in panels[0].insets]

    top = page.paragraph(0, 2, _HEADING.wrap(heading, size[0], most=2), _HEADING) - 3
    for shrink in 0.95 ** np.arange(40):
        width, height = size[0] / shrink, (size[1] + top) / shrink
        columns = _columns(groups, height) if size[0] > 2 * WIDTH else [_stacked(groups)]
        widths = [max(part.width for part in column) + _GUTTER for column in columns]
        tallest = max(sum(part.height for part in column) for column in columns)
        if sum(widths) - _GUTTER <= width and tallest <= height:
            break
    spare = min((width - sum(widths)) / len(columns), 16) if len(columns) > 1 else 0
    shrunk, left = page.at(0, top, scale=shrink), 0.0
    for column, column_width in zip(columns, widths, strict=True):
        down = 0.0
        for part in column:
            part.draw(shrunk.at(left, down))
            down -= part.height
        left += column_width + max(spare, 0)


def _stacked(groups: Sequence[Sequence[_LegendPart]]) -> list[_LegendPart]:
    space = _LegendPart(0, 9, lambda _: None)
    return [part for group in groups if group for part in (*group, space)]


def _columns(groups: Sequence[Sequence[_LegendPart]], height: float) -> list[list[_LegendPart]]:
    """Give each group the fewest columns that hold it, about evenly filled."""
    columns: list[list[_LegendPart]] = []
    for group in filter(None, groups):
        total = sum(part.height for part in group)
        even, filled = total / math.ceil(total / height), math.inf
        for part in group:
            if filled >= even - 1e-6 or filled + part.height > height:
                columns.append([])
                filled = 0
            columns[-1].append(part)
            filled += part.height
    return columns


def _symbols(panels: Sequence[Panel], basemap: Basemap, *, as_points: bool) -> list[_LegendPart]:
    marks = {mark for panel in panels for mark in panel.marks}
    symbols: list[tuple[str, Callable[[Page], None]]] = [
        (phrase(mark.label), partial(_pattern, mark=mark, as_points=as_points))
        for mark in sorted(marks, key=lambda mark: mark.label)
    ]
    if not all(np.isfinite(panel.values).all() for panel in panels):
        with_sea = basemap.shows_sea and not as_points
        symbols.insert(0, (phrase("no data"), partial(_no_data, with_sea=with_sea)))
    for kind in reversed(basemap.lines):
        symbols.append((phrase(kind), partial(_line, style=LINE_STYLES[kind][-1])))
    if basemap.shores:
        symbols.append((phrase("coast"), partial(_line, style=COAST_STYLE)))
    if len(basemap.places):
        symbols.append((phrase("place"), lambda at: at.markers(np.array([[10, 6]]), **PLACE_STYLE)))
    return [_entry(label, draw_symbol, gap=2.5) for label, draw_symbol in symbols]


def _entry(label: str, draw_symbol: Callable[[Page], None], gap: float = 0) -> _LegendPart:
    lines = _ENTRY.wrap(label, WIDTH - _INDENT, most=5)

    def draw(page: Page) -> None:
        draw_symbol(page.at(0, -_SWATCH[3]))
        page.paragraph(_INDENT, -1.2, lines, _ENTRY)

    height = _SWATCH[3] + _ENTRY.line_height * max(0, len(lines) - 1) + gap
    return _LegendPart(_INDENT + max(map(_ENTRY.width, lines), default=0), height, draw)


def _inset(name: str, panel: Panel, basemap: Basemap, raster: Raster) -> _LegendPart:
    """A small map of where one flag is raised."""
    view = basemap.frame.view
    frame = Frame(view, _INSET * min(view.aspect, 1))
    caption = _ENTRY.wrap(phrase("flagged: {flags}", flags=name), WIDTH - 12)
    shrink = frame.width / basemap.frame.width
    guides = basemap.shores or basemap.lines.get("boundary") or basemap.lines.get("fault", [])
    guides = [shrink * line for line in guides if shrink * np.ptp(line, axis=0).max() > 1.5]

    def draw(page: Page) -> None:
        page = page.at(0, page.paragraph(0, 0, caption, _ENTRY) - 2 - frame.height)
        inside = page.within(frame.box)
        inside.rings(rings_around(frame, raster, np.isfinite(panel.values)), facecolor=_UNFLAGGED)
        flagged = rings_around(frame, raster, panel.insets[name])
        inside.rings(flagged, facecolor=_FLAGGED, edgecolor=_FLAGGED, linewidth=0.3)
        colour = COAST_STYLE["color"] if basemap.shores else "black"
        inside.lines(guides, color=colour, linewidth=0.35)
        page.boxes([frame.box], fill=False, edgecolor="black", linewidth=0.4)

    width = max(frame.width, *map(_ENTRY.width, caption))
    return _LegendPart(width, frame.height + len(caption) * _ENTRY.line_height + 2, draw)


def _no_data(page: Page, with_sea: bool) -> None:
    _swatch(page, NO_DATA_COLOUR)
    if with_sea:
        page.boxes([(10, 0.2, 19.8, 11.8)], facecolor="white")


def _swatch(page: Page, colour: str) -> None:
    page.boxes([_SWATCH], facecolor=colour, edgecolor=GREY, linewidth=0.4)


def _pattern(page: Page, mark: Mark, as_points: bool) -> None:
    if as_points:
        page.markers(np.array([[10, 6]]), marker="o", markersize=8, mfc="white", mec=GREY, mew=0.4)
        page.markers(np.array([[10, 6]]), **mark.marker_style(8))
    elif mark.hatch:
        page.boxes([_SWATCH], **mark.hatch_style(), linewidth=0.4)
    else:
        _swatch(page, "white")
        dots = [(x * 2.5, 1 + y * 2.5) for x in range(1, 8) for y in (1, 2, 3) if x % 2 == y % 2]
        page.markers(np.array(dots), **DOT_STYLE)


def _line(page: Page, style: dict[str, Any]) -> None:
    page.lines([np.array([[1, 6], [19, 6]])], **style)


def _scale_bar(page: Page, frame: Frame) -> None:
    metres_per_point = page.text_scale * frame.view.ground_width / frame.width  # if it is shrunk
    longest = _BAR * metres_per_point
    if not longest > 0:  # the middle of the view is off the globe
        return
    decade = 10.0 ** math.floor(math.log10(longest))
    metres = max(factor * decade for factor in (1, 2, 3, 5) if factor * decade <= longest)
    length = metres / metres_per_point
    page.boxes([(0, 0, length / 2, 3.5)], facecolor="black")
    page.boxes([(0, 0, length, 3.5)], fill=False, edgecolor="black", linewidth=0.5)
    page.text(0, -9, "0", _ENTRY, ha="center")
    words = f"{number(metres / 1000, grouped=True)} km" if metres >= 1000 else f"{number(metres)} m"
    page.text(length, -9, words, _ENTRY, ha="center")

    _, south, _, north = frame.view.lon_lat_box
    middle = (south + north) / 2
    notes = ["WGS 84" if frame.view.crs == WGS84 else frame.view.crs]
    if north - south > 3:  # the scale varies enough to matter
        latitude = spell_degrees(round(middle), axis=1, decimals=0)
        where = latitude if is_geographic(frame.view.crs) else phrase("the centre")
        notes.insert(0, phrase("scale at {latitude}", latitude=where))
    page.paragraph(0, -14, [_NOTE.wrap(note, _BAR + 20, most=1)[0] for note in notes], _NOTE)
