"""What a file says in a place that is mostly harmless: a remark, a label, a third coordinate."""

import sqlite3
from contextlib import closing

import pyogrio
import pytest
import shapely

from rtgm_cli.earthquakes.fault_file import fault_leftovers, faults_from
from rtgm_cli.errors import DataError
from rtgm_cli.files.places import read_places
from rtgm_cli.files.vectors.vectors import read_vector_file
from rtgm_cli.risk.buildings.readers.exposure_table import read_asset_rows
from rtgm_cli.risk.fragility.analysis_table import read_analyses
from tests.earthquakes.fault_files import fault, write_faults
from tests.files.vectors.test_kml import LINE, kml, saved
from tests.maps.curves.samples import table, write
from tests.risk.buildings.test_unused import assets

ASSET = ["lon", "lat", "building", "replacement_cost"]


def names(leftovers):
    return [leftover.name for leftover in leftovers]


@pytest.mark.parametrize(
    ("heights", "properties", "is_told"),
    [
        ((20, 20), {}, True),
        ((-8000, -9000), {}, True),
        ((5, 5), {"top": 5, "dip": 30, "bottom": 15}, True),
        ((5, 5), {"top": 5}, False),
        ((0, 0), {}, False),
        ((-9999, -9999), {}, False),
        ((-40, 850), {}, False),
    ],
)
def test_a_trace_that_may_be_drawn_at_depth(tmp_path, heights, properties, is_told):
    trace = [[0, lat, z] for lat, z in enumerate(heights)]
    file = read_vector_file(write_faults(tmp_path, fault(trace, mag=7, **properties)))
    assert names(fault_leftovers(file)) == ["Z"] * is_told


def test_a_layer_of_any_shape_with_heights_is_not_called_damaged(tmp_path):
    path, line = tmp_path / "a.gpkg", shapely.LineString([(0, 0, 5), (0, 1, 7)])
    shapes = shapely.to_wkb([line])
    pyogrio.raw.write(path, shapes, [], [], geometry_type="Unknown", crs="EPSG:4326")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET z = 1")
    with pytest.raises(DataError, match="Export it as a layer of points, lines or polygons"):
        read_vector_file(path)


@pytest.mark.parametrize(("suffix", "driver"), [(".shp", None), (".gpkg", None), (".kml", "KML")])
def test_heights_in_any_format(tmp_path, suffix, driver):
    path, line = tmp_path / f"a{suffix}", shapely.LineString([(0, 0, -5), (0, 1, -7)])
    pyogrio.raw.write(
        path,
        shapely.to_wkb([line]),
        [],
        [],
        driver=driver,
        geometry_type="LineString Z",
        crs="EPSG:4326",
    )
    (feature,) = read_vector_file(path).features
    assert (feature.heights, feature.geometry.has_z) == ((-7, -5), False)


@pytest.mark.parametrize(
    ("description", "dip", "top", "unused"),
    [
        ("Dip (°): 30<br>bottom: 15", 30, 0, []),
        ("<table><tr><td>top</td><td>200</td><td>m</td></tr></table>", 90, 0.2, []),
        ("<style>a {margin: 0}</style>Mapped in 1990, see: the report", 90, 0, []),
        ("top: 2<br>top: 5", 90, 2, ["top_2"]),
        ("It dips 30° to the west", 90, 0, ["description"]),
        ("It dips 30° to the west<br>dip: 30; bottom: 15", 30, 0, []),
        ("Dip-slip since 200 BC", 90, 0, []),
        ("dip: 1.05; bottom: 15", 1.05, 0, ["dip"]),
    ],
)
def test_a_description_is_used_or_named(tmp_path, description, dip, top, unused):
    text = kml(f"<description><![CDATA[Mw: 7<br>{description}]]></description>{LINE}")
    file = read_vector_file(saved(tmp_path, text))
    (found,) = faults_from(file.features)
    assert (found.dip, found.top, names(fault_leftovers(file))) == (dip, top, unused)


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        ("name,Lon,,,Lat,,\nA,121,2,30,14,36,10\n", ["Lon", "Lat"]),
        ("name,lon,lat,\nA,121,8.5,S\nB,121,2,N\n", ["lat"]),
        ("name,lon,lat,\nA,121,-8.5,S\n", []),
        ("name,lon,lat,storeys\nA,121,14,5\n", []),
        ("name,lon,lat,vs30,notes\nA,121,14.5,1080,in ft/s\n", ["notes"]),
        ("Vs30 in Metro Manila\nname,lon,lat,vs30,notes\nA,121,14.5,300,in m/s\n", []),
    ],
)
def test_what_lies_beside_a_place(tmp_path, text, unused):
    assert names(read_places(write(tmp_path, {"a.csv": text}), None).leftovers) == unused


@pytest.mark.parametrize(
    ("cells", "is_told"),
    [
        *((cells, True) for cells in ([40], [2, 1, 2], [3, 12, 40])),
        *((cells, False) for cells in ([1], [1, 1], [3, 1, 2], [101, 102, 104], ["A1", "A7"])),
    ],
)
def test_a_column_that_numbers_the_rows_or_counts_buildings(tmp_path, cells, is_told):
    text = table(["No.", *ASSET], [[cell, 121, 14, "old", 1000] for cell in cells])
    assert list(read_asset_rows(write(tmp_path, {"a.csv": text})).hints) == ["No."] * is_told


@pytest.mark.parametrize(("remark", "is_told"), [("cost in thousands", True), ("of 1970", False)])
def test_a_multiple_in_a_remark(tmp_path, remark, is_told):
    text = table([*ASSET, "number", "Remarks"], [[121, 14, "old", 1000, 1, remark]])
    assert names(assets(write(tmp_path, {"a.csv": text}))[1]) == ["Remarks"] * is_told


@pytest.mark.parametrize("name", ["% failures", "failures (‰)"])
def test_a_share_is_not_taken_for_a_count(tmp_path, name):
    with pytest.raises(DataError, match=r"percentages|‰"):
        read_analyses(write(tmp_path, {"a.csv": f"im,analyses,{name}\n0.5,40,25\n"})).counts()
