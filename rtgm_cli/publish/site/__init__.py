"""`rtgm site`: the whole chain at one position.

`run.py` answers from a config, with `lone_curve.py` for a pasted curve and `disaggregation.py` for
the sources' shares. `from_edition.py` answers from a stored edition. `figure.py` gathers what the
two plot modules draw. `report.py` gathers the report, `report_page.py` sets it on paper, and
`spectrum_file.py` writes the design spectrum for an analysis program.
"""
