"""The tiles of values that the page loads.

`tiling.py` halves the squares of `nodes.py` until `checks.py` finds bilinear interpolation across
each good enough. `packing.py` compresses the values.
"""
