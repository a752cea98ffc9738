"""The signals that ask a run to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


def stop_signals() -> list[int]:
    """Return this system's stop signals, less any that is ignored, as SIGHUP is by `nohup`."""
    numbers = (getattr(signal, name) for name in _NAMES if hasattr(signal, name))
    ignored = (signal.SIG_IGN, None)
    return [number for number in numbers if signal.getsignal(number) not in ignored]


@contextmanager
def signals_held() -> Iterator[None]:
    """Keep a request to stop waiting until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield  # only the main thread is ever interrupted
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda arrived, _: caught.append(arrived))
        for number in stop_signals()
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
