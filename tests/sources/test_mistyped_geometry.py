"""One wrong digit, or a depth too many, in the coordinates of any shape."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.errors import DataError
from rtgm_cli.files.places import read_region_polygons, read_zones
from rtgm_cli.files.strays import describe_stray
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.source_checks import warn_of_strays
from rtgm_cli.sources.model.source_file import read_source_file
from tests.earthquakes.fault_files import fault, read_faults, write_faults
from tests.files.geodata import feature, write_geojson
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import JOB, write_job
from tests.support import rtgm

TRACE = [(30.12, 39.8), (30.12, 40.2)]
SQUARE = [(30, 39.8), (30.4, 39.8), (30.4, 40.2), (30, 40.2)]
STRETCHED = [(3, 39.8), *SQUARE[1:]]
TOP, BOTTOM = ([(30, lat, depth), (30.4, lat, depth)] for lat, depth in [(40, 1), (39.9, 15)])
ONE = nrml.listed([7], [0.01])


def simple(trace):
    return nrml.fault(nrml.simple_geometry(trace))


def deep(points, depth=0):
    return [(*point, depth) for point in points]


def said_of(folder, source, caplog):
    (folder / "model.xml").write_text(nrml.source_model(source))
    reading = ModelReading()
    warn_of_strays(read_source_file(folder / "model.xml", reading, ""))
    return " ".join([*map(str, reading.problems), *caplog.messages])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (simple(deep(TRACE)), "seems to have 3 numbers for each point, and not 2: the trace"),
        (simple(deep([(121, 14), (121, 14.5)])), "seems to have 3 numbers"),
        (simple(deep([*TRACE, (30.2, 40.5)])), "with no depth"),
        (simple([(3.12, 39.8), TRACE[1]]), "the trace runs 2,291 km in one piece, from 3.12 39.8"),
        (simple([(20.12, 39.8), TRACE[1]]), "the trace runs straight for 853 km"),
        (simple([*TRACE, (33.2, 40.5)]), "the trace has the point 33.2, 40.5"),
        (simple([TRACE[0], (31.12, 39.9), TRACE[1]]), "out to the point 31.12, 39.9, and back"),
        (nrml.characteristic(nrml.simple_geometry(deep(TRACE)), ONE), "seems to have 3 numbers"),
        (nrml.area(deep(SQUARE)), "seems to have 3 numbers"),
        (nrml.area(STRETCHED), "has the point 3, 39.8"),
        (nrml.point((30, 40, 10)), "with no depth"),
        (
            nrml.multi_point(
                STRETCHED, "incrementalMFD", min_mag=6, bin_width=0.1, occurRates=[1] * 4, lengths=1
            ),
            "has the point 3, 39.8",
        ),
        (nrml.fault(nrml.complex_geometry(SQUARE[:3], BOTTOM)), "seems to have 2 numbers"),
        (nrml.fault(nrml.complex_geometry([(3, 40, 1), TOP[1]], BOTTOM)), "in one piece"),
        (nrml.fault(nrml.complex_geometry([(20, 40, 1), TOP[1]], BOTTOM)), "the point 20, 40"),
        (
            nrml.characteristic(nrml.planar_geometry(*TOP, (20, 39.9, 15), BOTTOM[1]), ONE),
            "the point 20, 39.9",
        ),
        (nrml.gridded(deep(STRETCHED, 10), 7, 0.1), "the point 3, 39.8"),
        (
            nrml.gridded(deep(SQUARE, 10), 7, 0.1).replace('lon="30.2', 'lon="3.2'),
            "its hypocentre has the point 3.2",
        ),
    ],
    ids=range(18),
)
def test_a_slip_in_any_source_is_named(tmp_path, caplog, source, words):
    said = said_of(tmp_path, source, caplog)
    assert "model.xml, line 4" in said
    assert words in said


@pytest.mark.parametrize(
    "source",
    [
        simple([(38, 38), (38.5, 38.4), (39, 39)]),
        simple([(179.8, -17), (-179.9, -17.1), (-179.5, -17)]),
        nrml.area([(30, 40), (35, 30), (40, 40)]),
        nrml.fault(nrml.complex_geometry(TOP, BOTTOM)),
    ],
    ids=range(4),
)
def test_sound_sources_pass(tmp_path, caplog, source):
    assert said_of(tmp_path, source, caplog) == ""


@given(st.floats(-180, 180), st.floats(-70, 70), st.integers(3, 30), st.data())
def test_the_one_moved_point_of_a_ring_is_found(lon, lat, count, data):
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False)
    lons, lats = lon + 0.3 * np.cos(turn), lat + 0.3 * np.sin(turn)
    assert describe_stray(lons, lats) is None
    lats[moved := data.draw(st.integers(0, count - 1))] += 10
    assert f"{lons[moved]:.8g}, {lats[moved]:.8g}" in describe_stray(lons, lats)


def test_the_caps_faults(tmp_path, caplog):
    with pytest.raises(DataError, match="point 2 of the trace is 2,291 km from the one before"):
        read_faults(write_faults(tmp_path, fault([(3.12, 39.8), TRACE[1]], magnitude=7)))
    read_faults(write_faults(tmp_path, fault([*TRACE, (20.2, 40.5)], magnitude=7)))
    assert "feature 1: the trace has the point 20.2, 40.5" in caplog.text


@pytest.mark.parametrize("read", [read_region_polygons, lambda path: read_zones(path, None)])
def test_regions_and_zones(tmp_path, caplog, read):
    shape = feature({"type": "Polygon", "coordinates": [[*STRETCHED, STRETCHED[0]]]}, {})
    read(write_geojson(tmp_path / "area.geojson", [shape]))
    assert "feature 1: the outline has the point 3, 39.8" in caplog.text


def test_a_jobs_region(tmp_path):
    region = "region = 120.9 14.4, 121.1 14.4, 121.1 14.7, 112.9 14.7\nregion_grid_spacing = 50"
    config = write_job(tmp_path, job=JOB.replace("sites = 121.1 14.5, 120.9 14.6", region))
    assert "the region has the point 112.9, 14.7" in rtgm("check", "--config", config).stderr
