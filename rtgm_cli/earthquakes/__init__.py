"""Earthquakes: where they happen, how large they are, and how far they are from sites.

For the hazard and the loss, `sources.py` holds seismic sources as a model states them.
`magnitudes.py` gives their rates, `scaling.py` the area of each rupture, `area_points.py` the
epicentres of an area, and `ruptures.py` the ruptures of a fault. `cutting.py` cuts any source with
these, `reach.py` says which sources are in range, and `traces.py` where their faults lie on a map.

For the deterministic cap, `fault_file.py` and `fault_properties.py` read a `Fault` (`faults.py`),
which breaks whole, and `fault_distances.py` measures the distances to it.

Both rest on `geometry/`, whose first lines define the distances.
"""
