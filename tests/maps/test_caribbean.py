"""The Caribbean example, run as a user does."""

import numpy as np
import pytest

from tests.commands import site
from tests.published import clarke_fits
from tests.published.codes import CLARKE_COEFFICIENTS, CLARKE_MISFITS, CLARKE_YEARS, clarke_curves
from tests.support import ROOT


def test_the_example_gives_clarkes_coefficients():
    ours = {key: row["c_r"] for key, row in clarke_fits.example_rows().items()}
    published = {
        (place, symbol): value
        for place, pair in CLARKE_COEFFICIENTS.items()
        for symbol, value in zip(("C_RS", "C_R1"), pair, strict=True)
        if (place, symbol) not in CLARKE_MISFITS
    }
    assert len(published) == 28
    assert {key: float(ours[key]) for key in published} == pytest.approx(published, abs=0.005)
    assert not ours.get(("Barbados", "C_R1"))


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("k0", {"rel": 0.025}),  # printed to two digits at 1 s
        ("k1", {"abs": 0.035}),  # the slope at 1 g, which is far beyond the points at 1 s
        ("k2", {"abs": 0.012}),
        ("r_squared", {"abs": 1e-4}),
        ("median_capacity", {"rel": 0.003}),
    ],
)
def test_the_example_gives_clarkes_fits(name, tolerance):
    labels, ours, published = clarke_fits.column(name)
    assert len(labels) == 29
    assert ours == pytest.approx(published, **tolerance)


def test_the_fits_are_the_plain_regression_that_the_paper_describes():
    for key, levels in clarke_curves().items():
        x, y = np.log(levels), -np.log(CLARKE_YEARS)
        parabola = np.polyfit(x, y, 2)
        r_squared = np.corrcoef(np.polyval(parabola, x), y)[0, 1] ** 2
        ours = [float(clarke_fits.example_rows()[key][x]) for x in clarke_fits.COLUMNS[:4]]
        expected = np.exp(parabola[2]), -parabola[1], -parabola[0], r_squared
        assert ours == pytest.approx(expected, rel=1e-5)


def test_port_of_spain_as_one_site():
    answer = site(ROOT / "configs/caribbean.yaml", "--lon", -61.52, "--lat", 10.66)["spectrum"][0]
    row = clarke_fits.example_rows()["Port-of-Spain", "C_RS"]
    assert [answer[x] for x in clarke_fits.COLUMNS] == [float(row[x]) for x in clarke_fits.COLUMNS]
