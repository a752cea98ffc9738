"""A quote that was typed by mistake, told from a field that truly runs over several lines."""

import csv
import re
from collections.abc import Sequence

from rtgm_cli.files.tables.dialect import BLANKS
from rtgm_cli.files.tables.numbers import find_number


def swallows_rows(lines: Sequence[str], delimiter: str) -> bool:
    """Say whether `lines`, which quotes join into one row, were meant as a row each.

    They were if no program would quote so, or if a later line has numbers where the first does.
    """
    trimmed = (
        re.sub(rf'" +(?={re.escape(delimiter)})', '"', line.strip()) + "\n" for line in lines
    )
    try:
        list(csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    first, *later = (_numeric_fields(line, delimiter) for line in lines)
    for fields in later:
        shared = sum(above and below for above, below in zip(first, fields, strict=False))
        if shared >= (1 if len(fields) == len(first) else 2):
            return True
    return False


def _numeric_fields(line: str, delimiter: str) -> list[bool]:
    fields = line.split(None if delimiter == BLANKS else delimiter)
    return [find_number(field) is not None for field in fields]
