"""Small tables, and the text and numbers in them."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.numbers import looks_cut, parse_number
from rtgm_cli.files.tables.tables import read_table
from rtgm_cli.files.tables.text import read_text
from tests.maps.curves.samples import workbook, write

PLACES = "name,lon,lat,Repair cost\nParañaque,121.025,14.5,1500\nNA,-0.5,14.25,\n"
SAVED = {
    "clean": PLACES,
    "Windows": PLACES.replace("\n", "\r\n").encode("cp1252"),
    "Unicode text": PLACES.replace(",", "\t").encode("utf-16"),
    "semicolons": "sep=;\n" + PLACES.replace(",", ";").replace(".", ","),
    "titled": "Places, 2025\n\n" + PLACES.replace("\n", ",\n,,,,\n"),
    "spelling": PLACES.replace("name,lon,lat,Repair cost", "City, Longitud ,LAT (deg),REPAIR_COST"),
    "short row": PLACES.replace(",\n", "\n"),
    "aligned": "# " + PLACES.replace("Repair cost", "repair_cost").replace(",", "   "),
    "workbook": workbook({"Cover": "", "Places": "A list\n" + PLACES}),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_however_saved(way, tmp_path):
    path = write(tmp_path, {"places": SAVED[way]})
    for required in [["lon", "lat"]] + [[]] * (way != "aligned"):
        table = read_table(path, required=required)
        assert (len(table), table.text("name")) == (2, ["Parañaque", "NA"])
        assert [list(values) for values in table.positions()] == [[121.025, -0.5], [14.5, 14.25]]
        cost = table.numbers("repair cost", allow_blank=True)
        assert cost[0] == 1500
        assert math.isnan(cost[1])
        assert table.has("RepairCost")
        assert not table.has("cost")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("lon,lat\n", "no rows"),
        ("Title\nlon,north\n1,2\n", "line 2: there is no column 'lat' among 'lon', 'north'"),
        ("lon,lat,Longitude\n1,2,3\n", "columns 1 and 3 are both 'lon'"),
        ("lon,lat\n\n1,\n", "line 3: column 'lat' has a blank"),
        ("lon,lat\n1,1e999\n", "line 2: column 'lat' has '1e999'"),
        ("lon,lat\n1,14°Q\n", "line 2: '14°Q' in column 'lat' is not a number"),
        ("lon,lat\n14,121\n", "swapped"),
        ("lon;lat\n1,5;2,5\n121.125;3,5\n", "line 3: '121.125' .* could be 121.125 or 121125"),
        ("name,lon,lat\nA, B,1,2\n", "line 2: .* Put quotes round"),
        ('lon,lat,name\n1,2,"A\n3,4,B\n', "line 2: a quote is never closed"),
        ("lon,lat\n1,2\n3", "line 3: .* cut short"),
        ("lon,lat\n1,2\n".encode("utf-16")[:-1], "not valid UTF-16"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old or encrypted Excel"),
        (b"PK\x03\x04", "cannot be read as an Excel workbook"),
    ],
)
def test_faults_are_named(content, message, tmp_path):
    with pytest.raises(DataError, match=message):
        read_table(write(tmp_path, {"a": content}), required=["lon", "lat"]).positions()


def test_the_first_of_several_sheets_is_read_aloud(tmp_path, caplog):
    table = read_table(write(tmp_path, {"a": workbook({"A": "id\n1", "B": "id\n2"})}))
    assert table.numbers(0).tolist() == [1]
    assert "sheet 'A', the first of 2" in caplog.text
    with pytest.raises(DataError, match="no column 'lon'"):
        table.positions()


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1,234", ",", 1.234),
        ("0,234", ".", 0.234),
        ("−1.5E-03", ".", -0.0015),
        ("1,234,567", ".", 1234567),
        ("1.234,5", ",", 1234.5),
        ("1\xa0234", ",", 1234),
    ],
)
def test_numbers(text, decimal, value):
    assert parse_number(text, decimal=decimal) == value


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_number_reads_back(value, decimal):
    assert parse_number(repr(value).replace(".", decimal), decimal=decimal) == value


@pytest.mark.parametrize(
    ("last", "others", "cut"),
    [
        ("1.23E-0", [], True),
        ("1.23E-1", ["4.56E-11", "7.89E-09"], True),
        ("1.2", ["4.5e-05", "7.891e-06"], True),
        ("0.00001", ["0.0001234", "0.0004567"], True),
        ("0.0", ["4.56E-11", "0.0", "7.89E-09"], False),
        ("1.23E-05", ["4.56E-11", "7.89E+00"], False),
        ("14.5", ["14.55", "14.25"], False),
        ("0.001", ["0.0123", "0.00456"], False),
    ],
)
def test_a_cut_number_is_told_from_a_short_one(last, others, cut):
    assert looks_cut(last, others) == cut


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_however_saved(encoding, end, tmp_path):
    path = write(tmp_path, {"a": f"title: Parañaque{end}beta: 0.6{end}".encode(encoding)})
    assert read_text(path, limit=200) == "title: Parañaque\nbeta: 0.6\n"


def test_text_that_cannot_be_read(tmp_path):
    write(tmp_path, {"long": "a" * 11, "binary": b"\x89PNG\0\0\0\0", "odd": b"\xff\xfea\0b"})
    messages = {"long": "limit of 10 bytes", "binary": "not a text file", "odd": "UTF-16"}
    messages |= {"none": "does not exist", "": "is a folder", "long/a": "cannot be read"}
    for name, message in messages.items():
        with pytest.raises(DataError, match=message):
            read_text(tmp_path / name, limit=10)


def table_of(folder, text, **options):
    (folder / "table.csv").write_text(text)
    return read_table(folder / "table.csv", **options)


@pytest.mark.parametrize("name", ["ratio", "ratio (%)"])
@pytest.mark.parametrize("cells", ["a,0.5%\nb,\nc,2%\nd,0", "a;0,5 %\nb;\nc;2,00 %\nd;0"])
def test_cells_that_a_spreadsheet_shows_in_percent(tmp_path, name, cells):
    table = table_of(tmp_path, f"name{cells[1]}{name}\n{cells}\n", required=["ratio"])
    assert table.fractions(1, largest=2) == pytest.approx([0.005, math.nan, 0.02, 0], nan_ok=True)
    assert table.leftovers(tmp_path) == ()


@pytest.mark.parametrize("cell", ["1", "%", "x%", "5%%"])
def test_a_cell_among_percentages_must_be_one(tmp_path, cell):
    with pytest.raises(DataError, match=r"line 3: .* in column 'ratio' is not a"):
        table_of(tmp_path, f"name,ratio\na,20%\nb,{cell}\n").fractions("ratio")


def test_a_row_of_totals_is_not_to_be_filled_in(tmp_path):
    with pytest.raises(DataError, match=r"line 3: .* or delete the row if it is a total"):
        table_of(tmp_path, "name,lon,lat,cost\na,1,2,5\nTotal,,,5\n").positions()


def test_a_missing_column_may_have_a_longer_name(tmp_path):
    with pytest.raises(DataError, match="or rename 'Building type' if that is it"):
        table_of(tmp_path, "name,Building type\na,house\n", required=["building"])
