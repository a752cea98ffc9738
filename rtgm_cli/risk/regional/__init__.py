"""`rtgm loss`: the loss of a whole region, by simulating earthquakes.

`plan.py` checks the inputs, and gathers the assets, their ground, the ruptures and the models.
`simulated.py` runs `sampling/` on that plan, `results/` turns the events into tables and figures,
and `run.py` publishes them.
"""
