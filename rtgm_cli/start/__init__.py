"""Getting started: `rtgm init` writes a first config, and `rtgm check` tries one.

`examples.py` writes a bundled example, and `first_config.py` a config for the user's own files,
with `risk_job.py` for OpenQuake's risk jobs. `check.py` rehearses a run and lists every problem.
"""
