"""The files that furnish the sheets, whether a config or `rtgm plot` names them."""

import difflib
import logging
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgm_cli.config.fields import UserPath
from rtgm_cli.config.settings import Output, Settings
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.furnishings import Furnishings, PlaceDetails
from rtgm_cli.editions.product import Layer
from rtgm_cli.errors import RtgmError, collecting, suggest
from rtgm_cli.files.artwork import read_font, read_logo
from rtgm_cli.files.leftovers import Leftover, report_leftovers
from rtgm_cli.files.places import Places, read_places, read_polygons
from rtgm_cli.files.vectors.vectors import read_vector_file

_log = logging.getLogger(__name__)
_STAND_IN = re.compile(r"(line|feature) \d+")  # what `read_places` calls a place with no name
_PROVINCE = re.compile(  # a heading, by its letters and digits
    r"(?:prov(?:ince|incia)?|state|estado|territory|prefecture|departa?mento?|regi[oó]n|county"
    r"|district|adm(?:in)?1|name1)(?:name|code|abbr|en|territory|state)?"
)


def sheet_files(output: Output) -> list[Path]:
    sheets = output.sheets
    named = output.boundaries, output.places, sheets.land, sheets.logo, sheets.font
    return [given.path for given in (*named, output.language) if isinstance(given, UserPath)]


def read_furnishings(
    settings: Settings, unused: list[Leftover], problems: list[RtgmError] | None
) -> Furnishings:
    """Read what a config names, and add what the files leave over to `unused`."""
    output, sheets = settings.output, settings.output.sheets
    found = Furnishings(settings=sheets)
    if output.boundaries:
        with collecting(problems):
            found = _with_boundaries(found, output.boundaries.path, unused)
    if output.places:
        with collecting(problems):
            found = _with_places(found, output.places.path, output.name_column, unused)
    if sheets.land:
        import shapely

        with collecting(problems):  # joined, so that no border passes for a coast
            polygons, leftovers = read_polygons(sheets.land.path, "`output.sheets.land`")
            found = replace(found, land=shapely.get_parts(shapely.union_all(polygons)))
            unused += leftovers
    if sheets.logo:
        with collecting(problems):
            found = replace(found, logo=read_logo(sheets.logo.path))
    phrases: Iterable[str] = ()
    if (language := output.language) and language != "en":
        from rtgm_cli.files.translations import read_translation, stored_language

        with collecting(problems):
            stored = read_translation(language if isinstance(language, str) else language.path)
            found = replace(found, language=stored)
            phrases = stored_language(stored).phrases.values()
    if sheets.font:
        with collecting(problems):
            text = "".join([settings.model_dump_json(), *found.names, *phrases])
            found = replace(found, font=read_font(sheets.font.path, text))
    return found


def with_given_files(
    furnishings: Furnishings,
    boundaries: Path | None,
    places: Path | None,
    name_column: str | None,
    accepted: Sequence[str],
) -> Furnishings:
    """Put the files of the command line in the place of the edition's own."""
    unused: list[Leftover] = []
    if boundaries:
        furnishings = _with_boundaries(furnishings, boundaries, unused)
    if places:
        furnishings = _with_places(furnishings, places, name_column, unused)
    report_leftovers(unused, accepted, setting="--accept-unused")
    return furnishings


def _with_boundaries(furnishings: Furnishings, path: Path, unused: list[Leftover]) -> Furnishings:
    file = read_vector_file(path)
    unused += file.leftovers
    return replace(furnishings, boundaries=[feature.geometry for feature in file.features])


def _with_places(
    furnishings: Furnishings, path: Path, name_column: str | None, unused: list[Leftover]
) -> Furnishings:
    found = read_places(path, name_column)
    unused += found.leftovers
    names = ["" if _STAND_IN.fullmatch(name) else name for name in found.names]
    positions = np.column_stack([found.lon, found.lat])
    return replace(furnishings, places=positions, names=names, details=_details(found))


def _details(places: Places) -> list[PlaceDetails]:
    """Return each place's province and own ground, for the lookup page."""
    blank = [""] * len(places.names)
    provinces = (
        fields
        for heading, fields in places.others.items()
        if _PROVINCE.fullmatch(re.sub(r"[\W_]", "", heading.lower()))
    )
    speeds = np.zeros(len(blank)) if places.vs30 is None else np.nan_to_num(places.vs30)
    vs30 = [speed or None for speed in speeds.tolist()]
    details = list(map(PlaceDetails, next(provinces, blank), places.site_class or blank, vs30))
    return details if any(map(any, details)) else []


def warn_of_unused_breaks(
    settings: Settings, layers: Iterable[Layer], imts: Collection[Imt]
) -> None:
    """Name the fixed breaks that no map of a run takes. Ratios and risks may take theirs later."""
    quantities = {layer.name: layer for layer in layers if layer.units}
    for name, breaks in settings.output.sheets.breaks.items():
        where = f"`output.sheets.breaks.{name}` is not used"
        if name not in quantities:
            may_be_of_risk = settings.buildings and not _is_misspelt(name, quantities)
            if not (may_be_of_risk or name.removesuffix("_ratio") in quantities):
                _log.warning("%s: no quantity has that name. %s", where, suggest(name, quantities))
        elif isinstance(breaks, dict) and "period" not in quantities[name].axes:
            _log.warning("%s: that layer has no IMTs. Give one list.", where)
        elif isinstance(breaks, dict) and (
            others := [str(imt) for imt in breaks if imt not in imts]
        ):
            _log.warning("%s for %s, which this run does not map.", where, ", ".join(others))


def warn_of_misspelt_breaks(settings: Settings, names: Collection[str]) -> None:
    """For `rtgm risk`, whose config may also hold breaks for the layers of `rtgm map`."""
    for name in settings.output.sheets.breaks:
        if _is_misspelt(name, names):
            _log.warning("`output.sheets.breaks.%s` is not used. %s", name, suggest(name, names))


def _is_misspelt(name: str, names: Collection[str]) -> bool:
    return name not in names and bool(difflib.get_close_matches(name.lower(), names, cutoff=0.85))
