"""OpenQuake's exports, a reader to a file.

The two readers of CSV share `comment.py`, for the first line, and `site_classes.py`.
"""
