"""What a language changes, and what it leaves alone."""

import json
import re
import shutil

import openpyxl
import pytest
import xarray
from babel.messages.pofile import read_po, write_po
from matplotlib.text import Text

from rtgm_cli.language import PLACEHOLDER
from tests.support import DATA, rtgm

pytestmark = pytest.mark.slow

GREEK = str.maketrans("abcdefghijklmnopqrstuvwxyz", "αβψδεφγηιξκλμνοπώρστθωςχυζ")
HOSTILE = "=1+1 $x^$ </script><b>&P [a]/"
# The user's own words in these editions, symbols, and the names of files, layers and keys.
NOT_OURS = re.compile(
    r"Invented(, not for design| for a test| coast| fault)"
    r"|rtgm [\d.]+(\+\w+)?"
    r"|B-estimated|D-default|Format|Midway|\S+\.(nc|csv|yaml|geojson|po|xml)\b"
    r"|\b(rtgm|uhgm|mce_r|c_r|asce7|rock|min|max|Fpga|pga|sdc\w*|sds|sms|fpga|f_pga|pga_m)\b|[0-9a-f]{16,}"
)


def pseudo_language(path, ending=""):
    """Write a translation that has no small Latin letter but in its placeholders."""
    rtgm("init", "--translation", path)
    with path.open("rb") as file:
        catalog = read_po(file)
    for entry in filter(lambda entry: entry.id, catalog):
        parts = PLACEHOLDER.split(entry.id)
        parts[::2] = [part.translate(GREEK) for part in parts[::2]]
        parts[1::2] = [f"{{{name}}}" for name in parts[1::2]]
        entry.string = ending + "".join(parts)
    with path.open("wb") as file:
        write_po(file, catalog)
    return path


@pytest.fixture
def drawn(monkeypatch):
    """Every text that a figure draws."""
    texts, draw = set(), Text.draw

    def noting(self, renderer):
        texts.add(self.get_text())
        draw(self, renderer)

    monkeypatch.setattr(Text, "draw", noting)
    return texts


def workbook_texts(path):
    book = openpyxl.load_workbook(path)
    fields = [field for sheet in book for row in sheet.iter_rows() for field in row]
    assert not [field for field in fields if field.data_type == "f"]
    return {*book.sheetnames, *(field.value for field in fields if isinstance(field.value, str))}


def page_texts(folder):
    """Return the page's words, its legends, and all that its forms can show."""
    shown = {"words", "title", "facts", "label", "labels", "ticks", "imprint", "coastCredit"}
    shown |= {"text", "meaning", "heading", "phrase", "names", "periodName"}
    hidden = {"english", "englishForm", "rules", "advice", "when", "key", "language"}

    def texts(node, is_shown):
        if isinstance(node, dict):
            for key in node.keys() - hidden:
                yield from texts(node[key], is_shown or key in shown)
        elif isinstance(node, list):
            for item in node:
                yield from texts(item, is_shown)
        elif isinstance(node, str) and is_shown:
            yield PLACEHOLDER.sub("", node)

    files = [folder / "data" / "edition.js", *folder.glob("data/class-*.js")]
    data = [json.loads(file.read_text().partition(",")[2][:-3]) for file in files]
    return set(texts(data, False))


def english_in(texts):
    """Return the texts that have a word in Latin letters, or a decimal point."""
    ours = {text: NOT_OURS.sub("", text) for text in texts}
    ours = {text: re.sub(r"\d\.\d(?=.*[α-ω])", "", left) for text, left in ours.items()}
    return sorted(text for text, left in ours.items() if re.search(r"[a-z]{3}|\d\.\d", left))


def listed_places(folder, edition):
    """Write a list of places and one of zones, each partly outside, and return a position."""
    with xarray.open_dataset(edition / "rtgm.nc") as maps:
        lon, lat = float(maps.lon.mean()), float(maps.lat.mean())
    (folder / "places.csv").write_text(f"name,lon,lat\nA,{lon},{lat}\nB,{lon + 9},{lat}\n")
    ring = [[lon, lat], [lon + 5, lat], [lon, lat + 5], [lon, lat]]
    zone = {"type": "Feature", "properties": {"name": "Z"}}
    zone["geometry"] = {"type": "Polygon", "coordinates": [ring]}
    (folder / "zones.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [zone]})
    )
    return "--lon", lon, "--lat", lat


@pytest.mark.parametrize("stored", ["format_1", "format_2", "format_2_code"])
def test_no_english_bypasses_a_translation(tmp_path, monkeypatch, drawn, stored):
    monkeypatch.chdir(tmp_path)
    edition = DATA / stored / "edition"
    language = "--language", pseudo_language(tmp_path / "el.po")
    position = listed_places(tmp_path, edition)
    one_map = "--imt", "0.2", "--layer", "mce_r"
    rtgm("plot", edition, "--output", "a.pdf", *one_map, "--layer", "governed_by,flags", *language)
    rtgm("plot", edition, "--output", "web", "--format", "html", *language)
    rtgm("site", edition, *position, "--report", "r.pdf", "--plot", "p.png", *language)
    rtgm("table", edition, "--places", "places.csv", "--output", "long.xlsx", *language)
    rtgm("table", edition, "--places", "places.csv", "--wide", "--output", "wide.xlsx", *language)
    zones = "table", edition, "--zones", "zones.geojson", *one_map, "--steps", "0.5", *language
    rtgm(*zones, "--output", "zones.xlsx")
    rtgm("table", edition, "--zones", "zones.geojson", "--output", "all.xlsx", *language)
    rtgm(*zones, "--output", "zones.pdf")
    books = [workbook_texts(path) for path in tmp_path.glob("*.xlsx")]
    for texts in (drawn, page_texts(tmp_path / "web"), *books):
        assert len(texts) > 20
        assert english_in(texts) == []


def test_an_edition_keeps_its_translation_and_programs_see_no_change(tmp_path, monkeypatch, drawn):
    shutil.copytree(DATA / "format_2", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    translation = pseudo_language(tmp_path / "el.po", HOSTILE)
    run = "map", "--config", "rtgm.yaml", "--set", "output.formats=[netcdf,csv,geotiff,contours]"
    run += "--set", "output.layers=[mce_r,uhgm,rtgm,c_r,flags]"
    rtgm(*run, "--output", "en")
    rtgm(*run, "--output", "el", "--language", "el.po", "--depfile", "el.d")
    assert "el.po" in (tmp_path / "el.d").read_text()
    inputs = json.loads((tmp_path / "el" / "manifest.json").read_text())["inputs"]
    assert "el.po" in [file["path"] for file in inputs]
    translation.unlink()

    position, said = listed_places(tmp_path, tmp_path / "en"), {}
    for name in ("en", "el"):
        said[name] = [
            rtgm("site", name, *position, "--json", "--report", f"{name}.pdf").output,
            rtgm(
                "site", name, *position, "--site-class", "C", "--spectrum", f"{name}/s.csv"
            ).output,
            rtgm("table", name, "--places", "places.csv", "--output", f"{name}/t.csv").output,
            rtgm("table", name, "--places", "places.csv", "--output", "t.xlsx").output,
        ]
    assert said["en"] == [text.replace("el/", "en/") for text in said["el"]]
    files = [path.relative_to(tmp_path / "en") for path in (tmp_path / "en").rglob("*.*")]
    files = [file for file in files if file.suffix in (".csv", ".tif", ".qml", ".geojson")]
    assert len(files) > 10
    for file in files:
        assert (tmp_path / "en" / file).read_bytes() == (tmp_path / "el" / file).read_bytes(), file
    assert f"{HOSTILE}Sιτε" in drawn
    assert f"{HOSTILE}ναμε" in workbook_texts("t.xlsx")
    rtgm("plot", "el", "--output", "web", "--format", "html")
    assert "<b>" not in (tmp_path / "web" / "index.html").read_text("utf-8")


def test_the_sheets_of_risk_and_of_comparisons_are_translated(tmp_path, monkeypatch, drawn):
    shutil.copytree(DATA / "format_2", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    config = (
        "--config",
        "rtgm.yaml",
        "--set",
        f"output.language={pseudo_language(tmp_path / 'el.po')}",
    )
    rtgm("map", *config, "--output", "new", "--set", "target.beta=0.7")
    rtgm("diff", "edition", "new", "--output", "diff", "--format", "netcdf")
    rtgm("plot", "diff", "--output", "d.pdf", "--layer", "mce_r_ratio", "--imt", "0.2")
    building = "buildings=[{name: B, imt: SA(0.2), damage_states: {D: {median: 1, beta: 0.6}}}]"
    rtgm("risk", *config, "--output", "risk", "--set", building)
    rtgm("plot", next(tmp_path.rglob("risk.nc")), "--output", "r.pdf", "--layer", "probability")
    drawn_so_far = set(drawn)
    rtgm(
        "sensitivity", *config, "--vary", "target.beta=1", "--output", "cases", "--format", "netcdf"
    )
    drawn.clear()  # of its charts, which stay in English
    rtgm("plot", "cases", "--output", "s.pdf", "--layer", "mce_r_ratio", "--imt", "0.2")
    listed_places(tmp_path, tmp_path / "new")
    table = "diff", "edition", "new", "--places", "places.csv", "--output", "d.xlsx"
    assert rtgm(*table, "--language", "en").output == rtgm(*table).output
    texts = drawn | drawn_so_far | workbook_texts("d.xlsx")
    assert english_in(text.replace("target.beta", "") for text in texts) == []
