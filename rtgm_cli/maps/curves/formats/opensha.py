"""The text of OpenSHA's hazard curve application: data sets, each with its settings and points."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.text import decode
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt, stated_number
from rtgm_cli.maps.curves.single_curves import Curve, given_position, held_part

_LARGEST_TEXT = 1 << 26
_DATA_SET = re.compile(r"DATASET #\d+")
_COUNT = "Number of Data Sets"
# These lists say how the curves were computed, and not what their numbers mean.
_CALCULATION = re.compile(r"(?:IMR|Forecast) Param List|Calculation Settings")
_HARMLESS = re.compile(r"Name|Info|Ca[cl]+\w+ Type|Vs30 Type|Depth .*|Start Year|.*Param List")


@dataclass
class _DataSet:
    line: int
    settings: dict[str, str] = field(default_factory=dict)
    points: list[list[float | None]] = field(default_factory=list)


def recognise(candidate: Candidate) -> bool:
    return "X, Y Data" in candidate.text and bool(_DATA_SET.search(candidate.text))


def describe(candidate: Candidate) -> Iterator[Part]:
    file, said = candidate.file, candidate.said
    text = decode(file.read(limit=_LARGEST_TEXT), str(file), encoding=candidate.hazard.encoding)
    heading, *data_sets = _data_sets(text, str(file))
    _check_count(heading.settings.pop(_COUNT, None), len(data_sets), f"{file}", "data sets")
    if heading.settings.get("X-Axis", "").startswith("Period"):
        raise DataError(f"{file} holds spectra. Save the hazard curves, with Sa on the x-axis")
    # The axis is named after the last curve that was drawn, so only its unit holds for all.
    if unit := re.search(r"\(([^)]*)\)$", heading.settings.pop("X-Axis", "")):
        heading.settings["X-Axis"] = f"({said.unit_named(unit[1]) or candidate.hazard.units})"
    for name, value in heading.settings.items():
        said.enter_value("setting", name, value)
    for data_set in data_sets:
        yield from _part(data_set, candidate.section())


def _data_sets(text: str, file: str) -> list[_DataSet]:
    """Return the lines above the first data set, as one without points, and then the others."""
    found, section = [_DataSet(1)], ""
    for number, line in enumerate((line.strip('" \t,;') for line in text.splitlines()), 1):
        if _DATA_SET.match(line):
            found.append(_DataSet(number))
            section = ""
        elif not line.strip("-"):
            continue
        elif section == "X, Y Data":
            point = list(map(find_number, re.split(r"\s+|[,;] ?(?!\S*\s)", line)))
            if len(point) != 2 or None in point:
                raise DataError(
                    f"{file}, line {number}: {shorten(line)} is not a level and a probability. "
                    "Correct it"
                )
            found[-1].points.append(point)
        elif line.endswith(":"):
            section = line.removesuffix(":")
        else:
            for setting in line.split("; "):
                name, value, *_ = [*re.split(r" = |: ", setting, maxsplit=1), ""]
                if name == "Component" or not _CALCULATION.fullmatch(section):
                    found[-1].settings[name] = value
    return found


def _check_count(stated: str | None, count: int, where: str, what: str) -> None:
    if stated is not None and find_number(stated) != count:
        raise DataError(
            f"{where} should have {shorten(stated)} {what}, but has {count}. It may be cut short: "
            "save it again, or correct the count"
        )


def _part(data_set: _DataSet, candidate: Candidate) -> Iterator[Part]:
    settings, where = dict(data_set.settings), f"{candidate.file}, line {data_set.line}"

    def number(name: str) -> float | None:
        return stated_number(settings.pop(name, None), name, where)

    _check_count(settings.pop("Num Points", None), len(data_set.points), where, "points")
    measure = settings.pop("IMT", "")
    if measure == "SA":
        if (period := number("SA Period")) is None:
            raise DataError(f"{where}: this data set has no 'SA Period'. Save it again")
        measure = f"SA({period})"
    imt = stated_imt(measure, where) if measure else None
    if measure and not imt:
        return
    candidate.check_damping("SA Damping", number("SA Damping"))
    lon, lat, vs30, years = map(number, ("Longitude", "Latitude", "Vs30", "Duration"))
    for name, value in settings.items():
        if not _HARMLESS.fullmatch(name):
            candidate.said.enter_value("setting", name, value)
    if lon is None or lat is None:
        lon, lat = given_position(candidate, states_imt=bool(imt))
    levels, exceedance = np.array(data_set.points, float).reshape(-1, 2).T
    span = candidate.span(values=candidate.said.by_default("values", "probability"), years=years)
    curve = Curve((lon, lat), levels, exceedance, data_set.line)
    yield replace(held_part([curve], candidate, imt=imt, years=span), vs30=vs30 or None)
