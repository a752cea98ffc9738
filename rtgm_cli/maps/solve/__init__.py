"""Blocks of curves to risk-targeted ground motions at the sites.

`solved_rows.py` solves one slice in the order of its file, here or on a cluster.
`solved_hazard.py` matches the rows of all slices to sites, and keeps the answers on disk.
"""
