"""Windows's paths, by way of `ntpath`, and network disks' inodes."""

import errno
import hashlib
import ntpath
import os
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from rtgm_cli import DataError
from rtgm_cli.editions.folder import depfile
from rtgm_cli.files.disk import paths as disk_paths
from rtgm_cli.files.disk.checksums import checksum
from rtgm_cli.files.disk.netcdf_paths import open_netcdf
from rtgm_cli.files.disk.writing import write_failure
from rtgm_cli.maps.curves import paths as hazard_paths
from tests.commands import make_map
from tests.editions.test_publication import publish
from tests.projects import project, write_config, write_hazard
from tests.results import manifest, snapshot
from tests.support import rtgm


@pytest.mark.parametrize(
    ("path", "start", "expected"),
    [
        (r"D:\hazard\a.csv", r"C:\maps", "D:/hazard/a.csv"),
        (r"\\server\share\a.csv", r"C:\maps", "//server/share/a.csv"),
        (r"\\server\one\a.csv", r"\\server\two", "//server/one/a.csv"),
        (r"\\server\one\a.csv", r"\\server\one\maps", "../a.csv"),
        (r"c:\MAPS\in\a.csv", r"C:\maps", "in/a.csv"),
    ],
)
def test_the_way_to_a_file_on_windows(monkeypatch, path, start, expected):
    monkeypatch.setattr(disk_paths, "os", SimpleNamespace(path=ntpath))
    assert disk_paths.relative_path(path, start) == expected


def test_commands_work_with_everything_on_another_drive(tmp_path, monkeypatch):
    config = project(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", lambda *_: ntpath.relpath(r"D:\a", r"C:\b"))
        make_map(config, "--depfile", tmp_path / "out.d")
        rtgm("init", "--from", tmp_path / "hazard", tmp_path / "new")
    assert manifest(tmp_path / "out")["inputs"][-1]["path"] == f"{tmp_path}/hazard/SA0P2/curves.csv"
    rtgm("check", "--config", tmp_path / "new/rtgm.yaml")


def test_make_is_given_a_drive_as_it_is(monkeypatch):
    monkeypatch.setattr(depfile, "os", SimpleNamespace(path=ntpath))
    assert depfile._escape("D:/my data/a.csv") == r"D:/my\ data/a.csv"


@pytest.mark.parametrize(
    ("folder", "typed"),
    [
        ("in", r"in\hazard\{imt}\curves.csv"),
        ("in", ".\\in\\hazard\\"),
        ("in", "\u202ain/hazard"),
        ("地震\u3000動", "地震\u3000動/hazard"),
        (r"a\b", r"a\b/hazard/*/curves.csv"),
    ],
)
def test_a_path_as_windows_users_type_it(tmp_path, folder, typed):
    write_hazard(tmp_path / folder, [(121, 14, 0.8)])
    make_map(write_config(tmp_path, r"output: {directory: 'maps\new'}", path=f"'{typed}'"))
    assert manifest(tmp_path / "maps/new")["inputs"][-1]["path"].startswith(f"{folder}/hazard/")


def test_patterns_ignore_case_on_windows(tmp_path, monkeypatch):
    project(tmp_path)
    config = write_config(tmp_path, path="'hazard/*/*.CSV'")
    make_map(config, exit_code=1)
    monkeypatch.setattr(hazard_paths, "PATTERN_CASE", re.IGNORECASE)
    make_map(config)


def test_a_name_that_changes_only_its_case_is_not_in_its_own_way(tmp_path):
    publish(tmp_path, {"map_b.tif": b"old"})
    (tmp_path / "map_B.tif").hardlink_to(tmp_path / "map_b.tif")  # as such a disk shows it
    publish(tmp_path, {"map_B.tif": b"new"})
    assert snapshot(tmp_path).keys() == {"map_B.tif", "manifest.json"}


@pytest.mark.parametrize(
    ("name", "cause"), [("aux", "device"), ("Con.1", "device"), ("at 9:30", ":")]
)
def test_an_output_that_windows_would_swallow_is_refused(tmp_path, monkeypatch, name, cause):
    monkeypatch.setattr(disk_paths, "WINDOWS", True)
    result = make_map(project(tmp_path), "--output", tmp_path / name / "maps", exit_code=1)
    assert cause in result.stderr.partition("cannot be written: ")[2]


@pytest.mark.parametrize("path", [r"C:\auxiliary\a.csv", r"\\?\C:\maps", r"\\aux\share\a", r"..\a"])
def test_ordinary_windows_paths_are_not(path):
    assert disk_paths.windows_objection(path) is None


def test_a_path_too_long_for_windows_is_explained(monkeypatch):
    monkeypatch.setattr(disk_paths, "WINDOWS", True)
    error = OSError(errno.ENOENT, "No such file or directory", "C:" + r"\folder" * 40)
    assert "over 259 characters" in str(write_failure("out", error))


@pytest.mark.parametrize("inodes", [lambda: 0, iter(range(1, 10**9)).__next__], ids=["0", "any"])
def test_a_network_disk_with_no_true_inodes_and_coarse_times(tmp_path, monkeypatch, inodes):
    config, stat = project(tmp_path), Path.stat

    def network_stat(path, **options):
        true = stat(path, **options)
        fields = {name: getattr(true, name) for name in dir(true) if name.startswith("st_")}
        return SimpleNamespace(**fields | {"st_ino": inodes(), "st_mtime_ns": 0, "st_ctime_ns": 0})

    monkeypatch.setattr(Path, "stat", network_stat)
    make_map(config)
    make_map(config)
    assert "is an input" in make_map(config, "--depfile", config, exit_code=1).stderr
    for name in ("a", "b"):
        (tmp_path / name).write_text(name)
        assert checksum(tmp_path / name) == hashlib.sha256(name.encode()).hexdigest()


def test_netcdf_is_given_a_path_in_the_code_page_if_it_wants_that(tmp_path, monkeypatch):
    def windows_library(name, mode, encoding):
        if name.encode(encoding).decode("cp1252", "replace") != f"{tmp_path}/Parañaque/a.nc":
            raise PermissionError
        return "opened"

    monkeypatch.setattr(disk_paths, "WINDOWS", True)
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    monkeypatch.setattr("netCDF4.Dataset", windows_library)
    assert open_netcdf(tmp_path / "Parañaque/a.nc", "w") == "opened"
    with pytest.raises(DataError, match="plain ASCII"):
        open_netcdf(tmp_path / "Muş/a.nc", "w")
