"""What words say of a file's numbers: its titles, attributes and names.

`names.py` reads the measure and ground in a name, and `phrases.py` lists what is understood.
`wording.py` has the rule for what prose decides and what it leaves in doubt. `one_map.py` applies
that to a raster or table of one quantity; `maps/curves/statements/` does so for hazard.
"""
