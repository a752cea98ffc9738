"""What an edition records of how it was made.

`manifest.py` writes and reads the record. Its entries come from `provenance.py` (the program and
the date), `input_record.py` (the config and the files) and `notes.py` (the caveats).
`record_changes.py` compares two records.
"""
