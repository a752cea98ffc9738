"""A fault's numbers and its style of slip, under the names that people and databases give them."""

import functools
import math
import re
from dataclasses import dataclass, field

from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.numbers import doubtful_mark, find_number
from rtgm_cli.files.units import split_unit
from rtgm_cli.files.unused import is_remark
from rtgm_cli.files.vectors.features import Feature
from rtgm_cli.ground_motion.shaking import Mechanism

STEEPEST_RADIANS = 1.6  # π/2, rounded up: a dip of fewer degrees was probably given in radians
_SHAPEFILE_NAME_LENGTH = 10
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_SAME_SIDE = 45  # degrees: `W` and 250 say the same
_ABSENT = ("", "none", "null", "na", "n/a")
_RANGE = re.compile(r"\(([^,]*),[^,]*,[^,]*\)")  # GEM's (most likely, least, most)
# The first that fits counts, so oblique slip takes its dip-slip part, as a rake of 45° would.
_SLIP_WORDS = {
    Mechanism.REVERSE: r"reverse|thrust|^(?:r|rv|rs|tf)$",
    Mechanism.NORMAL: r"normal|spreading|^(?:n|nm|nf)$",
    Mechanism.STRIKE_SLIP: r"strike.?slip|dextral|sinistral|lateral|transform|^ss$",
}
_REMARKED_ANGLE = re.compile(r"\b(dip|rake)(?:s|ping)?\b(?!.slip)[^\d.;]{0,20}\d\d?\d?(?!\d)")
# How often a fault slips has no bearing on a scenario.
_NO_BEARING = re.compile(r".*(?:slip|shortening|sep)rate|netslipr|strikesli|shortening|vertsepr")


@dataclass(frozen=True)
class _Property:
    other_names: str
    least: float
    most: float
    meaning: str


_PROPERTIES = {
    "magnitude": _Property("mag mw m", 3, 10, "a moment magnitude"),
    "rake": _Property("average_rake", -180, 360, "degrees"),
    "dip": _Property("average_dip", 1, 90, "degrees below the horizontal"),
    "dip_direction": _Property("dip_dir dip_azimuth", 0, 360, "a point of the compass, or degrees"),
    "top": _Property("top_depth upper_depth upper_seis_depth ztor", 0, 300, "a depth in km"),
    "bottom": _Property("bottom_depth lower_depth lower_seis_depth zbot", 0, 300, "a depth in km"),
    "hypocentre_depth": _Property("hypocenter_depth hypo_depth zhyp", 0, 700, "a depth in km"),
}
_DEPTHS = ("top", "bottom", "hypocentre_depth")
FAULT_PROPERTIES = (*_PROPERTIES, "slip_type", "tectonic_region")


def _key(name: str) -> str:
    return re.sub(r"(km|deg|degrees)$", "", re.sub(r"[\W_]", "", name.casefold()))


_OTHER_NAMES = {name: known.other_names for name, known in _PROPERTIES.items()} | {
    "tectonic_region": "tectonic_region_type tectonic_setting trt"
}
_BY_KEY = {
    _key(spelling[:length]): name
    for name, others in _OTHER_NAMES.items()
    for spelling in (name, *others.split())
    for length in (None, _SHAPEFILE_NAME_LENGTH)
} | {"sliptype": "slip_type"}


@dataclass
class StatedFault:
    """What one feature says. `used` and `hints` go by the file's own spellings."""

    numbers: dict[str, float] = field(default_factory=dict)  # by plain name; depths in km
    mechanism: Mechanism = Mechanism.UNSPECIFIED
    by_azimuth: bool = False  # its `dip_direction` may be a mere code
    region: str | None = None  # tectonic
    used: set[str] = field(default_factory=set)
    hints: dict[str, str] = field(default_factory=dict)  # why a known property went unused


@functools.lru_cache(maxsize=1024)
def plain_name(spelling: str) -> tuple[str | None, float]:
    """Return the property that a name stands for, and the km in the unit that it ends with."""
    if "%" in spelling or "‰" in spelling:  # a dip as a slope, perhaps
        return None, 1.0
    bare, unit = split_unit(spelling, "length")
    if unit and _BY_KEY.get(_key(bare)) in _DEPTHS:
        return _BY_KEY[_key(bare)], unit.size
    return _BY_KEY.get(_key(spelling)), 1.0


def stated_texts(feature: Feature) -> dict[str, str]:
    """Return the properties that are not blank."""
    texts = {spelling: str(value).strip() for spelling, value in feature.properties.items()}
    return {spelling: text for spelling, text in texts.items() if text.lower() not in _ABSENT}


def read_properties(feature: Feature) -> StatedFault:
    """Return what a fault states, checked."""
    stated, slip_types, texts = StatedFault(), {}, stated_texts(feature)
    for spelling in sorted(texts, key=_is_secondary):
        text = texts[spelling]
        name, size = plain_name(spelling)
        if name or _NO_BEARING.fullmatch(_key(spelling)):
            stated.used.add(spelling)
        if name == "slip_type":
            slip_types[spelling] = text
        elif name == "tectonic_region":
            stated.region = text
        elif _key(spelling) == "region":  # often a part of the country, so it is the last resort
            stated.region = stated.region or text
        elif name:
            likeliest = (span[1] if (span := _RANGE.fullmatch(text)) else text).strip()
            if likeliest.lower() not in _ABSENT:
                is_unclear = _may_be_grouped(feature, spelling)
                number = math.nan if is_unclear else _number(likeliest, name)
                _add_number(stated, feature, spelling, name, size * number)
            elif re.search(r"\d", text):
                stated.hints[spelling] = f"{text[:40]} has no first value, so it counts as absent"
    stated.mechanism = Mechanism.from_rake(stated.numbers.get("rake"))
    for spelling, text in slip_types.items():
        _add_slip_type(stated, spelling, text)
    _heed_remarks(stated, feature)
    return stated


def _heed_remarks(stated: StatedFault, feature: Feature) -> None:
    for spelling in filter(is_remark, feature.properties):
        for angle in _REMARKED_ANGLE.findall(str(feature.properties[spelling]).lower()):
            if angle not in stated.numbers:
                stated.hints[spelling] = f"it speaks of a {angle}; give that as a property"


def _add_number(
    stated: StatedFault, feature: Feature, spelling: str, name: str, number: float
) -> None:
    known, text = _PROPERTIES[name], str(feature.properties[spelling])[:40]
    earlier, in_range = stated.numbers.get(name), known.least <= number <= known.most
    if earlier is not None and _is_secondary(spelling):
        if not (in_range and _agree(name, earlier, number, rounding=0.01)):
            stated.hints[spelling] = f"{text!r} is overruled by a {name} of {earlier:g}"
    elif not in_range and (_is_azimuth(spelling) or name == "hypocentre_depth"):
        stated.hints[spelling] = f"{text!r} is not {known.meaning}"
    elif not in_range:
        is_unclear = _may_be_grouped(feature, spelling)
        ungrouped = ", or leave out its thousands separator" if is_unclear else ""
        raise DataError(
            f"{feature.place}: `{spelling}` is {text!r}. Give {known.meaning}, "
            f"from {known.least:g} to {known.most:g}{ungrouped}"
        )
    elif earlier is None:
        stated.numbers[name] = number
        stated.by_azimuth |= _is_azimuth(spelling)
        if name == "dip" and number < STEEPEST_RADIANS:
            stated.hints[spelling] = f"{text!r} is read as degrees, but looks like radians"
    elif not _agree(name, earlier, number):
        raise DataError(
            f"{feature.place}: `{spelling}` is {number:g}, but another property gives the "
            f"{name} as {earlier:g}. Keep one"
        )


def _may_be_grouped(feature: Feature, spelling: str) -> bool:
    """Say whether a depth is text such as `15,000` m, which fits the range in both readings."""
    text, (name, size) = feature.properties[spelling], plain_name(spelling)
    if name not in _DEPTHS or not isinstance(text, str) or not doubtful_mark(text.strip()):
        return False
    return 1000 * size * (find_number(text) or 0) <= _PROPERTIES[name].most


def _is_azimuth(spelling: str) -> bool:
    """Databases fill an azimuth with a code, such as 0 or -999, where they know of none."""
    return "azimut" in _key(spelling)


def _is_secondary(spelling: str) -> bool:
    """Say whether a property gives way to another of the same meaning, as `top_ft` to `top`."""
    return _is_azimuth(spelling) or plain_name(spelling)[1] != 1


def _agree(name: str, one: float, other: float, *, rounding: float = 1e-9) -> bool:
    if name == "dip_direction":
        return abs((one - other + 180) % 360 - 180) <= _SAME_SIDE
    return math.isclose(one, other, rel_tol=rounding)


def _add_slip_type(stated: StatedFault, spelling: str, text: str) -> None:
    fitting = [style for style, words in _SLIP_WORDS.items() if re.search(words, text.lower())]
    if "rake" in stated.numbers:
        if fitting and stated.mechanism not in fitting:
            rake = stated.numbers["rake"]
            stated.hints[spelling] = f"{text[:40]!r} is overruled by a rake of {rake:g}"
    elif not fitting or {Mechanism.REVERSE, Mechanism.NORMAL} <= set(fitting):
        stated.hints[spelling] = f"{text[:40]!r} is not reverse, normal or strike-slip"
    else:
        stated.mechanism = fitting[0]


def _number(text: str, name: str) -> float:
    """Return NaN for anything that is not a number."""
    point = re.sub(r"ORTH|AST|OUTH|EST|[ _-]", "", text.upper())  # North-West is NW
    if name == "dip_direction" and point in _COMPASS.split():
        return 22.5 * _COMPASS.split().index(point)
    number = find_number(text.removesuffix("°"))
    return math.nan if number is None else number
