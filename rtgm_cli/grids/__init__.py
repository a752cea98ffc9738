"""From sites to the cells of a map.

`sites/` matches positions, finds their layout, and gives the `Weights` that interpolate from them.
`rasters/` chooses a map's cells and the sites behind each. Both rest on `coordinates.py`, and on
`region.py` for the area to map. `coast.py` has the land to draw, and `mistyped.py` guesses why a
position is off the map.
"""
