"""Keeping a file open from one slice to the next, since opening it can cost more than reading."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_Opened = TypeVar("_Opened")


class _KeptFiles:
    def __init__(self) -> None:
        self.files: dict[Hashable, tuple[Any, ExitStack]] = {}
        self.readers: Counter[Hashable] = Counter()

    def close(self, *, even_in_use: bool) -> None:
        for key in [key for key in self.files if even_in_use or not self.readers[key]]:
            self.files.pop(key)[1].close()


_KEPT: ContextVar[_KeptFiles | None] = ContextVar("kept", default=None)


@contextmanager
def keeping_open() -> Iterator[None]:
    """In this block, and on this thread, `reopened` leaves a file open until another is opened."""
    kept = _KeptFiles()
    token = _KEPT.set(kept)
    try:
        yield
    finally:
        _KEPT.reset(token)
        kept.close(even_in_use=True)


@contextmanager
def reopened(
    key: Hashable, opening: Callable[[], AbstractContextManager[_Opened]]
) -> Iterator[_Opened]:
    """Yield what `opening` does, or what it did the last time if `key` is still open."""
    if (kept := _KEPT.get()) is None:
        with opening() as opened:
            yield opened
        return
    if key not in kept.files:
        kept.close(even_in_use=False)
        stack = ExitStack()
        kept.files[key] = stack.enter_context(opening()), stack
    kept.readers[key] += 1
    try:
        yield kept.files[key][0]
    finally:
        kept.readers[key] -= 1
