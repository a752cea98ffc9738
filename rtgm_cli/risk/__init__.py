"""Damage and loss.

`buildings/` describes the buildings, and reads them. `sites/` is `rtgm risk`, which integrates them
over hazard curves, and `regional/` is `rtgm loss`, which shakes them with simulated earthquakes.
`fragility/` is `rtgm fragility`, which fits their curves to structural analyses.
"""
