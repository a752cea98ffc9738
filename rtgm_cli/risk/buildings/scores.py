"""Beesam's (2014) scores, which put collapse at MCE_R and collapse risk on one scale.

PMF_R is the risk score less the score. A score that would be infinite is NaN.

The source is Beesam's thesis, "Relationship Between Collapse Probability and Collapse Risk of New
Buildings" (University of Colorado at Boulder).
"""

import math

import numpy as np
from scipy.special import log_ndtr

from rtgm_cli.core.arrays import Floats
from rtgm_cli.risk.buildings.damage import Fragility


def score(collapse: Fragility, demand: Floats) -> Floats:
    """Return S = -log10 of the probability of collapse at `demand` (g).

    The probability is Φ(ln(demand / median) / β), so a score of 1 means 10%. The result has the
    shape of `demand`, and is NaN where the probability is 0 or NaN.
    """
    probit = collapse.probit(demand)
    return np.where(probit > -np.inf, log_ndtr(probit) / -math.log(10), np.nan)


def risk_score(collapse_rate: Floats, years: float) -> Floats:
    """Return S_R = -log10(annual collapse rate · years).

    As in the thesis, the product is the expected number of collapses and not a probability, so S_R
    is negative where it exceeds 1. The result has the rate's shape, and is NaN unless that is
    positive.
    """
    return -np.log10(np.where(collapse_rate > 0, collapse_rate, np.nan) * years)
