"""The calculation, beside sums over ruptures that are worked out here, and its symmetries."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import truncnorm

from rtgm_cli.config.loader import load_config
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.sources import tiles
from rtgm_cli.sources.check.hanging_walls import fault_refinements
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.psha import binning, kernel
from rtgm_cli.sources.psha.exceedance import CurveColumns, Predictions
from tests.sources.psha import projects as nrml
from tests.sources.psha.projects import compute, rates_of, write_sources

KM = 180 / math.pi / 6371  # degrees
LEVELS = [0.02, 0.05, 0.1, 0.2, 0.4]
ROCK = Ground(760, measured=True)
MIXED = {"*": {"BSSA14": 0.4, "ChiouYoungs2008": 0.3, "ZhaoEtAl2006SInter": 0.3}}


def by_hand(model, **inputs):
    """Return each rupture's chance of exceeding `LEVELS`, with its epsilon and sigma."""
    shaking = Shaking(**{name: np.asarray(x, float)[..., None] for name, x in inputs.items()})
    ln_median, sigma = find_model(model).predict(0, ROCK, shaking)
    epsilon = (np.log(LEVELS) - ln_median) / sigma
    return truncnorm.sf(epsilon, -3, 3), epsilon, sigma


def every_kind(lon=121.0, factor=1):
    """Return a source of each kind around a longitude, and sites among them."""

    def at(*points):
        return [((lon + x + 180) % 360 - 180, 14 + y, *depth) for x, y, *depth in points]

    mfd = nrml.listed([6.2, 6.9], [factor * 0.004, factor * 0.001])
    plane = at((-0.1, 0, 2), (-0.1, 0.3, 2), (0.05, 0, 14), (0.05, 0.3, 14))
    edges = at((-0.5, -0.3, 5), (-0.4, 0.5, 5)), at((0.1, -0.3, 35), (0.2, 0.5, 35))
    sources = [
        nrml.point(at((0.1, 0.1)), mfd),
        nrml.area(at((-0.3, -0.2), (0.3, -0.25), (0.25, 0.3), (-0.2, 0.2)), mfd),
        nrml.fault(nrml.simple_geometry(at((-0.2, -0.2), (0.03, 0), (0.15, 0.3))), mfd),
        nrml.fault(nrml.complex_geometry(*edges), mfd, "complex"),
        nrml.characteristic(nrml.planar_geometry(*plane), mfd),
    ]
    return sources, at(*((x, y) for x in np.linspace(-1.03, 1, 9) for y in (-0.31, 0.02, 0.4, 3)))


@pytest.mark.parametrize(
    "model", ["BSSA14", "ChiouYoungs2008", "ZhaoEtAl2006SInter", "AbrahamsonEtAl2015SSlab"]
)
@pytest.mark.parametrize("kind", ["point", "plane"])
def test_one_dipping_rupture(tmp_path, model, kind):
    """M7 under PeerMSR is 1000 km². It strikes north and dips 30° east, through the origin."""
    width, length = math.sqrt(1000 / 1.5), math.sqrt(1500)
    ztor, run_east = 10 - width / 4, width * math.cos(math.radians(30))
    east, north = np.array([(-30, 0), (0, 0), (8, 5), (25, -10), (0, 45), (40, 50)], float).T
    mfd = nrml.listed([7], [0.01])
    corners = [
        (x * run_east / 2 * KM, y * length / 2 * KM, 10 + x * width / 4)
        for x in (-1, 1)
        for y in (-1, 1)
    ]
    source = {
        "point": nrml.point((0, 0), mfd, scaling="PeerMSR", strike=0, dip=30),
        "plane": nrml.characteristic(nrml.planar_geometry(*corners), mfd),
    }[kind]
    ours = rates_of(
        tmp_path, [source], zip(east * KM, north * KM, strict=True), gmm=model, levels=LEVELS
    )

    across, along = np.meshgrid(np.linspace(-0.5, 0.5, 401), np.linspace(-0.5, 0.5, 401))
    on_map = np.hypot(
        east - run_east * across.reshape(-1, 1), north - length * along.reshape(-1, 1)
    )
    chance, _, _ = by_hand(
        model,
        magnitude=7,
        rake=90,
        dip=30,
        ztor=ztor,
        hypocentre_depth=10,
        rjb=on_map.min(axis=0),
        rrup=np.hypot(on_map, 10 + width / 2 * across.reshape(-1, 1)).min(axis=0),
        rx=east + run_east / 2,
        rhypo=np.sqrt(east**2 + north**2 + 100),
    )
    np.testing.assert_allclose(ours, 0.01 * chance, rtol=0.02, atol=1e-5)


def test_an_area_is_the_integral_over_its_points(tmp_path):
    mfd = nrml.listed([5.5, 6.5], [0.1, 0.01])
    square = KM * np.array([(-40, -30), (40, -30), (40, 30), (-40, 30)])
    sites = np.array([(0, 0), (40, 10), (70, -50)], float)
    area = nrml.area(square, mfd, scaling="PointMSR")
    ours = rates_of(tmp_path, [area], sites * KM, gmm="ZhaoEtAl2006SInter", levels=LEVELS)
    x, y = np.meshgrid(np.arange(-39.5, 40), np.arange(-29.5, 30))
    rrup = np.sqrt((x.ravel() - sites[:, :1]) ** 2 + (y.ravel() - sites[:, 1:]) ** 2 + 100)
    expected = sum(
        rate * by_hand("ZhaoEtAl2006SInter", magnitude=m, rrup=rrup, hypocentre_depth=10)[0].mean(1)
        for m, rate in ((5.5, 0.1), (6.5, 0.01))
    )
    np.testing.assert_allclose(ours, expected, rtol=0.02, atol=1e-6)


def test_a_gridded_rupture_has_its_mean_number_of_earthquakes(tmp_path):
    """Not the Poisson rate of its chance, which at rare motions is 19% over OpenQuake's."""
    nodes = [(x * KM, y * KM, 60 + x) for x in (0, 10, 20) for y in (0, 10)]
    sites = [(-30 * KM, 0), (10 * KM, 5 * KM)]
    source = [nrml.gridded(nodes, 7.5, 0.3)]
    for model, inputs in {
        "ZhaoEtAl2006SSlab": {
            "rrup": [math.hypot(30, 60), math.sqrt(3725)],
            "hypocentre_depth": 70,
        },
        "BSSA14": {"rjb": [30, 0], "rake": 90},
    }.items():
        expected = 0.3 / 50 * by_hand(model, magnitude=7.5, **inputs)[0]
        ours = rates_of(tmp_path, source, sites, gmm=model, levels=LEVELS)
        np.testing.assert_allclose(ours, expected, rtol=0.01, atol=1e-6)


def test_the_distance_limit_is_on_the_rupture(tmp_path):
    source = nrml.characteristic(nrml.simple_geometry([(0, 0), (0, 1)], dip=90), nrml.listed(7, 1))
    sites = [(49.9 * KM, 0.5), (50.1 * KM, 0.5), (0, -49.9 * KM), (0, -50.1 * KM)]
    rates = rates_of(tmp_path, [source], sites, maximum_distance=50)
    assert rates[:, 0].tolist() == pytest.approx([1, 0, 1, 0])


def test_many_points_on_the_polar_grid_equal_them_one_by_one(tmp_path, monkeypatch):
    points = np.random.default_rng(1).uniform(-0.4, 0.4, (60, 2))
    source = nrml.multi_point(
        points,
        "truncGutenbergRichterMFD",
        a_val=np.linspace(1, 2, 60),
        b_val=1,
        min_mag=5.5,
        max_mag=6.5,
    )
    sites = [(0, 0), (0.3, -0.2), (0.8, 0.5)]
    polar = rates_of(tmp_path, [source], sites, gmm=MIXED, levels=LEVELS)
    monkeypatch.setattr(binning, "_FEW_POINTS", 100)
    exact = rates_of(tmp_path, [source], sites, gmm=MIXED, levels=LEVELS)
    assert (polar != exact).any()
    np.testing.assert_allclose(polar, exact, rtol=0.01, atol=1e-8)


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return rates_of(tmp_path_factory.mktemp("usual"), *every_kind(), gmm=MIXED, levels=LEVELS)


@pytest.mark.slow
@settings(max_examples=4)
@given(lon=st.one_of(st.floats(179.8, 180.2), st.floats(-180, 180)))
def test_a_model_is_the_same_at_any_longitude(tmp_path_factory, usual, lon):
    for meridian in (lon, 180):
        moved = rates_of(
            tmp_path_factory.mktemp("moved"), *every_kind(meridian), gmm=MIXED, levels=LEVELS
        )
        np.testing.assert_allclose(moved, usual, rtol=1e-4, atol=1e-10)


def test_openquakes_grid_is_the_same_across_180(tmp_path):
    here, there = (
        rates_of(tmp_path, *every_kind(lon), area_points="openquake") for lon in (121, 180)
    )
    np.testing.assert_allclose(there, here, rtol=1e-4, atol=1e-10)


def test_twice_the_rates_give_twice_the_curves(tmp_path, usual):
    doubled = rates_of(tmp_path, *every_kind(factor=2), gmm=MIXED, levels=LEVELS)
    assert usual[:, 0].max() > 0.01
    np.testing.assert_array_equal(doubled, 2 * usual)


@pytest.mark.parametrize("size", [1, 7])
def test_tiling_changes_nothing(tmp_path, usual, monkeypatch, size):
    monkeypatch.setattr(tiles, "TILE_SITES", size)
    tiled = rates_of(tmp_path, *every_kind(), gmm=MIXED, levels=LEVELS)
    np.testing.assert_allclose(tiled, usual, rtol=3e-7)  # the last bit, under some BLAS


@pytest.mark.slow
def test_the_order_of_the_products_changes_nothing(tmp_path, monkeypatch):
    keys = {"imts": ["PGA", 1], "classes": {"B": 760, "D": 300, "same": 760}, "gmm": MIXED}
    config = write_sources(tmp_path, *every_kind(), levels=LEVELS, **keys)
    at_once = compute(config)
    monkeypatch.setattr(kernel, "_MOST_PREDICTIONS", 1)
    monkeypatch.setattr(kernel, "_VALUES_AT_ONCE", 1)
    monkeypatch.setattr(kernel.PolarContributor, "should_fold", lambda *_: False)
    for imt, (_, rates) in compute(config).items():
        np.testing.assert_allclose(rates, at_once[imt][1], rtol=1e-5)
        np.testing.assert_array_equal(rates[0], rates[2])
        assert (rates[1] >= rates[0]).mean() > 0.9


def _shares(config):
    plan = plan_hazard(load_config(config))
    sites, model = unit_vectors(plan.sites.lon, plan.sites.lat), plan.model
    cut = binning.bin_sources(
        model.sources,
        model.models,
        plan.integration,
        sites,
        fault_refinements(plan, sites),
        by_source=True,
    )
    predictions = Predictions(cut, CurveColumns(plan.levels, (ROCK,)))
    return list(kernel.HazardKernel.of(predictions).source_shares(sites))


def test_the_sources_add_up_to_the_hazard(tmp_path, usual):
    shares = _shares(write_sources(tmp_path, *every_kind(), gmm=MIXED, levels=LEVELS))
    total = np.zeros_like(usual)
    for share in shares:
        total[share.sites] += share.rate
    assert {share.source for share in shares} == {"point", "area", "fault", "complex", "whole"}
    np.testing.assert_allclose(total, usual, rtol=1e-5)


def test_a_sources_means_are_weighted_by_its_rate_of_exceedance(tmp_path):
    km, magnitudes, rates = np.array([15.0, 40]), np.array([5.5, 7.0]), np.array([0.1, 0.02])
    lists = {"magnitudes": magnitudes, "occurRates": rates, "lengths": 1}
    source = nrml.multi_point([(0, x * KM) for x in km], "arbitraryMFD", **lists)
    sources = [source.replace("WC1994", "PointMSR")]
    (share,) = _shares(write_sources(tmp_path, sources, [(0, 0)], levels=LEVELS))
    chance, epsilon, sigma = by_hand("BSSA14", magnitude=magnitudes, rake=90, rjb=km)
    weights = rates[:, None] * chance
    expected = {
        "epsilon": epsilon,
        "sigma": sigma,
        "magnitude": magnitudes[:, None],
        "distance": np.hypot(km, 10)[:, None],
    }
    for name, values in expected.items():
        mean = (weights * values).sum(axis=0) / weights.sum(axis=0)
        np.testing.assert_allclose(getattr(share, name)[0], mean, rtol=0.005, atol=0.005)


def test_an_area_with_a_coarse_spacing_of_its_own_beside_the_integral(tmp_path):
    """Clipped cells stay fine, and the mean distance is to the ruptures, 10 km down."""
    square = 100 * KM * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    area = nrml.area(square, nrml.listed([6], [0.1]), scaling="PointMSR")
    area = area.replace("<areaGeometry>", '<areaGeometry discretization="50">')
    (share,) = _shares(write_sources(tmp_path, [area], [(0, 0)], levels=LEVELS))
    rjb = np.hypot(*np.meshgrid(np.arange(0.5, 100), np.arange(0.5, 100))).ravel()
    chance = by_hand("BSSA14", magnitude=6, rake=90, rjb=rjb)[0]
    np.testing.assert_allclose(share.rate[0], 0.1 * chance.mean(axis=0), rtol=0.02)
    mean = np.hypot(rjb, 10) @ chance / chance.sum(axis=0)
    np.testing.assert_allclose(share.distance[0], mean, rtol=0.02)
