"""The deterministic scenario that each source's share of the hazard implies, at any level.

At a level x, a source has a rate of exceedance, and means of ε₀ and σ that are weighted by that
rate. Its scenario is the 84th percentile of that mean earthquake:

    motion = x · exp(σ̄ · (1 - ε̄₀))

Of the sources with over a tenth of the largest rate, the one with the greatest motion governs.

The x that matters is a site's risk-targeted ground motion, which depends on the target. So the rule
is applied at every level around it. Between two levels each source's ln(rate) and ln(motion)
are straight in ln x. The result jumps where a source crosses the tenth, so the changes of source
between levels are kept too, and nothing is interpolated across one.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.editions.formats.scenarios import NO_SOURCE, Scenarios, Switches
from rtgm_cli.sources.psha.exceedance import CurveColumns
from rtgm_cli.sources.psha.kernel import SourceShare

LEAST_SHARE = 0.1  # of the largest source's rate
_STEEPEST_FALL = 1e-3  # of a rate from one level to the next, since 0 has no logarithm
_STEPS = 16  # between two levels. A change of source is placed within half of one
_FEW_CANDIDATES = 1 << 21  # up to so many, they are pruned only once


def scenario_ln_motion(share: SourceShare, levels: Floats) -> Floats:
    """Return ln x + σ̄·(1 - ε̄₀): the ln of the source's scenario in g, at each level x."""
    ln_motion: Floats = np.log(levels).astype(share.rate.dtype) + share.sigma * (1 - share.epsilon)
    return ln_motion


def next_rate(rate: Floats, following: Floats) -> Floats:
    """Return the rate to interpolate towards, from a level's and the next one's."""
    held: Floats = np.maximum(following, _STEEPEST_FALL * rate)
    return held


class _Candidates(NamedTuple):
    """Each is a source that could govern at one site, from one level to the next."""

    slot: Integers  # a site and a column, as an index into (sites, columns) counted row by row
    source: Integers
    rate: Floats
    next_rate: Floats
    ln_motion: Floats
    next_ln_motion: Floats

    def take(self, which: Integers) -> "_Candidates":
        return _Candidates._make(field.take(which) for field in self)

    def ln_motion_at(self, which: Integers, fraction: Floats) -> Floats:
        low = self.ln_motion[which]
        ln_motion: Floats = low + fraction * (self.next_ln_motion[which] - low)
        return ln_motion


def find_scenarios(
    shares: Iterable[SourceShare], numbers: Mapping[str, int], columns: CurveColumns, sites: int
) -> Scenarios:
    """Apply the rule to every column of a tile. `numbers` has the number of each source's id."""
    shape, column = (sites, len(columns)), np.arange(len(columns))
    first, last = columns.curve_ends()
    lasts = np.unique(last)
    found = _gather(shares, numbers, columns.flat_levels(), lasts, sites)
    slots = found.slot.astype(np.intp)  # or else every look-up would convert them
    governs = _rule(slots, math.prod(shape), np.log(found.rate), found.ln_motion)
    largest = _greatest(slots, math.prod(shape), found.rate)
    # Where nothing has a rate, take the last level of that curve at which something has.
    held = np.maximum.accumulate(np.where(governs.reshape(shape) < 0, first, column), axis=1)
    governs, largest = (
        np.take_along_axis(entries.reshape(shape), held, 1) for entries in (governs, largest)
    )
    ids = np.append(found.source, np.int32(NO_SOURCE))
    source, leader = ids[governs], ids[largest]
    ln_motion = np.append(found.ln_motion, np.float32(-np.inf))[governs]
    # Even if one source governs at both of two levels, another can come and go between them.
    changes = (source != _at_next_level(source, lasts)) | (leader != _at_next_level(leader, lasts))
    changes.flat[_contested(found, governs.ravel(), largest.ravel())] = True
    busy = np.flatnonzero(changes)
    return Scenarios(ln_motion, source, _switches(found, busy, ln_motion, source))


def _contested(found: _Candidates, governs: Integers, largest: Integers) -> Integers:
    """Return the slots where a source crosses the tenth and has more motion than the governor."""
    leader = largest[found.slot]
    counts = [rate > LEAST_SHARE * rate[leader] for rate in (found.rate, found.next_rate)]
    crossing = np.flatnonzero(counts[0] != counts[1])
    rival = governs[found.slot[crossing]]
    more = [motion[crossing] > motion[rival] for motion in (found.ln_motion, found.next_ln_motion)]
    return found.slot[crossing[more[0] | more[1]]]


def _gather(
    shares: Iterable[SourceShare],
    numbers: Mapping[str, int],
    levels: Floats,
    lasts: Integers,
    sites: int,
) -> _Candidates:
    """Return the sources that could govern between each level and the next.

    Rates only fall, so a source that is under a tenth of the next level's largest rate is left out.
    """
    bar = np.zeros((sites, len(levels)), np.float32)
    parts = [_Candidates(*np.zeros((2, 0), np.int32), *np.zeros((4, 0), np.float32))]
    count, room = 0, _FEW_CANDIDATES

    def pruned() -> _Candidates:
        kept = (part.take(np.flatnonzero(part.rate > bar.take(part.slot))) for part in parts)
        return _Candidates(*map(np.concatenate, zip(*kept, strict=True)))

    slots = np.arange(bar.size, dtype=np.int32).reshape(bar.shape)
    for share in shares:
        rows = slice(None) if len(share.sites) == sites else share.sites
        then = next_rate(share.rate, _at_next_level(share.rate, lasts))
        bar[rows] = least = np.maximum(bar[rows], LEAST_SHARE * then)
        kept, ln_motion = share.rate > least, scenario_ln_motion(share, levels)
        low, high = ln_motion[kept], _at_next_level(ln_motion, lasts)[kept]
        np.copyto(high, low, where=np.isnan(high))
        source = np.full(len(low), numbers[share.source], np.int32)
        parts.append(
            _Candidates(slots[rows][kept], source, share.rate[kept], then[kept], low, high)
        )
        if (count := count + len(low)) > room:
            parts = [pruned()]
            count = len(parts[0].slot)
            room = 2 * count + _FEW_CANDIDATES
    return pruned()


def _at_next_level(values: Array, lasts: Integers) -> Array:
    """Move (sites, columns) values down a column, but for the `lasts` of each curve."""
    moved = np.empty_like(values)
    moved[:, :-1] = values[:, 1:]
    moved[:, lasts] = values[:, lasts]
    return moved


def _rule(groups: Integers, count: int, ln_rate: Floats, ln_motion: Floats) -> Integers:
    """Return the entry that governs each of `count` groups; -1 if it is empty."""
    least = _maxima(groups, count, ln_rate) + math.log(LEAST_SHARE)
    return _greatest(groups, count, np.where(ln_rate > least.take(groups), ln_motion, -np.inf))


def _greatest(groups: Integers, count: int, values: Floats) -> Integers:
    """Return the entry with the greatest value in each of `count` groups; -1 if it is empty."""
    entry = np.full(count, -1)
    winners = np.flatnonzero(values == _maxima(groups, count, values).take(groups))
    entry[groups.take(winners)] = winners
    return entry


def _maxima(groups: Integers, count: int, values: Floats) -> Floats:
    most = np.full(count, -np.inf, values.dtype)
    np.maximum.at(most, groups, values)
    return most


def _switches(found: _Candidates, busy: Integers, ln_motion: Floats, source: Integers) -> Switches:
    """Apply the rule at the level of each `busy` slot, and in the middle of each step above it."""
    number = np.full(source.size, -1)
    number[busy] = np.arange(len(busy))
    rivals = found.take(np.flatnonzero(number[found.slot] >= 0))
    groups, ln_rate = number[rivals.slot], np.log(rivals.rate)
    fall = np.log(rivals.next_rate / rivals.rate)
    rise = rivals.next_ln_motion - rivals.ln_motion
    entries = np.transpose(
        [
            _rule(groups, len(busy), ln_rate + part * fall, rivals.ln_motion + part * rise)
            for part in (0.0, *((step + 0.5) / _STEPS for step in range(_STEPS)))
        ]
    )
    sources = np.column_stack([rivals.source[entries], source.ravel()[busy + 1]])
    row, step = np.nonzero(sources[:, 1:] != sources[:, :-1])
    fraction = step / _STEPS
    after = rivals.ln_motion_at(entries[row, np.minimum(step + 1, _STEPS)], fraction)
    after = np.where(step < _STEPS, after, ln_motion.ravel()[busy[row] + 1])
    before = rivals.ln_motion_at(entries[row, step], fraction)
    site, level = np.divmod(busy[row], source.shape[1])
    return Switches(site, level, fraction, sources[row, step + 1], before, after)


def joined_scenarios(parts: list[Scenarios]) -> Scenarios:
    """Return the scenarios of several lists of sites, one list after another."""
    starts = np.cumsum([0, *(len(part.source) for part in parts)])
    moved = (
        part.switches._replace(site=part.switches.site + start)
        for part, start in zip(parts, starts, strict=False)
    )
    return Scenarios(
        np.concatenate([part.ln_motion for part in parts]),
        np.concatenate([part.source for part in parts]),
        Switches(*map(np.concatenate, zip(*moved, strict=True))),
    )
