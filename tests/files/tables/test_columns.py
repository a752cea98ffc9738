"""One convention for each column, and quotes that were not meant."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.tables import read_table
from tests.maps.curves.samples import nshmp_haz, read, workbook, write


def table(folder, text):
    return read_table(write(folder, {"a.csv": text}), required=["lon", "lat"])


def costs(folder, cells, start="121.1;14.6;"):
    header = start[-1].join(["lon", "lat", "cost"])
    text = f"{header}\n" + "".join(f'{start}"{cell}"\n' for cell in cells.split("|"))
    return table(folder, text).numbers("cost", amounts=True).tolist()


@pytest.mark.parametrize(
    ("cells", "start", "values"),
    [
        ("1.250.000|850.000", "121.1;14.6;", [1_250_000, 850_000]),
        ("850.000|1.250,5", "121.1;14.6;", [850_000, 1250.5]),
        ("1,250,000|850,000", "121,1;14,6;", [1_250_000, 850_000]),
        ("850.000|120.500", "121,1;14,6;", [850_000, 120_500]),
        ("1,250|12,5", "121.1;14.6;", [1.25, 12.5]),
        ("120,000|90", "121.1,14.6,", [120_000, 90]),
        ("1.255|2.125", "121.1,14.6,", [1.255, 2.125]),
        ("12,50,000|85,000", "121.1,14.6,", [1_250_000, 85_000]),
        ("$120|$ 1,200|35", "121.1,14.6,", [120, 1200, 35]),
        ("1.200,50 €|3.000 €", "121.1;14.6;", [1200.5, 3000]),
        ("1.250.000|850,500", "121.1\t14.6\t", [1_250_000, 850.5]),
        ("1,250,000|850.500", "121,1\t14,6\t", [1_250_000, 850.5]),
        ("P1,200|P7", "121.1,14.6,", [1200, 7]),
        ("PHP 1,200|PHP 7", "121.1,14.6,", [1200, 7]),
    ],
)
def test_amounts(tmp_path, caplog, cells, start, values):
    assert costs(tmp_path, cells, start) == values
    assert not caplog.text


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1.250.000|12.5|850.000", "line 4: .* could be 850.000 or 850000"),
        ("120,000|90", "line 2: .* could be"),
        ("€850.000", "line 2: .* could be"),
        ("$120|€90", r"line 3: .* is not in \$"),
        ("120 EUR|90", "line 3: .* is not in EUR"),
        ("120k", "not a number"),
    ],
)
def test_amounts_in_doubt_are_refused(tmp_path, cells, message):
    with pytest.raises(DataError, match=message):
        costs(tmp_path, cells)


@pytest.mark.parametrize("delimiter", ";,\t")
def test_thousands_that_pass_for_decimals_are_pointed_out(tmp_path, caplog, delimiter):
    start = f"121.1{delimiter}14.6{delimiter}"
    assert costs(tmp_path, "120.125|850.000", start) == [120.125, 850]
    assert "If it is 850000" in caplog.text


@given(st.lists(st.integers(0, 10**9), max_size=8), st.sampled_from(".,' "), st.sampled_from(".,"))
def test_a_grouped_column_reads_back_beside_any_coordinates(tmp_path_factory, values, group, mark):
    values = [*values, 1_000_000]
    cells = "|".join(f"{value:,}".replace(",", group) for value in values)
    assert costs(tmp_path_factory.mktemp("a"), cells, f"121{mark}1;14{mark}6;") == values


@pytest.mark.parametrize(
    ("row", "position"),
    [
        ("120.98 E,14°36'N", (120.98, 14.6)),
        ("70°30'36\"W,33° 27′ 18″ S", (-70.51, -33.455)),
        ("W 70.5,N14.25°", (-70.5, 14.25)),
        ("-0°30',-33:27:18", (-0.5, -33.455)),
        ("121 30 36 E,14º36.6' n", (121.51, 14.61)),
    ],
)
def test_degrees_and_minutes(tmp_path, row, position):
    (lon,), (lat,) = table(tmp_path, f"lon,lat\n{row}\n").positions()
    assert (lon, lat) == pytest.approx(position)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("14.6 N,12 E", "is a latitude. The columns seem to be swapped"),
        ("121,14°66'N", "not in degrees, minutes and seconds"),
        ("121,14.5°30'", "not in degrees, minutes and seconds"),
        ("121,-14 S", "direction twice"),
        ("121,14 36", "not a number"),
        ("70.5 W,14\n70.6,14", "line 3: .* no letter for its hemisphere"),
    ],
)
def test_positions_in_doubt_are_refused(tmp_path, rows, message):
    with pytest.raises(DataError, match=message):
        table(tmp_path, f"lon,lat\n{rows}\n").positions()


@pytest.mark.parametrize(
    "text",
    [
        'name,lon,lat\n"Hall,121,14\nSchool,121,15\n"Clinic",121,16\n',
        'name,lon,lat\n"Hall,121,14\nSchool",121,15\nClinic,121,16\n',
        'lon,lat,name\n121,14,"\n121,15,"\n121,16,Clinic\n',  # ditto marks
    ],
)
def test_a_stray_quote_does_not_swallow_rows(tmp_path, text):
    with pytest.raises(DataError, match="line 2: a quote that opens here runs on"):
        table(tmp_path, text)


def test_a_cell_may_run_over_several_lines(tmp_path):
    text = 'id,name,lon,lat\n1,"Hall ""A""\n12, Rizal St" ,121,14\n2,B,121,15\n'
    assert table(tmp_path, text).text("name") == ['Hall "A"\n12, Rizal St', "B"]


def test_an_empty_worksheet_is_called_empty(tmp_path):
    path = write(tmp_path, {"a.xlsx": workbook({"Sheet1": ""})})
    for reader in (read_table, read):
        with pytest.raises(DataError, match="is empty"):
            reader(path)
    assert read(write(tmp_path, {"PGA/b.xlsx": workbook({"A": "", "B": nshmp_haz()})}))
