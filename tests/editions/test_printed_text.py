"""What is a number stays one, and what is a name stays as it was typed."""

import numpy as np
import openpyxl

from rtgm_cli.editions.formats.csv_table import write_csv
from rtgm_cli.editions.formats.printed_table import PrintedColumn, PrintedTable, degrees
from rtgm_cli.editions.formats.workbook import write_workbook


def written(path, cells):
    columns, rows = [PrintedColumn.plain("new", numeric=True)], [[cell] for cell in cells]
    table = PrintedTable(columns=columns, rows=rows, length=len(rows))
    if path.suffix == ".xlsx":
        write_workbook(path, table)
    else:
        table.write_csv(path)
    return path


def test_a_longitude_just_west_of_greenwich_is_not_taken_for_a_formula(tmp_path):
    path = written(tmp_path / "a.csv", [*degrees(np.array([-0.00005])), "-1e-1+2"])
    assert path.read_text("utf-8-sig").split() == ["new", "-5e-05", "'-1e-1+2"]


def test_a_source_called_007_stays_text_among_numbers(tmp_path):
    sheet = openpyxl.load_workbook(written(tmp_path / "a.xlsx", ["007", "0.70", "10"])).active
    assert [cell.value for cell in sheet["A"][1:]] == ["007", 0.7, 10]


def test_a_heading_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "a.csv", [{"=1+1": np.ones(1)}])
    assert (tmp_path / "a.csv").read_text().split() == ["'=1+1", "1"]
