"""The lookup page of a national edition of 13 periods, beside the run that made the edition."""

import shutil
from pathlib import Path

from benchmarks import command
from benchmarks.measuring import run_python

IMTS = ("PGA", *(f"SA({x})" for x in (0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5)))
_ONE_OF = ("tile", "picture", "class")  # the first answer loads one file of each kind
_SETTINGS = "code: asce7-22\nsite_classes: [BC]\n"


def _megabytes(*files: Path) -> float:
    return sum(file.stat().st_size for file in files) / 1e6


def measure(folder: Path) -> list[tuple[str, str]]:
    """The first answer loads the page's own files, its lines, and a tile, a picture and a class."""
    run = command.make_maps(folder, settings=_SETTINGS, keep=True)
    edition, page = folder.with_suffix(".out"), folder.with_suffix(".page")
    cost = run_python(
        "-m", "rtgm_cli", "plot", edition / "rtgm.nc", "--output", page, "--format", "html"
    )
    data = [*page.glob("data/*")]
    first = _megabytes(*page.glob("[a-z]*.*"), page / "data/edition.js", page / "data/lines.js")
    first -= _megabytes(page / "manifest.json")
    first += sum(max(map(_megabytes, page.glob(f"data/{x}-*"))) for x in _ONE_OF)
    lines = [
        ("rtgm map", f"{run.cpu_seconds:.0f} s of processor time"),
        ("  its rtgm.nc", f"{_megabytes(edition / 'rtgm.nc'):.0f} MB"),
        ("the page", f"{cost.cpu_seconds:.0f} s, {cost.cpu_seconds / run.cpu_seconds:.1f} ×"),
        ("  peak memory", f"{cost.megabytes:.0f} MB"),
        ("  its data", f"{_megabytes(*data):.0f} MB in {len(data)} files"),
        ("  the first answer, at most", f"{first:.2f} MB"),
    ]
    for each in (edition, page):
        shutil.rmtree(each)
    return lines
