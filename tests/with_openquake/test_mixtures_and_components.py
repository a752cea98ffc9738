"""OpenQuake's own mixtures, components and basin depths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm, truncnorm

from rtgm_cli.errors import ConfigError
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.known_models import BY_OPENQUAKE_NAME, find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from tests.ground_motion.scenarios import random_shaking
from tests.sources.psha import projects as nrml

SHAKING = random_shaking(20)
ASKED = [0.2, 3], [Ground(260)], SHAKING
MEMBERS = "b1.BooreAtkinson2008.weight = 0.3\nb2.ChiouYoungs2008.weight = 0.7"


def test_the_us_models_of_2014_are_three_shifted_lognormals(openquake, tmp_path):
    """Petersen and others (2014), table 17: the shift is 0.4 from M7 up, within 10 km."""
    plane = nrml.simple_geometry([(121, 14.2), (121, 14.8)], dip=90)
    source = nrml.characteristic(plane, nrml.listed([7.2], [0.005]))
    keys = {"gmm": "BooreEtAl2014NSHMPMean", "levels": [0.5, 1, 2]}
    config = nrml.write_sources(tmp_path, [source], [(121.052, 14.5)], **keys)
    levels, rates = nrml.compute(config, openquake=openquake)["PGA"]
    shaking = Shaking(magnitude=np.array(7.2), rake=np.array(90.0), rjb=np.array(5.598))
    ln_median, sigma = find_model("BSSA14").predict(0, Ground(760), shaking)
    bounds = np.log([1.005 * levels, levels / 1.005])  # compared in ground motion, to 0.5%
    least, most = 0.005 * sum(
        weight * truncnorm.sf(bounds, -3, 3, ln_median + shift, sigma)
        for weight, shift in ((0.185, -0.4), (0.63, 0), (0.185, 0.4))
    )
    assert ((least < rates) & (rates < most)).all()


def test_the_two_averages_share_their_members_but_not_their_scenarios(openquake):
    first, second = (find_model(name).predict_all(*ASKED) for name in ("BA08", "CY08"))
    of_logs, of_chances = (
        find_model(f"[{name}]\n{MEMBERS}", openquake=openquake)
        for name in ("AvgGMPE", "AvgPoeGMPE")
    )
    for model in (of_logs, of_chances):
        assert_allclose([weight for weight, _ in model.members], [0.3, 0.7])
    sigma = np.sqrt(0.3 * first.sigma**2 + 0.7 * second.sigma**2)
    expected = 0.3 * first.ln_median + 0.7 * second.ln_median + sigma
    assert_allclose(of_logs.ln_percentile(*ASKED, 1), expected, atol=1e-4)
    found = of_chances.ln_percentile(*ASKED, 1)
    below = 0.3 * norm.cdf(found, *first[:2]) + 0.7 * norm.cdf(found, *second[:2])
    assert_allclose(below, norm.cdf(1), atol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "BozorgniaCampbell2016",
        "StewartEtAl2016VH",
        "GarciaEtAl2005SSlabVert",
        "[ModifiableGMPE]\ngmpe.GarciaEtAl2005SSlabVert = {}",
        "[MultiGMPE.PGA.StewartEtAl2016]",
        "[AvgPoeGMPE]\nb1.BooreAtkinson2008.weight = 0.5\nb2.StewartEtAl2016.weight = 0.5",
    ],
)
def test_vertical_motion_is_refused(openquake, text):
    with pytest.raises(ConfigError, match=r"vertical .* needs horizontal motion"):
        find_model(text, openquake=openquake)


def test_components_are_openquakes(openquake):
    assert find_model("HongGoda2007", openquake=openquake).component is Component.ROTD100
    for name, ours in BY_OPENQUAKE_NAME.items():
        assert ours.component is find_model(f"openquake:{name}", openquake=openquake).component


def test_a_japanese_model_stands_on_japans_basin(openquake):
    """Campbell and Bozorgnia (2014): in Japan, ln z2.5 = 5.359 - 1.102·ln Vs30."""
    model = find_model("CampbellBozorgnia2014JapanSite", openquake=openquake)
    grounds = [Ground(260), Ground(260, z2pt5=np.exp(5.359 - 1.102 * np.log(260)))]
    assert_allclose(*model.predict_all([3], grounds, SHAKING).ln_median[0], atol=1e-6)
