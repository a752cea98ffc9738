"""The maps, tables and record of an edition.

`contents.py` says what a map edition holds, and `map_files.py` stages the maps of any product.
`record.py` makes the manifest's record, from the counts and words of `summary.py`.
"""
