"""What a hazard file says beside its curves.

`names.py` and `wording.py` find facts in names and in free text. A reader enters all that it meets
in a `Ledger` (`ledger.py`), with the help of `table_statements.py` for a table, and what it does
not use is reported. `agreement.py` has the errors for a fact that is missing or contradicted.
"""
