"""Ready-made values that state their unit, their measure or something more."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.errors import ConfigError
from tests.files.geodata import write_band
from tests.files.renaming import assert_right_or_named, renamed_header, renamings
from tests.maps.cap.scenarios import ROCK, scenario

IN_ONE_G = {"g": 1, "%g": 100, "m/s²": 9.80665, "Gal": 980.665, "cm s-2": 980.665, "mg": 1000}
TABLE = "lon,lat,site_class,SA(0.2),PGA\n121,14.5,B,0.5,0.2\n"


def loaded(path, **settings):
    values = scenario(values=path, **settings)
    return values.at([121], [14.5])(ROCK)[0], values.leftovers


def from_text(folder, text):
    (folder / "det.csv").write_text(text, "utf-8")
    return loaded(folder / "det.csv")


@given(
    st.sampled_from([*IN_ONE_G, "cm/s", "furlongs"]), st.sampled_from(["unit", "name", "column"])
)
def test_a_stated_unit_is_used_or_named(tmp_path_factory, unit, where):
    folder, value, name = (
        tmp_path_factory.mktemp("a"),
        IN_ONE_G.get(unit, 2) / 2,
        f"SA(0.2) [{unit}]",
    )

    def read():
        if where == "column":
            return from_text(folder, f"lon,lat,{name}\n121,14.5,{value}\n")
        return loaded(write_band(folder / "a.tif", value, **{where: stated}))

    stated = unit if where == "unit" else name
    if unit in IN_ONE_G:
        assert read() == (pytest.approx(0.5), ())
    else:
        assert_right_or_named(read, None, stated)


@pytest.mark.parametrize(
    ("scale", "value", "unused"), [(0.01, 0.5, []), (1.8, 0.9, []), (0.018, 0.9, ["%g"])]
)
def test_a_scale_that_converts_the_unit_does_not_do_it_twice(tmp_path, scale, value, unused):
    found, leftovers = loaded(write_band(tmp_path / "a.tif", 50.0, unit="%g"), scale=scale)
    assert (found, [each.name for each in leftovers]) == (pytest.approx(value), unused)


@pytest.mark.parametrize(
    ("text", "unused"), [("SA(1.0)", 1), ("2% damping", 1), ("SA(0.2) in g, from PGA", 0)]
)
def test_a_tag_with_another_measure_or_unit_is_named(tmp_path, text, unused):
    value, leftovers = loaded(write_band(tmp_path / "a.tif", 0.5, title=text))
    assert (value, [each.name for each in leftovers]) == (0.5, ["title"] * unused)


@pytest.mark.parametrize("where", ["name", "title", "table"])
@pytest.mark.parametrize(
    ("words", "key", "answer", "value"),
    [
        ("SA(0.2) converted from cm/s2", "units", "g", 0.5),
        ("SA(0.2) ursprünglich in m/s2", "units", "m/s2", 0.5 / 9.80665),
        ("Maximum direction", "maximum_direction", True, 0.5 / 1.1),
        ("No maximum-direction adjustment", "maximum_direction", False, 0.5),
        ("Median", "scale", 1, 0.5),
    ],
)
def test_prose_in_doubt_asks_for_its_key(tmp_path, where, words, key, answer, value):
    if where == "table":
        (path := tmp_path / "a.csv").write_text(f"# {words}\n{TABLE}", "utf-8")
    else:
        path = write_band(tmp_path / "a.tif", 0.5, **{where: words})
    of = replace(ROCK, rule=replace(ROCK.rule, directivity=1.1))
    with pytest.raises(ConfigError, match=f"Set `deterministic.{key}`"):
        scenario([of], values=path)
    assert scenario([of], values=path, **{key: answer}).at([121], [14.5])(of) == pytest.approx(
        value
    )


def test_a_band_named_for_another_measure(tmp_path):
    path = write_band(tmp_path / "a.tif", 0.2, name="PGA (g)")
    with pytest.raises(ConfigError, match=r"for SA\(0.2\), but its band is named 'PGA \(g\)'"):
        loaded(path)
    value, (leftover,) = loaded(path, scale=2.5)
    assert (value, leftover.name) == (0.5, "PGA (g)")


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        (TABLE, []),
        (f"Draft\n{TABLE}", ["Draft"]),
        (TABLE.replace("PGA", "sigma"), ["sigma"]),
        (TABLE.replace("PGA", "site_id"), []),
    ],
)
def test_what_a_table_leaves_over(tmp_path, text, unused):
    value, leftovers = from_text(tmp_path, text)
    assert (value, [each.name for each in leftovers]) == (0.5, unused)


@given(renamings(["lon", "lat", "site_class", "SA(0.2)"]))
def test_renaming_a_column(tmp_path_factory, pair):
    folder, text = tmp_path_factory.mktemp("a"), renamed_header(TABLE, *pair)
    assert_right_or_named(lambda: from_text(folder, text), 0.5, pair[1])
