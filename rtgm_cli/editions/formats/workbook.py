"""A printed table as an Excel workbook, set up to be read on screen and printed as an annex."""

import io
import itertools
import math
import operator
import re
import shutil
import textwrap
import zipfile
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.writer.excel import ExcelWriter

from rtgm_cli.editions.formats.printed_table import PrintedColumn, PrintedTable
from rtgm_cli.editions.records.provenance import build_date
from rtgm_cli.editions.wording import translation_credit
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.writing import noting_path
from rtgm_cli.language import decimal_sign, phrase
from rtgm_cli.version import program

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_575, 16_384, 32_767  # Excel's limits
_ROWS_MEASURED = 500  # for the widths of the columns
_WIDEST = 36, 28, 22, 17  # characters, beyond which text is wrapped: the first that fits a page
_PADDING = 4  # characters: the indent, and room for a filter's button
_PAGE_WIDTHS = 105, 215  # the characters that shrink legibly to a page, upright and on its side
_ABOUT_WIDTHS = 26, 90
_LINE = 15  # points
_MOST_POINTS = 409  # Excel's highest row
_MARGIN_LETTERS = 100  # Excel takes 255 in a page's header, where & counts twice
_UNDATED = datetime(1980, 1, 1)  # the first day that a ZIP file can state
_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.(\d+))?(e[-+]\d+)?", re.ASCII)  # 007 is a name
# XML cannot hold these characters. Excel spells them as _x0001_, so it escapes that spelling too.
_UNSPELLABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_WITH_COMMA = "[$-C0A]"  # a locale, for LibreOffice. Excel shows its reader's own decimal mark
_NOT_IN_TAB = re.compile(r"[][\\/*?:'\s]")
_HEADING = {
    "font": Font(name="Calibri", size=11, bold=True),
    "fill": PatternFill("solid", fgColor="E8ECF1"),
    "border": Border(bottom=Side("medium")),
}


def write_workbook(path: Path, table: PrintedTable) -> None:
    """Write the table on one sheet, and on a second what it was made from."""
    _check_size(table)
    book = openpyxl.Workbook(write_only=True)
    try:
        names = (_NOT_IN_TAB.sub(" ", name)[:28] for name in (phrase("Table"), phrase("About")))
        _write_values(book.create_sheet(next(names)), table)
        _write_about(book.create_sheet(next(names)), table)
    finally:
        content = _encode(book, table.title)  # which also removes the sheets' temporary files
    with noting_path(path):
        path.write_bytes(content)


def _check_size(table: PrintedTable) -> None:
    for count, most, what in (
        (table.length, _MOST_ROWS, "rows"),
        (len(table.columns), _MOST_COLUMNS, "columns"),
    ):
        if count > most:
            raise DataError(
                f"The table has {count:,} {what}, and a workbook holds {most:,}. "
                "Write it as .csv, or choose fewer maps with --layer."
            )


def _write_values(sheet: Any, table: PrintedTable) -> None:
    rewords = [column.reword for column in table.columns]
    rows = (list(map(operator.call, rewords, row)) for row in table.rows)
    first = list(itertools.islice(rows, _ROWS_MEASURED))
    widths = _widths(table.columns, first)
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    headings = [column.worded_heading for column in table.columns]
    sheet.row_dimensions[1].height = 3 + _height(headings, widths)
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{table.length + 1}"
    _set_up_pages(sheet, table, widths)

    sheet.append([_heading(sheet, column) for column in table.columns])
    columns = [_ColumnCells(sheet, column) for column in table.columns]
    for number, row in enumerate(itertools.chain(first, rows), 2):
        # Not every program makes room for wrapped text, and some would print over the next row.
        if any(len(text) + _PADDING > width for text, width in zip(row, widths, strict=True)):
            sheet.row_dimensions[number].height = _height(row, widths)
        sheet.append([column.cell(text) for column, text in zip(columns, row, strict=True)])
    _write_footnotes(sheet, table, widths)


def _write_footnotes(sheet: Any, table: PrintedTable, widths: Sequence[float]) -> None:
    """Write the caveats on the whole table beneath it, each across the first printed page."""
    span = max(1, sum(edge <= _PAGE_WIDTHS[1] / 2 for edge in itertools.accumulate(widths)))
    if table.footnotes:
        sheet.append([])
    for row, text in enumerate(table.footnotes, table.length + 3):
        cell = _with_text(WriteOnlyCell(sheet), text)
        cell.alignment = Alignment(vertical="top", wrap_text=True)
        sheet.merged_cells.add(f"A{row}:{get_column_letter(span)}{row}")
        sheet.row_dimensions[row].height = _height([text], [sum(widths[:span])])
        sheet.append([cell])


def _height(texts: Sequence[str], widths: Sequence[float]) -> float:
    """Return the height in points of a row of wrapped texts."""
    lines = (
        sum(len(textwrap.wrap(line, max(1, int(width) - _PADDING))) for line in text.splitlines())
        for text, width in zip(texts, widths, strict=True)
    )
    return min(_LINE * max(1, *lines), _MOST_POINTS)


class _ColumnCells:
    """Makes a column's openpyxl cells. Styling one is slow, so each format reuses a single one."""

    def __init__(self, sheet: Any, column: PrintedColumn) -> None:
        self._sheet, self._column = sheet, column
        self._by_format: dict[str, Any] = {}

    def cell(self, text: str) -> Any:
        if not text:
            return None
        number = _NUMBER.fullmatch(text) if self._column.numeric else None
        form = _number_format(number) if number else "@"
        if form not in self._by_format:
            cell = self._by_format[form] = WriteOnlyCell(self._sheet)
            cell.number_format = _WITH_COMMA + form if number and decimal_sign() == "," else form
            cell.alignment = _alignment(self._column)
        cell = self._by_format[form]
        if not number:
            return _with_text(cell, text)
        cell.value = float(text)
        return cell


def _number_format(number: re.Match[str]) -> str:
    """Return the format that shows a number with the digits that it was printed with."""
    decimals, exponent = number.groups("")
    return f"0.{'0' * len(decimals)}".rstrip(".") + ("E+00" if exponent else "")


def _with_text(cell: Any, text: str) -> Any:
    spelt = _UNSPELLABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(spelt) > _LONGEST_TEXT:
        raise DataError(
            f"The text that starts {text[:30]!r} is too long for a workbook, whose cells hold "
            f"{_LONGEST_TEXT:,} characters. Write the table as .csv."
        )
    cell.value = spelt
    cell.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
    return cell


def _alignment(column: PrintedColumn) -> Any:
    """Text wraps, so that none is cut off by its neighbour or runs on to another page."""
    side = "right" if column.numeric else "left"
    return Alignment(horizontal=side, vertical="top", indent=1, wrap_text=True)


def _heading(sheet: Any, column: PrintedColumn) -> Any:
    cell = _with_text(WriteOnlyCell(sheet), column.worded_heading)
    for name, look in _HEADING.items():
        setattr(cell, name, look)
    cell.alignment = _alignment(column)
    return cell


def _widths(columns: Sequence[PrintedColumn], rows: Sequence[Sequence[str]]) -> list[int]:
    """Return the width of each column. Text is wrapped more if that saves splitting the table."""
    needed = [
        max(map(len, ["", *column.worded_heading.splitlines(), *(row[at] for row in rows)]))
        + _PADDING
        for at, column in enumerate(columns)
    ]
    trials = [
        [
            min(width, _WIDEST[0] if column.numeric else widest)
            for column, width in zip(columns, needed, strict=True)
        ]
        for widest in _WIDEST
    ]
    return next((widths for widths in trials if sum(widths) <= _PAGE_WIDTHS[1]), trials[0])


def _set_up_pages(sheet: Any, table: PrintedTable, widths: Sequence[float]) -> None:
    """Repeat the headings, the names, the title and the caveat on every printed page."""
    (upright, on_its_side), width = _PAGE_WIDTHS, sum(widths)
    pages_across = math.ceil((width - widths[0]) / (on_its_side - widths[0]))
    sheet.page_setup.orientation = "portrait" if width <= upright else "landscape"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = max(pages_across, 1), 0
    sheet.print_title_rows, sheet.print_title_cols = "1:1", "A:A"
    sheet.page_margins = PageMargins(left=0.4, right=0.4, top=0.9, bottom=1, header=0.3, footer=0.3)
    sheet.print_options.gridLines = True
    sheet.oddHeader.left.text = _in_margin(table.title) or None
    sheet.oddFooter.left.text = _in_margin(table.caveat)
    sheet.oddFooter.right.text = "&P / &N"


def _in_margin(text: str) -> str:
    line = "".join(letter for letter in " ".join(text.split()) if letter.isprintable())
    cut = line if len(line) <= _MARGIN_LETTERS else f"{line[:_MARGIN_LETTERS]}…"
    return cut.replace("&", "&&")


def _write_about(sheet: Any, table: PrintedTable) -> None:
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = _ABOUT_WIDTHS
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    explained = (column for column in table.columns if column.meaning)
    meanings = {column.worded_heading.partition("\n")[0]: column.meaning for column in explained}
    rows = [*table.about, (phrase("Written by"), program()), *translation_credit().items()]
    rows += [("", ""), *meanings.items()]
    for number, row in enumerate(rows, 1):
        sheet.row_dimensions[number].height = _height(row, _ABOUT_WIDTHS)
        name, text = (_with_text(WriteOnlyCell(sheet), field) for field in row)
        name.font = _HEADING["font"]
        name.alignment = text.alignment = Alignment(vertical="top", wrap_text=True)
        sheet.append([name, text])


def _encode(book: Any, title: str) -> bytes:
    """Return the file without the time of day, so that a rerun gives the same bytes."""
    dated = datetime.fromisoformat(date[:-1]) if (date := build_date()) else _UNDATED
    book.properties.created = book.properties.modified = dated
    book.properties.creator = program()
    book.properties.title = "".join(filter(str.isprintable, title))
    stamped, plain = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(stamped, "w", zipfile.ZIP_DEFLATED, compresslevel=1)).save()
    with zipfile.ZipFile(stamped) as source, zipfile.ZipFile(plain, "w") as target:
        for member in source.infolist():
            entry = zipfile.ZipInfo(member.filename)
            entry.compress_type, entry.file_size = zipfile.ZIP_DEFLATED, member.file_size
            with source.open(member) as part, target.open(entry, "w") as copy:
                shutil.copyfileobj(part, copy)
    return plain.getvalue()
