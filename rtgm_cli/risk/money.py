"""Sums of money, as people read them. They are in the unit of the exposure, whatever that is."""

import math

_LARGE = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def spell_amount(amount: float, error: float | None = None) -> str:
    """Return three significant digits: 0.0123 or 1.25 billion. A given 20,032 keeps all five.

    An estimate ends no later than the first digit of its `error`: 5,083 ± 140 is 5,100.
    """
    if not amount:
        return "0"
    first = math.floor(math.log10(abs(amount)))
    last = first - 2  # the power of ten of the last digit
    if error:
        last = min(max(last, math.floor(math.log10(error))), first)
    elif error is None and abs(amount) < _LARGE[-1][0]:
        last = min(last, 0)
    amount = round(amount, -last)
    size, word = next((large for large in _LARGE if abs(amount) >= large[0]), (1, ""))
    return f"{amount / size:,.10g}{word}"
