"""Scenarios from faults."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.geometry.distance import joyner_boore
from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.known_models import MODELS
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.maps.cap.faults import terms
from tests.earthquakes.fault_files import KM, fault, write_faults
from tests.maps.cap.scenarios import ROCK, scenario, slice_of

# hazardlib's median and sigma for M7.3, strike-slip, at 0 km and 780 m/s.
PGA = slice_of("B", 780, Imt(0))
BA08, BSSA14 = (0.5409028, 0.564), (0.469659, 0.605086)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, BA08[0] * np.exp(BA08[1])),
        ({"percentile": 50}, BA08[0]),
        ({"percentile": 16}, BA08[0] * np.exp(-0.994458 * BA08[1])),
        ({"percentile": 2.5}, BA08[0] * np.exp(-1.959964 * BA08[1])),
        ({"percentile": 97.5, "gmm": "bssa14"}, BSSA14[0] * np.exp(1.959964 * BSSA14[1])),
        (
            {"gmm": {"BA08": 0.25, "BSSA14": 0.75}},
            (BA08[0] * np.exp(BA08[1])) ** 0.25 * (BSSA14[0] * np.exp(BSSA14[1])) ** 0.75,
        ),
    ],
)
def test_percentiles_and_weights(tmp_path, settings, expected):
    path = write_faults(tmp_path, fault(magnitude=7.3, rake=180))
    loaded = scenario([PGA], faults=path, **settings)
    assert loaded.files == (path,)
    assert_allclose(loaded.at(0, 0)(PGA), [expected], rtol=1e-5)
    assert loaded.at([], [])(PGA).shape == (0,)


def random_faults(random, count, span):
    def trace():
        start = random.uniform(-span, span, 2) * (1, 0.45) + (180, 0)
        return (start + np.cumsum(random.normal(0, 0.15, (3, 2)), axis=0)).tolist()

    return [
        fault(
            trace(),
            magnitude=random.uniform(5, 8.5),
            rake=[None, 0, 90, -90][random.integers(4)],
            dip=[90, 40][random.integers(2)],
            bottom=15,
        )
        for _ in range(count)
    ]


@settings(max_examples=8)
@given(
    st.integers(0, 10_000),
    st.sampled_from([0.5, 4, 30, 170]),
    st.sampled_from(["BA08", "BSSA14", {"BA08": 0.5, "BSSA14": 0.5}]),
)
def test_ruling_out_faults_changes_nothing(tmp_path_factory, seed, span, gmm):
    random = np.random.default_rng(seed)
    path = write_faults(tmp_path_factory.mktemp("faults"), *random_faults(random, 25, span))
    slices = [slice_of(str(vs30), vs30, Imt(t)) for vs30 in (150, 900) for t in (0, 0.6, 10)]
    loaded = scenario(slices, faults=path, gmm=gmm, percentile=99)
    lon, lat = (random.uniform(-span, span, (9001, 2)) * (1, 0.5) + (180, 0)).T
    motions = loaded.at(lon, lat)
    distance = np.array([joyner_boore(f.footprints, unit_vectors(lon, lat)) for f in loaded.faults])
    magnitude = np.array([[f.magnitude] for f in loaded.faults])
    mechanism = np.array([[f.mechanism] for f in loaded.faults])
    shaking = Shaking(
        magnitude=magnitude, mechanism=mechanism, rjb=distance.astype("f4") * np.ones(1)
    )
    weights = {gmm: 1} if isinstance(gmm, str) else gmm
    with ThreadPoolExecutor(2) as pool:
        for key, found in zip(slices, pool.map(motions, slices), strict=True):
            asked = key.imt.period, Ground(key.vs30), shaking
            parts = ((MODELS[name].predict(*asked), w) for name, w in weights.items())
            every = sum(w * (ln_median + 2.3263478740 * sigma) for (ln_median, sigma), w in parts)
            assert_allclose(np.log(found), every.max(axis=0), rtol=1e-7, atol=1e-7)
    assert_array_equal(loaded.at(lon[7], lat[7])(slices[0]), motions(slices[0])[7])


@pytest.mark.parametrize("model", [MODELS["BA08"], MODELS["BSSA14"]])
def test_the_margin_of_the_bounds_holds_between_tabulated_distances(model):
    rungs = terms.LADDER
    distance = np.linspace(rungs[:-1], rungs[1:], 5)
    for vs30 in (100, 180, 300, 760):
        shaking = Shaking(
            magnitude=np.linspace(3, 10, 8)[:, None, None],
            mechanism=np.array(3),
            rjb=distance,
        )
        for period in model.rows:
            ln_median, sigma = model.predict(period, Ground(vs30), shaking)
            motion = ln_median + 4 * sigma
            ends = motion[:, [0, -1]]
            assert np.max(motion.max(axis=1) - ends.max(axis=1)) < terms.MARGIN / 2
            assert np.max(ends.min(axis=1) - motion.min(axis=1)) < terms.MARGIN / 2


def test_a_hundred_faults_cost_a_few_distances_a_site(tmp_path):
    loaded = scenario(
        faults=write_faults(tmp_path, *random_faults(np.random.default_rng(0), 100, 9))
    )
    lon, lat = np.meshgrid(np.linspace(170, 190, 400), np.linspace(-5, 5, 250))
    tracemalloc.start()
    motions = loaded.at(lon, lat)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(motions(ROCK)) == lon.size
    assert kept < 30 * lon.size  # every distance would take 400 bytes a site
    assert peak < 150 * lon.size


def test_one_warning_for_each_cause(tmp_path, caplog):
    path = write_faults(
        tmp_path, fault(mag=7.5, rake=-90, name="Big"), fault(mag=8.2), fault(mag=4)
    )
    slices = [
        slice_of(name, vs30, Imt(t)) for name, vs30 in [("A", 1500), ("C", 500)] for t in (0, 1)
    ]
    motions = scenario(slices, faults=path, gmm={"BA08": 0.5, "BSSA14": 0.5}).at(
        [0, 300 * KM], [0, 0]
    )
    for key in slices:
        motions(key)
    expected = [
        "BA08 holds for magnitudes 5 to 8, and is extrapolated to 8.2 for",
        "BA08 holds for Vs30 from 180 to 1300 m/s, and is extrapolated to 1500 m/s (site class A)",
        "BSSA14 holds for magnitudes 3 to 8.5 (7 on normal faults), and is extrapolated to 7.5",
        "BA08 holds to 200 km, and is extrapolated at 1 of 2 sites, up to 300 km",
    ]
    for message, start in zip(caplog.messages, expected, strict=True):
        assert message.startswith(start)


@pytest.mark.parametrize(
    ("key", "settings", "message"),
    [
        (ROCK, {"gmm": "BSSA2014"}, "Did you mean 'BSSA14'"),
        (ROCK, {"gmm": "CauzziEtAl2014"}, "--openquake"),
        (slice_of("D", None, Imt(1)), {}, "site class D.*`site_classes`"),
        (slice_of("", None, Imt(1)), {}, "the hazard curves.*`site_classes`"),
        (slice_of("D", 300, Imt(15)), {}, r"0.01 to 10 s, but not SA\(15.0\)"),
        (slice_of("D", 300, Imt(0.005)), {}, "`imts`"),
        (ROCK, {"faults": None, "lower_limit": {"0.2": 1.5}}, "`faults` or `values`"),
    ],
)
def test_what_a_model_cannot_give(tmp_path, key, settings, message):
    with pytest.raises(ConfigError, match=message):
        scenario([key], **{"faults": write_faults(tmp_path, fault(mag=7)), **settings})
