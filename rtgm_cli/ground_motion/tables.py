"""A ground-motion model that is a table over distance, period and magnitude, as Canada's are."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.errors import DataError
from rtgm_cli.ground_motion.model import (
    GroundMotionModel,
    Prediction,
    neighbouring_periods,
    refuse_periods_beyond,
)
from rtgm_cli.ground_motion.shaking import Ground, Shaking

_ROUNDING = 1e-6  # magnitudes or distances this close were meant to be the same


@dataclass(frozen=True, kw_only=True, eq=False)
class TableModel(GroundMotionModel):
    """Medians and standard deviations for one kind of ground, which the table does not state.

    Their logarithms are interpolated linearly in magnitude and in ln(period), and then the values
    themselves linearly in distance. The first distance and the last magnitude hold beyond the
    table. Past the last distance there is no motion, and below the first magnitude is an error.
    """

    ground_needs: frozenset[str] = frozenset()
    metric: str  # which of `DISTANCES`
    periods: tuple[float, ...]  # rising; PGA is 0
    distance_nodes: Floats = field(repr=False)  # km, rising
    magnitude_nodes: Floats = field(repr=False)  # rising
    # (quantity, period, distance, magnitude): ln of the median in g, of σ, and perhaps of τ and φ
    logarithms: Floats = field(repr=False)

    def check_periods(self, periods: Iterable[float]) -> None:
        refuse_periods_beyond(self.name, self.periods, periods)

    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        self.check_periods(periods)
        self.check_grounds(grounds)
        self._check_magnitudes(shaking.magnitude)
        magnitude = np.broadcast_to(shaking.magnitude, shaking.shape)
        distance = np.broadcast_to(shaking[self.metric], shaking.shape)
        column, larger = node_and_share(self.magnitude_nodes, magnitude)
        row, farther = node_and_share(self.distance_nodes, distance)
        values = np.empty((len(self.logarithms), len(periods), len(grounds), *shaking.shape))
        for index, period in enumerate(periods):
            table = self._at_period(period)
            near, far = (
                np.exp((1 - larger) * table[:, at, column] + larger * table[:, at, column + 1])
                for at in (row, row + 1)
            )
            values[:, index] = (near + farther * (far - near))[:, np.newaxis]
        ln_median = np.where(distance > self.distance_nodes[-1], -math.inf, np.log(values[0]))
        tau, phi = values[2:] if self.splits_sigma else (None, None)
        return Prediction(ln_median, values[1], tau, phi)

    def _at_period(self, period: float) -> Floats:
        if period in self.periods:
            return self.logarithms[:, self.periods.index(period)]
        short, long, share = neighbouring_periods(self.periods, period)
        return (1 - share) * self._at_period(short) + share * self._at_period(long)

    def _check_magnitudes(self, magnitude: Floats) -> None:
        first = self.magnitude_nodes[0]
        if (least := np.min(magnitude, initial=first)) < first - _ROUNDING:
            raise DataError(
                f"{self.name} starts at magnitude {first:g}, but is asked for {least:g}. Raise the "
                "smallest magnitude of the sources, or extend the table."
            )


def node_and_share(nodes: Floats, values: Floats) -> tuple[Integers, Floats]:
    """Return the node below each value, and its share of the way to the next, within 0 to 1."""
    below = np.clip(np.searchsorted(nodes, values) - 1, 0, len(nodes) - 2)
    steps = np.maximum(np.diff(nodes), _ROUNDING)  # a distance may be there twice
    return below, np.clip((values - nodes[below]) / steps[below], 0, 1)
