"""The USGS grids of 2002 to 2014: three header lines, a level on each line, then a site on each."""

import re
from collections.abc import Iterator
from itertools import takewhile

from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.dialect import BLANKS, TableDialect
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.maps.curves.curve_axis import level_axis
from rtgm_cli.maps.curves.parts import Candidate, Part
from rtgm_cli.maps.curves.wide_tables import WideTable

_HEADER_LINES = 3
_VS30_IN_NAME = re.compile(r"(?:\dp\d+|pga)[._](\d{3,4})(?:\.txt|_curves)", re.IGNORECASE)
# The program, the files that it summed, the period, and the count of levels.
_USUAL_WORDS = re.compile(
    r"#Pgm .*|^\S*[._]\S*$|Lat Long\s+[PR]ex for spectral period\s+\S+$|GM set(?=\()|(?<=\))\s*\d+$"
    r"|^0$"
)


def _start(candidate: Candidate) -> tuple[list[str], list[float], int]:
    """Return the header, the levels, and the number of the line that holds the last level."""
    numbered = enumerate(candidate.text.split("\n")[:3000], 1)
    lines = [(number, line.strip()) for number, line in numbered if line.strip()]
    numbers = (find_number(line) for _, line in lines[_HEADER_LINES:])
    levels = [level or 0.0 for level in takewhile(lambda level: level is not None, numbers)]
    last_line = lines[_HEADER_LINES + len(levels) - 1][0] if levels else 0
    return [line for _, line in lines[:_HEADER_LINES]], levels, last_line


def recognise(candidate: Candidate) -> bool:
    header, levels, last_line = _start(candidate)
    if len(levels) < 2 or find_number(header[0]) is not None:
        return False
    words = candidate.text.split("\n", last_line)[-1].split(maxsplit=4)[:4]
    return len(words) == 4 and None not in map(find_number, words)


def describe(candidate: Candidate) -> Iterator[Part]:
    file, hazard = candidate.file, candidate.hazard
    header, levels, last_line = _start(candidate)
    titles = {line: _USUAL_WORDS.sub(" ", line) for line in header}
    for line, words in titles.items():
        candidate.said.enter_text("title line", line, words, "\n".join(titles.values()))
    # Straight from the Fortran the period ends line 2; as published, it is alone on line 3.
    stated = re.search(r"period\s+(\S+)$", header[1])
    period = find_number(stated[1] if stated else header[2])
    if period is not None and period < 0:  # PGV
        return
    if period is not None and period > 100:
        raise DataError(f"{file} gives a period of {period:g} s in its header. Correct it")
    columns = ("latitude", "longitude", *(f"{level:g}" for level in levels))
    dialect = TableDialect(name=str(file), delimiter=BLANKS, header=columns, header_line=last_line)
    said = candidate.said
    years = candidate.span(values=said.by_default("values", "rate"))
    axis = level_axis(levels, candidate, years=years, units=said.by_default("units", "g"))
    table = WideTable(
        file=file,
        encoding=hazard.encoding,
        dialect=dialect,
        position=(1, 0),
        columns=tuple(range(2, len(dialect.header))),
        axis=axis,
    )
    named = _VS30_IN_NAME.search("/".join([file.path.name, *file.members]))
    vs30 = (float(named[1]) or None) if named else None
    yield Part(imt=None if period is None else Imt(period), blocks=table.blocks, vs30=vs30)
