"""From the `hazard` section to sets of curves: find the files, recognise each, choose and merge."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError, DataError, RtgmError, collecting, shorten, suggest
from rtgm_cli.files.disk.archives import unpack
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.maps.curves.blocks import CurveSet
from rtgm_cli.maps.curves.formats.usgs.nshmp_haz import is_plain_table, why_not_total
from rtgm_cli.maps.curves.joins import merge, noting_mixed_runs
from rtgm_cli.maps.curves.known_formats import FORMATS, OPTIONAL_KEYS, HazardFormat
from rtgm_cli.maps.curves.parts import Candidate
from rtgm_cli.maps.curves.paths import HazardPath
from rtgm_cli.maps.curves.pieces import Piece, by_slice, choose, place_parts
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError, contradiction
from rtgm_cli.maps.curves.statements.ledger import Ledger
from rtgm_cli.maps.curves.statements.table_statements import enter_table
from rtgm_cli.maps.curves.unknown_files import likeness, question_about, why_unknown

_log = logging.getLogger(__name__)

# Passing over a damaged file with one of these names would leave a hole in the map.
_HAZARD_NAME = re.compile(
    r"(?:(?:hazard|quantile)_curve.*\.(?:csv|xml)|(?:curves|total)\.csv)(?:\.gz)?"
)
_SIDECAR_NAME = re.compile(
    r"(?i)readme.*|.*\.(?:md|pdf|png|log|ini|ya?ml|aux\.xml|ovr|tfw|prj)|.*(?:config|schema)\.json"
)

Problems = list[RtgmError] | None


def find_curve_sets(
    inputs: Sequence[HazardInput],
    *,
    imts: Collection[Imt] | None = None,
    problems: Problems = None,
) -> list[CurveSet]:
    """Return one set of curves for each site class and IMT, ordered by class and then by period.

    With `imts`, only those that are among them; one that no file holds is simply absent. Given a
    list of `problems`, every error goes there in place of being raised, and the rest is returned.
    """
    pieces: list[Piece] = []
    for hazard in inputs:
        with collecting(problems):
            pieces += choose(_Search(hazard, imts, problems).run(), hazard, imts)
    found = []
    for group in by_slice(noting_mixed_runs(pieces)):
        with collecting(problems):
            found.append(merge(group))
    return found


@dataclass
class _Search:
    """One pass over the files of one hazard input."""

    hazard: HazardInput
    imts: Collection[Imt] | None
    problems: Problems
    pieces: list[Piece] = field(default_factory=list)
    formats: list[HazardFormat] = field(default_factory=list)  # of the files that were recognised
    # Read only if there is nothing better.
    maps: list[tuple[Candidate, HazardFormat]] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)  # why, for each of the others
    questions: list[MissingSettingError] = field(default_factory=list)  # of tables among them
    # The `likeness` of the files that were read, and of each file that was skipped quietly.
    kinds_read: set[tuple[str, ...]] = field(default_factory=set)
    skipped: dict[str, tuple[str, ...]] = field(default_factory=dict)
    other_sheets: list[Leftover] = field(default_factory=list)
    unwanted: bool = False  # some file was left unread for its IMT

    def run(self) -> list[Piece]:
        names = [known.name for known in FORMATS]
        if self.hazard.format not in (None, *names):
            given = str(self.hazard.format)
            raise ConfigError(f"`hazard.format` is '{given}'. {suggest(given, names)}")
        path = HazardPath(self.hazard.path)
        earlier = len(self.problems or ())
        for file in path.files():
            with collecting(self.problems):
                for found in unpack(file):
                    if match := path.match(found.file):
                        said = Ledger.of(found.file, self.hazard, match.parts[-2::-1])
                        with collecting(self.problems):
                            self._read(Candidate(found, match, self.hazard, said))
        # The maps in a folder of results were read off its curves, and say less.
        if not self.formats or self.hazard.wants_ground_motions:
            for candidate, known in self.maps:
                with collecting(self.problems):
                    self._describe(candidate, known)
        if self.pieces:
            self._check_keys_were_used(path)
            self._warn_of_near_misses()
        elif len(self.problems or ()) == earlier and not self.unwanted:
            raise self.questions[0] if self.questions else self._nothing_found(path)
        return list(map(self._with_other_sheets, self.pieces))

    def _with_other_sheets(self, piece: Piece) -> Piece:
        sheets = [sheet for sheet in self.other_sheets if sheet.path == piece.file.path]
        return replace(piece, leftovers=(*piece.leftovers, *sheets))

    def _read(self, candidate: Candidate) -> None:
        if not self._is_wanted(candidate):
            return
        allowed = [known for known in FORMATS if self.hazard.format in (None, known.name)]
        known = next((known for known in allowed if known.reader.recognise(candidate)), None)
        if known is None:
            self._pass_over(candidate)
        elif known.holds == "maps":
            self.maps.append((candidate, known))
        elif known.holds == "either" or not self.hazard.wants_ground_motions:
            self._describe(candidate, known)
        elif candidate.match.named:
            keys = ("columns", "exceedance", "values")
            key = next(key for key in keys if getattr(self.hazard, key))
            raise contradiction(candidate.file, key, "for ground motions", "that it holds curves")
        else:
            self.passed_over.append(f"{candidate.file} holds curves, not ground motions")

    def _describe(self, candidate: Candidate, known: HazardFormat) -> None:
        self.formats.append(known)
        if candidate.dialect or not candidate.text:
            self.kinds_read.add(likeness(candidate))
        if candidate.dialect:
            enter_table(candidate, candidate.dialect)
        name = "table" if known.name == "nshmp-haz" and is_plain_table(candidate) else known.name
        pieces = place_parts(list(known.reader.describe(candidate)), candidate, name)
        self.pieces += pieces
        if not pieces:
            leftovers = list(candidate.said.leftovers())[:3]
            unread = [f"{leftover.kind} {shorten(leftover.name)}" for leftover in leftovers]
            besides = f" (not understood: {', '.join(unread)})" if unread else ""
            self.passed_over.append(f"{candidate.file} holds neither PGA nor SA{besides}")

    def _is_wanted(self, candidate: Candidate) -> bool:
        file, sheet = candidate.file, self.hazard.sheet
        if sheet is not None and (file.sheet or "").casefold() != sheet.casefold():
            self.passed_over.append(f"{file} is not the `hazard.sheet` '{sheet}'")
            return False
        if _SIDECAR_NAME.fullmatch(candidate.name) and not candidate.match.named:
            self.passed_over.append(f"{file} is not a hazard file")
            return False
        if reason := why_not_total(candidate):
            if not candidate.match.named:
                self.passed_over.append(f"{file} {reason}")
                return False
            _log.warning("%s %s", file, reason)
        measure = candidate.match.captured.get("imt")
        if measure and self.imts is not None and Imt.find(measure) not in self.imts:
            self.unwanted = True
            return False
        return True

    def _pass_over(self, candidate: Candidate) -> None:
        reason = f"{candidate.file} {why_unknown(candidate)}"
        self.passed_over.append(reason)
        if self.hazard.format and any(known.reader.recognise(candidate) for known in FORMATS):
            return
        if _HAZARD_NAME.fullmatch(candidate.name):
            raise DataError(f"{reason}. Fetch it again, or move it away")
        match, file = candidate.match, candidate.file
        if not self.hazard.format and (question := question_about(candidate, reason)):
            self.questions.append(question)
        if file.sheet is not None and candidate.text.strip(", \n"):
            workbook = str(replace(file, sheet=None))
            self.other_sheets.append(Leftover(file.path, workbook, "sheet", file.sheet))
        surprising = match.direct and not match.named
        _log.log(logging.WARNING if surprising else logging.DEBUG, "Skipped: %s", reason)
        if not surprising and file.sheet is None:
            self.skipped[reason] = likeness(candidate)

    def _warn_of_near_misses(self) -> None:
        """A folder holds all sorts, but a file like those that were read may be one of them."""
        for reason, kind in self.skipped.items():
            if kind and kind in self.kinds_read:
                _log.warning("Skipped, though it is like the files that were read: %s", reason)

    def _nothing_found(self, path: HazardPath) -> DataError:
        if not self.passed_over:
            return path.no_match()
        reasons = "; ".join(self.passed_over[:3])
        if len(self.passed_over) > 3:
            reasons += f"; and {len(self.passed_over) - 3} more"
        if len(self.passed_over) > 1:
            reasons = f"There is no hazard to read in {path}: {reasons}"
        return DataError(
            f"{reasons}. rtgm reads the exports of OpenQuake, the USGS and OpenSHA, NetCDF, "
            "GeoTIFFs, and tables with lon, lat and a column for each level or return period"
        )

    def _check_keys_were_used(self, path: HazardPath) -> None:
        for key in OPTIONAL_KEYS:
            if getattr(self.hazard, key) and not any(key in known.keys for known in self.formats):
                raise ConfigError(
                    f"`hazard.{key}` does not apply to {path}, whose format is "
                    f"{self.formats[0].name}. Remove the key"
                )
