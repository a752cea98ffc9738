"""`rtgm loss`: the loss of a whole region, by simulating earthquakes."""
