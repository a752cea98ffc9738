"""What a raster says of its own numbers: their name, unit and packing, and which axis is which."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.prose.one_map import ask_for_unit, certain_unit, unit_question
from rtgm_cli.files.tables.dialect import matching_columns
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.units import Unit, UnitKind, find_unit, states_no_unit, units_in
from rtgm_cli.files.unused import left_over

_UNIT_TAGS = ("units", "unit", "unittype", "unit_type")
_NAME_TAGS = ("long_name", "netcdf_varname")
# What GDAL adds, who made the file, and what a `Band` has a field for.
_HARMLESS_TAGS = re.compile(
    r"area_or_point|statistics_.*|tifftag_(?!imagedescription).*|ovr_.*|layout|netcdf_.*"
    r"|long_name|_fillvalue|grid_mapping|layer_type"
    r"|representation_?type|datatype|author|licen[cs]e|source|created|date|(?!nc_global#).*#.*"
    r"|nc_global#(?!title|comment|description|summary).*",
    re.IGNORECASE,
)
_OF_PACKING = re.compile(r"scale|factor|multipl|offset", re.IGNORECASE)
# What programs call a band that the user has not named.
_EMPTY_WORDS = (
    r"(?:band|layer|lyr|b|number)[ _.]?\d*|gdal|z|values?|data|xarray|dataarray|variable|in|of|the"
)


@dataclass(frozen=True)
class Band:
    """One layer of a raster. Its values are `stored * scale + offset`, in `unit`."""

    number: int  # counted from 1
    name: str  # empty if it has none
    unit: str  # as the file spells it, for `find_unit`; empty if it states none
    scale: float
    offset: float
    tags: tuple[tuple[str, str], ...] = ()  # its own and its file's, where they may say more


def read_bands(dataset: Any) -> list[Band]:
    """Describe the bands of a rasterio dataset, whose writer may have used fields or free tags."""
    bands = []
    for at, number in enumerate(dataset.indexes):
        stated = dataset.tags() | dataset.tags(number)
        tags = {key.lower(): text for key, text in stated.items()}
        packing = {"scale_factor": dataset.scales[at], "add_offset": dataset.offsets[at]}
        units = (dataset.units[at], *map(tags.get, _UNIT_TAGS))
        names = (dataset.descriptions[at], *map(tags.get, _NAME_TAGS))
        unit = next((text for text in units if text and not states_no_unit(text)), "").strip()
        name = next(filter(None, names), "").strip()
        telling = tuple(tag for tag in stated.items() if _says_more(tag[0], tag[1], unit, packing))
        bands.append(Band(number, name, unit, dataset.scales[at], dataset.offsets[at], telling))
    return bands


def _says_more(key: str, text: str, unit: str, packing: Mapping[str, float]) -> bool:
    """A tag `scale_factor` is never applied: it often outlives the unpacking of a raster."""
    if (applied := packing.get(key.lower())) is not None:
        return not math.isclose(find_number(text) or 0, applied, rel_tol=1e-6)
    if key.lower() in _UNIT_TAGS:
        return find_unit(text) not in (None, find_unit(unit))
    return not _HARMLESS_TAGS.fullmatch(key)


def band_texts(path: Path, band: Band) -> list[str]:
    """Return all the prose of a raster."""
    return [band.name, *(f"{key} = {text}" for key, text in band.tags), path.stem]


def band_unit(
    path: Path, band: Band, quantity: UnitKind, usual_words: str, *, key: str | None
) -> Unit | None:
    """Return the unit that a band states, in its own field or else plainly in its name.

    If it states none and its prose casts doubt on the usual one, ask for any `key`.
    """
    unit = find_unit(band.unit, quantity)
    if band.unit and not unit and key:
        raise unit_question(path, band.unit, key)
    unit = unit or certain_unit(band.name, quantity, f"{usual_words}|{_EMPTY_WORDS}")
    if unit is None and key:
        ask_for_unit(path, band_texts(path, band), quantity, key)
    return unit


def band_leftovers(
    path: Path, band: Band, stated: Unit, usual_words: str, taken_for: str
) -> tuple[Leftover, ...]:
    """Return what a raster says beside the `usual_words`, given the unit that it is read in.

    Of its tags and its file's name, return those that speak of another unit or of packing.
    """
    quantity = stated.quantity

    def names_other_unit(text: str) -> bool:
        return any(unit != stated for unit in units_in(text, quantity).values())

    rest = band.name
    for spelling, unit in units_in(band.name, quantity).items():
        if unit == stated:
            rest = re.sub(rf"(?<![^\W\d_]){re.escape(spelling)}(?![^\W_])", " ", rest)
    rest = re.sub(rf"(?<![^\W_])(?:{usual_words}|{_EMPTY_WORDS})(?![^\W_])", "", rest.lower())
    hint = f"the values are taken for {taken_for} in {stated.name}"
    odd_tags = [key for key, text in band.tags if _OF_PACKING.search(key) or names_other_unit(text)]
    odd_unit = band.unit and find_unit(band.unit) != stated
    odd_name = any(map(str.isalnum, rest))
    is_used = stated in units_in(band.name, quantity).values()
    return (
        *left_over(path, "unit", {band.unit: hint} if odd_unit else {}),
        *([Leftover(path, str(path), "band name", band.name, hint, is_used)] if odd_name else []),
        *left_over(path, "tag", dict.fromkeys(odd_tags, hint)),
        *left_over(path, "file name", {path.name: hint} if names_other_unit(path.stem) else {}),
    )


def compass_axis(name: str, attributes: Mapping[str, Any]) -> str | None:
    """Return `x` for a NetCDF coordinate that runs east, `y` for one that runs north, else None."""
    said = {key: str(attributes.get(key, "")).lower() for key in ("units", "standard_name", "axis")}
    for axis, spelling, toward in (("x", "lon", "e"), ("y", "lat", "n")):
        if (
            matching_columns([name, said["standard_name"]], spelling)
            or said["standard_name"] == f"projection_{axis}_coordinate"
            or said["units"].startswith((f"degrees_{toward}", f"degree_{toward}"))
        ):
            return axis
    return said["axis"] if said["axis"] in ("x", "y") else None
