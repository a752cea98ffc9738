"""Stored curves, losses, caps and the cache of a linked model keep opening, and keep serving."""

import hashlib
import re
import shutil

import netCDF4
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose
from scipy.stats import norm, truncnorm

from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from tests.commands import make_map, site
from tests.results import manifest, numbers, rows
from tests.support import DATA, rtgm

STORED = DATA / "format_2_sources"
FOLDERS = ("edition", "edition/hazard", "edition/loss", "linked")
KM_PER_DEGREE = np.radians(6371)
# Each source's annual rate, magnitude and longitude. Both reach the equator.
SOURCES = {"fault": (0.01, 7.2, 0.0), "point": (0.05, 6.0, 0.4)}


def motion(source, lon):
    """Return ln median and σ of PGA on the equator."""
    _, magnitude, own = SOURCES[source]
    rjb = np.array(KM_PER_DEGREE * abs(lon - own))
    shaking = Shaking(magnitude=np.array(magnitude), rake=np.array(90.0), rjb=rjb)
    return find_model("BSSA14").predict(0, Ground(760), shaking)


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.delenv("RTGM_OPENQUAKE", raising=False)
    return shutil.copytree(STORED, tmp_path / "copy")


def assert_same_maps(today, stored):
    now, then = (xarray.load_dataset(folder / "rtgm.nc") for folder in (today, stored))
    xarray.testing.assert_allclose(now[list(then.data_vars)], then, rtol=1e-4, atol=0)


def test_nothing_was_made_again():
    files = [STORED / name / "manifest.json" for name in FOLDERS]
    files += sorted((STORED / "linked/openquake").iterdir(), key=lambda path: path.name)
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    assert digest == "85bf20df85170947f96969aaaee0960e08e662682f4a06aa28f1f707a886f6c8"
    for name in FOLDERS:
        rtgm("verify", STORED / name)


def test_it_names_no_machine():
    texts = [str(manifest(STORED / name)) for name in FOLDERS]
    for path in STORED.rglob("*.nc"):
        with netCDF4.Dataset(path) as file:
            texts += [str(vars(group)) for group in (file, *file.groups.values())]
            if "run" in file.groups:
                texts.append(file["run/scenario"][:].tobytes().decode())
    for path in STORED.rglob("*.npz"):
        with np.load(path) as answer:
            texts += [x.tobytes().decode() for x in answer.values() if x.dtype.kind != "f"]
    assert not re.search(r"""["' ](/|[A-Z]:\\)\w""", " ".join(texts))


def test_xarray_reads_the_curves():
    curves = xarray.load_dataset(STORED / "edition/hazard/hazard.nc").sel(site_class="BC")
    # Compared in ground motion, to 0.5%: near the truncation a curve is almost vertical.
    ln_levels, bounds = np.log(np.outer([1.005, 0.995], curves.PGA_level)), 0
    for source, (rate, *_) in SOURCES.items():
        ln_median, sigma = motion(source, 0.2)
        bounds += rate * truncnorm.sf((ln_levels - ln_median) / sigma, -3, 3)
    stored = curves.rate_PGA[1].to_numpy()
    assert_allclose(stored, stored.clip(*bounds), rtol=1e-5)


def test_the_stored_disaggregation_gives_the_same_maps_today(copy):
    stored = "--set", "sources=null", "--set", f"hazard.path={copy / 'edition/hazard/hazard.nc'}"
    make_map(copy / "rtgm.yaml", *stored, "--output", copy / "today")
    assert_same_maps(copy / "today", STORED / "edition")


@pytest.mark.parametrize(("source", "lon"), [("fault", 0.05), ("point", 0.35)])
def test_site_gives_the_governing_sources_84th_percentile(source, lon):
    (found,) = site(None, STORED / "edition/rtgm.nc", "--lon", lon, "--lat", 0)["spectrum"]
    assert found["governing_source"] == source
    assert found["mce_r"] == pytest.approx(np.exp(sum(motion(source, lon))), rel=0.003)


def test_the_losses_add_up_and_can_be_replaced(copy):
    folder = copy / "edition/loss"
    record, events = manifest(folder), rows(folder / "events.csv")
    annual = np.dot(numbers(events, "annual_rate"), numbers(events, "loss"))
    assert annual == pytest.approx(record["annual_loss"], rel=1e-5)
    exact = 0
    for source, (rate, *_) in SOURCES.items():
        for lon, cost in ((0.05, 100), (0.35, 60)):
            ln_median, sigma = motion(source, lon)
            exact += rate * cost * norm.cdf(ln_median, np.log(0.8), np.hypot(sigma, 0.6))
    assert abs(annual - exact) < 3 * record["standard_error"]
    # A run replaces only what it can tell, from the manifest, to be an earlier run's.
    rtgm("loss", "--config", copy / "rtgm.yaml", "--set", "loss.seed=1")
    assert manifest(folder)["config"]["loss"]["seed"] == 1
    rtgm("verify", folder)


def test_an_edition_answers_for_its_linked_model_with_no_cache(copy):
    shutil.rmtree(copy / "linked/openquake")
    (found,) = site(None, copy / "linked/rtgm.nc", "--lon", 0.12, "--lat", 0.07)["spectrum"]
    rrup, z1pt0 = np.hypot(0.02 * KM_PER_DEGREE, 5), Ground(760).z1pt0_or_usual
    expected = np.exp(7 - np.log(rrup * 760) + 10 / z1pt0 + 0.5 * norm.ppf(0.84))
    assert found["deterministic"] == pytest.approx(expected, rel=0.005)


def test_the_cache_makes_the_edition_again_with_no_openquake(copy):
    make_map(copy / "linked.yaml", "--output", copy / "today")
    assert_same_maps(copy / "today", STORED / "linked")
    shutil.rmtree(copy / "linked/openquake")
    assert "--openquake" in make_map(copy / "linked.yaml", exit_code=2).stderr
