"""A config and the headers of its files to a plan.

`plan.py` makes it. `entries.py` chooses the slices, and `rules.py` gives each its targets and
design rule. `table_entries.py` applies overrides of one entry of a table, `sheet_inputs.py` reads
what furnishes the sheets, `long_period_file.py` reads T_L, and `doubts.py` warns of settings that
are probably not meant.
"""
