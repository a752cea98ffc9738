"""Points, lines and polygons.

`vectors.py` recognises the format, reads GeoJSON, and brings the shapes to WGS84. `kml.py` and
`gis_layers.py` read the other formats. All return the classes of `features.py`.
"""
