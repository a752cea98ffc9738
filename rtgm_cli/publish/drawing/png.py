"""A page as a PNG file with a palette, which is a third of the size and quicker to compress."""

from collections.abc import Callable, Collection
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from PIL import Image

from rtgm_cli.core.arrays import Array
from rtgm_cli.files.disk.writing import noting_path
from rtgm_cli.publish.drawing.page import ANY_COLOUR, DPI, Page

_SHADES = 6  # of each colour toward black and toward white, for the soft edges of lines and text
_GREYS = 16
_ALIGNMENTS = {"left": 0, "center": 0.5, "right": 1}
_MATCHED_BITS = 0b11111100  # all that Pillow looks at to find the nearest colour


def render_png(page: Page, path: Path) -> Callable[[], None]:
    """Render the page now. Return what writes the file, which may run on any thread."""
    width, height = map(round, page.figure.bbox.size)
    renderer: Any = RendererAgg(width, height, DPI)  # type: ignore[no-untyped-call]
    for artist in (page.figure.patch, *page.figure.artists):
        if isinstance(artist, Text):
            _draw_text(renderer, artist)
        else:
            artist.draw(renderer)
    image = Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")
    palette = None if ANY_COLOUR in page.colours else _palette(page.colours)
    return partial(_write, image, palette, path)


def _draw_text(renderer: Any, text: Text) -> None:
    """Matplotlib would measure and render each line anew, though sheets share most of their words.

    A page's texts are single lines, which turn about a point on their baseline.
    """
    font = text.get_fontproperties()
    outline, width = _lettering(text.get_text(), tuple(font.get_family()), font.get_weight())
    x, y = text.get_transform().transform(text.get_position())
    placed = Affine2D().translate(-_ALIGNMENTS[text.get_horizontalalignment()] * width, 0)
    placed.scale(font.get_size_in_points() / text_to_path.FONT_SCALE * DPI / 72)
    placed.rotate_deg(text.get_rotation()).translate(x, round(y))
    pen = renderer.new_gc()
    pen.set_linewidth(0)
    pen.set_snap(False)
    renderer.draw_path(pen, outline, placed, to_rgba(text.get_color()))


@lru_cache(2000)
def _lettering(words: str, families: tuple[str, ...], weight: Any) -> tuple[Outline, float]:
    """Return the outlines of some words at `FONT_SCALE` points, and their width with a margin."""
    font = FontProperties(family=list(families), weight=weight)
    points, codes = text_to_path.get_text_path(font, words)
    points = np.reshape(points, (-1, 2))
    ends = points[np.asarray(codes) != Outline.CLOSEPOLY, 0]
    return Outline(points, codes), float(ends.min() + ends.max()) if len(ends) else 0


def _palette(colours: Collection[str]) -> Array:
    """The page's own colours come first: a general quantiser could merge two pale classes."""
    exact = 255 * to_rgba_array(sorted({"white", "black", *colours}))[:, :3]
    shares = np.linspace(0, 1, _SHADES + 2)[1:-1, None, None]
    greys = np.linspace((0, 0, 0), (255, 255, 255), _GREYS)
    palette = np.vstack([exact, greys, *(exact * shares), *(255 - (255 - exact) * shares)])
    palette = palette.round().astype(np.uint8)
    _, first = np.unique(palette & _MATCHED_BITS, axis=0, return_index=True)
    return np.take(palette, np.sort(first)[:256], axis=0)


def _write(image: Image.Image, palette: Array | None, path: Path) -> None:
    if palette is not None:
        matched = Image.new("P", (1, 1))
        matched.putpalette((palette & _MATCHED_BITS).tobytes())
        image = image.quantize(palette=matched, dither=Image.Dither.NONE)
        image.putpalette(palette.tobytes())
    path.parent.mkdir(parents=True, exist_ok=True)
    with noting_path(path), path.open("wb") as file:
        image.save(file, "png", dpi=(DPI, DPI))
