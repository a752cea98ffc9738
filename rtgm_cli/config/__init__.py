"""YAML to frozen, validated settings.

`document.py` reads YAML and `--set` into a tree of text, and `entries.py` holds back the overrides
that need the hazard first. `loader.py` validates the tree as `settings.py`, whose larger sections
have a file each, and whose kinds of value are in `fields.py`. `schema.py` describes it to editors.
`code/` does the same for the file of a building code.
"""
