"""What a fault states is used, or is named."""

import json
import math

import pytest
from hypothesis import given

from rtgm_cli.core.imt import PGA
from rtgm_cli.earthquakes.fault_properties import read_properties
from rtgm_cli.files.vectors.vectors import read_vector_file
from rtgm_cli.ground_motion.shaking import Mechanism
from tests.commands import make_map
from tests.earthquakes.fault_files import KM, fault, read_faults, write_faults
from tests.files.renaming import assert_right_or_named, renamings
from tests.maps.cap.scenarios import scenario, slice_of
from tests.projects import project
from tests.results import manifest
from tests.support import REFERENCE, needs_reference, rtgm

ROCK = slice_of("BC", 760, PGA)
WESTWARD = {"magnitude": 7, "rake": 90, "dip": 30, "top": 1, "bottom": 15, "dip_azimuth": 270}


def motions(folder, properties):
    """Return PGA at 22 km to the west of the trace and just east of it, and the leftovers."""
    loaded = scenario([ROCK], faults=write_faults(folder, fault(**properties)))
    return loaded.at([-22 * KM, KM], [0, 0])(ROCK).tolist(), loaded.leftovers


def changed(*dropped, **more):
    return {key: value for key, value in WESTWARD.items() if key not in dropped} | more


@pytest.mark.parametrize(
    "properties",
    [
        WESTWARD,
        changed(dip_dir="W", dip_azimuth=265),
        changed(dip_azimuth="west"),
        changed("dip_azimuth", dip_dir="North-West", average_rake="N/A"),
        changed("rake", slip_type="Reverse"),
        changed("rake", Slip_Type="Sinistral-Reverse", average_rake="None"),
        changed("dip", average_dip="(30,20,45)", net_slip_rate="(2,1,3)", catalog_id="PHL_1"),
        changed("bottom", "top", bottom_m=15_000, **{"top (ft)": 3280.839895}),
        changed("bottom", lower_seis_depth="(15.,,)", dip="30°"),
    ],
)
def test_one_fault_however_it_is_stated(tmp_path, properties):
    values, leftovers = motions(tmp_path, properties)
    assert values[0] == pytest.approx(0.944, abs=5e-4)
    assert (values, leftovers) == (pytest.approx(motions(tmp_path, WESTWARD)[0]), ())


@pytest.mark.parametrize(
    ("more", "hint"),
    [
        ({"dipp": 45}, "if it is `dip`"),
        ({"rake_pref": 90}, "if it is `rake`"),
        ({"depth_units": "m"}, ""),
        ({"strike": 180}, ""),
        ({"slip_name": "Reverse"}, ""),
        ({"average_dip": "(,,90)"}, "counts as absent"),
        ({"slip_type": "Anticline"}, "is not reverse, normal or strike-slip"),
        ({"dip_azimuth": -999}, "is not a point of the compass"),
    ],
)
def test_a_property_that_is_not_used_is_named(tmp_path, more, hint):
    values, (leftover,) = motions(tmp_path, {"mag": 7, "name": "A", "OBJECTID": 1, **more})
    assert (values, [leftover.name]) == (motions(tmp_path, {"mag": 7})[0], list(more))
    assert hint in leftover.hint


def test_a_rake_overrules_a_slip_type_aloud(tmp_path):
    values, (leftover,) = motions(tmp_path, changed(slip_type="Normal"))
    assert values == motions(tmp_path, WESTWARD)[0]
    assert "rake of 90" in leftover.hint


@pytest.mark.parametrize("more", [{"dip_azimuth": 0}, {"bottom_m": -15_000}, {"top_ft": 9000}])
def test_a_plain_property_overrules_an_azimuth_or_another_unit_aloud(tmp_path, more):
    values, (leftover,) = motions(tmp_path, more | changed("dip_azimuth", dip_dir="W"))
    assert (values, [leftover.name]) == (motions(tmp_path, WESTWARD)[0], list(more))


def test_an_azimuth_along_the_trace_may_be_a_code(tmp_path, caplog):
    assert motions(tmp_path, changed(dip_azimuth=0)) == motions(tmp_path, changed("dip_azimuth"))
    assert "runs along the trace, so it dips to the right" in caplog.text


@given(renamings(WESTWARD))
def test_renaming_a_property(tmp_path_factory, pair):
    folder, (old, new) = tmp_path_factory.mktemp("a"), pair
    properties = changed(old, **{new: WESTWARD[old]})
    assert_right_or_named(lambda: motions(folder, properties), motions(folder, WESTWARD)[0], new)


def test_map_and_check_warn_alike_and_the_manifest_records_it(tmp_path):
    write_faults(tmp_path, fault([[121, 14], [121, 15]], mag=7, buzamiento=30))
    cap = "site_classes: {B: 760}\ndeterministic: {faults: faults.geojson, lower_limit: 0}\n"
    config = project(tmp_path, cap + "output: {formats: netcdf}\n")
    (warning,) = (x for x in make_map(config).stderr.splitlines() if "not used" in x)
    assert "property 'buzamiento'" in warning
    assert rtgm("check", "--config", config).stderr.count(warning) == 1
    assert "not used" not in make_map(config, "--set", "accept_unused=buzamiento").stderr
    assert manifest(tmp_path / "out")["unused"] == [
        {"path": "faults.geojson", "kind": "property", "name": "buzamiento", "accepted": True}
    ]


@needs_reference
def test_gem_s_faults_of_the_philippines():
    path = REFERENCE / "sources/philippines/gem_gaf_philippines.geojson"
    stated = [read_properties(feature) for feature in read_vector_file(path).features]
    typed = [
        feature["properties"].get("slip_type")
        for feature in json.loads(path.read_bytes())["features"]
    ]
    assert [x.mechanism == Mechanism.UNSPECIFIED for x in stated] == [x is None for x in typed]
    assert sum(x.numbers.get("dip") == 35 for x in stated) == 21


@pytest.mark.parametrize(
    ("stated", "rake"),
    [
        *(({"rake": typed}, rake) for typed, rake in [(270, -90), (200, -160), (360, 0)]),
        *(({"rake": rake}, rake) for rake in (-90, 90, 180)),
        ({"slip_type": "normal"}, -90),
        ({"slip_type": "reverse"}, 90),
        ({"slip_type": "dextral"}, 0),
    ],
)
def test_what_a_model_is_told_of_a_fault(tmp_path, stated, rake):
    path = write_faults(tmp_path, fault(magnitude=7, dip=30, top=2, bottom=12, **stated))
    expected = {"magnitude": 7, "dip": 30, "ztor": 2, "width": 20, "hypocentre_depth": 7}
    assert read_faults(path)[0].rupture() == pytest.approx(expected | {"rake": rake})


def test_every_point_of_the_compass(tmp_path):
    """A point's azimuth is nearest to that of the sum of its letters' directions."""
    points = [*"NESW", *(a + b for a in "NS" for b in "EW")]
    points += [letter + pair for pair in points[4:] for letter in pair]
    path = write_faults(tmp_path, *(fault(dip_direction=point) for point in points))
    for point, feature in zip(points, read_vector_file(path).features, strict=True):
        east, north = point.count("E") - point.count("W"), point.count("N") - point.count("S")
        azimuth = 22.5 * round(math.degrees(math.atan2(east, north)) % 360 / 22.5)
        assert read_properties(feature).numbers["dip_direction"] == azimuth
