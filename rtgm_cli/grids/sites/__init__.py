"""The layouts that sites form, and interpolation between them.

`sites.py` numbers the distinct positions, and `site_layout.py` finds whether they form a
`lattice.py` (of two `grid_axis.py`) or a `mesh.py` (of `triangles.py`, judged by `spacing.py`).
Either gives `weights.py`, which `edge.py` carries a little past the last sites.
"""
