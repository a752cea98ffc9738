"""Probabilistic seismic hazard analysis: sources and ground-motion models to mean hazard curves.

The annual rate at which a site's motion exceeds x is the sum of Cornell (1968), over every rupture
within the maximum distance and over the models of its tectonic region:

    H(x) = Σ rate of the rupture · Σ weight of the model · P(motion > x | rupture, site, model)

`plain_sum.py` computes just that, and is the file to read first. The rest is a quicker way to it.

A model sees only a few numbers of a rupture and a site, such as magnitude and distance. So those
are divided into bins, the models are asked once for each bin, and the sum is a matrix product:

    H[site, level] = N[site, bin] @ P[bin, level]

N is the annual number of ruptures that a site sees in a bin. It is pure geometry, and serves every
period and site class. P is the chance that a rupture in a bin exceeds a level, at any site.

- `bins.py` defines the bins, and `fine_bins.py` has finer ones for faults that bend.
- `binning.py` gives a model's ruptures their bins, and groups the ruptures into contributors.
- A contributor works out its part of N: rupture by rupture in `contributors.py`, or for many
  epicentres at once in `polar.py`.
- `exceedance.py` tabulates P at the bins that sites see, and `kernel.py` multiplies N by P.
- `disaggregation.py` and `site_shares.py` say which sources the hazard comes from, and
  `window.py` says at which levels the cap needs to know that.
"""
