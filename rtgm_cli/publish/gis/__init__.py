"""Styles and contours for GIS programs.

`contour_files.py` writes each map's lines, and the `bands.py` between them. `qgis_styles.py` gives
those layers and the GeoTIFFs the colours of the sheets. `zone_files.py` writes zone maps.
"""
