"""Site coefficients: tables that turn ground motion on rock into ground motion on a site class."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats

_ROUNDING = 1e-6  # relative; more than float32 loses, far less than a code prints


def reaches(motion: Floats, edge: float) -> Booleans:
    """Whether `motion` is at or above `edge`, where 2/3 × 0.3 counts as 0.2. False for NaN."""
    return np.asarray(motion >= edge * (1 - _ROUNDING))


@dataclass(frozen=True)
class CoefficientTable:
    """One coefficient, by site class and ground motion on rock (g)."""

    levels: Sequence[float]  # rising
    rows: Mapping[str, Sequence[float]]  # a class that has none needs a site study
    site_specific_from: Mapping[str, float] = field(default_factory=dict)  # no value from here up

    def look_up(self, site_class: str, motion: Floats) -> Floats:
        """Return the coefficient: linear between columns, constant beyond, NaN where none."""
        row = self.rows.get(site_class, [math.nan] * len(self.levels))
        coefficient = np.interp(motion, self.levels, row)
        end = self.site_specific_from.get(site_class, math.inf)
        undefined = np.isnan(motion) | reaches(motion, end)
        return np.where(undefined, np.nan, coefficient).astype(np.result_type(motion, np.float32))
