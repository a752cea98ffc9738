"""The tables and figures of `rtgm loss`.

`loss_curve.py` and `spans.py` hold the statistics. `curve_tables.py`, `asset_tables.py` and
`design_earthquakes.py` make the tables from them, and the two figures are drawn from the tables.
"""
