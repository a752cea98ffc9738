"""The cap by disaggregation, from sources to editions and to `rtgm site`."""

import json
import re
import shutil

import netCDF4
import numpy as np
import pytest
import rasterio
from scipy.stats import truncnorm

from rtgm_cli.editions.product import Layer
from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.publish.drawing.scales import choose_scale
from rtgm_cli.publish.site import report
from rtgm_cli.sources import run
from rtgm_cli.sources.psha import window
from tests.commands import make_map, overriding
from tests.results import manifest, numbers, rows
from tests.sources.psha import projects as nrml
from tests.support import ROOT, rtgm

KM = 180 / np.pi / 6371  # degrees
FAULT = nrml.characteristic(
    nrml.simple_geometry([(0, -0.3), (0, 0.3)], dip=90), nrml.listed([7.2], [0.01]), "=fault, 1"
)
POINT = nrml.point((40 * KM, 0), nrml.listed([6], [0.05]), scaling="PointMSR")
SITES = [(east * KM, north * KM) for north in (0, 10) for east in (5, 15, 25, 35, 45)]
CAP = (
    "deterministic={scenario: disaggregation, lower_limit: 0}",
    "output.formats=[netcdf, geotiff, csv]",
)
FAR_TARGET = "target.risk=10% in 50 years"
FAULTS_ONLY = "deterministic.distributed_sources=false"


def percentile_84(magnitude, rjb):
    shaking = Shaking(magnitude=np.array(magnitude), rake=np.array(90.0), rjb=np.array(rjb, float))
    ln_median, sigma = find_model("BSSA14").predict(0, Ground(760), shaking)
    return np.exp(ln_median + sigma)


def mapped(config, *overrides):
    make_map(config, *overriding(*CAP, *overrides))
    return rows(config.parent / "out/sites.csv")


def site(*given, east, north=0):
    return rtgm("site", *given, "--lon", east * KM, "--lat", north * KM)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = nrml.write_sources(tmp_path_factory.mktemp("cap"), [FAULT, POINT], SITES)
    mapped(path)
    return path


@pytest.fixture
def copy(config, tmp_path):
    return shutil.copytree(config.parent, tmp_path / "copy") / config.name


def test_a_source_of_one_rupture_gives_that_ruptures_84th_percentile(config):
    found = rows(config.parent / "out/sites.csv")[:5]
    expected = [*percentile_84(7.2, [5, 15, 25]), *percentile_84(6, [5, 5])]
    np.testing.assert_allclose(numbers(found, "deterministic"), expected, rtol=0.003)
    np.testing.assert_allclose(numbers(found, "mce_r"), expected, rtol=0.003)
    assert [row["governing_source"] for row in found] == ["'=fault, 1"] * 3 + ["point"] * 2


def test_sources_of_many_ruptures_beside_a_plain_sum(tmp_path):
    """Points on one meridian, and two models. That at 12 km is strong, but too rare to count."""
    magnitudes = np.array([5.5, 6.5, 7.5])
    model = {0: [0.05, 0.005, 0.0002], 30: [0.01, 0.004, 0.002], 12: [0, 0, 0.00005]}
    sources = [
        nrml.point((0, km * KM), nrml.listed(magnitudes, rates), f"at {km}", scaling="PointMSR")
        for km, rates in model.items()
    ]
    weights, places = {"BSSA14": 0.7, "BA08": 0.3}, np.arange(-20, 60, 7.0)
    sites = [(0, km * KM) for km in places]
    # Close levels, since a scenario turns sharply where a whole magnitude is truncated away.
    keys = {"gmm": {nrml.CRUST: weights}, "levels": np.geomspace(0.005, 8, 300).tolist()}
    found = mapped(nrml.write_sources(tmp_path, sources, sites, **keys))
    assert len({row["governing_source"] for row in found}) > 1
    for row in found:
        x, rate, scenario = float(row["rtgm"]), {}, {}
        for km, rates in model.items():
            rjb = np.array(abs(float(row["lat"]) / KM - km))
            shaking = Shaking(magnitude=magnitudes, rake=np.array(90.0), rjb=rjb)
            predicted = [find_model(name).predict(0, Ground(760), shaking) for name in weights]
            ln_median, sigma = np.array([np.broadcast_arrays(*x) for x in predicted]).swapaxes(0, 1)
            epsilon = (np.log(x) - ln_median) / sigma
            parts = np.outer(list(weights.values()), rates) * truncnorm.sf(epsilon, -3, 3)
            if parts.any():
                rate[f"at {km}"] = parts.sum()
                mean_sigma, mean_epsilon = (np.average(v, weights=parts) for v in (sigma, epsilon))
                scenario[f"at {km}"] = x * np.exp(mean_sigma * (1 - mean_epsilon))
        governs = max((x for x in rate if rate[x] > 0.1 * max(rate.values())), key=scenario.get)
        assert row["governing_source"] == governs
        assert float(row["deterministic"]) == pytest.approx(scenario[governs], rel=0.003)


def test_check_says_that_there_is_a_cap(config):
    output = rtgm("check", "--config", config, *overriding(*CAP)).stdout
    assert re.search(r"^Cap +by disaggregation, from all sources$", output, re.MULTILINE)


def test_the_report_names_the_source(config, tmp_path, monkeypatch):
    made = []
    monkeypatch.setattr(report, "save_report", lambda pages, path: made.append(pages))
    site(config.parent / "out/rtgm.nc", "--report", tmp_path / "site.pdf", east=45)
    steps = made[0].description["steps"]
    headings = [column["heading"] for column in steps["columns"]]
    assert dict(zip(headings, *steps["rows"], strict=True))["From source"] == "point"


def test_the_rasters_name_the_source(config):
    with netCDF4.Dataset(config.parent / "out/rtgm.nc") as file:
        layer = file["governing_source"]
        assert json.loads(layer.category_names) == ["=fault, 1", "point"]
        assert layer[0, 0, 1].tolist() == [0, 0, 0, 1, 1]
    with rasterio.open(config.parent / "out/geotiff/governing_source_PGA_B.tif") as file:
        assert (file.tags()["VALUE_1"], file.read(1)[1].tolist()) == ("point", [0, 0, 0, 1, 1])


def test_points_can_be_kept_from_governing(copy):
    found = mapped(copy, FAULTS_ONLY)[:5]
    expected = percentile_84(7.2, [5, 15, 25, 35, 45])
    np.testing.assert_allclose(numbers(found, "deterministic")[:4], expected[:4], rtol=0.003)
    # The fault cannot reach the last site's rtgm. At the end of its curve, only the nearer of its
    # two nodes of distance still counts, and that may be 4% nearer.
    assert 1 <= float(found[4]["deterministic"]) / expected[4] < 1.04
    np.testing.assert_array_equal(
        numbers(found, "rtgm"), numbers(mapped(copy)[:5], "rtgm"), "the hazard is the same"
    )


def test_a_target_near_the_last_needs_no_new_hazard(copy):
    curves = copy.parent / "out/hazard/hazard.nc"
    before = curves.stat()
    found = mapped(copy, "target.beta=0.65")
    assert (curves.stat().st_ino, curves.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert manifest(copy.parent / "out")["slices"][0]["beta"] == 0.65
    assert float(found[0]["deterministic"]) == pytest.approx(percentile_84(7.2, 5), rel=0.003)


@pytest.mark.parametrize("target", [FAR_TARGET, "target.beta.PGA=1.6"])
def test_a_target_that_leaves_the_window_disaggregates_again(copy, monkeypatch, target):
    curves = copy.parent / "out/hazard/hazard.nc"
    before = curves.read_bytes()
    with monkeypatch.context() as patch:
        patch.delattr(run, "_stored_rates")  # the curves are not computed again
        found = mapped(copy, target)
    assert float(found[0]["deterministic"]) == pytest.approx(percentile_84(7.2, 5), rel=0.003)
    again = curves.read_bytes()
    rtgm("hazard", "--config", copy, *overriding(*CAP, target))
    assert before != again == curves.read_bytes()


def test_a_case_that_leaves_the_window_spares_the_base(copy):
    curves = copy.parent / "out/hazard/hazard.nc"
    before = curves.read_bytes()
    rtgm("sensitivity", "--config", copy, *overriding(*CAP), "--vary", FAR_TARGET)
    assert curves.read_bytes() == before


@pytest.mark.parametrize("margin", [window.MARGIN, 1e9], ids=["window", "as in the releases"])
@pytest.mark.parametrize("sources", [(), (FAULTS_ONLY,)])
def test_a_named_file_serves_the_targets_that_it_has_levels_for(copy, monkeypatch, margin, sources):
    expected = mapped(copy, *sources)
    monkeypatch.setattr(window, "MARGIN", margin)
    monkeypatch.chdir(copy.parent)
    rtgm("hazard", "--config", copy, *overriding(*CAP, *sources))
    named = *sources, "hazard.path=out/hazard/hazard.nc"
    assert mapped(copy, *named) == expected
    result = make_map(copy, *overriding(*CAP, *named, FAR_TARGET), exit_code=int(margin < 2))
    assert ("disaggregated for another target" in result.stderr) == (margin < 2)


def test_site_gives_each_sources_share_and_mean_earthquake(config, tmp_path):
    given = "--config", config, *overriding(*CAP)
    answer = json.loads(site(*given, "--json", east=25).stdout)
    (ordinate,), (breakdown,) = answer["spectrum"], answer["disaggregation"]["spectrum"]
    assert breakdown["level"] == pytest.approx(ordinate["rtgm"], rel=1e-5)
    by_id = {source["id"]: source for source in breakdown["sources"]}
    fault, point = by_id["=fault, 1"], by_id["point"]
    assert [fault["magnitude"], point["magnitude"]] == pytest.approx([7.2, 6])
    assert [fault["distance_km"], point["distance_km"]] == pytest.approx([25, 325**0.5], rel=0.005)
    assert fault["share"] + point["share"] == pytest.approx(1, abs=1e-5)
    assert by_id[ordinate["governing_source"]]["scenario"] == pytest.approx(
        ordinate["deterministic"], rel=1e-5
    )
    text = site(*given, "--plot", tmp_path / "site.svg", east=26, north=1).stdout
    assert f"at the nearest site, {25 * KM:.10g}, 0" in text
    assert f"{fault['share']:.1%}" in next(x for x in text.splitlines() if x.endswith("governs"))
    assert "share of the hazard" in (tmp_path / "site.svg").read_text()


@pytest.mark.parametrize("overrides", [(), ("output.layers=[rtgm]", "grid.resolution=0.02")])
def test_an_edition_answers_as_its_config_does(copy, overrides):
    mapped(copy, *overrides)
    edition = copy.parent / "out/rtgm.nc"
    (copy.parent / "towns.csv").write_text(f"name,lon,lat\na,{29 * KM},0\nb,{31 * KM},0\n")
    rtgm("table", edition, "--places", copy.parent / "towns.csv", "--output", copy.parent / "t.csv")
    assert [x["governing_source"] for x in rows(copy.parent / "t.csv")] == ["'=fault, 1", "point"]
    stored, live = (
        json.loads(site(*given, "--json", east=31).stdout)["spectrum"][0]
        for given in ([edition], ["--config", copy, *overriding(*CAP)])
    )
    assert stored["governing_source"] == "point"
    assert stored | {"collapse_risk": None} == live | {"collapse_risk": None}


def test_a_buildings_own_period_is_capped_too(copy):
    mapped(copy)
    states = "damage_states: {collapse: {median: 2, beta: 0.6}}"
    building = f"{{name: a, imt: PGA, {states}}}, {{name: b, imt: SA(0.5), {states}}}"
    result = rtgm("risk", "--config", copy, *overriding(*CAP, f"buildings=[{building}]"))
    assert "MCE_R" not in result.stderr


@pytest.mark.slow
def test_hundreds_of_sources_keep_their_names(tmp_path):
    places = [(x / 2, y / 2) for y in range(15) for x in range(20)]
    mfd = nrml.listed([6], [0.01])
    points = [nrml.point(at, mfd, f"p{n}", scaling="PointMSR") for n, at in enumerate(places)]
    keys = {"maximum_distance": 20, "levels": [0.01, 0.1, 0.3, 1, 3]}
    found = mapped(nrml.write_sources(tmp_path, points, places, **keys))
    assert [row["governing_source"] for row in found] == [f"p{n}" for n in range(300)]
    expected = np.arange(300).reshape(15, 20)[::-1]
    with netCDF4.Dataset(tmp_path / "out/rtgm.nc") as file:
        np.testing.assert_array_equal(file["governing_source"][0, 0], expected)
    with rasterio.open(tmp_path / "out/geotiff/governing_source_PGA_B.tif") as file:
        np.testing.assert_array_equal(file.read(1, masked=True).filled(0), expected)


def test_a_sheet_names_the_sources_that_govern_most():
    layer = Layer("governing_source", "source", categories=tuple(f"s{n}" for n in range(300)))
    values = np.array([*range(20), *[299] * 3, *[7] * 2, np.nan])
    scale = choose_scale(layer, [values])
    labels = [scale.labels[index] for index in scale.classify(values[[7, 19, 20]])]
    assert labels == ["s7", "any other source", "s299"]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["deterministic.values=a.csv"], "Give only one"),
        (["deterministic.percentile=90"], "percentile has no effect"),
        (["deterministic={distributed_sources: false}"], "no effect without scenario"),
        ([FAULTS_ONLY, "sources.skip=['=fault, 1']"], "only areas and points"),
        ([FAULTS_ONLY, "hazard.path=out/hazard/hazard.nc"], "distributed_sources: true"),
        ([f"hazard={{path: '{ROOT}/data/manila/hazard/B/*.csv'}}"], "each source's share"),
    ],
)
def test_mistakes(copy, monkeypatch, overrides, words):
    monkeypatch.chdir(copy.parent)
    assert words in make_map(copy, *overriding(*CAP, *overrides), exit_code=2).stderr
