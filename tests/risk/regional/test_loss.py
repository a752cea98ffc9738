"""`rtgm loss` as a user runs it: its files, its messages, and its place among the commands."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from rtgm_cli.config.loader import load_config
from rtgm_cli.ground_motion.openquake.process import end_interpreters
from rtgm_cli.risk.regional.plan import plan_loss
from tests.ground_motion.scenarios import table_median, write_table
from tests.ground_motion.test_openquake_link import interpreter
from tests.results import manifest, numbers, rows, snapshot
from tests.risk.regional import projects
from tests.risk.regional.projects import HEADER, ON_THE_FAULT, WHOLE_FAULT, simulate, write_project
from tests.sources.psha import projects as nrml
from tests.support import ROOT, rtgm

FAR = nrml.point((10, 45), name="far")
SOURCES = [WHOLE_FAULT, nrml.point((121.2, 14.5), name="Bay, &quot;east&quot;"), FAR]
FEW = "--set", "loss.events=160"


def loss(config, *arguments, exit_code=0):
    return rtgm("loss", "--config", config, *arguments, exit_code=exit_code)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    config = write_project(folder, projects.town(), SOURCES, loss={"events": 3000})
    result = loss(config, "--workers", 1, "-v", "--depfile", folder / "loss.d")
    return folder / "out/loss", result


def test_the_tables_follow_from_the_events(run):
    out, _ = run
    events, curve = rows(out / "events.csv"), rows(out / "curve.csv")
    rate, cost = numbers(events, "annual_rate"), numbers(events, "loss")
    assert len(events) == 3000
    levels = numbers(curve, "loss") * (1 + 1e-6), numbers(curve, "loss") * (1 - 1e-6)
    low, high = (rate @ (cost[:, None] > each) for each in levels)
    total = numbers(curve, "annual_rate")
    assert np.all((low * (1 - 1e-5) <= total) & (total <= high * (1 + 1e-5)))
    parts = numbers(curve, "annual_rate_whole") + numbers(curve, 'annual_rate_Bay, "east"')
    assert_allclose(parts, total, rtol=1e-5)
    assert_allclose(numbers(curve, "probability_in_50_years"), 1 - np.exp(-50 * total), rtol=1e-5)
    for row in rows(out / "return_periods.csv")[:7]:
        level, once = float(row["loss"]), 1 / float(row["return_period"])
        assert rate @ (cost > level) <= once * (1 + 1e-5)
        assert level == 0 or rate @ (cost >= level) > once
        beyond = level + rate @ np.maximum(cost - level, 0) / once
        assert float(row["tail_mean"]) == pytest.approx(beyond, rel=1e-5)
    assert manifest(out)["annual_loss"] == pytest.approx(rate @ cost, rel=1e-5)


@pytest.mark.parametrize("name", ["assets", "sources", "groups"])
def test_the_parts_add_up(run, name):
    table = rows(run[0] / f"{name}.csv")
    assert numbers(table, "annual_loss").sum() == pytest.approx(manifest(run[0])["annual_loss"])
    for column in ("share", "tail_share_475", "tail_share_2475"):
        assert numbers(table, column).sum() == pytest.approx(1, abs=1e-4)


def test_a_group_has_the_losses_of_its_assets(run):
    assets, groups = rows(run[0] / "assets.csv"), rows(run[0] / "groups.csv")
    by_period = {(x["group"], x["return_period"]): x for x in rows(run[0] / "return_periods.csv")}
    assert sorted(group["group"] for group in groups) == ["North", "South"]
    for group in groups:
        own = [asset for asset in assets if asset["group"] == group["group"]]
        for column in ("annual_loss", "tail_share_475", "replacement_cost"):
            assert float(group[column]) == pytest.approx(numbers(own, column).sum(), rel=1e-4)
        assert group["loss_475"] == by_period[group["group"], "475"]["loss"]
        assert float(group["loss_475"]) < float(by_period["", "475"]["loss"])


def test_the_summary_the_figures_and_the_record(run):
    out, result = run
    retrofits = rows(out / "retrofits.csv")
    assert len(retrofits) == 20
    assert np.all(np.diff(numbers(retrofits, "tail_benefit_ratio")) <= 0)
    assert f"Retrofit first: {retrofits[0]['name']}, " in result.stdout
    assert "Causes of the 475-year loss: whole " in result.stdout
    assert {x["measure"] for x in rows(out / "spans.csv")} == {"largest", "summed", "discounted"}
    for name in ("curve.png", "map.png"):
        assert np.asarray(Image.open(out / name).convert("L")).std() > 10
    inputs = {"rtgm.yaml", "model.xml", "types.csv", "assets.csv"}
    assert {each["path"] for each in manifest(out)["inputs"]} == inputs
    assert all(name in (out.parents[1] / "loss.d").read_text() for name in inputs)
    assert manifest(out)["config"]["loss"]["seed"] == 0
    rtgm("verify", out)


@pytest.mark.slow
def test_a_seed_fixes_every_byte_whatever_the_workers(run, tmp_path):
    config = run[0].parents[1] / "rtgm.yaml"
    loss(config, "--workers", 3, "--output", tmp_path)
    assert snapshot(tmp_path / "loss") == snapshot(run[0])
    assert simulate(config, seed=1).curve.annual_loss()[0] != manifest(run[0])["annual_loss"]


def test_a_failed_run_leaves_the_results_as_they_were(run):
    before, harmless = snapshot(run[0]), "{d: {median: 1, beta: 0.5, repair_cost_ratio: 0}}"
    types = ", ".join(f"{{name: {x}, imt: PGA, damage_states: {harmless}}}" for x in projects.TYPES)
    config = run[0].parents[1] / "rtgm.yaml"
    result = loss(config, *FEW, "--set", f"buildings=[{types}]", exit_code=1)
    assert "none of the 160 earthquakes causes any loss" in result.stderr
    assert snapshot(run[0]) == before


@pytest.mark.parametrize("command", ["loss", "check"])
@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        (
            {"exposure": f"{ON_THE_FAULT}stray,14.5,12.1,house,5\n"},
            1,
            "assets.csv, line 3: asset 'stray' at 14.5, 12.1 is beyond every source",
        ),
        ({"sources": [FAR]}, 1, "That leaves nothing to lose. Check for a swapped longitude"),
        (
            {"exposure": f"{ON_THE_FAULT}b,121,14.6,hous,5\n"},
            1,
            "line 3: building 'hous' is not in `buildings`. Did you mean 'house'?",
        ),
        ({"exposure": f"{HEADER}\na,121,14.5,house,0\n"}, 1, "replacement_cost is 0 for every"),
        (
            {"exposure": f"{HEADER},retrofit,retrofit_cost\na,121,14.5,house,9,strong,0\n"},
            1,
            "line 2: retrofit_cost must be above 0",
        ),
        (
            {"gmm": {"Subduction Interface": "BSSA14"}},
            1,
            "the region 'Active Shallow Crust' of source 'whole' has no ground-motion model. "
            "There are models for 'Subduction Interface'. Spell the region alike in both places",
        ),
        ({"buildings": None}, 2, "`rtgm loss` needs `buildings`"),
        ({"site_classes": None}, 2, "Nothing gives a Vs30"),
        ({"loss": {"damage": "mean", "fragility_correlation": 0.2}}, 2, "has no effect unless"),
        ({"assessment": {"spans": 1e12}}, 2, "keep `assessment.spans` to 100,000 years"),
        ({"loss": {"return_periods": [475, 475]}}, 2, "475 is given twice"),
    ],
)
def test_mistakes(tmp_path, command, changes, code, words):
    config = write_project(tmp_path, **changes)
    assert words in rtgm(command, "--config", config, exit_code=code).stderr
    assert not (tmp_path / "out").exists()


def test_an_asset_with_a_blank_name_goes_by_its_line(tmp_path):
    config = write_project(tmp_path, f"{ON_THE_FAULT},121,14.6,house,5\n")
    assert simulate(config, events=160).plan.exposure.names.tolist() == ["hall", "line 3"]


@pytest.mark.parametrize("command", ["loss", "risk"])
@pytest.mark.parametrize("keys", [{}, {"directivity": 1.2}, {"code": "asce7-16"}], ids=str)
@pytest.mark.slow
def test_a_maximum_direction_with_no_factor_is_reported(tmp_path, caplog, command, keys):
    assessment = {"component": "maximum-direction", "discount_rate": 0.03}
    config = write_project(tmp_path, assessment=assessment, output={"formats": "csv"}, **keys)
    if command == "risk":
        said = rtgm("risk", "--config", config, "--set", f"sources.sites={tmp_path}/assets.csv")
    else:
        simulate(config, events=160)
    text = said.stderr if command == "risk" else caplog.text
    assert ("there is no `directivity`" in text) == (not keys)


def test_a_period_that_a_model_lacks_names_the_building(tmp_path):
    config = write_project(tmp_path)
    table = tmp_path / "types.csv"
    table.write_text(table.read_text().replace("SA(0.2)", "SA(20)"))
    assert "but not SA(20.0). Building 'house' needs that" in loss(config, exit_code=2).stderr


@pytest.mark.slow
def test_what_is_left_out_is_said(tmp_path):
    """Two of the assets are on either side of the antimeridian."""
    lines = (
        "a,179.99,-17,house,9",
        "b,-179.99,-17,house,9",
        "free,180,-17.1,frame,0",
        "x,9,9,house,5",
    )
    source = nrml.point((-179.95, -17))
    config = write_project(tmp_path, "\n".join([HEADER, *lines]), [source, FAR], assessment=None)
    keys = "--set", "sources.truncation=3", "--set", "loss.design_return_periods=[1, 5000]"
    said = loss(config, *FEW, *keys, "--skip-invalid").stderr
    for words in (
        "line 4: asset 'free' at 180, -17.1 has a replacement_cost of 0",
        "asset 'x' at 9, 9 is beyond every source",
        "out of reach of every asset, and add no loss: far.",
        "the truncation at 3 standard deviations is not used",
        "without assessment.discount_rate",
        "The sampling error is",
        "Any loss at all is rarer than once in 1 years",
    ):
        assert words in said
    annual = numbers(rows(tmp_path / "out/loss/assets.csv"), "annual_loss")
    assert (annual[:2] > 0).all()
    assert_allclose(annual[2:], [0, np.nan])
    assert manifest(tmp_path / "out/loss")["exposure"]["assets_left_out"] == 1


def test_a_price_in_percent_is_not_read_as_money(tmp_path):
    table = f"{HEADER},retrofit,retrofit_cost (%)\nhall,121,14.5,house,5000,strong,20\n"
    assert "is a share" in loss(write_project(tmp_path, table), exit_code=1).stderr


def test_a_source_out_of_reach_counts_toward_no_limit(tmp_path):
    trace = nrml.simple_geometry([(20, 40), (20, 41)], dip=90)
    far = nrml.characteristic(trace, nrml.listed(np.linspace(6, 7, 4001), [1e-6] * 4001), "far")
    plan = plan_loss(load_config(write_project(tmp_path, sources=[far, WHOLE_FAULT])))
    assert plan.sources_beyond_reach == ["far"]


@pytest.mark.slow
def test_a_model_beyond_its_ranges_is_noted_beside_the_losses(tmp_path):
    source = nrml.point((121, 14.5), nrml.listed([8.4], [1e-2]))
    config = write_project(tmp_path, f"{HEADER}\nhall,121,14.5,house,100\n", [source], gmm="BA08")
    rtgm("loss", "--config", config)
    assert "model_range" in [note["kind"] for note in manifest(tmp_path / "out/loss")["notes"]]
    assert "magnitude of 8.4" in (tmp_path / "out/loss/notes.txt").read_text()


def test_a_model_beyond_its_ranges_is_pointed_out_for_the_classes_in_use(tmp_path):
    source = nrml.point((121, 14.5), nrml.listed([8.4], [1e-4]))
    assets = f"{HEADER},site_class\nhall,121,14.5,house,100,E\n"
    config = write_project(
        tmp_path, assets, [source], gmm="BA08", site_classes={"A": 1500, "E": 150}
    )
    said = " ".join(rtgm("check", "--config", config).stderr.split())
    assert "is extrapolated to 150 m/s (site class E)" in said
    assert "is extrapolated to 8.4 for source 'point'" in said
    assert "site class A" not in said


def test_distant_sources_may_be_accepted(tmp_path):
    config = write_project(tmp_path, sources=[WHOLE_FAULT, FAR], accept_unused="distant sources")
    result = rtgm("check", "--config", config)
    assert "1 within reach, of 2" in result.stdout
    assert not result.stderr


def test_nothing_is_lost_beyond_the_maximum_distance(tmp_path):
    sources = [WHOLE_FAULT, nrml.point((122, 14.5))]
    config = write_project(tmp_path, f"{ON_THE_FAULT}b,122,14.5,house,100\n", sources)
    near, far = (simulate(config, max_distance=km, damage="mean", events=1600) for km in (50, 300))
    for found, other in ((near, False), (far, True)):
        ratios = found.simulator.weighted_ratios(
            found.events, np.array([found.facts.source == 0]) * 1.0
        )
        assert (ratios[0, 0, found.plan.portfolio.holding] > 0).tolist() == [True, other]


def test_a_table_with_only_a_total_sigma_needs_its_share(tmp_path):
    lacking = {f"Inter event/{key}": None for key in ("PGA", "SA", "T")}
    write_table(tmp_path / "crust.hdf5", **lacking)
    source = nrml.point((121, 14.5), nrml.listed([7.0], [0.01]), depth=10)
    config = write_project(tmp_path, sources=[source], gmm="crust.hdf5")
    assert "Set `loss.between_event_share`" in loss(config, exit_code=2).stderr
    found = simulate(config, between_event_share=0.3, damage="mean", events=4000)
    expected = projects.mean_ratio("house", np.log(table_median(0.2, 7.0, 10.0)), 0.5)
    assert found.curve.annual_loss()[0] == pytest.approx(expected, rel=0.04)


def test_a_table_whose_parts_do_not_make_its_sigma_keeps_that_sigma(tmp_path):
    wider = {"Total/PGA": np.full((3, 1, 3), 0.9), "Total/SA": np.full((3, 2, 3), 0.9)}
    write_table(tmp_path / "crust.hdf5", **wider)
    source = nrml.point((121, 14.5), nrml.listed([7.0], [0.01]), depth=10)
    plan = simulate(write_project(tmp_path, sources=[source], gmm="crust.hdf5"), events=160).plan
    motions = plan.seismicity.motions(np.zeros((1, 3), int), plan.portfolio)
    assert_allclose([motions.tau.item(), motions.phi.item()], [0.54, 0.72], rtol=1e-5)


@pytest.mark.slow
def test_a_model_of_the_users_openquake(tmp_path):
    source = nrml.point((121, 14.5), nrml.listed([7.0], [0.01]), depth=10, scaling="PointMSR")
    config = write_project(tmp_path, sources=[source], gmm="[Simple]\nshift = 1.5")
    said = loss(config, exit_code=2).stderr
    assert re.search("--openquake .* `rtgm loss` needs it at every run", said)
    keys = "--set", "loss={events: 3200, damage: mean}", "--set", "sources.z1pt0=100"
    loss(config, *keys, "--openquake", interpreter(tmp_path))
    end_interpreters()
    expected = projects.mean_ratio("house", 7 - 0.2 - np.log(10 * 370) + 0.1 + 1.5, 0.5)
    assert manifest(tmp_path / "out/loss")["annual_loss"] == pytest.approx(expected, rel=0.04)


def test_check_plans_the_example_and_any_maps_beside_a_loss(tmp_path):
    said = rtgm("check", "--config", ROOT / "configs/manila-loss.yaml").stdout
    assert "`rtgm loss` would simulate" in said
    assert "9 within reach, of 9" in said
    config = write_project(tmp_path, loss={}, imts=[0.2], region=[120.9, 14.4, 121.1, 14.6])
    said = rtgm("check", "--config", config, "--set", "sources.spacing=0.1").stdout
    assert "`rtgm map` would" in said
    assert "`rtgm loss` would" in said


@pytest.mark.slow
def test_a_job_gives_the_sources_the_ground_and_the_limits(tmp_path):
    config = write_project(tmp_path, site_classes=None)
    job = f"sources={{job: {ROOT / 'data/manila/model/job.ini'}}}"
    plan = simulate(config, job, events=160).plan
    assert [ground.vs30 for ground in plan.portfolio.assets.grounds] == [780]
    assert (len(plan.seismicity.models), plan.integration.magnitude_bin) == (4, 0.2)


@pytest.mark.slow
def test_a_numbered_source_goes_by_its_name(tmp_path):
    def numbered(source, number, name):
        return re.sub(r'id="\w+"( name="[^"]*")?', f'id="{number}" name="{name}"', source, count=1)

    sources = [numbered(WHOLE_FAULT, 1, "Hill Fault"), numbered(FAR, 2, "")]
    config = write_project(tmp_path, sources=sources)
    assert "add no loss: source [2]." in rtgm("check", "--config", config).stderr
    assert "Causes of the 475-year loss: Hill Fault [1] 100%" in loss(config, *FEW, "-v").stdout
    assert rows(tmp_path / "out/loss/sources.csv")[0]["source"] == "1"


@pytest.mark.parametrize(
    ("classes", "metres"),
    [({"D": 1200}, 366), ({"BC": 2500}, 762), ({"D": 370}, 0), ({"E": 400}, 0), ({"II": 900}, 0)],
)
def test_a_vs30_in_feet_is_noticed(tmp_path, classes, metres):
    said = rtgm("check", "--config", write_project(tmp_path, site_classes=classes)).stderr
    assert f"If that is in ft/s, write {metres}." in said if metres else not said
