"""`rtgm plot`: map sheets and the atlas.

`contents.py` lists the sheets and reads their maps, and `words.py` titles them. `cartographer.py`
draws one sheet, from an `arrangement.py`, `fills.py`, `panel.py` and `legend.py`. `run.py` writes
the sheets as images, or into `atlas.py`, whose first pages `opening.py` words.
`zone_sheet.py` has what a zone map's sheet adds.
"""
