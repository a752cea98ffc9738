"""The atlas: pages that say how the edition was made, then its sheets, in one PDF."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages

from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.labels import Labels
from rtgm_cli.editions.records.provenance import build_date
from rtgm_cli.editions.wording import worded
from rtgm_cli.files.disk.writing import noting_path
from rtgm_cli.language import phrase
from rtgm_cli.publish.drawing.page import GREY, MARGIN, PAPERS, Font, Page
from rtgm_cli.publish.drawing.style import UNSTAMPED
from rtgm_cli.publish.sheets.cartographer import Logo
from rtgm_cli.publish.sheets.contents import Sheet
from rtgm_cli.publish.sheets.opening import opening_sections

_TITLE, _LEAD, _NOTICE = Font(18, bold=True), Font(9.5, subscripts=True), Font(9.5, bold=True)
_SECTION, _KEY, _VALUE = Font(10.5, bold=True), Font(8.5, colour=GREY), Font(8.5, subscripts=True)
_NUMBER = Font(7.5, colour=GREY)
_IMAGE_DPI = 300


@contextmanager
def create_atlas(
    path: Path, edition: Edition, sheets: Sequence[Sheet], furnishings: Furnishings
) -> Iterator[Callable[[Page], None]]:
    """Write a PDF's first pages, and yield what adds a sheet. Use it inside `sheet_style`."""
    with pdf_pages(path, edition) as pages:
        for page in _opening_pages(edition, sheets, furnishings):
            pages.savefig(page.figure, dpi=_IMAGE_DPI)
        numbers = itertools.count(1)

        def add_sheet(page: Page) -> None:
            right, count = 72 * page.figure.get_figwidth() - MARGIN, str(len(sheets))
            words = phrase("Sheet {number} of {count}", number=str(next(numbers)), count=count)
            page.text(right, MARGIN - 10, words, _NUMBER, ha="right")
            pages.savefig(page.figure, dpi=_IMAGE_DPI)

        yield add_sheet


@contextmanager
def pdf_pages(path: Path, edition: Edition) -> Iterator[Any]:
    attributes, date = worded(edition.product.attributes), build_date()
    about: dict[str, Any] = {**UNSTAMPED["pdf"], "Title": attributes.get("title")}
    about["CreationDate"] = datetime.fromisoformat(date) if date else None
    with noting_path(path), path.open("wb") as file:
        pages: Any = PdfPages(file, metadata=about)
        try:
            yield pages
        except BaseException:
            with suppress(Exception):  # after a full disk, closing fails in ways that hide it
                pages.close()
            raise
        pages.close()


class _Flow:
    """Text that runs down the page and on to the next."""

    def __init__(self, paper: tuple[float, float]) -> None:
        self.pages = [Page.blank(paper)]
        self._paper, self._top = paper, paper[1] - MARGIN

    def keep_below(self, depth: float) -> None:
        self._top = min(self._top, self._paper[1] - MARGIN - depth)

    def write(self, *columns: tuple[float, list[str], Font], space: float = 0) -> None:
        """Write columns side by side. One that follows a space never ends a page."""
        self._top -= space
        for row in range(max(len(lines) for _, lines, _ in columns)):
            if self._top < MARGIN + (40 if space else 10):
                self.pages.append(Page.blank(self._paper))
                self._top = self._paper[1] - MARGIN
            for x, lines, font in columns:
                self.pages[-1].paragraph(MARGIN + x, self._top, lines[row : row + 1], font)
            self._top -= max(font.line_height for _, _, font in columns)


def _opening_pages(
    edition: Edition, sheets: Sequence[Sheet], furnishings: Furnishings
) -> list[Page]:
    attributes, paper = worded(edition.product.attributes), PAPERS[furnishings.settings.paper]
    flow, logo, width = _Flow(paper), Logo(furnishings.logo), paper[0] - 2 * MARGIN
    logo.draw(flow.pages[0], paper)
    flow.write((0, _TITLE.wrap(attributes.get("title", ""), width - logo.room), _TITLE))
    flow.keep_below(logo.height)
    for text, font in (
        (attributes.get("comment", ""), _NOTICE),
        (Labels.of(edition).summary, _LEAD),
    ):
        flow.write((0, font.wrap(text, width), font), space=5)
    for heading, rows in opening_sections(edition, sheets).items():
        flow.write((0, [heading], _SECTION), space=10)
        indent = min(width / 2, max([160, *(_KEY.width(key) + 12 for key, _ in rows)]))
        for key, value in rows:
            keys, values = _KEY.wrap(key, indent - 10), _VALUE.wrap(value, width - indent)
            flow.write((0, keys, _KEY), (indent, values, _VALUE))
    return flow.pages
