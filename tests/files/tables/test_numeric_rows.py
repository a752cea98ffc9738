"""The fast path gives what reading cell by cell gives, to the last bit, or else declines."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgm_cli.files.tables import numeric_rows
from rtgm_cli.files.tables.chunks import Chunk, chunk_rows, column_numbers
from rtgm_cli.files.tables.dialect import TableDialect

ODD_CELLS = [
    *["", " ", " 1", "1 ", "+1", "-0", ".5", "5.", "1E5", "1e+05", "1e-400", "1e999", "007"],
    *["1e", ".", "-", "1_0", "0x10", "1d3", "1.5f", "−1", "١", "nan", "NaN", "NA", "1 000"],
    *["inf", "-Infinity", "-nan(ind)", '"1"', '"1,2"', '"1\n2"', '"', "1\r", "#", "#N/A", "é"],
]


def fast(text, width, columns, *, delimiter=",", piece=1 << 21):
    content = np.frombuffer(text.encode(), np.uint8)
    rows = len(text.removesuffix("\n").split("\n"))
    with patch.object(numeric_rows, "_PIECE_BYTES", piece):
        return numeric_rows.parse_numeric_rows(
            content, delimiter=delimiter, rows=rows, width=width, columns=columns
        )


def cell_by_cell(text, width, columns, delimiter):
    dialect = TableDialect(name="a", delimiter=delimiter, header=("a",) * width, header_line=0)
    chunk = Chunk(np.frombuffer(text.encode(), np.uint8), 1, text.count("\n"))
    rows = list(chunk_rows(chunk, dialect, shown=()))
    lines = [line for line, _ in rows]
    return np.array(
        [column_numbers([row[at] for _, row in rows], at, lines, dialect) for at in columns]
    )


def random_table(random):
    width, count = random.integers(3, 7), random.integers(1, 20)
    numbers = random.normal(size=(count, width)) * 10.0 ** random.integers(-30, 30, (count, width))
    style = random.choice(["{!r}", "{:.6E}", "{:.5f}", "{:.25g}"])
    rows = [[style.format(number) for number in row] for row in numbers.tolist()]
    columns = random.permutation(width)[: random.integers(2, width + 1)].tolist()
    return rows, int(width), columns


def joined(rows, delimiter, end):
    return "".join(delimiter.join(row) + end for row in rows)


FORMS = st.integers(0, 2**32), st.sampled_from(",;\t|"), st.sampled_from(["\n", "\r\n"])


@given(*FORMS, st.sampled_from([256, 301, 1 << 21]))
def test_clean_rows_are_read_exactly(seed, delimiter, end, piece):
    rows, width, columns = random_table(np.random.default_rng(seed))
    found = fast(joined(rows, delimiter, end), width, columns, delimiter=delimiter, piece=piece)
    assert found.tolist() == [[float(row[column]) for row in rows] for column in columns]


@pytest.mark.slow
@settings(max_examples=400)
@given(*FORMS, st.sampled_from([40, 256, 1 << 21]))
def test_damaged_rows_are_read_alike_or_declined(seed, delimiter, end, piece):
    random = np.random.default_rng(seed)
    rows, width, columns = random_table(random)
    row, column = random.integers(len(rows)), random.integers(width)
    match random.integers(8):
        case 0:  # a short row and a long one
            rows[random.integers(len(rows))].append(rows[row].pop())
        case 1:  # two short rows that make a whole one
            rows[row : row + 1] = rows[row][:column], rows[row][column:]
        case 2:
            rows[row] *= 2
        case 3:
            rows.insert(row, [""] * column)
        case _:
            rows[row][column] = random.choice(ODD_CELLS)
    text = joined(rows, delimiter, end)
    found = fast(text, width, columns, delimiter=delimiter, piece=piece)
    if found is not None:
        np.testing.assert_array_equal(found, cell_by_cell(text, width, columns, delimiter))


@pytest.mark.parametrize("cell", ODD_CELLS)
@pytest.mark.parametrize("columns", [[0, 1, 2], [0, 1]])
def test_each_odd_spelling_is_read_alike_or_declined(cell, columns):
    text = f"1,2,3\n4,5,{cell}\n"
    if (found := fast(text, 3, columns)) is not None:
        np.testing.assert_array_equal(found, cell_by_cell(text, 3, columns, ","))


@pytest.mark.parametrize("text", ["1\n2,3\n", "1,2\n3,4,5,6\n", '1,2,"a\n3,4,b"\n', "1,2,3"])
def test_rows_that_only_add_up_are_declined(text):
    assert fast(text, 3, [0, 1]) is None
