"""A file for each built-in model."""
