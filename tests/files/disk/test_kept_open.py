from contextlib import contextmanager, nullcontext
from functools import partial

import pytest

from rtgm_cli.files.disk.kept_open import keeping_open, reopened


@contextmanager
def logged(events, name):
    events.append(f"+{name}")
    try:
        yield name
    finally:
        events.append(f"-{name}")


def opened(events, name):
    return reopened(name, partial(logged, events, name))


@pytest.mark.parametrize(
    ("block", "expected"),
    [(nullcontext, "+a -a +a -a +b -b +a -a"), (keeping_open, "+a -a +b -b +a -a")],
)
def test_a_file_stays_open_until_another_is_opened(block, expected):
    events = []
    with block():
        for name in "aaba":
            with opened(events, name) as file:
                assert (file, events[-1]) == (name, f"+{name}")
    assert events == expected.split()


def test_a_file_that_is_being_read_stays_open_until_a_failure_ends_the_block():
    events = []

    def read_two():
        with keeping_open(), opened(events, "a"), opened(events, "b"):
            assert events == ["+a", "+b"]
            raise KeyError

    with pytest.raises(KeyError):
        read_two()
    assert events[2:] == ["-a", "-b"]
