"""A config and the headers of its files to a plan."""
