"""Two maps laid over each other, on whatever grids, and what changed between them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Integers
from rtgm_cli.core.flags import bit_names
from rtgm_cli.editions.product import Layer
from rtgm_cli.editions.ratios import Spread, ratio
from rtgm_cli.grids.rasters.locator import Locator
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.grids.sites.weights import Weights


@dataclass(frozen=True)
class Event:
    """A change that no ratio tells of, such as `lost data` or `C to D`."""

    what: str
    cells: int
    first_at: tuple[float, float]

    def __str__(self) -> str:
        return f"{self.what}: {self.cells:,}"


@dataclass(frozen=True)
class Change:
    """How one map changed."""

    compared: int  # cells with data in both
    spread: Spread | None = None
    events: list[Event] = field(default_factory=list)

    @property
    def largest(self) -> float:
        """The largest rise or fall, as a fraction of the old value."""
        return max(self.spread.most - 1, 1 - self.spread.least) if self.spread else 0.0


@dataclass(frozen=True, eq=False)
class MapComparison:
    """Compares two maps at the new one's nodes, or at the old one's if only it has sites."""

    old: Locator
    new: Locator

    @cached_property
    def same_grid(self) -> bool:
        return self.old is self.new or self.old.same_as(self.new)

    @cached_property
    def at(self) -> Locator:
        old_sites, new_sites = (isinstance(side.support, Sites) for side in (self.old, self.new))
        return self.old if old_sites and not new_sites else self.new

    def compare(self, layer: Layer, old: Array, new: Array) -> tuple[Change, Array]:
        """Return the change, and its map: the ratio, or for a category 1 where it changed."""
        old, new = old.ravel(), new.ravel()
        events = [] if layer.bits else self._data_events(~np.isnan(old), ~np.isnan(new))
        if not self.same_grid and self.at is self.new:
            old = self._bring(layer, old, new)
        elif not self.same_grid:
            new = self._bring(layer, new, old)
        both = ~(np.isnan(old) | np.isnan(new))
        changed = both & (old != new)
        if layer.bits or layer.categories:
            events += self._transitions(layer, old, new, changed)
            compared = 0 if layer.bits else int(both.sum())  # bits are there even without data
            return Change(compared, None, events), np.where(both, changed, np.nan)
        for what, where in (
            ("from 0", old == 0),
            ("to 0", new == 0),
            ("from or to infinity", np.isinf(old) | np.isinf(new)),
        ):
            events += _event(what, changed & where, self.at)
        ratios = ratio(old, new)
        return Change(int(both.sum()), Spread.of(ratios, self.at), events), ratios

    def _data_events(self, in_old: Booleans, in_new: Booleans) -> list[Event]:
        """Return the cells that lost or gained data, each judged by the other map at its centre."""
        also_old, also_new = in_old, in_new
        if not self.same_grid:
            also_old = np.append(in_old, False)[self._old_under_new]
            also_new = np.append(in_new, False)[self._new_under_old]
        gained = _event("gained data", in_new & ~also_old, self.new)
        return gained + _event("lost data", in_old & ~also_new, self.old)

    def _transitions(self, layer: Layer, old: Array, new: Array, changed: Booleans) -> list[Event]:
        def name(value: float) -> str:
            if layer.bits:
                return " + ".join(bit_names(layer.bits, int(value))) or "no flag"
            return layer.categories[int(value)]

        pairs = np.unique(old[changed] + 1j * new[changed])
        return [
            event
            for was, now in zip(pairs.real, pairs.imag, strict=True)
            for event in _event(f"{name(was)} to {name(now)}", (old == was) & (new == now), self.at)
        ]

    def _bring(self, layer: Layer, values: Array, beside: Array) -> Array:
        """Take a map to the positions of `at`, where the other edition has `beside`."""
        weights = self._weights
        brought = np.where(weights.inside, interpolate_map(layer, values, weights), np.nan)
        if not (layer.bits or layer.categories):
            return brought
        # Between nodes of two categories either may hold, so neither is a change.
        agrees = ((values[weights.sites] == beside[:, None]) & (weights.shares > 0)).any(axis=1)
        return np.where(agrees, beside, brought)

    @cached_property
    def _weights(self) -> Weights:
        other = self.old if self.at is self.new else self.new
        if isinstance(other.support, Sites):  # sites answer only for themselves
            return Weights.copying(self.at.nodes.lon, self.at.nodes.lat, self._old_under_new)
        return other.layout.weights(self.at.nodes.lon, self.at.nodes.lat)

    @cached_property
    def _old_under_new(self) -> Integers:
        return self.old.holding(self.new.nodes.lon, self.new.nodes.lat)

    @cached_property
    def _new_under_old(self) -> Integers:
        return self.new.holding(self.old.nodes.lon, self.old.nodes.lat)


def _event(what: str, where: Booleans, locator: Locator) -> list[Event]:
    if not where.any():
        return []
    lon, lat = locator.position(int(where.argmax()))
    return [Event(what, int(where.sum()), (float(lon[0]), float(lat[0])))]


def interpolate_map(layer: Layer, values: Array, weights: Weights) -> Array:
    """Interpolate numbers, unite flags, and take the nearest category."""
    if layer.bits:
        return weights.flags(values) if layer.name == "flags" else weights.bits(values)
    if not layer.categories:
        return weights.values(values)
    return np.where(weights.inside, values[weights.main_sites], np.nan)
