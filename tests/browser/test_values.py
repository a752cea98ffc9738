"""What the page prints, beside what `rtgm site` gives at the same position."""

import logging
import math
from collections import Counter

import numpy as np
import pytest

from rtgm_cli.core.design_value import GOVERNED_BY
from rtgm_cli.editions.edition import open_edition
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.maps.values.chosen_class import ClassChoices
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.answer.site_class import GivenGround
from rtgm_cli.publish.site.from_edition import stored_answer
from tests.commands import site
from tests.publish.lookup.editions import towns_edition

COLUMNS = {
    "uhgm": "Uniform hazard (g)",
    "rtgm": "Risk-targeted (g)",
    "c_r": "CR",
    "mce_r": "MCER (g)",
}


def seeded_queries(run, count):
    """A third anywhere, a third about the edge of the data, and a third on faults or at sites."""
    random, sites = np.random.default_rng(14), run.layout.sites
    spacing = run.layout.pattern.spacing / 111_195
    drawn = random.integers(len(sites), size=30 * count)
    around = np.column_stack([sites.lon, sites.lat])[drawn]
    around = around + random.normal(0, spacing, around.shape)
    if run.region:
        around = around[run.region.contains(*around.T)]
    at_edge = around[run.weights(*around.T).at_edge][-(count // 3) :]
    peaks = np.column_stack(run.scenario.peaks() if run.scenario else (sites.lon, sites.lat))
    peaks = peaks[run.weights(*peaks.T).inside]
    peaks = peaks[run.region.contains(*peaks.T)] if run.region else peaks
    off = random.normal(0, 0.01, (count // 3, 2)) * random.integers(2, size=(count // 3, 1))
    on_peaks = random.choice(peaks, count // 3) + off
    names = [None, *ClassChoices(run.slices, run.basis).names]
    return [
        {"lon": lon, "lat": lat, "risk": random.choice(["II", "IV"])}
        | ({"class": name} if (name := names[random.integers(len(names))]) else {})
        for lon, lat in np.vstack([at_edge, on_peaks, around])[:count].round(5).tolist()
    ]


def assert_printed(text, value):
    """It is within 1%, and the rounding of its last digit."""
    if value is None or math.isnan(value):
        assert text == "–"
    else:
        number = text.removesuffix("g")
        rounding = 0.5 * 10.0 ** -len(number.partition(".")[2])
        assert abs(float(number) - value) <= 0.01 * value + rounding


def compare_spectrum(seen, answer, met):
    headings, *rows = seen["spectrum"]
    for cells, ordinate in zip(rows, answer.spectrum, strict=True):
        row, layers = dict(zip(headings, cells, strict=True)), ordinate.layers
        assert_printed(row[COLUMNS["mce_r"]], layers["mce_r"])
        if row.get("Class", ordinate.slice.site_class) != ordinate.slice.site_class:
            met["tie between classes"] += 1
            continue
        for name, heading in COLUMNS.items():
            assert_printed(row[heading], layers[name])
        if "governed_by" in layers:
            governs = GOVERNED_BY[int(layers["governed_by"])].replace("_", " ")
            assert governs in row["What governs"].split(" or ")
            met[governs] += 1


def compare_design(seen, design, risk, met):
    notes = " ".join(seen["notes"])
    is_withheld = "where that rule starts" in notes
    printed = {row[0].lower().replace("pgam", "pga_m"): row[1] for row in seen["design"][1:]}
    assert printed.keys() == design.values.keys() - {"sdc", "sdc_iv", "design_flags"}
    for name, text in printed.items():
        if not (is_withheld and text == "–"):
            assert_printed(text, design.values[name])
    assert {note.replace("_", "") for note in design.notes if "--" not in note} <= {
        note.replace("_", "") for note in seen["notes"]
    }
    met["site study"] += "site study" in notes
    if "sdc" in design.values:
        shown, true = seen["cards"][-1][1], design.category(risk) or "–"
        met[f"category {true}"] += 1
        if shown != true:
            assert is_withheld if shown == "–" else "more severe" in notes
            assert "–" in (shown, true) or shown > true
            met["stricter"] += 1


def compare(run, query, seen, met):
    position = (query["lon"], query["lat"])
    try:
        answer = stored_answer(run, position, GivenGround(query.get("class")))
    except (DataError, ConfigError):
        answer = None
    if (answer is None) != ("problem" in seen):  # only on the very outline may the two differ
        wider = run.layout.weights(*position, edge=True, stretch=2)
        assert run.layout.remoteness(wider, None)[0] == pytest.approx(1, abs=0.02)
    if answer is None or "problem" in seen:
        met["no value"] += 1
        return
    assert f"Site class {answer.site_class}" in seen["choices"]
    assert not answer.edge_distance or "edge of the hazard data" in " ".join(seen["notes"])
    met["edge" if answer.edge_distance else "among sites"] += 1
    compare_spectrum(seen, answer, met)
    if answer.design:
        compare_design(seen, answer.design, query["risk"], met)


@pytest.mark.parametrize(
    ("name", "count", "cases"),
    [
        ("coastal", 500, ["edge", "site study", "lower limit", *(f"category {x}" for x in "BCDE")]),
        ("manila", 150, ["edge", "probabilistic", "deterministic", "lower limit"]),
        ("pacific", 60, ["edge", "category D"]),
        ("projected", 90, []),
        ("released", 45, ["edge"]),
    ],
)
def test_the_page_is_within_one_percent_and_never_milder(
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
    print(dict(met))  # noqa: T201 (for pytest -s)
    assert [case for case in ("among sites", *cases) if not met[case]] == []
    assert met["edge"] + met["among sites"] > 0.7 * count
    assert met["stricter"] < 0.05 * count


def test_just_past_the_start_of_a_category_the_page_is_not_milder(reader, edition):
    """Positions found by bisection, a centimetre on the severe side of each change."""
    with open_edition(edition("coastal") / "rtgm.nc") as opened:
        run, lat = StoredRun.of(opened), np.linspace(14.03, 14.87, 40)

        def category(lon):
            return run.evaluator(lon, lat).design(run.basis, "C")["sdc"]

        mild, severe = np.full(40, 121.0), np.linspace(121.1, 121.35, 40)
        wanted = category(severe)
        for _ in range(22):
            middle = (mild + severe) / 2
            reached = category(middle) >= wanted
            mild, severe = np.where(reached, mild, middle), np.where(reached, middle, severe)
        assert np.count_nonzero(category(mild) < wanted) > 30
    reader.open(edition("coastal") / "web")
    queries = [{"lon": x, "lat": y, "class": "C"} for x, y in zip(severe, lat, strict=True)]
    shown = ["ABCDEF".index(seen["cards"][-1][1]) for seen in reader.visit(queries)]
    assert (shown >= wanted).all()


def test_the_two_period_spectrum_is_the_codes(reader, edition):
    folder = edition("coastal")
    design = site(None, folder / "rtgm.nc", "--lon", 121.2, "--lat", 14.5, "--site-class", "C")
    sds, sd1 = design["design"]["sds"], design["design"]["sd1"]
    reader.open(folder / "web")
    (seen,) = reader.visit([{"lon": 121.2, "lat": 14.5, "class": "C"}])
    periods, mce_r, shown = (np.array(row[1:], float) for row in seen["shaped"])
    expected = [0.4 * sds, sds, sds, *(sd1 / periods[3:])]
    assert periods[:3] == pytest.approx([0, 0.2 * sd1 / sds, sd1 / sds], rel=0.01)
    assert shown == pytest.approx(expected, rel=0.01)
    assert mce_r == pytest.approx(1.5 * shown, rel=0.01)
    assert len(reader.all("#plot circle")) == 2  # MCE_G, at PGA, is no point of the spectrum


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
            assert_printed(dict(zip(*seen["spectrum"], strict=True))[COLUMNS["mce_r"]], value)


def test_a_site_outside_the_region_is_told_so(reader, edition):
    reader.open(edition("projected") / "web")
    inside, outside = reader.visit(
        [{"lon": x, "lat": 14.3, "class": "rock"} for x in (121.11, 121.09)]
    )
    assert not any("outside the region" in note for note in inside["notes"])
    assert any("outside the region" in note for note in outside["notes"])
