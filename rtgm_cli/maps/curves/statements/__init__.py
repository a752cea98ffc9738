"""What a hazard file says beside its curves.

A reader enters all that it meets in a `Ledger` (`ledger.py`), with the help of
`table_statements.py` for a table. That settles each setting, by what `files/prose/` understands,
and what is not used is reported. `agreement.py` has the errors for a fact that is missing or
contradicted.
"""
