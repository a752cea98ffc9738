"""Earthquakes to the loss of a whole region, after Mahsuli (2012). Arrays only: no files.

`sampler.py` draws events from the pools of ruptures. `motions.py` and `correlation.py` give their
shaking over the merged assets of `portfolio.py`, and `simulation.py` their losses, through the
types of `vulnerability.py`, `other_types.py` and `scatter.py`. `form.py` finds design earthquakes.
"""
