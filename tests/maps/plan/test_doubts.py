"""Settings that are allowed but mislead bring a warning, and their plain neighbours bring none."""

import numpy as np
import pytest

from rtgm_cli.config.loader import load_config
from rtgm_cli.core.design_value import DesignRule
from rtgm_cli.core.imt import PGA
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.plan.plan import make_plan
from rtgm_cli.maps.values import local_class
from tests.commands import run_map, site
from tests.projects import class_project, write_hazard
from tests.support import LEVELS, REFERENCE, needs_reference, power_law

PERIODS = {"PGA": 0.5, "SA0P2": 1, "SA0P5": 0.7, "SA1P0": 0.4}


@pytest.fixture
def warnings(tmp_path, caplog):
    def plan(code, *overrides, name="BC"):
        config = class_project(tmp_path, f"code: {code}\n", {name: PERIODS})
        make_plan(load_config(config, overrides))
        return " ".join(text for text in caplog.messages if "nothing is capped" not in text)

    return plan


@pytest.mark.parametrize(
    ("code", "table", "words"),
    [
        (
            "asce7-16",
            "{0.2: 1.2}",
            "lacks SA(1.0). So the factor at SA(1.0) is 1.2, where the code",
        ),
        ("asce7-22", "{1.0: 1.3}", "lacks SA(0.2). So the factor at PGA is 1.3, where the code"),
        ("asce7-10", "{0.2: 1.1, 0.5: 1.2}", "at SA(1.0) is 1.2, where the code has 1.3"),
    ],
)
def test_a_table_that_lacks_a_period_of_the_code(warnings, code, table, words):
    assert words in warnings(code, f"directivity={table}")


@pytest.mark.parametrize(
    ("code", "name", "override"),
    [
        ("asce7-16", "BC", "directivity={0.2: 1.2, 1.0: 1.4}"),
        ("asce7-22", "BC", "directivity.0.2=1.3"),
        ("asce7-22", "BC", "deterministic.lower_limit.1.0=0.5"),
        ("asce7-16", "BC", "deterministic.lower_limit=0.3"),
        ("asce7-10", "B", "hazard.vs30=800"),
        ("asce7-16", "D", "hazard.vs30=360"),
    ],
)
def test_no_warning(warnings, code, name, override):
    assert warnings(code, override, name=name) == ""


@pytest.mark.parametrize(
    ("code", "name", "vs30", "words"),
    [
        ("asce7-10", "rock", 1500, "1500 m/s are taken as reference rock, class B of ASCE 7-10"),
        ("asce7-10", "1100", "null", "1100 m/s are taken as reference rock, class B"),
        ("asce7-22", "rock", 900, "900 m/s are taken as reference rock, class BC"),
        ("asce7-22", "A", 3000, "class A of ASCE 7-22, which stands for 1500 m/s"),
    ],
)
def test_curves_for_other_ground_than_their_class(warnings, code, name, vs30, words):
    assert words in warnings(code, f"hazard.vs30={vs30}", name=name)


@pytest.mark.parametrize(
    ("code", "directivity", "factor"),
    [("asce7-10", "null", 1.1), ("asce7-16", "null", 1.1), ("asce7-22", "1", 1.2)],
)
def test_maximum_direction_pga(warnings, code, directivity, factor):
    text = warnings(code, "hazard.maximum_direction=true", f"directivity={directivity}")
    assert "PGA_M should be a geometric mean" in text
    assert f"up to {factor} times too high" in text


@pytest.mark.parametrize("limit", ["=0.3", ".PGA=0.3", "=asce7-16"])
def test_a_lower_limit_that_pga_m_does_not_follow(warnings, limit):
    text = warnings("asce7-22", f"deterministic.lower_limit{limit}")
    assert "0.5 g on class BC. To change that too, set deterministic.pga_m_lower_limit" in text


@pytest.mark.parametrize(
    ("code", "limit", "expected"),
    [
        ("asce7-22", "pga_m_lower_limit=0.3", 0.3),
        ("asce7-22", "pga_m_lower_limit.bc=0.2", 0.2),
        ("asce7-22", "pga_m_lower_limit.D=0.2", 0.5),
        ("asce7-16", "lower_limit=0.3", 0.3),
        ("asce7-16", "lower_limit=asce7-22", 0.5),  # its limit on MCE_G, not the spectrum's 0.66
    ],
)
def test_the_limit_of_pga_m(tmp_path, code, limit, expected):
    keys = f"code: {code}\ndeterministic: {{values: cap.csv}}\n"
    config = class_project(tmp_path, keys, {"BC": {"PGA": 1}}, uhgm=np.array([1.0]))
    (tmp_path / "cap.csv").write_text("lon,lat,PGA\n121,14.5,0.1\n")
    place = ("--lon", 121, "--lat", 14.5, "--site-class", "BC" if "22" in code else "B-estimated")
    answer = site(config, "--set", f"deterministic.{limit}", *place)
    assert answer["design"]["pga_m"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("code", "key", "words"), [("asce7-16", "", "has no effect"), ("asce7-22", ".F", "class 'F'")]
)
def test_a_limit_of_pga_m_that_would_do_nothing(warnings, code, key, words):
    with pytest.raises(ConfigError, match=words):
        warnings(code, f"deterministic.pga_m_lower_limit{key}=0.3")


@pytest.mark.parametrize(
    ("classes", "vs30", "words"),
    [
        (
            (780, 1500),
            [160, 200, 760, np.nan],
            "2 of 3 positions: 160 m/s takes the values for 780",
        ),
        ((180, 360), [300, 1500], "1 of 2 positions: 1500 m/s takes the values for 360"),
        ((180, 1500), [200, 500], "1 of 2 positions: 500 m/s takes the values for 180"),
        ((150, 259, 537, 1150), [130, 372, 786, 1400], None),
    ],
)
def test_ground_far_from_every_class(monkeypatch, caplog, classes, vs30, words):
    monkeypatch.setattr(local_class, "sample_vs30", lambda *_, **__: np.array(vs30, float))
    rule = DesignRule(risk=2e-4)
    slices = [
        Slice(site_class=f"V{each}", vs30=each, code_class=None, imt=PGA, rule=rule)
        for each in classes
    ]
    local_class.LocalClasses.of("vs30.tif", slices, None).classify(*np.zeros((2, len(vs30))))
    assert (words in caplog.text) if words else not caplog.text


@pytest.mark.parametrize(
    ("imt", "uhgm", "units", "warns"),
    [
        ("SA0P2", 2.5, "%g", True),
        ("SA1P0", 0.6, "cm/s2", True),
        ("PGA", 0.001, "g", True),
        ("SA0P2", 250, "%g", False),
        ("PGA", 0.02, "g", False),
        ("SA5P0", 2, "cm/s2", False),
    ],
)
def test_values_too_small_for_their_units(tmp_path, imt, uhgm, units, warns):
    write_hazard(tmp_path, [(121, 14, power_law())], imt, LEVELS * uhgm / 0.8)
    messages = run_map(tmp_path, "output: {formats: csv}", units=repr(units), values="rate")
    assert ("very low" in messages and "units" in messages) == warns


@needs_reference
def test_italys_table_in_the_wrong_units(tmp_path):
    source = {"values": "ground_motion", "imt": "PGA", "units": "cm/s2"}
    path = REFERENCE / "italy/spettri2008.csv"
    messages = run_map(tmp_path, "output: {formats: csv}", path=path, **source)
    assert "at most 0.0064 g, which is very low. Check that the input's units are cm/s2" in messages
