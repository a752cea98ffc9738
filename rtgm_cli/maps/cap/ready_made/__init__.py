"""The scenario from values that were computed elsewhere.

`value_files.py` finds each slice's file, `value_tables.py` reads those that are tables, and
`motions.py` converts the values to g and samples them at the sites.
"""
