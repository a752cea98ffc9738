"""The default levels are close enough that joining them with straight lines costs little."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

import rtgm_cli
from rtgm_cli.core.imt import Imt
from rtgm_cli.sources.plan.choices import default_levels


@pytest.mark.parametrize("median", [0.02, 0.5])
def test_the_rtgm_of_one_earthquake(median):
    """Its curve is a lognormal tail, whose risk is that of √(σ² + β²)."""
    levels, rate, sigma, beta = default_levels(Imt(1.0)), 0.005, 0.6, 0.6
    found = rtgm_cli.solve(levels, rate * ndtr(np.log(median / levels) / sigma), beta=beta).rtgm
    shift = brentq(lambda x: rate * ndtr(-x / np.hypot(sigma, beta)) + np.log(0.99) / 50, -9, 9)
    assert found == pytest.approx(median * np.exp(shift - 1.28155 * beta), rel=0.002)
