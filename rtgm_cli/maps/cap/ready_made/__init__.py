"""The scenario from values that were computed elsewhere."""
