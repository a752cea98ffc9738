"""`rtgm site RESULT.nc`."""

import shutil

import netCDF4
import numpy as np
import pytest
from PIL import Image

from rtgm_cli.editions import edition
from tests.commands import make_map, make_netcdf, overriding, site
from tests.earthquakes.fault_files import fault, write_faults
from tests.files.geodata import write_raster
from tests.projects import class_project, classes_22, project, two_period_project
from tests.support import DATA, power_law, rtgm

BETWEEN = ("--lon", 121.04, "--lat", 14.57)
OBJECTIVE = "objectives=[{name: damage, risk: 10% in 50 years, probability_at_design: 0.2}]"
TRACE = fault([[121.05, 14], [121.05, 15]], magnitude=6.4, rake=90, dip=60, bottom=4)


def faulted(folder):
    write_faults(folder, TRACE)
    return class_project(folder, "code: asce7-16\ndeterministic: {faults: faults.geojson}\n")


@pytest.fixture(scope="module")
def netcdf(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulted")
    return make_netcdf(faulted(folder), folder / "out")


@pytest.mark.parametrize(
    ("overrides", "asked"),
    [
        ((), ("--site-class", "c", "--risk-category", "IV")),
        (("target.method=closed-form", OBJECTIVE), ("--vs30", 1000)),
        (("grid.resolution=0.03", "output.layers=[collapse_risk]"), ()),
        (("hazard.maximum_direction=true", "region=[121, 14.54, 121.06, 14.7]"), ()),
    ],
)
@pytest.mark.slow
def test_the_text_and_the_json_are_those_of_the_config(tmp_path, overrides, asked):
    config = faulted(tmp_path)
    result = make_netcdf(config, tmp_path / "out", *overrides)
    questions = [(*BETWEEN, *asked, *form) for form in ((), ("--json",))]
    expected = [rtgm("site", "--config", config, *overriding(*overrides), *x) for x in questions]
    shutil.rmtree(tmp_path / "hazard")
    (tmp_path / "faults.geojson").unlink()
    assert [rtgm("site", result, *x).stdout for x in questions] == [x.stdout for x in expected]


@pytest.mark.slow
def test_an_envelope_reads_no_whole_map_and_searches_for_no_layout(tmp_path, monkeypatch):
    config = classes_22(tmp_path)
    result = make_netcdf(config, tmp_path / "out")
    monkeypatch.delattr(edition, "find_site_layout")
    monkeypatch.delattr(edition.Edition, "read")
    asked = (*BETWEEN, "--site-class", "Default")
    assert site(None, result, *asked) == site(config, *asked)


def test_the_class_of_the_cell_stands_in_and_says_so(tmp_path):
    write_raster(tmp_path / "vs30.tif", [[500, 500, 250, 250]] * 4, 120.95, 14.65, step=0.05)
    config = class_project(tmp_path, "code: asce7-16\nvs30: vs30.tif\n")
    answer = rtgm("site", make_netcdf(config, tmp_path / "out"), *BETWEEN)
    assert "site class C, that of the map's cell" in answer.stderr
    assert answer.stdout == rtgm("site", "--config", config, *BETWEEN).stdout
    lacking = make_netcdf(config, tmp_path / "lacking", "output.layers=mce_r")
    assert "--site-class or --vs30" in rtgm("site", lacking, *BETWEEN, exit_code=1).stderr


def test_a_vs30_far_from_every_class(tmp_path):
    config = two_period_project(tmp_path, settings="site_classes: {B: 780}")
    said = rtgm("site", "--config", config, *BETWEEN, "--vs30", 200).stderr
    assert "No site class is near 200 m/s" in said
    assert [note["kind"] for note in site(config, *BETWEEN, "--vs30", 200)["notes"]] == [
        "distant_vs30"
    ]
    assert "notes" not in site(config, *BETWEEN, "--vs30", 700)
    assert rtgm("site", "--config", config, *BETWEEN, "--vs30", 700).stderr == ""


def test_an_edition_of_format_1_answers_as_its_config_does():
    stored, asked = DATA / "format_1", ("--lon", 121.05, "--lat", 14.5, "--site-class", "C")
    then = rtgm("site", stored / "edition/rtgm.nc", *asked)
    assert then.stdout == rtgm("site", "--config", stored / "rtgm.yaml", *asked).stdout


def test_the_figure_has_the_spectra_and_says_what_it_lacks(netcdf, tmp_path):
    said = rtgm("site", netcdf, *BETWEEN, "--plot", tmp_path / "site.png").stderr
    assert "only the spectra" in said
    with Image.open(tmp_path / "site.png") as image:
        assert np.asarray(image.convert("L")).min() < 50


def test_a_skipped_curve_is_refused(tmp_path):
    config = project(tmp_path, SA0P2=[power_law()[::-1], *[power_law()] * 3])
    make_map(config, "--skip-invalid")
    assert "invalid curve" in rtgm("site", tmp_path / "out/rtgm.nc", *BETWEEN, exit_code=1).stderr


def test_damaged_faults_are_refused(netcdf, tmp_path):
    copy = shutil.copy(netcdf, tmp_path)
    with netCDF4.Dataset(copy, "a") as file:
        text = file["run/scenario"][:].tobytes().replace(b'"wkb": "01', b'"wkb": "ZZ')
        file["run/scenario"][:] = np.frombuffer(text, np.int8)
    assert "cannot read" in rtgm("site", copy, *BETWEEN, exit_code=1).stderr


@pytest.mark.parametrize(
    ("arguments", "exit_code", "message"),
    [
        ((), 2, "RESULT.nc with --lon and --lat"),
        ((*BETWEEN, "--set", "target.beta=0.7"), 2, "--set cannot change"),
        ((*BETWEEN, "--vs30", 0.4), 2, "Give m/s"),
        ((*BETWEEN, "--vs30", "nan"), 2, "Give m/s"),
        ((*BETWEEN, "--vs30", 400, "--site-class", "C"), 2, "either --site-class or --vs30"),
        (("--lon", 14.57, "--lat", 21.04), 1, "outside the data"),
    ],
)
def test_refusals(netcdf, arguments, exit_code, message):
    assert message in rtgm("site", netcdf, *arguments, exit_code=exit_code).stderr
