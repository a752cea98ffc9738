"""`rtgm hazard` as a user runs it."""

import json
import shutil

import netCDF4
import numpy as np
import pytest

from rtgm_cli.config.loader import load_config
from rtgm_cli.sources import tiles
from rtgm_cli.sources.plan.plan import plan_hazard
from tests.commands import make_map, overriding
from tests.results import manifest, numbers, rows, snapshot
from tests.sources.psha import projects as nrml
from tests.sources.psha.projects import stored_curves, write_sources
from tests.support import REFERENCE, ROOT, needs_reference, rtgm

TRACE = nrml.simple_geometry([(121, 14.3), (121, 14.9)])
FAULT = nrml.fault(TRACE)
SQUARE = [(120.8, 14.3), (121.3, 14.3), (121.3, 14.9), (120.8, 14.9)]
SITES = [(121.1, 14.5), (120.9, 14.6)]
MODELS = 'uncertaintyType="gmpeModel" applyToTectonicRegionType="Active Shallow Crust"'
JOB = """[general]
calculation_mode = classical
sites = 121.1 14.5, 120.9 14.6
source_model_logic_tree_file = sources.xml
gsim_logic_tree_file = models.xml
rupture_mesh_spacing = 2
width_of_mfd_bin = 0.1
truncation_level = 3
maximum_distance = {"Active Shallow Crust": 300, "default": 10}
reference_vs30_value = 760
intensity_measure_types_and_levels = {
    "PGA": logscale(0.01, 1, 3),  # a comment
    "SA(1.0)": [0.1, 0.2]}
"""


def hazard(config, *arguments, exit_code=0):
    return rtgm("hazard", "--config", config, *arguments, exit_code=exit_code)


def write_job(folder, sources=(FAULT,), job=JOB, settings=""):
    (folder / "job.ini").write_text(job)
    (folder / "model.xml").write_text(nrml.source_model(*sources))
    tree = nrml.logic_tree(('uncertaintyType="sourceModel"', {"model.xml": 1}))
    (folder / "sources.xml").write_text(tree)
    (folder / "models.xml").write_text(nrml.logic_tree((MODELS, {"BooreEtAl2014": 1})))
    (folder / "rtgm.yaml").write_text(f"sources:\n  job: job.ini\n{settings}")
    return folder / "rtgm.yaml"


def pga(config, *overrides):
    assert hazard(config, *overriding(*overrides)).stderr == ""
    return stored_curves(config.parent / "out")["PGA"][1][0]


def axes(folder, *names):
    with netCDF4.Dataset(folder / "out/hazard/hazard.nc") as file:
        return [file[name][:].tolist() for name in names]


def test_a_job_gives_its_own_sites_levels_and_class(tmp_path):
    pga(write_job(tmp_path))
    found = axes(tmp_path, "lon", "site_class", "vs30", "PGA_level", "SA1P0_level")
    assert found == [[121.1, 120.9], ["760"], [760], pytest.approx([0.01, 0.1, 1]), [0.1, 0.2]]
    rtgm("verify", tmp_path / "out/hazard")


@pytest.mark.slow
def test_the_curves_map_like_openquakes_with_no_warning(tmp_path):
    common = "site_classes: {B: 780, E: 180}\noutput: {formats: csv}\n"
    section = f"sources: {{job: {ROOT}/data/manila/model/job.ini, area_points: openquake}}\n"
    (tmp_path / "ours.yaml").write_text(common + section)
    hazard(tmp_path / "ours.yaml")
    found = []
    for path in (tmp_path / "out/hazard/hazard.nc", ROOT / "data/manila/hazard/{site_class}/*.csv"):
        assert make_map(tmp_path / "ours.yaml", "--set", f"hazard.path={path}").stderr == ""
        found.append(numbers(rows(tmp_path / "out/sites.csv"), "rtgm"))
    assert len(found[0]) == 299 * 6
    np.testing.assert_allclose(*found, rtol=0.005)


@pytest.mark.parametrize(("code", "slices"), [("asce7-22", (8, 22)), ("asce7-16", (1, 3))])
def test_a_code_chooses_the_slices_and_the_levels_reach_far_enough(tmp_path, code, slices):
    great = nrml.characteristic(TRACE, nrml.listed([8], [0.02]))
    job = JOB[: JOB.index("intensity")].replace("120.9 14.6", "123.5 14.6")
    hazard(write_job(tmp_path, [great], job, f"code: {code}"))
    curves = [rates for _, rates in stored_curves(tmp_path / "out").values()]
    assert (len(curves[0]), len(curves)) == slices
    np.testing.assert_allclose(np.array(curves)[..., 0], 0.02, rtol=0.05)
    assert np.array(curves)[..., -1].max() == 0


@pytest.mark.slow
def test_the_trees_weigh_rates(tmp_path):
    config = write_job(tmp_path)
    texts = {"a": FAULT, "b": nrml.point((121, 14.5)), "c d": nrml.area(SQUARE)}
    alone = {}
    for name, text in texts.items():
        for stem in (name, "model"):
            (tmp_path / f"{stem}.xml").write_text(nrml.source_model(text))
        alone[name] = 0.25 * pga(config) + 0.75 * pga(config, "sources.gmm=ChiouYoungs2008")
    models = nrml.logic_tree((MODELS, {"[BooreEtAl2014]": 0.25, "ChiouYoungs2008": 0.75}))
    (tmp_path / "models.xml").write_text(models)
    tree = nrml.logic_tree(
        ('uncertaintyType="sourceModel"', {"a.xml": 0.6, "a.xml b.xml": 0.4}),
        ('uncertaintyType="extendModel" applyToBranches="b00"', {"c d.xml": 0.5, "": 0.5}),
    )
    (tmp_path / "sources.xml").write_text(tree)
    expected = alone["a"] + 0.4 * alone["b"] + 0.3 * alone["c d"]
    np.testing.assert_allclose(pga(config), expected, rtol=1e-5)
    skipping = pga(config, "sources.skip=[area, point]")
    np.testing.assert_allclose(skipping, alone["a"], rtol=1e-5)


def test_a_multi_point_source_is_its_points(tmp_path):
    lists = {
        "min_mag": [6, 6.4],
        "bin_width": 0.2,
        "occurRates": [0.03, 0.02, 0.01, 0, 0.04],
        "lengths": [2, 3],
    }
    together = pga(write_job(tmp_path, [nrml.multi_point(SQUARE[:2], "incrementalMFD", **lists)]))
    apart = [
        nrml.point(SQUARE[0], nrml.listed([6, 6.2], [0.03, 0.02]), "a"),
        nrml.point(SQUARE[1], nrml.listed([6.4, 6.8], [0.01, 0.04]), "b"),
    ]
    np.testing.assert_allclose(together, pga(write_job(tmp_path, apart)), rtol=1e-6)


@needs_reference
def test_gridded_ruptures_as_openquake_writes_them(tmp_path):
    path = REFERENCE / "sources/gridded_ruptures/slab.xml"
    config = write_sources(tmp_path, path, [(-73.8, 5.7)], gmm="AbrahamsonEtAl2015SSlab")
    none = [float(text.split()[0]) for text in path.read_text().split('probs_occur="')[1:]]
    assert pga(config)[0, 0] == pytest.approx(len(none) - sum(none), rel=1e-5)


@pytest.mark.parametrize(
    ("line", "table", "expected"),
    [
        ("sites_csv = s.csv", "121.1,14.5\r\n120.9,14.6\r\n", SITES),
        ("sites_csv = s.csv", "\ufeffcustom_site_id;lat;lon\na;14,5;121,1\nb;14,6;120,9\n", SITES),
    ],
)
def test_a_jobs_sites(tmp_path, line, table, expected):
    (tmp_path / "s.csv").write_text(table, "utf-8", newline="")
    pga(write_job(tmp_path, job=JOB.replace("sites = 121.1 14.5, 120.9 14.6", line)))
    np.testing.assert_allclose(np.transpose(axes(tmp_path, "lon", "lat")), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("box", "lon"),
    [
        ("[121, 14.4, 121.2, 14.5]", [121, 121.1, 121.2]),
        ("[121.03, 14.41, 121.12, 14.45]", [121, 121.1, 121.2]),
    ],
)
def test_a_spacing_puts_sites_all_round_the_region(tmp_path, box, lon):
    pga(write_job(tmp_path, settings=f"  spacing: 0.1\nregion: {box}"))
    assert axes(tmp_path, "lon", "lat") == [lon * 2, [14.4] * 3 + [14.5] * 3]


def test_files_as_editors_save_them(tmp_path):
    config = write_job(tmp_path)
    clean = pga(config)
    for name, encoding in (
        ("job.ini", "utf-8-sig"),
        ("model.xml", "utf-16"),
        ("models.xml", "utf-8"),
    ):
        text = (tmp_path / name).read_text().replace("nrml/0.5", "nrml/0.4")
        (tmp_path / name).write_text(f"\n{text}", encoding, newline="\r\n")
    np.testing.assert_array_equal(pga(config), clean)


def test_every_problem_is_listed_at_once_with_its_line(tmp_path):
    sources = [
        FAULT.replace("<rake>", "<hypoList/><slipList/><rake>"),
        '<kiteFaultSource id="k"/>',
        '<multiFaultSource id="m"/>',
        nrml.point((121, 14), scaling="Thingbaijam"),
        nrml.area(SQUARE, "<taperedGutenbergRichterMFD/>"),
        nrml.fault(TRACE, name="other").replace("<dip>", '<dip unit="radian">'),
    ]
    more = "amplification_csv = x\nshift_hypo = true\nreqv_file = x.hdf5\ntruncation_levl = 2\n"
    config = write_job(tmp_path, job=JOB.replace("300", "[(8, 100), (5, 300)]") + more)
    (tmp_path / "model.xml").write_text(nrml.source_model(*sources, group='src_interdep="mutex"'))
    tree = nrml.logic_tree(
        ('uncertaintyType="sourceModel"', {"model.xml": 1}),
        ('uncertaintyType="simpleFaultDipRelative"', {"0.2": 1}),
    )
    (tmp_path / "sources.xml").write_text(tree)
    (tmp_path / "models.xml").write_text(nrml.logic_tree((MODELS, {"Nobody2020": 1})))
    message = hazard(config, exit_code=1).stderr
    expected = {
        "job.ini, line 9": "rising magnitudes",
        "job.ini, line 14": "amplification",
        "job.ini, line 15": "Without shift_hypo, the hazard would change",
        "job.ini, line 16": "equivalent distances",
        "job.ini, line 17": "Did you mean 'truncation_level'?",
        "sources.xml, line 7": "simpleFaultDipRelative",
        "model.xml, line 3": "mutex",
        "model.xml, line 4": "slipList",
        "model.xml, line 5": "kiteFaultSource",
        "model.xml, line 6": "multiFaultSource",
        "model.xml, line 7": "Thingbaijam",
        "model.xml, line 8": "taperedGutenbergRichterMFD",
        "model.xml, line 9": "'unit'",
        "models.xml, line 5": "Nobody2020",
    }
    for place, name in expected.items():
        assert any(f"{place}:" in line and name in line for line in message.splitlines()), place
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (
            "job.ini",
            "truncation_level = 3",
            "truncation_level = -1",
            "line 8: truncation_level is '-1'",
        ),
        ("job.ini", "truncation_level = 3", "", "truncation_level is missing"),
        ("job.ini", "width_of_mfd_bin = 0.1", "", "width_of_mfd_bin is missing"),
        ("job.ini", "logscale(0.01, 1, 3)", "print(1, 2, 3)", "Write it like"),
        ("job.ini", "[0.1, 0.2]", "[0.2, 0.1]", "rising levels"),
        ("job.ini", "120.9 14.6", "121.1 14.5", "more than once"),
        ("job.ini", "120.9 14.6", "14.6 120.9", "swapped"),
        ("job.ini", "121.1 14.5, 120.9 14.6", "14.5 21.1", "no site has any hazard"),
        ("job.ini", "spacing = 2", "spacing = 0.01", "5,000,000 nodes"),
        ("job.ini", "sites = ", "region_grid_spacing = 0.01\nregion = 100 0, ", "2,000,000"),
        ("job.ini", "sources.xml", "absent.xml", "line 4: there is no file"),
        ("job.ini", "SA(1.0)", "SA(20)", "but not SA(20.0)"),
        ("model.xml", "<dip>40", "<dip>140", "line 4: <dip> is '140'"),
        ("model.xml", 'bValue="1"', 'bValue="1,1"', "line 4: bValue is '1,1'"),
        ("model.xml", 'maxMag="7"', 'maxMag="6.01"', "no bin of 0.1 fits"),
        ("model.xml", "121.0 14.9", "121.0", "has 3 numbers"),
        ("model.xml", "14.9", "14.3", "ends where it starts"),
        ("model.xml", "</nrml>", "", "not valid XML"),
        ("model.xml", "<nrml", "<!DOCTYPE nrml []><nrml", "no DOCTYPE"),
        ("model.xml", FAULT, FAULT + "\n" + FAULT, "line 5: line 4 has the id 'fault' too"),
        ("model.xml", FAULT, nrml.area(np.array(SQUARE)[[0, 2, 1, 3]]), "crosses itself"),
        ("model.xml", FAULT, nrml.point((121, 14), depth=30), "outside the layer"),
        ("model.xml", "Shallow Crust", "Shalow Crust", "are models for 'Active Shallow Crust'"),
        ("models.xml", "Weight>1<", "Weight>0.9<", "line 4: the weights of this set add up to 0.9"),
        ("rtgm.yaml", "job.ini", "job.ini\n  skip: fualt", "Did you mean 'fault'?"),
        ("rtgm.yaml", "job.ini", "job.ini\n  spacing: 0.1", "set that too"),
        ("rtgm.yaml", "job.ini", "job.ini\nsite_classes: [B, C]", "give B its Vs30"),
        ("rtgm.yaml", "job.ini", "job.ini\n  gmm: {Crust: BA08}", "no source is in 'Crust'"),
        ("rtgm.yaml", "sources:\n  job", "hazard:\n  path", "has no `sources`"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes(tmp_path, file, old, new, words):
    config = write_job(tmp_path)
    text = (tmp_path / file).read_text()
    (tmp_path / file).write_text(text.replace(old, new))
    code = 2 if file == "rtgm.yaml" or new == "SA(20)" else 1
    assert words in hazard(config, exit_code=code).stderr
    assert not (tmp_path / "out").exists()


def test_ground_that_differs_by_site_is_refused(tmp_path):
    config = write_sources(tmp_path, [FAULT], SITES)
    (tmp_path / "sites.csv").write_text("lon,lat,vs30\n121,14.5,300\n")
    assert "sites with their own 'vs30'" in hazard(config, exit_code=1).stderr


def test_what_is_not_used_is_reported_until_it_is_accepted(tmp_path):
    job = JOB.replace('"PGA"', '"PGV": [1, 2], "PGA"') + "pointsource_distance = 50\nexport_dir = x"
    config = write_job(tmp_path, job=job)
    message = hazard(config).stderr
    assert ("'PGV'" in message, "'pointsource_distance'" in message) == (True, True)
    write_job(tmp_path, job=f"{job}\nmy_note = 1")
    pga(config, "accept_unused=[PGV, pointsource_distance, my_note]")
    unused = manifest(tmp_path / "out/hazard")["unused"]
    assert [entry["accepted"] for entry in unused] == [True] * 3


def test_a_site_out_of_range_is_reported(tmp_path):
    config = write_sources(tmp_path, [FAULT], [*SITES, (130, 14)])
    assert "1 of 3 sites have no hazard" in hazard(config).stderr


def test_the_fingerprint_follows_just_what_the_hazard_depends_on(tmp_path):
    def fingerprint(*overrides, folder=tmp_path / "a"):
        return plan_hazard(load_config(folder / "rtgm.yaml", overrides)).fingerprint

    (tmp_path / "a").mkdir()
    hazard(write_job(tmp_path / "a"))
    first = manifest(tmp_path / "a/out/hazard")["fingerprint"]
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    (tmp_path / "b/job.ini").write_text(f"{JOB}description = the same")
    same = (
        "target.beta=0.7",
        "title=x",
        "output.formats=csv",
        "region=[0, 0, 1, 1]",
        "sources.truncation=3",
    )
    assert {fingerprint(*same), fingerprint(folder=tmp_path / "b")} == {first}
    changes = ["imts=PGA", "site_classes={B: 700}"] + [
        f"sources.{setting}"
        for setting in (
            "truncation=2",
            "gmm=BA08",
            "z1pt0=9",
            "levels=[1, 2]",
            "maximum_distance=9",
        )
    ]
    others = [fingerprint(change) for change in changes]
    write_job(tmp_path / "b", [FAULT.replace("3.6", "3.7")])
    assert len({first, *others, fingerprint(folder=tmp_path / "b")}) == len(changes) + 2


def test_a_failed_run_keeps_the_last_result_and_the_depfile_lists_every_input(tmp_path):
    config = write_job(tmp_path)
    hazard(config, "--depfile", tmp_path / "hazard.d")
    rule, before = (tmp_path / "hazard.d").read_text(), snapshot(tmp_path / "out")
    names = "hazard/manifest.json", "rtgm.yaml", "job.ini", "sources.xml", "models.xml", "model.xml"
    assert [name for name in names if name not in rule] == []
    hazard(config, "--set", "sources.maximum_distance=1", exit_code=1)
    assert snapshot(tmp_path / "out") == before


@pytest.mark.slow
def test_threads_and_a_cluster_give_the_same_bytes(tmp_path, monkeypatch):
    from distributed import LocalCluster

    from tests.test_parallel import LOOPBACK

    monkeypatch.setattr(tiles, "TILE_SITES", 5)
    sites = np.random.default_rng(0).uniform((120, 14), (122, 15), (32, 2))
    gmm = {"*": {"BSSA14": 0.5, "ChiouYoungs2008": 0.5}}
    config = write_sources(tmp_path, [FAULT, nrml.area(SQUARE)], sites, gmm=gmm)
    made = []
    with LocalCluster(n_workers=2, processes=False, protocol="tcp://", **LOOPBACK) as cluster:
        for how in (("--workers", 1), ("--workers", 3), ("--scheduler", cluster.scheduler_address)):
            hazard(config, "--set", "deterministic.scenario=disaggregation", *how)
            made.append(snapshot(tmp_path / "out"))
    assert made[0] == made[1] == made[2]
    assert json.loads(made[0]["hazard/manifest.json"])["basis"]["sites"]["count"] == 32
