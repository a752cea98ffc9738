"""Ground-motion models: the median and scatter of the shaking that an earthquake causes at a site.

`shaking.py` holds what a model is given, and `model.py` what every model does. A model is published
equations (`built_in/`), a table (`tables.py`, read by `table_file.py`), or one of OpenQuake's
(`openquake/`). `known_models.py` finds it from its name, as `model_text.py` parses that.
`mixture.py` is a model of several lognormals. `components.py` names the component that a model
predicts, and `conversions.py` makes an average of it. `ranges.py` warns of extrapolation.
`restricted.py` applies a job's limits to a model, and `stand_ins.py` rounds the sites' grounds.
"""
