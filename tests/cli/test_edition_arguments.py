"""Wherever a command takes an edition, its folder and its NetCDF file stand for each other."""

import shutil

import pytest

from rtgm_cli.editions import edition as edition_module
from tests.commands import make_map
from tests.projects import write_config, write_curves
from tests.support import power_law, rtgm


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Its sites form a mesh."""
    project = tmp_path_factory.mktemp("folders")
    shifts = [(x + 0.3 * (y % 2) + 0.03 * y, y + 0.04 * x) for x in range(5) for y in range(5)]
    sites = [(121 + x / 10, 14 + y / 10, power_law(0.5 + x / 100)) for x, y in shifts]
    write_curves(project / "SA0P2/curves.csv", sites)
    (project / "towns.csv").write_text("name,lon,lat\nA,121.2,14.2\n")
    make_map(write_config(project, "output: {formats: [netcdf]}\n", path="SA0P2/curves.csv"))
    return project / "out"


def test_the_folder_gives_what_its_file_does(folder, tmp_path):
    def results(edition):
        table = tmp_path / "table.csv"
        rtgm("table", edition, "--places", folder.parent / "towns.csv", "--output", table)
        site = rtgm("site", edition, "--lon", 121.2, "--lat", 14.2)
        others = rtgm("diff", edition, edition), rtgm("verify", edition, "-v")
        return table.read_text(), [run.stdout for run in (site, *others)]

    assert results(folder) == results(folder / "rtgm.nc")


def test_plot_finds_the_file_in_the_folder_of_a_diff(folder, tmp_path):
    rtgm("diff", folder, folder, "--layer", "mce_r", "--format", "netcdf", "--output", tmp_path)
    refused = rtgm("plot", tmp_path, "--output", tmp_path / "a.png", "--layer", "x", exit_code=2)
    assert "mce_r_ratio" in refused.stderr


def test_a_folder_with_no_netcdf_file_says_what_to_do(folder, tmp_path):
    drawing = ("plot", tmp_path, "--output", tmp_path / "a.pdf")
    assert f"{tmp_path / 'rtgm.nc'}: no such file" in rtgm(*drawing, exit_code=1).stderr
    shutil.copy(folder / "manifest.json", tmp_path)
    assert "add netcdf to output.formats" in rtgm(*drawing, exit_code=1).stderr


def test_verify_does_not_vouch_for_a_stranger_in_the_folder(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "other.nc").write_text("")
    assert "does not list other.nc" in rtgm("verify", copy / "other.nc", exit_code=3).stderr


def test_the_lookup_page_builds_the_mesh_once(folder, tmp_path, monkeypatch):
    built, find = [], edition_module.find_site_layout

    def counted(sites):
        built.append(find(sites))
        return built[-1]

    monkeypatch.setattr(edition_module, "find_site_layout", counted)
    rtgm("plot", folder, "--output", tmp_path, "--format", "html")
    assert [layout.kind for layout in built] == ["mesh"]
