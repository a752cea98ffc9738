"""Sums of money in words."""

import pytest

from rtgm_cli.risk.money import spell_amount


@pytest.mark.parametrize(
    ("amount", "error", "words"),
    [
        (0, 0, "0"),
        (0.012345, 0, "0.0123"),
        (20_032.4, None, "20,032"),
        (20_032.4, 0, "20,000"),
        (1_254_000_000, 0, "1.25 billion"),
        (5083, 140, "5,100"),
        (5083, 0.1, "5,080"),
        (41.73, 0.2, "41.7"),
        (999_700, 3000, "1 million"),
        (37_400_000, 14e6, "40 million"),
        (3.4, 50, "3"),
    ],
)
def test_an_amount_has_the_digits_that_its_error_allows(amount, error, words):
    assert spell_amount(amount, error) == words
