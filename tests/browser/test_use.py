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

from rtgm_cli.publish.lookup.words import page_words
from tests.commands import site
from tests.publish.lookup.editions import HOSTILE, towns_edition
from tests.support import rtgm

ON_SOIL = {"lon": 121.2, "lat": 14.5, "class": "C"}


@pytest.fixture
def page(edition):
    return edition("coastal") / "web"


def test_a_laptop_shows_the_spectrum_beside_the_map_and_its_file_names_its_unit(
    reader, page, tmp_path
):
    reader.use_screen(1366, 768)
    reader.open(page, **ON_SOIL)
    plot, frame = reader["#plot"].rect, reader["#frame"].rect
    assert plot["x"] > frame["x"] + frame["width"]
    assert plot["y"] < frame["y"] + frame["height"]
    assert reader.download("#save-spectrum", tmp_path).name.startswith("spectrum_in_g_")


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
            *("Lat: 14.6, Long: 121.05", "lon=121.05 lat=14.6", "Lat/Lng: 14.6, 121.05"),
            *("Latitude 14,6 N Longitude 121,05 E", "14°36' 121.05°", "14.6 lat, 121.05 lon"),
        ],
        (-0.5, -78.25): ["-0.5 -78.25", "−0 30, −78 15", "0°30'S 78°15'W", "W78.25 S0.5"],
        (14, 121): ["14,121", "14 121"],
        (39.925, 33): ["39°55′30″ 33°", "39°55'30'' 33°", "Long 33 Lat 39.925"],
        (39, 32.925): ["39° 32°55′30″"],
        None: [
            *("14.6", "14 61 121 3", "14N 15N", "-14N 121E", "95 95", "14.5 30 121 3", "1.2.3 4"),
            *("39°55′30″ 33", "39:55:30 33", "39°30″ 33°", "39°55′", "Lat 14 E, Lon 121 N"),
            *("Lat 14.6 121.05", "Lat 121.05, Lon 14.6"),
        ],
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
    press(Keys.TAB, "C", Keys.TAB, Keys.TAB, Keys.END)
    reader.sees("#choices", "C, as stated")
    reader.sees("#design", "risk category IV")
    shown = reader["#answer"].text
    reader.open(reader.chromium.current_url)
    assert reader["#answer"].text == shown

    reader["#map"].send_keys("+", Keys.LEFT, Keys.ENTER)
    reader.sees("#site", "° N")
    reader.chromium.back()
    reader.sees("#site", "Parañaque")


@pytest.mark.parametrize(
    ("typed", "found", "site_class"),
    [
        ("Lodz", "Łódź", "C, from a map"),
        ("TROMSO", "Tromsø", "D, as the edition lists"),
        ("Windsor, ON", "Windsor, Ontario", "E, as the edition lists"),
        ("windsor (nova scotia)", "Windsor, NS", "D, as the edition lists"),
    ],
)
def test_a_town_is_found_by_its_province_and_has_its_own_ground(
    reader, edition, typed, found, site_class
):
    reader.open(edition("older") / "web")
    type_in(reader, typed, Keys.ENTER)
    reader.sees("#site", found)
    assert site_class in reader["#choices"].text


def test_a_towns_values_are_those_of_the_annex_until_the_reader_gives_a_vs30(reader, edition):
    folder = edition("older")
    places = ("--places", folder.parent / "places.csv", "--wide", "--layer", "sd1_local")
    rtgm("table", folder / "rtgm.nc", *places, "--output", folder.parent / "annex.csv")
    annex = csv.DictReader((folder.parent / "annex.csv").read_text("utf-8-sig").splitlines())
    (town,) = (row for row in annex if row["province"] == "Ontario")
    reader.open(folder / "web")
    type_in(reader, "Troms", Keys.ENTER)  # another town, which the list lacks
    reader.sees("#problem", "Is it one of those")
    reader.open(folder / "web")
    type_in(reader, "Windsor, BC", Keys.ENTER)
    reader.sees("#problem", "Is it one of those")
    reader["#matches li"].click()
    reader.sees("#cards", f"{float(town['sd1_local']):.3f}")
    reader["#vs30"].send_keys("1,080", Keys.ENTER)
    reader.sees("#choices", "B, for the stated Vs30 of 1080 m/s")
    assert "lists this place as being on site class E" in reader["#cautions"].text


def test_under_a_code_it_never_opens_on_rock(reader, edition):
    reader.open(edition("pacific") / "web", lon=179.95, lat=-16.8)
    assert "Default, assumed" in reader["#choices"].text
    reader.open(edition("european") / "web", lon=121.2, lat=14.5)
    assert "Choose the site class" in reader["#problem"].text


def test_every_word_comes_from_python_and_stays_text(reader, tmp_path, monkeypatch):
    words = {name: f'"><b>{name}' for name in page_words()} | {"language": "es"}
    monkeypatch.setattr("rtgm_cli.publish.lookup.run.page_words", lambda: words)
    monkeypatch.setattr("rtgm_cli.publish.lookup.run.decimal_sign", lambda: ",")
    reader.open(towns_edition(tmp_path) / "web", lon=121, lat=14.6)
    assert reader.all("body b:not(#legend b)") == []
    assert reader["#print"].text == words["print"]
    assert reader["#map"].get_attribute("aria-label") == words["map_keys"]
    assert re.fullmatch(r"0,\d{3} g", reader["#cards .figure"].text)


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
        ("san jose", "Several places match"),
        ("Atlantis", "No place is listed"),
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
    wrong += [{"class": "", "vs30": typed} for typed in ("0", "soft", "1e3", "-300", "99999")]
    assert all(seen.get("problem") for seen in reader.visit(ON_SOIL | query for query in wrong))
    reader.open(page, **ON_SOIL, place="Parañaque")
    assert reader["#site"].text == "14.5° N, 121.2° E"


def test_users_text_stays_text(reader, page):
    reader.open(page)
    type_in(reader, "<img")
    reader.sees("#matches", HOSTILE)
    reader["#where"].send_keys(Keys.ARROW_DOWN, Keys.ENTER)
    reader.sees("#site", HOSTILE)
    reader["#project"].send_keys(HOSTILE)
    for selector in ("h1", "#notice", "#imprint", "#about", "#choices"):
        assert HOSTILE in reader[selector].text
    assert reader.chromium.title == f"{HOSTILE} · </title><script>alert(2)</script>{HOSTILE}"
    reader.open(page, **ON_SOIL | {"class": HOSTILE})
    reader.sees("#problem", HOSTILE)
    assert reader.all("img:not(#logo), body script") == []


def test_the_csv_holds_the_values_and_no_formula(reader, page, tmp_path):
    reader.open(page, lon=121.45, lat=14.35, place='=1+1, "x"', **{"class": "C"})
    saved = reader.download("#save-values", tmp_path)
    assert saved.name == "site_14.35_121.45_C.csv"
    rows = csv.DictReader(saved.read_text("utf-8-sig").splitlines())
    values = {(row["quantity"], row["period"]): row["value"] for row in rows}
    expected = site(
        None, page.parent / "rtgm.nc", "--lon", 121.45, "--lat", 14.35, "--site-class", "C"
    )
    assert values["place", ""] == '\'=1+1, "x"'
    assert ("c_r", "1") in values
    assert ("c_r", "0") not in values  # MCE_G has none
    assert values["sdc", ""] == expected["design"]["sdc"]
    assert float(values["sds", ""]) == pytest.approx(expected["design"]["sds"], rel=0.01)
    assert float(values["mce_r", "1"]) == pytest.approx(expected["spectrum"][-1]["mce_r"], rel=0.01)


@pytest.mark.parametrize("paper", [(8.27, 11.69), (8.5, 11)])
def test_the_longest_answer_prints_on_one_page(reader, edition, paper):
    reader.open(edition("pacific") / "web", lon=179.65, lat=-16.8, **{"class": "Default"})
    printed = reader.command("Page.printToPDF", paperWidth=paper[0], paperHeight=paper[1])
    assert len(re.findall(rb"/Type /Page\b", base64.b64decode(printed["data"]))) == 1
    reader.until(reader["#where"].is_displayed)


@pytest.mark.parametrize(("width", "height"), [(360, 640), (900, 700), (1366, 650)])
def test_a_shared_link_shows_its_answer_and_no_number_is_cut(reader, edition, width, height):
    reader.use_screen(width, height, phone=width < 500)
    reader.open(edition("manila") / "web", lon=121.1, lat=14.65)
    box = reader.run("return arguments[0].getBoundingClientRect()", reader["#cards"])
    assert 0 <= box["top"] < box["bottom"] <= height
    overflowing = """return [...document.querySelectorAll("html, main section, main :is(th, td)")]
        .filter((element) => element.scrollWidth > element.clientWidth + 1).length"""
    assert reader.run(overflowing) == 0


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
        other = (edition("format_1") / "web/data/tile-0.js").read_text()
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
