"""P: the chance that a rupture in each bin exceeds each level, for some classes and periods."""

import functools
import math
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.sources.model.source_model import BranchModel
from rtgm_cli.sources.psha.binning import BinnedModel
from rtgm_cli.sources.psha.bins import BinGroup

TABLE_BYTES = 320 << 20  # of P that is kept. The rest is tabulated again for each tile
_SMALL_GROUP = 1 << 15  # bins, of which the sites are likely to see most
_VALUES_AT_ONCE = 1 << 16
_TABLE_STEP = 1 / 2048  # in z. Between two entries, a straight line is within 1e-6 of Φ's tail
_FARTHEST_TAIL = 9.0  # standard deviations: beyond, the chance is under 1e-18


@dataclass(frozen=True, eq=False)
class CurveColumns:
    """The curves to compute, side by side: by IMT, then by ground, then by level."""

    levels: Mapping[Imt, Floats]  # g
    grounds: tuple[Ground, ...]
    chosen: Integers | None = None  # some of the columns. `curves_of` and `split` are for all

    def __len__(self) -> int:
        return len(self.curve_numbers())

    def flat_levels(self) -> Floats:
        """Return the level of each column."""
        flat = np.concatenate(
            [np.tile(of_imt, len(self.grounds)) for of_imt in self.levels.values()]
        )
        return flat if self.chosen is None else flat[self.chosen]

    def curve_numbers(self) -> Integers:
        """Return the number of each column's curve."""
        counts = np.repeat([len(levels) for levels in self.levels.values()], len(self.grounds))
        numbers = np.repeat(np.arange(len(counts)), counts)
        return numbers if self.chosen is None else numbers[self.chosen]

    def curve_ends(self) -> tuple[Integers, Integers]:
        """Return, for each column, the first and the last column of its curve."""
        curves = self.curve_numbers()
        return np.searchsorted(curves, curves), np.searchsorted(curves, curves, "right") - 1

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
    """What one weighted model predicts. Each array is (bins, curves)."""

    weight: float
    ln_median: Floats
    sigma: Floats

    def take(self, bins: Integers) -> "BinMotions":
        return BinMotions(self.weight, self.ln_median[bins], self.sigma[bins])


def predict_bins(
    group: BinGroup,
    branches: Sequence[BranchModel],
    columns: CurveColumns,
    bins: Integers | None = None,
) -> list[BinMotions]:
    """Ask each model for its median and σ in some bins of a group, or else in all."""
    shaking, periods = group.shaking(bins), [imt.period for imt in columns.levels]
    shape = len(periods), len(columns.grounds), *shaking.shape
    motions = []
    for weight, model, place in branches:
        predicted = model.predict_all(periods, columns.grounds, _held(shaking, group, model))
        ln_median, sigma = (
            np.broadcast_to(part, shape).astype(np.float32) for part in predicted[:2]
        )
        unusable = ~((ln_median < np.inf) & (sigma > 0) & np.isfinite(sigma))
        if unusable.any():
            period, _, ray, _ = np.argwhere(unusable)[0]
            raise DataError(
                f"{place}: {model.name} gives no median or no standard deviation for "
                f"{Imt(periods[period])} at magnitude {shaking.magnitude[ray, 0]:g}. Use another "
                "model."
            )
        by_bin = (part.reshape(math.prod(shape[:2]), -1).T.copy() for part in (ln_median, sigma))
        motions.append(BinMotions(weight, *by_bin))
    return motions


def _held(shaking: Shaking, group: BinGroup, model: GroundMotionModel) -> Shaking:
    """Hold distances at the last one of a ground-motion table that reaches the maximum distance.

    The table gives no motion beyond its end. A rupture just inside the limit shares its rate with
    the next node out, and would otherwise lose that share.
    """
    end = model.largest_distance
    if not model.files or group.measure not in ("rrup", "rjb") or end < group.limit:
        return shaking
    return replace(shaking, **{group.measure: np.minimum(shaking[group.measure], end)})


def is_asked_whole(group: BinGroup, branches: Sequence[BranchModel]) -> bool:
    """A linked model's cache answers only the very same call, so no tile may shape the call."""
    return group.size <= _SMALL_GROUP or any(branch.model.is_linked for branch in branches)


class Predictions:
    """The models' medians and σ. In a large group they are asked for only when they are needed.

    Once made it needs no OpenQuake, so it can be sent to a cluster.
    """

    def __init__(self, binned: BinnedModel, columns: CurveColumns) -> None:
        self.binned, self.columns = binned, columns
        self._whole = {
            group: predict_bins(group, branches, columns)
            for group, branches in binned.models.items()
            if is_asked_whole(group, branches)
        }

    def at(self, bins: Integers) -> Iterator[tuple[slice, list[BinMotions]]]:
        """Yield the motions at the model's rising `bins`, a group's span of them at a time."""
        for group, first in self.binned.first_bins.items():
            span = slice(*np.searchsorted(bins, (first, first + group.size)))
            if not len(some := bins[span] - first):
                continue
            if whole := self._whole.get(group):
                yield span, [motions.take(some) for motions in whole]
            else:
                yield span, predict_bins(group, self.binned.models[group], self.columns, some)


class ExceedanceTable:
    """P, or `with_moments` P, P·ε₀ and P·σ, at the bins that sites see. Threads may share it."""

    def __init__(self, predictions: Predictions, columns: CurveColumns, with_moments: bool) -> None:
        self.predictions, self.columns, self._with_moments = predictions, columns, with_moments
        tables, bins = 3 if with_moments else 1, predictions.binned.bins
        # Each thread has its own table of moments. Memory is taken only where it is written.
        room = TABLE_BYTES // (4 * tables * len(columns)) // (4 if with_moments else 1)
        self._kept = np.zeros((tables, min(room, bins) + 1, len(columns)), np.float32)
        self._row = np.zeros(bins, np.int32)  # of `_kept`, from 1
        self._count, self._lock = 1, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy for another worker starts empty."""
        return ExceedanceTable, (self.predictions, self.columns, self._with_moments)

    def of_columns(self, chosen: Integers) -> "ExceedanceTable":
        columns = replace(self.columns, chosen=chosen)
        return ExceedanceTable(self.predictions, columns, self._with_moments)

    def chances(self, group: BinGroup, bins: Integers) -> Floats:
        """Return P at the rising bins of a group; (bins, columns)."""
        chances: Floats = self.rows(self.predictions.binned.first_bins[group] + bins)[0]
        return chances

    def rows(self, bins: Integers) -> Floats:
        """Return (tables, bins, columns) for the model's rising `bins`."""
        with self._lock:
            fresh = bins[self._row[bins] == 0][: self._kept.shape[1] - self._count]
            self._fill(self._kept[:, self._count : self._count + len(fresh)], fresh)
            self._row[fresh] = self._count + np.arange(len(fresh))
            self._count += len(fresh)
            row = self._row[bins]
        rows = self._kept.take(row, axis=1)
        if len(lacking := np.flatnonzero(row == 0)):
            rows[:, lacking] = self._fill(rows.take(lacking, axis=1), bins[lacking])
        return rows

    def _fill(self, zeros: Floats, bins: Integers) -> Floats:
        for span, motions in self.predictions.at(bins):
            add_exceedance(
                zeros[:, span], motions, self.columns, self.predictions.binned.truncation
            )
        return zeros


def add_exceedance(
    tables: Floats,
    motions: Sequence[BinMotions],
    columns: CurveColumns,
    truncation: tuple[float, float],
) -> None:
    """Add P to (1, bins, columns) zeros; or P, P·ε₀ and P·σ, if there are three tables.

        P = Σ weight·(Φ(z) - Φ(-above)) / (Φ(below) - Φ(-above)),   z = -ε₀

    where z = (ln median - ln level) / σ, held between -above and below. The sum is over models,
    each of whose ln(motion) is normal, cut off `below` and `above` its median by so many σ.
    """
    tail = _truncated_normal(*truncation)
    ln_levels = np.log(columns.flat_levels()).astype(np.float32)
    counts = np.bincount(columns.curve_numbers(), minlength=motions[0].sigma.shape[1])
    step = max(1, _VALUES_AT_ONCE // len(ln_levels))
    for bins in (slice(start, start + step) for start in range(0, tables.shape[1], step)):
        for motion in motions:
            sigma = motion.sigma[bins].repeat(counts, axis=1)
            ln_median = np.maximum(motion.ln_median[bins], -1e3).repeat(counts, axis=1)
            z = (ln_median - ln_levels) / sigma
            chance = tail.chance(z) * np.float32(motion.weight)
            tables[0, bins] += chance
            if len(tables) > 1:
                tables[1, bins] -= chance * z
                tables[2, bins] += chance * sigma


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


_truncated_normal = functools.cache(_TruncatedNormal)
