"""`sources.engine: openquake`: the user's own engine computes the curves.

`plan.py` chooses what to ask without understanding the sources or the models, and `request.py` puts
that in the job's keys. `process.py` starts and stops `script.py` under the user's Python, and
`run.py` checks its answers and stores them.
"""
