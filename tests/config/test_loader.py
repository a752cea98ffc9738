"""Configs as people type them."""

from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rtgm_cli import ConfigError
from rtgm_cli.config.loader import load_config
from rtgm_cli.core.imt import Imt
from tests.support import ROOT

HAZARD = "hazard:\n  path: curves\n"
MANILA = (ROOT / "configs/manila.yaml").read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yaml", overrides)

    return load


def test_values_are_converted_by_their_settings_type(load, tmp_path):
    text = "title: no\nsite_classes: {010: 7.6e2, NO: }\ntarget: {risk: 2e-4, beta: .5}\n"
    loaded = load(HAZARD + text + "output: {metadata: {edition: 7.10, on: 2024-01-01}}").settings
    assert loaded.title == "no"
    assert loaded.site_classes == {"010": 760, "NO": None}
    assert (loaded.target.risk, loaded.target.beta) == (2e-4, 0.5)
    assert loaded.output.metadata == {"edition": "7.10", "on": "2024-01-01"}
    assert loaded.hazard[0].path.path == tmp_path / "curves"
    assert loaded.output.directory.path == tmp_path / "out"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_how_it_was_saved_does_not_matter(load, encoding, line_end):
    text = MANILA.replace("City of Manila", "Parañaque")
    saved = text.replace("\n", line_end).replace("  ", "\xa0\xa0")
    assert load(saved, encoding=encoding).resolved() == load(text).resolved()


def test_anchors_and_merges(load):
    loaded = load("hazard:\n- &a {path: x, years: 50}\n- {<<: *a, path: y}\ntarget:\n").settings
    assert [(entry.path.text, entry.years) for entry in loaded.hazard] == [("x", 50), ("y", 50)]


def test_a_resolved_config_loads_as_itself(load):
    import json

    resolved = load(MANILA, "code=ASCE7-10", "region=[120, 14, 122, 15]").resolved()
    assert load(json.dumps(resolved)).resolved() == resolved


def test_a_preset_fills_in_only_what_is_left_out(load):
    preset = load(HAZARD + "code: asce7-10").settings
    assert (preset.target.beta, preset.directivity) == (0.8, "asce7-10")
    kept = load(HAZARD + "code: asce7-10\ntarget: {beta: 0.6}\ndirectivity: 1").settings
    assert (kept.target.beta, kept.directivity, kept.deterministic.lower_limit) == (
        0.6,
        1,
        "asce7-10",
    )


def test_overrides(load):
    loaded = load(
        MANILA,
        "directivity.0.20=1.2",
        "deterministic.lower_limit.B.SA(1)=0.5",
        "deterministic.faults=here/f.gpkg",
        "hazard.path={imt}/x.csv",
        "imts=[PGA, 1s]",
        "title=a: b = #c",
        "grid.resolution=0.01",
        "site_classes=null",
    ).settings
    assert loaded.directivity == {Imt(0.2): 1.2, Imt(1): 1.3}
    assert loaded.deterministic.lower_limit["B"] == {Imt(0.2): 1.35, Imt(1): 0.5}
    assert loaded.deterministic.faults.path == Path("here/f.gpkg")  # from the working folder
    assert loaded.hazard[0].path.text == "{imt}/x.csv"
    assert loaded.imts == (Imt(0), Imt(1))
    assert (loaded.title, loaded.grid.resolution, loaded.site_classes) == ("a: b = #c", 0.01, None)


def test_overrides_reach_into_lists(load):
    two = load("hazard: [{path: a}, {path: b}]\nimts: [PGA]", "hazard.1.years=50", "imts.0=1s")
    assert [entry.years for entry in two.settings.hazard] == [None, 50]
    assert two.settings.imts == (Imt(1),)
    assert load("hazard: [{path: a}]", "hazard.years=1").settings.hazard[0].years == 1
    assert load(HAZARD, "hazard.0.years=1").settings.hazard[0].years == 1


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("target.beta", "write KEY=VALUE"),
        ("target.beta=x", "--set target.beta=x: target.beta is 'x', but it must be a number"),
        ("target.bta=1", "--set target.bta=1: unknown key 'target.bta'. Did you mean 'beta'"),
        ("hazard.years=1", "pick an item by its number"),
        ("hazard.2.years=1", "'2' is not there"),
        ("imts.0.a.b=1", "--set imts.0.a.b=1"),
        ("target.beta=", "has no value"),
    ],
)
def test_wrong_overrides(load, override, words):
    with pytest.raises(ConfigError) as error:
        load("hazard: [{path: a}, {path: b}]\nimts: [PGA]", override)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("target:\n  beta: 0.6\n  beta: 0.8", "line 5: 'beta' is given twice; the first is at"),
        ("target: {}\ntarget: {}", "line 4: 'target' is given twice"),
        ("directivity: {0.2: 1.1, SA(0.20): 1.2}", "'0.2' and 'SA(0.20)' are both SA(0.2)"),
        ("directivity: {PGV: 1.1}", "'PGV' is not an intensity measure"),
        ("directivity: {0.2: 1,1}", "directivity.1 has no value"),
        ("directivity: 11", "must be less than or equal to 3"),
        ("directivity:", "line 3: directivity has no value"),
        ("imts: [0,2, 1,0]", "item 4 repeats item 1"),
        ("imts: []", "must not be empty"),
        ("beta: 0.7", "It belongs under 'target:'"),
        ("imt: PGA", "Did you mean 'imts'?"),
        ("output: {format: csv}", "Did you mean 'formats'?"),
        ("target: {imt: PGA}", "It belongs under 'hazard:'"),
        ("directory: out", "It belongs under 'output:'"),
        ("  title: x", "remove its indentation"),
        ("zzz: 1", "Choose from: "),
        ("assessment: {discount_rate: 3}", "less than 0.5. If it is a fraction, write 3% as 0.03"),
        ("assessment: {discount_rate: 2.5%}", "no unit. If it is a fraction, write 2.5% as 0.025"),
        ("target: {probability_at_design: 10}", "write 10% as 0.1"),
        ("loss: {events: '2,000'}", "must be a whole number, in digits alone"),
        ("region: [48, -129, 51, -121]", "Longitudes and latitudes seem to be swapped"),
        ("target: 0.6", "must hold keys with values"),
        ("target: {beta: .nan}", "must be a number"),
        ("target: {beta: nan}", "must be a number"),
        ("target: {risk: 0.02}", "'1% in 50 years'"),
        ("target: {risk: [1]}", "a single value"),
        ("target: {risk: }", "target.risk has no value"),
        ("target: {method: exact}", "must be 'integral' or 'closed-form'"),
        ("target: {risk_factor: 1.1}", "no effect unless"),
        ("code: asce7-05", "asce7-10, asce7-16, asce7-22"),
        ("deterministic: {faults: a, values: b}", "not both"),
        ("deterministic: {faults: a, scale: 1.8}", "scale has no effect without values"),
        ("deterministic: {faults: a, gmm: {BA08: 0.5, BSSA14: 0.4}}", "add up to 0.9"),
        ("deterministic: {faults: a, gmm: {crust: {BA08: 0.5}}}", "for 'crust' add up to 0.5"),
        ("deterministic: {faults: a, gmm: {BA08: 1, slab: AB03-slab}}", "must be a number"),
        ("deterministic: {faults: a, percentile: 0.84}", "greater than or equal to 1"),
        (
            "deterministic:\n  lower_limit:\n    B: {0.2: x}",
            "line 5: deterministic.lower_limit.B.0.2",
        ),
        ("region: [14, 121, 15, 122]", "[west, south, east, north]"),
        ("region: [14, 121]", "region"),
        ("grid: {crs: UTM}", "not a known CRS"),
        ("grid: {crs: 'EPSG:5703'}", "not a map CRS"),
        ("output: {formats: [tiff]}", "'geotiff'"),
        ("output: {metadata: {a/b: c}}", "NetCDF attribute"),
        ("objectives: [{name: a b, risk: 1e-3, probability_at_design: 0.5}]", "will name a layer"),
        ("objectives: [{name: all, risk: 1e-3, probability_at_design: 0.5}]", "different names"),
        (
            "objectives:\n- name: a\n  risk: 1e-3",
            "line 4: objectives.0.probability_at_design is missing",
        ),
        ("objectives: {name: a}", "must be a list"),
        ('vs30: "C:\\new\\table.tif"', "single quotes"),
        ('vs30: "C:\\data\\x.tif"', "single quotes"),
        ("vs30: *.tif", "single quotes"),
        ("vs30: {imt}_x.tif", "single quotes"),
        ("vs30: ''", "the path is empty"),
        ("target:\n\tbeta: 1", "line 4: this is not valid YAML"),
        ("title: \x07", "line 3: remove the control character"),
        ('title: "\\0"', "control character"),
        ('title: "\\ud800"', "control character"),
        ("{a}: 1", "a key must be a word"),
        ("---\ntitle: x", "not valid YAML"),
    ],
)
def test_mistakes_are_named(load, text, words):
    with pytest.raises(ConfigError) as error:
        load(HAZARD + text)
    assert words in str(error.value)
    assert "c.yaml" in str(error.value)


def test_all_mistakes_come_at_once(load):
    with pytest.raises(ConfigError) as error:
        load("hazzard: {path: x}\ntarget: {beta: 7, risk: often}")
    assert len(str(error.value).splitlines()) == 3


def test_an_absent_or_empty_config(load, tmp_path):
    with pytest.raises(ConfigError, match="no such config file"):
        load_config(tmp_path / "absent.yaml")
    with pytest.raises(ConfigError, match="holds no settings"):
        load("# nothing\n")


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BOMB, "100,000 values"),
        ("a: &a [*a]", "16 deep"),
        ("a: " + "[" * 1500, "cannot be read|not valid YAML"),
        ("#" * 1_000_001, "c.yaml"),
    ],
    ids=["aliases", "cycle", "nesting", "size"],
)
@pytest.mark.slow
def test_limits(load, text, words):
    with pytest.raises(ConfigError, match=words):
        load(text)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.integers(250, len(MANILA)),
    st.integers(0, 60),
    st.text(":-[]{}&*!|>'\"#%,\n\t 0ae\\", max_size=3),
)
@pytest.mark.slow
def test_a_corrupted_config_loads_or_is_refused(load, start, length, junk):
    try:
        outcome = load(MANILA[:start] + junk + MANILA[start + length :]).resolved()["hazard"][0]
    except ConfigError as error:
        outcome = str(error)
    assert "c.yaml" in outcome or "path" in outcome


@pytest.mark.parametrize(
    ("text", "override"),
    [
        ("deterministic: {pga_m_lower_limit: 0.3}", "deterministic.pga_m_lower_limit.D=0.5"),
        ("sources: {job: a.ini, maximum_distance: 100}", "sources.maximum_distance.Slab=500"),
        ("sources: {job: a.ini, z1pt0: 40}", "sources.z1pt0.D=300"),
        ("sources: {job: a.ini, gmm: BSSA14}", "sources.gmm.Slab=BA08"),
    ],
)
def test_one_entry_does_not_wipe_out_a_value_for_all(load, text, override):
    with pytest.raises(ConfigError, match="for all, so it has no entry to change"):
        load(f"{HAZARD}code: asce7-22\n{text}", override)
    assert load(f"{HAZARD}code: asce7-22\nsources: {{job: a.ini}}", override)
