"""A building code's file, and what a config may change in a code.

`form.py` has the file's keys, and `checks.py` what must hold between them. `model.py` turns a valid
file into a `Code`. `presets.py` reads the files that come with rtgm, and `reading.py` a user's
file. `site_coefficients.py` puts a config's own tables on top of either.
"""
