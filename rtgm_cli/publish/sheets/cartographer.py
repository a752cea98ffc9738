"""Drawing a sheet: heading, one map or several, legend and footer."""

import io
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import matplotlib
import numpy as np
from PIL import Image

from rtgm_cli.core.arrays import Array, Booleans
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.labels import Labels
from rtgm_cli.editions.wording import metadata, worded
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.language import marked, phrase
from rtgm_cli.publish.drawing.basemap import Basemap
from rtgm_cli.publish.drawing.contours import Contours
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from rtgm_cli.publish.drawing.land import Land, coast_credit
from rtgm_cli.publish.drawing.page import GREY, MARGIN, PAPERS, Font, Page
from rtgm_cli.publish.drawing.scales import Scale
from rtgm_cli.publish.drawing.style import style
from rtgm_cli.publish.drawing.typeface import lettered_with
from rtgm_cli.publish.drawing.view import Frame, has_own_outline
from rtgm_cli.publish.drawing.zone_map import ZoneMap
from rtgm_cli.publish.sheets import legend
from rtgm_cli.publish.sheets import words as sheet_words
from rtgm_cli.publish.sheets.arrangement import Arrangement, Paragraph, fit_text, text_height
from rtgm_cli.publish.sheets.contents import Sheet, read_panels
from rtgm_cli.publish.sheets.fills import draw_marks, fill_cells
from rtgm_cli.publish.sheets.panel import Panel, draw_contours, draw_points, label_contours
from rtgm_cli.publish.sheets.zone_sheet import ZONE_RULES, draw_zones, zone_panel

_TITLE, _SUBJECT = Font(10.5, colour=GREY), Font(10.5)
_HEADING, _CHANGES = Font(12.2, bold=True, subscripts=True), Font(8.5)
_CAPTION, _NOTICE = Font(8, bold=True), Font(7.5, bold=True)
_FOOTER = Font(7.5, colour=GREY, subscripts=True)
_LOGO = (120.0, 44.0)  # points, at most
_HEADING_SHARE, _FOOTER_SHARE = 0.16, 0.36  # of the page's height, at most
_CUT_SHORT = marked(
    "Text that ends in … is too long for this sheet. The atlas opens with all of it."
)
_WORTH_TURNING = 1.08  # a sheet lies on its side only for a map that is this much wider
_SETTINGS: dict[Any, Any] = {
    "figure.constrained_layout.use": False,
    "hatch.linewidth": 0.35,
    "text.hinting": "no_hinting",  # so that text is as wide in a PNG as in a PDF
}


@contextmanager
def sheet_style(font: bytes = b"") -> Iterator[None]:
    """Draw and save sheets inside this."""
    with style(), matplotlib.rc_context(_SETTINGS), lettered_with(font):
        yield


class Logo:
    """An agency's logo, for the upper right corner of a page. With no image it takes no room."""

    def __init__(self, png: bytes) -> None:
        self._pixels: Array | None = None
        self.width = self.height = self.room = 0.0
        if png:
            with Image.open(io.BytesIO(png), formats=["PNG"]) as image:
                self._pixels = np.asarray(image.convert("RGB"))
                scale = min(_LOGO[0] / image.width, _LOGO[1] / image.height)
                self.width, self.height = scale * image.width, scale * image.height
            self.room = self.width + 12

    def draw(self, page: Page, size: tuple[float, float]) -> None:
        if self._pixels is not None:
            right, top = size[0] - MARGIN, size[1] - MARGIN
            box = right - self.width, top - self.height, right, top
            page.image(box, self._pixels, smooth=True)


class _Extent:
    """What the sheets of the whole map, or of one closer area, share."""

    def __init__(self, maps: FineMaps, furnishings: Furnishings) -> None:
        self.maps, self.furnishings = maps, furnishings
        self.basemaps: dict[tuple[int, bool], Basemap] = {}
        self.land = Land.of(maps.view, max(PAPERS[furnishings.settings.paper]), furnishings)

    def basemap(self, width: int, *, named: bool) -> Basemap:
        if (width, named) not in self.basemaps:
            frame, product = Frame(self.maps.view, width), self.maps.product
            self.basemaps[width, named] = Basemap(
                frame, product.outlines, self.furnishings, named=named, land=self.land
            )
        return self.basemaps[width, named]

    @cached_property
    def hidden(self) -> Booleans | None:
        """What is not drawn: sites out of view, or nodes at sea past the last sites."""
        support, past = self.maps.product.support, self.maps.past_sites
        if not isinstance(support, Raster):
            frame = Frame(self.maps.view, 1)
            return ~frame.holds(frame.place_positions(support.lon, support.lat))
        if past is None or self.land is None or not has_own_outline(self.maps.edition):
            return None
        return self.land.at_sea(support, past)


class Cartographer:
    """Draws the sheets of one edition. Use it inside `sheet_style`."""

    def __init__(self, maps: Mapping[str, FineMaps], furnishings: Furnishings) -> None:
        """`maps` are by the name of their area, which is empty for the whole."""
        self._extents = {area: _Extent(in_area, furnishings) for area, in_area in maps.items()}
        self._paper, self._logo = PAPERS[furnishings.settings.paper], Logo(furnishings.logo)

    def basemaps(self) -> list[Basemap]:
        """Return the basemaps of the whole map that have been drawn so far."""
        return list(self._extents[""].basemaps.values())

    def draw(self, sheet: Sheet) -> Page:
        extent = self._extents[sheet.area]
        maps, labels = extent.maps, Labels.of(extent.maps.edition)
        scale = maps.scale(*sheet.keys, code=labels.code)
        panels, notes = read_panels(maps, sheet.keys, extent.hidden)
        if all(panel.is_empty for panel in panels):
            scale = Scale((), ())
        has_insets = bool(panels[0].insets)
        page, arranged = self._framed_page(extent, sheet, notes, has_insets=has_insets)
        basemap = extent.basemap(arranged.panel_width, named=len(panels) == 1)
        for index, panel in enumerate(panels):
            corner = page.at(*arranged.panel_corner(index))
            first, lowest = index % arranged.columns == 0, index + arranged.columns >= len(panels)
            _draw_panel(corner, basemap, maps, panel, scale, latitudes=first, longitudes=lowest)
            if arranged.above:
                for line in _CAPTION.wrap(panel.caption, basemap.frame.width + 16, 1):
                    corner.text(0, basemap.frame.height + 5, line, _CAPTION)
        left, top, width, height = arranged.legend_room
        heading = sheet_words.legend_heading(labels, sheet.layer)
        corner, support = page.at(left, top), maps.product.support
        legend.draw_legend(corner, heading, scale, panels, basemap, support, (width, height))
        return page

    def draw_zone_map(self, zones: ZoneMap) -> Page:
        extent, sheet = self._extents[""], Sheet("", (zones.key,), rule=ZONE_RULES[zones.statistic])
        panel, notes = zone_panel(zones)
        page, arranged = self._framed_page(extent, sheet, notes, has_insets=False)
        basemap = extent.basemap(arranged.panel_width, named=True)
        draw_zones(page.at(*arranged.panel_corner(0)), basemap, zones, panel)
        left, top, width, height = arranged.legend_room
        heading = sheet_words.legend_heading(Labels.of(extent.maps.edition), sheet.layer)
        legend.draw_legend(
            page.at(left, top), heading, zones.scale, [panel], basemap, None, (width, height)
        )
        return page

    def _framed_page(
        self, extent: _Extent, sheet: Sheet, notes: Sequence[str], *, has_insets: bool
    ) -> tuple[Page, Arrangement]:
        """Return a page with its heading, and its footer under a rule."""
        band, options = legend.BAND_WITH_INSETS if has_insets else legend.BAND, []
        aspect = extent.maps.view.aspect
        for size, favour in ((self._paper, _WORTH_TURNING), (self._paper[::-1], 1)):
            heading, footer, is_whole = self._paragraphs(extent, sheet, notes, size)
            heights = max(text_height(heading), self._logo.height), text_height(footer)
            best = Arrangement(size, *heights, len(sheet.keys), aspect, band).best()
            options.append(((is_whole, favour * best.panel_width), best, heading, footer))
        (is_whole, _), arranged, heading, footer = max(options, key=lambda option: option[0])
        if not is_whole:
            logging.getLogger(__name__).warning(
                "The title or `output.metadata` is too long for the sheets, which say that they "
                "cut it short. Shorten it, or choose a larger `output.sheets.paper`."
            )
        page, rule = Page.blank(arranged.size), arranged.bottom - 7
        page.boxes([(MARGIN, rule, arranged.size[0] - MARGIN, rule + 0.5)], facecolor=GREY)
        for top, paragraphs in ((arranged.size[1] - MARGIN, heading), (rule - 5, footer)):
            for lines, font in paragraphs:
                top = page.paragraph(MARGIN, top, lines, font) - (2 if lines else 0)
        self._logo.draw(page, arranged.size)
        return page, arranged

    def _paragraphs(
        self, extent: _Extent, sheet: Sheet, notes: Sequence[str], size: tuple[float, float]
    ) -> tuple[list[Paragraph], list[Paragraph], bool]:
        """Return the heading and the footer, and whether they hold all of their text."""
        edition, width = extent.maps.edition, size[0] - 2 * MARGIN
        attributes, labels = worded(edition.product.attributes), Labels.of(edition)
        credit = coast_credit(extent.furnishings) if extent.land else ""
        # The user's own metadata come last, so that no setting is cut off with them.
        about = [*sheet_words.setting_notes(edition, labels, sheet), credit]
        about += [attributes.get("history", "")]
        about += [f"{key}: {value}" for key, value in metadata(attributes).items()]
        above = [
            (attributes.get("title", ""), _TITLE),
            (sheet_words.quantity(labels, sheet.keys[0]), _HEADING),
            (sheet_words.subject(edition, sheet), _SUBJECT),
            (sheet.rule and phrase(sheet.rule), _SUBJECT),
            (sheet_words.changes_in_brief(edition), _CHANGES),
        ]
        below = [
            (attributes.get("comment", ""), _NOTICE),
            *((note, _FOOTER) for note in (*sheet_words.caveats(edition, labels, sheet), *notes)),
            (" · ".join(filter(None, about)), _FOOTER),
        ]
        heading, heading_fits = fit_text(above, width - self._logo.room, _HEADING_SHARE * size[1])
        footer, footer_fits = fit_text(below, width, _FOOTER_SHARE * size[1])
        if heading_fits and footer_fits:
            return heading, footer, True
        return heading, [*footer, (_NOTICE.wrap(phrase(_CUT_SHORT), width), _NOTICE)], False


def _draw_panel(
    page: Page, basemap: Basemap, maps: FineMaps, panel: Panel, scale: Scale, **degrees: bool
) -> None:
    """`degrees` say which edges are labelled, as for `Basemap.draw`."""
    frame, support, lines = basemap.frame, maps.product.support, []
    if isinstance(support, Raster):
        contours = Contours(support, panel.values)
        basemap.draw_ground(page)
        fill_cells(page, frame, contours, scale)
        basemap.draw_coast(page)
        draw_marks(page, frame, support, panel)
        lines = draw_contours(page, frame, contours, scale)
    else:
        basemap.draw_coast(page)
        draw_points(page, frame, support, panel, scale)
    basemap.draw(page, **degrees)
    label_contours(page, lines, scale, basemap.room())
    if panel.is_empty:
        x, y = frame.width / 2, frame.height / 2
        page.boxes([(x - 24, y - 8, x + 24, y + 8)], facecolor="white")
        page.text(x, y - 3, phrase("No data"), _CAPTION, ha="center")
