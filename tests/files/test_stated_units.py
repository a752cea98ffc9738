"""Whatever unit a file states, and wherever it does, the result is right or the unit is named.

The rasters of Vs30 and of ready-made values have such tests beside their others.
"""

import math

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgm_cli.earthquakes.fault_file import fault_leftovers, faults_from
from rtgm_cli.errors import RtgmError
from rtgm_cli.files.places import read_places, read_zones
from rtgm_cli.files.vectors.vectors import read_vector_file
from rtgm_cli.risk.buildings.readers.type_table import read_buildings
from rtgm_cli.risk.fragility.analysis_table import read_analyses
from tests.earthquakes.fault_files import fault, write_faults
from tests.files.geodata import write_features
from tests.maps.cap.test_value_units import loaded
from tests.maps.curves.samples import table, workbook, write
from tests.risk.buildings.test_unused import assets

# How many of each unit make one g, one m/s, one km, one degree or one whole.
ACCELERATIONS = {
    "g": 1, "%g": 100, "m/s2": 9.80665, "cm/s²": 980.665, "Gal": 980.665, "mg": 1000,
    "ft/s2": 32.17405, "in/s^2": 386.0886,
}  # fmt: skip
SPEEDS = {"m/s": 1, "ft/s": 1 / 0.3048, "fps": 1 / 0.3048, "km/s": 0.001, "cm s-1": 100}
LENGTHS = {"km": 1, "m": 1000, "metres": 1000, "ft": 1000 / 0.3048, "miles": 1 / 1.609344}
ANGLES = {"deg": 1, "°": 1, "rad": math.pi / 180, "grad": 10 / 9, "%": 100 / 30 / math.sqrt(3)}
FRACTIONS = {"%": 100, "percent": 100, "pct": 100}
MONEY = {"thousands": 1e-3, "'000": 1e-3, "M$": 1e-6, "%": 0.1}
UNKNOWN = {"0.01 g": 100, "knots": 1.943844, "yd": 1093.613}

NAMES = ["{name} ({unit})", "{name} [{unit}]", "{name}_{unit}", "{name} in {unit}"]
PLACES = [*NAMES, "cell", "title", "comment", "column"]

TOWN = {"name": "A", "lon": 121, "lat": 14.5, "vs30": 300}
STATE = {"building": "a", "imt": "PGA", "damage_state": "CP", "median": 0.5, "beta": 0.4}
ASSET = {"lon": 121, "lat": 14.5, "building": "old", "replacement_cost": 1000, "number": 1}
ASSET |= {"retrofit": "new", "retrofit_cost": 200}
FAULT = {"mag": 7, "dip": 30, "rake": 90, "top": 2, "bottom": 15}


def of_places(path):
    found = read_places(path, None)
    vs30 = math.nan if found.vs30 is None else found.vs30[0]
    return {"lat": found.lat[0], "vs30": vs30}, found.leftovers


def of_buildings(path):
    (building,), leftovers = read_buildings(path)
    return vars(building.damage_states["CP"]), leftovers


def of_analyses(path):
    found = read_analyses(path)
    return dict.fromkeys(["capacity", "im"], found.intensities()[0]), found.leftovers


def of_assets(path):
    found, leftovers = assets(path)
    return {name: cells[0] for name, cells in found.items() if name in ASSET}, leftovers


def of_values(path):
    value, leftovers = loaded(path)
    return {"SA(0.2)": value}, leftovers


def stated(row, name, unit, count, place):
    """Return a table of one row, whose column `name` is in `unit`, as it says at `place`."""
    row, words = row | {name: row[name] * count}, f"{name} in {unit}"
    if place == "cell":
        row[name] = f"{row[name]} {unit}"
    if place == "column":
        row[f"{name}_unit"] = unit
    header = [
        place.format(name=heading, unit=unit) if heading == name and place in NAMES else heading
        for heading in row
    ]
    text = table(header, [list(row.values())], above=f"{words}\n" * (place == "title"))
    return text + f"# {words}\n" * (place == "comment")


def assert_right_or_told(read, name, right, *telling):
    """A message must hold one of the `telling` words."""
    try:
        found, leftovers = read()
    except RtgmError as error:
        told = str(error).partition("a.csv")[2] or str(error)
    else:
        if found[name] == pytest.approx(right, rel=1e-6):
            return
        told = " ".join(f"{leftover.name} {leftover.hint}" for leftover in leftovers)
    assert any(word in told for word in telling), told


@pytest.mark.slow
@pytest.mark.parametrize(
    ("read", "row", "name", "units"),
    [
        (of_places, TOWN, "vs30", SPEEDS),
        (of_places, TOWN, "lat", ANGLES),
        (of_buildings, STATE, "median", ACCELERATIONS),
        (of_buildings, STATE, "beta", FRACTIONS),
        (of_buildings, STATE | {"repair_cost_ratio": 0.8}, "repair_cost_ratio", FRACTIONS),
        (of_analyses, {"record": "a", "capacity": 0.5}, "capacity", ACCELERATIONS),
        (of_analyses, {"im": 0.5, "analyses": 9, "failures": 1}, "im", ACCELERATIONS),
        (of_assets, ASSET, "replacement_cost", MONEY),
        (of_assets, ASSET, "retrofit_cost", MONEY),
        (of_values, {"lon": 121, "lat": 14.5, "SA(0.2)": 0.5}, "SA(0.2)", ACCELERATIONS),
    ],
)
def test_a_unit_in_a_table(tmp_path, read, row, name, units):
    @settings(max_examples=100)
    @given(st.sampled_from(list((units | UNKNOWN).items())), st.sampled_from(PLACES))
    def check(unit_and_count, place):
        unit, count = unit_and_count
        path = write(tmp_path, {"a.csv": stated(row, name, unit, count, place)})
        if place in NAMES and unit in units.keys() & {*ACCELERATIONS, *SPEEDS}:
            found, leftovers = read(path)
            assert (found[name], leftovers) == (pytest.approx(row[name], rel=1e-6), ())
        else:
            assert_right_or_told(lambda: read(path), name, row[name], unit, name)

    check()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "units"), [("top", LENGTHS), ("bottom", LENGTHS), ("dip", ANGLES), ("rake", ANGLES)]
)
def test_a_unit_of_a_fault(tmp_path, name, units):
    def read(properties):
        file = read_vector_file(write_faults(tmp_path, fault(**properties)))
        return vars(faults_from(file.features)[0]), fault_leftovers(file)

    @settings(max_examples=100)
    @given(
        st.sampled_from(list((units | UNKNOWN).items())),
        st.sampled_from([*NAMES, "cell", "column"]),
        st.sampled_from([float, str, "{:,.12g}".format]),
    )
    def check(unit_and_count, place, spell):
        unit, count = unit_and_count
        key = place.format(name=name, unit=unit) if place in NAMES else name
        value = spell(FAULT[name] * count)
        properties = {key: FAULT[key] for key in FAULT if key != name}
        properties[key] = f"{value} {unit}" if place == "cell" else value
        properties |= {f"{name}_unit": unit} if place == "column" else {}
        if place in NAMES and unit in units.keys() & LENGTHS and spell is float:
            found, leftovers = read(properties)
            assert (found[name], leftovers) == (pytest.approx(FAULT[name]), ())
        else:
            assert_right_or_told(lambda: read(properties), name, FAULT[name], key)

    check()


@settings(max_examples=12)
@given(
    st.sampled_from([4326, 3857, 26910, 2227, 4807]),  # degrees, metres, survey feet and grads
    st.sampled_from([".gpkg", ".shp", ".geojson"]),
)
def test_zones_in_the_unit_of_any_crs(tmp_path_factory, crs, suffix):
    """No property of a zone is read as a number, so its CRS is the one unit that it has."""
    box = shapely.box(-122.01, 37, -122, 37.01)
    path = write_features(tmp_path_factory.mktemp("a") / f"a{suffix}", [box], crs=crs, name=["A"])
    assert read_zones(path, None).polygons[0].bounds == pytest.approx(box.bounds, abs=1e-5)


@pytest.mark.parametrize(
    ("file", "sheets", "unused"),
    [
        ("a_mps2.xlsx", {"a": "capacity\n1\n"}, ["a_mps2.xlsx"]),
        ("a_mps2.xlsx", {"a": "capacity (m/s2)\n1\n"}, []),
        ("a.xlsx", {"In gal": "capacity\n1\n"}, ["In gal"]),
        ("a.xlsx", {"Notes": "All in gal\n", "a": "capacity\n1\n", "Sheet3": ""}, ["Notes"]),
    ],
)
def test_a_unit_in_a_name_or_on_another_sheet(tmp_path, file, sheets, unused):
    found = read_analyses(write(tmp_path, {file: workbook(sheets)}))
    assert [leftover.name for leftover in found.leftovers] == unused


@pytest.mark.parametrize(("sign", "is_refused"), [("€", True), ("$", False)])
def test_a_currency_in_a_name(tmp_path, sign, is_refused):
    row = ASSET | {"retrofit_cost": "$200"}
    path = write(tmp_path, {"a.csv": stated(row, "replacement_cost", sign, 1, NAMES[0])})
    if is_refused:
        with pytest.raises(RtgmError, match="Use one currency"):
            assets(path)
    else:
        assert assets(path)[0]["retrofit_cost"] == [200]
