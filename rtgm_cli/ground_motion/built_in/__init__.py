"""A file for each built-in model, with its paper, coefficients, equations and ranges.

Symbols are those of the paper, and `c` is the row of coefficients for one period.
"""
