"""Tables with a row for each curve and a column for each of its points, whoever wrote them."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from functools import partial

import numpy as np

from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.own_ground import parse_vs30
from rtgm_cli.files.prose.names import statistic_name
from rtgm_cli.files.tables.chunks import Chunk, Fields, parse_chunk, read_chunks
from rtgm_cli.files.tables.dialect import TableDialect
from rtgm_cli.files.tables.numbers import is_spreadsheet_error
from rtgm_cli.files.tables.tables import no_rows
from rtgm_cli.files.tables.text import plain_stream
from rtgm_cli.grids.coordinates import WGS84, is_geographic
from rtgm_cli.maps.curves.blocks import CurveBlock, PendingBlock
from rtgm_cli.maps.curves.curve_axis import CurveAxis, level_axis, return_period_axis
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt
from rtgm_cli.maps.curves.statements.agreement import missing
from rtgm_cli.maps.curves.statements.table_statements import check_ends, column_units, use_columns

# The columns that tell the curves of one site apart, and their other names.
LABELS = {
    "imt": ("imt", "intensity measure", "parameter", "period", "period (s)"),
    "statistic": ("statistic", "stat", "agg", "kind"),
    "site_class": ("site class",),
    "vs30": ("vs30", "vs30 (m/s)"),
}
_Labels = tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class WideTable:
    """How to read one part from a table."""

    file: InputFile
    encoding: str | None
    dialect: TableDialect
    position: tuple[int, int]
    columns: tuple[int, ...]
    axis: CurveAxis
    name: int | None = None
    # In a table of several parts: the columns to choose rows by, their labels, and their chunks.
    label_columns: tuple[int, ...] = ()
    labels: frozenset[_Labels] = frozenset()
    first_lines: frozenset[int] = frozenset()
    repeated: frozenset[_Labels] = frozenset()  # labels that one position has more than once

    def chunks(self) -> Iterator[Chunk]:
        with self.file.open() as stream:
            plain = plain_stream(stream, str(self.file), encoding=self.encoding)
            chunk = None
            for chunk in read_chunks(plain, self.dialect):
                yield chunk
            if chunk is None:
                raise no_rows(self.dialect)

    def blocks(self) -> Iterator[PendingBlock]:
        for chunk in self.chunks():
            if not self.label_columns or chunk.first_line in self.first_lines:
                yield partial(self.parse, chunk)

    def parse(self, chunk: Chunk) -> CurveBlock:
        texts = [*self.label_columns, *([] if self.name is None else [self.name])]
        fields = parse_chunk(chunk, self.dialect, numbers=self.position + self.columns, texts=texts)
        numbers, lines = fields.numbers, fields.lines
        names = None if self.name is None else np.array(fields.texts[-1], object)
        if self.label_columns:
            rows = zip(*fields.texts[: len(self.label_columns)], strict=True)
            chosen = np.array([row in self.labels for row in rows], bool)
            numbers, lines = numbers[:, chosen], lines[chosen]
            names = None if names is None else names[chosen]
        return self.axis.block(numbers[0], numbers[1], numbers[2:].T, lines, names=names)


def level_table(
    candidate: Candidate, levels: Mapping[int, float], years: float | None
) -> WideTable:
    """Return the table of curves whose columns have these `levels`."""
    units = column_units(candidate, candidate.required_dialect, levels)
    axis = level_axis([*levels.values()], candidate, years=years, units=units)
    return wide_table(candidate, list(levels), axis)


def map_table(candidate: Candidate, rates: Mapping[int, float]) -> WideTable:
    """Return the table of ground motions whose columns have these annual `rates`."""
    units = column_units(candidate, candidate.required_dialect, rates)
    axis = return_period_axis([*rates.values()], candidate, units=units)
    return wide_table(candidate, list(rates), axis)


def wide_table(candidate: Candidate, columns: Sequence[int], axis: CurveAxis) -> WideTable:
    dialect = candidate.required_dialect
    position = dialect.position_columns(geographic=is_geographic(candidate.hazard.crs or WGS84))
    assert position is not None  # the header was found by them
    name = dialect.find("name")
    use_columns(candidate, dialect, [*position, *columns, name])
    return WideTable(
        file=candidate.file,
        encoding=candidate.hazard.encoding,
        dialect=dialect,
        position=position,
        columns=tuple(columns),
        axis=axis,
        name=None if name in columns else name,
    )


def ask_if_maps(candidate: Candidate, numbers: Iterable[float]) -> None:
    """Ask for `values` if a header could be the probabilities of maps: all are under 1."""
    is_told = candidate.hazard.values or candidate.said.stated("values") == "rate"
    if not is_told and max(numbers) < 1:
        raise missing(
            f"{candidate.file} could have levels in its header, or the probabilities of maps",
            values="rate (annual) or probability if it holds curves, or ground_motion if it holds "
            "maps; the last two together with `years`",
        )


def refuse_stray_column(candidate: Candidate, points: Set[int], *, unbroken: bool = True) -> None:
    """Refuse a garbled name among the columns of `points`: every curve would lose a point.

    Unless they are `unbroken`, other quantities may lie between them.
    """
    dialect = candidate.required_dialect
    known = {*points, *label_columns(dialect).values()}
    for column, heading in enumerate(dialect.header):
        beside = [dialect.header[other] for other in (column - 1, column + 1) if other in points]
        between = unbroken and len(beside) == 2 and re.search(r"\d", heading)
        garbled = between or any(_resembles(heading, other) for other in beside)
        if column not in known and (garbled or (unbroken and heading.lower().startswith("poe-"))):
            raise DataError(
                f"{dialect.name}, line {dialect.header_line}: column {column + 1}, "
                f"{shorten(heading)}, is not named like those beside it. "
                "Correct its name, or remove it"
            )
    check_ends(candidate, dialect, points, known)


def _resembles(heading: str, point: str) -> bool:
    """Say whether `heading` starts like a number or, numbers aside, is a typo of `point`."""
    if is_spreadsheet_error(heading) or re.match(r"-?(?:\d|[Oo]?[.,]\d)", heading):
        return True
    one, other = (re.sub(r"[\d.,]", "", name.lower()) for name in (heading, point))
    shared = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return bool(re.search(r"\d", heading) and shared and len(one + other) - 2 * shared <= 2)


def label_columns(dialect: TableDialect) -> dict[str, int]:
    """Return the columns that hold a row's IMT, statistic, site class and Vs30."""
    found = {
        label: [column for column in map(dialect.find, names) if column is not None]
        for label, names in LABELS.items()
    }
    return {label: columns[0] for label, columns in found.items() if columns}


def labelled_part(part: Part, labels: Mapping[str, str], where: str) -> Part | None:
    """Add what a row's labels say to `part`. None is a measure that design maps do not use."""
    for label, text in labels.items():
        if not text:
            raise DataError(f"{where}: the {label} is blank. Fill it in on every row")
    if "vs30" in labels:
        vs30 = parse_vs30(labels["vs30"])
        if not 0 < vs30 < np.inf:
            raise DataError(f"{where}: {shorten(labels['vs30'])} is not a Vs30. Give it in m/s")
        part = replace(part, vs30=vs30)
    if "statistic" in labels:
        part = replace(part, statistic=statistic_name(labels["statistic"]))
    if "imt" in labels:
        part = replace(part, imt=stated_imt(labels["imt"], where))
        if part.imt is None:
            return None
    return replace(part, site_class=labels.get("site_class", part.site_class))


@dataclass
class _Rows:
    """Where the rows with some labels are."""

    line: int
    first_lines: set[int] = field(default_factory=set)
    sites: list[complex] = field(default_factory=list)  # some of them


def table_parts(candidate: Candidate, table: WideTable, imt: Imt | None) -> list[Part]:
    """Return a part for each IMT, statistic and class that a table's rows are labelled with."""
    whole = Part(imt=imt, blocks=table.blocks, rates=table.axis.rates)
    columns = label_columns(table.dialect)
    if imt is not None:
        columns.pop("imt", None)
    use_columns(candidate, table.dialect, columns.values())
    found = split_table(table, columns, partial(labelled_part, whole))
    return [replace(part, blocks=rows.blocks) for part, rows in found.items()]


def split_table(
    table: WideTable,
    columns: dict[str, int],
    part_of: Callable[[Mapping[str, str], str], Part | None],
) -> dict[Part, WideTable]:
    """Return the rows of each part. `part_of` is given a row's fields in `columns`, and its place.

    Only a table that has such columns is read.
    """
    rows = _scan(table, columns)
    if "vs30" in columns and is_own_vs30(
        (site, labels[list(columns).index("vs30")])
        for labels, found in rows.items()
        for site in found.sites
    ):
        columns = {label: column for label, column in columns.items() if label != "vs30"}
        parts = split_table(table, columns, part_of)
        return {replace(part, own_ground=True): found for part, found in parts.items()}
    if not columns:
        return {part: table} if (part := part_of({}, str(table.file))) else {}
    spellings: dict[Part, list[_Labels]] = {}
    for labels, found in rows.items():
        where = f"{table.file}, line {found.line}"
        if part := part_of(dict(zip(columns, labels, strict=True)), where):
            spellings.setdefault(part, []).append(labels)
    return {
        part: _only(table, columns, {key: rows[key] for key in labels})
        for part, labels in spellings.items()
    }


def _only(table: WideTable, columns: dict[str, int], rows: dict[_Labels, _Rows]) -> WideTable:
    return replace(
        table,
        label_columns=tuple(columns.values()),
        labels=frozenset(rows),
        first_lines=frozenset(line for found in rows.values() for line in found.first_lines),
        repeated=frozenset(
            key for key, found in rows.items() if len(set(found.sites)) < len(found.sites)
        ),
    )


def _scan(table: WideTable, columns: dict[str, int]) -> dict[_Labels, _Rows]:
    rows: dict[_Labels, _Rows] = {}
    for chunk in table.chunks() if columns else ():
        fields = parse_chunk(
            chunk, table.dialect, numbers=table.position, texts=[*columns.values()]
        )
        for labels, line, site in _labelled_sites(fields):
            found = rows.get(labels) or rows.setdefault(labels, _Rows(line))
            found.first_lines.add(chunk.first_line)
            if len(found.sites) < 1000:
                found.sites.append(site)
    return rows


def _labelled_sites(fields: Fields) -> Iterator[tuple[_Labels, int, complex]]:
    sites = (fields.numbers[0] + 1j * np.nan_to_num(fields.numbers[1])).tolist()
    return zip(zip(*fields.texts, strict=True), fields.lines.tolist(), sites, strict=True)


def is_own_vs30(sites_and_fields: Iterable[tuple[Hashable, str]]) -> bool:
    """Say whether Vs30 describes each site's ground: it varies, yet no site has two values."""
    pairs = set(sites_and_fields)
    values = {f"{parse_vs30(text):g}" for text in {text for _, text in pairs}}
    return len(values) > 1 and len({site for site, _ in pairs}) == len(pairs)
