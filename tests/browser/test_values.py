"""What the page shows, beside the description that `rtgm site` prints in its report."""

import datetime
import io
import logging
import math
import re
from collections import Counter

import numpy as np
import pytest

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.language import number
from rtgm_cli.maps.values.chosen_class import ClassChoices
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.answer.description import describe
from rtgm_cli.publish.answer.site_class import GivenGround
from rtgm_cli.publish.lookup.words import page_words
from rtgm_cli.publish.site.from_edition import stored_answer
from tests.commands import site
from tests.publish.lookup.editions import towns_edition
from tests.support import rtgm

WORDS = page_words()
NUMBER = re.compile(r"(\d+\.\d+)(.*)")
# Beside a flagged site, the page may give these where the report does not.
OF_FLAGS = re.compile(r"Flag |The design parameters rest on|There is no CR")


def seeded_queries(run, count):
    """A sixth about the edge of the data, a third on faults or at sites, and the rest anywhere."""
    random, sites = np.random.default_rng(14), run.layout.sites
    spacing = run.layout.pattern.spacing / 111_195
    drawn = random.integers(len(sites), size=30 * count)
    around = np.column_stack([sites.lon, sites.lat])[drawn]
    around = around + random.normal(0, spacing, around.shape)
    if run.region:
        around = around[run.region.contains(*around.T)]
    at_edge = around[run.weights(*around.T).at_edge][-(count // 6) :]
    peaks = np.column_stack(run.scenario.peaks() if run.scenario else (sites.lon, sites.lat))
    peaks = peaks[run.weights(*peaks.T).inside]
    peaks = peaks[run.region.contains(*peaks.T)] if run.region else peaks
    off = random.normal(0, 0.01, (count // 3, 2)) * random.integers(2, size=(count // 3, 1))
    on_peaks = random.choice(peaks, count // 3) + off
    choices = ClassChoices(run.slices, run.basis)
    grounds = [{"class": name} for name in choices.names] or [{}]
    grounds += [{"vs30": speed} for speed in (110, 365.76, 500) if choices.by_vs30.floors]
    grounds += [{}] if run.settings.vs30 else []
    importance = run.basis and run.basis.code.importance
    risks = [{"risk": name} for name in importance.factors] if importance else [{}]
    return [
        {"lon": lon, "lat": lat} | random.choice(grounds) | random.choice(risks)
        for lon, lat in np.vstack([at_edge, on_peaks, around])[:count].round(5).tolist()
    ]


def as_shown(description):
    """Return the texts of a description as the page sets them, with subscripts run in."""
    site, design, steps = (description[name] for name in ("site", "design", "steps"))
    notes = sorted(description["notes"], key=lambda note: note["standing"])  # those at the foot

    def typeset(text):
        return re.sub(r"\b([A-Za-z]{1,3})_(?=(?:[A-Z0-9]{1,2}|Ss)\b)", r"\1", text)

    return {
        "site": [[row["label"], row["text"]] for row in site["rows"]],
        "design": [
            [typeset(row["symbol"]), row["value"], row["unit"] or "", typeset(row["meaning"])]
            for row in design["rows"]
        ],
        "steps": [
            [typeset(column["heading"]) for column in steps["columns"]],
            *([text.replace("(MCE_G)", "(MCEG)") for text in row] for row in steps["rows"]),
        ],
        "legend": [
            [typeset(column["heading"]), typeset(column["meaning"])]
            for column in steps["columns"]
            if column["meaning"]
        ],
        "lines": [typeset(line["label"]) for line in description["spectra"]["lines"]],
        "notes": [typeset(note["text"]) for note in notes],
    }


def agrees(shown, reported):
    """Whether it is the same, or names both sides, or is within 1% and its last digit."""
    numbers = NUMBER.fullmatch(shown), NUMBER.fullmatch(reported)
    if not all(numbers):
        return reported in (shown, *shown.split(" or "))
    (page, page_rest), (report, report_rest) = (found.groups() for found in numbers)
    rounding = 10.0 ** -len(report.partition(".")[2])
    is_close = abs(float(page) - float(report)) <= 0.01 * float(report) + rounding
    return is_close and page_rest == report_rest


def compare_rows(shown_rows, reported_rows, met):
    for shown, reported in zip(shown_rows, reported_rows, strict=True):
        assert all(agrees(*pair) for pair in zip(shown, reported, strict=True)), (shown, reported)
        met["rows"] += 1
        met["rows that name both"] += any(
            " or " in text and text != other for text, other in zip(shown, reported, strict=True)
        )


def compare(run, query, seen, met):
    position = (query["lon"], query["lat"])
    try:
        answer = stored_answer(run, position, GivenGround(query.get("class"), query.get("vs30")))
    except (DataError, ConfigError):
        answer = None
    if (answer is None) != ("problem" in seen):  # only on the very outline may the two differ
        wider = run.layout.weights(*position, edge=True, stretch=2)
        assert run.layout.remoteness(wider, None)[0] == pytest.approx(1, abs=0.02)
    if answer is None or "problem" in seen:
        met["no value"] += 1
        return
    date = seen["site"][0][1]  # the browser's, which may be a midnight away from Python's
    assert abs(datetime.date.fromisoformat(date) - datetime.date.today()).days <= 1
    reported = as_shown(describe(answer, query.get("risk"), date=date))
    met["edge" if answer.edge_distance else "among sites"] += 1
    met.update(text for row in seen["design"] + seen["steps"] for text in row if text[:1].isalpha())
    met["site study"] += any("asks for a site study" in note for note in seen["notes"])
    assert (seen["site"], seen["legend"]) == (reported["site"], reported["legend"])
    compare_rows(seen["steps"], reported["steps"], met)
    if WORDS["near_study"] in seen["notes"]:
        met["near a study"] += 1
        return
    compare_rows(seen["design"], reported["design"], met)
    assert seen["lines"] in (reported["lines"], [])
    met["plotted"] += bool(seen["lines"])
    met["with a spectrum"] += len(answer.spectrum) > 1 and bool(reported["lines"])
    notes = [note for note in seen["notes"] if note not in WORDS.values()]
    if notes != reported["notes"]:
        met["more flags"] += 1
        assert all(OF_FLAGS.match(note) for note in set(notes) - set(reported["notes"]))
        assert set(reported["notes"]) <= set(notes)


@pytest.mark.parametrize(
    ("name", "count", "cases"),
    [
        ("older", 200, ["edge", "Fpga", *"ABCDEF"]),
        ("coastal", 200, ["edge", "site study", "lower limit", "deterministic", *"BCDE"]),
        ("pacific", 200, ["edge", "Design", "D"]),
        ("national", 200, ["edge", "site study", "SDS", "minimum"]),
        ("european", 100, ["TC", "agS"]),
        ("manila", 200, ["edge", "probabilistic", "deterministic", "lower limit"]),
        ("sources", 100, ["edge", "From source", "fault", "deterministic"]),
        ("projected", 60, ["All objectives"]),
        ("format_1", 30, ["edge"]),
        ("format_2", 30, []),
    ],
)
def test_the_page_is_the_report_row_for_row_and_note_for_note(
    reader, edition, caplog, name, count, cases
):
    caplog.set_level(logging.ERROR, "rtgm_cli")
    met = Counter()
    with open_edition(edition(name) / "rtgm.nc") as opened:
        run = StoredRun.of(opened)
        queries = seeded_queries(run, count)
        reader.open(edition(name) / "web")
        for query, seen in zip(queries, reader.visit(queries), strict=True):
            try:
                compare(run, query, seen, met)
            except AssertionError as error:
                error.add_note(f"{query}: {seen}")
                raise
    assert [case for case in ("among sites", *cases) if not met[case]] == []
    assert met["edge"] + met["among sites"] > 0.7 * count
    assert met["rows that name both"] < 0.02 * met["rows"]
    assert met["plotted"] >= 0.9 * met["with a spectrum"]
    assert met["near a study"] < 0.02 * count
    assert met["more flags"] < 0.1 * count


@pytest.mark.parametrize("name", ["older", "coastal"])
def test_at_a_change_of_category_the_page_names_both_and_just_off_it_one(reader, edition, name):
    """Bisection finds positions a centimetre apart, on either side of each change."""
    with open_edition(edition(name) / "rtgm.nc") as opened:
        run, lat = StoredRun.of(opened), np.linspace(14.03, 14.87, 30)

        def category(lon):
            return run.evaluator(lon, lat).design(run.basis, "C")["sdc"].astype(int)

        mild, severe = np.full(30, 121.0), np.linspace(121.1, 121.35, 30)
        wanted = category(severe)
        for _ in range(22):
            middle = (mild + severe) / 2
            reached = category(middle) >= wanted
            mild, severe = np.where(reached, mild, middle), np.where(reached, middle, severe)
        changes, before = category(mild) < wanted, category(mild)
        off = mild - (0.0002 if name == "older" else 0.003)  # only faults make a square inexact
        expected_off = category(off)
    assert np.count_nonzero(changes) > 20
    reader.open(edition(name) / "web")

    def shown(lon):
        queries = [{"lon": x, "lat": y, "class": "C"} for x, y in zip(lon, lat, strict=True)]
        return np.array([seen["cards"][-1][1] for seen in reader.visit(queries)])[changes].tolist()

    letters = np.array([*"ABCDEF"])
    both = [f"{one} or {other}" for one, other in letters[np.c_[before, wanted][changes]]]
    assert shown(mild) == shown(severe) == both
    assert shown(off) == letters[expected_off[changes]].tolist()


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("older", {"lon": 121.2, "lat": 14.5, "class": "E"}),
        ("pacific", {"lon": 179.95, "lat": -16.8, "class": "Default"}),
        ("european", {"lon": 121.2, "lat": 14.5, "class": "C", "risk": "IV"}),
    ],
)
def test_the_spectrum_file_is_that_of_rtgm_site(reader, edition, tmp_path, name, query):
    options = {"--lon": query["lon"], "--lat": query["lat"], "--site-class": query["class"]}
    options |= {"--risk-category": query.get("risk", "II"), "--spectrum": tmp_path / "site.csv"}
    rtgm("site", edition(name) / "rtgm.nc", *(part for pair in options.items() for part in pair))
    reader.open(edition(name) / "web", **query)
    saved = reader.download("#save-spectrum", tmp_path / "saved").read_text()
    page, command = (
        np.genfromtxt(io.StringIO(text), delimiter=",", names=True)
        for text in (saved, (tmp_path / "site.csv").read_text())
    )
    assert (page.dtype.names, len(page)) == (command.dtype.names, len(command))
    for column in command.dtype.names:
        assert page[column] == pytest.approx(command[column], rel=0.005)


def test_numbers_are_written_as_python_writes_them(reader, edition):
    values = [0, 1e-9, 0.00995, 0.0005, 0.2065, 1.4849999, 9.9996, 100, 1234567.8, -0.0001, -2.5]
    styles = [{}, {"decimals": 0}, {"decimals": 2}, {"digits": 2}, {"decimals": 3, "digits": 2}]
    cases = [(value, style) for value in values for style in styles]
    reader.open(edition("older") / "web")
    written = reader.run("return arguments[0].map((pair) => rtgm.number(...pair))", cases)
    assert written == [number(value, **style) for value, style in cases]


@pytest.mark.parametrize("count", [1, 3])
def test_scattered_places_answer_only_for_themselves(reader, tmp_path, count):
    folder = towns_edition(
        tmp_path, [(121.0, 14.6, 0.9), (123.9, 10.3, 0.5), (125.61, 7.07, 1.1)][:count]
    )
    (expected,) = site(None, folder / "rtgm.nc", "--lon", 121, "--lat", 14.6)["spectrum"]
    reader.open(folder / "web", lon=121.05, lat=14.6)
    reader.sees("#problem", "the nearest is 5.4 km away")
    reader["#problem button"].click()
    reader.sees("#cards", f"{expected['mce_r']:.3f}")


def test_a_raster_of_scattered_places_answers_where_rtgm_site_does(reader, edition):
    folder, random = edition("gridded_towns"), np.random.default_rng(0)
    with open_edition(folder / "rtgm.nc") as opened:
        run = StoredRun.of(opened)
        towns = np.column_stack([run.layout.sites.lon, run.layout.sites.lat])
        positions = np.vstack([towns, random.uniform((121, 14), (121.7, 14.7), (60, 2))])
        expected = run.evaluator(*positions.T).layers(run.slices[0])["mce_r"]
        around = positions[:, None] + 0.005 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
        inside = run.weights(*around.reshape(-1, 2).T).inside.reshape(-1, 4)
    assert run.layout.kind == "scattered"
    assert 10 < np.count_nonzero(np.isnan(expected)) < 50
    is_clear = (inside == ~np.isnan(expected)[:, None]).all(axis=1)  # of the outline
    is_clear[: len(towns)] = True
    reader.open(folder / "web")
    answers = reader.visit([{"lon": x, "lat": y} for x, y in positions[is_clear].tolist()])
    for seen, value in zip(answers, expected[is_clear], strict=True):
        assert ("problem" in seen) == math.isnan(value)
        if "problem" not in seen:
            assert agrees(seen["design"][0][1], f"{value:.3f}")


def test_a_site_outside_the_region_is_told_so(reader, edition):
    reader.open(edition("projected") / "web")
    inside, outside = reader.visit(
        [{"lon": x, "lat": 14.3, "class": "rock"} for x in (121.11, 121.09)]
    )
    assert not any("outside the mapped region" in note for note in inside["notes"])
    assert any("outside the mapped region" in note for note in outside["notes"])
