"""Mistakes that would otherwise give a plausible wrong map, or cost an edition."""

import os
import re
import subprocess
import sys

import pytest
import rasterio
import xarray

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.labels import Labels
from rtgm_cli.publish.sheets.words import quantity
from tests.commands import make_map
from tests.earthquakes.fault_files import fault, write_faults
from tests.projects import project
from tests.results import manifest, snapshot
from tests.support import ROOT, power_law, rtgm

P = power_law()
CAP = "site_classes: {BC: 760}\ndeterministic: {faults: faults.geojson}\n"


def capped(folder, trace=((121.3, 14.4), (121.3, 14.7))):
    write_faults(folder, fault(trace, magnitude=7))
    return project(folder, CAP)


def test_a_cap_with_no_lower_limit_warns_unless_that_is_meant(tmp_path):
    config = capped(tmp_path)
    assert "no lower limit" in make_map(config).stderr
    assert make_map(config, "--set", "deterministic.lower_limit=0").stderr == ""
    make_map(config, "--set", "deterministic.lower_limit=0.7", "--set", "code=asce7-16")
    assert manifest(tmp_path / "out")["slices"][0]["ranges"]["mce_r"] == [0.7, 0.7]


def test_faults_in_another_part_of_the_world_are_refused(tmp_path):
    config = capped(tmp_path, ((-121.3, 14.4), (-121.3, 14.7)))
    assert "their signs" in make_map(config, exit_code=1).stderr


@pytest.mark.parametrize(
    ("site_class", "vs30", "exit_code"),
    [("BC", 275, 2), ("D", 760, 2), ("B", 560, 2), ("BC", 800, 0), ("D", 370, 0), ("E", 100, 0)],
)
def test_a_class_must_suit_its_vs30(tmp_path, site_class, vs30, exit_code):
    config = project(tmp_path, f"  site_class: {site_class}\n  vs30: {vs30}\ncode: asce7-16")
    assert ("far from class" in make_map(config, exit_code=exit_code).stderr) == bool(exit_code)


def test_pga_under_a_code_is_called_mce_g(tmp_path):
    make_map(project(tmp_path, "  site_class: BC\ncode: asce7-10", PGA=[P] * 4, SA0P2=[P] * 4))
    with open_edition(tmp_path / "out/rtgm.nc") as edition:
        keys = edition.product.keys(["mce_r"])
        named = [re.findall("MCE_.", quantity(Labels.of(edition), key)) for key in keys]
        assert named == [["MCE_G"], ["MCE_R"]]
        assert "MCE_G: 2% in 50 years" in edition.product.attributes["summary"]


def test_an_uncapped_pga_m_is_flagged_by_its_own_limit(tmp_path):
    # On BC the limit is 0.5 g for MCE_G, but 0.66 g for the spectrum: 1.2 · 0.52 is under that.
    curves = [power_law(0.48), power_law(0.52)]
    make_map(project(tmp_path, "  site_class: BC\ncode: asce7-22", PGA=curves))
    with xarray.open_dataset(tmp_path / "out/rtgm.nc") as maps:
        assert maps.flags.values.ravel().tolist() == [0, 0]
        assert maps.design_flags.values.ravel().tolist() == [0, 32]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("target.uniform_hazard=2.475 years", "C_R is typically 10"),
        ("grid={crs: 'EPSG:32610', resolution: 5000}", "another part of the world"),
        ("grid={resolution: 0.05, max_gap: 30}", "It is in metres"),
    ],
)
def test_an_unlikely_setting_brings_a_warning(tmp_path, setting, words):
    assert words in make_map(project(tmp_path), "--set", setting).stderr


def test_units_on_a_format_that_is_always_in_g_bring_a_warning(tmp_path):
    path = ROOT / "data/manila/hazard/B/hazard_curve-mean-PGA.csv"
    settings = "--set", f"hazard.path={path}", "--set", "hazard.units=m/s2"
    assert "write ground motions in g" in make_map(project(tmp_path), *settings).stderr


def test_the_manifest_describes_what_was_published(tmp_path):
    config = "region: [121, 14.5, 121.05, 14.6]\ngrid: {resolution: 0.025}"
    make_map(project(tmp_path, config, SA0P2=[power_law(0.4), power_law(1.2)] * 2))
    record = manifest(tmp_path / "out")
    assert record["slices"][0]["ranges"]["mce_r"] == pytest.approx([0.40153, 0.80305], rel=1e-4)
    assert "gmm" not in record["config"]["deterministic"]


def test_a_lone_output_never_replaces_part_of_an_edition(tmp_path):
    make_map(project(tmp_path, "output: {formats: [netcdf, csv]}"))
    out, places = tmp_path / "out", ROOT / "data/manila/places.csv"
    before = snapshot(out)
    command = "table", out / "rtgm.nc", "--places", places, "--output"
    assert "part of the edition" in rtgm(*command, out / "sites.csv", exit_code=1).stderr
    assert "cannot be written" in rtgm(*command, out / "sites.csv/x.csv", exit_code=1).stderr
    assert snapshot(out) == before
    for _ in range(2):
        rtgm(*command, out / "towns.csv")


def test_an_edition_with_no_netcdf_says_how_to_get_one(tmp_path):
    make_map(project(tmp_path, "output: {formats: csv}"))
    result = rtgm("plot", tmp_path / "out/rtgm.nc", "--output", tmp_path / "a.pdf", exit_code=1)
    assert "add netcdf to output.formats" in result.stderr


def test_swapped_coordinates_are_recognised(tmp_path):
    config = project(tmp_path)
    path = tmp_path / "hazard/SA0P2/curves.csv"
    path.write_text(path.read_text().replace("121.", "21."))
    assert (
        "swapped"
        in rtgm("site", "--config", config, "--lon", 14.5, "--lat", 21, exit_code=1).stderr
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems insist on Unicode names")
def test_an_output_folder_whose_name_is_not_utf8(tmp_path):
    folder = tmp_path / os.fsdecode(b"ba\xf1")
    make_map(project(tmp_path), "--output", folder)
    with open_edition(folder / "rtgm.nc") as edition:
        assert edition.read(next(edition.product.keys(["uhgm"]))) == pytest.approx(0.8)


@pytest.mark.slow
def test_a_closed_stderr_does_not_cost_the_edition(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    config = project(tmp_path, SA0P2=[power_law(0.02)] * 4)  # flagged, so there is a warning
    command = [sys.executable, "-m", "rtgm_cli", "map", "--config", config]
    assert subprocess.run(command, stderr=writer).returncode == 0
    os.close(writer)
    with rasterio.open(tmp_path / "out/geotiff/uhgm_SA0P2.tif") as raster:
        assert raster.read(1) == pytest.approx(0.02)
