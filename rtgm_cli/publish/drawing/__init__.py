"""The drawing that all figures share, without pyplot or a display.

`fine_maps.py` evaluates a map finely, `scales.py` and `colours.py` class it, and `contours.py`
traces the classes. `view.py` places the Earth on a `page.py`, on which `basemap.py` draws the
`land.py` and the places. `style.py`, `typeface.py` and `png.py` set the look and save the result.
`zone_map.py` holds what a zone map's sheet and its GIS layer both show.
"""
