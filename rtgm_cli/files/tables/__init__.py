"""Text and tables.

`text.py` decodes bytes, and `workbooks.py` turns a sheet into CSV. `dialect.py` finds the header
and the delimiter. `chunks.py` cuts the rows into fields, which `columns.py` and `numbers.py` read
as numbers; `numeric_rows.py` is its fast path. `tables.py` holds a small table whole.
"""
