"""What other people's jobs state: other outputs, chosen sources, slip rates and companions."""

import h5py
import numpy as np
import pytest

from rtgm_cli.config.loader import load_config
from rtgm_cli.errors import RtgmError
from rtgm_cli.sources.model.logic_trees import read_model_tree
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.plan.plan import plan_hazard
from tests.sources.model.test_mean_rates import LINE, mean_rates, rates_of
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import FAULT, JOB, MODELS, SITES, hazard, pga, write_job

KM = 180 / np.pi / 6371  # degrees
NODES = np.array([(121, 14.4, 5), (121, 14.6, 5), (121.1, 14.4, 15), (121.1, 14.6, 15)])
EMPTY = '<nonParametricSeismicSource id="grid:1" name="g"/>'


def plan(folder, sources=(FAULT,), more="", job=JOB):
    return plan_hazard(load_config(write_job(folder, sources, job + more)))


def test_a_risk_job_gives_the_same_curves_and_says_what_is_not_made(tmp_path):
    plain = pga(write_job(tmp_path))
    more = (
        "quantiles = 0.15 0.85\nstructural_vulnerability_file = v.xml\nminimum_intensity = 0.05\n"
    )
    config = write_job(tmp_path, job=JOB.replace("classical", "event_based_risk") + more)
    said = hazard(config, "--output", tmp_path / "risk").stderr
    for name in ("event_based_risk", "quantiles", "vulnerability_file", "minimum_intensity"):
        assert name in said
    assert (nrml.stored_curves(tmp_path / "risk")["PGA"][1][0] == plain).all()


@pytest.mark.parametrize(
    "line",
    [
        "intensity_measure_types = PGA, SA(0.2), PGV",
        "iml_disagg = {'PGA': 1e-1, 'SA(0.20)': 0.3}",
    ],
)
def test_periods_with_no_levels_get_the_usual_ones(tmp_path, line):
    levels = plan(tmp_path, job=JOB[: JOB.index("intensity")] + line).levels
    assert {str(imt): len(values) for imt, values in levels.items()} == {"PGA": 80, "SA(0.2)": 80}


def test_a_single_level_joins_the_usual_ones(tmp_path):
    levels, _ = plan(tmp_path, job=JOB.replace("logscale(0.01, 1, 3)", "[0.12]")).levels.values()
    assert len(levels) == 81
    assert 0.12 in levels


def test_a_truncation_of_0_is_the_median_alone(tmp_path, caplog):
    assert (
        plan(tmp_path, job=JOB.replace("level = 3", "level = 0.0")).integration.truncation[0] < 1e-6
    )
    assert "median motion alone" in caplog.text
    config = load_config(tmp_path / "rtgm.yaml", ["sources.truncation=3"])
    assert plan_hazard(config).notes == []


def test_a_refusal_after_the_plan_names_the_engine(tmp_path):
    job = JOB.replace("121.1 14.5, 120.9 14.6", "12 14")
    said = hazard(write_job(tmp_path, job=job), exit_code=1).output
    assert "no site has any hazard" in said
    assert "`sources.engine: openquake`" in said


def test_a_region_with_no_distance_gets_the_longest(tmp_path, caplog):
    job = JOB.replace('"Active Shallow Crust": 300, "default": 10', '"Slab": 250, "Deep": 100')
    assert plan(tmp_path, job=job).integration.maximum_distance == {nrml.CRUST: 250}
    assert "the longest that is listed" in caplog.text


@pytest.mark.parametrize(
    ("minimum", "first"),
    [
        ("5", 6.05),
        ("6.45", 6.45),
        ("6.46", 6.55),
        ('{"Active Shallow Crust": 6.3, "default": 6.8}', 6.35),
        ('{"Slab": 6.2, "default": 6.8}', 6.85),
        ('{"Slab": 6.2, "Deep": 6.8}', 6.25),
    ],
)
def test_a_minimum_magnitude_drops_bins_and_rescales_nothing(tmp_path, minimum, first):
    whole = rates_of([(1, LINE)])
    listed = nrml.point((121, 14.5), nrml.listed(list(whole), list(whole.values())))
    planned = plan(tmp_path, [FAULT, listed], f"minimum_magnitude = {minimum}")
    kept = {magnitude: rate for magnitude, rate in whole.items() if magnitude >= first}
    for name in ("fault", "point"):
        assert mean_rates(planned, name) == pytest.approx(kept)
    assert (planned.fingerprint == plan(tmp_path, [FAULT, listed]).fingerprint) == (first == 6.05)


@pytest.mark.parametrize(
    ("line", "ids", "words"),
    [
        ("source_id = p1", ["p1", "p10"], "such as 'p10'"),
        ("source_id = p10 fault none", ["fault", "p10"], "no source has such an id"),
        ("discard_trts = Volcanic, Deep Slab", ["fault", "p1", "p10"], "'Volcanic' (discard_trts"),
        ("source_nodes = simpleFaultSource", ["fault"], ""),
    ],
)
def test_chosen_sources(tmp_path, caplog, line, ids, words):
    """What is left out is not refused, though rtgm could not compute it."""
    points = [nrml.point((121, 14.5), name=name) for name in ("p1", "p10")]
    group = '</sourceGroup><sourceGroup tectonicRegion="Deep Slab" src_interdep="mutex">'
    planned = plan(tmp_path, [FAULT, *points, group, '<kiteFaultSource id="k"/>'], line)
    assert [source.id for source in planned.model.sources] == ids
    assert words in caplog.text


@pytest.mark.parametrize("line", ["source_id = other", "minimum_magnitude = 7"])
def test_a_choice_that_leaves_nothing(tmp_path, line):
    with pytest.raises(RtgmError, match=f"{line.split()[0]} leaves no"):
        plan(tmp_path, more=line)


def test_a_slip_rate_is_released_by_the_magnitudes_up_to_the_greatest(tmp_path):
    mfd = (
        '<truncGutenbergRichterMFD slipRate="4" rigidity="32" bValue="0.9" minMag="6" maxMag="7"/>'
    )
    surface = nrml.simple_geometry([(121, 14), (121, 14 + 50 * KM)], dip=90, bottom=12)
    line = plan(tmp_path, [nrml.fault(surface, mfd)]).model.sources[0].distribution
    edges = np.linspace(-3, 7, 10_001)
    moments = 10 ** (1.5 * (edges[1:] + edges[:-1]) / 2 + 9.1)
    released = -np.diff(10 ** (line.a - 0.9 * edges)) @ moments
    assert released == pytest.approx(32e9 * 0.004 * 50e3 * 12e3, rel=0.002)
    with pytest.raises(RtgmError, match="slipRate needs the area"):
        plan(tmp_path, [nrml.point((121, 14), mfd)])


def test_many_points_with_no_bin_width_take_the_job_s(tmp_path):
    lists = {"min_mag": 6, "occurRates": [0.2, 0.1, 0.4], "lengths": [2, 1]}
    planned = plan(tmp_path, [nrml.multi_point(SITES, "incrementalMFD", **lists)])
    assert mean_rates(planned, "points") == pytest.approx({6: 0.6, 6.1: 0.1})


def test_a_level_fault_shakes_the_ground_above_it_as_a_point_at_its_depth_does(tmp_path):
    edges = [[(lon, 14.3, 10), (lon, 14.7, 10)] for lon in (120.9, 121.3)]
    mfd, keys = nrml.listed([7], [0.01]), {"gmm": "ZhaoEtAl2006SInter", "levels": [0.2, 0.5, 1]}
    level = nrml.characteristic(nrml.complex_geometry(*edges), mfd)
    point = nrml.point(SITES[0], mfd, scaling="PointMSR")
    found, expected = (nrml.rates_of(tmp_path, [one], SITES[:1], **keys) for one in (level, point))
    np.testing.assert_allclose(found, expected, rtol=0.01)
    with pytest.raises(RtgmError, match="not below the top edge"):
        plan(tmp_path, [nrml.fault(nrml.complex_geometry(edges[0], edges[0]))])


def write_companion(folder, **changes):
    tables = {
        "magnitude": [6.5, 7.5],
        "rake": [90, 90],
        "hypocenter": [NODES[:2].mean(axis=0), NODES.mean(axis=0)],
        "mesh3d": [*NODES[:2], *NODES],
        "slice": [[0, 2], [2, 6]],
        "probs_occur": [[0.7, 0.2, 0.1], [0.9, 0.1, 0]],
    }
    with h5py.File(folder / "model.hdf5", "w") as file:
        for name, values in (tables | changes).items():
            file[f"grid:1/{name}"] = values


def test_ruptures_in_a_companion_are_as_those_in_the_xml(tmp_path):
    second = nrml.gridded(NODES, 7.5, 0.1).replace('"grid"', '"more"')
    expected = pga(write_job(tmp_path, [nrml.gridded(NODES[:2], 6.5, 0.4), second]))
    write_companion(tmp_path)
    np.testing.assert_allclose(pga(write_job(tmp_path, [EMPTY])), expected, rtol=1e-5)
    assert "model.hdf5" in (tmp_path / "out/hazard/manifest.json").read_text()
    before = plan(tmp_path, [EMPTY]).fingerprint
    write_companion(tmp_path, rake=[0, 90])
    assert plan(tmp_path, [EMPTY]).fingerprint != before


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rake": [90]}, "one row for every rupture"),
        ({"rake": []}, "needs rake"),
        ({"rake": ["up", "up"]}, "not HDF5 of ruptures"),
        ({"magnitude": [6, np.nan]}, "a value of magnitude is nan"),
        ({"slice": [[0, 2], [2, 7]]}, "beyond the 6 rows"),
        ({"hypocenter": NODES[:2, :2]}, "2 columns, not 3"),
        ({"probs_occur": [[0.5, 0.1]] * 2}, "does not add up to 1"),
        (None, "there is no file .*model.hdf5"),
    ],
)
def test_mistakes_in_a_companion(tmp_path, changes, words):
    if changes:
        write_companion(tmp_path, **changes)
    with pytest.raises(RtgmError, match=words):
        plan(tmp_path, [EMPTY])


def test_a_model_s_attributes_keep_their_types(tmp_path):
    attributes = '<uncertaintyModel submodel="01" scale="1e-1" shift="-.5" on="true" n="2">'
    tree = nrml.logic_tree((MODELS, {"Name": 1})).replace("<uncertaintyModel>", attributes)
    (tmp_path / "tree.xml").write_text(tree)
    (branch,) = read_model_tree(tmp_path / "tree.xml", ModelReading(), "")[nrml.CRUST]
    assert branch.text == '[Name]\nsubmodel = "01"\nscale = 0.1\nshift = -0.5\non = true\nn = 2'
