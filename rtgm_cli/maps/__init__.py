"""The main job: hazard curves to design maps. `run.py` takes the steps in order.

`plan/` checks the config, `curves/` reads the hazard, `solve/` finds the risk-targeted motions,
`cap/` gives the scenario, `values/` combines the two at any position, and `write/` stages files.
"""
