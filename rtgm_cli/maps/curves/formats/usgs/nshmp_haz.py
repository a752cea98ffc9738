"""The output of the USGS program nshmp-haz: `<IMT>/curves.csv`, a column for each level."""

import logging
import re
from collections.abc import Iterator

from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.prose.names import is_measure
from rtgm_cli.files.tables.dialect import TableDialect
from rtgm_cli.files.tables.json_documents import read_json
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.maps.curves.parts import Candidate, Part
from rtgm_cli.maps.curves.statements.agreement import agreed
from rtgm_cli.maps.curves.wide_tables import ask_if_maps, level_table, refuse_stray_column

_log = logging.getLogger(__name__)

_BREAKDOWNS = {"gmm", "source", "type", "magnitude", "deagg", "disagg"}
_VALUE_FORMATS = {"ANNUAL_RATE": ("rate", None), "POISSON_PROBABILITY": ("probability", 1.0)}
_OWN_NAME = re.compile(r"curves\b|total\b")
_SHORTEST_RETURN_PERIOD = 10  # a header of larger numbers is that of a map


def why_not_total(candidate: Candidate) -> str | None:
    """Say why a file in an output tree is not the total hazard, though it may look like it."""
    parts = candidate.file.parts
    if parts[-2] in ("eq-rate", "eq-prob"):
        return "holds rates of earthquakes, not of ground motions"
    if re.match(r"curves-truncated\.", parts[-1]):
        return "stops near a rate of 1e-4, which shifts design values by a few percent"
    if _breakdown_measure(parts):
        return "holds only a part of the hazard"
    return None


def _breakdown_measure(parts: tuple[str, ...]) -> str | None:
    pairs = zip(parts[-5:-2], parts[-4:-1], strict=False)
    return next((imt for imt, kind in pairs if kind in _BREAKDOWNS and is_measure(imt)), None)


def _levels(dialect: TableDialect) -> dict[int, float]:
    numbers = {column: find_number(field) for column, field in enumerate(dialect.header)}
    return {column: number for column, number in numbers.items() if number is not None}


def recognise(candidate: Candidate) -> bool:
    """The header is `[name,]lon,lat`, then levels that rise from left to right."""
    dialect = candidate.dialect
    if dialect is None or candidate.hazard.wants_ground_motions:
        return False
    levels = _levels(dialect)
    others = {column for column, field in enumerate(dialect.header) if field} - set(levels)
    numbers = list(levels.values())
    return (
        len(numbers) > 1
        and others <= set(map(dialect.find, ("name", "lon", "lat")))
        and numbers[0] < min(numbers[-1], _SHORTEST_RETURN_PERIOD)
    )


def is_plain_table(candidate: Candidate) -> bool:
    """Whether only its columns are like those of nshmp-haz, so that it should not be called so."""
    is_named = candidate.hazard.format or _OWN_NAME.match(candidate.name)
    return not (is_named or _find_config(candidate)[1])


def describe(candidate: Candidate) -> Iterator[Part]:
    file, hazard = candidate.file, candidate.hazard
    config, stated = _find_config(candidate)
    dialect = candidate.required_dialect
    levels = _levels(dialect)
    has_own_name = _OWN_NAME.match(candidate.name)
    in_tree = candidate.placed_measure and "map" not in candidate.name.lower()
    if stated is None and not (has_own_name or in_tree):
        ask_if_maps(candidate, levels.values())
    refuse_stray_column(candidate, levels.keys())
    values, years = _VALUE_FORMATS[stated] if stated else (None, None)
    agreed(config if config and stated else file, "values", hazard.values, values)
    span = candidate.span(values=values, years=years, usual="rate")
    is_told = span or stated or hazard.values or candidate.said.stated("values")
    if not (is_told or has_own_name):
        _log.warning(
            "Taking %s for annual rates, as nshmp-haz writes them. Set `hazard.values` to say", file
        )
    table = level_table(candidate, levels, span)
    imt = Imt.find(measure) if (measure := _breakdown_measure(file.parts)) else None
    yield Part(imt=imt, blocks=table.blocks, sidecars=(config,) if config else ())


def _find_config(candidate: Candidate) -> tuple[InputFile | None, str | None]:
    """Return the run's saved settings, beside the IMT folders, and their `hazard.valueFormat`."""
    parts = candidate.file.parts
    depth = next((up for up in range(2, min(6, len(parts))) if is_measure(parts[-up])), 1) - 1
    for name in ("calc-config.json", "config.json"):
        if config := candidate.found.beside("../" * depth + name):
            # The `rate` block has a key of the same name, which is about earthquakes.
            stated = read_json(config).get("hazard").get("valueFormat").value
            if stated is not None and str(stated) not in _VALUE_FORMATS:
                raise DataError(
                    f"{config}: hazard.valueFormat is {stated!r}. "
                    f"It should be {' or '.join(_VALUE_FORMATS)}"
                )
            return config, stated
    return None, None
