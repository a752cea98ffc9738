"""Every built-in model beside hazardlib, and what they all promise."""

import csv
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtgm_cli.errors import ConfigError
from rtgm_cli.ground_motion.known_models import BY_OPENQUAKE_NAME, MODELS, find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from tests import results
from tests.ground_motion.scenarios import GROUNDS, parts_of, random_shaking
from tests.published import ground_motion as published
from tests.support import DATA, REFERENCE, needs_reference

SHAKING = random_shaking(20)
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@pytest.mark.parametrize("name", BY_OPENQUAKE_NAME)
def test_medians_and_all_three_deviations_are_hazardlibs(name):
    rows = results.rows(DATA / "ground_motion" / "hazardlib.csv")
    least = 26 if any(row["model"] == name for row in rows) else 8
    rows += results.rows(DATA / "ground_motion" / "hazardlib_with_basins.csv")
    rows = [row for row in rows if row["model"] == name]
    assert len(rows) >= least
    for row in rows:
        # The USGS rounds BSSA14's site terms, and Zhao's `si` at 1.5 s differs by 0.001.
        coarse = "BooreEtAl" in name or (name, row["period"]) == ("ZhaoEtAl2006SInter", "1.5")
        theirs = [float(row[key]) for key in ("ln_median", "sigma", "tau", "phi")]
        ours = published.predict_row(find_model(name), row)
        assert_allclose(ours, theirs, rtol=0, atol=1.001e-3 if coarse else 1e-4, err_msg=str(row))


@needs_reference
@pytest.mark.parametrize("name", published.FOR_SOURCES)
def test_planar_scenarios(name):
    assert_allclose(*published.planar_scenarios(name)[1:], rtol=0, atol=1e-4)


@needs_reference
def test_bchydros_parts():
    assert_allclose(*published.bchydro_parts()[1:], rtol=0, atol=1e-4)


@needs_reference
@pytest.mark.parametrize("kind", ["interface", "slab"])
def test_ab03_is_the_usgs_table_but_for_its_slip(kind):
    text = (REFERENCE / "sources" / "usgs_gmm" / f"AB03_global_{kind}.csv").read_text()
    table = csv.DictReader(text.replace("PGA", "0").replace("sig", "sigma").split())
    ours = MODELS[f"AB03-{kind}"].rows
    differences = [
        (period, key, float(value))
        for row in table
        if (period := float(row.pop("T"))) in ours
        for key, value in row.items()
        if vars(ours[period])[key] != pytest.approx(float(value), rel=5e-5)
    ]
    slip = (0.2, "c6", pytest.approx(0.333 * 0.23 + 0.667 * 0.37))
    assert differences == ([slip] if kind == "interface" else [])


@pytest.mark.parametrize("model", [m for m in MODELS.values() if "2003SInter" not in m.name])
def test_spectra_are_continuous(model):
    # The floor at PGA ends at 0.3 s for CY14 and at 0.25 s for CB14.
    step = {"CY14": 0.3, "CB14": 0.25}.get(model.name[:4])
    rows = np.array([period for period in list(model.rows)[2:-1] if period != step])
    on, beside = (model.predict_all(list(rows * f), GROUNDS[::3], SHAKING) for f in (1, 1 + 1e-9))
    assert_allclose(parts_of(on), parts_of(beside), atol=1e-6)


@every_model
def test_one_call_is_many_with_only_the_inputs_declared(model):
    inputs = {name: SHAKING[name] for name in model.needs} | {"magnitude": np.array([[6.0], [8.0]])}
    shaking, periods = Shaking(**inputs), [1, 0, 0.33]
    every = pickle.loads(pickle.dumps(model)).predict_all(periods, GROUNDS[:2], shaking)
    assert np.shape(parts_of(every)) == (4 if model.splits_sigma else 2, 3, 2, 2, 20)
    ln_median, sigma = model.predict(0.33, GROUNDS[1], shaking)
    assert_array_equal(every.ln_median[2, 1], ln_median)
    assert_array_equal(every.sigma[2, 1], np.broadcast_to(sigma, (2, 20)))
    if model.splits_sigma:
        assert_allclose(np.hypot(every.tau, every.phi), every.sigma, rtol=0.02)


@given(
    model=st.sampled_from(list(MODELS.values())),
    magnitude=st.floats(3, 9.5),
    distance=st.floats(0, 2000),
    ground=st.builds(Ground, st.floats(100, 3000), st.booleans(), st.none() | st.floats(0, 9000)),
)
def test_far_outside_their_ranges_they_stay_finite(model, magnitude, distance, ground):
    inputs = dict.fromkeys(model.needs, np.array(distance)) | {"magnitude": np.array(magnitude)}
    prediction = model.predict_all([0, 0.6, 3], [ground], Shaking(**inputs))
    assert np.isfinite(parts_of(prediction)).all()


@pytest.mark.parametrize(
    ("name", "periods", "message"),
    [
        ("Zhao06-slab", [1, 7.5, 10], r"0.01 to 5 s, but not SA\(7.5\), SA\(10.0\)"),
        ("AB03-slab", [0.02], r"0.04 to 3 s, but not SA\(0.02\)"),
        ("CY08", [0.005], "0.01 to 10 s"),
    ],
)
def test_periods_beyond_the_rows(name, periods, message):
    with pytest.raises(ConfigError, match=message):
        MODELS[name].check_periods(periods)
    with pytest.raises(ConfigError):
        MODELS[name].predict_all(periods, GROUNDS, SHAKING)


def test_usual_depths():
    """The figures that are commonly quoted for 760 m/s."""
    assert Ground(760).z1pt0_or_usual == pytest.approx(41.3, abs=0.1)
    assert Ground(760).z2pt5_or_usual == pytest.approx(0.607, abs=0.001)
    assert Ground(760, z1pt0=0, z2pt5=0).z1pt0_or_usual == 0
    usual, given = (MODELS["CY08"].predict(1, Ground(760, z1pt0=z), SHAKING) for z in (None, 23.5))
    assert_allclose(usual, given, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "usual"),
    [("CY14", 355.7), ("BSSA14-basin", 355.7), ("ASK14", 365.2), ("CB14", None)],
)
def test_no_depth_means_the_models_own(name, usual):
    """Each paper's own relation, at 400 m/s."""
    grounds = [Ground(400), Ground(400, z1pt0=usual, z2pt5=1.2646), Ground(400, False, 900, 6)]
    unstated, stated, deep = MODELS[name].predict_all([3], grounds, SHAKING).ln_median[0]
    assert_allclose(unstated, stated, atol=1e-3)
    assert (deep > unstated + 0.05).all()


def test_youngs_on_rock_beyond_its_paper(caplog):
    model = MODELS["Youngs97-slab"]
    model.check_periods([0, 3])
    assert not caplog.text
    model.check_periods([4])
    assert "OpenQuake differs" in caplog.text
    at_3, at_4 = model.predict_all([3, 4], [Ground(760)], SHAKING).ln_median
    assert_allclose(np.exp(at_4 - at_3), 0.399)


def test_youngs_on_soil_has_the_c2_of_bakers_transcription():
    """At 1 s, c2 is -0.0066 there and -0.0114 in hazardlib. It multiplies (10 - M)³."""
    ours, theirs = (
        find_model(name).predict_all([1], [Ground(300), Ground(760)], SHAKING).ln_median[0]
        for name in ("Youngs97-slab", "YoungsEtAl1997SSlab")
    )
    assert_allclose(ours[0] - theirs[0] - 0.0048 * (10 - SHAKING.magnitude) ** 3, 0, atol=1e-12)
    assert_array_equal(ours[1], theirs[1])


def test_a_region_as_an_argument():
    assert find_model('[BooreEtAl2014]\nregion = "CAL"') is MODELS["BSSA14-basin"]
    assert find_model("[AbrahamsonEtAl2014]\nregion='TWN'") is MODELS["ASK14-Taiwan"]


@pytest.mark.parametrize("text", ["cy08", "ChiouYoungs2008", "\n  [ChiouYoungs2008]\r\n  "])
def test_ways_to_name_a_model(text):
    assert find_model(text) is MODELS["CY08"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("BCHydro-slap", "Did you mean 'BCHydro-slab'"),
        ("CauzziEtAl2014", "--openquake or RTGM_OPENQUAKE"),
        ('[BooreEtAl2014]\nregion = "JPN"', "JPN.* has to come from OpenQuake"),
        ('[BooreEtAl2014]\nregion = "CAL"\nsof = false', "sof.* has to come from OpenQuake"),
        ("[CampbellBozorgnia2014]\nestimate_width = true", "estimate_width.* has to come from"),
        ("ChiouYoungs2014Japan", "is not built in"),
        ("openquake:BooreEtAl2014", "has to come from OpenQuake"),
        ("[BooreEtAl2014]\nregion = JPN", "does not name one .*line 2"),
        ("[BA08]\n[BSSA14]", "does not name one"),
        ("BA08, BSSA14", "does not name one"),
        ("a = 1", "does not name one"),
        ("", "does not name one"),
        ("GMPETable", "takes its path"),
        ('[GMPETable]\ngmpe_table = "a.hdf5"\nscale = 2', "and nothing else"),
    ],
)
def test_text_that_gives_no_model(text, message):
    with pytest.raises(ConfigError, match=message):
        find_model(text)


@pytest.mark.parametrize(
    ("name", "warns"), [("YoungsEtAl1997SSlab", True), ("Youngs97-slab", False)]
)
def test_only_openquakes_youngs97_warns_of_its_soil(name, warns, caplog):
    find_model(name).check_periods([1.0])
    assert ("misplaced by a row" in caplog.text) == warns
