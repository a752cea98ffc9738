"""Tables with a row for each point of a curve, such as `imt,iml,poe` from OpenQuake's AELO mode."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.prose.names import is_measure, measure_columns, measure_in, without_unit
from rtgm_cli.files.prose.wording import read_wording
from rtgm_cli.files.tables.dialect import header_key
from rtgm_cli.files.tables.tables import STATE_CRS, Table
from rtgm_cli.files.units import is_in_percent
from rtgm_cli.grids.coordinates import WGS84, is_geographic
from rtgm_cli.maps.curves.formats.openquake.comment import Comment, find_comment
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.single_curves import Curve, given_position, held_part
from rtgm_cli.maps.curves.statements.table_statements import column_units, enter_table, use_columns
from rtgm_cli.maps.curves.wide_tables import is_own_vs30, label_columns, labelled_part

_LEVEL = re.compile(r"(?:iml|im|level|sa|gm|groundmotion|intensity|(?:spectral)?acceleration)g?")
_OF_EXCEEDANCE = r"(?:of)?(?:exceed[ae]nce)?"
_VALUES = {
    "rate": re.compile(
        rf"m?afe|afoe|lambda|(?:mean)?(?:annual)?{_OF_EXCEEDANCE}(?:rate|frequency){_OF_EXCEEDANCE}"
    ),
    "probability": re.compile(
        rf"aep|apoe|(?:annual)?(?:poe|{_OF_EXCEEDANCE}prob(?:ability)?{_OF_EXCEEDANCE})"
    ),
}
# The columns of OpenQuake's disaggregations and rates by source, whose rows are shares of a curve.
_BREAKDOWNS = {"mag", "dist", "eps", "trt", "sourceid", "srcid"}
_Position = tuple[float, float]


def _columns(header: Sequence[str]) -> tuple[int, dict[int, str | None]] | None:
    """Return the column of levels, and the columns of exceedance with what each says it holds."""
    keys = [header_key(without_unit(field)) for field in header]
    if _BREAKDOWNS.intersection(keys):
        return None
    if [key for key in keys if key] == ["x", "y"]:
        return keys.index("x"), {keys.index("y"): None}
    levels = [column for column, key in enumerate(keys) if _LEVEL.fullmatch(key)]
    measures = list(measure_columns(header))
    values: dict[int, str | None] = {
        column: kind
        for column, key in enumerate(keys)
        for kind in _VALUES
        if _VALUES[kind].fullmatch(key)
    }
    if not values and len(levels + measures) == 1:  # such as "Probability in 50 years"
        values = {column: None for column, field in enumerate(header) if _names_values(field)}
    if len(values) == 1 and len(levels + measures) == 1:
        return (levels + measures)[0], values
    if not values and len(levels) == 1 and measures:
        return levels[0], dict.fromkeys(measures)
    return None


def _names_values(field: str) -> bool:
    return bool(read_wording(field).values_of("values"))


def _is_header(fields: list[str]) -> bool:
    return _columns(fields) is not None


def recognise(candidate: Candidate) -> bool:
    comment = find_comment(candidate)
    if not (candidate.match.direct or candidate.dialect or comment):
        return False
    if "_bin_edges" in comment.line:  # a disaggregation, perhaps by position alone
        return False
    return candidate.find_dialect(_is_header) is not None


def describe(candidate: Candidate) -> Iterator[Part]:
    file, dialect = candidate.file, candidate.find_dialect(_is_header)
    assert dialect is not None
    columns = _columns(dialect.header)
    assert columns is not None
    level_column, value_columns = columns
    enter_table(candidate, dialect)
    for name in (dialect.header[column] for column in value_columns):
        if _names_values(name):
            words = name.replace("%", " ") if is_in_percent(name) else name
            candidate.said.enter_text("name of column", name, words)
    comment = find_comment(candidate)
    table = candidate.whole_table(dialect)
    labels = label_columns(dialect)
    states_imt = "imt" in labels or any(map(measure_in, dialect.header)) or bool(comment.get("imt"))
    positions = _positions(table, level_column, candidate, comment, states_imt=states_imt)
    used = [level_column, *value_columns, *labels.values(), dialect.find("name")]
    use_columns(candidate, dialect, used)
    speeds = table.text(labels["vs30"]) if "vs30" in labels else ()
    if own_ground := is_own_vs30(zip(positions, speeds, strict=False)):
        del labels["vs30"]
    units = column_units(candidate, dialect, [level_column])
    levels = table.numbers(level_column)
    for column, values in value_columns.items():
        stated_years = comment.number("investigation_time") if values != "rate" else None
        if values == "probability" and header_key(dialect.header[column]).startswith("a"):
            stated_years = 1.0  # annual
        years = candidate.span(values=values, years=stated_years)
        fields = (without_unit(dialect.header[index]) for index in (column, level_column))
        measure = next(filter(is_measure, fields), comment.get("imt"))
        imt = stated_imt(measure, file) if measure else None
        if measure and not imt:
            continue
        # A rate may well be over 1, so no number shows that rates are in percent.
        exceedance = table.fractions(column, largest=1 if years else math.inf)
        for at in table.doubts:
            raise DataError(
                f"{file}: the numbers of {shorten(dialect.header[at])} may be percentages, or the "
                "fractions that a spreadsheet stores for them. Write them like 0.5%, or else take "
                "the % out of the column's name. A ground motion may be in (%g)"
            )
        blank = Part(imt=imt, statistic=comment.statistic, own_ground=own_ground)
        for part, sites in _rows_by_part(table, labels, blank, positions).items():
            if imt not in (None, part.imt):
                candidate.said.enter("measure", str(measure), "each row names its own")
            curves = [_curve(table, site, rows, levels, exceedance) for site, rows in sites.items()]
            held = held_part(curves, candidate, imt=imt, years=years, units=units)
            yield replace(part, blocks=held.blocks)


def _curve(table: Table, site: _Position, rows: list[int], levels: Floats, values: Floats) -> Curve:
    column = table.dialect.find("name")
    name = None if column is None else table.rows[rows[0]][column]
    return Curve(site, levels[rows], values[rows], table.lines[rows[0]], name)


def _positions(
    table: Table, level_column: int, candidate: Candidate, comment: Comment, *, states_imt: bool
) -> list[_Position]:
    geographic = is_geographic(candidate.hazard.crs or WGS84)
    columns = table.dialect.position_columns(geographic=geographic)
    if columns and level_column not in columns:
        use_columns(candidate, table.dialect, columns)
        x, y = table.positions(geographic=geographic, remedy=STATE_CRS)
        return list(zip(x.tolist(), y.tolist(), strict=True))
    lon, lat = comment.number("lon"), comment.number("lat")
    if lon is None or lat is None:
        lon, lat = given_position(candidate, states_imt=states_imt)
    candidate.said.confirm("position", [(lon, lat)])
    return [(lon, lat)] * len(table)


def _rows_by_part(
    table: Table, labels: dict[str, int], blank: Part, positions: list[_Position]
) -> dict[Part, dict[_Position, list[int]]]:
    parts: dict[tuple[str, ...], Part | None] = {}
    rows: dict[Part, dict[_Position, list[int]]] = {}
    for row, (fields, position) in enumerate(zip(table.rows, positions, strict=True)):
        key = tuple(fields[column] for column in labels.values())
        if key not in parts:
            parts[key] = labelled_part(blank, dict(zip(labels, key, strict=True)), table.where(row))
        if part := parts[key]:
            rows.setdefault(part, {}).setdefault(position, []).append(row)
    return rows
