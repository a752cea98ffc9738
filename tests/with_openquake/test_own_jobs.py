"""OpenQuake's own test jobs, computed by rtgm with no edit, beside their stored answers."""

import json
import re

import netCDF4
import numpy as np
import pytest

from rtgm_cli.core.imt import Imt
from tests.support import rtgm

AGREEING = {
    "classical/case_02": "hazard_curve-PGA.csv",
    "classical/case_03": "hazard_curve-PGA.csv",
    "classical/case_18": "hazard_curve-mean_PGA.csv",
    "classical/case_22": "hazard_curve-mean-PGA.csv",
    "classical/case_24": "hazard_curve-PGA.csv",
    "classical/case_26": "hazard_curve-rlz-000.csv",
    "classical/case_42": "hazard_curve-mean-PGA.csv",
    "classical/case_57": "hcurve_PGA.csv",
    "classical/case_71": "hazard_curve-mean-PGA.csv",
    "classical/case_88": "hazard_curve-mean-PGA.csv",
    "logictree/case_03": "curve-mean.csv",
    "logictree/case_05": "curve-mean.csv",
    "logictree/case_11": "hazard_curve-mean.csv",
    "logictree/case_19": "hazard_curve-mean_PGA.csv",
    "logictree/case_22": "hazard_curve-mean-SA06.csv",
    "logictree/case_39": "hazard_curve-mean-PGA.csv",
    "logictree/case_46": "hazard_curve-mean.csv",
    "logictree/case_84": "hazard_curve-mean-PGA.csv",
}
TOLERANCE = 0.02


def compute(job, openquake, folder, exit_code=0):
    config = folder / "rtgm.yaml"
    config.write_text(json.dumps({"sources": {"job": str(job), "area_points": "openquake"}}))
    words = "--config", config, "--output", folder, "--openquake", openquake
    return rtgm("hazard", *words, exit_code=exit_code)


def stored_curves(path):
    """Return the IMT, the levels, and each site's longitude, latitude and annual rates."""
    comment, header, *lines = path.read_text().splitlines()
    years = float(re.search(r"investigation_time=([\d.]+)", comment)[1])
    names, table = header.split(","), np.array([line.split(",") for line in lines])
    columns = [at for at, name in enumerate(names) if name.startswith("poe-")]
    lon, lat = (table[:, names.index(name)].astype(float) for name in ("lon", "lat"))
    rates = -np.log1p(-np.minimum(table[:, columns].astype(float), 1 - 1e-9)) / years
    levels = np.array([float(names[at][4:]) for at in columns])
    return Imt.parse(re.search(r"imt=['\"]+([^'\"]+)", comment)[1]), levels, lon, lat, rates


@pytest.mark.parametrize("case", AGREEING)
def test_the_ground_motion_or_the_rate_agrees(case, own_tests, openquake, tmp_path):
    compute(own_tests / case / "job.ini", openquake, tmp_path)
    imt, levels, lon, lat, expected = stored_curves(own_tests / case / "expected" / AGREEING[case])
    with netCDF4.Dataset(tmp_path / "hazard/hazard.nc") as file:
        apart = np.hypot(file["lon"][:] - lon[:, None], file["lat"][:] - lat[:, None])
        found = np.array(file[f"rate_{imt.slug}"][0])[apart.argmin(axis=1)]
        np.testing.assert_allclose(file[f"{imt.slug}_level"][:], levels, rtol=1e-3)
    assert apart.min(axis=1).max() < 1e-3

    # A change in ground motion changes the rate by that times the curve's log-log slope.
    slopes = -np.gradient(np.log(np.maximum(expected, 1e-9)), np.log(levels), axis=1)
    compared = (expected >= 1e-5) & (expected <= 1e-2)
    assert compared.any()
    differences = np.log(found[compared] / expected[compared]) / np.maximum(slopes[compared], 1)
    assert np.abs(differences).max() < TOLERANCE


@pytest.mark.parametrize("region", ["CCA", "KOR", "PAC", "WAF"])
def test_a_national_job_runs(region, own_tests, openquake, tmp_path):
    compute(own_tests / f"mosaic/{region}/in/job_vs30.ini", openquake, tmp_path)
    record = json.loads((tmp_path / "hazard/manifest.json").read_text())
    assert record["sum_check"]["worst_difference"] < TOLERANCE


@pytest.mark.parametrize("case", ["case_35", "case_61", "case_65"])
def test_a_refusal_names_the_way_out(case, own_tests, openquake, tmp_path):
    said = compute(own_tests / "classical" / case / "job.ini", openquake, tmp_path, 1).stderr
    assert "sources.engine: openquake" in said
