"""What a GIS finds in an edition: styles, colour tables, typed points and zones."""

import json
import os
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pyogrio.raw
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.publish.drawing.contours import ThinContours
from rtgm_cli.publish.drawing.scales import Scale, choose_scale, map_scale
from rtgm_cli.publish.gis.bands import filled_bands
from rtgm_cli.publish.gis.contour_files import write_contours
from rtgm_cli.publish.gis.qgis_styles import raster_style
from tests.commands import make_map
from tests.editions.known_values import MAP_LAYERS, ramp, raster, write_edition
from tests.projects import project, write_config, write_hazard
from tests.results import manifest, rows, snapshot
from tests.support import rtgm

# A lattice of 3 by 3 that lacks a corner, under a cap of 0.7 g that lies on a break.
SITES = [(121 + x / 10, 14.5 + y / 10, 0.3 + 0.3 * x) for x in range(3) for y in range(3)][:-1]
SETTINGS = """deterministic: {values: cap.csv}
output:
  formats: [netcdf, geotiff, csv]
  sheets: {breaks: {mce_r: [0.5, 0.7]}}
"""
QGIS_PYTHON = "/usr/bin/python3"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gis")
    write_hazard(folder, SITES)
    cap = "".join(f"{lon},{lat},0.7\n" for lon, lat, _ in SITES)
    (folder / "cap.csv").write_text(f"lon,lat,SA(0.2)\n{cap}")
    make_map(write_config(folder, SETTINGS))
    return folder / "out"


def entries(path, tag):
    return [element.attrib for element in ElementTree.parse(path).iter(tag)]


def read_layer(path, name):
    about, _, shapes, columns = pyogrio.raw.read(path, layer=name)
    return shapely.from_wkb(shapes), dict(zip(about["fields"], columns, strict=True)), about["crs"]


def contours_of(folder, support, maps):
    with open_edition(write_edition(folder / "rtgm.nc", support, maps)) as edition:
        write_contours(edition, folder)
    return folder / "contours.gpkg"


def test_a_style_has_the_classes_of_the_sheet(out):
    items = entries(out / "geotiff/mce_r_SA0P2.qml", "item")
    assert [x["label"] for x in items] == ["below 0.5", "0.5 – 0.7", "0.7 and above"]
    assert [float(x["value"]) for x in items] == pytest.approx([0.5, 0.7, np.inf], abs=1e-6)
    with open_edition(out / "rtgm.nc") as edition:
        product = edition.product
        for key in product.keys([name for name in product.layers if name != "flags"]):
            path, scale = (
                out / f"geotiff/{product.file_stem(key)}.qml",
                map_scale(product, key, edition.read(key)),
            )
            found = entries(path, "paletteEntry" if scale.codes else "item")
            assert [(x["label"], x["color"]) for x in found] == [
                *zip(scale.labels, scale.colours, strict=True)
            ]


def test_a_style_keeps_the_breaks_of_small_rates():
    values = np.geomspace(2e-9, 3e-5, 50)
    scale = choose_scale(MAP_LAYERS["rate"], [values])
    items = ElementTree.fromstring(raster_style(scale, values)).iter("item")
    assert [float(x.get("value")) for x in items] == pytest.approx(
        [*scale.levels, np.inf], rel=1e-6, abs=0
    )


def test_a_category_has_a_colour_table(out):
    with rasterio.open(out / "geotiff/governed_by_SA0P2.tif") as file:
        table = file.colormap(1)
    for entry in entries(out / "geotiff/governed_by_SA0P2.qml", "paletteEntry"):
        assert f"#{bytes(table[int(entry['value'])][:3]).hex()}" == entry["color"]
    assert table[255][3] == 0


def test_flags_tell_no_site_from_no_flag(out, tmp_path):
    make_map(out.parent / "config.yaml", "--output", tmp_path, "--set", "output.layers=flags")
    for folder in (out, tmp_path):
        with rasterio.open(folder / "geotiff/flags_SA0P2.tif") as file:
            assert file.read(1, masked=True).tolist() == [[0, 0, None], [0, 0, 0], [0, 0, 0]]
            assert not (file.read(1) & 255).any()  # as a program that tests a bit has always found


def test_sites_open_as_typed_points(out):
    shapes, fields, crs = read_layer(out / "sites.csv", None)
    table = rows(out / "sites.csv")
    assert shapely.get_coordinates(shapes).tolist() == [
        [float(x["lon"]), float(x["lat"])] for x in table
    ]
    assert crs == "EPSG:4326"
    assert [fields[name].dtype.kind for name in ("imt", "mce_r", "flags")] == ["O", "f", "i"]


def test_a_persons_own_style_is_kept(tmp_path):
    config, folder = project(tmp_path), tmp_path / "out/geotiff"
    folder.mkdir(parents=True)
    (folder / "c_r_SA0P2.qml").write_text("from before rtgm wrote any")
    make_map(config)
    (folder / "mce_r_SA0P2.qml").write_text("saved as default")
    before = snapshot(folder)
    assert "c_r_SA0P2.qml and 1 more" in make_map(config).stderr
    assert snapshot(folder) == before
    rtgm("verify", folder.parent)
    (folder / "mce_r_SA0P2.qml").unlink()
    make_map(config)
    assert "geotiff/mce_r_SA0P2.qml" in [x["path"] for x in manifest(folder.parent)["outputs"]]


def test_the_bands_of_a_ramp_are_strips_between_its_contours(tmp_path):
    support = raster()
    path = contours_of(tmp_path, support, {"mce_r": ramp(support, 0.05, 0.55)})
    shapes, fields, crs = read_layer(path, "mce_r_SA0P2_B_zones")
    lower, upper = np.nan_to_num(fields["lower"], nan=0), np.nan_to_num(fields["upper"], nan=1)
    edges = [121 + 2 * (np.clip(edge, 0.05, 0.55) - 0.05) for edge in (lower, upper)]
    np.testing.assert_allclose(shapely.bounds(shapes)[:, [0, 2]].T, edges, atol=1e-5)
    assert (shapely.area(shapes).sum(), crs) == (pytest.approx(1), "EPSG:4326")
    assert {*fields["imt"], *fields["units"]} == {"SA(0.2)", "g"}

    lines, of_lines, _ = read_layer(path, "mce_r_SA0P2_B_lines")
    features = json.loads((tmp_path / "contours/mce_r_SA0P2_B.geojson").read_text())["features"]
    assert list(of_lines["value"]) == [x["properties"]["value"] for x in features]
    assert shapely.equals_exact(
        lines, [shapely.geometry.shape(x["geometry"]) for x in features], 1e-6
    ).all()
    with closing(sqlite3.connect(path)) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
    styled = ElementTree.fromstring(styles["mce_r_SA0P2_B_zones"]).iter("category")
    assert {x.get("label") for x in styled} >= set(fields["label"])

    (again := tmp_path / "again").mkdir()
    assert (
        contours_of(again, support, {"mce_r": ramp(support, 0.05, 0.55)}).read_bytes()
        == path.read_bytes()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("support", "area"),
    [(raster(179.5), 1), (raster(3e5, 1.6e6, step=1000, crs="EPSG:32651"), 1e8)],
    ids=["across 180", "projected"],
)
def test_bands_cover_the_map_wherever_it_is(tmp_path, support, area):
    maps = {"mce_r": ramp(support), "governed_by": ramp(support).round()}
    path = contours_of(tmp_path, support, maps)
    shapes, _, crs = read_layer(path, "mce_r_SA0P2_B_zones")
    assert (shapely.area(shapes).sum(), crs) == (pytest.approx(area), support.crs)
    assert not support.is_geographic or np.abs(shapely.get_coordinates(shapes)).max() == 180
    _, fields, _ = read_layer(path, "governed_by_SA0P2_B_zones")
    assert list(fields["label"]) == ["probabilistic", "deterministic"]


@given(arrays(np.float32, (5, 6), elements=st.sampled_from([0, 0.25, 0.5, 0.75, 1, 2, np.nan])))
def test_every_node_lies_in_the_zone_of_its_value(values):
    """Values on a break, and islands of one cell, are among the cases."""
    support, levels = raster(columns=6, rows=5), (0.5, 1.0)
    bands = filled_bands(
        ThinContours(support, values), Scale(("a", "b", "c"), ("", "", ""), levels)
    )
    assert shapely.is_valid(list(bands.values())).all()
    total = sum(band.area for band in bands.values())
    assert shapely.union_all(list(bands.values())).area == pytest.approx(total)
    for row, column in np.argwhere(~np.isnan(values)):
        band = bands[int(np.digitize(values[row, column], levels))]
        assert band.distance(shapely.Point(support.x[column], support.y[row])) < 1e-6


def test_thinned_bands_are_rings_that_meet_on_the_contours():
    support, levels = raster(-1, 1, 401, 401, 0.005), (0.3, 0.6, 0.9)
    contours = ThinContours(support, np.hypot(*np.meshgrid(support.x, support.y)))
    bands = list(filled_bands(contours, Scale(("",) * 4, ("",) * 4, levels)).values())
    assert np.cumsum(shapely.area(bands)) == pytest.approx([*np.pi * np.square(levels), 4], 1e-3)
    assert shapely.union_all(bands).area == pytest.approx(shapely.area(bands).sum(), 1e-12)
    assert shapely.area(bands).sum() == pytest.approx(4, 1e-12)
    [line] = contours.lines(0.3)
    assert shapely.LineString(line).hausdorff_distance(bands[0].boundary) < 1e-12
    assert len(line) < 8 * 60 / 2  # it crosses that many sides of cells


@pytest.mark.slow
def test_qgis_gives_every_cell_the_colour_of_its_class(out, tmp_path):
    if not shutil.which(QGIS_PYTHON) or subprocess.call([QGIS_PYTHON, "-c", "import qgis.core"]):
        pytest.skip("QGIS is not installed")
    script = Path(__file__).with_name("qgis_colours.py")
    environment = {
        "QT_QPA_PLATFORM": "offscreen",
        "HOME": str(tmp_path),
        "PATH": os.environ["PATH"],
    }
    drawn = json.loads(
        subprocess.check_output([QGIS_PYTHON, script, out / "geotiff"], env=environment)
    )
    with open_edition(out / "rtgm.nc") as edition:
        for key in edition.product.keys():  # noqa: SIM118
            values = np.where(
                np.isnan(edition.read(replace(key, layer="uhgm"))), np.nan, edition.read(key)
            )
            scale = map_scale(edition.product, key, values)
            expected = np.array([*scale.colours, None])[scale.classify(values)]
            assert drawn[edition.product.file_stem(key)] == expected.tolist()


def test_misspelt_breaks_are_reported_in_a_config_with_buildings(tmp_path):
    config = project(
        tmp_path,
        "buildings: [{name: a, imt: SA(0.2), damage_states: {c: {median: 1, beta: 0.5}}}]\n"
        "output: {formats: netcdf, sheets: {breaks: {mcer: [1], anual_rate: [1], score: [1]}}}\n",
    )
    said = make_map(config).stderr + rtgm("risk", "--config", config).stderr
    assert re.findall(r"breaks\.(\w+)", said) == ["mcer", "anual_rate"]
