"""Building types and exposure, from our tables and OpenQuake's files.

`inventory.py` is the way in. It chooses `type_table.py` or `openquake_models.py` for the types, and
`exposure_table.py` or `openquake_exposure.py` for the assets, which `exposure.py` joins to their
types. `openquake_tables.py` reads the consequences and the taxonomy mapping.
"""
