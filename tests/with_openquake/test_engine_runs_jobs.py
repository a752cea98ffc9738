"""Jobs of OpenQuake's own tests, run by `sources.engine: openquake`, against its stored answers."""

import netCDF4
import numpy as np
import pytest

from tests.commands import overriding
from tests.support import rtgm


@pytest.fixture
def cases(own_tests):
    return own_tests / "classical"


def _chances(case, openquake, folder, years, *settings):
    before = sorted(case.rglob("*"))
    config = folder / "rtgm.yaml"
    config.write_text(
        f"sources: {{job: '{case}/job.ini', engine: openquake}}\nimts: [PGA]\n"
        "output: {directory: out}\n"
    )
    rtgm("hazard", "--config", config, "--openquake", openquake, *overriding(*settings))
    assert sorted(case.rglob("*")) == before
    with netCDF4.Dataset(folder / "out/hazard/hazard.nc") as stored:
        return -np.expm1(-years * np.array(stored["rate_PGA"][:], float))


def _stored(path):
    _, header, *lines = (line.split(",") for line in path.read_text().splitlines())
    return np.array(lines)[:, [name.startswith("poe-") for name in header]].astype(float)


def test_a_multi_fault_source(cases, openquake, tmp_path):
    (found,) = _chances(cases / "case_65", openquake, tmp_path, 1)
    expected = _stored(cases / "case_65/expected/hcurve-mean.csv")
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-7)


def test_site_classes_replace_the_vs30_of_a_site_model(cases, openquake, tmp_path):
    """Each class has the Vs30 of one site, and only there does it give the stored answer."""
    (tmp_path / "sites.csv").write_text("lon,lat\n-121.65,37.15\n-122,37.95\n")  # not sorted
    settings = "site_classes={a: 893.99, b: 681.59}", f"sources.sites={tmp_path}/sites.csv"
    found = _chances(cases / "case_88", openquake, tmp_path, 1, *settings)
    expected = _stored(cases / "case_88/expected/hazard_curve-mean-PGA.csv")[1::-1]
    agrees = np.isclose(found, expected, rtol=1e-3, atol=1e-9).all(axis=-1)
    assert agrees.tolist() == [[True, False], [False, True]]
