"""The wing that turns a source model into hazard curves: `rtgm hazard`.

`model/` reads the sources and the logic trees, `plan/` chooses and checks what to compute, and
`psha/` has the method. `run.py` computes a tile of sites at a time (`tiles.py`), writes hazard.nc
(`curve_file.py`), and has `check/` compare it with the plain sum. `reuse.py` gives other commands
those curves, made again only if stale. `engine/` has the user's OpenQuake compute them instead.
"""
