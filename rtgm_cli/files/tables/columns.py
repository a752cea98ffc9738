"""A column of numbers has one convention, so its fields are read together.

Alone, `850.000` has two readings. Below `1.250.000` it has one.
"""

import logging
import re
import unicodedata
from collections.abc import Sequence
from typing import Literal

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.tables.dialect import TableDialect
from rtgm_cli.files.tables.numbers import doubtful_mark, parse_number, shown_marks

_log = logging.getLogger(__name__)

Holds = Literal["numbers", "amounts", "lon", "lat"]
"""Amounts are money and counts, which people write in groups and seldom to three decimals."""

_PRICE = re.compile(r"([^\d\s.,+−-]*\.?)\s*([-+−]?\d(?:.*\d)?)\s*([^\d\s.,]*)")
_CURRENCY_CODE = re.compile(r"[A-Z]{3}|P|Php|Rp\.?|Rs\.?|kr\.?|zł")
_MULTIPLE = re.compile(r"(?:K|M[MN]?|BN)\W|[TB][€£]|MLN|MIL|MIO|MLD|MRD|BLN")  # as in 1.2 M$
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+−]?){_PART}(?:(?:\s*[°º˚:d]\s*|\s+)"
    rf"(?:{_PART}(?:(?:\s*['′’´:]\s*|\s+)(?:{_PART}\s*(?:[\"″”]|['′’´]{{2}})?)?)?)?)?\s*([NSEW]?)",
    re.IGNORECASE,
)
_HEMISPHERES = {"lon": "EW", "lat": "NS"}


class FieldError(ValueError):
    """A field that cannot be read. The message is a phrase that follows the field."""

    def __init__(self, row: int, phrase: str) -> None:
        super().__init__(phrase)
        self.row = row


def read_column(fields: Sequence[str], dialect: TableDialect, holds: Holds = "numbers") -> Floats:
    """Return a column's numbers; NaN where blank."""
    priced = holds == "amounts" and bool(currency_of(fields))
    if priced:
        fields = [_split_price(field)[1] for field in fields]
    doubtful = {mark for field in fields if (mark := doubtful_mark(field))}
    meanings = {mark: _meaning(mark, fields, dialect, holds, priced=priced) for mark in doubtful}
    values = np.empty(len(fields))
    angles = []
    for row, field in enumerate(fields):
        mark = doubtful_mark(field) if doubtful else None
        try:
            if mark and meanings[mark] == "groups":
                values[row] = parse_number(field.replace(mark, ""), decimal=".")
            else:
                decimal = mark if mark and meanings[mark] == "decimals" else ""
                values[row] = parse_number(field, decimal=decimal)
        except ValueError as error:
            if mark or holds not in _HEMISPHERES or not (angle := _ANGLE.fullmatch(field)):
                raise FieldError(row, str(error)) from None
            values[row] = _degrees(angle, holds, row)
            angles.append(row)
    if angles:
        _check_hemispheres(fields, values, angles)
    return values


def _meaning(
    mark: str, fields: Sequence[str], dialect: TableDialect, holds: Holds, *, priced: bool
) -> Literal["decimals", "groups"] | None:
    """Say what the mark does in such fields as `850.000`: by the column, and else by the table."""
    decimals, groups = shown_marks(fields)
    if mark in decimals or mark in groups:
        return None if mark in decimals & groups else "groups" if mark in groups else "decimals"
    if groups & {".", ","}:  # the other mark sets off thousands
        return "decimals"
    if holds != "amounts":
        return "decimals" if mark == dialect.decimal else None
    if decimals:
        return "groups"
    if mark != dialect.decimal:
        # Semicolons are there to free the comma, whatever the pasted coordinates have.
        return None if (dialect.delimiter, mark) == (";", ",") and not priced else "groups"
    if priced:
        return None
    # A decimal seldom ends in a needless zero, and a round price always does.
    example = min(filter(doubtful_mark, fields), key=lambda field: field[-1])
    if example.endswith("0") or (dialect.delimiter, mark) == (";", "."):
        _log.warning(
            f"{dialect.name}: '{example}' was read as {float(example.replace(',', '.')):g}. "
            f"If it is {example.replace(mark, '')}, save the table with no thousands separators."
        )
    return "decimals"


def _split_price(field: str) -> tuple[str, str]:
    """Return the currency of such a field as `$120` or `120 EUR`, or else none; and the rest."""
    if (price := _PRICE.fullmatch(field)) and bool(price[1]) != bool(price[3]):
        sign = price[1] or price[3]
        is_symbol = unicodedata.category(sign[-1]) == "Sc" and re.fullmatch("[A-Z]{0,2}", sign[:-1])
        if (is_symbol or _CURRENCY_CODE.fullmatch(sign)) and not _MULTIPLE.fullmatch(sign):
            return sign, price[2]
    return "", field


def currency_of(fields: Sequence[str]) -> str:
    """Return the one currency that a column shows, or an empty string."""
    signs = [_split_price(field)[0] for field in fields]
    currency = next(filter(None, signs), "")
    # Letters on some fields alone may be a multiple that is not known here.
    allowed = {currency} if currency[-1:].isalpha() else {currency, ""}
    for row, sign in enumerate(signs):
        if fields[row] and sign not in allowed:
            raise FieldError(row, f"is not in {currency}, as others are. Use one currency")
    return currency


def _degrees(angle: re.Match[str], axis: str, row: int) -> float:
    before, sign, *written, after = angle.groups()
    letter, parts = (before + after).upper(), [part for part in written if part]
    if letter and (len(letter) > 1 or sign):
        raise FieldError(row, "gives its direction twice. Keep the sign or one letter")
    if letter not in _HEMISPHERES[axis]:
        other = "latitude" if axis == "lon" else "longitude"
        raise FieldError(row, f"is a {other}. The columns seem to be swapped")
    numbers = [float(part.replace(",", ".")) for part in parts]
    if not all(map(str.isdigit, parts[:-1])) or max(numbers[1:], default=0) >= 60:
        raise FieldError(row, "is not in degrees, minutes and seconds. Correct it")
    if not letter and len(parts) > 1 and not re.search(r"[°º˚:d]", angle[0]):
        raise FieldError(row, "is not a number. Correct it")
    degrees: float = sum(number / 60**place for place, number in enumerate(numbers))
    return -degrees if letter in ("S", "W") or sign in ("-", "−") else degrees


def _check_hemispheres(fields: Sequence[str], values: Floats, angles: list[int]) -> None:
    """Among fields that say south or west, one that says nothing may have lost its letter."""
    if any(re.search("[SWsw]", fields[row]) for row in angles):
        for row in np.flatnonzero(values > 0).tolist():
            if not re.search("[NEne]", fields[row]):
                raise FieldError(row, "has no letter for its hemisphere, as others do. Add it")
