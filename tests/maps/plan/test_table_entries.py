"""`--set` of one entry changes that entry, whatever form the setting had."""

import json

import pytest

from rtgm_cli.config.loader import load_config
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.plan.plan import make_plan
from tests.commands import make_map, overriding, site
from tests.projects import class_project, two_period_project, write_curves
from tests.results import manifest
from tests.risk.sites.projects import building
from tests.support import power_law, power_law_rtgm, rtgm

PERIODS = {"SA0P2": 1, "SA0P5": 0.7, "SA1P0": 0.4}
OBJECTIVE = "objectives: [{name: a, risk: 500 years, probability_at_design: 0.5}]\n"
QUANTITIES = {
    "d": lambda entry: entry.slice.rule.directivity,
    "limit": lambda entry: entry.slice.rule.lower_limit,
    "beta": lambda entry: entry.targets[-1].beta,
    "vs30": lambda entry: entry.slice.vs30,
}
LIMIT = "deterministic.lower_limit"


def planned(folder, keys, *overrides):
    config = class_project(folder, keys + "\n", {"BC": PERIODS, "D": PERIODS})
    return make_plan(load_config(config, overrides)).entries


def test_s1_keeps_the_factor_of_the_code(tmp_path):
    config = two_period_project(tmp_path, [(121, 14, 0.8)], "code: asce7-16", site_class="BC")
    spectrum = site(config, "--lon", 121, "--lat", 14, "--set", "directivity.SA(0.2)=1.2")[
        "spectrum"
    ]
    expected = [1.2 * power_law_rtgm(0.8), 0.522]
    assert [each["mce_r"] for each in spectrum] == pytest.approx(expected, abs=0.0005)
    make_map(config, *overriding("directivity.SA(0.2)=1.2"))
    assert manifest(tmp_path / "out")["config"]["directivity"] == {"SA(0.2)": 1.2, "SA(1.0)": 1.3}


@pytest.mark.parametrize(
    ("keys", "overrides", "quantity", "expected"),
    [
        ("directivity: 1.1", ["directivity.1.0=1.3"], "d", [1.1, 1.1, 1.3] * 2),
        ("", ["directivity.1.0=1.3"], "d", [1, 1, 1.3] * 2),
        ("", ["directivity.0.2=1.2", "code=asce7-16"], "d", [1.2, 1.175, 1.3] * 2),
        ("", ["directivity.0.2=1.2", "directivity=1.05"], "d", [1.05] * 6),
        ("", ["directivity.0.2=1.1", "directivity.1.0=1.3"], "d", [1.1, 1.175, 1.3] * 2),
        ("code: asce7-10", ["target.beta.SA(1)=0.5"], "beta", [0.8, 0.8, 0.5] * 2),
        ("", ["target.beta.1.0=0.5", "target={beta: 0.7}"], "beta", [0.7] * 6),
        (
            OBJECTIVE,
            ["objectives.beta.1.0=0.4", "target.beta.0.2=0.7"],
            "beta",
            [0.7, 0.6, 0.4] * 2,
        ),
        ("code: asce7-16", [f"{LIMIT}.d.SA(1.0)=1"], "limit", [1.5, 1.2, 0.6, 1.5, 1.5, 1]),
        ("code: asce7-16", [f"{LIMIT}.1.0=1"], "limit", [1.5, 1.2, 1, 1.5, 1.5, 1]),
        ("", [f"{LIMIT}=0.3", f"{LIMIT}.BC.0.2=1"], "limit", [1] + [0.3] * 5),
        (
            "",
            [f"{LIMIT}={{0.2: 3, 0.5: 2, 1: 1}}", f"{LIMIT}.D.0.2=4"],
            "limit",
            [3, 2, 1, 4, 2, 1],
        ),
        ("code: asce7-16", ["site_classes.D=300"], "vs30", [760] * 3 + [300] * 3),
        ("site_classes: [D, BC]", ["site_classes.d=300"], "vs30", [300] * 3 + [None] * 3),
    ],
)
def test_the_other_entries_stay(tmp_path, keys, overrides, quantity, expected):
    found = map(QUANTITIES[quantity], planned(tmp_path, keys, *overrides))
    assert list(found) == pytest.approx(expected)


@pytest.mark.parametrize("override", ["directivity.SA(2.0)=1.4", f"{LIMIT}.C.0.2=1"])
def test_an_entry_that_no_curves_use_is_named(tmp_path, caplog, override):
    planned(tmp_path, "code: asce7-16", override)
    assert f"{override} changes nothing" in caplog.text


@pytest.mark.parametrize(
    ("keys", "expected"),
    [("", {}), ("code: asce7-16", {"BC": None}), ("site_classes: [C, D]", {"C": None})],
)
def test_a_class_entry_reaches_a_hazard_that_is_yet_to_be_computed(tmp_path, keys, expected):
    (tmp_path / "c.yaml").write_text("sources: {job: job.ini}\n" + keys)
    settings = load_config(tmp_path / "c.yaml", ["site_classes.D=300"]).settings
    assert settings.site_classes == expected | {"D": 300}


def test_risk_takes_an_entry_at_a_period_of_no_building(tmp_path):
    config = two_period_project(tmp_path, settings="directivity: 1.1\n")
    buildings = json.dumps([building("a", "SA(0.2)", collapse=(1.7, 0.6))])
    overrides = overriding(f"buildings={buildings}", "directivity.1.0=1.3")
    assert "changes nothing" not in rtgm("risk", "--config", config, *overrides).stderr
    (record,) = (tmp_path / "out").rglob("manifest.json")
    assert manifest(record.parent)["config"]["directivity"] == {"SA(0.2)": 1.1, "SA(1.0)": 1.3}


def test_a_bad_entry_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"--set directivity\.0\.2=11: .* or equal to 3"):
        planned(tmp_path, "code: asce7-16", "directivity.0.2=11")


def test_an_entry_needs_the_period_of_a_pasted_curve(tmp_path):
    path = write_curves(tmp_path / "curve.csv", [(121, 14, power_law())])
    result = rtgm("site", "--curve", path, "--set", "directivity.0.2=1.2", exit_code=2)
    assert "`directivity` depends on it" in result.stderr
