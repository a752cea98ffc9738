"""Questions about finished maps.

`verify.py` checks an edition's files. `diff/` compares two editions, and `sensitivity/` runs that
differ in one setting: they share `editions/comparison.py`. `calibrate/` helps to choose a target.
"""
