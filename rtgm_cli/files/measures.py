"""Which intensity measure the name of a band, a tag or a column speaks of."""

import re
from pathlib import Path
from unicodedata import normalize

from rtgm_cli.core.imt import Imt
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.prose.wording import read_wording
from rtgm_cli.files.rasters.bands import Band, band_leftovers
from rtgm_cli.files.units import Unit, split_unit
from rtgm_cli.files.unused import left_over

_MEASURE = re.compile(r"(?<![a-z])(?:pga|sa ?\([^)]*\)|sa_?\d+[.p]\d+s?)", re.IGNORECASE)


def measures_in(text: str) -> dict[str, Imt | None]:
    """Return the measures that a text names, by their spelling there."""
    return {word: Imt.find(word) for word in _MEASURE.findall(text)}


def names_only_others(text: str, imt: Imt) -> bool:
    named = measures_in(text).values()
    return bool(named) and imt not in named


def column_measure(name: str) -> tuple[Imt | None, Unit | None]:
    """Return the measure and the unit of a column such as `SA(0.2) (%g)`."""
    bare, unit = split_unit(normalize("NFKC", name), "acceleration")
    return Imt.find(bare), unit


def motion_leftovers(
    path: Path, band: Band, imt: Imt, unit: Unit, usual_words: str
) -> tuple[Leftover, ...]:
    """Return what a raster that is taken for `imt` says besides, but for the `usual_words`."""
    named = measures_in(band.name)
    spellings = [re.escape(word.lower()) for word in named if named[word] == imt]
    unused = band_leftovers(path, band, unit, "|".join([*spellings, usual_words]), str(imt))
    hints = {}
    for key, text in band.tags:
        wording = read_wording(f"{key} = {text}")
        if names_only_others(text, imt):
            hints[key] = f"it names another IMT than {imt}"
        elif any(map(wording.is_unusual, ("maximum_direction", "statistic", "damping"))):
            hints[key] = "it may say that the values are of another kind"
    return unused + left_over(path, "tag", hints)
