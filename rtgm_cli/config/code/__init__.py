"""A building code's file, and what a config may change in a code.

`form.py` has the file's keys, and `checks.py` what must hold between them. `model.py` turns a valid
file into a `Code`, `presets.py` reads the files that come with rtgm. `overrides.py` and
`site_coefficients.py` put a config's own keys on top of either.
"""
