"""What the ground-motion models predict at a portfolio's sites, for earthquakes from any pools."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.ground_motion.model import EquationModel, GroundMotionModel
from rtgm_cli.ground_motion.shaking import DISTANCES, Shaking
from rtgm_cli.risk.regional.sampling.pools import RuptureFacts, RupturePool
from rtgm_cli.risk.regional.sampling.portfolio import Portfolio, last_axis_at
from rtgm_cli.risk.regional.sampling.vulnerability import NO_MOTION

# An earthquake is a row of three integers.
POOL, RUPTURE, MODEL = range(3)


class SiteMotions(NamedTuple):
    """The ln median (g), τ and φ of the shaking are each (periods, earthquakes, sites)."""

    ln_median: Floats
    tau: Floats
    phi: Floats
    distance: Floats  # Rrup in km; (earthquakes, sites)

    def take(self, index: Integers) -> "SiteMotions":
        ln_median, tau, phi = (array.take(index, axis=1) for array in self[:3])
        return SiteMotions(ln_median, tau, phi, self.distance[index])


@dataclass(frozen=True, eq=False)
class Seismicity:
    """Every earthquake that can happen. A region's models are a mixture: each event has one."""

    pools: Sequence[RupturePool]
    models: Sequence[GroundMotionModel]
    weights: Mapping[str, Floats]  # of all the models, for each tectonic region
    between_event_share: float | None  # τ²/σ², for the models that give only σ

    def facts(self, earthquakes: Integers) -> RuptureFacts:
        count = len(earthquakes)
        magnitude, epicentre, depth = np.empty(count), np.empty((count, 3)), np.empty(count)
        found = RuptureFacts(np.empty(count, int), magnitude, epicentre, depth)
        for pool, rows in _rows_by(earthquakes[:, POOL]):
            of_pool = self.pools[pool].facts(earthquakes[rows, RUPTURE])
            for column, values in zip(found, of_pool, strict=True):
                column[rows] = values
        return found

    def motions(
        self, earthquakes: Integers, portfolio: Portfolio, *, limited: bool = True
    ) -> SiteMotions:
        """Predict the shaking. Unless `limited`, it goes on beyond the maximum distance."""
        codes = np.ravel_multi_index(tuple(earthquakes.T), earthquakes.max(axis=0) + 1)
        _, first, where = np.unique(codes, return_index=True, return_inverse=True)
        distinct = earthquakes[first]
        inputs = self._inputs(distinct, portfolio.locations)
        shape = 3, len(portfolio.periods), len(distinct), len(portfolio.site_location)
        values = np.empty(shape, np.float32)
        for model, rows in _rows_by(distinct[:, MODEL]):
            for ground, sites in _rows_by(portfolio.site_ground):
                locations = portfolio.site_location[sites]
                given = {
                    name: last_axis_at(array[rows], locations) if name in DISTANCES else array[rows]
                    for name, array in inputs.items()
                    if name in {"rrup", "magnitude", *self.models[model].needs}
                }
                shaking = Shaking(**given, mechanism=None)
                predicted = self._predict(self.models[model], portfolio, ground, shaking)
                for into, part in zip(values, predicted, strict=True):
                    into[:, rows, sites[0] : sites[-1] + 1] = part[:, 0]
        np.maximum(values[0], NO_MOTION, out=values[0])
        if limited:
            limits = np.array([self.pools[pool].limit for pool in distinct[:, POOL]])
            values[0][:, (inputs["rrup"] > limits[:, None])[:, portfolio.site_location]] = NO_MOTION
        distance = last_axis_at(inputs["rrup"], portfolio.site_location)
        return SiteMotions(values[0], values[1], values[2], distance).take(where)

    def _inputs(self, earthquakes: Integers, locations: Floats) -> dict[str, Floats]:
        """Return the models' inputs for `earthquakes`, which must be in order of their pool."""
        models = (self.models[model] for model in np.unique(earthquakes[:, MODEL]))
        needs = {"rrup", "magnitude"}.union(*(model.needs for model in models))
        parts = [
            self.pools[pool].seen_from(locations, earthquakes[rows, RUPTURE], needs)
            for pool, rows in _rows_by(earthquakes[:, POOL])
        ]
        dtypes = {name: np.float32 if name in DISTANCES else float for name in needs}
        return {key: np.vstack([part[key] for part in parts], dtype=dtypes[key]) for key in needs}

    def _predict(
        self, model: GroundMotionModel, portfolio: Portfolio, ground: int, shaking: Shaking
    ) -> tuple[Floats, Floats, Floats]:
        grounds = [portfolio.assets.grounds[ground]]
        ln_median, sigma, tau, phi = model.predict_all(portfolio.periods, grounds, shaking)
        if tau is None or phi is None:
            assert self.between_event_share is not None
            share = np.asarray(self.between_event_share)
        elif isinstance(model, EquationModel):
            return ln_median, tau, phi
        else:  # a user may have changed σ and not its parts, and σ is what the hazard has
            share = tau**2 / np.maximum(tau**2 + phi**2, 1e-12)
        return ln_median, sigma * np.sqrt(share), sigma * np.sqrt(1 - share)


def _rows_by(labels: Integers) -> Iterator[tuple[int, Integers]]:
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=True)
