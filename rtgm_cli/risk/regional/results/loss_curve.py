"""Statistics of sampled losses, and their standard errors from the independent batches."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri_exp

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.risk.regional.sampling.sampler import BATCHES


def error_of_sum(parts: Floats) -> Floats:
    """Return the standard error of the sum of n batches' parts: √n times their deviation."""
    error: Floats = np.sqrt(BATCHES) * parts.std(axis=0, ddof=1)
    return error


def reliability_index(rate: Floats, years: float) -> Floats:
    """Return β = -Φ⁻¹(P), where P = 1 - exp(-rate·years). It is NaN where the rate is 0."""
    return np.where(rate > 0, ndtri_exp(-rate * years), np.nan)


class LossCurve:
    """λ(l) = Σ rate·[loss > l]: how often a year one earthquake costs more than l."""

    def __init__(self, loss: Floats, rate: Floats, batch: Integers) -> None:
        self._loss, self._rate = loss, rate
        order = np.argsort(-loss, kind="stable")
        self._falling, self._rates, self._batch = loss[order], rate[order], batch[order]

    def annual_loss(self) -> tuple[float, float]:
        """Return Σ rate·loss, and its standard error."""
        parts = np.bincount(self._batch, self._rates * self._falling, BATCHES).astype(float)
        return float(parts.sum()), float(error_of_sum(parts))

    def batch_rates(self, levels: Floats) -> Floats:
        """Return each batch's part of λ at rising levels; (batches, levels)."""
        passed, width = np.searchsorted(levels, self._falling), len(levels) + 1
        sums = np.bincount(self._batch * width + passed, self._rates, BATCHES * width)
        return np.cumsum(sums.reshape(BATCHES, width)[:, :0:-1], axis=1, dtype=float)[:, ::-1]

    def losses_at(self, return_periods: Sequence[float]) -> Floats:
        """Return the least l with λ(l) ≤ 1/period. It is 0 if any loss at all is rarer."""
        return self._losses(1 / np.asarray(return_periods))

    def errors_at(self, return_periods: Sequence[float]) -> Floats:
        """Return the standard errors of `losses_at`, by Woodruff's method.

        Two errors of λ on either side are read across the curve, and span four errors of the loss.
        A jackknife would see only the few events nearest to the loss, and scatter too much.
        """
        levels, where = np.unique(self.losses_at(return_periods), return_inverse=True)
        rates, spread = 1 / np.asarray(return_periods), 2 * error_of_sum(self.batch_rates(levels))
        return (self._losses(rates - spread[where]) - self._losses(rates + spread[where])) / 4

    def tail(self, return_period: float) -> Floats:
        """Return the weight of each event in the mean of the losses beyond a return period.

        Events at the very level count in part, so that the tail has the rate 1/period exactly.
        """
        (level,) = self.losses_at([return_period])
        above, at = self._rate * (self._loss > level), self._rate * (self._loss == level)
        part = min(1, (1 / return_period - above.sum()) / at.sum()) if at.any() else 0
        weights: Floats = return_period * (above + part * at)
        return weights

    def _losses(self, rates: Floats) -> Floats:
        beyond = np.searchsorted(np.cumsum(self._rates), rates, "right")
        losses: Floats = np.append(self._falling, 0.0)[beyond]
        return losses
