"""Design parameters from ground motions, worked by hand."""

import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from rtgm_cli.codes.design import design_values
from rtgm_cli.codes.needs import design_classes, design_gaps
from rtgm_cli.codes.parameters import DesignFlag, explain_design_flags
from rtgm_cli.codes.spectra import two_period_spectrum
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.config.code.site_coefficients import SiteCoefficients
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import ConfigError, DataError
from tests.published.codes import ONE_SECOND, SHORT, Layers

ASCE7_10, ASCE7_16, ASCE7_22 = CODES.values()
PERIODS = (0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5)


def rock(ss, s1, pga=0.35, name="BC"):
    return Layers({name: {PGA: pga, SHORT: ss, ONE_SECOND: s1}})


def spectrum(peaks=None):
    return {Imt(period): (peaks or {}).get(period, 0.01) for period in PERIODS}


def spectra(**classes):
    return Layers(classes, {name: {PGA: 0.4} for name in classes})


def test_tables_are_interpolated():
    design = design_values(ASCE7_10, "d", rock(0.6, 0.25))
    assert (design.site_class, design.flags) == ("D", 0)
    assert design.values == pytest.approx(
        {"ss": 0.6, "s1": 0.25, "fa": 1.32, "fv": 1.9, "fpga": 1.15, "sms": 0.792, "sm1": 0.475}
        | {"sds": 0.528, "sd1": 0.475 / 1.5, "pga_m": 0.4025, "sdc": 3, "sdc_iv": 3}
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_no_value_and_the_reason_where_a_site_study_is_needed(dtype):
    ss = np.array([0.99, 1.0, 0.5, 1.2, np.nan, 0], dtype)
    s1 = np.array([0.19, 0.1, 0.2, 0.8, 0.1, 0], dtype)
    design = design_values(ASCE7_16, "E", rock(ss, s1, np.full(6, 0.1, dtype)))
    assert design.flags.tolist() == [0, 2, 4, 6, 1, 0]
    np.testing.assert_allclose(design.values["sms"], [1.287, np.nan, 0.85, np.nan, np.nan, 0], 1e-6)
    np.testing.assert_allclose(design.values["sm1"], [0.798, 0.42, np.nan, np.nan, 0.42, 0], 1e-6)
    np.testing.assert_array_equal(design.values["sdc"], [3, np.nan, np.nan, 4, np.nan, 0])
    assert design.values["sds"].dtype == dtype
    no_motion, no_fv = explain_design_flags(
        DesignFlag.NO_GROUND_MOTION | DesignFlag.SITE_SPECIFIC_FV
    )
    assert "no-data" in no_motion
    assert "no Fv" in no_fv


def test_fv_runs_towards_the_column_where_it_stops():
    assert design_values(ASCE7_16, "D", rock(1, 0.15)).values["fv"] == pytest.approx(2.3)


@given(st.lists(st.tuples(*[st.floats(0, 3)] * 3), min_size=1, max_size=5), st.sampled_from("ACDE"))
def test_a_site_equals_its_cell(cells, site_class):
    whole = design_values(ASCE7_16, site_class, rock(*np.array(cells).T))
    for index, cell in enumerate(cells):
        alone = design_values(ASCE7_16, site_class, rock(*cell))
        assert alone.flags == whole.flags[index]
        np.testing.assert_equal(
            alone.values, {name: layer[index] for name, layer in whole.values.items()}
        )


def category(essential, sds=0.0, sd1=0.0, s1=0.0):
    motions = {"sds": np.array(sds), "sd1": np.array(sd1), "s1": np.array(s1)}
    return "ABCDEF"[int(ASCE7_16.categories.index(motions, "IV" if essential else "II"))]


@pytest.mark.parametrize(
    ("name", "edge", "ordinary", "essential"),
    [
        ("sds", 0.167, "AB", "AC"),
        ("sds", 0.33, "BC", "CD"),
        ("sds", 0.5, "CD", "DD"),
        ("sd1", 0.067, "AB", "AC"),
        ("sd1", 0.133, "BC", "CD"),
        ("sd1", 0.2, "CD", "DD"),
        ("s1", 0.75, "AE", "AF"),
    ],
)
def test_category_at_each_edge(name, edge, ordinary, essential):
    for is_essential, (below, above) in ((False, ordinary), (True, essential)):
        motions = (edge - 1e-5, edge, np.float32(edge), edge + 1e-5)
        found = [category(is_essential, **{name: motion}) for motion in motions]
        assert found == [below, above, above, above]


def test_category_takes_the_worse_band_and_forgives_rounding():
    assert category(False, sds=0.2, sd1=0.15) == category(False, sds=0.4, sd1=0.07) == "C"
    assert 2 / 3 * 0.3 < 0.2
    assert category(False, sd1=2 / 3 * 0.3) == "D"


def test_only_asce7_10_takes_class_b_as_its_rock():
    motions = rock(1.0, 0.4, name="B")
    assert design_classes(ASCE7_10, motions.available) == list("ABCDE")
    assert design_values(ASCE7_10, "C", motions).values["sm1"] == pytest.approx(0.56)
    assert design_classes(ASCE7_16, motions.available) == []
    with pytest.raises(DataError, match=r"lacks PGA, SA\(0.2\), SA\(1.0\) for site class BC"):
        design_values(ASCE7_16, "C", motions)


def test_missing_pga_costs_only_pga_m():
    motions = Layers({"BC": {SHORT: 1.0, ONE_SECOND: 0.4}})
    values = design_values(ASCE7_16, "C", motions).values
    assert list(values) == ["ss", "s1", "fa", "fv", "sms", "sm1", "sds", "sd1", "sdc", "sdc_iv"]
    assert design_gaps(ASCE7_16, motions.available) == [
        "ASCE 7-16: left out Fpga, PGA_M, because the input lacks PGA for site class BC."
    ]
    assert design_gaps(ASCE7_16, rock(1, 1).available) == []


@pytest.mark.parametrize(("site_class", "s1"), [("D", 0.8), ("D", 0.75), ("E", 1.1)])
def test_s1_alone_decides_categories_e_and_f(site_class, s1):
    values = design_values(ASCE7_16, site_class, rock(1.5, s1)).values
    assert np.isnan(values["sd1"])
    assert (values["sdc"], values["sdc_iv"]) == (4, 5)


def test_unknown_class():
    with pytest.raises(ConfigError, match=r"site class 'F'\. Choose from: A, B, B-estimated, C"):
        design_values(ASCE7_16, "F", rock(1, 1))


@pytest.mark.parametrize(("site_class", "sm1"), [("C", 0.9 * 2 * 0.4), ("CD", 0.9 * 5 * 0.3)])
def test_multi_period_windows(site_class, sm1):
    peaks = {0.1: 9, 0.4: 1.5, 1: 0.5, 2: 0.4, 5: 0.3, 7.5: 9}
    motions = spectra(BC=spectrum({0.2: 1.1, 1: 0.8}), **{site_class: spectrum(peaks)})
    assert design_values(ASCE7_22, site_class, motions).values == pytest.approx(
        {"ss": 1.1, "s1": 0.8, "sms": 1.35, "sm1": sm1, "sds": 0.9, "sd1": sm1 / 1.5}
        | {"pga_m": 0.4, "sdc": 4, "sdc_iv": 5}
    )


def test_sm1_is_at_least_the_whole_ordinate_at_one_second():
    motions = spectra(BC=spectrum({1: 0.5, 2: 0.26}))
    assert design_values(ASCE7_22, "BC", motions).values["sm1"] == 0.5


def test_pga_m_has_its_own_cap():
    motions = Layers(
        {"D": {PGA: np.full(4, 9.0)}},
        {"D": {PGA: [0.3, 0.9, 0.9, np.nan]}},
        {"D": {PGA: [0.1, 0.1, 0.7, 0.7]}},
    )
    design = design_values(ASCE7_22, "D", motions)
    np.testing.assert_equal(design.values, {"pga_m": [0.3, 0.53, 0.7, np.nan]})
    assert design.flags.tolist() == [0, 0, 0, DesignFlag.NO_GROUND_MOTION]


def test_default_is_the_envelope():
    motions = spectra(C=spectrum({0.2: 2, 3: 0.5}), CD=spectrum({0.5: 1}), D=spectrum({1: 0.9}))
    motions.uhgm["CD"][PGA] = 0.6
    assert design_classes(ASCE7_22, motions.available) == ["C", "CD", "D", "Default"]
    assert design_values(ASCE7_22, "default", motions).values == pytest.approx(
        {"sms": 1.8, "sm1": 1.35, "sds": 1.2, "sd1": 0.9, "pga_m": 0.6}
    )
    assert design_gaps(ASCE7_22, motions.available) == [
        "ASCE 7-22: left out Ss, S1, SDC, SDC (IV), "
        "because the input lacks SA(0.2), SA(1.0) for site class BC."
    ]


def test_a_partial_window_gives_nothing():
    motions = spectra(BC=spectrum())
    del motions.mce_r["BC"][Imt(0.25)]
    assert design_classes(ASCE7_22, motions.available) == ["BC"]
    assert list(design_values(ASCE7_22, "BC", motions).values) == [
        "ss",
        "s1",
        "sm1",
        "sd1",
        "pga_m",
    ]
    (gap,) = design_gaps(ASCE7_22, motions.available)
    assert "SMS, SDS, SDC, SDC (IV), because the input lacks SA(0.25) for site class BC." in gap
    (gap,) = design_gaps(ASCE7_22, motions.available, site_class="Default")
    assert "SA(5.0) for site class C, CD, D" in gap


def test_layers_are_not_all_held_at_once():
    fetched, most_alive = [], 0

    class Watched(Layers):
        def layer(self, name, site_class, imt):
            nonlocal most_alive
            most_alive = max(most_alive, sum(layer() is not None for layer in fetched))
            raster = np.ones((2, 2))
            fetched.append(weakref.ref(raster))
            return raster

    design_values(ASCE7_22, "BC", Watched({"BC": spectrum()}))
    assert len(fetched) > 15
    assert most_alive <= 5


def test_two_period_spectrum():
    periods = np.array([0, 0.05, 0.1, 0.5, 2, 4, 8])
    ordinates = two_period_spectrum(periods, short=1.0, one_second=0.5, long_period=4)
    assert ordinates == pytest.approx([0.4, 0.7, 1, 1, 0.25, 0.125, 0.03125])
    assert not two_period_spectrum(periods, short=0.0, one_second=0.0).any()
    assert np.isnan(two_period_spectrum(periods, short=1.0, one_second=np.nan)).all()


def national(**changes):
    fa = {"levels": ["0.5", "1"], "classes": {"SC": [1.3, 1.1], "SE": [1.7, 0.9]}}
    fv = {"levels": [0.2], "classes": {"SC": [1.5], "SE": [3]}, "site_specific_from": {"SE": 0.3}}
    return SiteCoefficients.model_validate({"fa": fa, "fv": fv} | changes)


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_national_tables_replace_the_presets(code):
    code, motions = national().on_top_of(code), rock(0.75, 0.4)
    assert design_classes(code, motions.available) == ["SC", "SE"]
    design = design_values(code, "se", motions)
    assert design.values["sms"] == pytest.approx(0.975)
    assert design.flags == DesignFlag.SITE_SPECIFIC_FV
    assert "pga_m" not in design.values


def test_national_fpga():
    tables = national(fpga={"levels": [0.1], "classes": {"SC": [2], "SE": [3]}})
    values = design_values(tables.on_top_of(ASCE7_16), "SC", rock(1, 1, 0.2)).values
    assert values["pga_m"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"levels": [1, 1], "classes": {"SC": [1, 1]}}, "levels must rise"),
        ({"levels": [1, 2], "classes": {"SC": [1]}}, "class SC has 1 coefficients for 2 levels"),
        ({"levels": [1], "classes": {"SC": [1], "sc": [1]}}, "are one class"),
        ({"levels": [1], "classes": {"SC": [1]}, "site_specific_from": {"E": 1}}, "names E"),
        ({"levels": [1], "classes": {"SC": [1]}}, "fa has the classes SC, SE but fpga has SC"),
    ],
)
def test_bad_national_table(table, message):
    with pytest.raises(ValidationError, match=message):
        national(fpga=table)
