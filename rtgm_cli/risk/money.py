"""Sums of money, as people read them. They are in the unit of the exposure, whatever that is."""

import math

_LARGE = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def spell_amount(amount: float, error: float = 0.0) -> str:
    """Return three significant digits: 0.0123, 26.8 or 1.25 billion. 20,032 keeps all five.

    An amount with a standard `error` ends at that error's first digit: 5,083 ± 140 is 5,100.
    """
    if not amount:
        return "0"
    first = math.floor(math.log10(abs(amount)))
    last = first - 2  # the power of ten of the last digit
    if error > 0:
        last = min(max(last, math.floor(math.log10(error))), first)
    elif abs(amount) < _LARGE[-1][0]:
        last = min(last, 0)
    amount = round(amount, -last)
    size, word = next((large for large in _LARGE if abs(amount) >= large[0]), (1, ""))
    return f"{amount / size:,.10g}{word}"
