"""The page as an engineer uses it: typing, clicking, sharing, printing and saving."""

import base64
import csv
import functools
import re
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.commands import site
from tests.publish.lookup.editions import HOSTILE

ON_SOIL = {"lon": 121.2, "lat": 14.5, "class": "C"}


@pytest.fixture
def page(edition):
    return edition("coastal") / "web"


def type_in(reader, *keys):
    reader["#where"].clear()
    reader["#where"].send_keys(*keys)


def test_positions_are_read_as_people_type_them(reader, page):
    spellings = {
        (14.6, 121.05): [
            *("14.6, 121.05", "14.6 121.05", "14.6,121.05", "(14.6, 121.05)", "121.05, 14.6"),
            *("14,6 121,05", "14,6; 121,05", "14,6, 121,05", "14.6N 121.05E", "121.05e 14.6n"),
            *("14°36′N 121°3′E", "14º36'00\"N, 121º03'00\"E", "N14 36 E121 03", "14 36 121 3"),
            *("14:36 121:03", "14° 36,0' N 121° 3,0' E", "１４.６，１２１.０５"),
        ],
        (-0.5, -78.25): ["-0.5 -78.25", "−0 30, −78 15", "0°30'S 78°15'W", "W78.25 S0.5"],
        (14, 121): ["14,121", "14 121"],
        None: ["14.6", "14 61 121 3", "14N 15N", "-14N 121E", "95 95", "14.5 30 121 3", "1.2.3 4"],
    }
    reader.open(page)
    script = """return arguments[0].map((text) => {
        try { return rtgm.looksLikeCoordinates(text) && rtgm.readCoordinates(text); }
        catch (error) { return error instanceof rtgm.Problem ? null : `${error}`; }
    })"""
    for position, texts in spellings.items():
        expected = position and dict(zip(("lat", "lon"), position, strict=True))
        found = dict(zip(texts, reader.run(script, texts), strict=True))
        assert found == dict.fromkeys(texts, expected)


def test_the_keyboard_alone_finds_a_place_and_the_address_brings_it_back(reader, page):
    def press(*keys):
        ActionChains(reader.chromium).send_keys(*keys).perform()

    reader.open(page)
    press(Keys.TAB, "parana")
    reader.sees("#matches", "Parañaque")
    press(Keys.DOWN, Keys.ENTER)
    reader.sees("#site", "Parañaque")
    press(Keys.TAB, "C", Keys.TAB, Keys.END)
    reader.sees("#choices", "Site class C · Risk category IV")
    shown = reader["#answer"].text
    reader.open(reader.chromium.current_url)
    assert reader["#answer"].text == shown

    reader["#map"].send_keys("+", Keys.LEFT, Keys.ENTER)
    reader.sees("#site", "° N")
    reader.chromium.back()
    reader.sees("#site", "Parañaque")


def test_a_click_gives_the_position_under_it_even_across_180_degrees(reader, edition):
    reader.open(edition("pacific") / "web")
    for right, side in ((100, "° W"), (-100, "° E")):
        ActionChains(reader.chromium).move_to_element_with_offset(
            reader["#map"], right, 0
        ).click().perform()
        reader.sees("#site", side)
        lat, lon = map(float, re.findall(r"[\d.]+", reader["#site"].text))
        assert (lat, lon) == (pytest.approx(16.74, abs=0.01), pytest.approx(179.84, abs=0.05))


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("san jose", "2 places match"),
        ("Atlantis", "lists no place"),
        ("14 61 N 121 E", "under 60"),
        ("10, 100", "no values at 10° N, 100° E"),
    ],
)
def test_a_query_with_no_answer_says_why_and_leaves_no_old_answer(reader, page, typed, words):
    reader.open(page, **ON_SOIL)
    type_in(reader, typed, Keys.ENTER)
    reader.sees("#problem", words)
    assert not reader["#answer"].is_displayed()


def test_a_wrong_address_is_never_answered_by_default(reader, page):
    reader.open(page)
    wrong = [{"class": "Z"}, {"risk": "V"}, {"risk": "constructor"}, {"lat": "x"}, {"lon": ""}]
    assert all(seen.get("problem") for seen in reader.visit(ON_SOIL | query for query in wrong))
    reader.open(page, **ON_SOIL, place="Parañaque")
    assert reader["#site"].text == "14.5° N, 121.2° E"


def test_users_text_stays_text(reader, page):
    reader.open(page)
    type_in(reader, "<img")
    reader.sees("#matches", HOSTILE)
    reader["#where"].send_keys(Keys.ENTER)
    reader.sees("#site", HOSTILE)
    for selector in ("h1", "#notice", "#imprint", "#about"):
        assert HOSTILE in reader[selector].text
    assert reader.chromium.title == f"{HOSTILE} · </title><script>alert(2)</script>{HOSTILE}"
    reader.open(page, **ON_SOIL | {"class": HOSTILE})
    reader.sees("#problem", HOSTILE)
    assert reader.all("img:not(#logo), body script") == []


def test_the_csv_holds_the_values_and_no_formula(reader, page, tmp_path):
    reader.command("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
    reader.open(page, lon=121.45, lat=14.35, place='=1+1, "x"', **{"class": "C"})
    reader["#csv"].click()
    saved = tmp_path / "site_14.35_121.45_C.csv"
    reader.until(lambda: saved.exists() and saved.stat().st_size)  # it may be made empty first
    rows = csv.DictReader(saved.read_text("utf-8-sig").splitlines())
    values = {(row["quantity"], row["period"]): row["value"] for row in rows}
    expected = site(
        None, page.parent / "rtgm.nc", "--lon", 121.45, "--lat", 14.35, "--site-class", "C"
    )
    assert values["place", ""] == '\'=1+1, "x"'
    assert values["sdc", ""] == expected["design"]["sdc"]
    assert float(values["sds", ""]) == pytest.approx(expected["design"]["sds"], rel=0.01)
    assert float(values["mce_r", "1"]) == pytest.approx(expected["spectrum"][-1]["mce_r"], rel=0.01)


@pytest.mark.parametrize("paper", [(8.27, 11.69), (8.5, 11)])
def test_the_longest_answer_prints_on_one_page(reader, edition, paper):
    reader.open(edition("pacific") / "web", lon=179.65, lat=-16.8, **{"class": "Default"})
    printed = reader.command("Page.printToPDF", paperWidth=paper[0], paperHeight=paper[1])
    assert len(re.findall(rb"/Type /Page\b", base64.b64decode(printed["data"]))) == 1
    reader.until(reader["#where"].is_displayed)


def test_it_fits_a_phone_and_brings_the_answer_into_sight(reader, page):
    reader.use_screen(360, 640, phone=True)
    reader.open(page)
    type_in(reader, "14.5, 121.2", Keys.ENTER)
    reader.sees("#site", "14.5° N")
    assert reader.run("return document.documentElement.scrollWidth") == 360
    assert reader.run("return arguments[0].getBoundingClientRect().bottom", reader["#cards"]) <= 640


def test_a_server_sends_only_what_the_answer_needs(reader, edition):
    sent, page = [], edition("pacific") / "web"

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            sent.append(page.parent / self.path[1:].partition("?")[0])

    handler = functools.partial(Handler, directory=page.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            reader.open(f"http://127.0.0.1:{server.server_port}/web/index.html", lon=180, lat=-16.8)
        finally:
            server.shutdown()
    assert reader["#cards"].is_displayed()
    assert len([x for x in sent if "tile" in x.name]) == 1 < len([*page.glob("data/tile*")])
    assert "lines.js" in [file.name for file in sent]
    assert sum(file.stat().st_size for file in sent) < 3e6


def test_a_missing_file_or_one_of_another_edition_is_named(reader, edition, page, tmp_path):
    copy = shutil.copytree(page, tmp_path / "web")
    for tile in copy.glob("data/tile*"):
        other = (edition("released") / "web/data/tile-0.js").read_text()
        tile.write_text(other.replace("tile-0", tile.stem))
    reader.open(copy, **ON_SOIL)
    reader.sees("#problem", "of another edition")
    for tile in copy.glob("data/tile*"):
        tile.unlink()
    reader.open(copy, **ON_SOIL)
    reader.sees("#problem", "could not be loaded")
    assert all("ERR_FILE_NOT_FOUND" in error for error in reader.until(reader.errors))


@pytest.mark.parametrize("name", ["lines.js", "picture-*.js"])
def test_a_missing_part_of_the_map_is_named_and_tried_again(reader, page, tmp_path, name):
    copy = shutil.copytree(page, tmp_path / "web", ignore=shutil.ignore_patterns(name))
    reader.open(copy, **ON_SOIL)
    assert "The map is incomplete" in reader["#problem"].text
    assert reader["#cards"].is_displayed()
    assert all("ERR_FILE_NOT_FOUND" in error for error in reader.until(reader.errors))
    shutil.copytree(page, copy, dirs_exist_ok=True)
    type_in(reader, "14.4, 121.2", Keys.ENTER)
    reader.sees("#site", "14.4° N")
    assert reader["#problem"].text == ""
    assert "Natural Earth" in reader["#legend"].get_attribute("textContent")
    assert reader.all("#legend li")


def test_a_slow_answer_does_not_wipe_what_is_typed_meanwhile(reader, page):
    reader.open(page)
    reader.run("""
        history.replaceState(null, "", "#lat=14.5&lon=121.2");
        dispatchEvent(new Event("hashchange"));
        document.getElementById("where").value = "Para";
    """)
    reader.sees("#site", "14.5° N")
    assert reader["#where"].get_attribute("value") == "Para"
