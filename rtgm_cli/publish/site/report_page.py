"""A site report on one page, whose lettering shrinks if it has much to say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.product import Product
from rtgm_cli.editions.wording import worded
from rtgm_cli.errors import DataError
from rtgm_cli.language import number, phrase
from rtgm_cli.publish.answer.fill import Node
from rtgm_cli.publish.answer.spectra import line_points
from rtgm_cli.publish.drawing.page import GREY, MARGIN, PAPERS, Font, Page
from rtgm_cli.publish.drawing.style import COLOURS, save
from rtgm_cli.publish.drawing.typeface import font_properties
from rtgm_cli.publish.sheets.cartographer import Logo, sheet_style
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
_LONGEST_FIELD = 32  # characters, as of a source's id, so that the table stays legible
_PLOTTED_PERIODS = 4.0  # s, unless the hazard has longer ones


@dataclass(frozen=True, kw_only=True)
class SiteReport:
    """All that the page says. Every text is ready to print."""

    product: Product  # for its title, extent and furnishings
    position: tuple[float, float]
    description: Node
    origin: Sequence[tuple[str, str]]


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
        f"The report's {len(report.description['steps']['rows'])} periods, its notes and the "
        "edition's metadata do not fit on one page. Choose fewer `imts`, or shorten "
        "`output.metadata` or --project."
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
        description = self._report.description
        spectra, steps = description["spectra"], description["steps"]
        self._head()
        self._site_and_map()
        lines = spectra["lines"]
        if len(lines) > 1 or any("shape" in line or len(line["points"]) > 1 for line in lines):
            self._section(spectra["title"])
            has_lines = any(line.get("joined", True) for line in lines)
            self._plot(plot_height if has_lines else _PLOT_HEIGHTS[0])
        self._section(steps["title"])
        self._table()
        legend = (
            phrase("{heading}: {meaning}.", heading=column["heading"], meaning=column["meaning"])
            for column in steps["columns"]
            if column["meaning"]
        )
        self._words(" ".join(legend), replace(_SMALL, subscripts=True))
        self._section(phrase("Notes"))
        for note in description["notes"]:
            self._text(0, self._y - _TEXT.size, "•", _TEXT)
            self._words(
                note["text"], replace(_TEXT, size=8, bold=note["caution"]), left=9, after=1.5
            )
        return self._foot()

    def _head(self) -> None:
        attributes, description = worded(self._report.product.attributes), self._report.description
        beside = self._width - self._logo.room / self._scale
        below_logo = self._y - self._logo.height / self._scale
        self._words(description["heading"], _HEADING, right=beside)
        self._words(attributes.get("title", ""), _TITLE, right=beside, after=3)
        self._y = min(self._y, below_logo)
        if lines := _NOTICE.wrap(description["caveat"], self._width - 12):
            height = len(lines) * _NOTICE.line_height + 8
            self._box(self._y - 2 - height, self._y - 2, self._width, "#fff3cd")
            self._y -= 5
            self._words(description["caveat"], _NOTICE, left=6, right=self._width - 6, after=5)

    def _site_and_map(self) -> None:
        report, right = self._report, self._width - _MAP - _BESIDE_MAP
        map_bottom = self._y - _GAP - 2 - _MAP
        if self._page:
            corner = self._page.at(self._width - _MAP, map_bottom)
            draw_site_map(corner, _MAP, report.product, report.position)
        site, design = report.description["site"], report.description["design"]
        self._section(site["title"], right)
        indent = 8 + max(_LABEL.width(row["label"]) for row in site["rows"])
        for row in site["rows"]:
            self._text(0, self._y - _TEXT.size, row["label"], _LABEL)
            self._words(row["text"], _TEXT, left=indent, right=right, after=1)
        self._section(design["title"], right)
        rows = [
            (row["symbol"], f"{row['value']} {row['unit'] or ''}".strip(), row["meaning"])
            for row in design["rows"]
        ]
        indent = 10 + max(_TEXT.width(symbol) for symbol, _, _ in rows)
        edge = indent + max(_VALUE.width(value) for _, value, _ in rows)
        for symbol, value, meaning in rows:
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
            _draw_spectra(axes, self._report.description["spectra"], self._scale)

    def _table(self) -> None:
        steps = self._report.description["steps"]
        rows = [[column["heading"] for column in steps["columns"]]]
        rows += [list(map(_shortened, row)) for row in steps["rows"]]
        widths = np.array(
            [max(map(_FIELD.width, column)) + 4 for column in zip(*rows, strict=True)]
        )
        font = replace(_FIELD, size=_FIELD.size * min(1, self._width / widths.sum()))
        lefts = np.cumsum([0, *widths[:-1]]) * self._width / widths.sum()
        for count, row in enumerate(rows):
            if count % 2 == 0:
                shade = "#f3f5f7" if count else "#dde3ea"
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


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_FIELD else f"{text[: _LONGEST_FIELD - 1]}…"


def _draw_spectra(axes: Axes, spectra: Node, scale: float) -> None:
    lines, colours, faces = spectra["lines"], iter(COLOURS), iter(("black", "white", GREY))
    given = [point["period"] for line in lines for point in line.get("points", ())]
    for line in lines:
        periods, ordinates = line_points(line, until=max([_PLOTTED_PERIODS, *given]))
        ordinates = ordinates * spectra["scale"]
        if "shape" in line:
            axes.plot(periods, ordinates, color=next(colours), lw=1.3, label=line["label"])
            continue
        joined = "-" if line["joined"] else ""
        if not joined and len(lines) == 1:
            axes.vlines(periods, 0, ordinates, color="black", lw=0.8)
        look: dict[str, Any] = {"color": "black", "mfc": next(faces), "ms": 3 if joined else 5}
        look |= {"lw": 0.8, "label": line["label"], "clip_on": False, "zorder": 3}
        axes.plot(periods, ordinates, f"o{joined}", **look)
    font = font_properties(7.5 * scale, bold=False)
    axes.set(xlim=(0, None), ylim=(0, max(1.05 * axes.get_ylim()[1], 0.01)), axisbelow=True)
    axes.set_xlabel(spectra["period_label"], fontproperties=font, labelpad=1)
    axes.set_ylabel(spectra["motion_label"], fontproperties=font, labelpad=2)
    axes.tick_params(labelsize=7 * scale, labelfontfamily=font.get_family(), length=2, pad=2)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: number(value))
    axes.grid()
    key = axes.legend(prop=font, frameon=True, framealpha=1)  # or its marker would pass for a value
    for text in key.get_texts():  # a small capital has to do for the subscript
        text.set_text(text.get_text().replace("MCE_R", "MCEʀ"))
