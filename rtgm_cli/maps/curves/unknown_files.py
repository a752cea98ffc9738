"""Files in no known format: why not, what would make them readable, and which may be missed."""

import re

from rtgm_cli.errors import shorten
from rtgm_cli.files.lookalikes import is_catalogue, nrml_advice, raw_material
from rtgm_cli.files.tables.dialect import TableDialect
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.workbooks import OLD_EXCEL_MARK
from rtgm_cli.maps.curves.formats.geotiff import TIFF_MARKS
from rtgm_cli.maps.curves.parts import Candidate
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError, missing

_BY_MARK = {
    OLD_EXCEL_MARK: "is an old or encrypted Excel workbook, to be saved as .xlsx or CSV",
    b"7z\xbc\xaf": "is a 7-Zip archive, to be unpacked first",
    b"Rar!": "is a RAR archive, to be unpacked first",
    b"\x28\xb5\x2f\xfd": "is packed with Zstandard, to be unpacked first",
    b"PK\x05\x06": "is an empty zip",
    b"version https://git-lfs": "is a pointer of Git LFS, and `git lfs pull` fetches its content",
    b"application/vnd.oasis": "shows an OpenDocument file, to be saved as .xlsx or CSV",
}


def likeness(candidate: Candidate) -> tuple[str, ...]:
    """Return what the files of one set share: their columns with numbers, or a name's pattern."""
    if not candidate.text:
        start = re.match(r"(?i)(.*?)[-_ .]*(?:rp)?[-_]?\d+[a-z]*\.tiff?$", candidate.name)
        return (start[1],) if start and start[1] else ()
    dialect = candidate.dialect or _table_of_numbers(candidate)
    numbered = [field for field in (dialect.header if dialect else ()) if re.search(r"\d", field)]
    return tuple(numbered) if dialect and 2 * len(numbered) >= len(dialect.header) else ()


def question_about(candidate: Candidate, reason: str) -> MissingSettingError | None:
    """Ask for the keys that would make a table of numbers readable, if that is what it is."""
    dialect = candidate.dialect or _table_of_numbers(candidate)
    if dialect is None or is_catalogue(candidate.text):
        return None
    names = f"Its header starts with {', '.join(map(shorten, filter(None, dialect.header[:8])))}"
    if candidate.dialect:
        return candidate.also_imt(missing(f"{reason}. {names}", "columns"))
    if given := candidate.hazard.coordinates:
        reason = f"{candidate.file} lacks the column {' or '.join(given)}"
    return missing(f"{reason}. {names}", "coordinates")


def _table_of_numbers(candidate: Candidate) -> TableDialect | None:
    """Return the dialect of a header over a row of four numbers: a position and two points."""
    dialect = candidate.find_dialect(_names_four_columns)
    if dialect is None:
        return None
    below = candidate.text.split("\n", dialect.header_line + 1)[dialect.header_line :][:1]
    fields = [field for line in below for field in line.replace('"', "").split(dialect.delimiter)]
    return dialect if sum(find_number(field) is not None for field in fields) >= 4 else None


def _names_four_columns(fields: list[str]) -> bool:
    worded = sum(any(map(str.isalpha, field)) for field in fields)
    return sum(map(bool, fields)) >= 4 and worded > 1


def why_unknown(candidate: Candidate) -> str:
    """Return the words that follow a file's name to say why no format recognises it."""
    if not candidate.found.start.strip():
        return "is empty"
    for mark, reason in _BY_MARK.items():
        if candidate.found.start.startswith(mark):
            return reason
    if re.match(r"(?i)\s*<(?:!doctype )?html", candidate.text):
        return "is a web page, as a download gives when it fails or needs a login"
    if candidate.hazard.format:
        return f"is not in the `hazard.format` {candidate.hazard.format}"
    kind = nrml_advice(candidate.text) or raw_material(candidate.found.start, candidate.text)
    return kind or _what_it_lacks(candidate)


def _what_it_lacks(candidate: Candidate) -> str:
    if candidate.found.start.startswith(TIFF_MARKS):
        return "names no return period. Put one in its name, as in RP100"
    if candidate.dialect:
        return "has coordinates, but no columns of levels or return periods"
    if not candidate.text:
        return "holds NUL characters, so it is damaged text or an unknown binary format"
    if candidate.text.lstrip()[:1] not in ("<", "{"):
        return (
            "has no header row that names longitude and latitude, and is in no other known format, "
            "such as one curve in two columns of ground motions and rates"
        )
    sought = "hazardCurves" if "<" in candidate.text.lstrip()[:1] else "hazardCurves, xvals or afe"
    return f"is in no known format of hazard: it has no {sought}"
