"""`rtgm table --places`."""

import json
import shutil
from decimal import ROUND_HALF_UP, Decimal

import netCDF4
import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.core.design_value import GOVERNED_BY
from rtgm_cli.editions.formats.printed_table import fixed, significant
from rtgm_cli.grids.sites.sites import Sites
from tests.commands import make_netcdf, overriding, site
from tests.editions.known_values import raster, write_risk_edition
from tests.files.geodata import feature, write_raster
from tests.projects import two_period_project
from tests.results import printed_rows
from tests.risk.sites import projects as risk
from tests.support import ROOT, power_law_rtgm, rtgm

MANILA = ROOT / "configs" / "manila.yaml"
CLASS_B = ("site_classes={B: 780}",)


def tabulate(folder, result, places, *options, exit_code=0):
    listed, output = folder / "places.csv", folder / "table.csv"
    listed.write_text(places, encoding="utf-8")
    arguments = ("table", result, "--places", listed, "--output", output, *options)
    messages = rtgm(*arguments, exit_code=exit_code).stderr
    return printed_rows(output) if output.exists() else None, messages


def site_of(config, row, overrides=()):
    position = ("--lon", row["lon"], "--lat", row["lat"], "--site-class", row["site_class"])
    return site(config, *overriding(*overrides), *position)


@pytest.fixture(scope="module")
def square(tmp_path_factory):
    folder = tmp_path_factory.mktemp("square")
    return make_netcdf(two_period_project(folder), folder / "out")


def test_a_place_is_interpolated_first_and_capped_after(tmp_path):
    cap = "lon,lat,SA(0.2),SA(1.0)\n" + "".join(
        f"{lon},{lat},0.7,0.7\n" for lon in (121.0, 121.1) for lat in (14.5, 14.6)
    )
    (tmp_path / "cap.csv").write_text(cap)
    config = two_period_project(tmp_path, settings="deterministic: {values: cap.csv}")
    result = make_netcdf(config, tmp_path / "out")
    rows, _ = tabulate(tmp_path, result, "name,lon,lat\nA,121.025,14.55\nB,121.05,14.55\n")
    assert list(rows[0])[:5] == ["name", "lon", "lat", "site_class", "imt"]
    # The finished map, from 0.402 to 0.7, would give 0.476 and 0.551.
    assert [(row["name"], row["imt"], row["mce_r"], row["governed_by"]) for row in rows] == [
        ("A", "SA(0.2)", "0.602", "probabilistic"),
        ("A", "SA(1.0)", "0.301", "probabilistic"),
        ("B", "SA(0.2)", "0.700", "deterministic"),
        ("B", "SA(1.0)", "0.402", "probabilistic"),
    ]
    assert rows[0]["collapse_risk"] == "0.000201"


@pytest.mark.parametrize(
    "overrides",
    [
        (),
        ("grid={crs: 'EPSG:32651', resolution: 3000}", "output.layers=[c_r]"),
        ("region=[120.97, 14.5, 121.1, 14.605]",),
        ("objectives=[{name: damage, risk: 5% in 50 years, probability_at_design: 0.02}]",),
    ],
    ids=["lattice", "resampled, one layer", "masked", "objectives"],
)
@pytest.mark.slow
def test_a_place_equals_rtgm_site(tmp_path, overrides):
    result = make_netcdf(MANILA, tmp_path / "out", *CLASS_B, *overrides)
    rows, _ = tabulate(tmp_path, result, "lon,lat\n120.975,14.601\n", "--decimals", 9)
    for row, ordinate in zip(
        rows, site_of(MANILA, rows[0], CLASS_B + overrides)["spectrum"], strict=True
    ):
        assert row["governed_by"] == GOVERNED_BY[ordinate["governed_by"]]
        numbers = {"uhgm", "rtgm", "c_r", "deterministic", "mce_r", "collapse_risk", "rtgm_damage"}
        for name in numbers & row.keys():
            assert np.float32(row[name]) == np.float32(ordinate[name]), name
        assert (row["name"], row["note"]) == ("line 2", "")


def test_design_parameters_and_flags_equal_rtgm_site(tmp_path):
    sites = [(lon, lat, g) for lon, g in ((121.0, 0.4), (121.1, 2.4)) for lat in (14.5, 14.6)]
    config = two_period_project(tmp_path, sites, "code: asce7-16", site_class="BC")
    result = make_netcdf(config, tmp_path / "out")
    rows, _ = tabulate(tmp_path, result, "name,lon,lat\nA,121.01,14.55\n", "--decimals", 9)
    rock, *_ = rows
    # The eastern sites are flagged as uncapped, but this place is under the limit.
    assert (rock["flags"], site_of(config, rock)["spectrum"][0]["flags"]) == ("none", 0)
    (soil,) = (row for row in rows if row["site_class"] == "C")
    design = site_of(config, soil)["design"]
    assert soil["sdc"] == design["sdc"]
    for name in ("ss", "s1", "sms", "sm1", "sds", "sd1"):
        assert np.float32(soil[name]) == np.float32(design[name])
    assert soil["ss"] == rock["ss"] == rock["mce_r"]


def test_the_class_on_the_ground_is_named(tmp_path):
    transform = rasterio.Affine(0.15, 0, 120.87, 0, -0.6, 14.85)
    write_raster(tmp_path / "vs30.tif", np.float32([[370, 780]]), transform=transform)
    overrides = ("site_classes={B: 780, D: 370}", "imts=1.0", f"vs30={tmp_path / 'vs30.tif'}")
    result = make_netcdf(MANILA, tmp_path / "out", *overrides)
    rows, _ = tabulate(tmp_path, result, "lon,lat\n120.95,14.6\n121.1,14.6\n125,10\n")
    assert [row["site_class_local"] for row in rows] == ["D", "D", "B", "B", "", ""]


def test_a_place_outside_keeps_its_rows_and_is_reported(tmp_path, square):
    rows, messages = tabulate(tmp_path, square, "name,lon,lat\nFar,125,10\nNear,121,14.5\n")
    assert [(row["name"], row["mce_r"], row["note"]) for row in rows[::2]] == [
        ("Far", "", "outside the map"),
        ("Near", "0.402", ""),
    ]
    assert "Outside the map: Far (1 of 2 places)" in messages
    assert "longitudes 121 to 121.1" in messages


def test_a_place_beyond_the_region_is_reported(tmp_path):
    result = make_netcdf(
        two_period_project(tmp_path), tmp_path / "out", "region=[120.9,14.4,121.05,14.7]"
    )
    rows, _ = tabulate(tmp_path, result, "lon,lat\n121.1,14.5\n")
    assert (rows[0]["mce_r"], rows[0]["note"]) == ("1.205", "outside the region")


def test_places_across_180_degrees(tmp_path):
    sites = [(lon, lat, g) for lon, g in ((179.9, 0.4), (-179.9, 0.8)) for lat in (-17, -16.8)]
    result = make_netcdf(two_period_project(tmp_path, sites), tmp_path / "out")
    rows, _ = tabulate(tmp_path, result, "lon,lat\n-179.95,-16.9\n180.05,-16.9\n")
    assert rows[0]["rtgm"] == rows[2]["rtgm"] == f"{power_law_rtgm(0.7):.3f}"


def test_scattered_places_answer_only_for_themselves(tmp_path):
    sites = [(-61.51, 10.66, 0.8), (-59.6, 13.1, 0.4), (-61.85, 17.12, 1.2)]
    result = make_netcdf(two_period_project(tmp_path, sites), tmp_path / "out")
    rows, _ = tabulate(tmp_path, result, "lon,lat\n-59.6,13.1\n-61,13\n", "--layer", "rtgm,c_r")
    assert [list(row.values())[5:] for row in rows[::2]] == [
        ["0.402", "1.004", ""],
        ["", "", "outside the map"],
    ]


def test_other_products_interpolate_their_maps(tmp_path):
    maps = {
        "rate": [[1e-5, 3e-5, np.nan], [1e-5, 3e-5, np.nan]],
        "grade": [[0, 2, np.nan], [0, 2, np.nan]],
        "flags": [[1, 0, 0], [0, 2, 0]],
        ("rate", "never built"): np.full((2, 3), np.nan),
    }
    result = write_risk_edition(tmp_path / "risk.nc", raster(10, 41, 3, 2, 1), maps)
    places = "lon,lat\n10.25,40.5\n11.4,40\n9.7,41\n11.9,40\n"
    rows, _ = tabulate(tmp_path, result, places, "--decimals", 2)
    edge = "at the edge of the data, {} km from the nearest site".format
    assert [list(row.values())[3:] for row in rows] == [
        ["house", "1.50e-05", "A", "short repaired", ""],
        ["house", "3.00e-05", "C", "repaired", edge(34.1)],
        ["house", "1.00e-05", "A", "short", edge(25.2)],
        ["house", "3.00e-05", "C", "repaired", edge(76.7)],
    ]


def test_names_stay_text_in_excel(tmp_path, square):
    names = ["=1+1", "@SUM(A1)", "-2+3", 'Parañaque, "South"', "$5 & 10%", "0012", "NA"]
    quoted = (name.replace('"', '""') for name in names)
    rows, _ = tabulate(
        tmp_path, square, "name,lon,lat\n" + "".join(f'"{x}",121,14.5\n' for x in quoted)
    )
    assert [row["name"] for row in rows[::2]] == [f"'{x}" for x in names[:3]] + names[3:]
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbfname,")


def test_the_column_of_names(tmp_path, square):
    places = "id,Ciudad,Longitude,Latitude\n7,Pasig,121,14.5\n"
    rows, messages = tabulate(tmp_path, square, places)
    assert rows[0]["name"] == "Pasig"
    assert "those of 'Ciudad'" in messages
    assert tabulate(tmp_path, square, places, "--name-column", "ID")[0][0]["name"] == "7"
    _, messages = tabulate(tmp_path, square, places, "--name-column", "Ciudat", exit_code=2)
    assert "Did you mean 'Ciudad'" in messages


def test_places_from_a_vector_file(tmp_path, square):
    point = {"type": "Point", "coordinates": [121.1, 14.6]}
    (tmp_path / "towns.geojson").write_text(json.dumps(feature(point, {"name": "Pasig"})))
    start = ("table", square, "--output", tmp_path / "t.csv")
    assert "1 places" in rtgm(*start, "--places", tmp_path / "towns.geojson", "-v").stdout
    row = printed_rows(tmp_path / "t.csv")[0]
    assert (row["name"], row["uhgm"]) == ("Pasig", "1.200")
    assert "use --places" in rtgm(*start, "--zones", tmp_path / "towns.geojson", exit_code=1).stderr
    districts = ROOT / "data" / "manila" / "districts.geojson"
    assert "use --zones" in rtgm(*start, "--places", districts, exit_code=1).stderr


def test_a_failure_loses_nothing(tmp_path, square):
    before, _ = tabulate(tmp_path, square, "lon,lat\n121,14.5\n")
    after, messages = tabulate(tmp_path, square, "lon,lat\n121,14.5\n14.5,121\n", exit_code=1)
    assert after == before
    assert "line 3" in messages
    start = ("table", square, "--places", tmp_path / "places.csv", "--output")
    for target in (tmp_path / "places.csv", square):
        assert "is an input" in rtgm(*start, target, exit_code=1).stderr
    assert "end its name in .csv" in rtgm(*start, tmp_path / "t.ods", exit_code=2).stderr
    assert "either" in rtgm("table", square, "--output", tmp_path / "t.csv", exit_code=2).stderr
    assert "'mce_r'" in tabulate(tmp_path, square, "x,y\n1,1\n", "--layer", "mcer", exit_code=2)[1]


@pytest.mark.parametrize("command", ["places", "zones", "diff old", "diff new", "plot"])
def test_a_foreign_or_newer_file_gets_a_clear_message(tmp_path, square, command):
    netCDF4.Dataset(tmp_path / "foreign.nc", "w").close()
    (tmp_path / "text.nc").write_text("lon,lat\n")
    (tmp_path / "cut.nc").write_bytes(square.read_bytes()[:9000])
    with netCDF4.Dataset(shutil.copy(square, tmp_path / "newer.nc"), "a") as dataset:
        dataset.rtgm_format_version = np.int32(99)
    expected = {
        "foreign.nc": "was not written by rtgm",
        "text.nc": "is not a NetCDF file",
        "cut.nc": "damaged",
        "newer.nc": "format version 99",
        "absent.nc": "no such file",
    }
    data, output = ROOT / "data" / "manila", ("--output", tmp_path / "result")
    for name, words in expected.items():
        file = tmp_path / name
        arguments = {
            "places": ("table", file, "--places", data / "places.csv"),
            "zones": ("table", file, "--zones", data / "districts.geojson"),
            "diff old": ("diff", file, square),
            "diff new": ("diff", square, file),
            "plot": ("plot", file),
        }
        message = rtgm(*arguments[command], *output, exit_code=1).stderr
        assert name in message
        assert words in message
    assert not (tmp_path / "result").exists()


def test_an_unreadable_record_gets_a_clear_message(tmp_path, square):
    with netCDF4.Dataset(shutil.copy(square, tmp_path / "edited.nc"), "a") as dataset:
        dataset["run"].record = "{}"
    _, messages = tabulate(tmp_path, tmp_path / "edited.nc", "x,y\n1,1\n", exit_code=1)
    assert "cannot read" in messages


def test_an_edition_of_sites_gives_each_its_own_value(tmp_path):
    sites = Sites(np.array([1.0, 5.3, 9.1]), np.array([2.0, 7.7, 3.3]))
    result = write_risk_edition(tmp_path / "risk.nc", sites, {"motion": [0.1, 0.2, 0.3]})
    rows, _ = tabulate(tmp_path, result, "lon,lat\n9.1,3.3\n5,5\n")
    assert [row["motion"] for row in rows] == ["0.300", ""]


@given(st.integers(-99_999, 99_999), st.integers(0, 3))
def test_rounding_is_half_up_on_the_decimal_that_was_meant(whole, decimals):
    for meant in (Decimal(whole) / 10_000, Decimal(whole // 100 * 10 + 5) / 10 ** (decimals + 1)):
        expected = meant.quantize(Decimal(10) ** -decimals, ROUND_HALF_UP) + 0
        assert fixed(np.array([meant], np.float32), decimals) == [f"{expected:f}"]


def test_rates_keep_their_digits():
    values = np.array([2.0100e-4, 1.235e-7, 0.5, 0.99999, 0, 2475, np.nan, np.inf], np.float32)
    expected = ["0.000201", "1.24e-07", "0.500", "1.00", "0.00", "2475.00", "", "inf"]
    assert significant(values, 2) == expected


def test_a_risk_table_has_a_row_for_each_state_and_the_columns_of_risk_csv(tmp_path):
    risk.hazard(tmp_path, sites=risk.LATTICE)
    risk.run(tmp_path, buildings=[risk.building(damaged=(0.5, 0.5), collapse=(1.5, 0.6))])
    result = tmp_path / "out" / "risk" / "risk.nc"
    rows, _ = tabulate(tmp_path, result, "lon,lat\n121,14.6\n", "--decimals", 6)
    assert [row["damage_state"] for row in rows] == ["damaged", "collapse"]
    assert risk.rows(tmp_path)[0].keys() <= rows[0].keys()
    expected = -np.expm1(-150 * risk.closed_form(0.8, 1.5, 0.6))
    assert float(rows[1]["probability_150_years"]) == pytest.approx(expected, rel=1e-4)
