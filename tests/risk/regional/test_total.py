"""A total of several cost types, the scatter of a function, and places that are far apart."""

import numpy as np
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr

from rtgm_cli.risk.buildings.ratio_curves import RatioCurve, Scatter
from rtgm_cli.risk.regional.results.map_figure import draw_loss_map
from rtgm_cli.risk.regional.sampling.scatter import RatioQuantiles, ScatteredRatios
from tests.results import manifest, numbers, rows
from tests.risk.buildings import openquake_files as oq
from tests.risk.regional.projects import (
    HEADER,
    RATES,
    on_the_fault,
    simulate,
    tables_of,
    write_project,
)
from tests.risk.regional.test_other_types import annual_ratio
from tests.sources.psha import projects as nrml
from tests.support import rtgm

LEVELS, MEANS = (0.1, 0.5, 2), (0.02, 0.3, 0.6)
CONTENTS = (0.01, 0.1, 0.5)
MODELS = ["structural.xml", "contents.xml"]


def function(distribution, variation, means=MEANS):
    text = oq.ratio_function(ratios=means).replace('"LN"', f'"{distribution}"')
    return text.replace("0.3 " * 3, f"{variation} " * 3)


def total_project(folder, assets=oq.ASSETS, contents=None, **keys):
    contents = contents or oq.ratio_function(imt="SA(0.2)", ratios=CONTENTS)
    files = {
        "structural.xml": oq.vulnerability_model(oq.ratio_function(ratios=MEANS)),
        "contents.xml": oq.vulnerability_model(contents, category="contents"),
        "e.xml": oq.exposure_model(),
    }
    oq.write_files(folder, files)
    config = write_project(folder, assets, **{"buildings": MODELS} | keys)
    config.write_text(config.read_text().replace('"assets.csv"', '"e.xml"'))
    return config


@pytest.mark.slow
@pytest.mark.parametrize("command", ["loss", "risk"])
def test_the_total_and_its_parts_beside_quadrature(tmp_path, command):
    config = total_project(tmp_path, output={"formats": "csv"})
    keys = "--set", "sources.truncation=99"
    result = rtgm(command, "--config", config, "-v", *keys)
    structural = annual_ratio(1.0, lambda s: np.interp(s, LEVELS, MEANS, left=0))
    contents = annual_ratio(0.2, lambda s: np.interp(s, LEVELS, CONTENTS, left=0))
    parts = structural * np.array([100, 200]), contents * np.array([4 * 7, 2.5 * 9])
    for name in ("assets", "groups"):
        table = rows(tmp_path / f"out/{command}/{name}.csv")
        table.sort(key=lambda row: row["group"])
        assert numbers(table, "replacement_cost").tolist() == [128, 222.5]
        assert_allclose(numbers(table, "annual_loss_structural"), parts[0], rtol=0.02)
        assert_allclose(numbers(table, "annual_loss_contents"), parts[1], rtol=0.02)
        assert_allclose(numbers(table, "annual_loss"), sum(parts), rtol=0.02)
    assert "annual loss: structural " in result.stdout
    assert "cost type" not in result.stderr
    assert set(MODELS) < {given["path"] for given in manifest(tmp_path / "out" / command)["inputs"]}


def test_the_parts_of_one_building_scatter_together(tmp_path):
    assets = oq.ASSETS.partition("a2")[0].replace("house,4", "house,1")
    config = total_project(tmp_path, assets, oq.ratio_function(ratios=MEANS))
    tables = tables_of(simulate(config, events=320, fragility_correlation=0.4))
    events = tables["events"]
    assert_allclose(events["loss_structural"] / 100, events["loss_contents"] / 7, rtol=1e-6)
    assert_allclose(events["loss_structural"] + events["loss_contents"], events["loss"])
    assert tables["cost_types"]["share"] == pytest.approx([100 / 107, 7 / 107])


def test_each_cost_type_has_its_own_rows_of_a_mapping(tmp_path, caplog):
    mapping = "loss_type,taxonomy,risk_id\nstructural,home,house\ncontents,home,sofa\n"
    oq.write_files(tmp_path, {"map.csv": mapping})
    assets, contents = oq.ASSETS.replace("house", "home"), oq.ratio_function("sofa")
    config = total_project(tmp_path, assets, contents, taxonomy_mapping="map.csv")
    names = simulate(config, events=160).plan.exposure.building
    assert set(names) == {"house (structural); sofa (contents)"}
    assert "rows of" not in caplog.text


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("buildings=[{0}/contents.xml, {0}/contents.xml]", "one OpenQuake model for each cost"),
        ("exposure={0}/assets.csv", "has only one replacement_cost"),
        ("assessment.cost_types=structural", "Remove `assessment.cost_types`"),
    ],
)
def test_a_total_that_cannot_be_made(tmp_path, setting, words):
    keys = "--config", total_project(tmp_path), "--set", setting.format(tmp_path)
    assert words in " ".join(rtgm("loss", *keys, exit_code=2).stderr.split())


@pytest.mark.parametrize("distribution", ["BT", pytest.param("LN", marks=pytest.mark.slow)])
def test_one_building_s_rare_loss_beside_quadrature(tmp_path, distribution):
    oq.write_files(tmp_path, {"v.xml": oq.vulnerability_model(function(distribution, 0.6))})
    found = simulate(write_project(tmp_path, buildings="v.xml"), events=16_000)
    (mu, tau, phi), edges = on_the_fault(1.0), np.linspace(-6, 6, 601)
    motions = np.exp(mu + np.hypot(tau, phi) * (edges[1:, None] + edges[:-1, None]) / 2)
    means = np.interp(motions, LEVELS, MEANS)
    if distribution == "BT":
        size = (1 - means) / (0.36 * means) - 1
        ratio = stats.beta(means * size, (1 - means) * size)
    else:  # with the medians at which the mean of min(1, ratio) is the function's
        sigma, medians = np.sqrt(np.log(1.36)), np.geomspace(0.01, 1, 200)
        normals = stats.norm.ppf(np.arange(0.5, 4000) / 4000)
        capped = np.minimum(np.outer(medians, np.exp(sigma * normals)), 1).mean(axis=1)
        ratio = stats.lognorm(sigma, scale=np.interp(means, capped, medians))

    def excess(level, years):
        return np.diff(ndtr(edges)) @ (ratio.sf(level) * (motions > 0.1)) @ RATES - 1 / years

    periods = [100, 475, 1000]
    expected = [100 * brentq(excess, 1e-3, 0.9999, (years,), xtol=1e-5) for years in periods]
    errors = found.curve.errors_at(periods)
    assert (np.abs(found.curve.losses_at(periods) - expected) < 3.5 * errors).all()
    assert (errors < 0.025 * np.array(expected)).all()
    assert 0 <= found.loss.min() < found.loss.max() <= 100


@pytest.mark.parametrize("share", [0.3, 1.0])
@pytest.mark.parametrize(
    "scatter",
    [
        Scatter("LN", np.array([[0, 3, 0.1]])),
        Scatter("BT", np.array([[1e-8, 9, 0.5]])),  # more than any beta distribution has
        Scatter("PM", np.array([[1, 0.5, 0], [0, 0.4, 0.02], [0, 0.1, 0.98]]), np.r_[0, 0.5, 1]),
    ],
    ids=lambda scatter: scatter.distribution,
)
def test_any_scatter_keeps_the_mean_and_stays_possible(scatter, share):
    curve = RatioCurve(np.array(LEVELS), np.array([0, 0.3, 0.99]), scatter)
    kind = ScatteredRatios(name="a", periods=(1,), curve=curve, quantiles=RatioQuantiles(curve))
    motions, edges = np.array([0.05, 0.1, 0.27, 0.5, 1.3, 9]), np.linspace(-6, 6, 12_001)
    known = (edges[1:, None] + edges[:-1, None]) / 2
    ratios = kind.sampled_ratio([np.log(motions) + 0 * known], known, share)
    assert_allclose(np.diff(ndtr(edges / share**0.5)) @ ratios, curve.at(motions), atol=5e-4)
    assert 0 <= ratios.min() < ratios.max() <= 1
    assert (np.diff(ratios, axis=0) < 1e-6).all()  # a stronger building loses less


@pytest.mark.slow
def test_two_cities_far_apart(tmp_path):
    """Each earthquake reaches one city, and is near to that."""
    assets = f"{HEADER},group\na,121,14.5,house,100,South\nb,121,18.9,house,100,North\n"
    sources = [nrml.point((121.1, lat), nrml.listed([7], [0.01]), depth=10) for lat in (14.5, 18.9)]
    model = [sources[0], sources[1].replace('id="point"', 'id="other"')]
    found = simulate(write_project(tmp_path, assets, model), events=1600, max_distance=100)
    tables = tables_of(found, form=True)
    for column in ("distance_km", "mean_distance_km"):
        assert (tables["design_points"][column] < 15).all()
    texts = draw_loss_map(found.plan, tables, []).findobj(Text)
    assert {"South", "North"} <= {text.get_text() for text in texts}


@pytest.mark.slow
def test_one_source_under_two_cities_has_its_mean_epicentre_at_one(tmp_path):
    assets = f"{HEADER}\na,121,14.5,house,100\nb,121,18.9,house,100\n"
    trace = nrml.simple_geometry([(121.05, 14.3), (121.05, 19.1)], dip=90)
    source = nrml.fault(trace, nrml.listed([6.5], [0.2]))
    found = simulate(write_project(tmp_path, assets, [source]), events=1600, max_distance=100)
    latitudes = tables_of(found, form=True)["design_points"]["mean_lat"]
    assert (np.abs(latitudes[:, None] - [14.5, 18.9]).min(axis=1) < 0.4).all()


@pytest.mark.slow
def test_large_errors_of_groups_and_retrofits_are_pointed_out(tmp_path):
    assets = f"{HEADER},group,retrofit,retrofit_cost\na,121,14.5,house,100,Near,,\n"
    config = write_project(tmp_path, assets + "b,121.4,14.5,house,1,Far,strong,1\n")
    said = rtgm("loss", "--config", config, "--set", "loss.events=1600").stderr
    assert "1 of the 2 rows of groups.csv" in " ".join(said.split())
    (retrofit,) = rows(tmp_path / "out/loss/retrofits.csv")
    assert float(retrofit["benefit_cost_error"]) > 0.1 * float(retrofit["benefit_cost_ratio"])
