"""P: the chance that a rupture in each bin exceeds each level, for some classes and periods."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.sources.model.source_model import BranchModel
from rtgm_cli.sources.psha.bins import BinGroup

_VALUES_AT_ONCE = 1 << 16
_TABLE_STEP = 1 / 2048  # in z. Between two entries, a straight line is within 1e-6 of Φ's tail
_FARTHEST_TAIL = 9.0  # standard deviations: beyond, the chance is under 1e-18


@dataclass(frozen=True, eq=False)
class CurveColumns:
    """The curves to compute, side by side: by IMT, then by ground, then by level."""

    levels: Mapping[Imt, Floats]  # g
    grounds: tuple[Ground, ...]

    def __len__(self) -> int:
        return len(self.grounds) * sum(map(len, self.levels.values()))

    def flat_levels(self) -> Floats:
        """Return the level of each column."""
        return np.concatenate(
            [np.tile(levels, len(self.grounds)) for levels in self.levels.values()]
        )

    def curve_ends(self) -> tuple[Integers, Integers]:
        """Return, for each column, the first and the last column of its curve."""
        counts = np.repeat([len(levels) for levels in self.levels.values()], len(self.grounds))
        ends = np.cumsum(counts)
        return np.repeat(ends - counts, counts), np.repeat(ends - 1, counts)

    def curves_of(self, grounds: Iterable[Ground]) -> Iterator[tuple[Imt, int, slice]]:
        """Yield each IMT with the index and the columns of each of `grounds` that is here."""
        start = 0
        here = [(at, ground) for at, ground in enumerate(grounds) if ground in self.grounds]
        for imt, levels in self.levels.items():
            for at, ground in here:
                first = start + self.grounds.index(ground) * len(levels)
                yield imt, at, slice(first, first + len(levels))
            start += len(levels) * len(self.grounds)

    def split(self, values: Floats) -> dict[Imt, Floats]:
        """Turn (..., columns) into (..., grounds, levels) for each IMT."""
        ends = np.cumsum([len(self.grounds) * len(levels) for levels in self.levels.values()])
        parts = np.split(values, ends[:-1], axis=-1)
        return {
            imt: part.reshape(*values.shape[:-1], len(self.grounds), len(levels))
            for (imt, levels), part in zip(self.levels.items(), parts, strict=True)
        }


@dataclass(frozen=True, eq=False)
class BinMotions:
    """What one weighted model predicts. Each array is (IMTs, bins, grounds)."""

    weight: float
    ln_median: Floats
    sigma: Floats


def predict_bins(
    group: BinGroup, branches: Sequence[BranchModel], columns: CurveColumns
) -> list[BinMotions]:
    """Ask each model for its median and σ in every bin of a group."""
    shaking, periods = group.shaking(), [imt.period for imt in columns.levels]
    shape = len(periods), len(columns.grounds), len(group.rays), group.nodes
    motions = []
    for weight, model, place in branches:
        predicted = model.predict_all(periods, columns.grounds, shaking)
        ln_median, sigma = (
            np.broadcast_to(part, shape).astype(np.float32) for part in predicted[:2]
        )
        unusable = ~((ln_median < np.inf) & (sigma > 0) & np.isfinite(sigma))
        if unusable.any():
            period, _, ray, _ = np.argwhere(unusable)[0]
            raise DataError(
                f"{place}: {model.name} gives no median or no standard deviation for "
                f"{Imt(periods[period])} at magnitude {group.rays[ray][0]:g}. Use another model."
            )
        by_bin = (part.reshape(*shape[:2], -1).transpose(0, 2, 1) for part in (ln_median, sigma))
        motions.append(BinMotions(weight, *by_bin))
    return motions


def exceedance_tables(
    group: BinGroup,
    motions: Sequence[BinMotions],
    columns: CurveColumns,
    truncation: tuple[float, float],
    *,
    with_moments: bool = False,
) -> Floats:
    """Return P as (1, rays, nodes, columns); or `with_moments`, P, P·ε₀ and P·σ.

        P = Σ weight·(Φ(z) - Φ(-above)) / (Φ(below) - Φ(-above)),   z = -ε₀

    where z = (ln median - ln level) / σ, held between -above and below. The sum is over models,
    each of whose ln(motion) is normal, cut off `below` and `above` its median by so many σ.
    """
    tail = _TruncatedNormal(*truncation)
    tables = np.zeros((3 if with_moments else 1, group.size, len(columns)), np.float32)
    for index, (imt, table) in enumerate(columns.split(tables).items()):
        ln_levels = np.log(columns.levels[imt]).astype(np.float32)
        step = max(1, _VALUES_AT_ONCE // table[0, 0].size)
        for bins in (slice(start, start + step) for start in range(0, group.size, step)):
            for motion in motions:
                sigma = motion.sigma[index, bins, :, None]
                z = (np.maximum(motion.ln_median[index, bins, :, None], -1e3) - ln_levels) / sigma
                chance = tail.chance(z) * np.float32(motion.weight)
                table[0, bins] += chance
                if with_moments:
                    table[1, bins] -= chance * z
                    table[2, bins] += chance * sigma
    return tables.reshape(len(tables), len(group.rays), group.nodes, -1)


class _TruncatedNormal:
    """A table of the distribution, which is several times quicker than the error function."""

    def __init__(self, below: float, above: float) -> None:
        self._least, greatest = -min(above, _FARTHEST_TAIL), min(below, _FARTHEST_TAIL)
        self._steps = max(16, round((greatest - self._least) / _TABLE_STEP))
        self._scale = self._steps / (greatest - self._least)
        z = np.linspace(self._least, greatest, self._steps + 1)
        normal = np.array([math.erfc(-value / math.sqrt(2)) / 2 for value in z.tolist()])
        chances = (normal - normal[0]) / (normal[-1] - normal[0])
        self._chances = chances.astype(np.float32)
        self._rises = np.diff(chances, append=1).astype(np.float32)

    def chance(self, z: Floats) -> Floats:
        position = np.clip((z - self._least) * self._scale, 0, self._steps)
        before = np.floor(position)
        index = before.astype(np.intp)
        chance: Floats = self._chances.take(index) + (position - before) * self._rises.take(index)
        return chance
