"""Each event's field of shaking, the damage that it does, and its loss.

No field is kept. Events are taken in blocks, each with its own seed, so any can be drawn again.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.risk.regional.sampling.correlation import ShakingField
from rtgm_cli.risk.regional.sampling.motions import MODEL, Seismicity
from rtgm_cli.risk.regional.sampling.portfolio import NO_RETROFIT, Portfolio, Stock, last_axis_at
from rtgm_cli.risk.regional.sampling.sampler import Events
from rtgm_cli.risk.regional.sampling.vulnerability import Vulnerability

NARROWING = 0.9  # the factor on one spread at a time, by which its importance is judged
_BLOCK_VALUES = 250_000
_LEAST_BLOCK = 64  # events: with fewer, the products with the field's factors are slow
_STOCK_VALUES = 4000  # in a block, on average: with fewer, the time goes on calling numpy
_MOST_KEPT = 600_000  # events times holdings in a batch: 77 MB for all the batches
_MOST_VALUES = 4_000_000  # in a block, even if that leaves it fewer events


class BatchLosses(NamedTuple):
    """What a batch of events costs."""

    loss: Floats  # (events,)
    distance: Floats  # (events,): Rrup, averaged over the assets by their losses
    by_group: Floats  # (events, groups)
    by_part: Floats  # (events, cost types)
    narrowed: Floats  # (events, spreads): the change in loss, in the order of `spreads`
    annual_ratio: Floats  # (holdings,) Σ rate·ratio
    annual_avoided: Floats  # (holdings,) the same for what a retrofit takes off the ratio
    kept: Floats | None  # (2, events, holdings): those two for each event, if they are few


class _Draws(NamedTuple):
    """Some events of a batch. Motions are (periods, events, sites), and normals (events, ...)."""

    rows: Integers
    log_motions: Floats
    between: Floats  # τ·η
    within: Floats  # φ·ε
    type_normals: Floats
    asset_normals: Floats
    distance: Floats


@dataclass(frozen=True, eq=False)
class LossSimulator:
    """An asset's strength is z = √ρ·z_type + √(1 - ρ)·z_asset, with ρ the `type_share`.

    Only the holdings that are `drawn` have a z_asset. The rest take their mean, given z_type. An
    asset of N buildings strays from that mean 1/√N times as far as one building does, which gives
    it the mean and the variance of N separate draws. An asset's cost types share its z.
    """

    seismicity: Seismicity
    portfolio: Portfolio
    field: ShakingField
    type_share: float
    seed: int

    @cached_property
    def spreads(self) -> list[tuple[str, str]]:
        """The name of each uncertainty, and of the model or type that it belongs to."""
        models, types = self.seismicity.models, self.portfolio.assets.types
        of_models = [(part, model.name) for model in models for part in ("tau", "phi")]
        return of_models + [("beta", types[number].name) for number in self._narrowed_types]

    @cached_property
    def _narrowed_types(self) -> dict[int, Vulnerability]:
        assets = self.portfolio.assets
        used = np.unique(assets.type).tolist()
        return {at: kind for at in used if (kind := assets.types[at].narrowed(NARROWING))}

    @cached_property
    def _group_costs(self) -> csr_array:
        assets = self.portfolio.assets
        return csr_array((assets.cost, (assets.group, self.portfolio.holding)))

    def losses(self, events: Events) -> BatchLosses:
        """Simulate one batch."""
        count, cost = len(events), self.portfolio.cost
        is_small = count * len(cost) <= _MOST_KEPT
        found = BatchLosses(
            loss=np.zeros(count),
            distance=np.zeros(count),
            by_group=np.zeros((count, self._group_costs.shape[0]), np.float32),
            by_part=np.zeros((count, self.portfolio.assets.parts)),
            narrowed=np.zeros((count, len(self.spreads)), np.float32),
            annual_ratio=np.zeros(len(cost)),
            annual_avoided=np.zeros(len(cost)),
            kept=np.empty((2, count, len(cost)), np.float32) if is_small else None,
        )
        for block in self._blocks(events, np.ones(count, bool)):
            rows, ratios = block.rows, self._ratios(block, block.log_motions)
            losses = ratios * cost
            found.loss[rows] = losses.sum(axis=1)
            found.distance[rows] = self.portfolio.distance_to_loss(block.distance, losses)
            for stock in self.portfolio.stocks:
                found.by_part[rows, stock.part] += losses[:, stock.holdings].sum(axis=1)
            found.by_group[rows] = (self._group_costs @ ratios.T).T
            found.narrowed[rows] = self._changes(block, ratios, events.earthquakes[rows, MODEL])
            found.annual_ratio[:] += events.rate[rows] @ ratios
            found.annual_avoided[:] += events.rate[rows] @ (avoided := self._avoided(block, ratios))
            if found.kept is not None:
                found.kept[0, rows], found.kept[1, rows] = ratios, avoided
        return found

    def weighted_ratios(
        self, events: Events, weights: Floats, kept: Floats | None = None
    ) -> Floats:
        """Sum over a batch with each row of (sums, events) weights. Unless `kept`, draw it again.

        The result is (2, sums, holdings): for the ratios, and for what retrofits take off them.
        """
        if kept is not None:
            return weights @ kept
        sums = np.zeros((2, len(weights), len(self.portfolio.cost)))
        for block in self._blocks(events, weights.sum(axis=0) > 0):
            ratios = self._ratios(block, block.log_motions)
            sums[0] += weights[:, block.rows] @ ratios
            sums[1] += weights[:, block.rows] @ self._avoided(block, ratios)
        return sums

    def _blocks(self, events: Events, wanted: Booleans) -> Iterator[_Draws]:
        portfolio, periods = self.portfolio, len(self.portfolio.periods)
        width = max(len(portfolio.cost), periods * len(portfolio.site_location))
        least = max(_LEAST_BLOCK, _STOCK_VALUES * len(portfolio.stocks) // len(portfolio.cost))
        step = max(_BLOCK_VALUES // width, min(least, 1 + _MOST_VALUES // width))
        sizes = periods * self.field.size, len(portfolio.assets.types), portfolio.drawn
        for start in range(0, len(events), step):
            kept = wanted[start : start + step]
            if not kept.any():
                continue
            random = np.random.default_rng([self.seed, int(events.batch[0]), 1 + start])
            of_field, of_types, of_assets = (
                random.standard_normal((len(kept), size), np.float32)[kept] for size in sizes
            )
            rows = start + np.flatnonzero(kept)
            motions = self.seismicity.motions(events.earthquakes[rows], portfolio)
            by_period = of_field.reshape(len(rows), periods, -1).swapaxes(0, 1)
            epsilon = self.field.across_locations(by_period)
            between = motions.tau * events.eta[rows].T[..., None].astype(np.float32)
            within = motions.phi * last_axis_at(epsilon, portfolio.site_location)
            log_motions = motions.ln_median + between + within
            yield _Draws(rows, log_motions, between, within, of_types, of_assets, motions.distance)

    def _ratios(self, block: _Draws, log_motions: Floats) -> Floats:
        types = self.portfolio.assets.types
        ratios = np.empty((len(block.rows), len(self.portfolio.cost)))
        for stock in self.portfolio.stocks:
            ratios[:, stock.holdings] = self._of_stock(block, log_motions, stock, types[stock.type])
        return ratios

    def _of_stock(
        self, block: _Draws, log_motions: Floats, stock: Stock, kind: Vulnerability
    ) -> Floats:
        """Return a stock's repair cost ratios as if it were of the type `kind`.

        The stock keeps its own z, so that a retrofit is judged on the same draws.
        """
        motions, share = self.portfolio.at_stock(log_motions, stock, kind), self.type_share
        known = math.sqrt(share) * block.type_normals[:, stock.leading_type, None]
        if not stock.drawn:
            return kind.sampled_ratio(motions, known, share)
        of_asset = math.sqrt(1 - share) * last_axis_at(
            block.asset_normals, self.portfolio.draw[stock.holdings]
        )
        of_one = kind.sampled_ratio(motions, known + of_asset, 1.0)
        if ((scatter := self.portfolio.scatter[stock.holdings]) == 1).all():
            return of_one
        return scatter * of_one + (1 - scatter) * kind.sampled_ratio(motions, known, share)

    def _avoided(self, block: _Draws, ratios: Floats) -> Floats:
        avoided = np.zeros_like(ratios)
        for stock in self.portfolio.stocks:
            if stock.retrofit != NO_RETROFIT:
                kind = self.portfolio.assets.types[stock.retrofit]
                after = self._of_stock(block, block.log_motions, stock, kind)
                avoided[:, stock.holdings] = ratios[:, stock.holdings] - after
        return avoided

    def _changes(self, block: _Draws, ratios: Floats, model: Integers) -> Floats:
        """Return how each event's loss changes when each spread alone is narrowed."""
        cost, changes = self.portfolio.cost, np.zeros((len(model), len(self.spreads)))
        for column, part in enumerate((block.between, block.within)):
            narrower = self._ratios(block, block.log_motions - (1 - NARROWING) * part)
            changes[np.arange(len(model)), 2 * model + column] = (narrower - ratios) @ cost
        narrowed = self._narrowed_types
        columns = dict(zip(narrowed, itertools.count(2 * len(self.seismicity.models))))
        for stock in (held for held in self.portfolio.stocks if held.type in narrowed):
            after = self._of_stock(block, block.log_motions, stock, narrowed[stock.type])
            change = after - ratios[:, stock.holdings]
            changes[:, columns[stock.type]] += change @ cost[stock.holdings]
        return changes
