"""The `notes` of a record: what a run knows to bear on its numbers, kept with them."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from rtgm_cli.errors import DataError

NOTES_ATTRIBUTE = "rtgm_notes"  # of hazard.nc: the same list, as JSON


class Note(NamedTuple):
    kind: str  # for programs, such as `hazard_inexact`
    text: str  # whole sentences, for people


def notes_entry(notes: Iterable[Note]) -> list[dict[str, str]]:
    """Return the notes as a record holds them, each once."""
    return [note._asdict() for note in dict.fromkeys(notes)]


def read_notes(text: str, where: object) -> tuple[Note, ...]:
    """Read a `notes_entry` that was stored as JSON."""
    try:
        return tuple(Note(str(note["kind"]), str(note["text"])) for note in json.loads(text))
    except (ValueError, LookupError, TypeError, RecursionError):
        raise DataError(
            f"{where}: the attribute {NOTES_ATTRIBUTE} is damaged. Compute the curves again."
        ) from None
