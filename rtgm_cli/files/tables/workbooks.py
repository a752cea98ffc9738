"""Excel workbooks. Each sheet becomes CSV, row for line, so that one parser reads every table."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from rtgm_cli.errors import DataError, RtgmError
from rtgm_cli.files.disk.archive_limits import check_readable

LARGEST_WORKBOOK = 1 << 30  # unpacked bytes
ZIP_MARK = b"PK\x03\x04"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


def read_sheets(
    stream: BinaryIO, name: str, *, only: str | None = None
) -> Iterator[tuple[str, bytes]]:
    """Yield the title and CSV of each visible sheet, or of the sheet `only`."""
    with _open_workbook(stream, name) as workbook:
        for sheet in workbook.worksheets:
            if sheet.title == only or (only is None and sheet.sheet_state == "visible"):
                yield sheet.title, _as_csv(sheet, name)


@contextmanager
def _open_workbook(stream: BinaryIO, name: str) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(stream) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), name)
            for member in archive.infolist():
                check_readable(member, name)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        yield workbook
    except RtgmError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise DataError(
            f"{name} cannot be read as an Excel workbook ({error}). Save it again as .xlsx or CSV"
        ) from None


def _as_csv(sheet: Any, name: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    sheet.reset_dimensions()  # the stated size is often wrong
    width = 0
    with warnings.catch_warnings(action="ignore"):
        for row in sheet.iter_rows():
            width = max(width, len(row))
            writer.writerow([*map(_field_text, row), *[""] * (width - len(row))])
            _check_size(text.tell(), name)
    table = text.getvalue()
    return table.encode("utf-8-sig") if table.strip(',"\n ') else b""


def _field_text(stored: Any) -> str:
    """A postcode that is stored as 420, and shown as 0420 by its format, keeps its zeros."""
    if stored.value is None:
        return ""
    if type(stored.value) is int and set(stored.number_format or "") == {"0"}:
        return str(stored.value).zfill(len(stored.number_format))
    return " ".join(str(stored.value).splitlines())


def _check_size(size: int, name: str) -> None:
    if size > LARGEST_WORKBOOK:
        raise DataError(
            f"{name} unpacks to over the limit of {LARGEST_WORKBOOK:,} bytes for a workbook. "
            "Save the table as CSV"
        )
