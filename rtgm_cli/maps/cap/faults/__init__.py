"""The scenario from faults."""
