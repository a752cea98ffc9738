"""Hazard files to blocks of curves.

`discovery.py` leads. `paths.py` finds the files, and each becomes a `Candidate` (`parts.py`). The
first reader in `known_formats.py` that recognises it describes its parts, and `statements/` sets
what the file says against the config. `pieces.py` gives each part its slice, and `joins.py` merges
them into a `CurveSet` (`blocks.py`). The readers in `formats/` share `curve_axis.py`,
`wide_tables.py` and `single_curves.py`. `unknown_files.py` says why a file was passed over.
"""
