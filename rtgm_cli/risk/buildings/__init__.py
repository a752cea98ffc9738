"""Building types: their damage, repair costs and scores.

`readers/` turns any input into the types of `building_types.py`, and `caveats.py` warns of doubtful
ones. A type has damage states (`damage.py`, `repair_costs.py`) or mean ratios (`ratio_curves.py`),
or is built in (`prototypes.py`, `land_uses.py`). `between_periods.py` gives the hazard at a type's
period, and `allowances.py` the limits that it must meet.
"""
