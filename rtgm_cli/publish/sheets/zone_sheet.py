"""What a zone map's sheet has of its own: its view, its notes, and the zones on paper."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import shapely

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.wording import flag_name
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.language import marked, number, phrase
from rtgm_cli.publish.drawing.basemap import NO_DATA_COLOUR, Basemap
from rtgm_cli.publish.drawing.page import GREY, Page
from rtgm_cli.publish.drawing.scales import NO_DATA
from rtgm_cli.publish.drawing.view import Frame, View
from rtgm_cli.publish.drawing.zone_map import WHOLE, ZoneMap
from rtgm_cli.publish.sheets.contents import with_meaning
from rtgm_cli.publish.sheets.panel import Mark, Panel

ZONE_RULES = {
    "max": marked("Each area's greatest value, rounded up to a step"),
    "min": marked("Each area's least value, rounded up to a step"),
    "mean": marked("Each area's mean, rounded up to a step"),
    "mean_plus_std": marked("Each area's mean plus one standard deviation, rounded up to a step"),
}
_PARTLY = Mark(marked("partly without data"), "\\\\\\\\", "")
_FLAGGED = Mark(marked("has flagged values"), "////", "")
_NAMES_IN_NOTES = 6


def zone_view(edition: Edition, zone_maps: Sequence[ZoneMap]) -> View:
    """Return the view of the zones that have a value on any of the maps."""
    has_value = np.any([zones.classes != NO_DATA for zones in zone_maps], axis=0)
    valued = shapely.segmentize(np.array(zone_maps[0].polygons, object)[has_value], 1)
    whole, corners = View.of_edition(edition), Sites(*shapely.get_coordinates(valued).T)
    box = View.of(replace(edition.product, support=corners)).box
    return (whole.closer(box) if box[2] - box[0] < 360 else None) or whole


def zone_panel(zones: ZoneMap) -> tuple[Panel, list[str]]:
    """Return the zones' classes and marks, and sentences that name the zones in doubt."""
    valued = zones.classes != NO_DATA
    partly, flagged = valued & (zones.coverage < WHOLE), np.zeros(len(valued), bool)
    notes = [
        phrase(words, areas=_named(zones, where))
        for words, where in (
            (marked("No value for {areas}."), ~valued),
            (marked("Data cover only a part of {areas}."), partly),
        )
        if where.any()
    ]
    for flag in sorted({flag for flags in compress(zones.flags, valued) for flag in flags}):
        where = valued & [flag in flags for flags in zones.flags]
        words = marked("Every area is flagged “{flag}”")
        if (where != valued).any():
            words, flagged = marked("The flag “{flag}” is on {areas}"), flagged | where
        said = phrase(words, flag=flag_name(flag), areas=_named(zones, where))
        notes.append(with_meaning(said, flag))
    marks = {mark: where for mark, where in ((_PARTLY, partly), (_FLAGGED, flagged)) if where.any()}
    return Panel("", np.where(valued, zones.classes, np.nan), marks), [*notes, *zones.caveats]


def _named(zones: ZoneMap, where: Booleans) -> str:
    names = list(compress(zones.names, where))
    first, rest = ", ".join(names[:_NAMES_IN_NOTES]), len(names) - _NAMES_IN_NOTES
    more = phrase("{names} and {count} more", names=first, count=number(rest, grouped=True))
    return more if rest > 0 else first


def draw_zones(page: Page, basemap: Basemap, zones: ZoneMap, panel: Panel) -> None:
    frame, inside = basemap.frame, page.within(basemap.frame.box)
    shapes = _in_view(frame, zones)

    def rings(where: Booleans) -> list[Floats]:
        return frame.place_shapes(shapely.get_rings(shapely.get_parts(shapes[where])), 0.1)

    if basemap.shows_sea:
        basemap.draw_ground(page)
    for index, colour in enumerate([NO_DATA_COLOUR, *zones.scale.colours], start=NO_DATA):
        inside.rings(rings(zones.classes == index), facecolor=colour)
    for mark, where in panel.marks.items():
        inside.rings(rings(where), **mark.hatch_style())
    inside.lines(frame.outlines(zones.polygons), color=GREY, linewidth=0.3)
    basemap.draw_coast(page)
    basemap.draw(page, latitudes=True, longitudes=True)


def _in_view(frame: Frame, zones: ZoneMap) -> Any:
    """Return the part of each zone that is in view, in the view's CRS, with holes run backward."""
    west, south, east, north = frame.view.lon_lat_box
    polygons = np.array(zones.polygons, object)
    turned = [shapely.transform(polygons, np.array([turn, 0]).__add__) for turn in (-360, 0, 360)]
    pieces = shapely.intersection(turned, shapely.box(west, south, east, north))
    near = shapely.segmentize(shapely.union_all(pieces, axis=0), (east - west) / 50)
    return shapely.normalize(shapely.transform(near, frame.view.project))
