"""The unit of a raster or column of one quantity: Vs30, a cap's values, or an old map."""

import re
from collections.abc import Iterable

from rtgm_cli.errors import ConfigError, shorten
from rtgm_cli.files.prose.wording import read_wording
from rtgm_cli.files.units import Unit, UnitKind, units_in


def certain_unit(name: str, quantity: UnitKind, usual_words: str = "") -> Unit | None:
    """Return the unit that a name gives for its numbers, and does not merely mention.

    It stands in brackets, or beside one word or words that are understood.
    """
    units = units_in(name, quantity)
    if len(set(units.values())) != 1 or read_wording(name).is_reversed:
        return None
    spelling, unit = units.popitem()
    pattern = rf"(?<![^\W\d_]){re.escape(spelling)}(?![^\W_])"
    rest = re.sub(pattern, " ", name)
    unknown = [
        word for word in read_wording(rest).unknown if not re.fullmatch(usual_words, word.lower())
    ]
    is_bracketed = re.search(rf"[(\[](?:in )?{pattern}[)\]]", name)
    is_one_word = len(re.findall(r"[^\W_]+", re.sub(r"\bin\b", "", rest))) == 1
    return unit if is_bracketed or is_one_word or not unknown else None


def ask_for_unit(file: object, texts: Iterable[str], quantity: UnitKind, key: str) -> None:
    """Stop if any of the `texts` of a file that states no unit casts doubt on the usual one."""
    for text in texts:
        units = [unit for word, unit in units_in(text, quantity).items() if word not in ("G", "MG")]
        if any(unit.size != 1 or read_wording(text).is_reversed for unit in units):
            raise unit_question(file, text, key)


def unit_question(file: object, text: str, key: str) -> ConfigError:
    return ConfigError(
        f"{file}: the unit is in doubt, because it says {shorten(text)}. "
        f"Set {key} to the unit of its values."
    )
