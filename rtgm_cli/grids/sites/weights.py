"""Interpolation as a weighted sum of a few sites: found once, used for every slice and layer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.flags import Flag

_BLOCK = 1 << 15


@dataclass(frozen=True, eq=False)
class Weights:
    """The sites behind each of n positions, and their shares, both of shape (n, k).

    Shares sum to 1 where `inside` and are 0 elsewhere. A site whose share is 0 has no effect.
    """

    lon: Floats  # WGS84, like `lat`
    lat: Floats
    inside: Booleans  # which positions have a value, those at the edge included
    sites: Integers
    shares: Floats
    edge_distance: Floats  # metres to the nearest site for a position at the edge; else 0

    @classmethod
    def outside(cls, lon: Floats, lat: Floats, corners: int) -> "Weights":
        """Return weights for positions with no data yet, for `put` to fill in."""
        count, shape = len(lon), (len(lon), corners)
        sites, shares = np.zeros(shape, np.int32), np.zeros(shape)
        return cls(lon, lat, np.zeros(count, bool), sites, shares, np.zeros(count))

    @classmethod
    def copying(cls, lon: Floats, lat: Floats, sites: Integers) -> "Weights":
        """Return weights that give each position the value of one site, or none for site -1."""
        weights, found = cls.outside(lon, lat, 1), np.flatnonzero(sites >= 0)
        weights.put(found, sites[found, None], np.ones((len(found), 1)))
        return weights

    @classmethod
    def joined(cls, parts: Sequence["Weights"]) -> "Weights":
        """Return the weights of several lists of positions, one after another."""
        corners = max(part.sites.shape[1] for part in parts)
        fields = zip(*(vars(part.widened(corners)).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    @property
    def at_edge(self) -> Booleans:
        """Which positions lack sites on some side, and take their values from the rest."""
        return self.edge_distance > 0

    @property
    def used_sites(self) -> Integers:
        """The sites that at least one position draws on, in order."""
        return np.flatnonzero(np.bincount(self.sites[self.shares > 0]))

    @property
    def main_sites(self) -> Integers:
        """The site that weighs most at each position. It means nothing outside the data."""
        sites: Integers = self.sites[np.arange(len(self.sites)), self.shares.argmax(axis=1)]
        return sites

    def select(self, which: Booleans | Integers | slice) -> "Weights":
        return Weights(*(field[which] for field in vars(self).values()))

    def widened(self, corners: int) -> "Weights":
        """Return the same weights with room for at least `corners` sites at each position."""
        more = ((0, 0), (0, max(corners - self.sites.shape[1], 0)))
        return replace(self, sites=np.pad(self.sites, more), shares=np.pad(self.shares, more))

    def put(self, positions: Integers, sites: Integers, shares: Floats) -> None:
        """Give sites and shares to positions that had none."""
        self.inside[positions] = True
        self.sites[positions, : sites.shape[1]] = sites
        self.shares[positions, : sites.shape[1]] = shares

    def drop(self, positions: Booleans) -> None:
        """Leave some positions without a value."""
        self.inside[positions] = self.shares[positions] = self.edge_distance[positions] = False

    def values(self, site_values: Floats, *, skip_missing: bool = False) -> Floats:
        """Interpolate one value per site to the positions.

        NaN outside, and where a contributing site is NaN. With `skip_missing` such a site is
        left out, and the others' shares are scaled up. The sum runs in float64, corner by corner,
        so a result depends on nothing but its own sites; float32 comes back as float32.
        """
        result = np.empty(len(self.inside), np.result_type(site_values, np.float32))
        for start in range(0, len(result), _BLOCK):
            block = slice(start, start + _BLOCK)
            result[block] = _sum(site_values, self.sites[block], self.shares[block], skip_missing)
        return result

    def flags(self, site_flags: Integers) -> Integers:
        """Return every bit of `Flag` that a contributing site has, and `EDGE` at the edge."""
        bits, at_edge = self.bits(site_flags), self.at_edge
        return bits | at_edge * np.int16(Flag.EDGE) if at_edge.any() else bits

    def bits(self, site_bits: Integers) -> Integers:
        """Return every bit that a contributing site has, whatever it means; 0 outside."""
        result = np.zeros(len(self.inside), site_bits.dtype)
        for sites, shares in zip(self.sites.T, self.shares.T, strict=True):
            result |= site_bits.take(sites) * (shares > 0)
        return result


def _sum(site_values: Floats, sites: Integers, shares: Floats, skip_missing: bool) -> Floats:
    total, counted = np.zeros(len(sites)), np.zeros(len(sites))
    for site, share in zip(sites.T, shares.T, strict=True):
        value = site_values.take(site)
        if skip_missing:
            share = np.where(np.isnan(value), 0, share)
        total += share * np.where(share > 0, value, 0)
        counted += share
    return total / np.where(counted > 0, counted, np.nan)
