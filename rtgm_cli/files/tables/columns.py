"""A column of numbers has one convention, so its cells are read together.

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


class CellError(ValueError):
    """A cell that cannot be read. The message is a phrase that follows the cell."""

    def __init__(self, row: int, phrase: str) -> None:
        super().__init__(phrase)
        self.row = row


def read_column(cells: Sequence[str], layout: TableDialect, holds: Holds = "numbers") -> Floats:
    """Return a column's numbers; NaN where blank."""
    priced = holds == "amounts" and bool(currency_of(cells))
    if priced:
        cells = [_split_price(cell)[1] for cell in cells]
    doubtful = {mark for cell in cells if (mark := doubtful_mark(cell))}
    meanings = {mark: _meaning(mark, cells, layout, holds, priced=priced) for mark in doubtful}
    values = np.empty(len(cells))
    angles = []
    for row, cell in enumerate(cells):
        mark = doubtful_mark(cell) if doubtful else None
        try:
            if mark and meanings[mark] == "groups":
                values[row] = parse_number(cell.replace(mark, ""), decimal=".")
            else:
                decimal = mark if mark and meanings[mark] == "decimals" else ""
                values[row] = parse_number(cell, decimal=decimal)
        except ValueError as error:
            if mark or holds not in _HEMISPHERES or not (angle := _ANGLE.fullmatch(cell)):
                raise CellError(row, str(error)) from None
            values[row] = _degrees(angle, holds, row)
            angles.append(row)
    if angles:
        _check_hemispheres(cells, values, angles)
    return values


def _meaning(
    mark: str, cells: Sequence[str], layout: TableDialect, holds: Holds, *, priced: bool
) -> Literal["decimals", "groups"] | None:
    """Say what the mark does in such cells as `850.000`: by the column, and else by the table."""
    decimals, groups = shown_marks(cells)
    if mark in decimals or mark in groups:
        return None if mark in decimals & groups else "groups" if mark in groups else "decimals"
    if groups & {".", ","}:  # the other mark sets off thousands
        return "decimals"
    if holds != "amounts":
        return "decimals" if mark == layout.decimal else None
    if decimals:
        return "groups"
    if mark != layout.decimal:
        # Semicolons are there to free the comma, whatever the pasted coordinates have.
        return None if (layout.delimiter, mark) == (";", ",") and not priced else "groups"
    if priced:
        return None
    # A decimal seldom ends in a needless zero, and a round price always does.
    example = min(filter(doubtful_mark, cells), key=lambda cell: cell[-1])
    if example.endswith("0") or (layout.delimiter, mark) == (";", "."):
        _log.warning(
            f"{layout.name}: '{example}' was read as {float(example.replace(',', '.')):g}. "
            f"If it is {example.replace(mark, '')}, save the table with no thousands separators."
        )
    return "decimals"


def _split_price(cell: str) -> tuple[str, str]:
    """Return the currency of such a cell as `$120` or `120 EUR`, or else none; and the rest."""
    if (price := _PRICE.fullmatch(cell)) and bool(price[1]) != bool(price[3]):
        sign = price[1] or price[3]
        is_symbol = unicodedata.category(sign[-1]) == "Sc" and re.fullmatch("[A-Z]{0,2}", sign[:-1])
        if (is_symbol or _CURRENCY_CODE.fullmatch(sign)) and not _MULTIPLE.fullmatch(sign):
            return sign, price[2]
    return "", cell


def currency_of(cells: Sequence[str]) -> str:
    """Return the one currency that a column shows, or an empty string."""
    signs = [_split_price(cell)[0] for cell in cells]
    currency = next(filter(None, signs), "")
    # Letters on some cells alone may be a multiple that is not known here.
    allowed = {currency} if currency[-1:].isalpha() else {currency, ""}
    for row, sign in enumerate(signs):
        if cells[row] and sign not in allowed:
            raise CellError(row, f"is not in {currency}, as others are. Use one currency")
    return currency


def _degrees(angle: re.Match[str], axis: str, row: int) -> float:
    before, sign, *written, after = angle.groups()
    letter, parts = (before + after).upper(), [part for part in written if part]
    if letter and (len(letter) > 1 or sign):
        raise CellError(row, "gives its direction twice. Keep the sign or one letter")
    if letter not in _HEMISPHERES[axis]:
        other = "latitude" if axis == "lon" else "longitude"
        raise CellError(row, f"is a {other}. The columns seem to be swapped")
    numbers = [float(part.replace(",", ".")) for part in parts]
    if not all(map(str.isdigit, parts[:-1])) or max(numbers[1:], default=0) >= 60:
        raise CellError(row, "is not in degrees, minutes and seconds. Correct it")
    if not letter and len(parts) > 1 and not re.search(r"[°º˚:d]", angle[0]):
        raise CellError(row, "is not a number. Correct it")
    degrees: float = sum(number / 60**place for place, number in enumerate(numbers))
    return -degrees if letter in ("S", "W") or sign in ("-", "−") else degrees


def _check_hemispheres(cells: Sequence[str], values: Floats, angles: list[int]) -> None:
    """Among cells that say south or west, one that says nothing may have lost its letter."""
    if any(re.search("[SWsw]", cells[row]) for row in angles):
        for row in np.flatnonzero(values > 0).tolist():
            if not re.search("[NEne]", cells[row]):
                raise CellError(row, "has no letter for its hemisphere, as others do. Add it")
