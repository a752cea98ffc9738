"""What a hazard file states is used, or is named."""

import json
import re

import numpy as np
import pytest

from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import DataError
from rtgm_cli.files.prose.wording import read_wording, return_period_in
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from tests import results
from tests.commands import run_map
from tests.maps.curves import samples
from tests.maps.curves.samples import (
    MOTIONS,
    PERIODS,
    RATES,
    asked,
    assert_is_model,
    blocks,
    find,
    geotiff,
    grid_dataset,
    heads,
    netcdf,
    read,
    rows,
    table,
    write,
)
from tests.published.hazard import map_sites
from tests.support import LEVELS, ROOT, UNIFORM_HAZARD, rtgm

IN_50 = {"values": "probability", "years": 50}
POES_50 = -np.expm1(-50 * RATES[:, 3:])  # the lower levels would round to 1
LOCATED = {"imt": "SA(0.2)", "position": (121, 14.5)}


def unused(path, **keys):
    return {leftover.name for found in find(path, **keys) for leftover in found.leftovers}


@pytest.mark.parametrize(
    ("text", "facts", "understood"),
    [
        ("Probability of Exceedance in 50 years", IN_50, True),
        ("50-year exceedance probability", IN_50, True),
        ("PoE (50 yr)", IN_50, True),
        ("Probabilidad de excedencia en 50 años", IN_50, True),
        ("Annual frequency of exceedance", {"values": "rate"}, True),
        ("PGA (%g), 2% probability of exceedance in 50 years",
         {"imt": PGA, "units": "%g", "exceedance": pytest.approx(UNIFORM_HAZARD)}, True),
        ("1.0 s spectral acceleration, 5% damped", {"imt": Imt(1), "damping": 5}, True),
        ("Luzon, Vs30 = 760 m/s, RotD100", {"vs30": 760}, False),
        ("maximum_direction = false", {"maximum_direction": False}, True),
        ("Probabilistic seismic hazard curves", {}, True),
        ("Vs30 = 2500 ft/s", {"vs30": 762}, True),
        ("Vs30 360-760 m/s", {}, False),
        ("PGA and spectral accelerations", {}, True),
        ("not maximum direction", {}, False),
        ("Use a factor of 1.1 for maximum direction", {}, False),
        ("Amplified from rock of Vs30 = 760 m/s", {}, False),
        ("Input for collapse probability in 50 years", {}, False),
        ("Time span: 50 years", {"years": 50}, True),
        ("g = 9.81 m/s2", {}, False),
        ("Belo Horizonte (MG)", {}, False),
        ("100% in 0 years", {}, False),
        ("0,2 s spectral acceleration", {}, False),
        ("Return period: 2,475", {"exceedance": 1 / 2475}, True),
        ("Investigation time: 10,000 years", {"years": 10_000}, True),
        ("Investigation time: 2,5", {}, False),
        ("SA(1.0) 5% 475 years", {}, False),
    ],
)  # fmt: skip
def test_wording(text, facts, understood):
    wording = read_wording(text)
    assert (wording.facts, wording.understood) == (facts, understood)


@pytest.mark.parametrize("delimiter", " \t,")
def test_a_pasted_curve_of_probabilities_in_50_years(delimiter, tmp_path):
    points = "0.01 0.99\n0.1 0.3\n0.4 0.02\n1.6 0.0003\n".replace(" ", delimiter)
    path = write(tmp_path, {"a.txt": f"Probability of Exceedance in 50 years\n{points}"})
    (row,) = map_sites({"path": path, **LOCATED})
    assert float(row["rtgm"]) == pytest.approx(0.3510, abs=5e-5)
    for keys, years in (({"values": "rate"}, None), ({"years": 1}, 1)):
        assert read(path, **LOCATED, **keys)[0].years == years
        assert unused(path, **LOCATED, **keys) == {"Probability of Exceedance in 50 years"}


def _titled_formats(title):
    """The same probabilities, in formats whose own structure does not say what they are."""
    high = LEVELS[3:]
    points = [
        [lon, lat, level, poe]
        for lon, lat, *poes in rows(POES_50)
        for level, poe in zip(high, poes, strict=True)
    ]
    dataset = grid_dataset().isel(level=slice(3, None))
    dataset["hazard"] = -np.expm1(-50 * dataset.hazard.drop_attrs(deep=False))
    bare = table(["lon", "lat", *high], rows(POES_50))
    return {
        "title": f"{title}\n{bare}",
        "comment": bare.replace("\n", f"\n# {title}\n", 1),
        "table": table(["lon", "lat", *heads("iml-{}", high)], rows(POES_50), above=f"{title}\n"),
        "points": table(["lon", "lat", "iml", title], points),
        "attribute": netcdf(dataset.assign_attrs(title=title)),
    }


@pytest.mark.parametrize("kind", ["title", "comment", "table", "points", "attribute"])
def test_a_span_is_read_wherever_it_is_stated(kind, tmp_path):
    content = _titled_formats("Probability of exceedance in 50 years")[kind]
    path = write(tmp_path, {"SA0P2/a": content})
    (block,) = read(path)
    assert block.years == 50
    np.testing.assert_allclose(block.exceedance, POES_50, rtol=1e-7)
    assert not unused(path)
    assert (read(path, years=1)[0].years, len(unused(path, years=1))) == (1, 1)


WORDS = "SA(0.2), Vs30 = 400 m/s, maximum direction"
WORDED = {
    "curves": f'"{WORDS}"\n' + samples.nshmp_haz(),
    "maps": table(["lon", "lat", *heads("RP{}", PERIODS)], rows(MOTIONS), above=f"# {WORDS}\n"),
    "NetCDF": netcdf(grid_dataset().isel(imt=0, drop=True).assign_attrs(comment=WORDS)),
    "XML": samples.nrml(f'description="{WORDS}"'),
    "GeoTIFF": geotiff(MOTIONS, descriptions=heads(WORDS + ", {} years", PERIODS)),
}


@pytest.mark.parametrize("kind", WORDED)
def test_measure_vs30_and_direction_are_used_and_keys_win(kind, tmp_path):
    path = write(tmp_path, {"curves": WORDED[kind]})
    (found,) = find(path)
    assert (found.imt, found.vs30, found.maximum_direction) == (Imt(0.2), 400, True)
    assert (found.site_class, found.leftovers) == ("", ())
    assert_is_model(blocks(found))
    for key, value in {"imt": PGA, "vs30": 760, "maximum_direction": False}.items():
        (found,) = find(path, **{key: "PGA" if key == "imt" else value})
        assert getattr(found, key) == value
        assert {(item.hint, item.partly) for item in found.leftovers} == {
            (f"`hazard.{key}` overrules it", True)
        }


def test_titles_tell_site_classes_apart(tmp_path):
    files = {f"{v}/PGA/curves.csv": f"Vs30 = {v}\n{samples.nshmp_haz()}" for v in (260, 760)}
    assert [curves.site_class for curves in find(write(tmp_path, files))] == ["260", "760"]


@pytest.mark.parametrize(
    ("title", "keys", "hint"),
    [
        ("2% damping", {"damping": 5}, "`hazard.damping` overrules it"),
        ("SA(1.0)", {"imt": "SA(0.2)"}, "`hazard.imt` overrules it"),
        ("median", {"statistic": "mean"}, "`hazard.statistic` overrules it"),
        ("Site class D", {"site_class": "C"}, "`hazard.site_class`"),
        ("Annual probability of exceedance", {"values": "rate"}, "`hazard.values`"),
        ("Converted from cm/s2", {"units": "g"}, ""),
    ],
)
def test_a_doubtful_title_is_named_and_changes_nothing(title, keys, hint, tmp_path):
    (found,) = find(
        write(tmp_path, {"SA0P2/curves.csv": f"{title}\n{samples.nshmp_haz()}"}), **keys
    )
    assert_is_model(blocks(found))
    ((name, given),) = [(leftover.name, leftover.hint) for leftover in found.leftovers]
    assert (name, hint in given) == (title, True)


def test_a_unit_that_a_table_only_mentions_is_asked_for(tmp_path):
    path = write(tmp_path, {"SA0P2/curves.csv": f"Converted from gal\n{samples.nshmp_haz()}"})
    with pytest.raises(MissingSettingError, match=r"Converted from gal.*hazard\.units"):
        find(path)


def test_a_unit_that_an_attribute_only_mentions_is_asked_for(tmp_path):
    dataset = grid_dataset().assign_attrs(comment="g = 9.81 m/s2")
    dataset.level.attrs.pop("units", None)
    assert asked(write(tmp_path, {"a.nc": netcdf(dataset)})) == {"units"}


@pytest.mark.parametrize(
    ("name", "is_named"),
    [("SA1P0.csv", True), ("poe_50yr.csv", True), ("PGA_poe_1yr.csv", False)],
)
def test_a_file_name_that_says_otherwise_is_named(name, is_named, tmp_path):
    path = write(tmp_path, {name: table(["lon", "lat", *LEVELS[3:]], rows(POES_50))})
    assert unused(path, imt="PGA", years=1, values="probability") == ({name} if is_named else set())


@pytest.mark.parametrize(("first", "sign"), [(2.0, ""), (0.5, "%")])
def test_probabilities_in_percent(first, sign, tmp_path):
    text = f"SA(0.2),Probability in 50 years (%)\n0.4,{first}{sign}\n0.8,0.1{sign}\n"
    path = write(tmp_path, {"a.csv": text})
    (block,) = read(path, **LOCATED)
    np.testing.assert_allclose(block.exceedance, np.array([[first, 0.1]]) / 100)
    assert (block.years, unused(path, **LOCATED)) == (50, set())


@pytest.mark.parametrize("name", ["Probability in 50 years (%)", "Annual rate (%)"])
def test_what_may_not_be_in_percent_is_refused(name, tmp_path):
    path = write(tmp_path, {"a.csv": f"SA(0.2),{name}\n0.4,0.5\n0.8,0.1\n"})
    with pytest.raises(DataError, match="may be percentages, or the fractions"):
        read(path, **LOCATED)


@pytest.mark.parametrize(("name", "is_named"), [("Longitude (°W)", True), ("Longitudes", False)])
def test_degrees_west_are_pointed_out(name, is_named, tmp_path):
    path = write(tmp_path, {"PGA/curves.csv": samples.nshmp_haz().replace("lon", name, 1)})
    assert unused(path, coordinates=[name, "lat"]) == ({name} if is_named else set())


def test_a_long_title_is_accepted_as_the_warning_shows_it(tmp_path):
    write(tmp_path, {"hazard/PGA/curves.csv": f"{'Draft ' * 20}\n{samples.nshmp_haz()}"})
    output = "output: {formats: [csv]}\n"
    shown = re.search("title line ('.*?')", run_map(tmp_path, output))[1]
    assert "not used" not in run_map(tmp_path, f"{output}accept_unused: [{shown}]")


def _with_column(text, name):
    *above, header, body = text.split("\n", 2 if text.startswith("#") else 1)
    return "\n".join([*above, f"{name},{header}", *(f"7,{row}" for row in body.split())]) + "\n"


EXTRAS = {
    "OpenQuake": (_with_column(samples.openquake(), "vs30"), {"vs30"}),
    "OpenQuake map": (_with_column(samples.openquake_map(), "scale"), {"scale"}),
    "points": (_with_column(samples.point_table(), "damping"), {"damping"}),
    "rows": (_with_column(samples.period_rows(), "unit"), {"unit"}),
    "label of a measure": (_with_column(samples.openquake(), "imt_name"), {"imt_name"}),
    "XML": (samples.nrml('IMT="PGA" scale="2"', before="<note/>"), {"scale", "note"}),
    "JSON": (samples.dynamic_reply(0, siteFactor=1.3), {"siteFactor"}),
    "OpenSHA": (samples.opensha().replace("; Vs30", "; Basin = 2; Vs30"), {"Basin"}),
    "grid": (samples.usgs_grid("A draft\nb.5hz\n 0.2E+0\n"), {"A draft"}),
    "NetCDF": (
        netcdf(grid_dataset().assign(mask=("lon", [0, 1, 1])).assign_attrs(factor=2, history="x")),
        {"mask", "factor"},
    ),
    "NetCDF dimension": (netcdf(grid_dataset().expand_dims(branch=[2])), {"branch"}),
}


@pytest.mark.parametrize("kind", EXTRAS)
def test_every_format_hands_back_what_it_does_not_use(kind, tmp_path):
    content, names = EXTRAS[kind]
    assert unused(write(tmp_path, {"a": content})) == names


def test_one_warning_in_map_and_check_and_a_record_in_the_manifest(tmp_path):
    text = "Draft for review\n" + _with_column(samples.nshmp_haz(), "Scale")
    write(tmp_path, {f"hazard/{imt}/curves.csv": text for imt in ("PGA", "SA0P2")})
    output = "output: {formats: [csv]}\n"
    said = run_map(tmp_path, output, values="rate")
    (warning,) = [line for line in said.splitlines() if "not used" in line]
    assert "and 1 more like it: not used: title line 'Draft for review', column 'Scale'" in warning
    assert warning in rtgm("check", "--config", tmp_path / "config.yaml").stderr

    said = run_map(tmp_path, f"{output}accept_unused: scale", values="rate")
    assert ("Draft" in said, "Scale" in said) == (True, False)
    record = {"path": "hazard/PGA/curves.csv", "kind": "column", "name": "Scale", "accepted": True}
    assert record in results.manifest(tmp_path / "out")["unused"]


def test_the_examples_leave_nothing_over():
    assert not unused(ROOT / "data/manila/hazard/{site_class}")
    periods = {f"T{years}": f"{years} years" for years in (95, 475, 531, 689, 975, 1642, 2475)}
    assert not unused(ROOT / "data/caribbean/ss.csv", imt="SA(0.2)", columns=periods)


def test_labels_in_json_are_used(tmp_path):
    reply = json.loads(samples.static_reply())
    reply["response"][0]["metadata"] |= {
        "xlabel": "Ground Motion (cm/s2)",
        "xvals": (980.665 * LEVELS).tolist(),
    }
    assert_is_model(read(write(tmp_path, {"a.json": json.dumps(reply)})))


def test_bands_of_several_measures_in_a_folder(tmp_path):
    names = [*heads("PGV {}y", PERIODS), *heads("SA(0.2) {}y", PERIODS), *heads("PGA {}y", PERIODS)]
    write(
        tmp_path,
        {"a.tif": geotiff(np.hstack([MOTIONS * 9, MOTIONS, MOTIONS / 2]), descriptions=names)},
    )
    pga, short = find(tmp_path)
    assert_is_model(blocks(short))
    np.testing.assert_allclose(blocks(pga)[0].levels, blocks(short)[0].levels / 2)


@pytest.mark.parametrize(
    ("keys", "imt", "first"),
    [({"imt": "PGA"}, PGA, 1), ({"columns": {"1": "2475 years", "2": "475 years"}}, Imt(1), 3)],
)
def test_keys_win_over_band_names(keys, imt, first, tmp_path):
    names = ["SA(1.0) 475 years", "SA(1.0) 2475 years"]
    path = write(tmp_path, {"a.tif": geotiff(MOTIONS[:, [1, 3]], descriptions=names)})
    assert find(path)[0].imt == Imt(1)
    assert (find(path, **keys)[0].imt, unused(path, **keys)) == (imt, set(names))
    np.testing.assert_allclose(
        read(path, **keys)[0].levels[:, 0], MOTIONS[[3, 4, 5, 0, 1, 2], first]
    )


def test_a_key_wins_over_a_columns_name(tmp_path):
    path = write(tmp_path, {"a.csv": "lon,lat,RP475,RP2475\n1,2,0.1,0.2\n"})
    keys = {"imt": "PGA", "columns": {"RP475": "475 years", "RP2475": "975 years"}}
    assert read(path, **keys)[0].exceedance.tolist() == [1 / 475, 1 / 975]
    assert unused(path, **keys) == {"RP2475"}


@pytest.mark.parametrize("title", ["Rates and not probabilities", "Häufigkeit in 50 Jahren"])
def test_rates_are_not_assumed_against_a_hint(title, tmp_path):
    text = f"{title}\n" + table(None, [LEVELS, RATES[0]])
    assert asked(write(tmp_path, {"a.txt": text}), **LOCATED) == {"values"}


MAP_TABLE = table(["lon", "lat", *heads("RP{}", PERIODS)], rows(MOTIONS))


@pytest.mark.parametrize(
    ("text", "name", "lost", "message"),
    [
        (samples.nshmp_haz(), "0.05", "", "column 3, whose name is blank"),
        (samples.nshmp_haz(), "0.05", "about 0.05", "column 3, 'about 0.05'"),
        (samples.nshmp_haz(), "0.05", "Unnamed: 2", "column 3, whose name is blank"),
        (samples.nshmp_haz(), "6.4", "", "column 10, whose name is blank"),
        (samples.nshmp_haz(), "0.4", "", "column 6, whose name is blank"),
        (samples.openquake(), "poe-6.4000000", "over 6.4 g", "'over 6.4 g'"),
        (MAP_TABLE, "RP100,", ",", "column 3, whose name is blank"),
        (MAP_TABLE, "RP10000", "ca. 10000", "'ca. 10000'"),
    ],
    ids=range(8),
)
def test_a_point_that_lost_its_name_is_refused(text, name, lost, message, tmp_path):
    with pytest.raises(DataError, match=message):
        find(write(tmp_path, {"SA0P2/curves.csv": text.replace(name, lost, 1)}))


@pytest.mark.parametrize(("name", "value"), [("Z 2.5", 0.003), ("first", 0.004)])
def test_a_column_that_only_may_be_a_point_is_pointed_out(name, value, tmp_path):
    body = [[121, 14.5, value, *RATES[0, 2:]]]
    path = write(tmp_path, {"PGA/a.csv": table(["lon", "lat", name, *LEVELS[2:]], body)})
    ((found, hint),) = [
        (unread.name, unread.hint) for unread in find(path, values="rate")[0].leftovers
    ]
    assert (found, hint) == (name, "its numbers carry on the curves beside it")


@pytest.mark.parametrize("header", ["RP500,RP2500", "T2,T3"])
def test_rounded_or_counted_names_do_not_contradict_keys(header, tmp_path):
    path = write(tmp_path, {"a.csv": f"lon,lat,{header}\n1,2,0.1,0.2\n"})
    columns = dict(zip(header.split(","), ["475 years", "2475 years"], strict=True))
    assert not unused(path, imt="PGA", columns=columns)


def test_unnamed_columns_that_are_no_points_still_run(tmp_path):
    body = [[n, *row[:2], 760, *row[2:], "checked"] for n, row in enumerate(rows(RATES))]
    path = write(tmp_path, {"SA0P2/curves.csv": table(["", "lon", "lat", "", *LEVELS, ""], body)})
    assert_is_model(read(path))
    assert unused(path) == {"4"}


@pytest.mark.parametrize("delimiter", ",\t; ")
@pytest.mark.parametrize("first", [" 0.1", "0.05 "])
def test_half_a_pasted_pair_is_named(first, delimiter, tmp_path):
    text = f"{first}\n0.1 0.01\n0.2 0.001\n0.4 0.0001\n".replace(" ", delimiter)
    with pytest.raises(DataError, match=r"line 1: .* is half a pair"):
        find(write(tmp_path, {"a.txt": text}), **LOCATED)


def test_a_blank_first_level_in_a_pasted_row_is_named(tmp_path):
    text = ",0.1,0.2,0.4\n0.1,0.01,0.001,0.0001\n"
    with pytest.raises(DataError, match="line 1: a level is blank"):
        find(write(tmp_path, {"a.txt": text}), **LOCATED)


@pytest.mark.parametrize(
    "name", ["{}_years", "{:,} years", "RP{:,}", "SA0P2.{}y", "5pct_{}y", "{}.000 years"]
)
@pytest.mark.parametrize("years", [475, 2475, 10_000])
def test_a_return_period_is_read_whole(name, years):
    for spelt in (name.format(years), name.format(years).replace(",", ".")):
        assert return_period_in(spelt) == 1 / years


@pytest.mark.parametrize("mark", ",.")
def test_thousands_in_the_names_of_bands_and_columns(mark, tmp_path):
    names = [f"SA(0.2) {years:,} years".replace(",", mark) for years in PERIODS]
    contents = geotiff(MOTIONS, descriptions=names), table(["lon", "lat", *names], rows(MOTIONS))
    for content in contents:
        path = write(tmp_path, {"a": content})
        assert_is_model(read(path))
        assert not unused(path)


def test_a_damping_in_a_name_is_no_probability(tmp_path):
    files = {f"PGA_5pct_{PERIODS[at]}y.tif": geotiff(MOTIONS[:, [at]]) for at in (1, 2)}
    assert read(write(tmp_path, files))[0].exceedance == pytest.approx(1 / PERIODS[1:3])
    assert return_period_in("PGA_10pc250") == pytest.approx(-np.log(0.9) / 250)


@pytest.mark.parametrize(
    ("file", "sheet", "keys", "named"),
    [
        ("a.xlsx", "PGA (%g)", {"units": "g"}, {"PGA (%g)"}),
        ("a.xlsx", "SA1P0 mean", {"imt": "PGA"}, {"SA1P0 mean"}),
        ("SA0P2/SA1P0.xlsx", "Sheet1", {}, {"SA1P0.xlsx"}),
        ("PGA.xlsx", "SA1P0", {}, set()),
    ],
)
def test_a_sheet_or_file_named_otherwise_is_pointed_out(file, sheet, keys, named, tmp_path):
    assert unused(write(tmp_path, {file: samples.workbook({sheet: MAP_TABLE})}), **keys) == named


@pytest.mark.parametrize("line", ["  # Values in cm/s2", '"# Values, in cm/s2",,,,,,'])
def test_a_comment_counts_however_it_was_saved(line, tmp_path):
    text = table(["lon", "lat", *heads("RP{}", PERIODS)], rows(980.665 * MOTIONS))
    assert_is_model(read(write(tmp_path, {"a.csv": f"{text}{line}\n"}), imt="PGA"))


@pytest.mark.parametrize("cell", ["1,080", "1.080", "1080 m/s", "1.08 km/s"])
def test_a_vs30_is_read_as_in_a_list_of_places(cell, tmp_path):
    text = table(["lon", "lat", "vs30", *heads("afe-{}")], rows(RATES, cell))
    for content in (text, netcdf(grid_dataset().assign_attrs(vs30=cell))):
        assert find(write(tmp_path, {"a": content}), imt="SA(0.2)")[0].vs30 == pytest.approx(1080)


def test_an_unreal_vs30_is_pointed_out(tmp_path, caplog):
    find(write(tmp_path, {"PGA/curves.csv": samples.nshmp_haz()}), vs30=0.76)
    assert "a Vs30 of 0.76 m/s, but real ground has" in caplog.text


def test_the_own_ground_of_points_does_not_split_the_map(tmp_path):
    points = [
        [lon, lat, 300 + 50 * at, level, rate]
        for at, (lon, lat, *rates) in enumerate(rows(RATES))
        for level, rate in zip(LEVELS, rates, strict=True)
    ]
    text = table(["lon", "lat", "vs30", "PGA", "afe"], points)
    assert_is_model(read(write(tmp_path, {"a.csv": text})))


def test_a_measure_that_the_rows_overrule_is_named(tmp_path):
    path = write(tmp_path, {"a.csv": "imt,PGA,afe\nSA(0.2),0.1,0.01\nSA(0.2),1,1e-5\n"})
    assert unused(path, **LOCATED) == {"PGA"}


@pytest.mark.parametrize(("position", "is_told"), [((10, 10), True), ((121, 14.5), False)])
def test_a_position_that_the_file_overrules_is_pointed_out(position, is_told, tmp_path, caplog):
    find(write(tmp_path, {"a.json": samples.dynamic_reply(0)}), position=position)
    assert ("`hazard.position` is not used" in caplog.text) == is_told


def test_an_investigation_time_in_words(tmp_path):
    dataset = grid_dataset()
    dataset["hazard"] = -np.expm1(-dataset.hazard.drop_attrs(deep=False))
    in_years = netcdf(dataset.assign_attrs(investigation_time="1 year"))
    assert_is_model(read(write(tmp_path, {"a.nc": in_years})))
    with pytest.raises(MissingSettingError):
        find(write(tmp_path, {"b.nc": netcdf(dataset.assign_attrs(investigation_time="9 days"))}))


@pytest.mark.parametrize(
    ("unit", "crs", "message"),
    [
        ("km", "EPSG:32651", "in km, but the unit of its CRS is the metre"),
        ("ft", "EPSG:32651", "in ft, but the unit of its CRS is the metre"),
        ("km", None, "in km, but the unit of its CRS is the degree"),
    ],
)
def test_the_unit_of_x_and_y_must_be_that_of_the_crs(unit, crs, message, tmp_path):
    dataset = grid_dataset().rename(lon="x", lat="y")
    dataset.x.attrs["units"] = dataset.y.attrs["units"] = unit
    with pytest.raises(DataError, match=message):
        find(write(tmp_path, {"a.nc": netcdf(dataset)}), **({"crs": crs} if crs else {}))
