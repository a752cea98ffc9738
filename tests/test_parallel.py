"""`--scheduler`, with a real scheduler and worker processes on loopback."""

import os
import socket
import sys
from functools import partial

import pytest
from distributed import Client, LocalCluster

from benchmarks import nation
from rtgm_cli import DataError, parallel, version
from rtgm_cli.maps.solve.solved_rows import _solve_on_worker
from tests.commands import make_map
from tests.projects import project, write_config
from tests.results import snapshot
from tests.support import power_law

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, processes=True, **LOOPBACK) as cluster:
        yield cluster


@pytest.mark.slow
def test_the_cluster_gives_the_same_bytes_though_a_worker_dies(tmp_path, cluster):
    for seed, imt in enumerate(["PGA", "SA0P1", "SA0P2", "SA0P5", "SA1P0", "SA2P0"]):
        nation.write(tmp_path / "hazard" / imt / "curves.csv", seed, rows=20, columns=41)
    config = write_config(tmp_path, "output: {layers: [mce_r, c_r, flags]}")
    grave = tmp_path / "died"

    def die_once_mid_slice():
        from rtgm_cli.maps.solve import solved_rows

        solve_block = solved_rows._solve_block

        def solve_or_die(*arguments):
            try:
                grave.touch(exist_ok=False)
            except FileExistsError:
                return solve_block(*arguments)
            os._exit(9)

        solved_rows._solve_block = solve_or_die

    with Client(cluster) as client:
        client.run(die_once_mid_slice)
    make_map(config, "--scheduler", cluster.scheduler_address, "--output", tmp_path / "cluster")
    assert grave.exists()
    for workers in ("1", "2"):
        make_map(config, "--workers", workers, "--output", tmp_path / workers)
        assert snapshot(tmp_path / workers) == snapshot(tmp_path / "cluster")


@pytest.mark.slow
def test_a_bad_curve_on_a_worker_is_named(tmp_path, cluster):
    config = project(tmp_path, SA0P2=[power_law()[::-1]])
    result = make_map(config, "--scheduler", cluster.scheduler_address, exit_code=1)
    assert "line 2" in result.stderr


def test_a_worker_checks_its_version_and_files(tmp_path):
    from rtgm_cli.config.loader import load_config
    from rtgm_cli.maps.plan.plan import make_plan

    hazard = make_plan(load_config(project(tmp_path))).entries[0].hazard
    with pytest.raises(DataError, match="Install the same"):
        parallel._run_task(int, "rtgm 0.1")
    with pytest.raises(DataError, match="does not see the same file"):
        _solve_on_worker((hazard, ()), {hazard.files[0]: 0}, skip_invalid=False)


@pytest.mark.parametrize("name", ["core/target.py", "ground_motion/built_in/coefficients/ba08.txt"])
def test_the_checksum_follows_the_code_and_not_its_line_endings(tmp_path, monkeypatch, name):
    monkeypatch.setattr(version, "_PACKAGE", tmp_path)
    (tmp_path / name).parent.mkdir(parents=True)
    found = []
    for code in (b"beta = 0.6\n", b"beta = 0.6\r\n", b"beta = 0.8\n"):
        (tmp_path / name).write_bytes(code)
        found.append(version.code_checksum.__wrapped__())
    assert found[0] == found[1] != found[2]


def test_a_task_from_other_code_of_the_same_version_is_refused(monkeypatch):
    sender = version.program()
    assert parallel._run_task(int, sender) == 0
    monkeypatch.setattr(version, "code_checksum", lambda: "other")
    with pytest.raises(DataError, match=r"\+other, not rtgm"):
        parallel._run_task(int, sender)


@pytest.mark.slow
def test_workers_with_other_code_publish_nothing(tmp_path, cluster, monkeypatch):
    monkeypatch.setattr(version, "code_checksum", lambda: "other")  # in this process alone
    result = make_map(project(tmp_path), "--scheduler", cluster.scheduler_address, exit_code=1)
    assert "tcp://127.0.0.1:" in result.stderr
    assert "+other. Install the same one" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_cluster_with_no_worker(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE_SECONDS", 0.5)
    with LocalCluster(n_workers=0, **LOOPBACK) as empty:
        result = make_map(project(tmp_path), "--scheduler", empty.scheduler_address, exit_code=1)
    assert "no worker" in result.stderr


def test_an_unreachable_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound, so the port is ours, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = make_map(project(tmp_path), "--scheduler", address, exit_code=1)
    assert f"no Dask scheduler answers at {address}" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_malformed_address_and_a_missing_extra(tmp_path, monkeypatch):
    config = project(tmp_path)
    assert "HOST:PORT" in make_map(config, "--scheduler", "tpc://", exit_code=2).stderr
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "`distributed` extra" in make_map(config, "--scheduler", "tpc://", exit_code=2).stderr


@pytest.mark.slow
def test_any_tasks_come_back_in_order(cluster):
    tasks = (partial(pow, number, 2) for number in range(9))
    results = parallel.run_on_cluster(tasks, cluster.scheduler_address)
    assert list(results) == [0, 1, 4, 9, 16, 25, 36, 49, 64]


@pytest.mark.parametrize("lacking", ["everything", "a library", "this version"])
@pytest.mark.slow
def test_the_one_worker_that_lacks_rtgm_is_named(tmp_path, cluster, lacking):
    def spoil():
        sys.kept = dict(sys.modules)
        name = "rtgm_cli.parallel"
        sys.modules.pop(name, None)
        if lacking == "this version":
            sys.modules[name] = type(sys)(name)
        else:
            sys.modules["rtgm_cli" if lacking == "everything" else "threadpoolctl"] = None

    def mend():
        for name in [name for name in sys.modules if name.startswith("rtgm_cli")]:
            del sys.modules[name]
        sys.modules.update(sys.kept)

    with Client(cluster) as client:
        worker = max(client.nthreads())
        client.run(spoil, workers=[worker])
        try:
            result = make_map(
                project(tmp_path), "--scheduler", client.scheduler.address, exit_code=1
            )
        finally:
            client.run(mend, workers=[worker])
    assert f"the worker at {worker} lacks rtgm" in result.stderr


@pytest.mark.slow
def test_a_scheduler_that_lacks_rtgm_is_named(tmp_path, cluster, monkeypatch):
    config = project(tmp_path)
    monkeypatch.delattr(parallel, "_run_task")  # the scheduler runs in this process
    result = make_map(config, "--scheduler", cluster.scheduler_address, exit_code=1)
    assert f"the scheduler at {cluster.scheduler_address} lacks rtgm" in result.stderr
