"""`rtgm_cli.solve`: the solver, with checks of its arguments."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.cleaning import Defect, clean, explain
from rtgm_cli.core.rates import parse_rate
from rtgm_cli.core.solver import risk_coefficient, solve_cleaned
from rtgm_cli.core.target import BETA_RANGE, Target
from rtgm_cli.errors import ConfigError, DataError

_BLOCK_SITES = 32_768


@dataclass(frozen=True)
class Solution:
    """The result of `solve`. Each field is (sites,), or a scalar for a single curve."""

    rtgm: Floats
    """The risk-targeted ground motion, in g."""
    uhgm: Floats
    """The uniform-hazard ground motion, in g."""
    c_r: Floats
    """rtgm / uhgm; NaN where either is 0."""
    flags: Integers
    """The sum of 1 extrapolated, 2 short curve, 4 low hazard, 8 repaired and 16 invalid."""


def solve(
    levels: ArrayLike,
    rates: ArrayLike,
    beta: float = 0.6,
    *,
    risk: float | str = "1% in 50 years",
    probability_at_design: float = 0.1,
    uniform_hazard: float | str = "2% in 50 years",
    fast: bool = False,
    skip_invalid: bool = False,
) -> Solution:
    """Return the risk-targeted ground motion of each hazard curve.

    It is the motion at which a lognormal fragility f, of dispersion `beta`, gives
    `probability_at_design`, when ∫ H(s) f(s) ds equals `risk`.

    `levels` are ground motions in g, and `rates` the annual rates H at which they are exceeded.
    Each is (levels,) or (sites, levels). `risk` and `uniform_hazard` are annual rates under 0.01,
    or words such as "2475 years". `fast` gives up exactness, to within 1e-4, for speed where the
    sites share their levels. An unusable curve raises `DataError`, or with `skip_invalid` gives
    NaN and flag 16.

    >>> levels = [0.1, 0.4, 1.6, 6.4]
    >>> rates = [4.04054e-4 * (level / 0.8) ** -3 for level in levels]
    >>> print(f"{solve(levels, rates).rtgm:.4f}")
    0.8031
    """
    target = _target(beta, risk, probability_at_design, uniform_hazard)
    levels, rates = _arrays(levels, rates)
    single = levels.ndim == rates.ndim == 1
    rates = rates[None] if single else rates
    shape = np.broadcast_shapes(levels.shape, rates.shape)

    rtgm, uhgm, flags = (np.empty(shape[0], kind) for kind in (float, float, np.int8))
    for start in range(0, shape[0], _BLOCK_SITES):
        block = slice(start, start + _BLOCK_SITES)
        block_levels = levels if levels.ndim == 1 else levels[block]
        cleaned = clean(block_levels, rates if rates.ndim == 1 else rates[block])
        answers = solve_cleaned(cleaned, target, use_fast=fast)
        if answers.defects.any() and not skip_invalid:
            row = np.flatnonzero(answers.defects)[0]
            curve = (np.broadcast_to(array, shape)[start + row] for array in (levels, rates))
            cause = explain(Defect(answers.defects[row]), cleaned.defect_points[row], *curve)
            raise DataError(f"Curve {start + row}: {cause}. Mend it, or pass skip_invalid=True.")
        rtgm[block], uhgm[block], flags[block] = answers.rtgm, answers.uhgm, answers.flags

    fields: tuple[Any, ...] = rtgm, uhgm, risk_coefficient(rtgm, uhgm), flags
    return Solution(*(field[0] if single else field for field in fields))


def _target(
    beta: float, risk: float | str, probability: float, uniform_hazard: float | str
) -> Target:
    if not BETA_RANGE[0] <= beta <= BETA_RANGE[1]:
        raise ConfigError(f"beta is {beta}; it must be from {BETA_RANGE[0]} to {BETA_RANGE[1]}.")
    if not 0 < probability < 1:
        raise ConfigError(f"probability_at_design is {probability}; it must be between 0 and 1.")
    try:
        rates = parse_rate(str(risk)), parse_rate(str(uniform_hazard))
    except ValueError as error:
        raise ConfigError(f"{error}.") from None
    return Target(
        beta=float(beta), risk=rates[0], probability_at_design=probability, uniform_hazard=rates[1]
    )


def _arrays(given_levels: ArrayLike, given_rates: ArrayLike) -> tuple[Floats, Floats]:
    # A masked value is a blank, not the number that happens to lie under the mask.
    levels, rates = (
        np.asarray(np.ma.filled(np.asanyarray(given, float), math.nan))
        for given in (given_levels, given_rates)
    )
    shapes_agree = (
        {levels.ndim, rates.ndim} <= {1, 2}
        and levels.shape[-1] == rates.shape[-1] > 1
        and (levels.ndim != rates.ndim or levels.shape == rates.shape)
    )
    if not shapes_agree:
        raise DataError(
            f"levels {levels.shape} and rates {rates.shape} must each be (levels,) or "
            "(sites, levels), with at least two levels."
        )
    if levels.ndim == 1 and not (np.isfinite(levels).all() and (np.diff([0, *levels]) > 0).all()):
        raise DataError(f"The levels must be positive and rise, but they are {levels.tolist()}.")
    return levels, rates
