"""Any other ground-motion model, from the OpenQuake of another Python.

`linking.py` makes the model, once it has passed `trials.py`, and `linked_model.py` asks the
questions. `script.py` answers them under that Python, `process.py` keeps it running, and `cache.py`
stores the answers.
"""
