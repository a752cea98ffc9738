"""Design values at any positions, from the answers at the sites.

`evaluator.py` derives every one of the `layers.py` from a run's ingredients, which come from
`ingredients.py` during the run and from `stored_run.py` afterwards. `scenario_motions.py` adds the
cap between sites. `placement.py`, `position_weights.py` and `map_nodes.py` say which sites a
position draws on, and `missed_peaks.py` warns of cells that are too coarse. `long_period.py`
gives T_L.

A position's site class is found in two steps. `vs30_classes.py` turns a Vs30 into the name of a
class, and `chosen_class.py` turns a name into slices. `local_class.py` serves the cells of the
`vs30` map, and `place_classes.py` a list of places.
"""
