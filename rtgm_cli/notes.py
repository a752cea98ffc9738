"""Caveats that travel with the numbers: a warning that bears on values is also kept, as a `Note`.

A step calls `keep_warning`, and whoever runs the step gathers its notes for the record. A caveat
that concerns only some places is a flag instead: see `core/flags.py`.
"""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass, field

from rtgm_cli.language import ENGLISH, localised, phrase, retold_phrase, speaking

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Note:
    """A caveat for an engineer, in whole sentences that name no path and no key of the config."""

    kind: str  # for programs, such as `not_mean`
    words: str  # a phrase of `language`
    # What fills the placeholders. Of notes that differ in `size`, only the largest is kept.
    values: Mapping[str, str | float] = field(default_factory=dict, hash=False)
    _: KW_ONLY
    imts: tuple[str, ...] = ()  # the IMTs that it concerns; empty for all
    site_classes: tuple[str, ...] = ()  # the classes of curves that it concerns; empty for all
    only_maps: bool = False  # it concerns cells, and not an answer for one position
    is_logged: bool = field(default=False, compare=False)  # its maker has already warned of it

    @property
    def sentences(self) -> str:
        return retold_phrase(self.words, self.values)

    @property
    def text(self) -> str:
        """The sentences, after the names of the slices if it concerns only some."""
        text = self.sentences
        if any(self.site_classes):
            text = phrase("Class {names}: {note}", names=", ".join(self.site_classes), note=text)
        if self.imts:
            motions = ", ".join(map(localised, self.imts))
            text = phrase("{motions}: {note}", motions=motions, note=text)
        return text

    def concerns(self, site_class: str | None = None, imt: str | None = None) -> bool:
        """Whether the note bears on a slice. A class or IMT that is left out matches any."""
        in_class = not (site_class and self.site_classes) or site_class in self.site_classes
        return in_class and (not (imt and self.imts) or imt in self.imts)


_gathered: ContextVar[list[Note] | None] = ContextVar("gathered", default=None)


@contextmanager
def gathering_notes(notes: list[Note]) -> Iterator[None]:
    """Add to `notes` those that this thread keeps meanwhile."""
    token = _gathered.set(notes)
    try:
        yield
    finally:
        _gathered.reset(token)


def keep_warning(note: Note, message: str = "", *arguments: object) -> None:
    """Keep a note, and log it. A `message` for `logging` takes its place, with paths and remedy."""
    with speaking(ENGLISH):
        _log.warning(message or note.text, *arguments)
    if (notes := _gathered.get()) is not None:
        notes.append(note)
