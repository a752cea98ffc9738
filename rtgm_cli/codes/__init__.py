"""What a building code says, as plain data, and the arithmetic that follows from it.

`code.py` is the model. It is made of `quantities.py`, `category.py` and `spectra.py`. `design.py`
turns mapped motions into the `parameters.py`, and `needs.py` says which motions each parameter
takes. `presets/` holds the codes that come with rtgm, as the files that `config/code/` reads. Only
the rule of `asce7_22.py` could not be written as data.
"""
