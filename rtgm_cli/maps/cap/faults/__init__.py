"""The scenario from faults. Its equation is in `fault_scenario.py`.

`fault_models.py` gives each ground-motion model a term: an equation (`terms.py`) or a table
(`tabulated_term.py`, `hanging_wall.py`). `contenders.py` finds the largest motion over the faults,
and rules most of them out for whole tiles of sites.
"""
