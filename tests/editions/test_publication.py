"""Whatever stops a run, an edition is whole or has no manifest, and others' files are safe."""

import errno
import itertools
import json
import os
import shutil
import signal
from pathlib import Path

import netCDF4
import pytest

from rtgm_cli import DataError
from rtgm_cli.editions.folder.publication import publishing
from rtgm_cli.editions.folder.swap import write_durably
from rtgm_cli.editions.records.manifest import new_record
from rtgm_cli.maps import run as map_job
from tests.commands import make_map
from tests.projects import project
from tests.results import manifest, snapshot
from tests.support import power_law, rtgm, run_program

OLD = {"a.nc": b"old a", "sub/b.tif": b"old b", "gone/c.tif": b"old c"}
NEW = {"a.nc": b"new a", "sub/b.tif": b"new b", "more/d.tif": b"new d"}
forks = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def publish(folder, files, kind="map"):
    with publishing(folder, kind, {}) as publication:
        for name, content in files.items():
            publication.add(name, content)
        publication.publish(new_record(kind))


def stop_at(step, stop, action):
    """Run `action` in a child that calls `stop` before its `step`th change to the disk.

    Return whether the action got through without reaching that step.
    """
    if (child := os.fork()) == 0:
        try:
            steps = itertools.count()

            def stopping(call):
                def wrapper(*arguments, **options):
                    if next(steps) == step:
                        stop()
                    return call(*arguments, **options)

                return wrapper

            for name in ("replace", "fsync", "mkdir", "unlink", "rmdir"):
                setattr(os, name, stopping(getattr(os, name)))
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.signal(signal.SIGTERM, lambda *_: exit(143))
            signal.signal(signal.SIGHUP, lambda *_: exit(129))
            action()
            os._exit(0 if next(steps) <= step else 1)
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


def full_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def sending(number):
    return lambda: os.kill(os.getpid(), number)


def do_nothing(folder):
    with publishing(folder, "map", {}):
        pass


@pytest.fixture
def editions(tmp_path):
    """The old edition's folder, and the snapshots of both editions beside a user's file."""
    for name, files in (("old", OLD), ("new", NEW)):
        publish(tmp_path / name, files)
        (tmp_path / name / "sub/notes.txt").write_text("mine")
    (tmp_path / "old/sub/b.tif.aux.xml").write_text("old statistics")
    return tmp_path / "old", snapshot(tmp_path / "old"), snapshot(tmp_path / "new")


@forks
@pytest.mark.parametrize(
    "stop",
    [full_disk, *map(sending, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL))],
    ids=["full disk", "SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"],
)
@pytest.mark.slow
def test_stopping_at_each_step(editions, tmp_path, stop, request):
    original, old, new = editions
    outcomes = set()
    for step in itertools.count():
        folder = shutil.copytree(original, tmp_path / str(step))
        if stop_at(step, stop, lambda folder=folder: publish(folder, NEW)):
            break
        left = snapshot(folder)
        outcomes.add("old" if left == old else "new" if left == new else "mixed")
        if left not in (old, new):
            assert "manifest.json" not in left
            do_nothing(folder)  # a next run that fails still brings the old edition back
            assert snapshot(folder) == old
        publish(folder, NEW)
        assert snapshot(folder) == new
        assert sorted(os.listdir(folder / ".rtgm")) == ["lock", "published.json"]  # noqa: PTH208
    assert outcomes == {"old", "new"} | ({"mixed"} if "SIGKILL" in request.node.name else set())


@forks
@pytest.mark.slow
def test_a_repair_that_is_killed_can_be_repaired(editions, tmp_path):
    original, old, _ = editions
    kill = sending(signal.SIGKILL)
    for step in itertools.count():
        broken = shutil.copytree(original, tmp_path / f"first{step}")
        assert not stop_at(step, kill, lambda folder=broken: publish(folder, NEW))
        if snapshot(broken).get("more/d.tif"):
            break
    assert "manifest.json" not in snapshot(broken)
    for step in itertools.count():
        folder = shutil.copytree(broken, tmp_path / f"second{step}")
        finished = stop_at(step, kill, lambda folder=folder: do_nothing(folder))
        assert snapshot(folder) == old or "manifest.json" not in snapshot(folder)
        do_nothing(folder)
        assert snapshot(folder) == old
        if finished:
            break


def test_stale_files_go_unless_the_user_has_changed_them(tmp_path):
    publish(tmp_path, OLD | {"edited.csv": b"1"})
    (tmp_path / "edited.csv").write_bytes(b"2")
    (tmp_path / "manifest.json").unlink()  # as people do, to make Make rebuild
    publish(tmp_path, NEW)
    assert set(snapshot(tmp_path)) == {*NEW, "edited.csv", "manifest.json"}
    assert not (tmp_path / "gone").exists()


@pytest.mark.parametrize("name", ["a.nc", "manifest.json", "sub", "a.nc/inside"])
def test_a_file_that_rtgm_did_not_write_is_never_touched(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    with pytest.raises(DataError, match=r"not writ"):
        publish(tmp_path, NEW)
    assert snapshot(tmp_path) == {name: b"{}"}


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    publish(tmp_path / "out", OLD)
    record = manifest(tmp_path / "out")
    record["outputs"][0]["path"] = "../a.nc"
    (tmp_path / "out/manifest.json").write_text(json.dumps(record))
    with pytest.raises(DataError, match="damaged"):
        publish(tmp_path / "out", NEW)


def test_one_command_does_not_replace_anothers_results(tmp_path):
    publish(tmp_path, OLD)
    with pytest.raises(DataError, match="results of `rtgm map`"):
        publish(tmp_path, NEW, kind="diff")


def test_a_second_run_is_refused(tmp_path):
    config = project(tmp_path)
    with publishing(tmp_path / "out", "map", {}) as first:
        assert "another rtgm run" in make_map(config, exit_code=1).stderr
        assert first.staged.is_dir()


def test_an_input_is_neither_overwritten_nor_removed(tmp_path):
    config = project(tmp_path)
    make_map(config)
    before = snapshot(tmp_path / "out")
    as_input = "--set", f"deterministic.values={tmp_path}/out/geotiff/uhgm_SA0P2.tif"
    assert "is an input" in make_map(config, *as_input, exit_code=1).stderr
    assert "is an input" in make_map(config, "--depfile", config, exit_code=1).stderr
    assert snapshot(tmp_path / "out") == before
    make_map(config, *as_input, "--set", "output.layers=mce_r")
    assert {*snapshot(tmp_path / "out/geotiff")} == {
        "mce_r_SA0P2.tif",
        "mce_r_SA0P2.qml",
        "uhgm_SA0P2.tif",
    }


@pytest.mark.parametrize("name", ["config.yaml", "hazard/SA0P2/curves.csv"])
def test_an_input_that_changes_fails_the_run(tmp_path, monkeypatch, name):
    config, place = project(tmp_path), map_job.place

    def place_and_meddle(*arguments, **options):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes() + b"\n")
        return place(*arguments, **options)

    monkeypatch.setattr(map_job, "place", place_and_meddle)
    assert f"{name} changed during the run" in make_map(config, exit_code=1).stderr
    assert not (tmp_path / "out").exists()


def test_a_reader_of_the_old_edition_is_not_disturbed(tmp_path):
    make_map(project(tmp_path))
    with netCDF4.Dataset(tmp_path / "out/rtgm.nc") as old:
        make_map(project(tmp_path, SA0P2=[power_law(0.4)] * 4))
        assert old["uhgm"][0, 0, 0, 0] == pytest.approx(0.8)
    with netCDF4.Dataset(tmp_path / "out/rtgm.nc") as new:
        assert new["uhgm"][0, 0, 0, 0] == pytest.approx(0.4)


SIGNAL = """
import os, rtgm_cli.editions.formats.netcdf as netcdf
netcdf.NetcdfWriter.write = lambda *_: os.kill(os.getpid(), {:d})
"""
FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))"


@pytest.mark.parametrize(
    ("prelude", "exit_code"),
    [
        ("import signal; signal.signal(2, signal.default_int_handler)" + SIGNAL.format(2), 130),
        (SIGNAL.format(signal.SIGTERM), 143),
        ("import signal; signal.signal(1, signal.SIG_DFL)" + SIGNAL.format(signal.SIGHUP), 129),
        (FULL.format(1000), 1),
        (FULL.format(30_000), 1),
    ],
    ids=["SIGINT", "SIGTERM", "SIGHUP", "no room at all", "no room for the NetCDF"],
)
@pytest.mark.slow
def test_the_program_stops_cleanly(tmp_path, prelude, exit_code):
    config = project(tmp_path)
    make_map(config)
    before = snapshot(tmp_path / "out")
    result = run_program("map", "--config", config, "--set", "target.beta=0.8", prelude=prelude)
    assert result.returncode == exit_code, result.stderr
    assert "Traceback" not in result.stderr
    assert snapshot(tmp_path / "out") == before
    assert not list(tmp_path.glob("out/.rtgm/work*"))
    if exit_code == 1:
        assert f"Error: {tmp_path}/out" in result.stderr


def test_verify(tmp_path):
    make_map(project(tmp_path))
    out = tmp_path / "out"
    assert rtgm("verify", out).output == ""
    assert "All 11 files match" in rtgm("verify", out, "-v").stdout

    changed = out / "geotiff/c_r_SA0P2.tif"
    changed.write_bytes(changed.read_bytes()[::-1])
    (out / "rtgm.nc").unlink()
    message = rtgm("verify", out, exit_code=3).stderr
    assert "c_r_SA0P2.tif has changed" in message
    assert "rtgm.nc is missing" in message

    (out / "manifest.json").write_text(json.dumps(manifest(out) | {"format_version": 99}))
    assert "newer rtgm" in rtgm("verify", out, exit_code=1).stderr
    (out / "manifest.json").write_text("{")
    assert "damaged" in rtgm("verify", out, exit_code=3).stderr
    (out / "manifest.json").unlink()
    assert "no manifest.json" in rtgm("verify", out, exit_code=3).stderr
    assert "no such folder" in rtgm("verify", tmp_path / "absent", exit_code=1).stderr


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_durably(tmp_path / "pipe", b"rule")
    assert os.read(reader, 10) == b"rule"
    os.close(reader)
    assert Path(tmp_path / "pipe").is_fifo()
