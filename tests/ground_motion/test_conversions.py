"""The job's key `horiz_comp_to_geom_mean`, and the conversion behind it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtgm_cli.ground_motion.conversions import as_geometric_mean
from rtgm_cli.ground_motion.known_models import MODELS, find_model
from tests.ground_motion.scenarios import GROUNDS, random_shaking, write_table
from tests.sources.test_hazard import JOB, hazard, pga, write_job


@pytest.mark.parametrize(
    ("name", "period", "r", "s", "q"),
    [
        ("CY14", 0, 1.009, 0, 1),
        ("CY14", 0.02, 1.009, 0, 1),
        ("ASK14", (0.58 * 4.59) ** 0.5, 1.035, 0, 1),
        ("CB14", 10, 1.077, 0, 1),
        ("BA08", 0, 1, 0.02, 1),
        ("CY08", 0.05, 1, 0.03, 1),
        ("CY08", (0.15 * 0.8) ** 0.5, 1, 0.035, 1),
        ("AB03-slab", 0, 1, 0.07, 1.03),
        ("AB03-slab", 2, 1, 0.11, 1.05),
    ],
)
def test_the_factors(name, period, r, s, q):
    asked = [period, 1], GROUNDS[:3], random_shaking(5)
    before, after = (x.predict_all(*asked) for x in (MODELS[name], as_geometric_mean(MODELS[name])))
    assert_allclose(np.exp(before.ln_median - after.ln_median)[0], r)
    assert_allclose(np.hypot(after.sigma * q, s)[0], before.sigma[0])
    assert_allclose(after[2:], before[2:])


def test_what_has_no_conversion_stays(tmp_path, caplog):
    assert as_geometric_mean(MODELS["Zhao06-crust"]) is MODELS["Zhao06-crust"]
    assert not caplog.text
    table = find_model(str(write_table(tmp_path / "crust.hdf5")))
    assert as_geometric_mean(table) is table
    assert "there is no conversion" in caplog.text


def test_the_key_moves_a_curve_of_rotd50_by_its_ratio(tmp_path):
    job = JOB.replace("logscale(0.01, 1, 3)", "[0.1, 0.1009, 0.5, 0.5045]")
    plain = pga(write_job(tmp_path, job=f"{job}horiz_comp_to_geom_mean = false\n"))
    converted = pga(write_job(tmp_path, job=f"{job}horiz_comp_to_geom_mean = True\n"))
    assert_allclose(converted[:, ::2], plain[:, 1::2], rtol=1e-5)
    config = write_job(tmp_path, job=f"{job}horiz_comp_to_geom_mean = ture\n")
    assert "Write true or false" in hazard(config, exit_code=1).stderr
