"""Lists of places and zones: their names, their own ground, and what is left over."""

import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given

from rtgm_cli.errors import DataError
from rtgm_cli.files.places import read_places, read_region_polygons, read_zones
from tests.commands import make_netcdf
from tests.files.geodata import feature, write_features, write_geojson
from tests.files.renaming import assert_right_or_named, renamed_header, renamings
from tests.maps.curves.samples import write
from tests.projects import project
from tests.support import rtgm

TOWNS = "name,lon,lat,vs30,site_class\nA,121,14.5,300,D\nB,121.1,14.6,,C\n"
BOX = shapely.box(121, 14, 122, 15)


def places(folder, text):
    return read_places(write(folder, {"towns.csv": text}), None)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("Vs30", cell) for cell in ("304.8", "3.048e+02", '"304,800"', "1000 ft/s")),
        *(("vs30 (ft/s)", cell) for cell in ('"1,000"', "1.000", "1 000")),
        ("VS30_km_s", "0.3048"),
    ],
)
def test_a_place_has_its_own_ground_and_keeps_other_columns(tmp_path, header, cell):
    found = places(tmp_path, f"Province,name,lon,lat,{header},Site class\nRizal,A,1,2,{cell},D\n")
    assert found.vs30 == pytest.approx([304.8])
    assert (found.site_class, found.others["Province"], found.leftovers) == (["D"], ["Rizal"], ())


@pytest.mark.parametrize(
    ("title", "name", "cell", "unused"),
    [
        ("Towns in 2025", "province", "Rizal", None),
        ("Longitude and latitude in WGS84", "population", "1200", None),
        ("", "crs", "EPSG:4326", None),
        ("", "vs_03", "9000", "vs_03"),
        ("", "terreno", "D", "terreno"),
        ("", "velocidad", "360", "velocidad"),
        ("", "vs30", "n/a", "vs30"),
        ("", "Housing units", "40", None),
        ("", "vs30_unit", "ft/s", "vs30_unit"),
        ("", "datum", "Luzon 1911", "datum"),
        ("", "lat_min", "36", "lat_min"),
        ("Datum: PRS92", "province", "Rizal", "Datum: PRS92"),
        ("Speeds in ft/s", "vs30", "900", "Speeds in ft/s"),
    ],
)
def test_only_what_can_matter_is_left_over(tmp_path, title, name, cell, unused):
    found = places(tmp_path, f"{title}\nname,lon,lat,{name}\nA,121,14,{cell}\n")
    assert [leftover.name for leftover in found.leftovers] == [unused] * bool(unused)


@given(renamings(["name", "lon", "lat", "vs30", "site_class"]))
def test_renaming_a_column(tmp_path_factory, pair):
    def read(text):
        found = places(tmp_path_factory.mktemp("a"), text)
        stated = found.names, found.lon, found.lat, found.vs30, found.site_class
        return repr(stated), found.leftovers

    assert_right_or_named(lambda: read(renamed_header(TOWNS, *pair)), read(TOWNS)[0], pair[1])


@given(renamings(["name"]))
def test_renaming_the_names_of_zones(tmp_path_factory, pair):
    zone = feature(shapely.geometry.mapping(BOX), {pair[1]: "Tondo"})
    path = write_geojson(tmp_path_factory.mktemp("a") / "a.geojson", [zone])
    assert read_zones(path, None).names == ["Tondo"]


@pytest.mark.parametrize(
    ("encoding", "declared", "name", "guessed"),
    [
        ("UTF-8", None, "Parañaque", False),
        ("UTF-8", None, "İzmir 東京", False),
        ("cp1252", None, "Šibenik", True),
        ("cp1252", "UTF-8", "Parañaque", True),
        ("cp1251", "1251", "Алматы", False),
    ],
)
def test_the_text_of_a_shapefile(tmp_path, caplog, encoding, declared, name, guessed):
    path = tmp_path / "a.shp"
    options = {"geometry_type": "Polygon", "crs": "EPSG:4326", "encoding": encoding}
    pyogrio.raw.write(path, shapely.to_wkb([BOX]), [np.array([name], object)], ["name"], **options)
    path.with_suffix(".cpg").unlink()
    if declared:
        path.with_suffix(".cpg").write_text(declared)
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, part.name)
    assert read_zones(path, None).names == read_zones(tmp_path / "b.zip", None).names == [name]
    assert ("Windows-1252" in caplog.text) == guessed


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_whole_codes_stay_whole_beside_a_null(tmp_path, suffix):
    integers, codes = tmp_path / f"a{suffix}", [np.array([137401, 0])]
    options = {"geometry_type": "Polygon", "crs": "EPSG:4326", "field_mask": [codes[0] == 0]}
    pyogrio.raw.write(integers, shapely.to_wkb([BOX] * 2), codes, ["code"], **options)
    reals = write_features(tmp_path / f"b{suffix}", [BOX] * 2, code=[137401, np.nan])
    for path in (integers, reals):
        assert read_zones(path, None).names == ["137401", "feature 2"]


def test_the_table_names_a_likely_slip_and_what_it_left_unused(tmp_path):
    result = make_netcdf(project(tmp_path), tmp_path / "out")

    def warnings(row, *options):
        path = write(tmp_path, {"towns.csv": f"name,lon,lat,vs_03\nA,{row},300\n"})
        output = tmp_path / "table.csv"
        return rtgm("table", result, "--places", path, "--output", output, *options).stderr

    assert "the latitude has the wrong sign" in warnings("121.05,-14.55")
    assert "the longitude has the wrong sign" in warnings("-121.05,14.55")
    assert "It seems" not in warnings("10,10")
    assert "not used: column 'vs_03'" in warnings("121,14.5")
    assert "not used" not in warnings("121,14.5", "--accept-unused", "VS_03")


def test_a_region_is_not_the_name_of_a_country(tmp_path):
    with pytest.raises(DataError, match="`region` takes no names: give a file of polygons"):
        read_region_polygons(tmp_path / "Canada")


@pytest.mark.parametrize("last", ["Total,243,29", "Average,121.5,14.5", "TOTAL:,0,0"])
def test_a_row_of_totals_is_no_place(tmp_path, last):
    (path := tmp_path / "a.csv").write_text(f"name,lon,lat\nA,121,14\nB,122,15\n{last}\n")
    with pytest.raises(DataError, match="line 4: this row is a total"):
        read_places(path, None)
    path.write_text("name,lon,lat\nA,121,14\nB,122,15\nTotal,121.2,14.9\n")
    assert read_places(path, None).names[-1] == "Total"
