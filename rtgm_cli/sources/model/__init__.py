"""An OpenQuake job and its XML to a source model.

`source_model.py` leads. It reads job.ini (`job_file.py`, `job_keys.py`), the two logic trees
(`logic_trees.py`) and the sources (`weighted_sources.py`). Each file of those is read by
`source_file.py`, on top of the `nrml` modules and `companion.py`; `selection.py` says which count,
and `mean_rates.py` applies the tree's branches. Every reader adds its problems to one
`ModelReading`, and `source_checks.py` warns of doubtful sources. `site_model.py` reads the ground.
"""
