"""The cap with models for each tectonic region: built in, tables, and OpenQuake's."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.fault_distances import fault_distances
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.known_models import BY_OPENQUAKE_NAME, MODELS, find_model
from rtgm_cli.ground_motion.model import GroundMotionModel, Prediction
from rtgm_cli.ground_motion.shaking import DISTANCES, Ground, Shaking
from rtgm_cli.maps.cap.faults import terms
from rtgm_cli.maps.cap.faults.contenders import ln_motions
from rtgm_cli.maps.cap.faults.fault_scenario import restore_scenario
from rtgm_cli.maps.cap.scenario import load_scenario
from tests.earthquakes.fault_files import KM, fault, write_faults
from tests.maps.cap.scenarios import HAZARDLIB_CAPS, ROCK, beside_hazardlib, scenario, slice_of

SLICES = [slice_of(str(vs30), vs30, Imt(t)) for vs30 in (160, 900) for t in (0, 0.2, 3)]
SHAPES = {
    "crust": {"dip": 35, "top": 1, "bottom": 18, "rake": 90},
    "interface": {"dip": 15, "top": 8, "bottom": 45, "rake": 90},
    "slab": {"dip": 60, "top": 50, "bottom": 110, "rake": -90},
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Foreign(GroundMotionModel):
    """A built-in model in disguise, so that the cap tabulates it as it does OpenQuake's."""

    own: GroundMotionModel
    identity, splits_sigma = "foreign", True

    def check_periods(self, periods): ...

    def predict_all(self, periods, grounds, shaking):
        return self.own.predict_all(periods, grounds, shaking)


def find(text):
    if not text.startswith("foreign "):
        return find_model(text)
    own = find_model(text.removeprefix("foreign "))
    return Foreign(name=text, needs=own.needs, own=own)


def load(path, gmm, slices=SLICES, **keys):
    return load_scenario(Deterministic(faults=path, gmm=gmm, **keys), slices, find=find)


def test_each_fault_has_the_models_of_its_region(tmp_path):
    """Above a vertical plane at 80 to 120 km, and 300 km west of it on a shallow one."""
    path = write_faults(
        tmp_path,
        fault(mag=7.5, top=80, bottom=120, tectonic_r="subduction_intraslab"),
        fault([[-300 * KM, -0.5], [-300 * KM, 0.5]], mag=7.3, rake=180, region="Luzon"),
    )
    slab = {"BCHydro-slab": 0.25, "Zhao06-slab": 0.75}
    loaded = scenario(faults=path, gmm={"Subduction IntraSlab": slab, "*": "BSSA14"})
    given = {"magnitude": 7.5, "hypocentre_depth": 100, "rhypo": 100, "rrup": 80}
    shaking = Shaking(**{name: np.array(value, float) for name, value in given.items()})
    above = sum(w * sum(MODELS[x].predict(0.2, Ground(780), shaking)) for x, w in slab.items())
    crust = Shaking(magnitude=np.array(7.3), rake=np.array(180), rjb=np.array(0))
    beside = sum(MODELS["BSSA14"].predict(0.2, Ground(780), crust))
    assert_allclose(loaded.at([0, -300 * KM], [0, 0])(ROCK), np.exp([above, beside]), rtol=1e-6)
    assert loaded.leftovers == ()


def test_a_region_that_no_model_goes_by_is_reported(tmp_path, caplog):
    path = write_faults(tmp_path, fault(mag=7, trt="Subduction Interface"))
    assert [each.name for each in scenario(faults=path).leftovers] == ["trt"]
    scenario(faults=path, gmm={"Subduction Interfase": "Zhao06-interface", "*": "BA08"})
    assert "'Subduction Interfase', but no fault is there" in caplog.text


@pytest.mark.parametrize(
    ("stated", "gmm", "message"),
    [
        ({}, {"crust": "BA08"}, "no `tectonic_region`.*one of: crust"),
        ({"trt": "crsut"}, {"crust": "BA08"}, "is in 'crsut'.*Did you mean 'crust'"),
        ({}, "CY08", "a `rake` or a `slip_type`, for CY08"),
        ({}, "BCHydro-slab", "a `bottom` or a `hypocentre_depth`"),
        ({"rake": 0}, "foreign CY08", "a `bottom` below its `top`"),
        ({"top": 50, "bottom": 90, "zhyp": 20}, "AB03-slab", "at 20 km, is not between"),
    ],
)
def test_a_fault_must_state_what_its_models_need(tmp_path, stated, gmm, message):
    with pytest.raises(DataError, match=message):
        load(write_faults(tmp_path, fault(mag=7, **stated)), gmm)


def test_distances_to_a_point_and_to_a_plane_do_not_mix(tmp_path):
    mixed = Foreign(name="mixed", needs=frozenset({"magnitude", "rrup", "rhypo"}), own=None)
    cap = Deterministic(faults=write_faults(tmp_path, fault(mag=7, bottom=20)), gmm="mixed")
    with pytest.raises(ConfigError, match="mixed needs rhypo and rrup"):
        load_scenario(cap, [ROCK], find=lambda _: mixed)


def random_faults(random, count, span):
    def one(region):
        start = random.uniform(-span, span, 2) * (1, 0.45) + (180, 0)
        trace = (start + np.cumsum(random.normal(0, 0.3, (3, 2)), axis=0)).tolist()
        shape = SHAPES[region] | {"top": SHAPES[region]["top"] * int(random.integers(2))}
        return fault(trace, mag=random.choice([6, 7.2, 8.4]), trt=region, **shape)

    return [one(list(SHAPES)[number % 3]) for number in range(count)]


_MIXTURES = [
    {"crust": "CY08", "interface": "BCHydro-interface", "slab": "BCHydro-slab"},
    {"crust": {"CY08": 0.5, "BA08": 0.5}, "interface": "AB03-interface", "slab": "Zhao06-slab"},
    {"crust": "foreign CY08", "*": {"foreign BCHydro-slab": 0.5, "foreign Zhao06-slab": 0.5}},
]


@pytest.mark.parametrize("gmm", _MIXTURES)
@pytest.mark.parametrize(
    "span", [3, *(pytest.param(x, marks=pytest.mark.slow) for x in (0.5, 20, 170))]
)
@settings(max_examples=2)
@given(seed=st.integers(0, 10_000))
def test_ruling_out_faults_changes_nothing(tmp_path_factory, gmm, span, seed):
    random = np.random.default_rng(seed)
    path = write_faults(tmp_path_factory.mktemp("faults"), *random_faults(random, 12, span))
    loaded = load(path, gmm, SLICES[1::2], percentile=99)
    lon, lat = (random.uniform(-span, span, (5001, 2)) * (1, 0.5) + (180, 0)).T
    motions = loaded.at(lon, lat)
    measured = [fault_distances(x, unit_vectors(lon, lat), DISTANCES) for x in loaded.faults]
    distances = {name: np.array([x[name] for x in measured], np.float32) for name in DISTANCES}
    for of in loaded.grounds:
        every = ln_motions(list(loaded.terms.values()), of, np.arange(12), distances)
        assert_allclose(motions(of), np.exp(every.max(axis=0)), rtol=1e-6)
    # Few faults can be ruled out where all are near, or where all are past a tabulated model's
    # last distance, and so tie at no motion.
    if span > 1 and not (span > 100 and gmm is _MIXTURES[-1]):
        pairs = len(motions.__self__.pairs.tile)
        assert pairs < 12 * 79 * 0.7


@pytest.mark.parametrize("gmm", [*MODELS, "foreign CY08", "foreign BCHydro-slab"])
def test_the_bounds_hold_at_every_distance_and_on_both_walls(tmp_path, gmm):
    stated = (
        fault(mag=m, **x | {"top": top})
        for m in (5, 5.8, 9)
        for x in SHAPES.values()
        for top in (0, 8)
    )
    loaded = load(write_faults(tmp_path, *stated), gmm, percentile=99.99)
    random = np.random.default_rng(0)
    lon, lat = random.normal(0, 1, (2, 1500)) * np.geomspace(0.002, 25, 1500)
    measured = [fault_distances(x, unit_vectors(lon, lat), DISTANCES) for x in loaded.faults]
    distances = {name: np.array([x[name] for x in measured]) for name in DISTANCES}
    (term,) = loaded.terms.values()
    after = np.searchsorted(terms.LADDER, distances[term.measure])
    for of in SLICES:
        motion, (least, most) = term.ln_motion(of, term.kinds, distances), term.bounds(of)
        kind = term.kinds[:, None]
        assert (motion <= most[kind, np.maximum(after - 1, 0)] + terms.MARGIN / 2).all()
        assert (motion >= least[kind, after] - terms.MARGIN / 2).all()


@pytest.mark.parametrize(
    ("name", "region", "tolerance"),
    [
        ("BSSA14", "crust", 1e-3),
        ("BCHydro-slab", "slab", 1e-3),
        ("Zhao06-interface", "interface", 1e-3),
        ("CY08", "crust", 0.01),
    ],
)
def test_a_tabulated_model_is_near_its_equations(tmp_path, name, region, tolerance):
    path = write_faults(tmp_path, fault(mag=7.4, **SHAPES[region]))
    lon, lat = np.random.default_rng(0).normal(0, 1, (2, 4000)) * np.geomspace(0.05, 2, 4000)
    exact, tabulated = (load(path, gmm).at(lon, lat) for gmm in (name, f"foreign {name}"))
    for of in SLICES:
        assert_allclose(tabulated(of), exact(of), rtol=tolerance)


@pytest.mark.parametrize(("bend", "is_sharp"), [(0.08, False), (-0.08, False), (0.2, True)])
def test_a_tabulated_hanging_wall_follows_a_bend(tmp_path, caplog, bend, is_sharp):
    trace = [[0, -0.25], [bend, 0], [0, 0.25]]
    path = write_faults(tmp_path, fault(trace, mag=7.4, **SHAPES["crust"]))
    lon, lat = np.random.default_rng(0).uniform(-0.5, 0.7, (2, 2000))
    exact, tabulated = (load(path, gmm).at(lon, lat) for gmm in ("CY08", "foreign CY08"))
    assert ("sharply bent" in caplog.text) == is_sharp
    for of in () if is_sharp else SLICES:
        assert_allclose(tabulated(of), exact(of), rtol=0.01)


def test_a_record_gives_the_same_numbers_without_the_models(tmp_path):
    path = write_faults(tmp_path, *random_faults(np.random.default_rng(1), 6, 1))
    gmm = _MIXTURES[2] | {"slab": "AB03-slab"}
    cap, grounds = Deterministic(faults=path, gmm=gmm), {"160": Ground(160, True, z1pt0=900)}
    loaded = load_scenario(cap, SLICES, find=find, class_grounds=grounds)
    record = json.loads(json.dumps(loaded.to_record(), allow_nan=False))
    lon, lat = np.random.default_rng(2).uniform((179, -1), (181, 1), (200, 2)).T
    before, after = loaded.at(lon, lat), restore_scenario(record, cap, SLICES[::-1]).at(lon, lat)
    for of in SLICES:
        assert_array_equal(after(of), before(of))
    assert not np.allclose(before(SLICES[2]), load(path, gmm).at(lon, lat)(SLICES[2]), rtol=0.01)


@pytest.mark.parametrize(
    ("name", "model"),
    sorted({(x["fault"], x["model"]) for x in HAZARDLIB_CAPS if x["model"] in BY_OPENQUAKE_NAME}),
)
def test_the_cap_is_hazardlibs(tmp_path, name, model):
    """Its faults are meshes, whose nodes are 0.1 km apart, or 0.25 km on the interface."""
    assert_allclose(*beside_hazardlib(tmp_path, name, model), rtol=0.005)


class WallByRx(Foreign):
    """Its hanging wall does not fade with Rjb, as CY08's does, so only Rx tells the two sides."""

    def predict_all(self, periods, grounds, shaking):
        ln_median = 0.5 * np.tanh(np.maximum(shaking.rx, 0) / 10) - np.log(shaking.rrup + 10)
        shape = len(periods), len(grounds), *shaking.shape
        return Prediction(np.broadcast_to(ln_median, shape), np.zeros(shape), None, None)


def test_a_tabulated_hanging_wall_adds_nothing_on_the_footwall(tmp_path):
    """The plane dips east at 45° from its trace, so 20 km east of that it is √200 km away."""
    cap = Deterministic(faults=write_faults(tmp_path, fault(mag=7, dip=45, bottom=20)), gmm="wall")
    model = WallByRx(name="wall", needs=frozenset({"magnitude", "rrup", "rx"}), own=None)
    found = load_scenario(cap, [ROCK], find=lambda _: model).at([-20 * KM, 20 * KM], [0, 0])
    expected = [1 / 30, np.exp(0.5 * np.tanh(2)) / (np.sqrt(200) + 10)]
    assert_allclose(found(ROCK), expected, rtol=3e-3)
