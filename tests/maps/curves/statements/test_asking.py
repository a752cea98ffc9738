"""Prose gives the right number or a request for the key, and never another number."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from tests import results
from tests.commands import run_map
from tests.maps.curves import samples
from tests.maps.curves.samples import LEVELS, RATES, asked, blocks, find, table, write
from tests.support import rtgm

# Each title, the key that it stands for, and what it changes in a file of rates of SA(0.2) in g.
UNDERSTOOD = [
    ("Maximum direction", "maximum_direction", {"direction": True}),
    ("RotD100", "maximum_direction", {"direction": True}),
    ("Geometric mean", "maximum_direction", {}),
    ("Ground motions in %g", "units", {"level": LEVELS[0] / 100}),
    ("SA(0.2) (g)", "units", {}),
    ("Probability of exceedance in 50 years", "values", {"years": 50}),
    ("Annual rate of exceedance", "values", {}),
    ("Vs30 = 400 m/s", "vs30", {"vs30": 400}),
    ("5% damping", "damping", {}),
    ("Mean hazard", "statistic", {}),
    ("SA(0.2)", "imt", {}),
]
PLAIN = {"direction": False, "level": LEVELS[0], "years": None, "vs30": None, "imt": Imt(0.2)}
UNDOING = [
    *("no", "Not", "never", "without", "isn't", "needs", "if required", "unless stated", "before"),
    *("to be applied", "pending", "unadjusted", "sin", "Nicht", "değil", "不是", "Really?"),
]
UNKNOWN = st.text("bcfjkqwz", min_size=4, max_size=8)
INSIDE = [" ", ": ", "_", " - ("]
ACROSS = [", ", "; ", ". ", "\n# "]


def reading(folder, title):
    """Return what is read under a title, or the keys that are asked for."""
    path = write(folder, {"SA0P2/curves.csv": f"# {title}\n{samples.nshmp_haz()}"})
    try:
        (found,) = find(path)
    except MissingSettingError as error:
        return set(error.keys)
    (block,) = blocks(found)
    read = (found.maximum_direction, block.levels[0], block.years, found.vs30, found.imt)
    return dict(zip(PLAIN, read, strict=True))


@pytest.mark.parametrize(("title", "key", "changes"), UNDERSTOOD)
def test_added_words_give_the_right_number_or_a_question(tmp_path, title, key, changes):
    assert reading(tmp_path, title) == PLAIN | changes

    @settings(max_examples=30, derandomize=True)
    @given(st.sampled_from(UNDOING) | UNKNOWN, st.sampled_from(INSIDE + ACROSS), st.booleans())
    def check(words, joint, comes_first):
        found = reading(tmp_path, joint.join([words, title] if comes_first else [title, words]))
        # Any unknown word may be a negation, so it can pass only where it would change nothing.
        may_pass = words not in UNDOING and (not changes or joint == ": ")
        is_asked = isinstance(found, set) and found <= {key, "imt"}
        is_denied = words == "no" and not comes_first and "direction" in changes and found == PLAIN
        assert is_asked or is_denied or (may_pass and found == PLAIN | changes)

    check()


@pytest.mark.parametrize(
    ("title", "key"),
    [
        *(
            (title, "maximum_direction")
            for title in (
                "Needs max direction scaling",
                "Maximum direction?",
                "RotD100, No. 5",
                "Maximum direction: -",
                "Horizontal maximum",
                "Maximum direction\n# Status: Planned",
                "These were left out:\n# RotD100",
                "RotD50 and RotD100",
                "Geometric mean\n# RotD100",
                "Dirección máxima",
                "Larger horizontal component",
                "[ ] maximum direction",
                "Maximum direction: X",
                "withMaxDir",
                "Max. horizontal component",
                "Geometric mean, x1.1",
                "Envelope of two horizontals",
            )
        ),
        *(
            (title, "units")
            for title in ("Tenths of g", "Percent of gravity", "ln(SA)", "Levels x 100")
        ),
        ("in g\n# in cm/s2", "units"),
        ("Wahrscheinlichkeit in 50 Jahren", "values"),
        ("Ground motions in %g, Superseded", "units"),
        ("Ground motions in %g\n# Status: see the report", "units"),
        ("Vs30 = 400 m/s, Planned", "vs30"),
        ("Spectral displacement", "imt"),
        ("PSV", "imt"),
        ("2% damping", "damping"),
        ("h=2%", "damping"),
        ("+1σ", "statistic"),
        ("Upper 95%", "statistic"),
        ("Mean plus one sigma", "statistic"),
        ("84th percentile", "statistic"),
        ("Amplified from Vs30 = 760 m/s", "vs30"),
        ("Softer than site class C", "site_class"),
        ("SA(1.0)", "imt"),
    ],
)
def test_a_title_in_doubt_names_its_key(tmp_path, title, key):
    assert reading(tmp_path, title) == {key}


@pytest.mark.parametrize(
    ("title", "changes"),
    [
        ("Luzon 2024, Vs30 = 400 m/s", {"vs30": 400}),
        ("Author: a student\n# Probability in 50 years for Metro Manila", {"years": 50}),
        ("Draft for review, by G. Cruz\n# SA(0.2) in g, geometric mean", {}),
        ("Do not distribute", {}),
        ("Damping: 5 %", {}),
    ],
)
def test_words_that_touch_no_setting_ask_nothing(tmp_path, title, changes):
    assert reading(tmp_path, title) == PLAIN | changes


def test_a_direction_for_one_of_several_measures_is_asked_for(tmp_path):
    dataset = samples.grid_dataset().isel(imt=[0, 0]).assign_coords(imt=["PGA", "SA(1.0)"])
    content = samples.netcdf(dataset.assign_attrs(title="SA(1.0), maximum direction"))
    assert asked(write(tmp_path, {"a.nc": content})) == {"maximum_direction"}


@pytest.mark.parametrize("remark", [{"comment": "not yet applied"}, {"status": "planned"}])
def test_one_attribute_may_undo_another(tmp_path, remark):
    dataset = samples.grid_dataset().assign_attrs(component="RotD100", comment="For Luzon")
    (found,) = find(write(tmp_path, {"a.nc": samples.netcdf(dataset)}))
    assert found.maximum_direction
    content = samples.netcdf(dataset.assign_attrs(remark))
    assert asked(write(tmp_path, {"b.nc": content})) == {"maximum_direction"}


@pytest.mark.parametrize(("answer", "factor"), [(False, 1.3), (True, 1)])
def test_the_key_settles_a_negated_direction(tmp_path, answer, factor):
    text = f"# No maximum-direction adjustment\n{samples.nshmp_haz()}"
    write(tmp_path, {"hazard/SA1P0/curves.csv": text})
    config = "directivity: asce7-16\noutput: {formats: [csv]}\n"
    assert "Set `hazard.maximum_direction`" in run_map(tmp_path, config, exit_code=2)
    assert "overrules it" in run_map(tmp_path, config, maximum_direction=answer)
    row = results.rows(tmp_path / "out" / "sites.csv")[0]
    assert float(row["mce_r"]) == pytest.approx(factor * float(row["rtgm"]), rel=1e-4)


def test_the_key_must_match_the_damping_of_a_format(tmp_path):
    path = write(tmp_path, {"a.xml": samples.nrml().replace('Damping="5.0"', 'Damping="10"')})
    (found,) = find(path, damping=10)
    assert [note.values for note in found.notes] == [{"damping": 10}]
    with pytest.raises(ConfigError, match=r"`hazard\.damping` is 5, but .* says 10"):
        find(path, damping=5)


def test_a_title_that_was_used_is_not_called_unused(tmp_path):
    write(tmp_path, {"hazard/PGA/curves.csv": f"Luzon, in %g\n{samples.nshmp_haz()}"})
    said = run_map(tmp_path, "output: {formats: [csv]}\n")
    assert "used only in part: title line 'Luzon, in %g' ('Luzon' is not understood)" in said
    assert "not used" not in said


@pytest.mark.parametrize("header", ["XVals,InterpVals", "# A draft\nOrdinate;Wert", "a\tb"])
def test_one_curve_under_an_unknown_header(tmp_path, header):
    pairs = table(None, np.transpose([LEVELS, RATES[0]]))
    delimiter = next(mark for mark in ",;\t" if mark in header)
    path = write(tmp_path, {"a.csv": f"{header}\n{pairs.replace(',', delimiter)}"})
    said = rtgm("site", "--curve", path, exit_code=2).stderr
    assert "whether the second holds rates or probabilities" in said
    assert "--set hazard.values=" in said
    (block,) = samples.read(path, values="rate", imt="PGA", position=(0, 0))
    np.testing.assert_allclose([block.levels, block.exceedance[0]], [LEVELS, RATES[0]])


@pytest.mark.parametrize(
    ("title", "changes"),
    [
        ("Mean hazard curves for Metro Manila", {}),
        ("Mean hazard map of Peru 2020", {}),
        ("Mean hazard from the full logic tree", {}),
        ("PSHA for the Bataan site: 0.2 s spectral acceleration in g", {}),
        ("Geometric mean of the two horizontal components", {}),
        ("Aceleración espectral (g), 5% de amortiguamiento", {}),
        ("Curvas de amenaza sísmica, amortiguamiento 5%", {}),
        ("5% damping, not for commercial use", {}),
        ("Mean curves (unsmoothed)", {}),
        ("Prepared by the Directorate of Geology", {}),
        ("Dirección General de Minas", {}),
        ("Models truncated at 3 standard deviations", {}),
        ("Lower bound magnitude 5.0", {}),
        ("Log-spaced intensity levels", {}),
        ("Coordinates: WGS84, units: decimal degrees", {}),
        ("Computed for reference rock with Vs30 = 760 m/s", {"vs30": 760}),
        ("Vs30 = 760 m/s\n# Do not distribute", {"vs30": 760}),
    ],
)
def test_an_everyday_title_raises_no_question(tmp_path, title, changes):
    assert reading(tmp_path, title) == PLAIN | changes


@pytest.mark.parametrize(
    ("title", "key"),
    [
        ("Mean hazard for Luzon Plus One Sigma", "statistic"),
        ("Mean plus one sigma, truncated at 3 sigma", "statistic"),
        ("Geometric mean for Conversion", "maximum_direction"),
        ("Maximum direction for Review", "maximum_direction"),
        ("Dirección de Máxima Respuesta", "maximum_direction"),
        ("2% de amortiguamiento", "damping"),
    ],
)
def test_a_place_or_an_aside_hides_no_doubt(tmp_path, title, key):
    assert reading(tmp_path, title) == {key}
