"""What to compute, with every problem found before any work.

`plan.py` puts the plan together from the settings (`choices.py`) and the sites (`site_list.py`).
`limits.py` refuses what is too large. `ground_checks.py` and `model_warnings.py` say where the
ground-motion models do not suit the ground or the sources. `site_grounds.py` applies a site model.
"""
