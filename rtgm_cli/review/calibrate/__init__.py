"""`rtgm calibrate`: the risk that today's design values give, and the target that would keep them.

`risks.py` has the equations. `positions.py` says where the means are taken and what each position
weighs, and `present_map.py` reads today's values. `calibration.py` works out one slice, `run.py`
takes each in turn, and `products.py` writes the maps and the plot of `spread.py`.
"""
