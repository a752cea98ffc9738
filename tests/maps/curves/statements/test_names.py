"""Numbers in the names of files, folders, bands and columns, as agencies write them."""

import math

import pytest

from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.files.prose.names import vs30_in
from rtgm_cli.files.prose.wording import return_period_in
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from tests.maps.curves.samples import (
    MOTIONS,
    RATES,
    asked,
    assert_is_model,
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
from tests.maps.curves.statements.test_statements import unused

CURVES = table(["lon", "lat", *heads("afe-{}")], rows(RATES))


@pytest.mark.parametrize(
    ("name", "years"),
    [
        ("2 475 years", 2475), ("PGA 2 475 ans", 2475), ("SA(1.0) 2\u2009475 ans", 2475),
        ("RP2 475", 2475), ("PGA_RP10_000", 10_000), ("map 10 000 years", 10_000),
        ("Band 2 475 years", 475), ("Zone 2 475 years", None), ("SA_0_2_475y", 475),
        ("RP50_760", 50), ("RP72.000", 72), ("PGA_5pct_225y", 225), ("1 in 475 years", 475),
        ("5% damped, in 475 years", 475),
        ("PGA_0p5pc50", -50 / math.log(0.995)), ("2,5% in 50 years", -50 / math.log(0.975)),
        ("SA0P2_5pc50", -50 / math.log(0.95)), ("10pc250", -250 / math.log(0.9)),
        ("RP10k", None), ("RP10e3", None),
        ("10% probability in 250 years", -250 / math.log(0.9)),
        ("2% in 1000 years", -1000 / math.log(0.98)),
        ("PGA_2475y_over_475y", None), ("PGA_10pc50_500y", -50 / math.log(0.9)),
        ("Investigation time: 10,000 years", None), ("PGA_5pct_10pc50", -50 / math.log(0.9)),
        ("SA1P0.10pc50", None), ("SA1P0.RP475.tif", 475), ("PGA_475y.760.tif", 475),
        ("PGA_2020.475_years", None), ("474.56 years", 474.56),
        ("5% en 250 años", -250 / math.log(0.95)),
        ("72.130 years", None), ("RP50.000", None), ("PGA_5pct_250y", None),
        ("Zone 3 475y", 475),
        ("2%/50y", -50 / math.log(0.98)), ("PGA 5 % / 250 yr", -250 / math.log(0.95)),
        ("T=1 475 years", 475), ("T = 2 475 ans", 2475), ("Period 2 475 years", None),
        ("Recurrence period 2 475 years", 2475), ("Return interval 2 475 years", 2475),
        ("Periodo de retorno 2 475 años", 2475), ("Tempo di ritorno 4 975 anni", 4975),
        ("Zone-2 475 years", None), ("PGA-2 475 years", 2475), ("Map - 2 475 years", 2475),
        ("PGA %g in 475 years", 475), ("RP475Kenya", 475), ("RP10kyr", None),
        ("72.135 years", None), ("RP72.135", None), ("24.750 years", 24_750),
        ("PGA_5pct_95y", None),
        ("90% in 50 years non-exceedance", -50 / math.log(0.9)),
        ("PGA_98pc50_not_exceeded", -50 / math.log(0.98)),
        ("10% in 50 years (non-exceedance 0.9)", -50 / math.log(0.9)),
        ("63% in 50 years (37% non-exceedance)", -50 / math.log(0.37)),
        ("63% in 50 years (non-exceedance 0.37)", -50 / math.log(0.37)),
    ],
)  # fmt: skip
def test_a_return_period_is_right_or_unread(name, years):
    assert return_period_in(name) == (years and pytest.approx(1 / years))


@pytest.mark.parametrize(
    ("name", "is_told"), [("PGA_2_475y", True), ("PGA_0_5pc50", True), ("PGA_v2_475y", False)]
)
def test_an_underscore_that_may_be_inside_a_number(tmp_path, name, is_told):
    files = {f"{name}.tif": geotiff(MOTIONS[:, [1]]), "PGA_RP9999.tif": geotiff(MOTIONS[:, [4]])}
    assert asked(write(tmp_path, files)) == ({"exceedance"} if is_told else set())


@pytest.mark.parametrize(
    ("file", "keys", "named"),
    [
        *((name, {"imt": "SA(1.0)"}, {name}) for name in ("a_5Hz.csv", "a_0,2s.csv")),
        *((name, {}, set()) for name in ("PGA_MG.csv", "PGA_16th_May.csv", "PGA March 15th.csv")),
        ("Lima 12.05S 77.04W.csv", {"imt": "PGA"}, set()),
        ("84th/PGA/a.csv", {"statistic": "mean"}, {"84th"}),
        ("RotD100/PGA.csv", {"maximum_direction": False}, {"RotD100"}),
        ("PGA_RotD100.csv", {"maximum_direction": True}, set()),
        ("PGA/a.csv", {"imt": "SA(1.0)"}, {"PGA"}),
        ("vs30_760/PGA.csv", {"vs30": 400}, {"vs30_760"}),
        *((name, {}, set()) for name in ("PGA_g.csv", "SA0P2_geomean_Luzon.csv")),
        ("PGA_84th.csv", {"statistic": "0.84"}, set()),
        ("a_1Hz.csv", {"imt": "SA(1.0)"}, set()),
        *(
            (name, {}, set())
            for name in ("PGA_6th_generation.csv", "PGA_q3.csv", "PGA_5%damped.csv")
        ),
        *((name, {}, set()) for name in ("median/PGA_mean.csv", "84th Street/PGA.csv")),
    ],
)
def test_a_name_that_says_otherwise(tmp_path, file, keys, named):
    assert unused(write(tmp_path, {file: CURVES}), **keys) == named


NAMES_IN_DOUBT = {
    "statistic": [
        "PGA_84th",
        "PGA_p84",
        "PGA 16th percentile",
        "PGA_q0.85",
        "PGA_median",
        "84th/PGA",
    ],
    "maximum_direction": ["RotD100/PGA", "no_maxdir/PGA", "PGA_Luzon_maxdir", "PGA_vertical"],
    "units": ["PGA_mg", "PGA_cms2"],
    "damping": ["SA1P0_10pct_damping"],
    "imt": ["not_PGA", "converted_from_SA1P0"],
    "vs30": ["amplified_from_vs30_760/PGA"],
}


@pytest.mark.parametrize("key", NAMES_IN_DOUBT)
def test_a_name_decides_nothing_unusual_and_asks(tmp_path, key):
    for name in NAMES_IN_DOUBT[key]:
        assert asked(write(tmp_path, {f"{name}.csv": CURVES})) == {key}, name


@pytest.mark.parametrize("name", ["PGA, {}%/50y", "PGA {} % / 50 yr", "PGA: {}% PE/50 years"])
def test_a_slash_between_a_chance_and_its_span(tmp_path, name):
    names, motions = heads(name, [10, 2]), MOTIONS[:, [1, 3]]
    rasters = {f"c/{at}.tif": geotiff(motions[:, [at]], descriptions=[names[at]]) for at in (0, 1)}
    long_rows = [
        [121, 14.5, name[4:], motion] for name, motion in zip(names, motions[0], strict=True)
    ]
    for files in (
        {"a.tif": geotiff(motions, descriptions=names)},
        {"b.csv": table(["lon", "lat", *names], rows(motions))},
        {"d.csv": table(["lon", "lat", "return period", "PGA"], long_rows)},
        rasters,
    ):
        path = write(tmp_path, files) / ("c" if files is rasters else "")
        rates = [-math.log(0.9) / 50, -math.log(0.98) / 50]
        assert (read(path)[0].exceedance.tolist(), unused(path)) == (pytest.approx(rates), set())


@pytest.mark.parametrize("name", ["PGA, not {}% in 50 years", "PGA {}% in 50 years halved"])
def test_a_return_period_among_unknown_words_is_asked_for(tmp_path, name):
    names, motions = heads(name, [10, 2]), MOTIONS[:, [1, 3]]
    for content in (
        geotiff(motions, descriptions=names),
        table(["lon", "lat", *names], rows(motions)),
    ):
        assert asked(write(tmp_path, {"a": content})) == {"columns"}


@pytest.mark.parametrize(("name", "vs30"), [("vs30_2500fps", 762), ("vs760_2500ft", 760)])
def test_a_vs30_in_feet(name, vs30):
    assert vs30_in([name]) == vs30


@pytest.mark.parametrize(("cell", "is_told"), [("SA02", True), ("SA2", False), ("0.2", False)])
def test_a_period_that_may_have_lost_its_point(tmp_path, caplog, cell, is_told):
    text = table(["lon", "lat", "imt", *heads("afe-{}")], rows(RATES, cell))
    find(write(tmp_path, {"a.csv": text}))
    assert ("If it is SA(0.2)" in caplog.text) == is_told


@pytest.mark.parametrize(("remark", "keys"), [("levels in m/s2", {"units"}), ("in g", set())])
def test_a_unit_in_a_column_of_remarks(tmp_path, remark, keys):
    text = table(["lon", "lat", "Notes", *heads("afe-{}")], rows(RATES, remark))
    assert asked(write(tmp_path, {"PGA.csv": text})) == keys


def test_a_unit_with_a_multiple_is_not_taken(tmp_path):
    with pytest.raises(MissingSettingError, match="`units` is in doubt"):
        find(write(tmp_path, {"PGA.csv": f"Levels in m/s²·10\n{CURVES}"}))


@pytest.mark.parametrize(
    ("names", "units", "named"),
    [
        (("x", "y"), ("Meter", "Meter"), {"x:meter", "y:meter"}),
        (("lon", "lat"), ("degrees_east", "degrees_east"), {"lat:degrees_east"}),
        (("lon", "lat"), ("degrees_west", "degrees_N"), {"lon:degrees_west"}),
    ],
)
def test_degrees_with_a_doubtful_label_are_read(tmp_path, names, units, named):
    dataset = grid_dataset()
    dataset.lon.attrs["units"], dataset.lat.attrs["units"] = units
    path = write(tmp_path, {"a.nc": netcdf(dataset.rename(lon=names[0], lat=names[1]))})
    assert_is_model(read(path))
    assert unused(path) == named


def test_a_key_with_a_point_for_thousands(caplog):
    assert HazardInput(path="a", exceedance="72.000 years").exceedance == 1 / 72
    assert not caplog.text
    assert HazardInput(path="a", exceedance="2.475 years").exceedance == 1 / 2.475
    assert "read as 2.475 years. If you mean 2475," in caplog.text


def test_a_period_in_milliseconds(tmp_path, caplog):
    text = table(["lon", "lat", "period", *heads("afe-{}")], rows(RATES, 200))
    find(write(tmp_path, {"a.csv": text}))
    assert "Give the period in seconds" in caplog.text


@pytest.mark.parametrize(
    ("names", "named"),
    [
        ({"level": "SA0P2_levels"}, set()),
        ({"hazard": "rate_50yr"}, {"rate_50yr"}),
        ({"hazard": "logic_tree_rate"}, set()),
        ({"hazard": "PGA_rate"}, {"SA(0.2)"}),
    ],
)
def test_what_the_name_of_a_variable_says(tmp_path, names, named):
    dataset = grid_dataset()
    dataset.level.attrs.clear()
    assert unused(write(tmp_path, {"a.nc": netcdf(dataset.rename(names))})) == named


@pytest.mark.parametrize("names", [{"level": "SA0P2_gal"}, {"hazard": "rate_x1000"}])
def test_a_scale_in_the_name_of_a_variable_is_used_or_asked_for(tmp_path, names):
    dataset = grid_dataset()
    dataset.level.attrs.clear()
    path = write(tmp_path, {"a.nc": netcdf(dataset.rename(names))})
    if asked(path) != {"units"}:
        assert read(path)[0].levels == pytest.approx(dataset.level.to_numpy() / 980.665)
