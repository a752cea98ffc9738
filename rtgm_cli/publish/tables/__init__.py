"""`rtgm table`: an edition's values by town or by district.

For places, `edition_values.py` samples the edition, `notes.py` says what is odd about each place,
and `places.py` makes the rows. For zones, `zones.py` takes statistics over the cells, and
`zone_peaks.py` adds the peaks on faults. `columns.py` names the columns, and `run.py` writes.
"""
