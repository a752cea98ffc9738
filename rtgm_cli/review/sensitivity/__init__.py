"""`rtgm sensitivity`: how the maps move with each setting.

`cases.py` plans a run for each value of `--vary`, with `building_changes.py` for a building's keys.
`run.py` computes them, with `risk_maps.py` for a study of risk, and gathers the changes in a
`study.py`, which `tornado.py` draws.
"""
