"""The main job: hazard curves to design maps. `run.py` takes the steps in order."""
