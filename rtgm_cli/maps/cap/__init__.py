"""The scenario behind the deterministic cap.

`scenario.py` loads it from `faults/` or from `ready_made/` values. `disaggregated_cap.py` takes it
from the sources that dominate the hazard. `core/design_value.py` applies the cap.
"""
