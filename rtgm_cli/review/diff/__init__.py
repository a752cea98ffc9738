"""`rtgm diff`: what changed between two editions, or since a map from any source.

`run.py` opens both sides and publishes. `map_pairs.py` compares the maps, and `place_changes.py`
the values at towns. An old side that is no edition is read by `plain_files.py`, and
`plain_pair.py` sets it beside the `asked_map.py` of the new edition.
"""
