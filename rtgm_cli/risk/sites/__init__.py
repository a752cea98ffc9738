"""`rtgm risk`: damage, collapse and loss for given buildings, site by site.

`plan.py` pairs each building with its curves, which `soil.py` may scale from rock. `site_risks.py`
integrates at the sites, and `results.py` derives every layer at any position. `contents.py`,
`assets.py` and `vulnerability.py` make the maps and tables. `asset_hazard.py` computes curves at
the assets, and `run.py` publishes the results.
"""
