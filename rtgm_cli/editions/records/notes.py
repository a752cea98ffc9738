"""The `notes` of a record: what a run knows to bear on its numbers, kept with them."""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from rtgm_cli.errors import DataError
from rtgm_cli.language import marked
from rtgm_cli.notes import Note

NOTES_ATTRIBUTE = "rtgm_notes"  # the attribute of hazard.nc that holds its notes, as JSON
OWN_GROUND = Note(
    "site_ground",
    marked("Each site has its own ground. Values between sites ignore the ground there."),
)


def merged_notes(notes: Iterable[Note], slices: Collection[tuple[str, str]] = ()) -> list[Note]:
    """Say each thing once, and only of the `slices` (class and IMT) in use, if they are given.

    A note that concerns every class, or every IMT, names none.
    """
    alike: dict[object, list[Note]] = {}
    for note in notes:
        if not slices or any(note.concerns(*labels) for labels in slices):
            values = () if "size" in note.values else tuple(note.values.items())
            alike.setdefault((note.kind, note.words, values), []).append(note)

    def named(lists: list[tuple[str, ...]], axis: int) -> tuple[str, ...]:
        names = dict.fromkeys(name for listed in lists for name in listed)
        is_all = slices and all(labels[axis] in names for labels in slices)
        return tuple(filter(None, names)) if all(lists) and not is_all else ()

    return [
        replace(
            max(group, key=lambda note: note.values.get("size", 0)),
            site_classes=named([note.site_classes for note in group], 0),
            imts=named([note.imts for note in group], 1),
        )
        for group in alike.values()
    ]


def notes_entry(notes: Iterable[Note]) -> list[dict[str, Any]]:
    """Return the notes as a record holds them. `phrase` and `values` are for translating `text`."""
    return [
        {"kind": note.kind, "text": note.text, "phrase": note.words, "values": dict(note.values)}
        | {"imts": note.imts, "site_classes": note.site_classes, "only_maps": note.only_maps}
        for note in merged_notes(notes)
    ]


def edition_notes(record: Mapping[str, Any]) -> list[Note]:
    """Return the caveats that a run stored in its record. An early edition has none."""
    return [
        Note(
            str(entry["kind"]),
            str(entry.get("phrase") or entry["text"]),
            {
                name: value if isinstance(value, str) else float(value)
                for name, value in entry.get("values", {}).items()
            },
            imts=tuple(map(str, entry.get("imts", ()))),
            site_classes=tuple(map(str, entry.get("site_classes", ()))),
            only_maps=bool(entry.get("only_maps")),
        )
        for entry in record.get("notes") or ()
    ]


def map_notes(record: Mapping[str, Any], *maps: Mapping[str, str]) -> list[Note]:
    """Return the notes on some maps, given by their labels. A map with no period gets them all."""
    slices = {
        (labels.get("site_class"), labels["period"]) if "period" in labels else (None, None)
        for labels in maps
    }
    return [note for note in edition_notes(record) if any(note.concerns(*of) for of in slices)]


def read_notes(text: str, where: object) -> tuple[Note, ...]:
    """Read a `notes_entry` that was stored as JSON."""
    try:
        return tuple(edition_notes({"notes": json.loads(text)}))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DataError(
            f"{where}: the attribute {NOTES_ATTRIBUTE} is damaged. Compute the curves again."
        ) from None
