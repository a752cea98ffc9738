"""OpenQuake's hazard curves as CSV: probabilities of exceedance, a column for each level."""

import re
from collections.abc import Iterator

from rtgm_cli.errors import DataError
from rtgm_cli.files.prose.names import NUMBER, is_measure
from rtgm_cli.files.tables.dialect import TableDialect
from rtgm_cli.maps.curves.formats.openquake.comment import find_comment
from rtgm_cli.maps.curves.formats.openquake.site_classes import by_class
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.statements.agreement import missing
from rtgm_cli.maps.curves.wide_tables import level_table, refuse_stray_column

# `poe-0.005`, or before 2018 `SA(0.2)-0.005`. The level may hold a hyphen of its own: 5e-03.
_COLUMN = re.compile(rf"([a-z]\w*(?:\([^)]*\))?) ?[-_ ] ?({NUMBER})", re.IGNORECASE)


def numbered_columns(dialect: TableDialect) -> dict[str, dict[int, float]]:
    """Return the number in each header such as `PGA-0.1`, by the word before it and the column."""
    groups: dict[str, dict[int, float]] = {}
    for column, field in enumerate(dialect.header):
        if match := _COLUMN.fullmatch(field):
            word = "poe" if match[1].lower() == "poe" else match[1]
            groups.setdefault(word, {})[column] = float(match[2].replace(",", "."))
    return groups


def could_be_map(candidate: Candidate) -> bool | None:
    """Tell an old map from old curves, which have the same header. None if nothing tells."""
    groups = numbered_columns(candidate.required_dialect)
    hazard, name = candidate.hazard, candidate.name.lower()
    if "poe" in groups or any(max(numbers.values()) >= 1 for numbers in groups.values()):
        return False
    if find_comment(candidate).get("generated_by"):  # by then every curve file had `poe-` columns
        return True
    if hazard.values or hazard.format or hazard.wants_ground_motions:
        return hazard.wants_ground_motions or hazard.format == "openquake-map"
    return "map" in name if ("map" in name) != ("curve" in name) else None


def recognise(candidate: Candidate) -> bool:
    if candidate.text.startswith("lon lat,"):
        return True
    if not find_comment(candidate) or candidate.dialect is None:
        return False
    groups = numbered_columns(candidate.dialect)
    is_hazard = "poe" in groups or any(map(is_measure, groups))
    return is_hazard and not could_be_map(candidate)


def describe(candidate: Candidate) -> Iterator[Part]:
    file, comment = candidate.file, find_comment(candidate)
    if not comment:
        raise DataError(
            f"{file} is in OpenQuake's layout of 2015, which has neither levels nor an "
            "investigation time. Export the curves again as XML, or with a later release"
        )
    if could_be_map(candidate) is None:
        raise missing(
            f"{file} could hold curves or a map: OpenQuake once gave both this header",
            values="probability if it holds curves, or ground_motion if it is a map",
        )
    years = candidate.span(values="probability", years=comment.number("investigation_time"))
    dialect = candidate.required_dialect
    groups = numbered_columns(dialect)
    if "poe" in groups:
        groups = {"poe": groups["poe"]}
    refuse_stray_column(candidate, set().union(*groups.values()))
    for word, levels in groups.items():
        measure = comment.get("imt") if word == "poe" else word
        imt = None if measure is None else stated_imt(measure, file)
        if imt or measure is None:
            yield from by_class(imt, level_table(candidate, levels, years), candidate)
