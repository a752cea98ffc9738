"""What a building code says: presets, limits, site coefficients and spectra.

`code.py` is what a preset states, with `limits.py` and `coefficients.py`. Each edition has a file,
and `presets.py` lists them. `design.py` turns mapped motions into the `parameters.py`, with
`category.py` and `spectra.py`, and `needs.py` says which motions each parameter takes.
"""
