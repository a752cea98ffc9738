"""The font of sheets: DejaVu Sans, or an agency's own with that for the characters it lacks."""

import functools
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

import matplotlib
from matplotlib.font_manager import FontEntry, FontProperties, findfont, fontManager
from matplotlib.ft2font import FT2Font

from rtgm_cli.errors import DataError

_families: ContextVar[tuple[str, ...]] = ContextVar("families", default=("DejaVu Sans",))
_BOX_WIDTH = 1.2  # ems: of what is drawn for a character that no font has


@contextmanager
def lettered_with(font: bytes) -> Iterator[None]:
    """Draw and save pages inside this to set them in `font`, unless it is empty."""
    with ExitStack() as stack:
        if font:
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            path = Path(folder) / "font.ttf"
            path.write_bytes(font)
            try:
                FT2Font(str(path))
            except (OSError, RuntimeError):
                raise DataError("The sheets' font is damaged. Give another as `font`.") from None
            family = f"own{path.parent.name}"  # new each time, since matplotlib remembers paths
            for weight in (400, 700):
                entry = FontEntry(fname=str(path), name=family, weight=weight, size="scalable")
                fontManager.ttflist.append(entry)
                stack.callback(fontManager.ttflist.remove, entry)
            stack.callback(_families.reset, _families.set((family, *_families.get())))
            if font.startswith(b"OTTO"):  # PostScript outlines cannot be embedded as TrueType
                stack.enter_context(matplotlib.rc_context({"pdf.fonttype": 3}))
        yield


def font_properties(size: float, bold: bool) -> FontProperties:
    weight = "bold" if bold else "normal"
    return FontProperties(family=list(_families.get()), weight=weight, size=size)


def character_width(character: str, bold: bool) -> float:
    """Return the width in ems."""
    return _width(_families.get(), character, bold)


@functools.lru_cache(8)
def _face(family: str, bold: bool) -> FT2Font:
    properties = FontProperties(family=[family], weight="bold" if bold else "normal", size=10)
    face = FT2Font(str(findfont(properties)))
    face.set_size(100, 72)
    return face


@functools.cache
def _width(families: tuple[str, ...], character: str, bold: bool) -> float:
    for face in (_face(family, bold) for family in families):
        if face.get_char_index(ord(character)):
            return face.load_char(ord(character)).linearHoriAdvance / 65536 / 100
    return _BOX_WIDTH
