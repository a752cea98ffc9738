"""Numbers as people write them in tables: with a decimal point or comma, perhaps in groups."""

import re
from collections.abc import Iterable, Sequence

_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_TWO_READINGS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
# In threes, or in twos and then three as in India.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}([.,' \xa0\u202f’])(?:(?:\d{3}\1)*|(?<=,)(?:\d\d,)+)\d{3}"
    r"(?:(?!\1)([.,])\d+)?"
)
# As C prints them, and so as pyarrow reads them in clean rows.
_NOT_FINITE = re.compile(r"[-+]?(?:inf|infinity|nan(?:\(\w*\))?)", re.ASCII | re.IGNORECASE)
_SHEET_ERROR = re.compile(r"#(?:N/[AD]|NV|[^\W\d][\w/]*[!?]|[¡¿]\S+)", re.IGNORECASE)


def is_spreadsheet_error(field: str) -> bool:
    """Say whether a field is what a failed formula leaves, such as `#DIV/0!` or `#N/A`."""
    return bool(_SHEET_ERROR.fullmatch(field))


def find_number(text: str) -> float | None:
    """Read a plain number with either decimal mark, as in a header; None for anything else."""
    text = text.strip().replace("−", "-")
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else None


def parse_number(text: str, *, decimal: str) -> float:
    """Read a field of a table whose decimal mark is `decimal`. A blank is NaN.

    The ValueError for any other text is a phrase that follows the field in a message.
    """
    text = text.strip().replace("−", "-")
    if not text or _NOT_FINITE.fullmatch(text):
        return float(text.partition("(")[0] or "nan")
    if (doubtful := _TWO_READINGS.fullmatch(text)) and doubtful[1] != decimal:
        raise ValueError(
            f"could be {text.replace(',', '.')} or {text.replace(doubtful[1], '')}. "
            "Use one decimal mark throughout, and no thousands separators"
        )
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    raise ValueError("is not a number. Correct it")


def doubtful_mark(field: str) -> str | None:
    """Return the mark of a field such as `850.000`, which may set off decimals or thousands."""
    doubtful = _TWO_READINGS.fullmatch(field)
    return doubtful[1] if doubtful else None


def shown_marks(fields: Iterable[str]) -> tuple[set[str], set[str]]:
    """Return the marks that some field shows beyond doubt to set off decimals, and thousands."""
    decimals, groups = set(), set()
    for field in (field.lstrip("−") for field in fields if not doubtful_mark(field)):
        if _PLAIN.fullmatch(field):
            decimals |= {".", ","} & set(field)
        elif grouped := _GROUPED.fullmatch(field):
            groups.add(grouped[1])
            decimals |= set(grouped[2] or "")
    return decimals, groups


def decimal_mark(fields: Iterable[str], *, delimiter: str) -> str:
    """Return the decimal mark that most of `fields` show beyond doubt."""
    numbers = [field for field in fields if _PLAIN.fullmatch(field)]
    telling = [number for number in numbers if not _TWO_READINGS.fullmatch(number)]
    commas, points = (sum(mark in number for number in telling) for mark in ",.")
    if commas == points == 0 and delimiter == ";":  # semicolons are there to free the comma
        commas = sum("," in number for number in numbers)
    return "," if commas > points else "."


def looks_cut(last: str, others: Sequence[str]) -> bool:
    """Say whether `last`, which ends a file with no line end, has lost its final characters.

    It has if it lacks the exponent that all the `others` near it carry, or if they are all written
    to one length and it is shorter. A cut in numbers of free length cannot be told from rounding.
    """
    if re.fullmatch(r"[-+]?[\d.,]+[eE](?:[-+]0?)?", last):
        return True
    value = find_number(last)
    endings = {_ending(other) for other in others if find_number(other)}
    if not endings or (value is None and (last or not all(others))):
        return False
    ending = _ending(last)
    if all("e" in other for other in endings) and "e" not in ending:
        return value is None or abs(value) >= 0.1  # a mantissa; a small number needs no exponent
    model = endings.pop()
    same_length = len(others) > 1 and not endings and len(model) > 4
    return same_length and ending != model and model.startswith(ending)


def _ending(number: str) -> str:
    """Return the shape of what follows the whole part: `.00e-00` for 1.23E+05."""
    shape = re.sub(r"\d", "0", number.lower()).replace("+", "-").replace(",", ".")
    return shape.lstrip("-").lstrip("0")
