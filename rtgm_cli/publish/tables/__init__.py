"""`rtgm table`: an edition's values by town or by district.

For places, `edition_values.py` samples the edition, `notes.py` says what is odd about each place,
and `places.py` makes the rows. For zones, `zones.py` takes statistics over the cells,
`zone_peaks.py` adds the peaks between cells, and `zone_steps.py` rounds up to a zone map's steps.
`caveats.py` finds the flags that a place's values rest on, `columns.py` names the columns, and
`run.py` and `zone_run.py` write.
"""
