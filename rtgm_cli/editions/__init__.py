"""A set of maps: its files, its manifest, safe publishing, and opening it again.

`product.py` describes the maps, `formats/` writes them, `records/` says how they were made, and
`folder/` puts the files in place. `edition.py` opens the result, and `choice.py` picks maps from
it. `comparison.py` and `ratios.py` set two maps side by side. `furnishings.py`, `labels.py`,
`verdicts.py` and `wording.py` hold what both the writers and the readers of an edition need.
"""
