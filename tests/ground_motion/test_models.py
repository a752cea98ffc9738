"""The ground-motion models against hazardlib and the USGS tables."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtgm_cli.ground_motion.known_models import MODELS
from rtgm_cli.ground_motion.shaking import Ground, Mechanism, Shaking
from tests.published import ground_motion as published
from tests.support import REFERENCE, needs_reference


def shaking(magnitude=7.0, mechanism=Mechanism.STRIKE_SLIP, distance=10.0):
    return Shaking(
        magnitude=np.array(magnitude),
        mechanism=np.array(mechanism),
        rjb=np.array(distance),
    )


@pytest.mark.parametrize("name", ["BA08", "BSSA14"])
def test_against_hazardlib(name):
    assert_allclose(*published.medians(name)[1:], rtol=1e-3)
    assert_allclose(*published.sigmas(name)[1:], rtol=1e-5)


@pytest.mark.parametrize("model", [MODELS["BA08"], MODELS["BSSA14"]])
def test_a_period_between_rows_is_linear_in_its_logarithm(model):
    short, long = (
        np.array(model.predict(period, Ground(250), shaking())) for period in (0.5, 0.75)
    )
    assert_allclose(
        model.predict(0.5 * 1.5**0.25, Ground(250), shaking()), 0.75 * short + 0.25 * long
    )


@pytest.mark.parametrize(
    ("name", "magnitude", "ln_median", "sigma"),
    [
        ("BA08", 6.75, -0.53804 + (-0.6605 + 0.1197 * 2.25) * np.log(1.35) - 0.01151 * 0.35, 0.566),
        ("BSSA14", 5.5, 0.4473 + (-1.134 + 0.1917) * np.log(4.5) - 0.008088 * 3.5, 0.605086),
    ],
)
def test_an_unspecified_mechanism_at_the_hinge_magnitude(name, magnitude, ln_median, sigma):
    on_rock = shaking(magnitude, Mechanism.UNSPECIFIED, 0.0)
    assert_allclose(MODELS[name].predict(0, Ground(760), on_rock), (ln_median, sigma), rtol=1e-6)


def test_mechanisms():
    rakes = [None, 30, 31, 149, 150, -180, -150, -149, -31, -30, 270, 360]
    assert "".join(Mechanism.from_rake(rake).name[0] for rake in rakes) == "USRRSSSNNSNS"


@needs_reference
@pytest.mark.parametrize("name", ["BA08", "BSSA14"])
def test_every_coefficient_is_the_usgs_one(name):
    columns = {"sigma_tu": "s_tu", "sigma_tm": "s_tm", "dphi_r": "dphir", "dphi_v": "dphiv"}
    columns |= {"phi": "s", "tau_u": "t_u", "tau_m": "t_m"}
    text = (REFERENCE / "usgs" / "gmm" / f"{name}.csv").read_text().lower().replace("pga", "0")
    theirs = {float(row["t"]): row for row in csv.DictReader(text.split()) if "pg" not in row["t"]}
    assert list(MODELS[name].rows) == sorted(theirs)
    differences = [
        (period, key, value)
        for period, row in MODELS[name].rows.items()
        for key, value in vars(row).items()
        if key not in ("period", "high_q", "low_q")  # the variants' are hazardlib's
        and value != float(theirs[period][columns.get(key, key)])
    ]
    revised = {0.05: -0.192, 0.075: -0.235, 0.5: -0.175, 1.5: -0.062} if name == "BSSA14" else {}
    assert differences == [(period, "f4", value) for period, value in revised.items()]
