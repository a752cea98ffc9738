"""The wing that shows an edition to people.

`answer/` finds the values at one position, and `site/` is the command around it. `tables/` lists
values by place or zone, `sheets/` draws maps, `gis/` writes contours and styles, and `lookup/`
makes the web page. They share `drawing/`. A run reaches them all through `presenter.py`.
"""
