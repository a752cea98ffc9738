"""`rtgm diff` with a raster or a table from any source as its old side.

The new map has a closed form: power laws, whose `rtgm` rises evenly from west to east.
"""

import numpy as np
import openpyxl
import pyproj
import pytest
import rasterio
import shapely
import xarray

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.publish.sheets.words import changes_in_brief
from tests.commands import make_map, make_netcdf
from tests.files.geodata import write_band, write_features, write_raster
from tests.projects import SQUARE, class_project
from tests.results import manifest, numbers, printed_rows, snapshot
from tests.support import power_law_rtgm, rtgm

CLASSES = {"B": {"SA0P2": 1, "SA1P0": 0.4}, "D": {"SA0P2": 1.5, "SA1P0": 0.9}}
UHGM = np.array([0.4, 1.2, 0.4, 1.2])
SHORT_B = ("--layer", "mce_r", "--imt", "0.2", "--site-class", "B")
NODES = np.array([[121, 121.1]] * 2)  # their longitudes
TOWNS = "name,lon,lat,{}\nWest,121.02,14.51,{}\nEast,121.09,14.57,{}\n"
TOWN_LON = np.array([121.02, 121.09])


def new_value(lon):
    return power_law_rtgm(1) * (0.4 + 8 * (np.asarray(lon) - 121))


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    folder = tmp_path_factory.mktemp("new")
    make_map(class_project(folder, classes=CLASSES, uhgm=UHGM))
    return folder / "out/rtgm.nc"


def diff(old, new, *options, exit_code=0):
    return " ".join(rtgm("diff", old, new, *options, exit_code=exit_code).output.split())


def ratios(old, new, *options, asked=SHORT_B):
    """Return the ratio map from its GeoTIFF, having made sure that nothing was warned of."""
    output = old.parent / "changes"
    text = diff(old, new, *asked, *options, "--output", output, "--format", "geotiff")
    assert "Warning" not in text
    (path,) = (output / "geotiff").glob("*.tif")
    with rasterio.open(path) as file:
        return file.read(1)


def table(folder, text, name="old.csv"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def at_places(old, new, *options):
    output = old.parent / "towns.csv"
    text = diff(old, new, *options, "--decimals", 5, "--output", output)
    return printed_rows(output), text


def test_a_projected_packed_raster_in_percent_g(tmp_path, new):
    """The old map is a plane in UTM, stored as whole numbers, with a hole at one node."""
    x = 280_250 + 500 * np.arange(40)
    cells = np.tile((x - 280_000) // 10, (40, 1)).astype(np.int16)
    cells[:15, :15] = -1
    old = write_raster(tmp_path / "old.tif", cells, 280e3, 1620e3, 500, crs=32651, nodata=-1)
    with rasterio.open(old, "r+") as file:
        file.scales, file.offsets, file.units = [0.02], [50], ["%g"]
    to_utm = pyproj.Transformer.from_crs(4326, 32651, always_xy=True)
    east, _ = to_utm.transform(NODES, np.array([[14.6] * 2, [14.5] * 2]))
    expected = new_value(NODES) / (0.5 + 0.0002 * (east - 280_000) / 10)
    expected[0, 0] = np.nan
    np.testing.assert_allclose(ratios(old, new), expected, rtol=1e-4)
    assert printed_rows(tmp_path / "changes/diff.csv")[0]["other_changes"] == "gained data: 1"


def test_the_sheet_the_record_and_the_places(tmp_path, new):
    old, output = write_band(tmp_path / "old.tif", 0.5), tmp_path / "changes"
    towns = table(tmp_path, TOWNS.format("province", "a", "b") + "Far,10,10,c\n", "towns.csv")
    text = diff(old, new, *SHORT_B, "--places", towns, "--output", output)
    assert "settings" not in text
    assert f"West mce_r B, SA(0.2) 0.500 {new_value(121.02):.3f}" in text
    rows = printed_rows(output / "places.csv")
    expected = [*100 * (new_value(TOWN_LON) / 0.5 - 1), np.nan]
    assert numbers(rows, "change_percent") == pytest.approx(expected, abs=0.02, nan_ok=True)
    assert rows[2]["note"] == "no value in the old map; new: outside the map"
    assert [path.name for path in (output / "png").iterdir()] == ["mce_r_ratio_SA0P2_B.png"]
    assert [file["role"] for file in manifest(output)["inputs"]] == ["old", "new", "places"]
    with open_edition(output / "diff.nc") as edition:
        assert changes_in_brief(edition) == "The old map is from old.tif."
    rtgm("verify", output)


@pytest.mark.parametrize("name", ["geotiff/mce_r_SA0P2_B.tif", "sites.csv"])
def test_an_editions_own_files_pass_the_tightest_gate(new, name):
    text = diff(new.parent / name, new, *SHORT_B, "--tolerance", "0")
    assert "The maps agree within 0%" in text
    assert "Warning" not in text


@pytest.mark.parametrize(("name", "layout"), [("annex.xlsx", ()), ("annex.csv", ("--wide",))])
def test_a_table_that_was_printed_can_be_read_again(tmp_path, new, name, layout):
    towns, old = table(tmp_path, TOWNS.format("province", "a", "b")), tmp_path / name
    rtgm("table", new, "--places", towns, "--decimals", 6, "--output", old, *layout)
    diff(old, new, "--layer", "c_r", "--imt", "1", "--site-class", "D", "--tolerance", "0.001%")


def test_a_netcdf_from_elsewhere_is_a_raster(tmp_path, new):
    axes = {"lat": [14.0, 15.0], "lon": [120.0, 122.0]}
    cells = xarray.DataArray(np.full((2, 2), 490.3325), axes, attrs={"units": "cm/s2"})
    cells.to_dataset(name="Ss").to_netcdf(old := tmp_path / "old.nc")
    rows, _ = at_places(old, new, *SHORT_B, "--places", table(tmp_path, "lon,lat\n121,14.5\n"))
    assert rows[0]["old"] == "0.50000"


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("Ss", (0.5, 0.8), ()),
        ("value", (0.5, 0.8), ()),
        ("SA(0.2) (%g)", (50, 80), ()),
        ("MCE_R [gal]", (490.3325, 784.532), ()),
        ("S1,Ss", ("0.1,50", "0.2,80"), ("--units", "%g")),
        ("2015,2010", ("0.5,1", "0.8,1"), ("--value-column", "2015", "--accept-unused", "2010")),
    ],
)
def test_a_table_of_places(tmp_path, new, header, cells, options):
    rows, text = at_places(table(tmp_path, TOWNS.format(header, *cells)), new, *SHORT_B, *options)
    assert "Warning" not in text
    assert [(row["name"], row["old"]) for row in rows] == [("West", "0.50000"), ("East", "0.80000")]
    assert numbers(rows, "new") == pytest.approx(new_value(TOWN_LON), rel=1e-4)


def test_points_in_a_projected_geopackage(tmp_path, new):
    points = shapely.points([(121.02, 14.51), (121.09, 14.57)])
    old = write_features(
        tmp_path / "old.gpkg", points, crs=32651, name=["a", "b"], Ss=[0.5, np.nan]
    )
    diff(old, new, *SHORT_B, "--output", tmp_path / "out", "--format", "netcdf")
    with xarray.open_dataset(tmp_path / "out/diff.nc") as file:
        np.testing.assert_allclose(
            file["mce_r_ratio"].squeeze(), [new_value(121.02) / 0.5, np.nan], 1e-4
        )


def test_a_far_place_is_in_the_table_but_not_on_the_map(tmp_path, new):
    old, output = table(tmp_path, TOWNS.format("Ss", 1, 1) + "Far,10,10,1\n"), tmp_path / "out"
    assert "Outside the map: Far" in diff(old, new, *SHORT_B, "--output", output, "--format=netcdf")
    assert len(printed_rows(output / "places.csv")) == 3
    with xarray.open_dataset(output / "diff.nc") as file:
        assert file["lon"].values.tolist() == TOWN_LON.tolist()


def test_design_parameters_within_a_region(tmp_path):
    """Class B has Fa = 1 in ASCE 7-10, whose β is 0.8, so SDS is two thirds of Ss."""
    config = class_project(tmp_path, "code: asce7-10\n", {"B": CLASSES["B"]}, uhgm=UHGM / 2)
    keys = "output.layers=ss", "region=[120.9, 14.4, 121.06, 14.7]"
    new, old = make_netcdf(config, tmp_path / "out", *keys), write_band(tmp_path / "old.tif", 0.5)
    ss = ratios(old, new, asked=("--layer", "ss"))
    assert ss[:, 0] == pytest.approx(1.1 * power_law_rtgm(0.2, beta=0.8) / 0.5, rel=1e-4)
    sds = ratios(old, new, asked=("--layer", "sds", "--site-class", "B"))
    np.testing.assert_allclose(sds, ss * 2 / 3, rtol=1e-6)


def test_a_table_on_a_grid_gives_a_geotiff(tmp_path, new):
    rows = [f"{x},{y},{x - 120.5}\n" for x in (120.75, 121.25, 121.75) for y in (14, 14.75)]
    old = table(tmp_path, "lon,lat,Ss\n" + "".join(rows))
    np.testing.assert_allclose(ratios(old, new), new_value(NODES) / (NODES - 120.5), rtol=1e-4)


def test_named_places_are_never_interpolated(tmp_path, new):
    old = table(tmp_path, "name,lon,lat,Ss\n" + "".join(f"{x}{y},{x},{y},1\n" for x, y in SQUARE))
    asked = table(tmp_path, "lon,lat\n121.05,14.55\n121.0003,14.5\n", "asked.csv")
    rows, _ = at_places(old, new, *SHORT_B, "--places", asked)
    assert [row["old"] for row in rows] == ["", "1.00000"]


def test_each_place_on_its_own_ground(tmp_path, new):
    old = table(tmp_path, TOWNS.format("site_class,Ss", "B,1", "D,1"))
    rows, _ = at_places(old, new, "--layer", "mce_r_local", "--imt", "0.2")
    assert numbers(rows, "new") == pytest.approx(new_value(TOWN_LON) * [1, 1.5], rel=1e-4)
    assert [row["name"] for row in at_places(old, new, *SHORT_B)[0]] == ["West"]


def test_the_new_side_is_capped_at_the_place_and_need_not_be_stored(tmp_path):
    write_band(tmp_path / "cap.tif", 0.7)
    keys = "deterministic: {values: cap.tif}\n"
    config = class_project(tmp_path, keys, {"B": {"SA0P2": 1}}, uhgm=UHGM)
    new = make_netcdf(config, tmp_path / "out", "output.layers=c_r")
    rows, _ = at_places(table(tmp_path, TOWNS.format("Ss", 1, 1)), new, "--layer", "mce_r")
    assert numbers(rows, "new") == pytest.approx([new_value(121.02), 0.7], rel=1e-4)
    found = ratios(write_band(tmp_path / "old.tif", 1.0), new, asked=("--layer", "mce_r"))
    np.testing.assert_allclose(found, np.minimum(new_value(NODES), 0.7), rtol=1e-4)


def test_a_workbook_names_the_old_file(tmp_path, new):
    old = table(tmp_path, TOWNS.format("Ss", 1, 1))
    diff(old, new, *SHORT_B, "--wide", "--output", tmp_path / "annex.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "annex.xlsx")
    assert "old.csv, column 'Ss'" in [x for sheet in sheets for row in sheet.values for x in row]


@pytest.mark.parametrize(
    ("value", "band", "options", "exit_code", "words"),
    [
        (1.0, {}, (), 2, "one --layer"),
        (1.0, {}, SHORT_B[:2], 2, "one --site-class of B, D and one --imt of SA(0.2), SA(1.0)"),
        (1.0, {}, ("--layer", "flags"), 2, "not there to choose"),
        (1.0, {"name": "PGA"}, SHORT_B, 2, "is marked 'PGA'"),
        (1.0, {"name": "S1 (g)"}, SHORT_B, 2, "is marked 'S1 (g)'"),
        (1.0, {"name": "Ss, site class D"}, SHORT_B, 2, "is marked"),
        (1.0, {"SITE_CLASS": "D"}, SHORT_B, 2, "is marked 'class D'"),
        (1.0, {"unit": "g"}, (*SHORT_B, "--units", "%g"), 2, "says that it is in g"),
        (1.0, {"unit": "g"}, ("--layer", "c_r", *SHORT_B[2:]), 2, "no acceleration"),
        (1.0, {}, (*SHORT_B, "--value-column", "a"), 2, "needs a table"),
        (80.0, {}, SHORT_B, 1, "give them with --units"),
        (-9999.0, {}, SHORT_B, 1, "stands for no data"),
        (np.nan, {}, SHORT_B, 1, "Nothing was compared"),
        (8.0, {}, SHORT_B, 0, "Check the unit"),
        (1.0, {"unit": "furlongs"}, SHORT_B, 2, "says 'furlongs'. Set --units"),
        (1.0, {"name": "Ss, not in gal"}, SHORT_B, 2, "Set --units"),
        (1.0, {"name": "Ss (gal)"}, (*SHORT_B, "--units", "g"), 0, "not used: band name"),
        (1.0, {"name": "475 years"}, SHORT_B, 0, "not used: band name '475 years'"),
        (1.0, {}, (*SHORT_B, "--tolerance", "5%"), 3, "the maps differ"),
    ],
)
def test_what_is_said_of_a_raster(tmp_path, new, value, band, options, exit_code, words):
    old = write_band(tmp_path / "old.tif", value, **band)
    assert words in diff(old, new, *options, exit_code=exit_code)


@pytest.mark.parametrize(
    ("text", "exit_code", "words"),
    [
        (TOWNS.format("PGA", 1, 1), 2, "no column that could hold mce_r"),
        (TOWNS.format("mce_r_SA0P2_D", 1, 1), 2, "no column that could hold"),
        (TOWNS.format("c_r", 1, 1), 2, "no column that could hold"),
        (TOWNS.format("a,b", "1,1", "1,1"), 2, "several columns"),
        (TOWNS.format("imt,value", "PGA,1", "PGA,1"), 1, "no rows whose imt is SA(0.2)"),
        (TOWNS.format("Ss", 1, "high"), 1, "line 3"),
        (TOWNS.format("Ss", 1, -999), 1, "line 3"),
        ("lon,lat,Ss\n121,14.5,1\n121,14.5,2\n", 1, "also on line 2"),
        ("lon,lat,Ss\n121,-14.5,1\n", 1, "the latitude has the wrong sign"),
        (TOWNS.format("Zone factor", 1, 1), 0, "used only in part: column 'Zone factor'"),
        (TOWNS.format("Ss,vs30", "1,300", "1,300"), 0, "not used: column 'vs30'"),
        ("lon,lat,Ss,years\n121,14.5,1,475\n", 0, "not used: column 'years'"),
        ("In cm/s2\n" + TOWNS.format("Ss", 1, 1), 2, "Set --units"),
    ],
)
def test_what_is_said_of_a_table(tmp_path, new, text, exit_code, words):
    assert words in diff(table(tmp_path, text), new, *SHORT_B, exit_code=exit_code)


def test_a_file_whose_name_is_of_another_map(tmp_path, new):
    assert "file name 'PGA.tif'" in diff(write_band(tmp_path / "PGA.tif", 1.0), new, *SHORT_B)


def test_the_old_file_is_never_replaced(tmp_path, new):
    old = table(tmp_path, TOWNS.format("Ss", 1, 1), "places.csv")
    before = snapshot(tmp_path)
    for output in (old, tmp_path):
        rtgm(
            "diff",
            old,
            new,
            *SHORT_B,
            "--output",
            output,
            *["--format=netcdf"] * output.is_dir(),
            exit_code=1,
        )
    assert snapshot(tmp_path) == before


def test_two_editions_can_be_narrowed_too(tmp_path, new):
    towns, output = table(tmp_path, "lon,lat\n121,14.5\n"), tmp_path / "out"
    options = "--places", towns, "--output", output, "--format", "geotiff"
    assert "Unchanged: 1 of 1 maps" in diff(new, new, *SHORT_B, *options)
    assert [x.name for x in (output / "geotiff").glob("*.tif")] == ["mce_r_ratio_SA0P2_B.tif"]
    assert len(printed_rows(output / "places.csv")) == 1
    assert "--units needs" in diff(new, new, "--units", "g", exit_code=2)
