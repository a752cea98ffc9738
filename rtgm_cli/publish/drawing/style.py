"""The look that every figure shares, and saving that gives the same bytes at every run."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, ScalarFormatter

from rtgm_cli.editions.folder.swap import replacing
from rtgm_cli.errors import ConfigError
from rtgm_cli.language import localised, number, spoken

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

_SETTINGS: dict[str, Any] = {
    "axes.grid": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": "0.9",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.hashsalt": "rtgm",
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
}
# By format, the metadata that would otherwise carry the time or matplotlib's version.
UNSTAMPED: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}


@contextmanager
def style() -> Iterator[None]:
    """Build and save figures inside this. It ignores the user's matplotlibrc.

    No text is read as mathtext, so a logarithmic axis needs a plain formatter.
    """
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def plain_ticks(axis: Axis, form: str) -> None:
    """Label a logarithmic axis in a format such as `g`, without mathtext."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: localised(format(value, form))))
    axis.set_minor_formatter(NullFormatter())


def shortened(name: str, most: int = 24) -> str:
    """Cut the middle from a long name, since ids often differ only at their end."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"


def figure_format(path: Path) -> str:
    """Return the format that the name of `path` asks for."""
    name = path.suffix.lower().removeprefix(".")
    if name not in UNSTAMPED:
        raise ConfigError(f"{path}: a figure's name must end in .png, .pdf or .svg.")
    return name


def save(figure: Figure, path: Path) -> None:
    """Write `figure` as PNG, PDF or SVG. A failure leaves an earlier file as it was."""
    name = figure_format(path)
    drawn = io.BytesIO()
    for axis in figure.findobj(Axis) if spoken.get().decimal_mark != "." else ():
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(lambda value, _: number(round(value, 10)))
    with style(), logging_warnings():
        figure.savefig(drawn, format=name, metadata=UNSTAMPED[name])
    with replacing(path) as draft:
        draft.write_bytes(drawn.getvalue())


@contextmanager
def logging_warnings() -> Iterator[None]:
    """Log matplotlib's warnings once each. It would warn of every character that the font lacks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    lacking = "In the figures, the font lacks some characters, which show as boxes."
    messages = (str(warning.message) for warning in caught)
    for message in sorted({lacking if "missing from" in text else text for text in messages}):
        logging.getLogger(__name__).warning("%s", message)
