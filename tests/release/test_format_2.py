"""An edition of format version 2 keeps opening, and still answers from its own faults."""

import hashlib
import re
import shutil

import netCDF4
import pytest
import xarray

from tests.commands import site
from tests.maps.cap.scenarios import ba08_at_0p2
from tests.support import DATA, RISK, power_law_rtgm, rtgm

STORED = DATA / "format_2"
NETCDF = STORED / "edition/rtgm.nc"


def test_the_stored_edition_was_not_made_again():
    digest = hashlib.sha256((STORED / "edition/manifest.json").read_bytes()).hexdigest()
    assert digest == "7d0795a1c47767cdc4802858e4786ff38315ad2a404131ef9b4f8713481d251b"
    rtgm("verify", NETCDF.parent)


def test_it_names_no_machine():
    with netCDF4.Dataset(NETCDF) as file:
        assert file.rtgm_format_version == 2
        texts = [str(file["run"].__dict__), file["run/scenario"][:].tobytes().decode()]
    assert not re.search(r"""["' ](/|[A-Z]:\\)\w""", " ".join(texts))


def test_site_computes_the_cap_on_the_trace():
    short = site(None, NETCDF, "--lon", 121.15, "--lat", 14.5)["spectrum"][1]
    scenario, value = ba08_at_0p2(7.3, 0), power_law_rtgm(2.25)
    assert short["deterministic"] == pytest.approx(scenario, rel=1e-5)
    assert short["mce_r"] == pytest.approx(1.1 * min(scenario, value), rel=1e-4)
    short = site(None, NETCDF, "--lon", 121.05, "--lat", 14.5)["spectrum"][1]
    assert short["mce_r"] == 1.5
    expected = RISK * (1.1 * power_law_rtgm(1.75) / 1.5) ** 3
    assert short["collapse_risk"] == pytest.approx(expected, rel=1e-4)


def test_its_config_gives_the_same_maps_today(tmp_path):
    copy = shutil.copytree(STORED, tmp_path / "copy")
    rtgm("map", "--config", copy / "rtgm.yaml", "--output", copy / "today")
    then, now = map(xarray.load_dataset, (NETCDF, copy / "today/rtgm.nc"))
    xarray.testing.assert_allclose(now[list(then.data_vars)], then, rtol=1e-4, atol=0)
