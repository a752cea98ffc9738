"""Rasters.

`rasters.py` samples one at given positions, and `bands.py` reads what it says of its values.
`netcdf_cells.py` places the cells of a NetCDF, and `world_width.py` lets a map run past 180°.
"""
