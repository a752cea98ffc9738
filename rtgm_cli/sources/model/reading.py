"""What reading a source model's files turns up, beside the model itself."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from rtgm_cli.errors import DataError, RtgmError, all_in_one
from rtgm_cli.files.disk.checksums import Stamp, stamp
from rtgm_cli.files.disk.paths import suggest_nearby
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.sources.model.nrml import RUN_OPENQUAKE, NrmlElement, read_nrml

_MOST_LISTED = 60
_MOST_ALIKE = 3


@dataclass
class ModelReading:
    """Readers add their problems here and carry on, so that the user sees all of them at once."""

    accepted: Collection[str] = ()  # names that the user vouches for as harmless
    subject: str = "hazard"  # what the files are for
    problems: list[RtgmError] = field(default_factory=list)
    leftovers: list[Leftover] = field(default_factory=list)
    inputs: dict[Path, Stamp] = field(default_factory=dict)

    def note_input(self, path: Path, named_at: str) -> Path:
        """Stamp a file before it is read."""
        if not path.is_file():
            nearby = suggest_nearby(path)
            raise DataError(f"{named_at}: there is no file {path}. {nearby}Correct the path.")
        self.inputs.setdefault(path, stamp(path))
        return path

    def nrml(self, path: Path, wanted: str, named_at: str) -> NrmlElement:
        return read_nrml(self.note_input(path, named_at), wanted)

    def refuse(self, place: str, what: str, remedy: str = RUN_OPENQUAKE) -> None:
        self.problems.append(DataError(f"{place}: rtgm does not compute {what}. {remedy}."))

    def leave(self, path: Path, kind: str, name: str, hint: str = "") -> None:
        self.leftovers.append(Leftover(path, str(path), kind, name, hint))

    def unknown(self, path: Path, place: str, kind: str, name: str, guess: str = "") -> None:
        """Refuse a statement that might change the results, unless the user has accepted it."""
        leftover = Leftover(path, str(path), kind, name)
        if leftover.is_among(self.accepted):
            self.leftovers.append(leftover)
            return
        self.problems.append(
            DataError(
                f"{place}: the {kind} '{name}' is unknown, and might change the {self.subject}. "
                f"{guess}If it does not, remove it or list it in `accept_unused`."
            )
        )

    def check_all_read(self, element: NrmlElement) -> None:
        for unread, attribute in element.unread():
            kind, name = ("attribute", attribute) if attribute else ("element", unread.tag)
            self.unknown(unread.path, unread.place, kind, name)

    def raise_problems(self) -> None:
        """Raise every problem as one error. The same one on many lines is listed once."""
        if not self.problems:
            return
        alike: dict[str, dict[str, RtgmError]] = {}
        for problem in self.problems:
            alike.setdefault(str(problem).split(": ", 1)[-1], {})[str(problem)] = problem
        listed: list[RtgmError] = []
        for group in (list(by_text.values()) for by_text in alike.values()):
            more = f" The same goes for {len(group) - 1:,} more places."
            listed += group if len(group) <= _MOST_ALIKE else [type(group[0])(f"{group[0]}{more}")]
        if len(listed) > _MOST_LISTED:
            listed[_MOST_LISTED:] = [DataError(f"And {len(listed) - _MOST_LISTED:,} more.")]
        raise all_in_one(listed)
