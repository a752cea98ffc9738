"""KML and KMZ."""

import zipfile

import pytest
import shapely

from rtgm_cli.errors import DataError
from rtgm_cli.files.places import read_places, read_region_polygons, read_zones
from rtgm_cli.files.vectors.vectors import read_vector_file
from tests.earthquakes.fault_files import read_faults

LINE = "<LineString><coordinates>\n121,14,0 121.1, 14.8,0\n</coordinates></LineString>"
RING = "<LinearRing><coordinates>{0},{0} {1},{0} {1},{1} {0},{1} {0},{0}</coordinates></LinearRing>"
AREA = (
    f"<Polygon><outerBoundaryIs>{RING.format(0, 4)}</outerBoundaryIs>"
    f"<innerBoundaryIs>{RING.format(1, 2)}</innerBoundaryIs></Polygon>"
)
LINK = "<NetworkLink><Link><href>{}</href></Link></NetworkLink>"


def kml(*placemarks, more=""):
    marks = "".join(f"<Folder><Placemark>{mark}</Placemark></Folder>" for mark in placemarks)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}{more}</Document></kml>'


def saved(folder, text, encoding="utf-8"):
    (folder / "a.kml").write_text(text, encoding)
    return folder / "a.kml"


@pytest.mark.parametrize(
    "properties",
    [
        '<ExtendedData><Data name="mag"><value>7.3</value></Data></ExtendedData>',
        '<ExtendedData><SchemaData><SimpleData name="Mw">7.3</SimpleData>'
        "</SchemaData></ExtendedData>",
        "<description><![CDATA[<table><tr>\n<td>Mw</td>\n<td>7.3</td></tr></table>]]></description>",
        "<description>See the report.&lt;br&gt;magnitude = 7.3</description>",
        "<description>See the report.<br/>magnitude: 7.3<br/></description>",
        "<description><![CDATA[<b>Mw:</b>&nbsp;<i>7.3</i>]]></description>",
        "<description>- Mw []\uff1a7.3</description>",
        "<description><table><tr><td><p>Mw</p></td><td>7.3<br/></td></tr></table></description>",
        "<description><table><tr><td>id</td><td>1</td></tr></table>Mw: 7.3</description>",
        "<description><table><tr><td><b>Mw</b></td><td>7.3</td></tr></table></description>",
    ],
)
def test_a_fault_with_its_properties_wherever_programs_put_them(tmp_path, properties):
    (fault,) = read_faults(saved(tmp_path, kml(f"<name>West</name>{properties}{LINE}")))
    assert (fault.magnitude, fault.place[-6:]) == (7.3, "(West)")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-1"])
def test_places(tmp_path, encoding):
    mark = "<name>Parañaque</name><Point><coordinates>121,14.5</coordinates></Point>"
    start = f'<?xml version="1.0" encoding="{encoding}"?>\n'
    places = read_places(saved(tmp_path, start + kml(mark), encoding), None)
    assert (places.names, *places.lon, *places.lat) == (["Parañaque"], 121, 14.5)


def test_zones_in_a_kmz_of_several_documents(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(more=LINK.format("files/b.kml")))
        archive.writestr("files/b.kml", kml(f"<name>A</name><MultiGeometry>{AREA}</MultiGeometry>"))
    zones = read_zones(tmp_path / "a.kmz", None)
    assert (zones.names, zones.leftovers) == (["A"], ())
    assert zones.polygons[0].equals(shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 2, 2))


def test_a_link_and_a_line_are_left_over_from_a_region(tmp_path):
    (tmp_path / "b.kml").write_text(kml(AREA))
    path = saved(tmp_path, kml(AREA, LINE, more=LINK.format("b.kml")))
    polygons, leftovers = read_region_polygons(path)
    assert [polygon.area for polygon in polygons] == [15]
    assert [leftover.name for leftover in leftovers] == ["b.kml", "LineString"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE kml [<!ENTITY a "b">]>' + kml(LINE), "entities"),
        (kml(LINE)[:-9], "not valid KML.*line 3"),
        (kml(more=LINK.format("b.kml")), "only a link"),
        (kml("<name>A</name>"), r"\(A\) has no geometry"),
        (kml(LINE.replace("121,14,0", "121 14")), "'121' is not a point"),
        (kml(LINE.replace("121,14,0", "14,121")), "swapped"),
        (kml("<Point/>"), "not valid KML"),
    ],
)
def test_bad_kml(tmp_path, text, message):
    with pytest.raises(DataError, match=f"a.kml.*{message}"):
        read_vector_file(saved(tmp_path, text))


def test_endless_nesting_is_refused(tmp_path):
    text = kml(f"<description>{'<p>' * 3000}{'</p>' * 3000}</description>{LINE}")
    with pytest.raises(DataError, match="nested too deep"):
        read_vector_file(saved(tmp_path, text))
