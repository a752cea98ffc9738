"""Each system's own ways to stop a run."""

import signal

import pytest

from rtgm_cli.files.disk.signals import signals_held, stop_signals


@pytest.fixture
def handle():
    before = {
        number: signal.getsignal(number)
        for number in (signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1)
    }
    yield signal.signal
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("name", ["SIGHUP", "SIGQUIT", "SIGBREAK"])
def test_a_request_to_stop_waits(handle, monkeypatch, name):
    if name == "SIGBREAK":  # as on Windows
        monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)
        monkeypatch.delattr(signal, "SIGHUP")
        monkeypatch.delattr(signal, "SIGQUIT")
    events = []
    handle(getattr(signal, name), lambda *_: events.append("stopped"))
    with signals_held():
        signal.raise_signal(getattr(signal, name))
        events.append("renamed")
    assert events == ["renamed", "stopped"]


def test_nohup_is_respected(handle):
    handle(signal.SIGHUP, signal.SIG_IGN)
    assert signal.SIGHUP not in stop_signals()
