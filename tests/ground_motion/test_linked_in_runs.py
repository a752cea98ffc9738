"""Mixtures, components and basin depths of linked models, in each command that takes a model."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import norm, truncnorm

from rtgm_cli.errors import ConfigError
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.known_models import MODELS, find_model
from rtgm_cli.ground_motion.model_text import parse_model_text
from rtgm_cli.ground_motion.openquake.cache import CachedAnswer
from rtgm_cli.ground_motion.openquake.process import end_interpreters
from rtgm_cli.ground_motion.openquake.script import pack_message
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from tests.commands import make_map, overriding, site
from tests.earthquakes.fault_files import KM, fault, write_faults
from tests.ground_motion.test_openquake_link import interpreter
from tests.projects import write_config, write_hazard
from tests.results import manifest, read_sites
from tests.risk.regional import projects as regional
from tests.sources.psha import projects as nrml
from tests.support import rtgm

SHIFTED = "[Simple]\nshift = 1\nweights_signs = [[0.185, -1], [0.63, 0], [0.185, 1]]"
SCALED = "[Simple]\nshift = 1\nmixture_model = {weights = [0.3, 0.7], factors = [0.6, 1.4]}"
# Each member's weight, what it adds to ln(median), and its σ.
MIXTURES = {
    SHIFTED: [(0.185, 0.6, 0.5), (0.63, 1, 0.5), (0.185, 1.4, 0.5)],
    SCALED: [(0.3, 1, 0.3), (0.7, 1, 0.7)],
}
PLAIN, ROTD100 = "[Simple]\nshift = 1", '[Simple]\nshift = 1\ncomponent = "RotD100"'
SHAKING = Shaking(magnitude=np.array(7.0), hypocentre_depth=np.array(10.0), rrup=np.array(10.0))
POINT = nrml.point((121, 14.5), nrml.listed([7.0], [0.01]), depth=10, scaling="PointMSR")
LN_MEDIAN = 7 - np.log(10 * 760) + 10 / 100  # of PGA above that point, with z1pt0 at 100 m


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    yield interpreter(tmp_path_factory.mktemp("openquake"))
    end_interpreters()


def above_the_point(folder, gmm, **keys):
    return nrml.write_sources(folder, [POINT], [(121, 14.5)], gmm=gmm, **{"z1pt0": 100} | keys)


def assert_curve(curves, members):
    """Compare in ground motion, to 0.3%, since the tables interpolate the median in distance."""
    levels, rates = curves["PGA"]
    bounds = np.log([1.003 * levels, levels / 1.003])
    least, most = 0.01 * sum(
        weight * truncnorm.sf(bounds, -3, 3, LN_MEDIAN + shift, sigma)
        for weight, shift, sigma in members
    )
    assert ((least < rates) & (rates < most)).all()


def percentile(members, share):
    def excess(x):
        return sum(weight * norm.cdf(x, shift, sigma) for weight, shift, sigma in members) - share

    return brentq(excess, -10, 10)


@pytest.mark.parametrize("text", MIXTURES)
def test_the_hazard_of_a_mixture_is_the_mean_of_its_members(python, tmp_path, text):
    config = above_the_point(tmp_path, text, levels=[0.1, 0.3, 0.6, 1])
    for openquake in (python, None):  # and then from the cache
        assert_curve(nrml.compute(config, openquake=openquake), MIXTURES[text])


@pytest.mark.parametrize("text", MIXTURES)
@pytest.mark.parametrize("epsilon", [-1, 0, 1, 2.5])
def test_the_percentile_of_a_mixture(python, text, epsilon):
    model = find_model(text, openquake=python)
    found = model.ln_percentile([0], [Ground(760, z1pt0=100)], SHAKING, epsilon)
    assert found.item() == pytest.approx(LN_MEDIAN + percentile(MIXTURES[text], norm.cdf(epsilon)))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("secret = 1.005", "neither lognormal nor a mixture .* from OpenQuake's own"),
        ('component = "VERTICAL"', "predicts vertical motion"),
        ('component = "VERTICAL_TO_HORIZONTAL_RATIO"', "predicts the ratio"),
        ("mixture_model = {weights = [0.5, 0.6], factors = [1, 2]}", "weights are 0.5, 0.6"),
        ("mixture_model = {weights = [1], factors = [1, 2]}", "as many weights as factors"),
    ],
)
def test_a_refused_model_is_not_kept(python, tmp_path, parameters, message):
    with pytest.raises(ConfigError, match=message):
        find_model(f"[Simple]\n{parameters}", openquake=python, cache=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("parameters", "warning"),
    [
        ("no_calculator = true", "could not be checked"),
        ('component = "GREATER_OF_TWO_HORIZONTAL"', "the larger of the two"),
        ('component = "RotD100"', "the maximum direction"),
    ],
)
def test_warnings_come_from_the_cache_too(python, tmp_path, caplog, parameters, warning):
    for openquake in (python, None):
        caplog.clear()
        find_model(f"[Simple]\n{parameters}", openquake=openquake, cache=tmp_path)
        assert warning in caplog.text


def test_an_earlier_cache_is_not_trusted_with_a_mixture(tmp_path, caplog):
    declared = {"version": "3", "inputs": ["rrup"], "deviations": ["Total"], "notes": []}
    for name in ("Idriss2014", "Idriss2014NSHMPMean"):
        CachedAnswer.to(name, {}, tmp_path).write(pack_message(declared, {}))
    find_model("Idriss2014", cache=tmp_path)
    assert "did not check its component" in caplog.text
    with pytest.raises(ConfigError, match=r"took this mixture for one lognormal.*--openquake"):
        find_model("Idriss2014NSHMPMean", cache=tmp_path)


def test_a_depth_that_is_not_given_is_the_models_own(python, caplog):
    def depth(text, ground):
        model = find_model(text, openquake=python)
        model.check_grounds([ground])
        return 10 / (model.predict(0, ground, SHAKING)[0] - 7 + np.log(7600))

    assert depth("[Simple]\nown_depth = 5", Ground(760)) == pytest.approx(5)
    assert depth("[Simple]\nown_depth = 5", Ground(760, z1pt0=70)) == pytest.approx(70)
    assert depth("Simple", Ground(760, z1pt0=70)) == pytest.approx(70)
    assert not caplog.text
    assert depth("Simple", Ground(760)) == pytest.approx(41.3, abs=0.1)
    assert "no depth z1pt0 of its own" in caplog.text


def test_a_depth_of_minus_999_in_a_config_or_a_job(python, tmp_path):
    config = above_the_point(tmp_path, "[Simple]\nown_depth = 100", z1pt0=-999, levels=[0.1, 0.3])
    assert_curve(nrml.compute(config, openquake=python), [(1, 0, 0.5)])
    (tmp_path / "job.ini").write_text(
        "[general]\ncalculation_mode = classical\nsource_model_file = model.xml\n"
        "truncation_level = 3\nmaximum_distance = 200\nreference_depth_to_1pt0km_per_sec = -999\n"
        "reference_depth_to_2pt5km_per_sec = -999.0\n"
    )
    config.write_text(
        config.read_text().replace('"z1pt0": -999', '"job": "job.ini"').replace('"model":', "#")
    )
    assert_curve(nrml.compute(config, openquake=python), [(1, 0, 0.5)])


def test_an_empty_table_may_be_added_to_as_in_openquake():
    text = "[Modified]\ngmpe.Simple = {}\nterm = {}\nterm.kind = 'base'"
    assert parse_model_text(text).parameters == {"gmpe": {"Simple": {}}, "term": {"kind": "base"}}


def test_every_built_in_model_states_its_component():
    assert Component.HORIZONTAL not in {model.component for model in MODELS.values()}


@pytest.mark.parametrize(
    "name",
    ["ZhaoEtAl2016Asc", "ToroEtAl2002", "ChiouYoungs2014Japan", "CY16", "CB08", "Zhao16-slab"],
)
def test_a_different_model_is_never_suggested(name):
    with pytest.raises(ConfigError, match=r"is not built in\. If it is one of OpenQuake's"):
        find_model(name)


def test_the_want_of_openquake_is_said_once(tmp_path):
    gmm = {nrml.CRUST: {"ZhaoEtAl2016Asc": 0.4, "ToroEtAl2002": 0.3, "CauzziEtAl2014": 0.3}}
    said = rtgm("hazard", "--config", above_the_point(tmp_path, gmm), exit_code=2).stderr
    assert said.count("--openquake") == 1
    assert "The same goes for ToroEtAl2002, CauzziEtAl2014" in said


@pytest.mark.slow
def test_the_direction_factor_counts_once_in_the_hazard_and_its_cap(python, tmp_path):
    keys = overriding("directivity=1.3", "deterministic={scenario: disaggregation, lower_limit: 0}")
    keys += [*overriding("output.formats=[netcdf, csv]"), "--openquake", python]
    the_same_as_rotd100 = ROTD100.replace("shift = 1", f"shift = {1 + np.log(1.3)}")
    mixed = {nrml.CRUST: {PLAIN: 0.5, the_same_as_rotd100: 0.5}}
    for name, gmm, factor in (("mean", PLAIN, 1.3), ("maximum", ROTD100, 1), ("mixed", mixed, 1.3)):
        make_map(above_the_point(tmp_path / name, gmm), *keys)
        expected = factor * np.exp(LN_MEDIAN + 1.5)
        assert_allclose(read_sites(tmp_path / name, "mce_r"), expected, rtol=0.005)
    (note,) = manifest(tmp_path / "maximum/out")["notes"]
    assert "predicts the maximum direction" in note["text"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "ln_factor"),
    [
        (ROTD100, 1.5),
        (f'{SCALED}\ncomponent = "RotD100"', percentile(MIXTURES[SCALED], norm.cdf(1))),
        (SCALED, percentile(MIXTURES[SCALED], norm.cdf(1)) + np.log(1.3)),
    ],
)
def test_the_cap_from_faults(python, tmp_path, text, ln_factor):
    write_hazard(tmp_path, [(x, y, 5) for x in (0, 0.5) for y in (0, 0.5)], "PGA")
    write_faults(tmp_path, fault(mag=7, top=2, bottom=10))
    gmm = text.replace("\n", r"\n").replace('"', "'") + r"\nown_depth = 60"
    cap = f'{{faults: faults.geojson, gmm: "{gmm}", lower_limit: 0}}'
    settings = f"site_classes: {{B: 760}}\ndirectivity: 1.3\ndeterministic: {cap}"
    make_map(write_config(tmp_path, settings, site_class="B"), "--openquake", python)
    kinds = {note["kind"] for note in manifest(tmp_path / "out")["notes"]}
    assert ("model_component" in kinds) == ("RotD100" in text)
    shutil.rmtree(tmp_path / "out/openquake")
    (found,) = site(None, tmp_path / "out/rtgm.nc", "--lon", 9 * KM, "--lat", 0)["spectrum"]
    expected = np.exp(7 + 6 / 60 + ln_factor) / (np.hypot(9, 2) * 760)
    assert found["mce_r"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("text", "members"), [*MIXTURES.items(), (ROTD100, [(1, 1, 0.5)])])
def test_regional_loss(python, tmp_path, text, members):
    config = regional.write_project(tmp_path, sources=[POINT], gmm=text)
    keys = ["loss={events: 6400, damage: mean}", "sources.z1pt0=100"]
    if text == ROTD100:
        keys += ["directivity=1.3", "assessment.component=maximum-direction"]
    rtgm("loss", "--config", config, *overriding(*keys), "--openquake", python)
    ln_median = 7 - 0.2 - np.log(10 * 370) + 0.1
    expected = sum(
        weight * regional.mean_ratio("house", ln_median + shift, sigma)
        for weight, shift, sigma in members
    )
    assert manifest(tmp_path / "out/loss")["annual_loss"] == pytest.approx(expected, rel=0.03)
