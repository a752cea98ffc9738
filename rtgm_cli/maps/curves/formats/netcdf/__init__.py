"""Hazard as NetCDF.

`reader.py` finds the variables of curves and reads them. `contents.py` opens the file and enters
its attributes, and `positions.py` finds the sites and their CRS.
"""
