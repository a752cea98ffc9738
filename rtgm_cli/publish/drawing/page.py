"""A sheet of paper to draw on, measured in points from its lower left corner.

Sheets are laid out by arithmetic and use no matplotlib axes, which would take most of their time.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox, TransformedPath

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.publish.drawing.typeface import character_width, font_properties

PORTRAIT = (595.2, 841.92)  # A4, in whole pixels
PAPERS = {"A4": PORTRAIT, "A3": (841.92, 1190.4), "Letter": (612, 792), "Tabloid": (792, 1224)}
DPI = 150
MARGIN = 36.0
LEADING = 1.3
GREY = "#444444"
ANY_COLOUR = "any"  # among a page's colours, if no palette can hold them
_SPARE = 1.02  # text is taken to be this much wider than it measures, for kerning
_SUBSCRIPT = re.compile(r"(?:(?<=\bMCE)|(?<=\bPGA)|(?<=\b[CT]))_([RGML])\b")
_JOINERS = "\u200c\u200d"  # unseen, but part of words in Persian and the scripts of India
Box = tuple[float, float, float, float]  # left, bottom, right, top


@dataclass(frozen=True)
class Font:
    """Lettering of one size, which can measure and wrap text."""

    size: float
    bold: bool = False
    colour: str = "black"
    subscripts: bool = False

    @property
    def line_height(self) -> float:
        return LEADING * self.size

    def width(self, text: str) -> float:
        return _SPARE * self.size * sum(character_width(letter, self.bold) for letter in text)

    def wrap(self, text: str, width: float, most: int | None = None) -> list[str]:
        """Break text into lines, within a word if need be. Beyond `most` it ends in an ellipsis."""
        lines: list[str] = []
        rest = "".join(c if c.isprintable() or c in _JOINERS else " " for c in text)
        rest = " ".join(rest.split())
        while rest:
            widths = [character_width(letter, self.bold) for letter in rest[:400]]
            ends = _SPARE * self.size * np.cumsum(widths)
            if len(lines) + 1 == most and (ends[-1] > width or len(rest) > len(ends)):
                return [*lines, rest[: np.searchsorted(ends, width - self.size)].rstrip() + "…"]
            end = max(1, int(np.searchsorted(ends, width, side="right")))
            if end < len(rest) and " " in rest[: end + 1]:
                end = rest.rindex(" ", 0, end + 1)
            lines.append(rest[:end])
            rest = rest[end:].lstrip()
        return lines


@dataclass(frozen=True)
class Page:
    """A figure with an origin, and perhaps a window outside which nothing shows.

    What is drawn later lies on top.
    """

    figure: Figure
    transform: Transform
    window: TransformedBbox | None = None
    stencil: TransformedPath | None = None  # a window of any shape
    text_scale: float = 1
    colours: set[str] = field(default_factory=set)  # of the areas and lines drawn so far

    @classmethod
    def blank(cls, size: tuple[float, float]) -> "Page":
        figure = Figure(figsize=(size[0] / 72, size[1] / 72), dpi=DPI)
        return cls(figure, Affine2D().scale(1 / 72) + figure.dpi_scale_trans)

    def at(self, x: float, y: float, *, scale: float = 1) -> "Page":
        """Return the same page with its origin moved, and what is drawn there scaled."""
        moved = Affine2D().scale(scale).translate(round(x, 1), round(y, 1)) + self.transform
        return replace(self, transform=moved, text_scale=scale * self.text_scale)

    def within(self, box: Box) -> "Page":
        return replace(self, window=TransformedBbox(Bbox.from_extents(*box), self.transform))

    def within_rings(self, rings: Sequence[Floats]) -> "Page":
        return replace(self, stencil=TransformedPath(Path(*_joined(rings)), self.transform))

    def text(self, x: float, y: float, words: str, font: Font, **style: Any) -> None:
        """Write one line, with its baseline at `y`."""
        properties = font_properties(font.size * self.text_scale, font.bold)
        self._add(Text(x, y, words, color=font.colour, fontproperties=properties, **style))

    def heading(self, x: float, y: float, words: str, font: Font) -> None:
        """Write one line in which the likes of MCE_R have true subscripts."""
        for count, part in enumerate(_SUBSCRIPT.split(words)):
            lettering = replace(font, size=0.7 * font.size) if count % 2 else font
            self.text(x, y - count % 2 * 0.18 * font.size, part, lettering)
            x += lettering.width(part) / _SPARE

    def paragraph(self, x: float, top: float, lines: Sequence[str], font: Font) -> float:
        """Write lines downward from `top`, and return where they end."""
        for count, line in enumerate(lines):
            write = self.heading if font.subscripts else self.text
            write(x, top - font.size - count * font.line_height, line, font)
        return top - len(lines) * font.line_height

    def lines(self, lines: Sequence[Floats], **style: Any) -> None:
        """Draw lines, each of shape (points, 2)."""
        if len(lines):
            self.colours.add(style["color"])
            gap = np.full((1, 2), np.nan)
            points = np.concatenate([part for line in lines for part in (line, gap)])
            self._add(Line2D(*_rounded(points).T, **style))

    def markers(self, points: Floats, **style: Any) -> None:
        if len(points):
            self._add(Line2D(*_rounded(points).T, linestyle="none", **style))

    def shape(self, points: Floats, codes: Array, **style: Any) -> None:
        self.colours.add(style.get("facecolor", "white"))
        self._add(PathPatch(Path(_rounded(points), codes), **{"linewidth": 0, **style}))

    def boxes(self, boxes: Sequence[Box] | Floats, **style: Any) -> None:
        """Draw upright rectangles as one shape."""
        corners = np.reshape(boxes, (-1, 4))[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
        self.quadrilaterals(corners, **style)

    def quadrilaterals(self, corners: Floats, **style: Any) -> None:
        """Draw `corners`, of shape (count, 4, 2), as one shape."""
        if len(corners):
            codes = np.tile([Path.MOVETO, *[Path.LINETO] * 3, Path.CLOSEPOLY], len(corners))
            self.shape(corners[:, [0, 1, 2, 3, 0]].reshape(-1, 2), codes, **style)

    def rings(self, rings: Sequence[Floats], **style: Any) -> None:
        """Draw closed rings as one shape. A hole runs the other way round."""
        if len(rings):
            self.shape(*_joined(rings), **style)

    def image(self, box: Box, pixels: Array, *, smooth: bool = False) -> None:
        """A smooth image, such as a logo, may have any colours."""
        if smooth:
            self.colours.add(ANY_COLOUR)
        blend = "antialiased" if smooth else "nearest"
        placed = TransformedBbox(Bbox.from_extents(*box), self.transform)
        image = BboxImage(placed, interpolation=blend, origin="upper")
        image.set_data(pixels)
        self._add(image)

    def _add(self, artist: Artist) -> None:
        if not isinstance(artist, BboxImage):
            artist.set_transform(self.transform)
        artist.set_zorder(1)
        self.figure.add_artist(artist)
        artist.set_clip_box(self.window)
        artist.set_clip_path(self.stencil)


def _joined(rings: Sequence[Floats]) -> tuple[Floats, Array]:
    """Return the points and codes of one path."""
    ends = np.cumsum([len(ring) for ring in rings])
    codes = np.full(ends[-1], Path.LINETO)
    codes[ends - 1], codes[np.append(0, ends[:-1])] = Path.CLOSEPOLY, Path.MOVETO
    return _rounded(np.concatenate(rings)), codes


def _rounded(points: Floats) -> Floats:
    """Nobody can see a twentieth of a point, and short numbers keep a PDF small."""
    return np.round(np.asarray(points, float), 1)
