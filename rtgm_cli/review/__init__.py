"""Questions about finished maps.

`verify.py` checks an edition's files, `diff/` compares two editions, and `sensitivity/` compares
runs that differ in one setting. The last two share `editions/comparison.py`.
"""
