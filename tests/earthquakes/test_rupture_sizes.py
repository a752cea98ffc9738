"""How large a rupture is and where it may lie, beside geometry that is worked out here."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtgm_cli.earthquakes.geometry.floating import complex_windows
from rtgm_cli.earthquakes.geometry.planes import style_ruptures
from rtgm_cli.earthquakes.geometry.sphere import LocalMap
from rtgm_cli.earthquakes.scaling import rupture_area
from tests.earthquakes.test_ruptures import vectors


def rectangles(magnitudes, planes=((1, 0, 30),), depths=((1, 10),)):
    """Under PeerMSR, M6 is 100 km². The layer is from 2 km down to 18, and L is 4·W."""
    nodal = [SimpleNamespace(probability=p, strike=s, dip=d, rake=90) for p, s, d in planes]
    style = SimpleNamespace(
        scaling="PeerMSR", aspect=4, top=2, bottom=18, planes=nodal, depths=depths
    )
    return style_ruptures(style, np.array(magnitudes, float))


@pytest.mark.parametrize(("depth", "ztor"), [(10, 8.75), (2.5, 2), (17.5, 15.5)])
def test_a_rupture_slides_along_its_dip_until_it_is_in_the_layer(depth, ztor):
    """It is 5 km wide, so at 30° it is 2.5 km high. The hypocentre stays in its plane."""
    found, _ = rectangles([6], depths=[(1, depth)])
    assert [*found.length, *found.width, *found.ztor] == pytest.approx([20, 5, ztor])
    above = found.distances(np.zeros(1), np.zeros(1))
    assert above["rx"].item() == pytest.approx((depth - ztor) * 3**0.5)


def test_a_rupture_that_fills_the_layer_grows_longer():
    """10,000 km² would be 50 km wide, and a layer of 16 km has room for 32 at a dip of 30°."""
    found, _ = rectangles([8])
    assert [*found.length, *found.width, *found.ztor] == pytest.approx([312.5, 32, 2])


def test_the_hanging_wall_is_to_the_right_of_the_strike():
    """The strike is that of (3, 4), so (4, -3) is 5 km to its right."""
    found, _ = rectangles([6], planes=[(1, np.degrees(np.arctan2(3, 4)), 90)])
    distances = found.distances(np.array([4.0, -4, 18]), np.array([-3.0, 3, 24]))
    assert_allclose(distances["rx"], [[5, -5, 0]], atol=1e-9)
    assert_allclose(distances["ry0"], [[0, 0, 20]], atol=1e-9)


def test_planes_and_depths_are_independent():
    found, chances = rectangles([5, 6], [(0.7, 0, 30), (0.3, 0, 90)], [(0.2, 5), (0.8, 10)])
    expected = {(30, 5): 0.14, (30, 10): 0.56, (90, 5): 0.06, (90, 10): 0.24}
    cases = zip(found.dip, found.hypocentre_depth, strict=True)
    assert chances.tolist() == pytest.approx([expected[case] for case in cases])
    assert found.magnitude.tolist() == [5, 6] * 4


@pytest.mark.parametrize(("rake", "log_area"), [(0, 1.08), (90, 0.91), (-90, 1.23)])
def test_wells_and_coppersmith_tell_reverse_from_normal_at_magnitude_5(rake, log_area):
    """At magnitude 7 those two lines cross, and either would pass for the other."""
    assert rupture_area("WC1994", np.array(5.0), rake) == pytest.approx(10**log_area)


def windows(rows, columns, area, aspect):
    """The patches are 2 km long and 1 km wide."""
    patches = np.full((rows, columns), 2.0)
    return complex_windows(patches, patches, area, aspect).tolist()


def test_a_rupture_floats_over_a_complex_fault_until_it_is_cut_short_by_the_bottom():
    """12 km² is 6 km by 2, or 3 patches by 2. The last row has room for only half of that."""
    expected = [[row, start, min(2, 3 - row), 3] for row in range(3) for start in range(2)]
    assert windows(3, 4, 12, 3) == expected


def test_a_rupture_that_is_too_wide_for_a_complex_fault_is_lengthened():
    """16 km² would be 4 km square. On a fault 2 km wide, it takes 4 patches of the 6."""
    assert windows(2, 6, 16, 1) == [[0, start, 2, 4] for start in range(3)]
    assert windows(2, 6, 25, 1) == [[0, 0, 2, 6]]


def test_the_equal_area_map_keeps_the_area_of_a_large_cap():
    """A cap of 60° is a quarter of the sphere, so it is drawn with the radius of the Earth."""
    local, rim = LocalMap(vectors((0, 0))[0]), vectors((60, 0), (0, -60))
    assert_allclose(local.equal_area(rim), [[6371, 0], [0, -6371]], atol=0.02)
    assert_allclose(local.from_equal_area(local.equal_area(rim)), rim, atol=1e-12)
