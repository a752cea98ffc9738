"""Where the heading, maps, legend and footer go on a sheet, so that the maps are largest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rtgm_cli.publish.drawing.page import MARGIN, Font
from rtgm_cli.publish.sheets import legend

_LEFT, _BELOW = 36, 16  # room for the degrees
_GAP, _ABOVE = 20, 20  # between panels, and for the caption over each
_SHRINKS = (1, 0.9, 0.8, 0.72)  # a footer's lettering is then 5.4 points
Paragraph = tuple[list[str], Font]


def text_height(paragraphs: list[Paragraph]) -> float:
    return sum(len(lines) * font.line_height + 2 for lines, font in paragraphs if lines)


def fit_text(
    texts: Sequence[tuple[str, Font]], width: float, height: float
) -> tuple[list[Paragraph], bool]:
    """Set texts in a box, in smaller letters if need be, and say whether they are whole.

    If even the smallest letters do not fit, the longest texts end in an ellipsis.
    """
    for shrink in _SHRINKS:
        shrunk = [(text, replace(font, size=shrink * font.size)) for text, font in texts]
        paragraphs = [
            (font.wrap(text, width, 1 + int(height / font.line_height)), font)
            for text, font in shrunk
        ]
        if text_height(paragraphs) <= height:
            return paragraphs, True
    most = max(len(lines) for lines, _ in paragraphs)
    while most > 1 and text_height([(text[:most], font) for text, font in paragraphs]) > height:
        most -= 1
    return [(font.wrap(text, width, most), font) for text, font in shrunk], False


@dataclass(frozen=True)
class Arrangement:
    """One arrangement on paper of one size. The legend is `beside`, `below` or in a `gap`."""

    size: tuple[float, float]
    heading_height: float
    footer_height: float
    panels: int
    aspect: float
    band: float = legend.BAND  # the height of a legend below the maps
    columns: int = 1
    legend_at: str = "beside"

    def best(self) -> "Arrangement":
        """Return the arrangement of these parts that gives the widest panels."""
        return max(self._arrangements(), key=lambda option: option.panel_width)

    def _arrangements(self) -> Iterator["Arrangement"]:
        for columns in range(self.panels, 0, -1):
            yield from (replace(self, columns=columns, legend_at=at) for at in ("beside", "below"))
            in_gap = replace(self, columns=columns, legend_at="gap")
            *_, width, height = in_gap.legend_room
            if self.panels % columns and width >= legend.WIDTH and height >= legend.HEIGHT:
                yield in_gap

    @property
    def top(self) -> float:
        return self.size[1] - MARGIN - self.heading_height - 10

    @property
    def bottom(self) -> float:
        return MARGIN + self.footer_height + 12

    @property
    def above(self) -> float:
        return _ABOVE if self.panels > 1 else 0

    @property
    def panel_width(self) -> int:
        across = self.size[0] - 2 * MARGIN - _LEFT - self._beside
        down = self.top - self.bottom - _BELOW - (self.band if self.legend_at == "below" else 0)
        tallest = down / self._rows - self.above
        return max(1, math.floor(min(across / self.columns - _GAP, tallest * self.aspect)))

    def panel_corner(self, index: int) -> tuple[float, float]:
        """Return the lower left corner of a panel."""
        row, column = divmod(index, self.columns)
        return self._left_of(column), self.top - (row + 1) * self._row_height

    @property
    def legend_room(self) -> tuple[float, float, float, float]:
        """The legend's upper left corner, and the width and height that it may take."""
        if self.legend_at == "below":
            left, top = MARGIN, self.top - self._rows * self._row_height - _BELOW - 8
            return left, top, self.size[0] - 2 * MARGIN, min(top - self.bottom, self.band)
        in_gap = self.legend_at == "gap"
        row, column = divmod(self.panels, self.columns) if in_gap else (0, self.columns)
        left = self._left_of(column)
        top = self.top - row * self._row_height - self.above - (6 if row else 0)
        return left, top, min(self.size[0] - MARGIN - left, legend.WIDTH + 1), top - self.bottom

    @property
    def _rows(self) -> int:
        return math.ceil(self.panels / self.columns)

    @property
    def _beside(self) -> float:
        """The width to the right of the last column's gap."""
        return legend.WIDTH if self.legend_at == "beside" else -_GAP

    @property
    def _row_height(self) -> float:
        return self.panel_width / self.aspect + self.above

    def _left_of(self, column: int) -> float:
        step = self.panel_width + _GAP
        used = _LEFT + self.columns * step + self._beside
        return (self.size[0] - used) / 2 + _LEFT + column * step
