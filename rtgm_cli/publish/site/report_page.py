"""A site report on one page, whose lettering shrinks if it has much to say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.product import Product
from rtgm_cli.errors import DataError
from rtgm_cli.publish.drawing.page import GREY, MARGIN, PAPERS, Font, Page
from rtgm_cli.publish.drawing.style import COLOURS, save
from rtgm_cli.publish.drawing.typeface import font_properties
from rtgm_cli.publish.sheets.cartographer import Logo, sheet_style
from rtgm_cli.publish.site.calculation_plot import Spectrum
from rtgm_cli.publish.site.location_map import draw_site_map

_HEADING, _TITLE, _NOTICE = Font(16, bold=True), Font(10.5, colour=GREY), Font(9, bold=True)
_SECTION, _TEXT = Font(9.5, bold=True, subscripts=True), Font(8.5, subscripts=True)
_LABEL, _VALUE = Font(8, colour=GREY, subscripts=True), Font(9.5, bold=True)
_FIELD, _SMALL = Font(7.5, subscripts=True), Font(7, colour=GREY)
_MAP, _BESIDE_MAP, _BELOW_MAP = 178.0, 48.0, 32.0  # its side, and room for degrees and the key
_PLOT_HEIGHTS = 135.0, 230.0
_GAP, _ROW = 9.0, 10.5
_SCALES = (1, 0.95, 0.9, 0.84, 0.77, 0.68, 0.57)  # the smallest lettering is then 4 points
_SMALL_PAPER = {"A3": "A4", "Tabloid": "Letter"}
_Pairs = Sequence[tuple[str, str]]


@dataclass(frozen=True, kw_only=True)
class SiteReport:
    """All that the page says. Every text is ready to print."""

    product: Product  # for its title, caveat, extent and furnishings
    position: tuple[float, float]
    site: _Pairs
    design_title: str
    design: Sequence[tuple[str, str, str]]  # symbol, value and meaning
    ordinates: Sequence[Spectrum]  # at the periods of the hazard
    code_spectra: Sequence[Spectrum]
    table_title: str
    table: Sequence[Sequence[str]]  # the headings, then a row for each period
    legend: str
    notes: Sequence[str]
    origin: _Pairs


def save_report(report: SiteReport, path: Path) -> None:
    furnishings = Furnishings.of(report.product.outlines)
    name = furnishings.settings.paper
    paper, logo = PAPERS[_SMALL_PAPER.get(name, name)], Logo(furnishings.logo)
    with sheet_style(furnishings.font):
        for scale in _SCALES:
            trial = _Writer(report, paper, scale, logo, None)
            if (spare := trial.write(_PLOT_HEIGHTS[0])) >= 0:
                page = Page.blank(paper)
                logo.draw(page, paper)
                plot_height = min(_PLOT_HEIGHTS[0] + spare, _PLOT_HEIGHTS[1])
                _Writer(report, paper, scale, logo, page).write(plot_height)
                save(page.figure, path)
                return
    raise DataError(
        f"The report's {len(report.table) - 1} periods, its notes and the edition's metadata do "
        "not fit on one page. Choose fewer `imts`, or shorten `output.metadata`."
    )


class _Writer:
    """Writes from the top down. With no page it only measures."""

    def __init__(
        self,
        report: SiteReport,
        paper: tuple[float, float],
        scale: float,
        logo: Logo,
        page: Page | None,
    ) -> None:
        self._report, self._paper, self._scale, self._logo = report, paper, scale, logo
        self._page = page and page.at(MARGIN, MARGIN, scale=scale)
        self._width, self._y = ((side - 2 * MARGIN) / scale for side in paper)

    def write(self, plot_height: float) -> float:
        """Return the height that is left over."""
        report = self._report
        self._head()
        self._site_and_map()
        if report.code_spectra or any(len(spectrum.periods) > 1 for spectrum in report.ordinates):
            self._section("Response spectra")
            has_lines = report.code_spectra or _is_joined(report.ordinates[0])
            self._plot(plot_height if has_lines else _PLOT_HEIGHTS[0])
        self._section(report.table_title)
        self._table()
        self._words(report.legend, replace(_SMALL, subscripts=True))
        self._section("Notes")
        for note in report.notes:
            self._text(0, self._y - _TEXT.size, "•", _TEXT)
            self._words(note, replace(_TEXT, size=8), left=9, after=1.5)
        return self._foot()

    def _head(self) -> None:
        attributes = self._report.product.attributes
        beside = self._width - self._logo.room / self._scale
        below_logo = self._y - self._logo.height / self._scale
        self._words("Seismic design values for one site", _HEADING, right=beside)
        self._words(attributes.get("title", ""), _TITLE, right=beside, after=3)
        self._y = min(self._y, below_logo)
        if lines := _NOTICE.wrap(attributes.get("comment", ""), self._width - 12):
            height = len(lines) * _NOTICE.line_height + 8
            self._box(self._y - 2 - height, self._y - 2, self._width, "#fff3cd")
            self._y -= 5
            self._words(attributes["comment"], _NOTICE, left=6, right=self._width - 6, after=5)

    def _site_and_map(self) -> None:
        report, right = self._report, self._width - _MAP - _BESIDE_MAP
        map_bottom = self._y - _GAP - 2 - _MAP
        if self._page:
            corner = self._page.at(self._width - _MAP, map_bottom)
            draw_site_map(corner, _MAP, report.product, report.position)
        self._section("Site", right)
        for name, text in report.site:
            self._text(0, self._y - _TEXT.size, name, _LABEL)
            self._words(text, _TEXT, left=68, right=right, after=1)
        self._section(report.design_title, right)
        indent = 10 + max((_TEXT.width(symbol) for symbol, _, _ in report.design), default=0)
        edge = indent + max((_VALUE.width(value) for _, value, _ in report.design), default=0)
        for symbol, value, meaning in report.design:
            self._text(0, self._y - _LABEL.size, symbol, _TEXT)
            self._text(indent, self._y - _LABEL.size, value, _VALUE)
            self._words(meaning, replace(_LABEL, size=7.5), left=edge + 8, right=right, after=2.5)
        self._y = min(self._y, map_bottom - _BELOW_MAP + _GAP)

    def _plot(self, height: float) -> None:
        self._y -= height
        if self._page:
            box = np.array([34, self._y + 24, self._width - 36, height - 27]) * self._scale
            box[:2] += MARGIN
            axes = self._page.figure.add_axes(tuple(box / np.tile(self._paper, 2)))
            _draw_spectra(axes, self._report, self._scale)

    def _table(self) -> None:
        rows = self._report.table
        widths = np.array(
            [max(map(_FIELD.width, column)) + 4 for column in zip(*rows, strict=True)]
        )
        font = replace(_FIELD, size=_FIELD.size * min(1, self._width / widths.sum()))
        lefts = np.cumsum([0, *widths[:-1]]) * self._width / widths.sum()
        for number, row in enumerate(rows):
            if number % 2 == 0:
                shade = "#f3f5f7" if number else "#dde3ea"
                self._box(self._y - _ROW, self._y, self._width, shade)
            for left, text in zip(lefts.tolist(), row, strict=True):
                self._text(left + 2, self._y - _ROW + 2.6, text, font)
            self._y -= _ROW
        self._y -= 2

    def _foot(self) -> float:
        indent = min(120, 8 + max(_SMALL.width(name) for name, _ in self._report.origin))
        rows = [
            (_SMALL.wrap(name, indent - 4), _SMALL.wrap(text, self._width - indent))
            for name, text in self._report.origin
        ]
        heights = [max(map(len, row)) * _SMALL.line_height for row in rows]
        top = sum(heights)
        spare = self._y - top - _GAP
        self._box(top + 3, top + 3.5, self._width, GREY)
        for (names, lines), height in zip(rows, heights, strict=True):
            if self._page:
                self._page.paragraph(0, top, names, _SMALL)
                self._page.paragraph(indent, top, lines, replace(_SMALL, colour="black"))
            top -= height
        return spare

    def _section(self, title: str, right: float | None = None) -> None:
        self._y -= _GAP
        self._words(title, _SECTION, right=right, after=1)
        self._box(self._y - 0.5, self._y, right or self._width, GREY)
        self._y -= 4

    def _words(
        self,
        text: str,
        font: Font,
        *,
        left: float = 0,
        right: float | None = None,
        after: float = 0,
    ) -> None:
        lines = font.wrap(text, (right or self._width) - left)
        if self._page:
            self._page.paragraph(left, self._y, lines, font)
        self._y -= len(lines) * font.line_height + after

    def _text(self, x: float, y: float, words: str, font: Font) -> None:
        if self._page:
            self._page.paragraph(x, y + font.size, font.wrap(words, self._width, 1), font)

    def _box(self, bottom: float, top: float, right: float, colour: str) -> None:
        if self._page:
            self._page.boxes([(0, bottom, right, top)], facecolor=colour)


def _is_joined(spectrum: Spectrum) -> bool:
    """A line through two or three periods would pass for a spectrum."""
    return len(spectrum.periods) > 3


def _draw_spectra(axes: Axes, report: SiteReport, scale: float) -> None:
    for spectrum, colour in zip(report.code_spectra, COLOURS, strict=False):
        axes.plot(spectrum.periods, spectrum.ordinates, color=colour, lw=1.3, label=spectrum.label)
    for spectrum, face in zip(report.ordinates, ("black", "white"), strict=False):
        joined = "-" if _is_joined(spectrum) else ""
        if not (joined or report.code_spectra):
            axes.vlines(spectrum.periods, 0, spectrum.ordinates, color="black", lw=0.8)
        look: dict[str, Any] = {"color": "black", "mfc": face, "ms": 3 if joined else 5, "lw": 0.8}
        axes.plot(*spectrum[1:], f"o{joined}", label=spectrum.label, clip_on=False, **look)
    font = font_properties(7.5 * scale, bold=False)
    axes.set(xlim=(0, None), ylim=(0, max(1.05 * axes.get_ylim()[1], 0.01)), axisbelow=True)
    axes.set_xlabel("Period (s)", fontproperties=font, labelpad=1)
    axes.set_ylabel("Acceleration (g)", fontproperties=font, labelpad=2)
    axes.tick_params(labelsize=7 * scale, labelfontfamily=font.get_family(), length=2, pad=2)
    axes.grid()
    key = axes.legend(prop=font, frameon=True, framealpha=1)  # or its marker would pass for a value
    for text in key.get_texts():  # a small capital has to do for the subscript
        text.set_text(text.get_text().replace("MCE_R", "MCEʀ"))
