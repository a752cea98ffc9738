"""The field has the correlations that the papers give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.risk.regional.sampling.correlation import ShakingField, between_periods

# From pygmm 0.8.0.
PYGMM = {
    (0, 0.05): 0.947631,
    (0.05, 0.15): 0.915305,
    (0.01, 0.19): 0.891355,
    (0.1, 0.12): 0.965110,
    (0.05, 1): 0.415716,
    (0.2, 1): 0.444425,
}
KM = np.array([0, 0.001, 2, 7, 30])
CELLS = unit_vectors(np.full(5, 121.0), 14 + KM / 111.195)


def covariance(field, periods):
    """Return that of ε, (period, cell, period, cell), from the field's answer to each normal."""
    each = np.eye(periods * field.size).reshape(-1, periods, field.size).swapaxes(0, 1)
    epsilon = field.across_locations(each)
    return np.einsum("pnc,qnd->pcqd", epsilon, epsilon)


@pytest.mark.parametrize(
    ("kind", "ranges"), [("jb2009", (8.5, 17.1, 29.4)), ("jb2009-clustered", (40.7, 33.2, 29.4))]
)
def test_jayaram_and_baker(kind, ranges):
    found = covariance(ShakingField.over(CELLS, [0, 0.5, 2], kind, "bj2008"), 3)
    for at, km in enumerate(ranges):
        assert_allclose(found[at, :, at], np.exp(-3 * np.abs(KM - KM[:, None]) / km), atol=1e-5)
    assert found[1, 0, 2, 0] == pytest.approx(1 - np.cos(np.pi / 2 - 0.366 * np.log(4)), abs=1e-6)


@pytest.mark.parametrize(("kind", "expected"), [("none", np.eye(10)), ("full", np.ones((10, 10)))])
def test_no_correlation_and_full(kind, expected):
    found = covariance(ShakingField.over(CELLS, [0.2, 1], kind, kind), 2)
    assert_allclose(found.reshape(10, 10), expected, atol=1e-6)


@pytest.mark.parametrize(("periods", "expected"), PYGMM.items())
def test_baker_and_jayaram_in_each_branch(periods, expected):
    assert between_periods(*periods) == between_periods(*periods[::-1])
    assert between_periods(*periods) == pytest.approx(expected, abs=1e-6)
