"""What each preset states: factors, limits and site classes."""

import numpy as np
import pytest

from rtgm_cli.codes.code import interpolate_factor
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.core.imt import Imt
from tests.support import RISK


def test_targets():
    assert {name: code.target.beta for name, code in CODES.items()} == {
        "asce7-10": 0.8,
        "asce7-16": 0.6,
        "asce7-22": 0.6,
    }
    assert [code.target.risk for code in CODES.values()] == pytest.approx([RISK] * 3)


def test_anchors_may_come_in_any_order():
    anchors = {1.0: 1.3, 0.2: 1.1}
    factors = [interpolate_factor(anchors, period) for period in (0, 0.6, 9)]
    assert factors == pytest.approx([1.1, 1.2, 1.3])


@pytest.mark.parametrize(
    ("name", "factors"),
    [
        ("asce7-10", {0: 1, 0.1: 1.1, 1: 1.3}),
        ("asce7-16", {0: 1, 0.2: 1.1, 3: 1.4, 10: 1.5}),
        ("asce7-22", {0: 1.2, 0.3: 1.206, 0.75: 1.234, 2: 1.256, 7.5: 1.286}),  # as USGS lists them
    ],
)
def test_directivity(name, factors):
    ours = {period: CODES[name].directivity(Imt(period)) for period in factors}
    assert ours == pytest.approx(factors, abs=0.0005)


@pytest.mark.parametrize(
    ("name", "site_class", "limits"),
    [
        ("asce7-10", "BC", {0: 0.5, 0.04: 1.05, 0.2: 1.5, 1: 0.6, 2: 0.3}),
        ("asce7-16", "b", {0: 0.45, 0.2: 1.35, 1: 0.48}),
        ("asce7-16", "D", {0: 0.55, 0.2: 1.5, 1: 1.5}),
        ("asce7-16", "E", {0.2: 1.1625, 1: 1.5, 2: 1.2}),  # its plateau runs from 0.32 to 1.6 s
        ("asce7-22", "D", {0: 0.69, 0.2: 1.44, 1: 1.39, 2.5: 0.755, 10: 0.11, 11: None}),
        ("asce7-22", "F", {0.2: None}),
    ],
)
def test_lower_limits(name, site_class, limits):
    ours = {period: CODES[name].lower_limit(site_class, Imt(period)) for period in limits}
    assert ours == pytest.approx(limits)


@pytest.mark.parametrize(("name", "classes"), [("asce7-10", "ABCDE"), ("asce7-16", "ABC")])
def test_limits_follow_the_coefficient_tables(name, classes):
    for mapped, limit in zip(CODES[name].quantities, (1.5, 0.6, 0.5), strict=True):
        for site_class in classes:
            factor = mapped.site_factors.look_up(site_class, np.array(limit))
            assert mapped.lower_limits[site_class] == limit * factor


@pytest.mark.parametrize(
    ("name", "site_class", "vs30", "expected"),
    [
        ("asce7-16", "d", 760, "D"),
        ("asce7-16", "B/C", None, "BC"),
        ("asce7-16", "760", None, "BC"),
        ("asce7-16", "", 762, "BC"),
        ("asce7-16", "rock", 800, "B"),
        ("asce7-16", "CD", 365, "D"),
        ("asce7-10", "", 760, "BC"),
        ("asce7-22", "1500", 1500, "A"),
        ("asce7-22", "", 400, "CD"),
        ("asce7-22", "", None, None),
        ("asce7-22", "soil", None, None),
        ("asce7-22", "0", None, None),
    ],
)
def test_class_of(name, site_class, vs30, expected):
    assert CODES[name].class_of(site_class, vs30) == expected


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_each_class_has_limits_and_a_vs30_that_leads_back_to_it(code):
    for name, vs30 in code.site_classes.items():
        assert 0.3 < code.lower_limit(name, Imt(1.0)) < 1.6
        assert code.site_classes[code.class_of("", vs30)] == vs30


@pytest.mark.parametrize(
    ("name", "boundaries"),
    [
        ("asce7-10", [1524, 762, 365.76, 182.88]),
        ("asce7-16", [1524, 762, 365.76, 182.88]),
        ("asce7-22", [1524, 914.4, 640.08, 441.96, 304.8, 213.36, 152.4]),
    ],
)
def test_classify_at_each_boundary(name, boundaries):
    names, index = CODES[name].classify(np.array(boundaries) + np.array([[0.01], [-0.01]]))
    assert (names[0], names[-1], len(names)) == ("A", "E", len(boundaries) + 1)
    assert index.tolist() == [list(range(len(boundaries))), list(range(1, len(names)))]


def test_classify_leaves_out_what_is_no_velocity():
    names, index = CODES["asce7-16"].classify(np.array([np.nan, 0, -9999, np.inf, 762]))
    assert index.tolist() == [-1, -1, -1, -1, names.index("C")]
