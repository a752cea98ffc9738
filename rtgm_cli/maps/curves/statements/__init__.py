"""What a hazard file says beside its curves."""
