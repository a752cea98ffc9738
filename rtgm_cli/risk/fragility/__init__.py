"""`rtgm fragility`: fragility curves fitted to structural analyses."""
