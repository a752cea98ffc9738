"""When two periods are too far apart to interpolate between."""

import pytest

from rtgm_cli.core.imt import Imt
from rtgm_cli.risk.buildings.between_periods import is_too_wide


@pytest.mark.parametrize(
    ("period", "too_wide"), [(0.21, False), (0.22, True), (0.9, True), (0.95, False)]
)
def test_a_period_near_either_neighbour_is_trusted(period, too_wide):
    """ln(T/0.2)·ln(1/T) = 0.1 is a quadratic in ln T, with its roots at 0.213 s and 0.937 s."""
    assert is_too_wide(Imt(period), Imt(0.2), Imt(1.0)) == too_wide
