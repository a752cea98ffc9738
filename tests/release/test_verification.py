"""docs/verification.md and its CSV files say what the code computes today."""

import csv
import re
from decimal import Decimal

import pytest

from tests.published import page
from tests.support import needs_reference

_FIGURE = re.compile(r"([-+]?\d+(?:\.\d+(?:e-\d+)?|e-\d+))")


def _agree(stored, fresh):
    """Allow for another processor: a last digit may move, and a near tie may change places."""
    old, new = (_FIGURE.split(re.sub(r"\(at [^|]*", "", line)) for line in (stored, fresh))
    if not stored.startswith("|") or old[::2] != new[::2]:
        return stored == fresh
    pairs = zip(map(Decimal, old[1::2]), map(Decimal, new[1::2]), strict=True)
    return all(abs(a - b) <= Decimal(1).scaleb(a.as_tuple().exponent) for a, b in pairs)


def _lines(path, text):
    """Write a CSV file's rows as those of the page's table are written."""
    lines = text.splitlines()
    if path.suffix != ".csv":
        return lines
    return [f"| {' | '.join(fields)} |" for fields in csv.reader(lines)]


@needs_reference
@pytest.mark.slow
def test_the_page_and_its_tables_are_current():
    files = page.render()
    assert set(files) == {page.PAGE, *page.TABLES.glob("*.csv")}
    for path, text in files.items():
        stored, fresh = _lines(path, path.read_text("utf-8")), _lines(path, text)
        stale = [pair for pair in zip(stored, fresh, strict=False) if not _agree(*pair)]
        assert (stale, len(stored)) == ([], len(fresh)), f"{path.name}: run `make verification`"


@pytest.mark.parametrize(
    ("fresh", "agrees"),
    [
        ("| Cities | 34 | +0.46% (at Boise) |", True),
        ("| Cities | 34 | +0.47% (at Reno) |", False),
        ("| Cities | 34 | -0.45% (at Reno) |", False),
        ("| Cities | 33 | +0.45% (at Reno) |", False),
        ("| Cities | 34 | none |", False),
    ],
)
def test_only_noise_is_forgiven(fresh, agrees):
    assert _agree("| Cities | 34 | +0.45% (at Reno) |", fresh) == agrees
