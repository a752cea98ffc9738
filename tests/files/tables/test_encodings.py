"""A file's own statement of its encoding is obeyed, however it is spelt."""

import zipfile

import pytest
import shapely

from rtgm_cli.files.places import read_places
from rtgm_cli.files.tables.text import read_text
from rtgm_cli.sources.model.nrml import read_nrml
from tests.files.geodata import write_features
from tests.maps.curves import samples

# The statement, the encoding that the file is really in, and a name.
STATEMENTS = [
    *((stated, "cp1250", "Łódź") for stated in ("ANSI 1250", "1250", "Windows-1250", "cp1250")),
    *((stated, "iso8859-2", "Śląsk") for stated in ("88592", "ISO 8859-2", "28592", "latin2")),
    *((stated, "utf-8", "Piñas") for stated in ("65001", "UTF8", "utf-8", "ANSI 1250", "System")),
    ("OEM 866", "cp866", "Сочи"),
    ("SJIS", "shift_jis", "東京"),
    ("ANSI 1250", "cp1250", "PÓŁNOC"),  # which happens to be valid UTF-8
]


@pytest.mark.parametrize(("stated", "encoding", "name"), STATEMENTS)
def test_the_cpg_of_a_shapefile(tmp_path, caplog, stated, encoding, name):
    content = name.encode(encoding)
    path = write_features(tmp_path / "a.shp", [shapely.Point(1, 2)], name=["q" * len(content)])
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"q" * len(content), content))
    path.with_suffix(".cpg").write_text(f"{stated}\r\n", "utf-8-sig")
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, part.name)
    assert read_places(path, None).names == read_places(tmp_path / "b.zip", None).names == [name]
    assert not caplog.text


@pytest.mark.parametrize(("stated", "encoding", "name"), STATEMENTS)
def test_a_declaration_in_xml_or_a_comment(tmp_path, stated, encoding, name):
    point = (
        f"<Placemark><name>{name}</name><Point><coordinates>1,2</coordinates></Point></Placemark>"
    )
    texts = {
        "a.kml": f"<?xml version='1.0' encoding='{stated}'?><kml>{point}</kml>",
        "a.csv": f"# coding: {stated.replace(' ', '-')}\nname,lon,lat\n{name},1,2\n",
    }
    for file, text in texts.items():
        (tmp_path / file).write_bytes(text.encode(encoding))
        assert read_text(tmp_path / file, limit=1000) == text
        assert read_places(tmp_path / file, None).names == [name]


@pytest.mark.parametrize(("stated", "encoding", "name"), STATEMENTS)
def test_a_declaration_in_nrml(tmp_path, stated, encoding, name):
    path = tmp_path / "a.xml"
    text = samples.nrml().replace("UTF-8", stated).replace(" IMT=", f' id="{name}" IMT=')
    path.write_bytes(text.encode(encoding))
    element = read_nrml(path, "hazardCurves")
    assert (element.word("id"), element.line) == (name, 3)
    (block,) = samples.read(path)
    assert len(block.exceedance) == len(samples.SITES)
