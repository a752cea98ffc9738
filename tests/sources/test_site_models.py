"""A job's site model, its weights by IMT and its limits on distance, against separate sums."""

import json

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import truncnorm

from rtgm_cli.config.loader import load_config
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import RtgmError
from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.ground_motion.stand_ins import stand_ins
from rtgm_cli.risk.regional.plan import plan_loss
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.reuse import with_further_imts
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import FAULT, JOB, MODELS, SQUARE, hazard, write_job
from tests.support import rtgm

BASIN = "BooreEtAl2014CaliforniaBasin"
OWN = JOB.replace("sites = 121.1 14.5, 120.9 14.6", "site_model_file = ground.csv")
TABLE = "lon,lat,vs30,z1pt0,backarc\n121.1,14.5,250,600,0\n120.9,14.6,800,-999,1\n"
XML = nrml.nrml(
    '<siteModel>\n<site lon="121.1" lat="14.5" vs30="250" z1pt0="600" backarc="False"/>\n'
    '<site lon="120.9" lat="14.6" vs30="800.0" z1pt0="-999" backarc="True"/></siteModel>'
)
RATES = {6.0: 0.01, 7.0: 0.002}
POINT = nrml.point((121, 14.5), nrml.listed([*RATES], [*RATES.values()]), scaling="PointMSR")
KM = np.radians(6371) * np.array([0.1 * np.cos(np.radians(14.5)), 0.13912])  # to the two sites


def project(folder, job=OWN, table=TABLE, models=None, sources=(POINT,), settings=""):
    config = write_job(folder, sources, job, settings)
    (folder / "models.xml").write_text(nrml.logic_tree((MODELS, models or {BASIN: 1})))
    (folder / "ground.csv").write_text(table)
    return config


def grounds(folder, **changes):
    plan = plan_hazard(load_config(project(folder, **changes)))
    return [plan.grounds_at(site) for site in range(len(plan.sites.lon))]


def by_hand(ground, km, name=BASIN, period=1.0, rates=RATES):
    """Return the rates at 0.1 and 0.2 g from the point source."""
    magnitudes = np.array([*rates])[:, None]
    shaking = Shaking(magnitude=magnitudes, rake=np.array(90.0), rjb=np.array(km))
    ln_median, sigma = find_model(name).predict(period, ground, shaking)
    return [*rates.values()] @ truncnorm.sf((np.log([0.1, 0.2]) - ln_median) / sigma, -3, 3)


def computed(config):
    said = hazard(config).stderr
    return nrml.stored_curves(config.parent / "out"), said


def test_each_site_keeps_its_own_ground(tmp_path):
    curves, said = computed(project(tmp_path))
    expected = [by_hand(Ground(250, z1pt0=600), KM[0]), by_hand(Ground(800), KM[1])]
    assert curves["SA(1.0)"][1] == pytest.approx(np.array([expected]), rel=0.005)
    with netCDF4.Dataset(tmp_path / "out/hazard/hazard.nc") as file:
        assert "vs30" not in file.variables
        assert json.loads(file.rtgm_notes)[0]["text"] in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "keys", "warns"),
    [
        ("", "}", False),
        ("", "}\nsite_classes: [B]", True),
        ("", ", site_class: B}", True),
        ("", ", vs30: 760}", True),
        ("site_classes: {B: 760}", "}", False),
    ],
)
def test_own_ground_that_is_taken_for_a_class_gets_a_note(tmp_path, settings, keys, warns):
    hazard(project(tmp_path, OWN[: OWN.index("intensity")], settings=f"imts: [1.0]\n{settings}"))
    (config := tmp_path / "maps.yaml").write_text("hazard: {path: out/hazard/hazard.nc" + keys)
    answer = rtgm("site", "--config", config, "--lon", 121.1, "--lat", 14.5, "--json").stdout
    assert ("other_ground" in [note["kind"] for note in json.loads(answer)["notes"]]) == warns


def test_a_named_class_replaces_the_vs30_alone(tmp_path):
    curves, said = computed(project(tmp_path, settings="site_classes: {C: 400, D: 200}"))
    expected = [
        [by_hand(Ground(vs30, z1pt0=600), KM[0]), by_hand(Ground(vs30), KM[1])]
        for vs30 in (400, 200)
    ]
    assert curves["SA(1.0)"][1] == pytest.approx(np.array(expected), rel=0.005)
    assert "replaces the site model's" in said


def test_xml_and_a_spreadsheet_s_table_give_the_same_grounds(tmp_path):
    models = {BASIN: 0.5, "BCHydro-interface": 0.5}
    expected = [(Ground(250, z1pt0=600),), (Ground(800, backarc=1),)]
    saved = "\ufeff" + TABLE.replace(",", ";").replace(".", ",").replace("800", "800,0").upper()
    assert grounds(tmp_path, models=models, table=saved) == expected
    (tmp_path / "ground.xml").write_text(XML)
    assert grounds(tmp_path, models=models, job=OWN.replace(".csv", ".xml")) == expected


def test_a_site_takes_the_nearest_point_and_the_job_fills_the_gaps(tmp_path):
    job = OWN + "sites = 120.91 14.62\nreference_depth_to_1pt0km_per_sec = 70\n"
    table = "lon,lat,vs30,vs30measured\n121.1,14.5,250,0\n120.9,14.6,800,1\n"
    assert grounds(tmp_path, job=job, table=table) == [(Ground(800, True, 70),)]


def test_override_vs30_makes_classes_with_their_usual_depths(tmp_path):
    found = grounds(tmp_path, job=OWN + "override_vs30 = 760 400")[0]
    # Chiou and Youngs (2014) give these depths.
    assert [ground.z1pt0 for ground in found] == pytest.approx([41.3, 355.7], rel=1e-3)
    assert [ground.vs30 for ground in found] == [760, 400]


def test_the_config_s_depth_beats_the_site_s(tmp_path):
    more = "  z1pt0: {C: 90}\nsite_classes: {C: 400, D: 200}"
    assert [ground.z1pt0 for ground in grounds(tmp_path, settings=more)[0]] == [90, 600]


@pytest.mark.parametrize(("depth", "words"), [("0", "is 0 on a site"), ("0.6", "not in km")])
def test_a_site_s_doubtful_depth_is_warned_of_on_named_ground_too(tmp_path, caplog, depth, words):
    table = f"{TABLE}121.2,14.5,300,{depth},0\n"
    grounds(tmp_path, table=table, settings="site_classes: {C: 400}")
    assert words in caplog.text


def test_a_change_to_the_site_model_makes_the_curves_stale(tmp_path):
    tables = TABLE, TABLE.replace("600", "601")
    plans = [plan_hazard(load_config(project(tmp_path, table=table))) for table in tables]
    assert plans[0].fingerprint != plans[1].fingerprint


@pytest.mark.parametrize(
    ("old", "new", "more", "message"),
    [
        ("250", "0.25", "", "line 2: vs30 is '0.25'"),
        ("250", "-999", "", "not every site has a Vs30"),
        ("-999,1", "-999,yes", "", "line 3: backarc is 'yes'"),
        ("z1pt0", "z1.0", "", "'z1.0' is unknown, and might change the hazard"),
        ("120.9,14.6", "121.1,14.5", "", "more than once"),
        ("", "", "sites = 122 14.5", "no point within 8 km"),
        ("", "", "override_vs30 = rock", "override_vs30 is 'rock'"),
    ],
)
def test_a_faulty_site_model_is_refused(tmp_path, old, new, more, message):
    with pytest.raises(RtgmError, match=message):
        grounds(tmp_path, table=TABLE.replace(old, new), job=OWN + more)


@pytest.mark.slow
@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from([200, 300, 600, 1100]), st.floats(-3, 3), st.floats(20, 900))
def test_rounding_carries_no_ground_across_a_step_and_ignores_the_others(step, offset, depth):
    models = [find_model("ZhaoEtAl2006Asc"), find_model(BASIN)]
    ground = Ground(step + offset, z1pt0=depth)
    asked = ("vs30", "z1pt0"), models, [0.0, 3.0], 1
    found = stand_ins([ground], *asked)[ground]
    assert (found.vs30 > step) == (ground.vs30 > step)
    assert found == stand_ins([Ground(151.3), ground], *asked)[ground]


@pytest.mark.slow
def test_thousands_of_vs30s_share_hundreds_of_grounds():
    many = [Ground(vs30) for vs30 in np.geomspace(150, 1500, 2001).tolist()]
    assert len(set(stand_ins(many, ["vs30"], [find_model("BA08")], [0.0], 1).values())) < 500


def weighted_by_imt(folder, first=0.9, second=0.1):
    config = project(folder, job=JOB, models={"BooreEtAl2014": 0.4, "BooreAtkinson2008": 0.6})
    tree = (folder / "models.xml").read_text()
    for usual, weight in ((0.4, first), (0.6, second)):
        end = f"{usual}</uncertaintyWeight>"
        tree = tree.replace(
            end, f'{end}<uncertaintyWeight imt="SA(1)">{weight}</uncertaintyWeight>'
        )
    (folder / "models.xml").write_text(tree)
    return config


@pytest.mark.parametrize("weights", [(0.9, 0.1), (0, 1), (0, 0)])
def test_an_imt_s_own_weights_hold_for_it_alone(tmp_path, weights):
    config = weighted_by_imt(tmp_path, *weights)
    curves, _ = computed(config)
    for imt, period, at, shares in (("SA(1.0)", 1, 0, weights), ("PGA", 0, 1, (0.4, 0.6))):
        rates = [by_hand(Ground(760), KM[0], name, period)[0] for name in ("BSSA14", "BA08")]
        assert curves[imt][1][0, 0, at] == pytest.approx(np.dot(shares, rates), rel=0.005)


@pytest.mark.parametrize(
    ("weights", "imts", "expected"),
    [
        ((0.9, 0.1), "[PGA, 1.0]", {}),
        ((0.9, 0.1), "[PGA, 0.9, 1.0]", {("SA(0.9)",): "default weights"}),
        ((0, 0), "[PGA, 1.0]", {("SA(1.0)",): "adds no hazard"}),
    ],
)
def test_a_period_with_no_weights_of_its_own_gets_a_note(tmp_path, weights, imts, expected):
    notes = plan_hazard(load_config(weighted_by_imt(tmp_path, *weights), [f"imts={imts}"])).notes
    found = {note.imts: note.text for note in notes if note.kind == "model_weights"}
    assert found.keys() == expected.keys()
    assert all(words in found[key] for key, words in expected.items())


def test_a_buildings_further_period_gets_that_note_too(tmp_path):
    plan = plan_hazard(load_config(weighted_by_imt(tmp_path, 0, 0), ["imts=[PGA]"]))
    notes = with_further_imts(plan, [Imt(1.0)], "risk")[0].notes
    (found,) = (note for note in notes if note.kind == "model_weights")
    assert (found.imts, "adds no hazard" in found.text) == (("SA(1.0)",), True)


def test_an_imt_s_weights_must_add_up(tmp_path):
    with pytest.raises(RtgmError, match=r"SA\(1.0\) add up to 1.1"):
        plan_hazard(load_config(weighted_by_imt(tmp_path, 0.9, 0.2)))


def test_a_minimum_distance_moves_only_the_nearer_site(tmp_path):
    curves, _ = computed(project(tmp_path, job=JOB + "minimum_distance = 13"))
    expected = [by_hand(Ground(760), km) for km in (13, KM[1])]
    assert curves["SA(1.0)"][1][0] == pytest.approx(np.array(expected), rel=0.005)


@pytest.mark.parametrize(
    ("limits", "kept", "warns"),
    [
        ("[(5, 0), (8, 30)]", {7.0: 0.002}, False),  # 10 km at magnitude 6, and 20 at 7
        ("[(5, 90), (6.5, 90)]", {6.0: 0.01}, True),
    ],
)
def test_a_limit_by_magnitude_drops_ruptures(tmp_path, limits, kept, warns):
    curves, said = computed(project(tmp_path, job=JOB.replace("300", limits)))
    expected = by_hand(Ground(760), KM[0], rates=kept)
    assert curves["SA(1.0)"][1][0, 0] == pytest.approx(expected, rel=0.005)
    assert ("even above it" in said) == warns
    assert "plain sum" not in said


@pytest.mark.slow
def test_the_cap_and_a_site_s_sources_are_on_its_own_ground(tmp_path):
    """The second site must get what it does in a job whose one ground is its own."""
    job = OWN[: OWN.index("intensity")].replace("300", "[(5, 20), (8, 200)]")
    more = "imts: [1.0]\ndeterministic: {scenario: disaggregation, lower_limit: 0.01}\n"
    plain = job.replace("site_model_file = ground.csv", "sites = 121.1 14.5, 120.9 14.6")
    answers = []
    for name, text in (("own", job), ("plain", plain.replace("760", "800"))):
        (folder := tmp_path / name).mkdir()
        config = project(folder, text, sources=(FAULT, nrml.area(SQUARE)), settings=more)
        result = rtgm("site", "--config", config, "--lon", 120.9, "--lat", 14.6, "--json")
        assert "plain sum" not in result.stderr
        answers.append(json.loads(result.stdout))
    for key in ("rtgm", "deterministic"):
        found, expected = (answer["spectrum"][0][key] for answer in answers)
        assert found == pytest.approx(expected, rel=1e-5)
    found, expected = (answer["disaggregation"]["spectrum"][0]["sources"] for answer in answers)
    for source, alike in zip(found, expected, strict=True):
        assert source["rate"] == pytest.approx(alike["rate"], rel=1e-4)
    assert answers[0]["notes"][0]["kind"] == "site_ground"


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (OWN, "not the site model's z1pt0"),
        (JOB.replace("300", "[(5, 20), (8, 200)]"), "depends on magnitude"),
        (None, "weights differ by IMT"),
    ],
)
def test_loss_refuses_what_it_cannot_hold(tmp_path, job, message):
    config = project(tmp_path, job) if job else weighted_by_imt(tmp_path)
    config.write_text(config.read_text() + "buildings: b.csv\nexposure: e.csv\n")
    with pytest.raises(RtgmError, match=message):
        plan_loss(load_config(config))
