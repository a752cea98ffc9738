"""One curve to one design value: arrays in, arrays out. No files, no printing.

`cleaning.py` turns a file's numbers into `curves.py`. `solver.py` finds the ground motion that
meets a `target.py`, by `exact.py`, `fast.py` or `closed_form.py`, and `extension.py` says which
`flags.py` it deserves. `design_value.py` adds the direction factor and the cap, and
`collapse_risk.py` gives the risk that is left. `api.py` is the solver as Python users call it.
"""
