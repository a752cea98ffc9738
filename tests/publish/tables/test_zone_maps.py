"""`rtgm table --zones --steps`: the table, the GIS layers and the sheet."""

import json
import sqlite3
from contextlib import closing
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

from rtgm_cli.files.vectors.vectors import read_vector_file
from rtgm_cli.publish.sheets import run as sheets
from rtgm_cli.publish.tables.zone_steps import Steps
from tests.commands import make_netcdf
from tests.editions import known_values
from tests.editions.known_values import raster, write_risk_edition
from tests.files.geodata import feature, write_geojson
from tests.projects import write_config, write_hazard
from tests.publish.tables.test_zones import cells, tabulate
from tests.support import rtgm

NAMED = "II=0.10,III=0.16,$IV$=0.3"


def cell(lon, width=1):
    return shapely.box(lon - 0.5, -0.5, lon - 0.5 + width, 0.5)


@pytest.fixture
def strip(tmp_path):
    """Cells of 1° centred on 178° to 182°. In float32, 0.1 and 0.3 are a little more than that."""
    maps = {"motion": [[0.1, 0.10001, 0.3, 0.05, np.nan]], "flags": [[0, 1, 0, 0, 0]]}
    return write_risk_edition(tmp_path / "strip.nc", raster(178, 0, 5, 1, 1), maps)


def save(folder, result, zones, name, *options):
    features = [feature(shapely.geometry.mapping(shape), named) for named, shape in zones]
    write_geojson(folder / "areas.geojson", features)
    rtgm("table", result, "--zones", folder / "areas.geojson", "--output", folder / name, *options)
    return folder / name


@pytest.fixture
def lettering(monkeypatch):
    """The texts of the sheets that are saved as PNG."""
    found, render = [], sheets.render_png

    def recording(page, path):
        found.extend(text.get_text() for text in page.figure.findobj(Text))
        return render(page, path)

    monkeypatch.setattr(sheets, "render_png", recording)
    return found


@pytest.mark.parametrize("steps", [NAMED, "II=0,10; III=0,16; $IV$=0,3"])
def test_a_value_on_a_step_takes_it_and_one_just_above_the_next(tmp_path, strip, steps):
    zones = {"On": cell(178), "Above": cell(179), "Last": cell(180), "Sea": cell(-178)}
    rows, _ = tabulate(tmp_path, strip, zones, "--steps", steps, "--decimals", 1)
    assert [cells(row, "zone_value zone_name flags note") for row in rows] == [
        ["0.10", "II", "none", ""],
        ["0.16", "III", "short", ""],
        ["0.30", "$IV$", "none", ""],
        ["", "", "", "no data"],
    ]


@given(st.integers(1, 400), st.integers(1, 200))
def test_a_stored_multiple_of_the_interval_stays_and_a_little_more_goes_up(thousandths, count):
    interval = Fraction(thousandths, 1000)
    stored = float(np.float32(float(count * interval)))
    found = Steps.parse(str(float(interval)), "max").round_up(np.array([stored, stored * 1.000001]))
    assert found == pytest.approx([float(count * interval), float((count + 1) * interval)])


def test_statistic_and_wide(tmp_path, strip):
    options = ("--steps", "0.05", "--statistic", "mean", "--wide")
    (row,), _ = tabulate(tmp_path, strip, {"Across": cell(180, 2)}, *options)
    assert cells(row, "motion_house_mean motion_house_zone_value") == ["0.17500", "0.20000"]


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("0.1,0.2", "in Peak (0.3)"),
        ("0.3,0.1", "0.1 follows 0.3"),
        ("0,10,0,16", "decimal commas"),
        ("0,05", "decimal commas"),
        ("A=0.1,A=0.4", "two steps named 'A'"),
        ("A=0.1 B=0.4", "a comma after each step"),
        ("", "not a number"),
    ],
)
def test_refusals(tmp_path, strip, steps, words):
    write_geojson(tmp_path / "z.json", [feature(cell(180).__geo_interface__, {"name": "Peak"})])
    arguments = ("--zones", tmp_path / "z.json", "--steps", steps, "--output", tmp_path / "z.csv")
    result = rtgm("table", strip, *arguments, exit_code=1 if "Peak" in words else 2)
    assert words in " ".join(result.stderr.split())
    assert not (tmp_path / "z.csv").exists()


def test_a_town_in_several_features_takes_one_step(tmp_path, strip):
    zones = [
        ({"name": "San José", "province": province}, cell(lon))
        for province, lon in (("A", 178), ("B", 179), ("A", 180))
    ]
    rows, messages = tabulate(tmp_path, strip, zones, "--steps", NAMED)
    assert [row["zone_name"] for row in rows] == ["$IV$", "III"]
    assert "are one zone: San José" in messages
    assert "each take their own step" in messages


@pytest.mark.parametrize("name", ["zones.gpkg", "zones.geojson"])
def test_a_gis_layer_keeps_the_properties_and_is_cut_at_180(tmp_path, strip, name):
    listed = {"name": "=1+1", "code": "007", "people": 12, "fid": 5, "Note": "x", "tags": ["a"]}
    zones = [({"name": "Sea", "people": None}, cell(182)), (listed, cell(180))]
    output = save(tmp_path, strip, zones, name, "--steps", NAMED)
    sea, town = (shape.properties for shape in read_vector_file(output).features)
    assert cells(town, "name code people list_Note zone_value zone_name zone") == [
        *("=1+1", "007", 12, "x", 0.3, "$IV$", 3)
    ]
    assert cells(sea, "zone_value note label") == [None, "no data", "no value"]
    if name.endswith("gpkg"):
        with closing(sqlite3.connect(output)) as database:
            [(style,)] = database.execute("SELECT styleQML FROM layer_styles")
        assert 'value="3" symbol="3" label="$IV$: 0.300"' in style
    else:
        shape = shapely.geometry.shape(json.loads(output.read_bytes())["features"][1]["geometry"])
        assert (shape.bounds, shape.area) == ((-180, -0.5, 180, 0.5), 1)


@pytest.mark.slow
def test_the_sheet_names_the_steps_and_the_zones_in_doubt(tmp_path, strip, lettering):
    shapes = {"Town": cell(179), "Isle": cell(180), "Coast": cell(-179, 2), "Far": cell(20)}
    zones = [({"name": name}, shape) for name, shape in shapes.items()]
    save(tmp_path, strip, zones, "zones.png", "--steps", NAMED)
    assert {"II: 0.100", "$IV$: 0.300", "Isle", "No value for Far."} <= set(lettering)
    assert {"Data cover only a part of Coast.", "The flag “short” is on Town."} <= set(lettering)
    assert "place" not in lettering  # a zone's name has no town's mark, so the legend has none


@pytest.mark.slow
def test_the_public_reads_the_units_of_the_code_and_programs_read_g(tmp_path, lettering):
    write_hazard(
        tmp_path, [(121 + x, 14 + y, 0.2 + 0.2 * x) for x in (0, 1) for y in (0, 1)], "PGA"
    )
    (tmp_path / "code.yaml").write_text(
        "title: A code\nrock: 760\nunits: m/s2\ndecimals: 2\nsite_classes: {A: 0}\n"
        "mapped: {agR: {imt: PGA, basis: 2% in 50 years, names: [agS], site_factors: {A: 1}}}\n"
    )
    config = write_config(tmp_path, "code: code.yaml\n", site_class="760")
    result = make_netcdf(config, tmp_path / "out")
    shape = shapely.box(121.6, 14, 122, 15)
    steps = ("--steps", "low=3.5,high=4.5 m/s2")
    (row,), _ = tabulate(tmp_path, result, {"East": shape}, *steps)
    assert float(row["max"]) == pytest.approx(0.4, abs=1e-3)
    assert float(row["zone_value"]) == pytest.approx(4.5 / 9.80665, abs=1e-6)
    book = save(tmp_path, result, [({"name": "East"}, shape)], "zones.xlsx", *steps)
    heading, values, *rest = openpyxl.load_workbook(book)["Table"].values
    assert cells(dict(zip(heading, values, strict=True)), "max zone_value") == [3.92, 4.5]
    assert "Accelerations are in m/s²." in [line[0] for line in rest]
    _, message = tabulate(tmp_path, result, {"East": shape}, "--steps", "3.5,4.5", exit_code=2)
    assert "read in g" in message
    rtgm("plot", result, "--layer", "mce_r", "--output", tmp_path / "sheet.png")
    assert {"Acceleration (m/s²)", "greatest 3.92", "least 1.96", "3.0 – 3.2"} <= set(lettering)


@pytest.mark.slow
def test_a_map_by_a_codes_own_name_shows_its_flags(tmp_path, lettering):
    sites = [(121 + x, 14 + y, 0.2 + 0.2 * x) for x in (0, 1) for y in (0, 1)]
    write_hazard(tmp_path, sites, "PGA", levels=np.array([0.05, 0.1, 0.15]))
    (tmp_path / "code.yaml").write_text(
        "title: A code\nrock: 760\nsite_classes: {A: 0}\nmapped: {agR: {imt: PGA, "
        "basis: 2% in 50 years, names: [agS], site_factors: {A: 1}}}\n"
    )
    config = write_config(tmp_path, "code: code.yaml\n", site_class="760")
    result = make_netcdf(config, tmp_path / "out")
    rtgm("plot", result, "--layer", "agr", "--output", tmp_path / "sheet.png")
    assert "The whole map is flagged “extrapolated”" in " ".join(lettering)


@pytest.mark.slow
def test_the_notes_of_the_edition_reach_the_layer_and_the_sheet(tmp_path, monkeypatch, lettering):
    record = known_values.new_record("risk") | {"notes": [{"kind": "any", "text": "Take care."}]}
    monkeypatch.setattr(known_values, "new_record", lambda kind: record)
    result = write_risk_edition(tmp_path / "a.nc", raster(10, 0, 2, 1, 1), {"motion": [[1, 2]]})
    zones = [({"name": "Town"}, cell(10))]
    layer = save(tmp_path, result, zones, "zones.gpkg", "--steps", "0.5")
    assert read_vector_file(layer).features[0].properties["note"] == "Take care"
    save(tmp_path, result, zones, "zones.png", "--steps", "0.5")
    assert "Take care." in lettering
