"""Phrases and numbers for the public."""

import math

import numpy as np
import pytest

from rtgm_cli.language import number, phrase


def test_a_users_braces_stay_text():
    assert phrase("{a} and {b}", a="{b} {0} %s", b="x") == "{b} {0} %s and x"


def test_a_placeholder_with_no_value_is_left_for_the_page():
    assert phrase("{a} of {b}", a="1") == "1 of {b}"


@pytest.mark.parametrize(
    ("value", "decimals", "digits", "printed"),
    [
        (float(np.float32(1.485)), 2, None, "1.49"),
        (0.5, 3, None, "0.500"),
        (-0.0001, 2, None, "0.00"),
        (0.00123, 3, 2, "0.0012"),
        (0.0, 3, 2, "0.000"),
        (0.0123, 3, 2, "0.012"),
        (1e-5, None, None, "0.00001"),
        (760.0, None, None, "760"),
        (100000.0, None, 3, "100000"),
        (-120.98765432, None, 10, "-120.9876543"),
        (0.0, None, None, "0"),
        (math.nan, 3, None, "-"),
        (None, None, None, "-"),
    ],
)
def test_a_number_is_printed_as_codes_print_it(value, decimals, digits, printed):
    assert number(value, decimals, digits=digits) == printed
