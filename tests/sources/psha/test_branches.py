"""Unequal weights on sources, depths and models, in the hazard and in the losses."""

import numpy as np
import pytest
from scipy.stats import truncnorm

from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from tests.risk.regional import projects as loss
from tests.sources.psha import projects as nrml

KM = 180 / np.pi / 6371  # degrees
MODELS = {"BSSA14": 0.25, "ZhaoEtAl2006SInter": 0.75}
DEPTHS = {4: 0.8, 19: 0.2}
MAGNITUDES, RATES = np.array([6.0, 7.0]), np.array([0.05, 0.01])
POINT = nrml.point((0, 0), nrml.listed(MAGNITUDES, RATES), scaling="PointMSR").replace(
    '<hypoDepth probability="1" depth="10"/>',
    "".join(f'<hypoDepth probability="{share}" depth="{km}"/>' for km, share in DEPTHS.items()),
)


def branches(period, vs30):
    """Yield the weight, ln median and σ of each, at a site 12 km from the epicentre."""
    for name, weight in MODELS.items():
        for depth, share in DEPTHS.items():
            inputs = {"rake": 90, "rjb": 12, "rrup": np.hypot(12, depth), "hypocentre_depth": depth}
            shaking = Shaking(
                magnitude=MAGNITUDES, **{key: np.array(x, float) for key, x in inputs.items()}
            )
            yield weight * share, *find_model(name).predict(period, Ground(vs30), shaking)


def test_the_hazard_is_the_weighted_mean_over_models_and_depths(tmp_path):
    levels = np.array([0.05, 0.2, 0.5])
    expected = sum(
        weight * truncnorm.sf((np.log(levels)[:, None] - mu) / sigma, -3, 3) @ RATES
        for weight, mu, sigma in branches(0, 760)
    )
    keys = {"gmm": {"*": MODELS}, "levels": levels.tolist()}
    assert nrml.rates_of(tmp_path, [POINT], [(12 * KM, 0)], **keys)[0] == pytest.approx(
        expected, rel=0.005
    )


def test_the_annual_loss_is_the_weighted_mean_over_models_and_depths(tmp_path):
    expected = sum(
        100 * weight * RATES @ loss.mean_ratio("house", mu, sigma)
        for weight, mu, sigma in branches(0.2, 370)
    )
    exposure = f"{loss.HEADER}\nhall,{12 * KM},0,house,100\n"
    config = loss.write_project(tmp_path, exposure, [POINT], gmm={"*": MODELS})
    found = loss.simulate(config, damage="mean", events=16_000)
    assert found.curve.annual_loss()[0] == pytest.approx(expected, rel=0.03)
    shallow = found.events.rate @ (found.facts.depth < 10)
    assert shallow == pytest.approx(0.8 * RATES.sum(), rel=0.03)


def test_a_source_s_losses_have_the_weight_of_its_branch(tmp_path):
    """A house on a fault and one over a point are both at an Rjb of 0, so they lose alike."""
    config = loss.write_project(tmp_path)
    point = nrml.point((121, 14.5), nrml.listed(loss.MAGNITUDES, loss.RATES))
    files = {
        "point.xml": nrml.source_model(point),
        "sources.xml": nrml.logic_tree(
            ('uncertaintyType="sourceModel"', {"model.xml": 0.7, "point.xml": 0.3})
        ),
        "job.ini": "[general]\ncalculation_mode = classical\nmaximum_distance = 300\n"
        "truncation_level = 99\nrupture_mesh_spacing = 2\nwidth_of_mfd_bin = 0.1\n"
        "source_model_logic_tree_file = sources.xml\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    sources = f"sources={{job: {tmp_path / 'job.ini'}, gmm: BSSA14, model: null}}"
    table = loss.tables_of(loss.simulate(config, sources, damage="mean", events=8000))["sources"]
    assert table["source"].tolist() == ["whole", "point"]
    expected = 100 * loss.exact_annual_ratio() * np.array([0.7, 0.3])
    assert table["annual_loss"] == pytest.approx(expected, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ASK14", "CB14", "CY14", "Zhao06-crust", "Youngs97-slab"])
def test_a_model_s_annual_loss_is_that_of_its_hazard(tmp_path, name):
    """The two reach the model by separate routes: by ruptures drawn, and by tables."""
    source = nrml.fault(nrml.simple_geometry([(0, -0.2), (0, 0.2)]))
    exposure = f"{loss.HEADER}\nhall,{8 * KM},0,house,100\n"
    keys = {"loss": {"between_event_share": 0.25}} if "Youngs" in name else {}
    config = loss.write_project(tmp_path / "loss", exposure, [source], gmm=name, **keys)
    found = loss.simulate(config, damage="mean", events=16_000).curve.annual_loss()[0]
    levels = np.geomspace(0.005, 30, 200)
    keys = {"imts": [0.2], "classes": {"D": 370}, "gmm": name, "levels": levels.tolist()}
    config = nrml.write_sources(tmp_path / "hazard", [source], [(8 * KM, 0)], **keys)
    rates = nrml.compute(config)["SA(0.2)"][1][0, 0]
    ratios = loss.mean_ratio("house", np.log(levels[1:] * levels[:-1]) / 2, np.zeros(199))
    assert found == pytest.approx(100 * -np.diff(rates) @ ratios, rel=0.03)
