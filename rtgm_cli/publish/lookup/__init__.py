"""The lookup page: its own files in `page/`, and the data that it interpolates.

`columns.py` evaluates the edition, and `surface.py` says where `tiles/` needs small squares.
`site_classes.py`, `wording.py` and `backdrop.py` describe the classes, the words and the map.
`run.py` gathers them all into a `page_folder.py`, and publishes it.
"""
