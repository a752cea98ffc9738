"""The lookup page: its own files in `page/`, and the data that it is given.

The page interpolates the ingredients of `columns.py`, which `surface.py` and `tiles/` store in
squares. It turns them into values by `rules.py`, and with those it fills the form of an answer,
one for each of `site_classes.py`. `ground.py` and `backdrop.py` give it its maps, and `words.py`
its words. `run.py` gathers them all into a `page_folder.py`, and publishes it.
"""
