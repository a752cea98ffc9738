"""Vector files in any format and CRS."""

import json
import zipfile

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.errors import DataError
from rtgm_cli.files.vectors.vectors import companion_files, read_vector_file
from tests.files.geodata import write_features

LINE = shapely.LineString([(121.0, 14.2), (121.1, 14.8)])
GEOMETRY = {"type": "LineString", "coordinates": [[121.0, 14.2, 0], [121.1, 14.8, 0]]}
FEATURE = {"type": "Feature", "properties": {"Name": "Peñafrancia"}, "geometry": GEOMETRY}
COLLECTION = {"type": "FeatureCollection", "features": [FEATURE]}


def read_features(path):
    return read_vector_file(path).features


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a b!#;[1].gpkg", "ñ?x=1!.shp"])
@pytest.mark.parametrize("crs", [4326, 32651, 4253])
def test_formats_and_coordinate_systems(tmp_path, name, crs):
    plain = tmp_path / f"plain.{name.rsplit('.')[-1]}"
    write_features(plain, [LINE, LINE], crs=crs, name=["Peña", "0012"], dip=[45, np.nan])
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / (name.rsplit(".")[0] + file.suffix))
    first, second = read_features(tmp_path / name)
    assert first.geometry.equals_exact(LINE, 1e-7)
    assert first.properties == {"name": "Peña", "dip": 45}
    assert second.properties == {"name": "0012", "dip": None}
    assert first.place == f"{tmp_path / name}, feature 1 (Peña)"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("document", [COLLECTION, FEATURE])
def test_geojson_as_people_save_it(tmp_path, encoding, document):
    path = tmp_path / "faults.txt"
    path.write_text(json.dumps(document, ensure_ascii=False, indent=1), encoding, newline="\r\n")
    (feature,) = read_features(path)
    assert (feature.geometry, feature.properties) == (LINE, {"Name": "Peñafrancia"})


def test_a_bare_geometry_and_a_collection_of_them(tmp_path):
    path = tmp_path / "a.json"
    crs = {"type": "EPSG", "properties": {"code": 4326}}
    path.write_text(
        json.dumps({"type": "GeometryCollection", "geometries": [GEOMETRY], "crs": crs})
    )
    assert list(read_features(path)[0].geometry.geoms) == [LINE]


def with_line(*points):
    return json.dumps({"type": "LineString", "coordinates": points})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a vector file"),
        ("<OGRVRTDataSource></OGRVRTDataSource>", "not a vector file"),
        ('{"type":\n"Feature",}', "line 2, column .*not valid JSON"),
        ('{"a":' * 100_000, "nesting"),
        ('{"a": 1}', "not GeoJSON"),
        ('{"dip": 45, "dip": 60}', "'dip' is given twice"),
        (json.dumps({**COLLECTION, "features": []}), "no features"),
        (json.dumps({**FEATURE, "geometry": None}), r"feature 1 \(Peñafrancia\) has no geometry"),
        (json.dumps({**COLLECTION, "crs": {"type": "link"}}), "names no CRS"),
        (json.dumps({**COLLECTION, "crs": "EPSG:1"}), "'EPSG:1' is unknown"),
        (with_line([121, 14]), "not valid GeoJSON"),
        (with_line([121, 14], [121, "a"]), "not valid GeoJSON"),
        (with_line([14.2, 121], [14.8, 121]), "swapped"),
        (with_line([280_000, 1_610_000], [281_000, 1_610_000]), "with its CRS"),
        (with_line([121, float("nan")], [121, 14]), "not on the globe"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_geojson(tmp_path, text, message):
    (tmp_path / "bad.geojson").write_text(text)
    with pytest.raises(DataError, match=f"bad.geojson.*{message}"):
        read_features(tmp_path / "bad.geojson")


@given(st.data())
def test_damaged_files_give_features_or_a_message(tmp_path_factory, data):
    suffix = data.draw(st.sampled_from([".geojson", ".shp", ".gpkg"]))
    folder = tmp_path_factory.mktemp("damaged")
    path = write_features(folder / f"a{suffix}", [LINE.buffer(1, 1)], crs=32651, name=["a"])
    victim = data.draw(st.sampled_from(sorted(folder.iterdir())))
    content = victim.read_bytes()
    cut = data.draw(st.integers(0, len(content) - 1))
    rest = data.draw(st.sampled_from([b"", b"[" + content[cut + 1 :], content[cut + 1 :]]))
    victim.write_bytes(content[:cut] + rest)
    try:
        assert all(feature.geometry.is_valid for feature in read_features(path))
    except DataError as error:
        assert str(path) in str(error)  # noqa: PT017


def test_the_parts_of_a_shapefile(tmp_path, caplog):
    path = write_features(tmp_path / "a.shp", [LINE], name=["a"])
    parts = companion_files(path)
    assert [part.suffix for part in parts] == [".shp", ".shx", ".dbf", ".prj", ".cpg"]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"faults/{part.name}")
    assert read_features(tmp_path / "a.zip")[0].geometry == LINE
    path.with_suffix(".prj").unlink()
    assert read_features(path)[0].geometry == LINE
    assert "states no CRS" in caplog.text
    path.with_suffix(".shx").unlink()
    with pytest.raises(DataError, match=r"needs its \.shx"):
        read_features(path)


def test_files_that_hold_no_single_layer(tmp_path):
    for layer in ("faults", "towns"):
        write_features(tmp_path / "a.gpkg", [LINE], layer=layer)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.shp", "text")
    (tmp_path / "b.zip").write_bytes(b"PK\x03\x04")
    for name, message in [
        ("a.gpkg", "2 layers.*faults, towns"),
        ("a.zip", "0 Shapefiles"),
        ("b.zip", "damaged"),
        ("c.shp", "does not exist"),
    ]:
        with pytest.raises(DataError, match=message):
            read_features(tmp_path / name)
