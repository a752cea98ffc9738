"""How alike the shaking of one earthquake is at two places, and at two periods.

    ln S(site, T) = μ + τ·η(T) + φ·ε(site, T)

η is shared by all sites, and ε is a field. Both are standard normal, and are not truncated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky
from scipy.spatial.distance import cdist

from rtgm_cli.config.loss import PeriodCorrelation, SpatialCorrelation
from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM


def correlation_range(period: float, *, clustered: bool) -> float:
    """Return b in km, where ε at sites h km apart has the correlation exp(-3h/b).

    From Jayaram and Baker (2009). `clustered` is for regions whose Vs30 comes in patches.
    """
    if period >= 1:
        return 22 + 3.7 * period
    return 40.7 - 15 * period if clustered else 8.5 + 17.2 * period


def between_periods(one: float, other: float) -> float:
    """Return the correlation of Baker and Jayaram (2008). PGA is taken as 0.01 s."""
    short, long = sorted((max(one, 0.01), max(other, 0.01)))
    c1 = 1 - math.sin(0.366 * math.log(long / max(short, 0.109)))
    if short > 0.109:
        return c1
    c4 = c1 + (math.sqrt(c1) - c1) * (1 + math.cos(math.pi * short / 0.109)) / 2
    if long >= 0.2:
        return c4
    c2 = 1 - 0.105 * (1 - 1 / (1 + math.exp(100 * long - 5))) * (long - short) / (long - 0.0099)
    return c2 if long < 0.109 else min(c2, c4)


@dataclass(frozen=True, eq=False)
class ShakingField:
    """Turns independent standard normals into η and ε. Periods are the first axis of each."""

    mixing: Floats  # (periods, periods), with the columns that matter most first
    factors: Sequence[Floats]  # (locations, size) by period; none for independent locations
    size: int  # how many normals make the ε of one period

    @classmethod
    def over(
        cls,
        locations: Floats,
        periods: Sequence[float],
        in_space: SpatialCorrelation,
        in_period: PeriodCorrelation,
    ) -> "ShakingField":
        """Return the field over `locations`, which are distinct unit vectors."""
        mixing = _mixing(periods, in_period)
        if in_space == "none":
            return cls(mixing, (), len(locations))
        if in_space == "full":
            return cls(mixing, [np.ones((len(locations), 1), np.float32)] * len(periods), 1)
        ranges = (correlation_range(period, clustered=in_space != "jb2009") for period in periods)
        return cls(mixing, [_spatial_factor(locations, km) for km in ranges], len(locations))

    def across_periods(self, normals: Floats) -> Floats:
        """Return η from (periods, ...) normals."""
        return np.tensordot(self.mixing.astype(normals.dtype), normals, 1)

    def across_locations(self, normals: Floats) -> Floats:
        """Return ε, (periods, events, locations), from (periods, events, size) normals."""
        mixed = self.across_periods(normals.astype(np.float32, copy=False))
        if not self.factors:
            return mixed
        return np.stack([rows @ factor.T for rows, factor in zip(mixed, self.factors, strict=True)])

    def by_normals(self, by_eta: Floats, by_epsilon: Floats) -> Floats:
        """Turn derivatives by η and by ε into those by the normals, with η's first in each row."""
        if self.factors:
            pairs = zip(by_epsilon.astype(np.float32), self.factors, strict=True)
            by_epsilon = np.stack([rows @ factor for rows, factor in pairs])
        return np.tensordot(self.mixing.T, np.dstack([by_eta, by_epsilon]), 1)


def _mixing(periods: Sequence[float], kind: PeriodCorrelation) -> Floats:
    """Return A, with A·Aᵀ the correlations. Unlike Cholesky's factor, it exists for `full` too."""
    if kind == "none":
        return np.eye(len(periods))
    rows = [[between_periods(one, other) for one in periods] for other in periods]
    matrix = np.ones_like(rows) if kind == "full" else rows
    values, vectors = np.linalg.eigh(matrix)
    mixing = (vectors * np.where(vectors[0] < 0, -1, 1) * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    unit: Floats = mixing / np.linalg.norm(mixing, axis=1, keepdims=True)
    return unit


def _spatial_factor(locations: Floats, correlation_km: float) -> Floats:
    matrix = cdist(locations, locations)  # chords: as good as arcs where any correlation is left
    matrix *= -3 * RADIUS_KM / correlation_km
    np.exp(np.maximum(matrix, -60, out=matrix), out=matrix)
    matrix.flat[:: len(locations) + 1] += 1e-9
    factor: Floats = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    factor = factor.astype(np.float32)
    factor[np.abs(factor) < 1e-12] = 0  # numbers near underflow would slow every product
    return factor
