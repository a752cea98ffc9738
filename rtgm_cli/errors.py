"""Failures that the user can mend. Each message names the place, the value and the remedy."""

import difflib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST_PROBLEMS = 20  # of one list of items


class RtgmError(Exception):
    """A failure that the command line reports as one message, with no traceback."""

    exit_code = 1
    parts: Sequence["RtgmError"] = ()  # if it lists several problems


class DataError(RtgmError, ValueError):
    """An input that cannot be used, or an output that cannot be written."""


class ConfigError(RtgmError, ValueError):
    """A wrong or missing setting."""

    exit_code = 2


class CheckError(RtgmError):
    """A check of the result did not pass."""

    exit_code = 3


@contextmanager
def collecting(problems: list[RtgmError] | None) -> Iterator[None]:
    """Add a failure to `problems` and carry on; with no list, let it rise."""
    try:
        yield
    except RtgmError as error:
        if problems is None:
            raise
        problems += error.parts or [error]


def try_all(
    step: Callable[[_Item], _Result],
    items: Iterable[_Item],
    problems: list[RtgmError] | None = None,
) -> list[_Result]:
    """Take a step on every item, so that one failure does not hide the next.

    The failures are added to `problems`, or with no list are raised as one.
    """
    results, failures = list[_Result](), list[RtgmError]()
    for item in items:
        with collecting(failures):
            results.append(step(item))
    if (more := len(failures) - _MOST_PROBLEMS) > 1:
        failures[_MOST_PROBLEMS:] = [DataError(f"And {more:,} more.")]
    if problems is not None:
        problems += failures
    elif failures:
        raise all_in_one(failures)
    return results


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `word`, or else lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest and "(" not in word:  # SA(2.0) is no likely slip for SA(0.2)
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def first_few(names: Sequence[str], most: int) -> str:
    """Return words such as `a, b, c and 4 more`."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def shorten(text: str) -> str:
    """Quote a user's text for a message, however long or unprintable it is."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


def all_in_one(problems: Sequence[RtgmError]) -> RtgmError:
    """Return an error that lists them all, with the kind and the exit code of the first."""
    parts = [part for problem in problems for part in problem.parts or [problem]]
    messages = list(dict.fromkeys(map(str, parts)))
    if len(messages) == 1:
        return problems[0]
    numbered = (f"{number}. {message}" for number, message in enumerate(messages, start=1))
    kinds = DataError, ConfigError, CheckError, RtgmError
    kind = next(kind for kind in kinds if isinstance(parts[0], kind))
    error = kind("\n".join([f"{len(messages)} problems.", *numbered]))
    error.parts = parts
    return error


def checked_choices(option: str, wanted: Sequence[str], available: Collection[str]) -> list[str]:
    """Return the names asked for, or all if none is."""
    for name in wanted:
        if name not in available:
            remedy = suggest(name, available) if available else f"Leave {option} out."
            raise ConfigError(f"{option} is '{name}', which is not there to choose. {remedy}")
    return list(dict.fromkeys(wanted or available))
