"""A file for each built-in model, with its paper, equations and ranges.

Symbols are those of the paper, and `c` is one period's row of its tables in `coefficients/`.
"""
