"""The words and numbers that the public reads: on sheets, the page, the report and workbooks.

Each is a whole phrase with named placeholders, so that a translation may order it freely. Messages,
JSON and CSV do not come through here.
"""

import math
import re

BLANK = "-"  # stands for a value that is not given
FLOAT32_NOISE = 2.5e-7  # relative: 1.485 is stored as 1.4849999
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_SMALL = 0.01  # under this, a few decimals would leave too few digits


def phrase(words: str, /, **values: str) -> str:
    """Return a phrase with its placeholders filled. One that is given no value stays as it is."""
    return substitute(words, values)


def marked(words: str) -> str:
    """Mark a phrase that is kept in a table, and is passed to `phrase` when it is needed."""
    return words


def substitute(template: str, values: dict[str, str]) -> str:
    """Fill placeholders in one pass, so that braces in a user's text stay text."""
    return _PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), template)


def decimal_sign() -> str:
    return "."


def number(
    value: float | None,
    decimals: int | None = None,
    *,
    digits: int | None = None,
    grouped: bool = False,
) -> str:
    """Return a number as codes print it: with halves rounded up, and with no exponent.

    Without `decimals` it has `digits` significant digits, or else six, less any trailing zeros.
    With both, a value under 0.01 gets the further decimals that its `digits` need. A `grouped`
    number, such as a count, has its thousands set apart.
    """
    if value is None or not math.isfinite(value):
        return BLANK
    size = abs(value)
    for_digits = (digits or 6) - 1 - math.floor(math.log10(size)) if size else 0
    if decimals is None:
        places = max(for_digits, 0)
    else:
        places = max(decimals, for_digits) if digits and size < _SMALL else decimals
    scaled = size * 10.0**places
    whole = math.floor(scaled + 0.5 + min(FLOAT32_NOISE * scaled, 0.01))
    text = f"{math.copysign(whole, value) / 10.0**places:z{',' if grouped else ''}.{places}f}"
    if decimals is None and places:
        text = text.rstrip("0").removesuffix(".")
    return text.replace(".", decimal_sign())
