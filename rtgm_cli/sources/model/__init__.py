"""An OpenQuake job and its XML to a source model.

`source_model.py` leads. It reads job.ini (`job_file.py`, `job_keys.py`), the two logic trees
(`logic_trees.py`) and each file of sources (`source_file.py`, on top of the `nrml` modules). Every
reader adds its problems to one `ModelReading`, and `source_checks.py` warns of doubtful sources.
"""
