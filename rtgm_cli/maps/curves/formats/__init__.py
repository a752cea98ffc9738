"""A file for each format of hazard. `known_formats.py`, one folder up, lists them."""
