"""Disks that are full, cannot sync, or hold a file open."""

import errno
import os
import resource
import tempfile
from contextlib import contextmanager

import pytest

from rtgm_cli.editions.folder.swap import write_durably
from rtgm_cli.files.disk import writing
from tests.commands import make_map
from tests.projects import project
from tests.results import snapshot
from tests.support import failing, rtgm


@contextmanager
def file_size_limit(size):
    """As `ulimit -f`."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("size", "words", "named"),
    [
        (8, "map --config config.yaml", "out"),
        (200, "map --config config.yaml --set output.formats=csv", "out/sites.csv"),
        (200, "map --config config.yaml --set output.formats=geotiff", "out/geotiff/"),
        (9000, "map --config config.yaml --set output.formats=netcdf", "out/rtgm.nc"),
        (8, "check --config config.yaml", "the scratch folder "),
        (8, "site --config config.yaml --lon 121 --lat 14.5", "the scratch folder "),
        (8, "table out/rtgm.nc --places towns.csv --output t.csv", "t.csv"),
        (20_000, "plot out/rtgm.nc --layer mce_r --output a.pdf", "a.pdf"),
        (8, "init --from hazard new", "new/"),
    ],
)
@pytest.mark.slow
def test_every_writer_names_the_place_that_has_no_room(tmp_path, monkeypatch, size, words, named):
    monkeypatch.chdir(tmp_path)
    make_map(project(tmp_path))
    (tmp_path / "towns.csv").write_text("name,lon,lat\nA,121,14.5\n")
    before = snapshot(tmp_path)
    tempfile.gettempdir()
    with file_size_limit(size):
        result = rtgm(*words.split(), exit_code=1)
    assert f"Error: {named}" in result.stderr
    assert "cannot be written" in result.stderr
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("code", [errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_disk_with_no_fsync_is_published_to(tmp_path, monkeypatch, code):
    monkeypatch.setattr(os, "fsync", failing(code))
    make_map(project(tmp_path), "--depfile", tmp_path / "out.d")
    rtgm("verify", tmp_path / "out")


@pytest.mark.parametrize("code", [errno.EIO, errno.EDQUOT])
def test_a_loss_that_only_fsync_reports_fails_the_run(tmp_path, monkeypatch, code):
    monkeypatch.setattr(os, "fsync", failing(code))
    message = make_map(project(tmp_path), exit_code=1).stderr
    assert f"{tmp_path}/out/geotiff/" in message
    assert os.strerror(code) in message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("refusals", [2, 100], ids=["a virus scanner", "QGIS"])
def test_a_file_that_windows_holds_open(tmp_path, monkeypatch, refusals):
    config, held, replace = project(tmp_path), tmp_path / "out/rtgm.nc", os.replace
    make_map(config)
    before, left = snapshot(tmp_path / "out"), list(range(refusals))

    def replace_unless_held(source, destination):
        if str(source) == str(held) and left:
            left.pop()
            failing(errno.EACCES)()
        replace(source, destination)

    monkeypatch.setattr(writing, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(os, "replace", replace_unless_held)
    lasting = refusals > 3
    result = make_map(config, "--set", "target.beta=0.8", exit_code=int(lasting))
    assert (snapshot(tmp_path / "out") == before) == lasting
    assert (f"{held} cannot be replaced" in result.stderr) == lasting


def test_the_longest_name_is_written_and_a_longer_one_is_explained(tmp_path):
    write_durably(tmp_path / ("n" * 255), b"rule")
    assert snapshot(tmp_path) == {"n" * 255: b"rule"}
    result = make_map(project(tmp_path), "--output", tmp_path / ("n" * 256), exit_code=1)
    assert "nnn cannot be written (File name too long)" in result.stderr
