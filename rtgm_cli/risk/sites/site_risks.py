"""Each building's results that need the whole hazard curve, worked out at the sites.

Like a map's ingredients, they are kept on disk, and all else follows from them after interpolation.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.core.curves import Curves, Points
from rtgm_cli.core.flags import Flag
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.maps.values.evaluator import Evaluator
from rtgm_cli.parallel import run_in_order, single_blas_thread, stage
from rtgm_cli.risk.buildings import repair_costs
from rtgm_cli.risk.buildings.between_periods import AlignedCurves, align, is_within
from rtgm_cli.risk.buildings.building_types import BuildingType
from rtgm_cli.risk.buildings.damage import (
    DamageRate,
    Fragility,
    extension_flags,
    modal_motion,
    part_below,
)
from rtgm_cli.risk.buildings.ratio_curves import CurveLoss
from rtgm_cli.risk.sites.plan import BuildingCase, RiskPlan
from rtgm_cli.risk.sites.stored_curves import StoredCurves

_log = logging.getLogger(__name__)
_BATCH = 1 << 15  # sites fetched at a time
_CHUNK = 1024  # sites integrated at a time, so that the work stays in the cache
_HELD_CASES = 16  # whose results for a batch are in memory together
_LARGEST_CROSSING = 0.01  # the share of a loss that may pass without a warning
_NONE_WITHOUT_HAZARD = ("modal_motion", "modal_return_period")

_Key = tuple[str, int]  # a quantity, and the number of its damage state or hazard level


class SiteRisks:
    """Integrates every case at `sites`, and gives the results back at every site of the run."""

    def __init__(
        self, plan: RiskPlan, solved: SolvedHazard, sites: Integers, at_sites: Evaluator
    ) -> None:
        """`at_sites` gives MCE_R at every site, by which a design class's factor is looked up."""
        self._solved, self._levels = solved, plan.assessment.hazard_levels
        self._pieces: dict[tuple[BuildingCase, _Key], list[Callable[[], Array]]] = {}
        self._groups: dict[BuildingCase, _Group] = {}
        # For each case on a design class, what fetches its factor F, and what fetches F's flags.
        self._soil = {
            case: tuple(map(solved.shelf.put, case.soil.at(at_sites)))
            for case in plan.cases
            if case.soil
        }
        sharing: dict[tuple[PlanEntry, ...], list[BuildingCase]] = {}
        for case in plan.cases:
            sharing.setdefault(tuple(case.curves.weights), []).append(case)

        with stage("Integrating", len(sharing)) as advance, single_blas_thread():
            stored: dict[PlanEntry, StoredCurves] = {}
            for used, cases in sharing.items():
                stored = {key: stored.get(key) or StoredCurves(solved, key, sites) for key in used}
                for start in range(0, len(cases), _HELD_CASES):
                    self._integrate(list(stored.values()), cases[start:][:_HELD_CASES], sites)
                advance()

    def _integrate(
        self, curves: list[StoredCurves], cases: list[BuildingCase], sites: Integers
    ) -> None:
        group = _Group(curves, sites, self._solved)
        self._groups |= dict.fromkeys(cases, group)
        usable = group.sites()
        tasks = (
            partial(self._batch, curves, cases, usable[start : start + _BATCH])
            for start in range(0, len(usable), _BATCH)
        )
        for pieces in run_in_order(tasks, self._solved.options.threads):
            for key, fetch in pieces.items():
                self._pieces.setdefault(key, []).append(fetch)
        for case in cases:
            self._warn_of_crossing(case)

    def _batch(
        self, curves: list[StoredCurves], cases: list[BuildingCase], sites: Integers
    ) -> dict[tuple[BuildingCase, _Key], Callable[[], Array]]:
        points = [stored.points(sites) for stored in curves]
        # The tail is open if that of either period is.
        ends_in_zero = np.logical_and.reduce([stored.ends_in_zero[sites] for stored in curves])
        chunks: dict[tuple[BuildingCase, _Key], list[Array]] = {}
        factors = {case: self._soil_factor(case, sites) for case in cases}
        for rows in np.split(np.arange(len(sites)), range(_CHUNK, len(sites), _CHUNK)):
            aligned = align(*(of_period.take(rows).curves() for of_period in points))
            for case in cases:
                at_rows = factors[case][rows], ends_in_zero[rows]
                for key, values in _integrals(case, aligned, *at_rows, self._levels):
                    chunks.setdefault((case, key), []).append(_compact(values))
        for number, rate in enumerate(self._levels):
            for case, motion in zip(cases, _motions(cases, points, rate), strict=True):
                chunks[case, ("ground_motion", number)] = [_compact(motion * factors[case])]
        return {key: self._solved.shelf.put(np.concatenate(parts)) for key, parts in chunks.items()}

    def _soil_factor(self, case: BuildingCase, sites: Integers) -> Floats:
        """Return the site coefficient F, or 1 where there is none. `values` omits those sites."""
        if not case.soil:
            return np.ones(len(sites))
        return np.nan_to_num(self._soil[case][0]()[sites], nan=1.0)

    def _warn_of_crossing(self, case: BuildingCase) -> None:
        pieces = self._pieces.get((case, ("crossing", 0)), ())
        worst = max((np.fmax.reduce(fetch()) for fetch in pieces), default=0.0)
        if worst > _LARGEST_CROSSING:
            _log.warning(
                f"The fragilities of building {case} cross. Costs count a heavier state as "
                f"reaching the lighter ones too, which makes up to {100 * worst:.0f}% of the "
                "annual loss."
            )

    def values(self, case: BuildingCase, name: str, number: int = 0) -> Floats:
        """Return a quantity for one state or hazard level; NaN where a curve is missing or bad."""
        group = self._groups[case]
        without_hazard = np.nan if name in _NONE_WITHOUT_HAZARD else 0.0
        values = np.where(group.no_hazard(), np.float32(without_hazard), np.float32(np.nan))
        values[group.sites()] = self._fetch(case, (name, number))
        if case.soil:
            values[np.isnan(self._soil[case][0]())] = np.nan
        return values

    def flags(self, case: BuildingCase, state: int) -> Integers:
        group = self._groups[case]
        flags = group.flags()
        flags[group.sites()] |= self._fetch(case, ("flags", state)).astype(np.int16)
        if case.soil:
            factor, of_soil = (fetch() for fetch in self._soil[case])
            flags = np.where(np.isnan(factor), flags & np.int16(Flag.INVALID), flags) | of_soil
        return flags

    def _fetch(self, case: BuildingCase, key: _Key) -> Array:
        pieces = [fetch() for fetch in self._pieces.get((case, key), ())]
        return np.concatenate(pieces) if pieces else np.empty(0)


class _Group:
    """Which sites have curves at all of a blend's periods, and what is known of the others."""

    def __init__(self, curves: list[StoredCurves], sites: Integers, solved: SolvedHazard) -> None:
        usable = np.logical_and.reduce([stored.usable for stored in curves])
        known = np.logical_and.reduce([stored.usable | stored.no_hazard for stored in curves])
        no_hazard = np.zeros(len(known), bool)
        no_hazard[sites] = (known & ~usable)[sites]
        flags = np.bitwise_or.reduce([stored.flags for stored in curves])
        self.sites = solved.shelf.put(np.flatnonzero(usable))
        self.no_hazard = solved.shelf.put(no_hazard)
        self.flags = solved.shelf.put(flags | no_hazard * np.int16(Flag.LOW_HAZARD))


def _compact(values: Array) -> Array:
    """Return values in single precision. One that overflows comes of a cliff, and is no data."""
    if values.dtype.kind != "f":
        return values
    return np.where(values < 1e30, values, np.nan).astype(np.float32)


def _integrals(
    case: BuildingCase,
    aligned: AlignedCurves,
    soil_factor: Floats,
    ends_in_zero: Booleans,
    levels: Sequence[float],
) -> Iterator[tuple[_Key, Array]]:
    curves = aligned.blend(case.curves.weights.values(), case.curves.log_scale)
    if case.soil:
        curves = replace(curves, log_levels=curves.log_levels + np.log(soil_factor)[:, None])
    outside = ~np.logical_and.reduce([is_within(curves, rate) for rate in levels])
    of_levels = outside * np.int16(Flag.EXTRAPOLATED)
    if curve := case.building.curve:
        loss = CurveLoss(curves, curve)
        yield ("annual_loss_ratio", 0), loss.total
        yield ("annual_loss_ratio_below", 0), part_below(loss, curves, curve.at)
        yield ("flags", 0), extension_flags(loss, curves, ends_in_zero) | of_levels
        return
    rates = [
        DamageRate(curves, state)
        if isinstance(state, Fragility)
        else CurveLoss(curves, state.curve)
        for state in case.building.fragilities
    ]
    for number, rate in enumerate(rates):
        yield ("flags", number), extension_flags(rate, curves, ends_in_zero) | of_levels
    yield from _of_states(case.building, curves, rates)


def _of_states(
    building: BuildingType, curves: Curves, rates: Sequence[DamageRate | CurveLoss]
) -> Iterator[tuple[_Key, Array]]:
    """A name that ends in `_below` is the part that is due to shaking below the curve."""
    totals, below = [rate.total for rate in rates], []
    lognormal = [rate for rate in rates if isinstance(rate, DamageRate)]
    reached = repair_costs.reached_rates(lognormal) or totals  # discrete states never cross
    for number, (state, rate) in enumerate(zip(building.fragilities, rates, strict=True)):
        motion, return_period = modal_motion(curves, state)
        below.append(part_below(rate, curves, state.probability))
        yield ("annual_rate", number), rate.total
        yield ("annual_rate_below", number), below[-1]
        yield ("reached_rate", number), reached[number]
        yield ("modal_motion", number), motion
        yield ("modal_return_period", number), return_period
    if ratios := building.cost_ratios:
        loss, uncrossed, of_below = (
            repair_costs.annual_loss_ratio(parts, ratios) for parts in (reached, totals, below)
        )
        yield ("annual_loss_ratio", 0), loss
        yield ("annual_loss_ratio_below", 0), loss * of_below / np.maximum(uncrossed, 1e-300)
        yield ("crossing", 0), (loss - uncrossed) / np.maximum(loss, 1e-300)


def _motions(
    cases: Sequence[BuildingCase], points: Sequence[Points], rate: float
) -> Iterator[Floats]:
    """Yield each case's ground motion (g) at an annual rate of exceedance."""
    log_motions = [of_period.log_level_at(rate) for of_period in points]
    for case in cases:
        weighted = zip(case.curves.weights.values(), log_motions, strict=True)
        log_motion = sum(weight * logs for weight, logs in weighted) + case.curves.log_scale
        yield np.exp(np.minimum(log_motion, 100.0))
