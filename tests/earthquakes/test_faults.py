"""Reading faults, and the distances to them."""

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from rtgm_cli.earthquakes.geometry.distance import Footprint, joyner_boore
from rtgm_cli.errors import DataError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.shaking import Mechanism
from tests.earthquakes.fault_files import KM, NORTHWARD, fault, read_faults, write_faults
from tests.files.geodata import write_features
from tests.published import ground_motion as published

DIPPING = {"magnitude": 7, "dip": 45, "bottom": 20}


def distances(path, lon, lat):
    (only,) = read_faults(path)
    return joyner_boore(only.footprints, unit_vectors(*np.broadcast_arrays(lon, lat)))


@pytest.mark.parametrize("dip", [90, 45])
def test_against_hazardlib(dip):
    assert_allclose(*published.distances(dip)[1:], rtol=0, atol=0.02)


@given(st.integers(0, 10_000), st.sampled_from([90, 70, 30]))
def test_a_crooked_fault_anywhere_on_the_globe_against_plane_geometry(seed, dip):
    random = np.random.default_rng(seed)
    trace = np.cumsum(random.normal((0, 3), 4, (6, 2)), axis=0)  # km; it may double back
    strike = (trace[-1] - trace[0]) / np.linalg.norm(trace[-1] - trace[0])
    run = np.array([strike[1], -strike[0]]) * np.tan(np.radians(90 - dip))
    pieces = [
        shapely.multipoints(np.vstack([ends + 2 * run, ends + 12 * run])).convex_hull
        for ends in np.stack([trace[:-1], trace[1:]], axis=1)
    ]
    sites = random.uniform(-30, 40, (300, 2))
    expected = np.min([piece.distance(shapely.points(sites)) for piece in pieces], axis=0)
    turn = Rotation.random(rng=random)
    trace, sites = (turn.apply(unit_vectors(*(KM * xy).T)) for xy in (trace, sites))
    ours = Footprint.below(trace, dip=dip, top=2, bottom=12).distance(sites)
    assert_allclose(ours, expected, atol=0.003)


@pytest.mark.parametrize(
    "trace", [[[179.5, -17], [-179.5, -16]], [[0, 89.5], [180, 89.5]], [[10, -89], [100, -89]]]
)
def test_across_180_and_the_poles_against_geodesics(tmp_path, trace):
    sphere = pyproj.Geod(a=6371, b=6371)
    along = np.array(sphere.npts(*trace[0], *trace[1], 5000, initial_idx=0, terminus_idx=0))
    lon, lat = np.array([[180, -16], [-179, -17], [0, 90], [90, 89], [0, -90], [0, 16.5]]).T
    expected = [
        sphere.inv(np.full(5000, x), np.full(5000, y), *along.T)[2].min()
        for x, y in zip(lon, lat, strict=True)
    ]
    found = distances(write_faults(tmp_path, fault(trace, mag=7)), lon, lat)
    assert_allclose(found, expected, atol=0.02)


@pytest.mark.parametrize(
    ("trace", "more", "expected"),
    [
        (NORTHWARD, {}, [10, 0, 10]),
        (NORTHWARD, {"top": 15}, [25, 5, 10]),
        (NORTHWARD[::-1], {}, [0, 10, 30]),
        (NORTHWARD[::-1], {"dip_dir": "NE"}, [10, 0, 10]),
        (NORTHWARD, {"dip_direction": 260}, [0, 10, 30]),
        ([[0, -1], [0, 0], [0, 0], [0, 1]], {}, [10, 0, 10]),
        ([[[0, -1], [0, 0.5]], [[0, 0.5], [0, 1]]], {}, [10, 0, 10]),
        ([NORTHWARD, [[32 * KM, -1], [32 * KM, 1]]], {}, [10, 0, 2]),
        ([[0, -1], [0, 0], [5 * KM, 0], [5 * KM, 0.5], [0, 1]], {}, [10, 0, 5]),
    ],
)
def test_the_side_to_which_a_fault_dips(tmp_path, trace, more, expected):
    path = write_faults(tmp_path, fault(trace, **DIPPING, **more))
    assert_allclose(distances(path, KM * np.array([-10, 10, 30]), 0), expected, atol=0.002)


def test_names_in_any_case_and_cut_by_a_shapefile(tmp_path):
    columns = {"MW": ["7,3"], "Average_Rake": [-90], "DIP_DEG": [45], "bottom_depth": [20.0]}
    with pytest.warns(RuntimeWarning, match="laundered"):
        path = write_features(
            tmp_path / "a.shp", [shapely.LineString(NORTHWARD)], crs=32631, **columns
        )
    (only,) = read_faults(path)
    assert (only.magnitude, only.mechanism) == (7.3, Mechanism.NORMAL)
    assert_allclose(distances(path, [30 * KM], 0), 10, atol=0.002)


def test_lines_that_dip_to_opposite_sides_are_pointed_out(tmp_path, caplog):
    read_faults(write_faults(tmp_path, fault([NORTHWARD, [[1, 1], [1, 0]]], **DIPPING)))
    assert "opposite directions" in caplog.text


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        (fault(magnitud=7), "no `magnitude`.*magnitud"),
        (fault(magnitude=73), "`magnitude` is '73'"),
        (fault(magnitude="NaN"), "`magnitude` is 'NaN'"),
        (fault(magnitude=7, Mw=7.2), "`Mw` is 7.2.*Keep one"),
        (fault(mag=7, dip=0), "`dip` is '0'"),
        (fault(mag=7, dip=True), "`dip` is 'True'"),
        (fault(mag=7, average_dip="(45,30)"), "`average_dip`"),
        (fault(mag=7, dip=45), "no `bottom`"),
        (fault(mag=7, dip=45, bottom=20_000), "a depth in km"),
        (fault(**DIPPING, top=20), "not below `top`"),
        (fault(**DIPPING, dip_dir="N"), "runs along the trace"),
        (fault([[0, 0], [1, 1], [1, 0], [0, 0]], **DIPPING), "closed trace"),
        (fault([[1, 1], [1, 1]], mag=7), "no length"),
        (fault([[121, 14], [12.1, 14]], mag=7), "point 2"),
        ({**fault(mag=7), "geometry": {"type": "Point", "coordinates": [0, 0]}}, "is a Point"),
    ],
)
def test_bad_faults(tmp_path, feature, message):
    with pytest.raises(DataError, match=f"faults.geojson, feature 2.*{message}"):
        read_faults(write_faults(tmp_path, fault(mag=7), feature))
