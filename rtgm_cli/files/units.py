"""Units as files spell them: in an attribute, in a column's name or in a sentence."""

import re
from dataclasses import dataclass
from typing import Literal

UnitKind = Literal["acceleration", "velocity", "length"]

STANDARD_GRAVITY = 9.80665  # m/s²
_FOOT, _INCH = 0.3048, 0.0254  # m


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: UnitKind
    size: float  # in g, in m/s or in km


G_PER_UNIT = {
    "g": 1.0,
    "%g": 0.01,
    "g/10": 0.1,
    "m/s2": 1 / STANDARD_GRAVITY,
    "cm/s2": 0.01 / STANDARD_GRAVITY,
    "mg": 0.001,
    "ft/s2": _FOOT / STANDARD_GRAVITY,
    "in/s2": _INCH / STANDARD_GRAVITY,
}
"""The units that a config can name. `find_unit` knows more, so read a unit's own `size`."""

G = Unit("g", "acceleration", 1.0)
METRES_PER_SECOND = Unit("m/s", "velocity", 1.0)

# A length's spellings, and its size in metres.
_LENGTHS = {
    "km": ("km|kilomet(?:er|re)s?", 1000.0),
    "cm": ("cm|centimet(?:er|re)s?", 0.01),
    "mm": ("mm|millimet(?:er|re)s?", 0.001),
    "m": ("m|met(?:er|re)s?", 1.0),
    "ft": ("ft|foot|feet", _FOOT),
    "in": ("in|inch(?:es)?", _INCH),
    "mi": ("mi|miles?", 5280 * _FOOT),
}
_SECOND = "(?:seconds?|secs?|s)"
_PER = r"(?: ?/ ?|[ _]?per[ _]?|_|p)"
_TIMES, _POWER = "[ .*·]?", r"(?:\^|\*\*)?"
_PER_SECOND = rf"(?:{_PER}{_SECOND}|{_TIMES}{_SECOND}{_POWER}[-−⁻][1¹])"
_PER_SECOND_SQUARED = (
    rf"(?:{_PER}{_SECOND}(?: ?{_POWER}[2²]|{_PER}{_SECOND}|[ _]squared)"
    rf"|{_TIMES}{_SECOND}{_POWER}[-−⁻]?[2²])"
)
# In a sentence the first that fits is taken, so `m/s2` comes before `m/s`, and that before `m`.
_SPELLINGS = [
    (r"(?:%|pct|pc|per ?cent)[ _]?(?:of )?g", Unit("%g", "acceleration", 0.01)),
    (r"g ?/ ?10", Unit("g/10", "acceleration", 0.1)),
    (r"mg|milli-?g", Unit("mg", "acceleration", 0.001)),
    (r"gals?", Unit("cm/s2", "acceleration", G_PER_UNIT["cm/s2"])),
    *(
        (
            f"(?:{words}){_PER_SECOND_SQUARED}",
            Unit(f"{name}/s2", "acceleration", metres / STANDARD_GRAVITY),
        )
        for name, (words, metres) in _LENGTHS.items()
    ),
    ("g", G),
    ("fps", Unit("ft/s", "velocity", _FOOT)),
    *(
        (f"(?:{words}){_PER_SECOND}", Unit(f"{name}/s", "velocity", metres))
        for name, (words, metres) in _LENGTHS.items()
    ),
    *((words, Unit(name, "length", metres / 1000)) for name, (words, metres) in _LENGTHS.items()),
]
_ANY = "|".join(f"({spelling})" for spelling, _ in _SPELLINGS)


def _unit_of(match: re.Match[str]) -> Unit:
    return _SPELLINGS[(match.lastindex or 1) - 1][1]


def is_in_percent(name: str) -> bool:
    """Say whether a name has a bare `%`: `PoE (%)` and `% failures` do, and `PGA (%g)` does not."""
    return bool(re.search(r"(?<!\d)% ?[)\]]?$|[(\[]%[)\]]|^%(?! ?(?:of )?g\b)", name))


def states_no_unit(text: object) -> bool:
    """Say whether an attribute for a unit is absent, or is what programs write when it is."""
    return str(text or "").strip().lower() in ("", "1", "-", "none", "unknown", "unspecified")


def find_unit(text: object, quantity: UnitKind | None = None) -> Unit | None:
    """Return the unit that the whole of `text` spells, such as `m s-2`, `Gal` or `feet/sec`."""
    match = re.fullmatch(_ANY, " ".join(str(text or "").split()).rstrip("."), re.IGNORECASE)
    unit = _unit_of(match) if match else None
    return unit if unit and quantity in (None, unit.quantity) else None


def units_in(text: str, quantity: UnitKind) -> dict[str, Unit]:
    """Return the units of `quantity` that are words of `text`, by their spelling there."""
    words = re.finditer(rf"(?<![^\W\d_])(?:{_ANY})(?![^\W_])", text, re.IGNORECASE)
    return {word[0]: unit for word in words if (unit := _unit_of(word)).quantity == quantity}


def split_unit(name: str, quantity: UnitKind | None = None) -> tuple[str, Unit | None]:
    """Split a name such as `PGA (g)`, `Vs30 [ft/s]` or `top_km`. With no unit, it stays whole."""
    name = name.strip()
    if bracketed := re.fullmatch(r"(.+?)[\s_]*[(\[](?:in )?([^()\[\]]+)[)\]]", name):
        splits = [(bracketed[1], bracketed[2])]
    else:
        gaps = re.finditer(r",? in |[\s_,]+", name[:100])
        splits = [(name[: gap.start()], name[gap.end() :]) for gap in gaps if gap.start()]
    for bare, words in splits:
        if unit := find_unit(words, quantity):
            return bare, unit
    return name, None


def other_unit_in(text: str) -> str | None:
    """Return a unit of ground motion, other than g, that `text` mentions."""
    units = units_in(text, "acceleration").items()
    return next((unit.name for word, unit in units if unit.size != 1 and word != "MG"), None)
