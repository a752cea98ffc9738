"""Files as people save them: bytes, text, tables, vectors and rasters.

The sub-folders read each kind of file, and `places.py` reads places and zones through them.
`prose/`, `units.py` and `measures.py` read its words. `unused.py` picks out what a reader did not
use, and `leftovers.py` reports it. `lookalikes.py` and `strays.py` spot a wrong file and a mistyped
point. `artwork.py` and `translations.py` read what furnishes a sheet.
"""
