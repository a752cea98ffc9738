"""Magnitudes, areas, meshes and distances, beside closed forms and OpenQuake's counts."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.earthquakes.area_points import clipped_points, openquake_points
from rtgm_cli.earthquakes.geometry.distance import Footprint
from rtgm_cli.earthquakes.geometry.floating import simple_windows, window_minima
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat
from rtgm_cli.earthquakes.magnitudes import (
    GutenbergRichter,
    MagnitudeRates,
    binned_together,
    characteristic_rate,
    youngs_coppersmith,
)
from rtgm_cli.earthquakes.ruptures import floating_ruptures, whole_ruptures
from rtgm_cli.earthquakes.scaling import rupture_area
from rtgm_cli.earthquakes.sources import (
    ComplexSurface,
    PlanarSurface,
    PointsAtDepth,
    SimpleSurface,
    WholeRupture,
)
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.source_file import read_source_file
from tests.sources.psha import projects as nrml
from tests.support import ROOT

KM = 180 / math.pi / 6371  # degrees
ONE = MagnitudeRates((7.0,), (1.0,))


def vectors(*points):
    return unit_vectors(*np.array(points, float).T)


def read(path):
    reading = ModelReading()
    sources = read_source_file(path, reading, "the test")
    reading.raise_problems()
    return {source.id: source for source in sources}


def test_gutenberg_richter_limits_round_half_up():
    bins = GutenbergRichter(4, 1, 5.04, 7.25).binned(0.1)
    assert (bins.magnitudes[0], bins.magnitudes[-1]) == (5.05, 7.25)
    assert sum(bins.rates) == pytest.approx(10**-1 - 10**-3.3)


def test_youngs_coppersmith_releases_its_moment():
    rate = characteristic_rate(b=0.9, characteristic=7.25, moment_rate=1e17)
    bins = youngs_coppersmith(least=0, b=0.9, characteristic=7.25, rate=rate, width=0.005)
    magnitudes, rates = np.array(bins.magnitudes), np.array(bins.rates)
    assert rates @ 10 ** (1.5 * magnitudes + 9.05) == pytest.approx(1e17, rel=1e-4)
    assert rates[magnitudes > 7].sum() == pytest.approx(rate)
    assert np.interp(6, magnitudes, rates) == pytest.approx(rates[-1], rel=1e-4)


def test_youngs_coppersmith_has_openquakes_bins():
    bins = youngs_coppersmith(least=5, b=1, characteristic=7, rate=0.005, width=0.1)
    assert bins.magnitudes[-1] == 7.25
    assert bins.rates[-7:] == pytest.approx([0.00012617, 0.00010022, *[0.001] * 5], rel=1e-4)


@pytest.mark.parametrize(
    ("relation", "rake", "area"),
    [
        ("WC1994", 45, 10**2.88),
        ("WC1994", -135, 10**2.88),
        ("WC1994", 46, 10**2.87),
        ("WC1994", -90, 10**2.87),
        ("StrasserInterface", 90, 10**3.188),
        ("StrasserIntraslab", -90, 10**3.005),
        ("Leonard2014_SCR", 0, 10**2.82),
        ("Leonard2014_SCR", 90, 10**2.81),
        ("Leonard2014_Interplate", 180, 10**3.01),
        ("Leonard2014_Interplate", -90, 1000),
        ("PointMSR", 0, 1e-4),
        ("GSCCascadia", 90, 125 * 10**3.017),
        ("PeerMSR", 0, 1000),
        ("GSCEISO", 90, 11 / 0.309017 * 10**1.907),
        ("GSCEISI", 90, 23 / 0.309017 * 10**1.907),
        ("GSCOffshoreThrustsWIN", 90, 3 / 0.258819 * 10**1.796),
        ("GSCEISB", 90, 17 / 0.309017 * 10**1.907),
        ("GSCOffshoreThrustsHGT", 90, 19 / 0.422618 * 10**1.796),
        ("WC1994_QCSS", 0, 20 * 10**1.77),
        ("CEUS2011", 0, 10**2.634),
        ("CScalingMSR.C=4.15", 0, 10**2.85),
        ("CScalingMSR.C = 3.90", 90, 10**3.1),
        ("AllenHayesInterfaceLinear", 90, 10**3.09),
        ("AllenHayesInterfaceBilinear", 90, 10**2.92),
        ("AllenHayesIntraslab", -90, 10**2.83),
        ("ThingbaijamInterface", 90, 10**3.351),
        ("ThingbaijamStrikeSlip", 0, 10**3.108),
        ("ThingbaijamNormalFault", -90, 10**3.105),
        ("ThingbaijamReverseFault", 90, 10**2.981),
    ],
)
def test_areas_at_magnitude_7(relation, rake, area):
    assert rupture_area(relation, np.array(7.0), rake) == pytest.approx(area, rel=1e-5)


def test_the_bilinear_area_grows_more_slowly_past_its_bend():
    areas = rupture_area("AllenHayesInterfaceBilinear", np.array([8.6, 9.0]), 90)
    assert np.log10(areas) == pytest.approx([4.872, 5.02])


@given(st.integers(0, 2**32 - 1))
def test_window_minima(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 20, 2)
    values, first = random.random((*shape, 2)), random.integers(0, shape, (10, 2))
    windows = np.hstack([first, random.integers(1, shape - first + 1)])
    expected = [values[a : a + c, b : b + d].min(axis=(0, 1)) for a, b, c, d in windows]
    np.testing.assert_array_equal(window_minima(values, windows), expected)


@pytest.mark.parametrize("dip", [90, 50, 15])
def test_a_meshs_footprint_is_the_caps(dip):
    trace = vectors((121, 14), (121.1, 14.3), (121.05, 14.6))
    sites = vectors(*np.random.default_rng(0).uniform((120, 13.5), (122.5, 15), (200, 2)))
    surface = SimpleSurface(trace, dip, 2, 17)
    ruptures = whole_ruptures(WholeRupture(surface=surface, distribution=ONE, rake=0), 0.5, ONE)
    expected = Footprint.below(trace, dip=dip, top=2, bottom=17).distance(sites)
    np.testing.assert_allclose(ruptures.distances(sites, ["rjb"])["rjb"][0], expected, atol=0.4)


@pytest.mark.parametrize("order", [1, -1])
def test_a_complex_fault_knows_its_hanging_wall_whichever_way_it_is_drawn(order):
    edges = tuple(
        PointsAtDepth(vectors((x * KM, 0), (x * KM, 100 * KM))[::order], np.full(2, depth))
        for x, depth in ((0, 5.0), (40, 35.0))
    )
    whole = WholeRupture(surface=ComplexSurface(edges), distribution=ONE, rake=90)
    ruptures = whole_ruptures(whole, 5, ONE)
    shape = ruptures.dip, ruptures.width, ruptures.ztor, ruptures.hypocentre_depth
    np.testing.assert_allclose(np.ravel(shape), [36.87, 50, 5, 20], rtol=0.005)
    found = ruptures.distances(KM_SITES, ["rjb", "rx", "repi"])
    expected = {"rx": [-20, 60], "ry0": [0, 30], "rjb": [20, math.hypot(20, 30)]}
    for name, values in (expected | {"repi": [40, math.hypot(40, 80)]}).items():
        np.testing.assert_allclose(found[name][0], values, atol=0.05)


KM_SITES = vectors((-20 * KM, 50 * KM), (60 * KM, 130 * KM))


def test_the_example_has_as_many_ruptures_and_points_as_in_openquake():
    sources = read(ROOT / "data/manila/model/source_model.xml")
    for name, count in {"wvf-part": 425, "infanta": 586, "digdig": 293, "lubang": 346}.items():
        bins = sources[name].distribution.binned(0.2)
        ruptures = floating_ruptures(sources[name], 2, bins)
        assert (len(ruptures.rate), ruptures.rate.sum()) == (count, pytest.approx(sum(bins.rates)))
    assert [len(openquake_points(sources[x].outline, 8)) for x in ("background", "slab")] == [
        1188,
        287,
    ]


def test_half_a_patch_rounds_up_as_in_openquake(tmp_path):
    geometry = nrml.simple_geometry([(121, 14.3), (121.1, 14.5), (121, 14.9)], dip=90, bottom=13)
    mfd = nrml.listed([5.6, 6.2, 6.9], [1, 1, 1])
    (tmp_path / "m.xml").write_text(nrml.source_model(nrml.fault(geometry, mfd)))
    source = read(tmp_path / "m.xml")["fault"]
    magnitudes = floating_ruptures(source, 2, source.distribution).magnitude
    assert np.unique(magnitudes, return_counts=True)[1].tolist() == [192, 112, 15]


@pytest.mark.parametrize("size", [0.01, 1])
def test_clipped_patches_keep_a_polygons_centroid(size):
    """An L of three squares, whose centroid is 5/6 of a square's side from its outer corner."""
    corners = size * np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]) * 0.3
    points, shares = clipped_points(vectors(*corners), 4)
    assert shares.sum() == pytest.approx(1)
    np.testing.assert_allclose(np.array(lon_and_lat(points)) @ shares, size * 0.25, rtol=1e-4)


@pytest.mark.parametrize(
    ("patches", "expected"),
    [
        ((8, 4), [[0, 0, 6, 4], [1, 0, 6, 4], [2, 0, 6, 4]]),
        ((2, 13), [[0, 0, 2, 12], [0, 1, 2, 12]]),
    ],
)
def test_a_rupture_that_is_too_long_or_too_wide_for_its_fault_keeps_its_area(patches, expected):
    """With room, these 96 km² would be 12 km by 8, or 6 patches by 4."""
    assert simple_windows(patches, 2, 96, 1.5).tolist() == expected


def test_several_planes_act_as_one_with_their_means_by_area():
    """Both are 20 km long. One is vertical and 10 km wide; the other dips 30° and is 20 km wide."""

    def plane(south, run_east, top):
        km = [(x, south + y) for x in (0, run_east) for y in (0, 20)]
        corners = unit_vectors(*np.degrees(np.transpose(km) / 6371))
        return PointsAtDepth(corners, top + np.array([0.0, 0, 10, 10]))

    surface = PlanarSurface((plane(0, 0, 3), plane(20, math.sqrt(300), 0)))
    bins = MagnitudeRates((7.0,), (0.01,))
    found = whole_ruptures(WholeRupture(surface=surface, distribution=bins, rake=90), 2, bins)
    assert [*found.dip, *found.ztor, *found.width] == pytest.approx([50, 1, 50 / 3], rel=2e-3)


def test_distributions_binned_together_add_up():
    lines = [GutenbergRichter(a, 1, 5, top) for a, top in ((4, 6), (5, 6), (5, 7))]
    found = binned_together([MagnitudeRates((7.2, 5.5), (0.5, 3)), *lines], 1)
    assert found.magnitudes == (5.5, 6.5, 7.2)
    assert found.rates == pytest.approx([0.09 + 0.9 + 0.9 + 3, 0.09, 0.5])
