"""An agency's logo and font, checked and made small enough to store in an edition."""

import io
import logging
import warnings
from pathlib import Path

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.archives import InputFile

_LARGEST_FILE = 1 << 27
_LOGO_PIXELS = (1200, 400)  # 600 dpi or more on a sheet
_WHOLE_FONT = 1 << 20  # bytes: of a larger font, only the characters in use are kept
_ALWAYS_KEPT = "".join(map(chr, range(0x20, 0x180))) + "–…≥β"


def read_logo(path: Path) -> bytes:
    """Return an image as a PNG on white, the way up that its camera or scanner meant."""
    from PIL import Image, ImageOps

    content = io.BytesIO(_content(path))
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            image = Image.open(content, formats=["PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP"])
            upright = ImageOps.exif_transpose(image) or image
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise DataError(f"{path} has too many pixels for a logo. Save a smaller one.") from None
    except (OSError, SyntaxError, ValueError):
        raise DataError(f"{path} is not an image, or is damaged. Give a PNG or JPEG.") from None
    if upright.mode.startswith("I;16"):  # which Pillow would clip, not scale
        upright = upright.convert("I").point(lambda grey: grey / 257)
    logo = upright.convert("RGBA")
    logo.thumbnail(_LOGO_PIXELS)
    saved, white = io.BytesIO(), Image.new("RGBA", logo.size, "white")
    Image.alpha_composite(white, logo).convert("RGB").save(saved, "png")
    return saved.getvalue()


def read_font(path: Path, text: str | None = None) -> bytes:
    """Return a font, or a collection's first. A large one keeps only Latin and `text`, if given."""
    from fontTools import subset, ttLib

    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it lists every table that it drops
    content, saved = _content(path), io.BytesIO()
    try:
        font = ttLib.TTFont(io.BytesIO(content), fontNumber=0, recalcTimestamp=False)
        if not (font.getBestCmap() and {"glyf", "CFF ", "CFF2"} & set(font.keys())):
            raise ttLib.TTLibError
        if text is not None and len(content) > _WHOLE_FONT:
            cutter = subset.Subsetter(subset.Options(layout_closure=False, notdef_outline=True))
            cutter.populate(text=_ALWAYS_KEPT + text + text.upper())
            cutter.subset(font)
        font.flavor = None
        font.save(saved)
    except Exception:  # fontTools meets damage with errors of every kind
        raise DataError(
            f"{path} is not a font with outlines, or is damaged. Give a .ttf, .otf or .ttc file."
        ) from None
    return saved.getvalue()


def _content(path: Path) -> bytes:
    return InputFile(path.absolute(), str(path)).read(limit=_LARGEST_FILE)
