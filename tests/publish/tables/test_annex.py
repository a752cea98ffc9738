"""`rtgm table --wide`, workbooks, and `rtgm diff --places`."""

import csv
import json
import shutil
import zipfile

import netCDF4
import openpyxl
import pytest

from rtgm_cli.editions.formats import workbook
from rtgm_cli.files.disk.checksums import read_checksum
from tests.commands import make_netcdf
from tests.editions.known_values import ramp, raster, write_risk_edition
from tests.projects import class_project, two_period_project
from tests.results import manifest, printed_rows
from tests.support import power_law_rtgm, rtgm

AWKWARD = ["007", "=1+1", "#N/A", "1e5", "+63", "@SUM(A1)", "Peña & <b>", "TRUE", "1-2", "1.50"]
TOWNS = "name,code,lon,lat,note\nWest,007,121.0,14.5,x\nEast,0420,121.1,14.6,\nFar,1,125,14,\n"


@pytest.fixture(scope="module")
def editions(tmp_path_factory):
    """The new one has a direction factor of 1.25 at 0.2 s, and is the same at 1 s."""
    folder = tmp_path_factory.mktemp("annex")
    config = two_period_project(folder, settings="output: {metadata: {comment: R&D only}}")
    new = make_netcdf(config, folder / "new", "directivity={SA(0.2): 1.25, SA(1.0): 1}")
    return make_netcdf(config, folder / "old"), new


@pytest.fixture
def towns(tmp_path):
    (tmp_path / "towns.csv").write_text(TOWNS)
    return tmp_path / "towns.csv"


def wide(result, listed, name, *options, exit_code=0):
    output = listed.with_name(name)
    arguments = ("--places", listed, "--wide", "--output", output, *options)
    ran = rtgm("table", result, *arguments, exit_code=exit_code)
    return ran.stderr if exit_code else output


def cells(path, sheet="Table"):
    return list(openpyxl.load_workbook(path)[sheet].iter_rows())


def test_a_place_has_one_row_with_its_own_columns(editions, towns):
    rows = printed_rows(wide(editions[0], towns, "annex.csv", "--layer", "mce_r,flags"))
    assert rows[0] == {
        "name": "West",
        "code": "007",
        "list_note": "x",
        "lon": "121",
        "lat": "14.5",
        "mce_r_SA0P2": f"{power_law_rtgm(0.4):.3f}",
        "mce_r_SA1P0": f"{power_law_rtgm(0.2):.3f}",
        "flags_SA0P2": "none",
        "flags_SA1P0": "none",
        "note": "",
    }
    assert list(rows[2].values())[5:] == ["", "", "", "", "outside the map"]


def test_the_wide_table_of_a_code_holds_the_long_one(tmp_path, towns):
    result = make_netcdf(class_project(tmp_path, "code: asce7-16\n"), tmp_path / "out")
    by_name = {row["name"]: row for row in printed_rows(wide(result, towns, "wide.csv"))}
    rtgm("table", result, "--places", towns, "--output", tmp_path / "long.csv")
    compared = 0
    for row in printed_rows(tmp_path / "long.csv"):
        imt = row["imt"].translate(str.maketrans(".", "P", "()"))
        for layer in ("mce_r", "c_r", "ss", "sds", "sdc"):
            names = [f"{layer}_{imt}_{row['site_class']}", f"{layer}_{row['site_class']}", layer]
            if row[layer]:
                assert [by_name[row["name"]][x] for x in names if x in by_name["West"]] == [
                    row[layer]
                ]
                compared += 1
    assert compared > 30

    headings = [x.value for x in cells(wide(result, towns, "a.xlsx", "--layer", "mce_r"))[0]]
    assert headings[5:7] == ["MCE_G (g)\nPGA\nclass BC", "MCE_R (g)\nSA(0.2)\nclass BC"]
    narrow = wide(result, towns, "d.csv", "--layer", "ss,sds", "--site-class", "D")
    assert list(printed_rows(narrow)[0])[5:] == ["ss", "sds_D", "note"]


def test_a_workbook_has_numbers_and_names_its_edition(editions, towns):
    path = wide(editions[0], towns, "annex.xlsx", "--layer", "mce_r", "--decimals", "2")
    value = cells(path)[2][5]
    assert (value.value, value.number_format) == (round(power_law_rtgm(1.2), 2), "0.00")
    about = {name.value: text.value for name, text in cells(path, "About")}
    assert (about["SHA-256"], about["Comment"]) == (read_checksum(editions[0]), "R&D only")
    sheet = openpyxl.load_workbook(path)["Table"]
    assert (sheet.freeze_panes, sheet.print_title_rows) == ("B2", "$1:$1")
    assert sheet.oddFooter.left.text == "R&&D only"  # a lone & starts a command
    with zipfile.ZipFile(path) as archive:
        assert {member.date_time[0] for member in archive.infolist()} == {1980}
        assert b">1980-01-01T" in archive.read("docProps/core.xml")


def test_the_users_text_stays_text(editions, tmp_path):
    listed = tmp_path / "towns.csv"
    with listed.open("w", newline="", encoding="utf-8") as file:
        header = ["name", "lon", "lat", "=cmd()", "twice", "twice", ""]
        rows = [[text, 121.05, 14.55, text, "a", "b\x01", "c"] for text in AWKWARD]
        csv.writer(file).writerows([header, *rows])
    heading, *rows = cells(wide(editions[0], listed, "annex.xlsx"))
    assert [x.value for x in heading[:5]] == ["name", "=cmd()", "twice", "twice_6", "column_7"]
    assert [[x.value for x in row[:4]] for row in rows] == [
        [x, x, "a", "b_x0001_"] for x in AWKWARD
    ]
    assert {x.data_type for row in (heading, *rows) for x in row[:5]} == {"s"}
    rows = printed_rows(wide(editions[0], listed, "annex.csv"))
    assert [row["'=cmd()"] for row in rows[:2]] == ["007", "'=1+1"]


def test_a_code_keeps_the_zeros_that_its_workbook_shows(editions, tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "postcode", "lon", "lat"], ["A", 420, 121, 14.5]):
        book.active.append(row)
    book.active["B2"].number_format = "00000"
    book.save(tmp_path / "towns.xlsx")
    (row,) = printed_rows(wide(editions[0], tmp_path / "towns.xlsx", "annex.csv"))
    assert row["postcode"] == "00420"


def test_a_table_too_big_for_a_workbook_loses_nothing(editions, towns, monkeypatch):
    earlier = wide(editions[0], towns, "annex.xlsx").read_bytes()
    monkeypatch.setattr(workbook, "_LONGEST_TEXT", 14)
    assert "too long for a workbook" in wide(editions[0], towns, "annex.xlsx", exit_code=1)
    monkeypatch.setattr(workbook, "_MOST_ROWS", 2)
    assert "has 3 rows" in wide(editions[0], towns, "annex.xlsx", exit_code=1)
    assert towns.with_name("annex.xlsx").read_bytes() == earlier


def test_a_zone_has_one_row(tmp_path):
    result = write_risk_edition(tmp_path / "risk.nc", raster(), {"motion": ramp(raster())})
    ring = [[121.15, 14.45], [121.45, 14.45], [121.45, 14.55], [121.15, 14.55], [121.15, 14.45]]
    zone = {
        "type": "Feature",
        "properties": {"name": "A", "code": "01"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    (tmp_path / "z.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [zone]})
    )
    rtgm(
        "table", result, "--zones", tmp_path / "z.geojson", "--wide", "--output", tmp_path / "z.csv"
    )
    (row,) = printed_rows(tmp_path / "z.csv")
    assert list(row)[2:5] == ["motion_house_min", "motion_house_max", "motion_house_mean"]
    assert list(row.values())[:5] == ["A", "01", "0.200", "0.400", "0.300"]


def test_old_stands_beside_new(editions, towns, tmp_path):
    arguments = ("diff", *editions, "--places", towns, "--layer", "mce_r")
    report = rtgm(*arguments, "--output", tmp_path / "changes", "--format", "netcdf").stdout
    old, new = (f"{factor * power_law_rtgm(0.4):.3f}" for factor in (1, 1.25))
    assert ["West", "mce_r", "SA(0.2)", old, new, "+25.00%"] in map(str.split, report.splitlines())
    assert "Unchanged: 0 of the 2 places" in report
    rows = printed_rows(tmp_path / "changes" / "places.csv")
    assert [rows[0][x] for x in ("code", "imt", "old", "new")] == ["007", "SA(0.2)", old, new]
    assert [row["change_percent"] for row in rows] == ["25.00", "0.00"] * 2 + ["", ""]
    assert manifest(tmp_path / "changes")["inputs"][2]["sha256"] == read_checksum(towns)

    rtgm(*arguments, "--wide", "--output", tmp_path / "towns.xlsx")
    heading, west, *_ = cells(tmp_path / "towns.xlsx")
    assert [x.value.split("\n")[-1] for x in heading[5:8]] == ["old", "new", "change, %"]
    assert [x.value for x in west[5:8]] == [float(old), float(new), 25]


def test_a_place_or_a_map_that_only_one_edition_has(tmp_path, towns):
    small, large = raster(121.1, columns=3), raster()
    old = write_risk_edition(tmp_path / "old.nc", small, {"motion": ramp(small, 1, 1)})
    maps = {"motion": ramp(large, 2, 2), "grade": ramp(large, 1, 1)}
    new = write_risk_edition(tmp_path / "new.nc", large, maps)
    towns.write_text("name,lon,lat\nBoth,121.2,14.5\nGained,121.9,14.5\n")
    rtgm("diff", old, new, "--places", towns, "--output", tmp_path / "t.csv")
    assert [list(row.values())[4:] for row in printed_rows(tmp_path / "t.csv")] == [
        ["motion", "1.000", "2.000", "100.00", ""],
        ["grade", "", "B", "", ""],
        ["motion", "", "2.000", "", "old: outside the map"],
        ["grade", "", "B", "", "old: outside the map"],
    ]


def test_mistakes_with_diff_at_places(editions, towns):
    def refusal(*options, exit_code=2):
        return rtgm("diff", *editions, *options, exit_code=exit_code).stderr

    assert "--decimals needs --places" in refusal("--decimals", "2")
    assert "--wide needs" in refusal("--places", towns, "--wide")
    assert ".csv or .xlsx" in refusal("--places", towns, "--output", towns.with_suffix(".xls"))
    assert "Did you mean 'mce_r'" in refusal("--places", towns, "--layer", "mcer")
    assert "is an input" in refusal("--places", towns, "--output", towns, exit_code=1)
    assert towns.read_text() == TOWNS


def test_a_layer_of_risk_stands_for_its_spans_and_for_no_other_layer(tmp_path, towns):
    building = "buildings: [{name: a, imt: 0.2, damage_states: {collapse: {median: 1, beta: 0.5}}}]"
    rtgm("risk", "--config", two_period_project(tmp_path, settings=building))
    (result,) = tmp_path.rglob("risk.nc")
    options = ("--places", towns, "--layer", "probability", "--output", tmp_path / "t.csv")
    rtgm("diff", result, result, *options)
    layers = {row["layer"] for row in printed_rows(tmp_path / "t.csv")}
    assert layers == {"probability_50_years", "probability_150_years"}


def test_a_class_keeps_the_flags_of_its_rock_and_the_reason_for_a_blank(tmp_path, towns):
    result = make_netcdf(class_project(tmp_path, "code: asce7-16\n"), tmp_path / "out")
    asked = ("--site-class", "D", "--layer")
    west, east, far = printed_rows(wide(result, towns, "a.csv", *asked, "ss,s1,sds,sd1,sdc,flags"))
    assert (east["flags_SA0P2_BC"], east["flags_SA1P0_BC"]) == ("uncapped", "uncapped")
    assert (east["sd1_D"], east["note"]) == ("", "site study for SD1")
    assert (west["flags_SA0P2_BC"], west["note"], far["note"]) == ("none", "", "outside the map")
    assert (
        printed_rows(wide(result, towns, "a.csv", *asked, "sds"))[1]["note"] == "flagged uncapped"
    )

    rtgm("table", result, "--places", towns, "--layer", "sd1", "--output", tmp_path / "long.csv")
    for row in printed_rows(tmp_path / "long.csv"):
        assert ("site study" in row["note"]) == (not row["sd1"] and row["name"] != "Far")


def test_the_editions_notes_are_in_every_table(editions, towns, tmp_path):
    result = shutil.copy(editions[0], tmp_path)
    with netCDF4.Dataset(result, "a") as file:
        notes = {"notes": [{"kind": "clipped", "text": "=Too low."}]}
        file["run"].record = json.dumps(json.loads(file["run"].record) | notes)
    assert printed_rows(wide(result, towns, "a.csv"))[2]["note"] == "outside the map; =Too low"
    last = cells(wide(result, towns, "a.xlsx"))[-1][0]
    assert (last.value, last.data_type) == ("=Too low.", "s")


def test_twelve_columns_print_across_one_page(editions, tmp_path):
    listed = tmp_path / "towns.csv"
    listed.write_text(f"name,province,lon,lat\n{'Long name ' * 9},{'Province ' * 9},121,14.5\n")
    sheet = openpyxl.load_workbook(wide(editions[0], listed, "annex.xlsx"))["Table"]
    assert (sheet.max_column >= 12, sheet.page_setup.fitToWidth) == (True, 1)
    assert all(cell.alignment.wrap_text for cell in sheet[2] if cell.value)
    assert sheet.row_dimensions[2].height >= 45  # three lines, or it would print over the next


def test_a_zone_has_the_flags_of_ss_and_the_reason_for_a_blank(tmp_path):
    result = make_netcdf(class_project(tmp_path, "code: asce7-16\n"), tmp_path / "out")
    ring = [[121.06, 14.56], [121.14, 14.56], [121.14, 14.64], [121.06, 14.64], [121.06, 14.56]]
    zone = {"type": "Feature", "properties": {"name": "A"}}
    zone["geometry"] = {"type": "Polygon", "coordinates": [ring]}
    (tmp_path / "z.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [zone]})
    )
    asked = ("--layer", "ss,sd1", "--site-class", "D", "--output", tmp_path / "z.csv")
    rtgm("table", result, "--zones", tmp_path / "z.geojson", *asked)
    ss, sd1 = printed_rows(tmp_path / "z.csv")
    assert (ss["flags"], sd1["max"], sd1["note"]) == ("uncapped", "", "no data; site study")
    rtgm("table", result, "--zones", tmp_path / "z.geojson", "--wide", *asked)
    assert printed_rows(tmp_path / "z.csv")[0]["note"].endswith("site study")
