"""The check of every run's curves against `psha/plain_sum.py`.

`weak_sites.py` chooses the sites, `seen_ruptures.py` lists the ruptures around each, and
`comparison.py` measures the differences. `verdict.py` says what follows from the worst of them.
`hanging_walls.py` uses the same check beforehand, to choose how fine a dipping fault's tables are.
The check sees only the sources and the finished curves, and knows nothing of the tables.
"""
