"""The usual mistakes in a code file. Each is named, at its line."""

import json

import jsonschema
import pytest
import yaml

from rtgm_cli.config.code.presets import PRESET_FILES
from rtgm_cli.config.schema import encode_code_schema
from tests.codes.files import CODE_FILES, code_project, edit_code
from tests.support import rtgm

# The file, the text to change, what it becomes, the line, and words of the message.
MISTAKES = [
    ("ec8", "B: 360, C: 180", "B: 180, C: 360", 4, "boundaries are out of order: C lies above"),
    ("ec8", "D: 0", "D: 100", 4, "ground of 100 m/s or less has no class"),
    ("sni", "SA: 1500", "SA: 5000", 4, "5000 is no boundary between real grounds in m/s"),
    ("ec8", "E: null", "E: null, e: null", 4, "'E' and 'e' are one name"),
    ("ec8", " D: [0.2, 0.8, 2.0],", "", 16, "class D has no corners"),
    ("ec8", "[0.2, 0.8, 2.0]", "[0.8, 0.2, 2.0]", 16, "corners.D: the values must rise"),
    ("ec8", "[0.2, 0.8, 2.0]", "[1.35, 0.2, 0.8, 2.0]", 16, "give the corners as [TB, TC, TD]"),
    ("ec8", "D: 1.35", "D: 1,35", 10, "site_factors.35 has no value"),
    ("ec8", "D: 1.35", "F: 1.35", 10, "'F' is unknown. The classes are A, B, C, D, E"),
    ("ec8", "475 years", "475", 8, "'475' does not say how often"),
    ("ec8", "475 years", "uniform", 8, "'uniform' is no basis"),
    ("ec8", "from: [agS]", "from: [agR]", 13, "agR is a value on rock"),
    ("is1893", "    site_factors:", "    # ", 6, "give each class the factor 1"),
    ("ec8", "  plateau: 2.5\n", "", 11, "plateau is missing"),
    ("ec8", "plateau:", "plato:", 14, "Did you mean 'plateau'"),
    ("ec8", "one-anchor", "two-period", 16, "no effect on a two-period spectrum"),
    ("ec8", "names: [agS]", "names: [agS]\n    design_factor: 0.5", 10, "it needs two names"),
    ("ec8", "  agR:", "  uhgm:", 6, "clashes with rtgm's own layer or column 'uhgm'"),
    ("ec8", "names: [agS]", "names: [Lat]", 9, "clashes with rtgm's own layer or column 'lat'"),
    ("ec8", "names: [agS]", "names: [AGR]", 9, "'AGR' clashes with 'agR'"),
    ("ec8", "names: [agS]", "names: [ag.S]", 9, "will name a layer"),
    ("greece", "minimum: 0.16", "minimum: 2.35", 11, "divide values in m/s² by 9.80665"),
    ("sni", "lower_limit: 1.5", "lower_limit: 14.7", 11, "14.7 is too high for SA(0.2) in g"),
    ("sni", "0.4, 0.5, 0.6]", "3.9, 4.9, 5.9]", 28, "5.9 is too high for SA(1.0) in g"),
    ("sni", "[0.067, 0.133, 0.2]", "[0.66, 1.3, 1.96]", 53, "1.96 is too high"),
    ("sni", "1.3, 1.3, 1.2,", "1.3, 1.2,", 18, "class SC has 5 site factors for 6 levels"),
    ("sni", "2/3", "two thirds", 12, "not a number or a fraction"),
    ("sni", "[SDS, SD1]}", "[SD1, SDS]}", 47, "the shortest period first"),
    ("sni", "imt: PGA", "imt: 0.2", 36, "Ss is at SA(0.2) too"),
    ("sni", "gives: [A, E]", "gives: [E]", 54, "it has 1 items and needs 2"),
    ("sni", "IV: [A, F]", "V: [A, F]", 54, "'V' is unknown. The importance classes are"),
    ("sni", "[A, B, C, D, E, F]", "[F, E, D, C, B, A]", 52, "gives a milder category"),
]


@pytest.mark.parametrize(("name", "old", "new", "line", "words"), MISTAKES)
def test_a_mistake_is_named_at_its_line(tmp_path, name, old, new, line, words):
    config = code_project(tmp_path, name)
    edit_code(tmp_path, old, new)
    message = rtgm("check", "--config", config, exit_code=2).stderr
    assert f"code.yaml, line {line}: " in message
    assert words in message


def test_two_kinds_of_lower_limit_are_refused(tmp_path):
    config = code_project(tmp_path, "sni")
    edit_code(tmp_path, "mapped:", "limit_spectra: {PGA: [1, 1, 1, 1, 1, 1]}\nmapped:")
    assert "would override it" in rtgm("check", "--config", config, exit_code=2).stderr


def test_a_missing_key_is_reported_in_the_code_file(tmp_path):
    config = code_project(tmp_path, "ec8")
    edit_code(tmp_path, "rock: 800\n", "")
    assert (
        "code.yaml: code.rock is missing" in rtgm("check", "--config", config, exit_code=2).stderr
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("minimum: 0.16", "minimum: 1.57", "read as 1.57 g, which is high"),
        ("10% in 50 years", "risk-targeted", "nothing states target.risk"),
    ],
)
def test_a_likely_slip_gets_a_warning(tmp_path, old, new, words):
    config = code_project(tmp_path, "greece")
    edit_code(tmp_path, old, new)
    assert words in rtgm("check", "--config", config).stderr


@pytest.mark.slow
def test_the_schema_takes_every_file_but_no_unknown_key():
    validator = jsonschema.Draft7Validator(json.loads(encode_code_schema()))
    for path in (*CODE_FILES.glob("*.yaml"), *PRESET_FILES.values()):
        code = json.loads(json.dumps(yaml.safe_load(path.read_text(encoding="utf-8"))))
        validator.validate(code)
        assert not validator.is_valid(code | {"rocks": 760})
