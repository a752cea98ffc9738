"""What is shown of an answer, for one edition and one site class, as data that `fill.py` fills.

`whole.py` puts the sections together: `design.py`, `lines.py` for the spectra, `steps.py` and
`notes.py`. Each asks `subject.py` what the edition and its code have for the class.
"""
