"""`rtgm fragility`: fragility curves fitted to structural analyses.

`run.py` reads a table with `analysis_table.py`, which has `summary_rows.py` keep totals out of it.
`records.py` follows each record to its collapse, `fits.py` fits the curves, and
`risk/building_figures.py` draws them.
"""
