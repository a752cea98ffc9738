"""Tables of hazard from any program."""
