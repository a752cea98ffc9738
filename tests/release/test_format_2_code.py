"""An edition that was made under a code file keeps opening, without that file."""

import hashlib
import json
import math
import shutil

import pytest
import xarray
from scipy.stats import norm

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.furnishings import Furnishings
from tests.commands import make_map
from tests.support import DATA, rtgm

STORED = DATA / "format_2_code"


@pytest.fixture
def alone(tmp_path):
    return shutil.copy(STORED / "edition/rtgm.nc", tmp_path)


def risk_targeted(uniform):
    """Return the closed form for H(a) = 0.0004 (uniform / a)³, with β = 0.65."""
    median = uniform * (4e-4 * math.exp((3 * 0.65) ** 2 / 2) / (-math.log(0.99) / 50)) ** (1 / 3)
    return median * math.exp(0.65 * norm.ppf(0.1))


def test_nothing_was_made_again():
    digest = hashlib.sha256((STORED / "edition/manifest.json").read_bytes()).hexdigest()
    assert digest == "70363e5b3d2642dfa95e19e7d00bd54a67e813fb1f2dc105d54568de637a8398"
    rtgm("verify", STORED / "edition")


def test_a_site_gets_the_stored_codes_values(alone):
    run = rtgm("site", alone, "--lon", 0.05, "--lat", 0.05, "--vs30", 355, "--json")
    design = json.loads(run.stdout)["design"]
    # 355 m/s is SC by this code's boundaries, where Fa = 1.2 and Fv = 1.5.
    assert design["sds"] == pytest.approx(2 / 3 * 1.2 * 1.1 * risk_targeted(0.8), rel=1e-4)
    assert design["sd1"] == pytest.approx(2 / 3 * 1.5 * 1.3 * risk_targeted(0.3), rel=1e-4)
    assert design["sdc"] == "D"


def test_its_land_and_its_faults_name_are_read():
    with open_edition(STORED / "edition/rtgm.nc") as edition:
        stored = Furnishings.of(edition.product.outlines)
    assert [(name, line.bounds) for name, line in stored.traces] == [
        ("Invented fault", (0.08, -0.2, 0.08, 0.3))
    ]
    assert [polygon.bounds for polygon in stored.land] == [(0.02, -1, 1, 1)]


@pytest.mark.slow
def test_it_gives_a_page_and_a_sheet(alone, tmp_path):
    rtgm("plot", alone, "--output", tmp_path / "ss.png", "--layer", "ss")
    rtgm("plot", alone, "--output", tmp_path / "web", "--format", "html")
    page = "".join(path.read_text("utf-8") for path in (tmp_path / "web").rglob("*.js"))
    assert all(words in page for words in ("SNI 1726:2019", "Invented coast", "Invented fault"))
    assert "ASCE" not in page


def test_its_config_still_makes_the_same_maps(tmp_path):
    make_map(STORED / "rtgm.yaml", "--output", tmp_path)
    now, then = (xarray.load_dataset(at / "rtgm.nc") for at in (tmp_path, STORED / "edition"))
    xarray.testing.assert_allclose(now[list(then.data_vars)], then, rtol=1e-4, atol=0)
