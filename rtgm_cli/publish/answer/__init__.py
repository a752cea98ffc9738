"""The answer for one site, described once for the text, the JSON, the report and the page.

`at_position.py` evaluates a run at a position, and gives the records of `answer.py`. `form/` says
what is shown for an edition and a site class, as plain data. `description.py` gathers a position's
values, and `fill.py` fills the form from them. `spectra.py` turns the result's spectra into points.
`site_class.py` chooses the site class to answer for.
"""
