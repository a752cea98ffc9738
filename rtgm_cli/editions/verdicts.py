"""Pass or fail, from the values in a `risk.nc` and the limits that it records."""

from collections.abc import Iterable, Mapping

import numpy as np

from rtgm_cli.config.buildings import Allowance, span_label
from rtgm_cli.core.arrays import Floats

VERDICTS = ("fail", "pass")  # the values 0 and 1


def state_verdict(allowance: Allowance, rate: Floats, at_levels: Mapping[str, Floats]) -> Floats:
    """Return 1 where a state meets its limits, 0 where it does not, and NaN where it is unknown.

    `rate` is its annual rate, and `at_levels` its probability at each hazard level, by label.
    They are judged in single precision, so that a verdict agrees with the values as stored.
    """
    return joint_verdict(
        np.where(np.isnan(value), np.nan, value.astype(np.float32) <= np.float32(limit))
        for value, limit in limited_values(allowance, rate, at_levels)
    )


def limited_values(
    allowance: Allowance, rate: Floats, at_levels: Mapping[str, Floats]
) -> list[tuple[Floats, float]]:
    """Return the rate, the probability or both, each with the most that it may be."""
    limited = []
    if allowance.risk:
        limited.append((rate, allowance.risk))
    if allowance.at and allowance.probability:
        limited.append((at_levels[span_label(1 / allowance.at)], allowance.probability))
    return limited


def joint_verdict(verdicts: Iterable[Floats]) -> Floats:
    """Return 0 where any verdict is a fail; else NaN where any is unknown; else 1."""
    stacked = np.array(list(verdicts))
    return np.where((stacked == 0).any(axis=0), 0.0, stacked.min(axis=0))
