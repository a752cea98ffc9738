"""Damage and losses at the assets of an exposure, and which retrofits avoid most for the money."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.config.buildings import COST_TYPES
from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.core.flags import Flag
from rtgm_cli.earthquakes.geometry.sphere import km_between
from rtgm_cli.editions.formats.csv_table import write_csv
from rtgm_cli.errors import DataError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.grids.mistyped import likely_slip
from rtgm_cli.grids.sites.edge import describe_distance
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.values.position_weights import position_weights
from rtgm_cli.risk.buildings.damage import probability_in
from rtgm_cli.risk.buildings.readers.exposure import Exposure, number_groups
from rtgm_cli.risk.buildings.repair_costs import present_value_factor
from rtgm_cli.risk.sites.plan import BuildingCase, RiskPlan
from rtgm_cli.risk.sites.results import LOWER_CURVES, MOST_BELOW, RiskEvaluator
from rtgm_cli.risk.sites.soil import SoilFlag

_log = logging.getLogger(__name__)
_Table = dict[str, Array]
_NEAR = 2.0  # km, over which the hazard hardly changes. This is our own rule
_NOTABLE_BELOW = 0.1  # of the total


def locate_assets(plan: RiskPlan, layout: SiteLayout, *, skip_invalid: bool) -> Weights:
    """Return how to interpolate to the assets. One off the map fails, unless `skip_invalid`."""
    exposure, settings = plan.exposure, plan.design.settings
    assert exposure
    weights = position_weights(layout, settings, exposure.lon, exposure.lat)
    cause = f"is off the map, whose sites span {layout.describe_extent()}"
    if layout.kind == "scattered" and settings.grid is None:
        cause += " and, being scattered places, answer only for themselves without grid.max_gap"
    if (off := ~weights.inside).any():
        cause += f": {layout.describe_nearest(exposure.lon[off][0], exposure.lat[off][0])[0]}"
        cause += f".{likely_slip(layout, exposure.lon[off], exposure.lat[off])}".removesuffix(".")
    _report(exposure, ~weights.inside, cause, skip_invalid=skip_invalid)
    if weights.at_edge.any():
        row = int(weights.edge_distance.argmax())
        _log.warning(
            f"Assets at the edge of the data, flagged `edge`: {weights.at_edge.sum():,}. The "
            f"farthest from a site is '{exposure.names[row]}', at "
            f"{describe_distance(weights.edge_distance[row])}."
        )
    corners = unit_vectors(layout.sites.lon, layout.sites.lat)[weights.main_sites]
    km = km_between(corners, unit_vectors(exposure.lon, exposure.lat))
    if (far := weights.inside & (km > _NEAR)).any():
        _log.warning(
            "%s So the curves could miss a peak: beside a fault, the loss may be a third too low. "
            "Give curves at closer sites, or `sources` in place of `hazard`.",
            exposure.describe(far, f"is {km[far][0]:.1f} km from its site"),
        )
    return weights


def _report(exposure: Exposure, lost: Booleans, cause: str, *, skip_invalid: bool) -> None:
    if not lost.any():
        return
    message = exposure.describe(lost, cause)
    if not skip_invalid:
        raise DataError(
            f"{message} Correct it, or pass --skip-invalid to leave such assets out of the totals."
        )
    _log.warning("%s Such assets have no values, and are left out of the totals.", message)


def assess_assets(
    folder: Path, evaluator: RiskEvaluator, weights: Weights, *, skip_invalid: bool
) -> dict[str, Any]:
    """Write the assets' tables, and return the totals. Money is in the exposure's unit.

    Assets with no costs are judged by the rate of their lightest damage state, in place of a loss.
    """
    exposure = evaluator.plan.exposure
    assert exposure
    has_costs = not np.isnan(exposure.replacement_cost).any()
    name = "annual_loss_ratio" if has_costs else "annual_rate"
    parts, below = (_by_part(evaluator, "building", key) for key in (name, f"{name}_below"))
    whole, below, flags = parts.sum(axis=0), below.sum(axis=0), _flags(evaluator, "building")
    counted = weights.inside.copy()
    for lost, cause in _without_answer(evaluator.plan, whole, below, flags):
        _report(exposure, lost & counted, cause, skip_invalid=skip_invalid)
        counted &= ~lost
    whole, size = np.where(counted, whole, np.nan), exposure.number
    assets, totals = exposure.identities(), dict[str, Any](assets=int(counted.sum()))
    totals["assets_left_out"] = int((~counted).sum())
    if has_costs:
        size = exposure.replacement_cost
        assets |= _write_losses(folder, evaluator, whole, flags)
        for cost_type, ratio in zip(exposure.by_cost_type, parts, strict=False):
            assets[f"annual_loss_{cost_type}"] = np.where(counted, ratio * size, np.nan)
        totals |= {
            key: float(assets[key][counted].sum()) if counted.any() else None
            for key in _summed(assets)
        }
    else:
        assets |= {"number": size, "annual_damage_rate": whole}
        totals["buildings"] = float(size[counted].sum())
    share = float((size * below)[counted].sum() / max((size * whole)[counted].sum(), 1e-300))
    _check_share(share, "loss" if has_costs else "damage")
    totals["share_below_curve"] = share
    assets["flags"] = flags
    assets["edge_distance_km"] = np.where(weights.at_edge, weights.edge_distance / 1000, np.nan)
    assets["share_below_curve"] = np.minimum(below / np.maximum(whole, 1e-30), 1)
    write_csv(folder / "assets.csv", [assets])
    write_csv(folder / "totals.csv", [{key: np.array([totals[key]], float) for key in totals}])
    if has_costs and "group" in assets and counted.any():
        write_csv(folder / "groups.csv", [_groups(assets, counted)])
    has_states = all(case.building.damage_states for case in evaluator.plan.cases)
    # A `number` that is left over is a count that the run was not told how to use.
    if (
        has_states
        and counted.any()
        and not any(left.is_among(["number"]) for left in exposure.leftovers)
    ):
        write_csv(folder / "damage.csv", _damage(evaluator, exposure, counted))
    return totals


def _without_answer(
    plan: RiskPlan, whole: Floats, below: Floats, flags: Integers
) -> Iterator[tuple[Booleans, str]]:
    cause = "is on a class for which the code gives no site coefficient there, but asks for a study"
    yield np.isnan(whole) & (flags & SoilFlag.NO_COEFFICIENT != 0), cause
    yield np.isnan(whole), "draws on a site whose curve is missing or invalid"
    if plan.design.config.computed:
        cause = "is beyond every source. Check for a swapped longitude and latitude or a lost minus"
        yield (whole == 0) & (flags & Flag.LOW_HAZARD != 0), cause
    cause = "would be ruined or damaged every year, by shaking weaker than its curve's first point"
    yield (below > 1) & (below > MOST_BELOW * whole), f"{cause}. {LOWER_CURVES[:-1]}"


def _check_share(share: float, result: str) -> None:
    message = (
        f"{share:.0%} of the assets' {result} is due to shaking weaker than the hazard curves' "
        f"first points, where the curves are only extended. {LOWER_CURVES}"
    )
    if share > MOST_BELOW:
        raise DataError(message)
    if share > _NOTABLE_BELOW:
        _log.warning("%s", message)


def _write_losses(folder: Path, evaluator: RiskEvaluator, ratio: Floats, flags: Integers) -> _Table:
    """Write `retrofits.csv` if there are any, and return the assets' columns of money."""
    exposure, assessment = evaluator.plan.exposure, evaluator.plan.assessment
    assert exposure
    assert assessment.discount_rate is not None
    factor = present_value_factor(assessment.discount_rate, assessment.horizon)
    cost = exposure.replacement_cost
    if (offered := exposure.retrofit != "").any():
        avoided = (ratio - _by_part(evaluator, "retrofit", "annual_loss_ratio").sum(axis=0)) * cost
        retrofits = exposure.identities() | {
            "retrofit": exposure.retrofit,
            "retrofit_cost": exposure.retrofit_cost,
            "annual_loss_avoided": avoided,
            "present_value_avoided": factor * avoided,
            "benefit_cost_ratio": factor * avoided / exposure.retrofit_cost,
            "flags": flags | _flags(evaluator, "retrofit"),
        }
        ranked = _ranked({name: column[offered] for name, column in retrofits.items()})
        write_csv(folder / "retrofits.csv", [ranked])
    return {
        "replacement_cost": cost,
        "annual_loss_ratio": ratio,
        "annual_loss": ratio * cost,
        "present_value": factor * ratio * cost,
    }


def _summed(assets: _Table) -> list[str]:
    parts = (f"annual_loss_{cost_type}" for cost_type in COST_TYPES)
    return ["replacement_cost", "annual_loss", "present_value", *filter(assets.__contains__, parts)]


def _groups(assets: _Table, counted: Booleans) -> _Table:
    """Add up each group's `counted` assets. The largest loss comes first."""
    names, group = number_groups(assets["group"][counted])
    sums = {name: np.bincount(group, assets[name][counted]) for name in _summed(assets)}
    table = {"group": np.array(names, object), "assets": np.bincount(group)} | sums
    below = (assets["share_below_curve"] * assets["annual_loss"])[counted]
    table["share_below_curve"] = np.bincount(group, below) / np.maximum(sums["annual_loss"], 1e-300)
    order = np.argsort(-sums["annual_loss"], kind="stable")
    return {name: column[order] for name, column in table.items()}


def _damage(evaluator: RiskEvaluator, exposure: Exposure, counted: Booleans) -> Iterator[_Table]:
    """Yield, for each group, how many buildings are expected to have each state as their worst.

    In t years a building reaches state i, or a heavier one, with the probability 1 - exp(-λ*_i·t).
    """
    fields = np.full(len(counted), "all", object) if exposure.group is None else exposure.group
    names, group = number_groups(fields[counted])
    spans, buildings = evaluator.plan.assessment.spans, dict[tuple[float, str], Array]()
    for case, shares in _shares(evaluator.plan, exposure.parts[0].building):
        states, number = case.building.damage_states, (shares * exposure.number)[counted]
        rates = [evaluator.sampled(case, "reached_rate", at)[counted] for at in range(len(states))]
        for years in spans:
            reached = probability_in(np.nan_to_num(np.array(rates, float)), years)
            chances = -np.diff(reached, axis=0, prepend=1, append=0)
            for state, chance in zip(("no_damage", *states), chances.clip(0), strict=True):
                expected = np.bincount(group, number * chance)
                buildings[years, state] = buildings.get((years, state), 0) + expected
    for years, state in sorted(buildings, key=lambda key: key[0]):
        yield {
            "group": np.array(names, object),
            "years": np.full(len(names), years),
            "damage_state": np.full(len(names), state, object),
            "buildings": buildings[years, state],
        }


def _shares(plan: RiskPlan, types: Array) -> Iterator[tuple[BuildingCase, Floats]]:
    """Yield each case that some asset has, and its weight in each asset's type."""
    assert plan.exposure
    names, kind = np.unique(types, return_inverse=True)
    parts = [plan.exposure.types[name].parts if name else {} for name in names]
    for case in plan.cases:
        weights = np.array([mixture.get(case.building, 0.0) for mixture in parts])[kind]
        if (shares := weights * (plan.exposure.site_class == case.site_class)).any():
            yield case, shares


def asset_values(evaluator: RiskEvaluator, types: Array, name: str) -> Floats:
    """Return a quantity at each asset, if it were of the given type; NaN where that is blank."""
    values = np.where(types == "", np.nan, 0.0)
    for case, shares in _shares(evaluator.plan, types):
        values += np.where(shares > 0, shares * evaluator.sampled(case, name), 0)
    return values


def _by_part(evaluator: RiskEvaluator, column: str, name: str) -> Floats:
    """Return each cost type's part of a quantity, for the `building` or the `retrofit`."""
    exposure = evaluator.plan.exposure
    assert exposure
    values = [asset_values(evaluator, getattr(part, column), name) for part in exposure.parts]
    return exposure.value_shares() * values


def _flags(evaluator: RiskEvaluator, column: str) -> Integers:
    exposure = evaluator.plan.exposure
    assert exposure
    flags = np.zeros(len(exposure.lon), np.int16)
    for part in exposure.parts:
        for case, shares in _shares(evaluator.plan, getattr(part, column)):
            flags[shares > 0] |= evaluator.loss_flags(case)[shares > 0]
    return flags


def _ranked(retrofits: _Table) -> _Table:
    """Sort by benefit for the money. Those that have no value come last, with no rank."""
    order = np.argsort(-retrofits["benefit_cost_ratio"], kind="stable")
    unknown = np.isnan(retrofits["benefit_cost_ratio"][order])
    rank = np.where(unknown, np.nan, np.arange(1, len(order) + 1))
    return {"rank": rank} | {name: column[order] for name, column in retrofits.items()}
