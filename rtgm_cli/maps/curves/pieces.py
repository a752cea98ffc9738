"""Which slice each part of a file belongs to, and which parts the config asks for."""

import logging
import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from rtgm_cli.codes.code import VS30_RANGE
from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError, DataError, first_few, suggest
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.prose.names import site_class_in, statistic_in, statistic_name, vs30_in
from rtgm_cli.files.prose.wording import read_wording
from rtgm_cli.grids.coordinates import WGS84
from rtgm_cli.language import marked
from rtgm_cli.maps.curves.parts import Candidate, Part
from rtgm_cli.maps.curves.statements.agreement import agreed, contradiction, missing, shown_value
from rtgm_cli.maps.curves.statements.ledger import Ledger
from rtgm_cli.notes import Note

_log = logging.getLogger(__name__)

_MOST_LISTED = 15
_NOT_HAZARD = {"std", "cov", "stddev", "sigma"}
_ALWAYS_IN_G = ("openquake-", "usgs-json", "usgs-grid")


@dataclass(frozen=True)
class Piece:
    """A part whose slice is known, with the config's keys filled in."""

    part: Part
    imt: Imt
    site_class: str
    file: InputFile
    format: str
    hazard: HazardInput
    leftovers: tuple[Leftover, ...] = ()


def place_parts(parts: Sequence[Part], candidate: Candidate, format_name: str) -> list[Piece]:
    """Complete the parts of one file from its path and from the config."""
    hazard, file = candidate.hazard, candidate.file
    if format_name.startswith(_ALWAYS_IN_G) and hazard.units not in (None, "g"):
        words = marked("The hazard is read in {units}, though its format is usually in g.")
        note = Note("units", words, {"units": str(hazard.units)}, is_logged=True)
        parts = [part.with_note(note) for part in parts]
        _log.warning(
            f"{file}: OpenQuake and the USGS write ground motions in g, but `hazard.units` says "
            f"{hazard.units}. Remove the key, unless the file has been rescaled."
        )
    # One Vs30 in the path cannot be that of several classes.
    has_classes = len({part.site_class for part in parts}) > 1
    path_vs30 = None if has_classes else vs30_in(candidate.match.parts)
    completed = (_completed(part, candidate, path_vs30) for part in parts)
    parts = held = [part for part in completed if part]
    captured = candidate.match.captured
    parts = _matching(parts, file, "imt", hazard.imt)
    parts = _matching(parts, file, "imt", Imt.find(captured.get("imt", "")), "path")
    parts = _matching(parts, file, "vs30", hazard.vs30)
    parts = _matching(parts, file, "site_class", hazard.site_class)
    name = agreed(
        f"the path of {file}", "site_class", hazard.site_class, captured.get("site_class")
    )
    pieces = [_piece(part, candidate, name, format_name) for part in parts]
    return _with_leftovers(pieces, held, statistic_name(hazard.statistic or "mean"))


def _completed(part: Part, candidate: Candidate, path_vs30: float | None) -> Part | None:
    """Add what the path says. None is a measure that design maps do not use."""
    said, path = part.said or candidate.said, candidate.match.parts
    imt = part.imt or replace(candidate, said=said).implied_imt()
    vs30 = part.vs30 or (path_vs30 and _vs30_by_name(path_vs30, candidate, said))
    site_class = part.site_class or site_class_in(path)
    return replace(part, imt=imt, vs30=vs30, site_class=site_class, said=said) if imt else None


def _vs30_by_name(vs30: float, candidate: Candidate, said: Ledger) -> float:
    """Return the Vs30 in a file's path. The key wins over a name that is typed in the config."""
    hazard = candidate.hazard
    name = next(name for name in reversed(candidate.match.parts) if vs30_in([name]))
    if hazard.vs30 is None:
        if not hazard.site_class and read_wording(name).is_reversed:
            said.check_named("vs30", vs30, name)
    elif hazard.vs30 != vs30 and name in hazard.path.text:
        said.overrule("Vs30 in the name", name, "vs30")
        return hazard.vs30
    return vs30


def _with_leftovers(pieces: list[Piece], held: Sequence[Part], statistic: str) -> list[Piece]:
    """Set a file's words against all that it holds. Those that fit nothing are left over."""
    parts = [*held, *(piece.part for piece in pieces)]
    in_force: dict[str, set[object]] = {
        "imt": {part.imt for part in parts},
        "vs30": {part.vs30 for part in parts},
        "site_class": {
            *(part.site_class for part in parts),
            *(piece.site_class for piece in pieces),
        },
        "statistic": {piece.part.statistic or statistic for piece in pieces},
        "exceedance": {rate for part in parts for rate in part.rates},
        "damping": {piece.hazard.damping or 5 for piece in pieces},
    }
    leftovers: dict[Ledger | None, tuple[Leftover, ...]] = {}
    for said in dict.fromkeys(filter(None, (piece.part.said for piece in pieces))):
        for key, values in in_force.items():
            said.confirm(key, values)
        leftovers[said] = tuple(said.leftovers())
    return [
        replace(piece, leftovers=(*leftovers[piece.part.said], *piece.part.leftovers))
        for piece in pieces
    ]


def _matching(
    parts: Sequence[Part], file: InputFile, label: str, given: object, key: str | None = None
) -> Sequence[Part]:
    """Keep the parts that a key allows. If that is none of them, the key contradicts the file."""
    kept = [part for part in parts if given is None or getattr(part, label) in (None, given)]
    if parts and not kept:
        stated = ", ".join(dict.fromkeys(shown_value(getattr(part, label)) for part in parts))
        shown = f"for {shown_value(given)}" if key else shown_value(given)
        raise contradiction(file, key or label, shown, stated)
    return kept


def _piece(part: Part, candidate: Candidate, site_class: str | None, format_name: str) -> Piece:
    hazard, file = candidate.hazard, candidate.file
    assert part.imt is not None
    assert part.said is not None
    imt, vs30, said = part.imt, part.vs30 or hazard.vs30, part.said
    # A Vs30 in a title does not name the class, and so the files of results.
    name = site_class or part.site_class or (f"{vs30:g}" if vs30 else "")
    titled_vs30 = said.stated("vs30") if name else said.settle("vs30")
    if not (name or titled_vs30 or said.stated("site_class")):
        said.settle("site_class")  # which asks, if the prose leaves it in doubt
    statistic = part.statistic or statistic_in(candidate.name)
    if statistic is None:
        said.settle_usual("statistic")
    if imt.period and (damping := said.settle_usual("damping")) != 5:
        words = marked("The hazard is for {damping}% damping, but building codes assume 5%.")
        part = part.with_note(Note("damping", words, {"damping": damping}))
    direction = _is_maximum_direction(part, said, candidate)
    crs, vs30 = part.crs or hazard.crs or WGS84, vs30 or titled_vs30
    part = replace(part, vs30=vs30, crs=crs, statistic=statistic, maximum_direction=direction)
    return Piece(part, imt, name, file, format_name, hazard)


def _is_maximum_direction(part: Part, said: Ledger, candidate: Candidate) -> bool:
    key, given = "maximum_direction", candidate.hazard.maximum_direction
    direction = said.settle(key, part.maximum_direction, usual=False)
    is_titled = direction and given is None and part.maximum_direction is None
    titled_imt = said.by_default("imt", part.imt) or said.stated("imt")
    if is_titled and titled_imt != part.imt and not candidate.hazard.imt:
        raise missing(f"{candidate.file} may be maximum-direction for only some measures", key)
    return bool(agreed(candidate.file, key, given, direction))


def _name_classes(pieces: list[Piece]) -> list[Piece]:
    """Name unnamed classes after their Vs30, if the titles of the files give several values."""
    if len({piece.part.vs30 for piece in pieces if not piece.site_class} - {None}) < 2:
        return pieces
    return [
        replace(piece, site_class=piece.site_class or f"{piece.part.vs30:g}")
        if piece.part.vs30
        else piece
        for piece in pieces
    ]


def by_slice(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """Group pieces by class and IMT, keeping the order of the pieces within each group."""

    def key(piece: Piece) -> tuple[list[Any], str, Imt]:
        words = re.split(r"([0-9]{1,9})", piece.site_class)  # so that 760 comes before 1080
        natural = [int(word) if index % 2 else word for index, word in enumerate(words)]
        return natural, piece.site_class, piece.imt

    return [list(group) for _, group in groupby(sorted(pieces, key=key), key=key)]


def choose(pieces: list[Piece], hazard: HazardInput, imts: Collection[Imt] | None) -> list[Piece]:
    """Of all that the files of one hazard input hold, keep one version of each slice."""
    pieces = [piece for piece in pieces if imts is None or piece.imt in imts]
    pieces = _choose_edition(_in_one_format(_name_classes(pieces)), hazard)
    if hazard.statistic:
        pieces = _with_statistic(pieces, hazard.statistic)
    chosen = []
    for group in by_slice(pieces):
        chosen += _without_repeats(group if hazard.statistic else _default_statistic(group))
    if len(kinds := _distinct(chosen, lambda part: part.statistic)) > 1:
        _log.warning("%s mixes statistics: %s", hazard.path.path, ", ".join(kinds))
    elif not hazard.statistic and kinds and re.fullmatch(r"rlz-0*[1-9]\d*", kinds[0]):
        _log.warning(
            f"{hazard.path.path} has only {kinds[0]}, one branch of several, and not their mean. "
            "Export the mean, or set `hazard.statistic` if this is meant"
        )
    _warn_of_unreal_vs30(chosen)
    return [_noting_statistic(piece) for piece in chosen]


def _noting_statistic(piece: Piece) -> Piece:
    """A risk is the mean risk only on the mean curve. A model's only branch is its mean."""
    asked = piece.hazard.statistic
    kind = piece.part.statistic or statistic_name(asked or "mean")
    if kind == "mean" or (not asked and re.fullmatch(r"rlz-(0*|.*\D.*)", kind)):
        return piece
    words = marked(
        "The hazard is the model's {statistic}, and not its mean. A risk or a return "
        "period stated here holds only for those curves."
    )
    if kind.startswith("quantile-"):
        words = marked(
            "The hazard is the model's {statistic} quantile, and not its mean. A risk or "
            "a return period stated here holds only for that quantile."
        )
    note = Note("not_mean", words, {"statistic": kind.removeprefix("quantile-")})
    return replace(piece, part=piece.part.with_note(note))


def _warn_of_unreal_vs30(pieces: Sequence[Piece]) -> None:
    least, most = VS30_RANGE
    unreal = (piece for piece in pieces if not least <= (piece.part.vs30 or least) <= most)
    if piece := next(unreal, None):
        _log.warning(
            f"{piece.file} is taken for a Vs30 of {piece.part.vs30:g} m/s, but real ground has "
            f"{least} to {most} m/s. Give the Vs30 in m/s."
        )


def _distinct(pieces: Sequence[Piece], label: Callable[[Part], str | None]) -> list[str]:
    return sorted(set(filter(None, (label(piece.part) for piece in pieces))))


def _in_one_format(pieces: list[Piece]) -> list[Piece]:
    """Where a calculation's datastore lies beside its CSV export, keep whichever comes first."""
    formats: dict[tuple[object, ...], str] = {}

    def is_first(piece: Piece) -> bool:
        key = piece.part.run, piece.file.parts[:-1], piece.imt, piece.part.statistic
        return piece.part.run is None or formats.setdefault(key, piece.format) == piece.format

    return list(filter(is_first, pieces))


def _choose_edition(pieces: list[Piece], hazard: HazardInput) -> list[Piece]:
    editions = _distinct(pieces, lambda part: part.edition)
    listed = first_few(editions, _MOST_LISTED)
    if hazard.edition is None:
        if len(editions) > 1:
            raise missing(f"{hazard.path.path} holds several editions", edition=f"one of {listed}")
        return pieces
    if editions and hazard.edition not in editions:
        raise contradiction(hazard.path.path, "edition", hazard.edition, listed)
    return [piece for piece in pieces if piece.part.edition in (None, hazard.edition)]


def _with_statistic(pieces: list[Piece], statistic: str) -> list[Piece]:
    wanted = statistic_name(statistic)
    if wanted in _NOT_HAZARD:
        raise ConfigError(f"`hazard.statistic` is {statistic}, a spread and not a hazard curve")
    for group in by_slice(pieces):
        kinds = _distinct(group, lambda part: part.statistic)
        if kinds and wanted not in kinds:
            raise ConfigError(
                f"`hazard.statistic` is {statistic}, but there is none of {group[0].imt} in or "
                f"beside {group[0].file}. {suggest(wanted, kinds)} To leave it out, set `imts`"
            )
    return [piece for piece in pieces if piece.part.statistic in (None, wanted)]


def _default_statistic(group: list[Piece]) -> list[Piece]:
    """Take the mean, or the one realization of a model that has no other."""
    kinds = _distinct(group, lambda part: part.statistic)
    if "mean" in kinds:
        return [piece for piece in group if piece.part.statistic in (None, "mean")]
    if not kinds or (len(kinds) == 1 and kinds[0].startswith("rlz")):
        return group
    problem = f"There is no mean of {group[0].imt} in or beside {group[0].file}"
    if usable := [kind for kind in kinds if kind not in _NOT_HAZARD]:
        raise missing(problem, statistic=f"one of {first_few(usable, _MOST_LISTED)}")
    raise DataError(f"{problem}, and {kinds[0]} is not a hazard curve. Export the mean")


def _without_repeats(group: list[Piece]) -> list[Piece]:
    """Drop return periods that one calculation exported twice, as a map and as spectra, say."""
    kept: list[Piece] = []
    for piece in sorted(group, key=lambda piece: -len(piece.part.rates)):
        if not any(_repeats(piece, earlier) for earlier in kept):
            kept.append(piece)
    return kept


def _repeats(piece: Piece, earlier: Piece) -> bool:
    if not piece.part.rates or piece.part.run is None or piece.part.run != earlier.part.run:
        return False
    # The return period in a file's name is rounded to whole years.
    covered = all(
        any(math.isclose(1 / rate, 1 / other, abs_tol=1) for other in earlier.part.rates)
        for rate in piece.part.rates
    )
    is_tile = piece.part.rates == earlier.part.rates and _is_uhs(piece) == _is_uhs(earlier)
    return covered and not is_tile


def _is_uhs(piece: Piece) -> bool:
    return "uhs" in piece.file.parts[-1]
