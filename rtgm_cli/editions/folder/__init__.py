"""Replacing the files in a folder safely.

`publication.py` takes the `folder_lock.py`, stages every file, and then calls `swap.py`, which also
removes the stale `sidecars.py` of a GIS. `depfile.py` tells Make what the edition was made from.
"""
