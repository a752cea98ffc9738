"""Assets that shake and fail alike are merged, so that the simulation has less to do.

A *location* is a position with its own ε. A *site* is a location with one site class. A *holding*
is the assets of one site that share a type and a retrofit, or else one asset that draws its own
damage. A *stock* is the holdings that differ only in their site and cost.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, lon_and_lat, normalised
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.risk.regional.sampling.vulnerability import Vulnerability

NO_RETROFIT = -1
_TELLING_MOTION = 0.3  # g: it damages weak buildings, and spares strong ones


@dataclass(frozen=True, kw_only=True, eq=False)
class Assets:
    """The assets before they are merged. Each array has a value or a unit vector for each.

    With several cost types, or `parts`, the arrays go through all the assets once for each.
    """

    types: Sequence[Vulnerability]
    grounds: Sequence[Ground]
    positions: Floats
    cost: Floats
    number: Floats  # of its buildings that fail on their own; 1 or more
    ground: Integers  # among `grounds`
    type: Integers  # among `types`
    retrofit: Integers  # among `types`, or NO_RETROFIT
    group: Integers
    parts: int = 1

    @property
    def periods(self) -> list[float]:
        return sorted({period for kind in self.types for period in kind.periods})

    def with_fewer_types(self, most: int) -> "Assets":
        """Let at `most` so many types stand for all, which is enough to steer the sampler.

        The types are ranked by period and then by weakness, and cut into bands of equal value.
        The type in the middle of each band stands for it.
        """

        def likeness(number: int) -> tuple[tuple[float, ...], float]:
            kind = self.types[number]
            return kind.periods, kind.mean_ratio([np.log([_TELLING_MOTION])] * len(kind.periods))[0]

        if len(used := np.unique(self.type)) <= most:
            return self
        order = np.array(sorted(used.tolist(), key=likeness))
        shares = np.bincount(self.type, self.cost)[order] / self.cost.sum()
        ends, stand_in = np.cumsum(shares), np.arange(len(self.types))
        band = np.minimum(np.floor(most * (ends - shares / 2)), most - 1)
        stand_in[order] = order[np.searchsorted(ends, (band + 0.5) / most)]
        return replace(self, type=stand_in[self.type])


@dataclass(frozen=True, kw_only=True, eq=False)
class Stock:
    """Holdings that are alike but for their site and cost."""

    type: int
    retrofit: int
    part: int  # its cost type
    leading_type: int  # that of the assets' first cost type, whose z_type all the parts share
    drawn: bool  # whether each is one asset with its own damage state
    holdings: slice
    sites: Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Portfolio:
    """The merged assets. Sites are in order of their ground, and `drawn` holdings come first."""

    assets: Assets
    merging_km: float  # 0 if every distinct position is kept
    locations: Floats  # unit vectors
    location_values: Floats
    site_location: Integers
    site_ground: Integers
    stocks: Sequence[Stock]
    cost: Floats  # of each holding
    scatter: Floats  # 1/√number of each drawn holding: that of its ratio over one building's
    location: Integers  # of each asset, as is the next
    holding: Integers
    drawn: int  # how many assets draw their own damage
    draw: Integers  # which of those each drawn holding is a part of

    @cached_property
    def periods(self) -> list[float]:
        return self.assets.periods

    def distance_to_loss(self, rrup: Floats, losses: Floats) -> Floats:
        """Average (events, sites) distances by (events, holdings) losses; with none, the least."""
        at_holdings = last_axis_at(rrup, np.concatenate([stock.sites for stock in self.stocks]))
        weighted, total = np.einsum("eh,eh->e", at_holdings, losses), losses.sum(axis=1)
        distance: Floats = np.divide(
            weighted, total, rrup.min(axis=1).astype(float), where=total > 0
        )
        return distance

    def at_stock(self, values: Floats, stock: Stock, kind: Vulnerability) -> list[Floats]:
        """From (periods, events, sites) values, take those that a type needs at a stock."""
        rows = map(self.periods.index, kind.periods)
        return [last_axis_at(values[row], stock.sites) for row in rows]


def last_axis_at(values: Floats, index: Integers) -> Floats:
    """Return `values[..., index]` with its rows contiguous. Wrapping spares numpy a slow check."""
    return values.take(index, axis=-1, mode="wrap")


def merge_assets(
    assets: Assets, *, exact: int, merging_km: float, most: int, drawn: int = 0
) -> Portfolio:
    """Keep up to `exact` distinct positions. Merge more on a grid, at their centre of value.

    The grid's spacing starts at `merging_km`, and doubles until no more than `most` locations are
    left. An asset's damage adds scatter in proportion to cost/√number, and the `drawn` assets that
    add most are holdings of their own.
    """
    lon, lat = lon_and_lat(assets.positions)
    size, location = 0.0, _numbered(np.round(lon % 360, 7), np.round(lat, 7))
    while location.max() >= (most if size else min(exact, most)):
        size = 2 * size or merging_km
        step = np.degrees(size / RADIUS_KM)
        row = np.floor(lat / step)
        location = _numbered(np.floor(lon * np.cos(np.radians((row + 0.5) * step)) / step), row)
    weights = assets.cost + 1e-12 * assets.cost.max()  # a location of no value still has a place
    sums = [np.bincount(location, weights * axis) for axis in assets.positions.T]

    part, asset = np.divmod(np.arange(len(location)), len(location) // assets.parts)
    apart = _drawn_ranks(assets, asset, drawn)
    site = _numbered(assets.ground, location)
    stock = _numbered(apart == 0, part, assets.type, assets.retrofit, assets.type[asset])
    holding = _numbered(stock, site, apart)
    of_site, of_holding = (np.unique(numbers, return_index=True)[1] for numbers in (site, holding))
    bounds = np.searchsorted(stock[of_holding], np.arange(stock.max() + 2))
    of_drawn = of_holding[apart[of_holding] > 0]
    _, first, same = np.unique(asset[of_drawn], return_index=True, return_inverse=True)
    return Portfolio(
        assets=assets,
        merging_km=size,
        locations=normalised(np.stack(sums, 1)),
        location_values=np.bincount(location, assets.cost).astype(float),
        site_location=location[of_site],
        site_ground=assets.ground[of_site],
        stocks=[
            Stock(
                type=int(assets.type[of_holding[start]]),
                retrofit=int(assets.retrofit[of_holding[start]]),
                part=int(part[of_holding[start]]),
                leading_type=int(assets.type[asset[of_holding[start]]]),
                drawn=bool(apart[of_holding[start]]),
                holdings=slice(start, stop),
                sites=site[of_holding[start:stop]],
            )
            for start, stop in itertools.pairwise(bounds.tolist())
        ],
        cost=np.bincount(holding, assets.cost).astype(float),
        scatter=(assets.number[of_drawn] ** -0.5).astype(np.float32),
        location=location,
        holding=holding,
        drawn=len(first),
        draw=_numbered(first)[same],
    )


def _drawn_ranks(assets: Assets, asset: Integers, most: int) -> Integers:
    """Rank from 1 the `most` assets that add most scatter, in all their parts. The rest get 0."""
    scatters = np.array([*(kind.has_scatter for kind in assets.types), False])  # at NO_RETROFIT
    scattering = np.bincount(asset, scatters[assets.type] | scatters[assets.retrofit]) > 0
    order = np.argsort(-np.bincount(asset, assets.cost / np.sqrt(assets.number)), kind="stable")
    costliest, ranks = order[scattering[order]][:most], np.zeros(len(order), int)
    ranks[costliest] = 1 + np.arange(len(costliest))
    return ranks[asset]


def _numbered(*keys: np.typing.ArrayLike) -> Integers:
    """Number the distinct combinations from 0, in order of the first key, then the next."""
    numbers: Integers = np.zeros(1, int)
    for key in keys:
        distinct, rank = np.unique(key, return_inverse=True)
        numbers = np.unique(numbers * len(distinct) + rank, return_inverse=True)[1]
    return numbers
