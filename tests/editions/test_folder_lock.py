"""On a disk with no `flock`, two runs stay apart, and a killed one lets go."""

import errno
import fcntl
import os
import signal
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from rtgm_cli import DataError
from rtgm_cli.editions.folder import folder_lock
from rtgm_cli.editions.folder.publication import publishing
from rtgm_cli.editions.records.manifest import new_record
from tests.editions.test_publication import NEW, OLD, forks, publish
from tests.results import snapshot
from tests.support import failing

ELSEWHERE = ".rtgm/ticket-otherhost-1-alone-0"


@pytest.fixture(autouse=True)
def _no_flock(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOSYS))


def age(ticket, seconds):
    os.utime(ticket, (time.time() - seconds,) * 2)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_it_publishes_and_refuses_a_second_run(tmp_path, monkeypatch, code):
    monkeypatch.setattr(fcntl, "flock", failing(code))
    with publishing(tmp_path, "map", {}) as first:
        first.add("a.nc", b"first")
        with pytest.raises(DataError, match="another rtgm run"):
            publish(tmp_path, NEW)
        first.publish(new_record("map"))
    assert snapshot(tmp_path)["a.nc"] == b"first"
    assert not list(tmp_path.glob(".rtgm/ticket*"))


def test_a_machine_that_has_locks_respects_one_that_has_none(tmp_path, monkeypatch):
    with publishing(tmp_path, "map", {}):
        monkeypatch.undo()
        with pytest.raises(DataError, match="another rtgm run"):
            publish(tmp_path, NEW)


def test_runs_that_start_together_never_overlap(tmp_path):
    start, inside, counts = threading.Barrier(4), [], []

    def run():
        start.wait()
        try:
            with publishing(tmp_path, "map", {}):
                inside.append(1)
                time.sleep(0.02)
                counts.append(len(inside))
                inside.pop()
        except DataError:
            pass

    (tmp_path / ".rtgm").mkdir()
    threads = [threading.Thread(target=run) for _ in range(4)]
    for act in (threading.Thread.start, threading.Thread.join):
        list(map(act, threads))
    assert set(counts) == {1}


@forks
def test_a_run_killed_on_this_machine_lets_go_at_once(tmp_path):
    if (child := os.fork()) == 0:
        try:
            with publishing(tmp_path, "map", {}):
                os.kill(os.getpid(), signal.SIGKILL)
        finally:
            os._exit(1)
    os.waitpid(child, 0)
    assert list(tmp_path.glob(".rtgm/ticket*"))
    publish(tmp_path, NEW)
    assert {path.name for path in tmp_path.glob(".rtgm/*")} == {"lock", "published.json"}


def test_a_run_killed_on_another_machine_lets_go_in_two_minutes(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / ELSEWHERE).touch()
    age(tmp_path / ELSEWHERE, 100)
    with pytest.raises(DataError, match="lapses within 120 s"):
        publish(tmp_path, NEW)
    age(tmp_path / ELSEWHERE, 121)
    publish(tmp_path, NEW)
    assert snapshot(tmp_path)["a.nc"] == b"new a"


def test_a_long_run_keeps_its_turn(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_lock, "_RENEW_SECONDS", 0.01)
    with publishing(tmp_path, "map", {}):
        (ticket,) = tmp_path.glob(".rtgm/ticket*")
        age(ticket, 1000)
        deadline = time.monotonic() + 10
        while ticket.stat().st_mtime < time.time() - 100 and time.monotonic() < deadline:
            time.sleep(0.01)
        with pytest.raises(DataError, match="another rtgm run"):
            publish(tmp_path, NEW)


def test_a_suspended_run_that_has_lost_its_turn_does_no_harm(tmp_path):
    with publishing(tmp_path, "map", {}) as sleeper:
        age(*tmp_path.glob(".rtgm/ticket*"), 1000)
        with publishing(tmp_path, "map", {}) as second:
            second.add("a.nc", b"second")
            sleeper.add("a.nc", b"sleeper")
            with pytest.raises(DataError, match="lost its lock"):
                sleeper.publish(new_record("map"))
            second.publish(new_record("map"))
    assert snapshot(tmp_path)["a.nc"] == b"second"


def test_the_lock_of_windows(tmp_path, monkeypatch):
    msvcrt = SimpleNamespace(LK_NBLCK=2, locking=lambda descriptor, mode, count: None)
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(folder_lock, "sys", SimpleNamespace(platform="win32"))
    with publishing(tmp_path, "map", {}):
        assert list(tmp_path.glob(".rtgm/ticket-*-locked-*"))
        msvcrt.locking = failing(errno.EACCES)
        with pytest.raises(DataError, match="another rtgm run"):
            publish(tmp_path, NEW)
