"""The cells of a map, and the sites behind them.

`gridding.py` takes a layout of sites to a `grid.py`: a `raster.py` that fills an `extent.py`, with
the weights of its cells. On a finished map, `locator.py` finds points and `coverage.py` polygons.
"""
