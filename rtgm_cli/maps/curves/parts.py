"""What a reader is given, a candidate file, and what it gives back: the parts that it holds."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.disk.archives import Found, InputFile
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.prose.names import is_measure, is_other_measure, measure_in
from rtgm_cli.files.tables.dialect import (
    IsHeader,
    TableDialect,
    find_dialect,
    header_key,
    matching_columns,
)
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.tables import LARGEST_TABLE, Table, parse_table
from rtgm_cli.files.tables.text import plain_start
from rtgm_cli.maps.curves.blocks import Blocks, held_blocks
from rtgm_cli.maps.curves.paths import Match
from rtgm_cli.maps.curves.statements.agreement import (
    MissingSettingError,
    agreed,
    contradiction,
    missing,
)
from rtgm_cli.maps.curves.statements.ledger import Ledger
from rtgm_cli.notes import Note

_log = logging.getLogger(__name__)

_LONGEST_PERIOD = 20  # s, of any ground-motion model
_FULL_WIDTH = str.maketrans("\uff08\uff09", "()")  # the brackets of East Asian keyboards


@dataclass(frozen=True, kw_only=True)
class Part:
    """One file's curves for one measure, class and statistic. None is what it does not state."""

    imt: Imt | None = None
    blocks: Blocks = held_blocks  # none yet, while a reader is still labelling the part
    rates: tuple[float, ...] = ()  # annual, of the fixed return periods; empty for curves
    statistic: str | None = None
    edition: str | None = None
    site_class: str | None = None
    vs30: float | None = None
    crs: str | None = None
    maximum_direction: bool | None = None
    run: str | None = None  # the same for all the files of one calculation
    sidecars: tuple[InputFile, ...] = ()  # other files that say what the numbers mean
    said: Ledger | None = None  # if it has statements of its own, beside those of its file
    leftovers: tuple[Leftover, ...] = ()  # those that matter only if this part is mapped
    notes: tuple[Note, ...] = ()  # kept with the results, if this part is mapped
    own_ground: bool = False  # the input gives each site a Vs30 of its own
    clipped_at: float = math.inf  # g: a ground motion that stands for any higher one

    def with_note(self, note: Note) -> "Part":
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class Candidate:
    """A file that may hold hazard."""

    found: Found
    match: Match
    hazard: HazardInput
    said: Ledger = field(compare=False)

    def section(self) -> "Candidate":
        """Return the candidate for one variable, band or data set of the file."""
        return replace(self, said=self.said.section())

    @property
    def file(self) -> InputFile:
        return self.found.file

    @property
    def name(self) -> str:
        return self.file.parts[-1]

    @cached_property
    def text(self) -> str:
        """The start of the file; empty if it is not text."""
        text = plain_start(self.found.start, encoding=self.hazard.encoding)
        return "" if "\0" in text[:1000] else text

    @cached_property
    def dialect(self) -> TableDialect | None:
        """The dialect of the file, if it is a table with columns of coordinates."""
        return self.find_dialect(_has_coordinates)

    @property
    def required_dialect(self) -> TableDialect:
        """The dialect of a file that has been recognised as a table."""
        if self.dialect is None:
            raise DataError(
                f"{self.file} has no header row with columns of longitude and latitude. "
                "Check that the file is whole"
            )
        return self.dialect

    def find_dialect(self, is_header: IsHeader) -> TableDialect | None:
        if self.text.lstrip()[:1] in ("", "<", "{"):
            return None
        text = self.text.translate(_FULL_WIDTH)
        found = find_dialect(text, str(self.file), lambda row: is_header(self._header(row)))
        return found and replace(found, header=tuple(self._header(found.header)))

    def _header(self, fields: Sequence[str]) -> list[str]:
        """Give the usual names to the `coordinates`, and to OpenQuake's `0.1:float32` of 2017."""
        header = [_without_type(heading) if ":float" in heading else heading for heading in fields]
        keys = map(header_key, self.hazard.coordinates or ())
        given = dict(zip(keys, ("lon", "lat"), strict=False))
        if not given or not given.keys() <= set(map(header_key, header)):
            return header

        def renamed(heading: str) -> str:
            is_rival = any(matching_columns([heading], name) for name in given.values())
            return given.get(header_key(heading), f"other {heading}" if is_rival else heading)

        return list(map(renamed, header))

    def whole_table(self, dialect: TableDialect, *, limit: int = LARGEST_TABLE) -> Table:
        """Read all the rows of a table that is small enough to hold."""
        return parse_table(self.file.read(limit=limit), dialect, encoding=self.hazard.encoding)

    def expect_ground_motions(self) -> None:
        """Refuse a `hazard.values` that takes this file's ground motions for curves."""
        agreed(self.file, "values", self.hazard.values, "ground_motion")

    def span(
        self, *, values: str | None = None, years: float | None = None, usual: str | None = None
    ) -> float | None:
        """Return the span of the probabilities, or None for rates.

        `values` and `years` are what the format states, and `usual` is what it mostly holds.
        """
        hazard, file, said = self.hazard, self.file, self.said
        usual = "probability" if years or said.stated("years") else usual
        values = agreed(file, "values", hazard.values, said.settle("values", values, usual=usual))
        if values != "rate":
            years = said.settle("years", years)
        if years is not None and not 0 < years < math.inf:
            raise DataError(f"{file} gives an investigation time of {years:g} years. Correct it")
        years = agreed(file, "years", hazard.years, years)
        if values is None and years is None:
            raise missing(f"{file} does not say whether it holds rates or probabilities", "values")
        if values == "rate":
            if years not in (None, 1):
                raise contradiction(file, "years", years, "that it holds annual rates")
            return None
        if years is None:
            raise missing(f"{file} does not state its investigation time", "years")
        return years

    def header_span(self, years: float | None = None) -> float | None:
        """Return the span of the probabilities that name the columns of a map."""
        self.said.confirm("values", ["probability"])
        years = self.said.settle("years", years)
        return agreed(self.file, "years", self.hazard.years, years)

    @cached_property
    def placed_measure(self) -> str | None:
        """The measure that `{imt}` matched, or that the file's folder or sheet is named after."""
        names = [self.file.sheet or "", self.file.parts[-2]]
        return self.match.captured.get("imt") or next(filter(is_measure, names), None)

    @property
    def implied_measure(self) -> str | None:
        """The measure of a file that does not state it. Its name, then a title, come last."""
        hazard, given = self.hazard, self.hazard.imt and str(self.hazard.imt)
        # Among several files or sheets, the key cannot be meant for one that is set apart by name.
        is_alone = self.match.named and (self.file.sheet is None or hazard.sheet is not None)
        placed = None if given and is_alone else self.placed_measure
        titled = self.said.stated("imt")
        return placed or given or measure_in(self._measure_name) or (titled and str(titled))

    @property
    def _measure_name(self) -> str:
        return next(filter(measure_in, (self.file.sheet or "", self.name)), "")

    def implied_imt(self) -> Imt | None:
        """Return the IMT of a file that does not state it, or None for another kind of measure."""
        if self.implied_measure is None:
            self.said.settle("imt")  # so that prose which was not understood is quoted
            raise missing(f"{self.file} does not name its intensity measure", "imt")
        imt = Imt.find(self.implied_measure)
        _warn_of_odd_period(self.implied_measure, self.file)
        if imt is None:
            return None
        if not (self.hazard.imt or "imt" in self.match.captured):
            self.said.check_named("imt", imt, self.placed_measure or self._measure_name)
        self.said.check_names("imt", imt)
        return agreed(f"the path of {self.file}", "imt", self.hazard.imt, imt)

    def also_imt(self, error: MissingSettingError, *, stated: bool = False) -> MissingSettingError:
        """Ask for `imt` as well, unless the file has `stated` it or the path implies it."""
        known = stated or self.implied_measure
        return error if known else missing(error.problem, "imt", **error.advice)

    def one_exceedance(self, named: float | None) -> float:
        """Return the annual rate of a file of one return period. `named` is that in its name."""
        said, given = self.said, self.hazard.exceedance
        if named and not given and not said.stated("exceedance"):
            said.check_named("exceedance", named, self.name)
            return named
        if (rate := said.settle("exceedance")) is None:
            raise missing(f"{self.file} does not plainly state its return period", "exceedance")
        return float(rate)

    def check_damping(self, name: str, stated: float | None) -> None:
        """Hold the key against the damping that a format states, in percent or as 0.05."""
        percent = 5 if stated == 0.05 else stated
        if self.hazard.damping is None and percent not in (None, 5):
            raise DataError(
                f"{self.file}: {name} is not 5, which design maps need. Use other curves, or set "
                f"`hazard.damping` to {percent:g} to map these"
            )
        agreed(self.file, "damping", self.hazard.damping, percent)

    def agreed_crs(self, stated: str | None) -> str | None:
        """Return the CRS that a file states in WKT, by its code if it has one."""
        if stated is None:
            return None
        import pyproj

        crs = pyproj.CRS(stated)
        if self.hazard.crs and not crs.equals(self.hazard.crs, ignore_axis_order=True):
            raise contradiction(self.file, "crs", self.hazard.crs, crs.name)
        return self.hazard.crs or crs.to_string()


def _without_type(heading: str) -> str:
    name = heading.removesuffix(":float32").removesuffix(":float64")
    return name if find_number(name) is None else f"poe-{name}"


def _has_coordinates(fields: list[str]) -> bool:
    return len(fields) > 2 and all(matching_columns(fields, name) for name in ("lon", "lat"))


def stated_imt(text: str, where: object) -> Imt | None:
    """Read the measure that a file states. None is one that design maps do not use."""
    imt = Imt.find(text)
    if imt is None and not is_other_measure(text):
        raise DataError(
            f"{where}: {shorten(text)} is not a known intensity measure. Write PGA or SA(0.2), "
            "or leave those curves out"
        )
    if imt is None:
        _log.debug("Skipping %s in %s", text, where)
    _warn_of_odd_period(text, where)
    return imt


def _warn_of_odd_period(measure: str, where: object) -> None:
    """Many write SA02 for 0.2 s, and then their SA10 is 1 s. Others count in milliseconds."""
    imt = Imt.find(measure)
    if imt and imt.period > _LONGEST_PERIOD:
        _log.warning(f"{where}: '{measure}' is read as {imt}. Give the period in seconds.")
    elif digits := re.fullmatch(r"(?i)(?:sa_?)?0(0*[1-9]\d*)s?", measure):
        _log.warning(
            f"{where}: '{measure}' is read as {imt}. If it is SA(0.{digits[1]}), "
            "write this and the other periods with their decimal points."
        )


def stated_number(text: str | None, name: str, where: object) -> float | None:
    """Read the number that a file gives for the setting `name`, if it gives that setting."""
    number = find_number(text or "")
    if text is not None and number is None:
        raise DataError(f"{where}: {name} is {shorten(text)}. Make it a number")
    return number
