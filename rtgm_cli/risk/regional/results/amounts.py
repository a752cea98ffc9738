"""Sums of money in words, for summaries and figures."""


def spell_amount(amount: float) -> str:
    """Return three significant digits, or all before the point: 0.0123, 26.8 or 20,032."""
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:.3g}"
