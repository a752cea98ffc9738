"""Losses at the assets of an exposure table, and which retrofits avoid most for the money."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.editions.formats.csv_table import write_csv
from rtgm_cli.errors import DataError
from rtgm_cli.grids.mistyped import likely_slip
from rtgm_cli.grids.sites.edge import describe_distance
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.maps.values.position_weights import position_weights
from rtgm_cli.risk.buildings.readers.exposure_table import Exposure, number_groups
from rtgm_cli.risk.buildings.repair_costs import present_value_factor
from rtgm_cli.risk.sites.plan import RiskPlan
from rtgm_cli.risk.sites.results import RiskEvaluator
from rtgm_cli.risk.sites.soil import SoilFlag

_log = logging.getLogger(__name__)
_Table = dict[str, Array]
_SUMMED = ("replacement_cost", "annual_loss", "present_value")


def locate_assets(plan: RiskPlan, layout: SiteLayout, *, skip_invalid: bool) -> Weights | None:
    """Return how to interpolate to any assets. One off the map fails, unless `skip_invalid`."""
    exposure, settings = plan.exposure, plan.design.settings
    if exposure is None:
        return None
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
    exposure: Exposure, at_sites: RiskEvaluator, to_assets: Weights, *, skip_invalid: bool
) -> tuple[_Table, _Table]:
    """Return the columns of `assets.csv` and `retrofits.csv`, in the exposure's unit of money."""
    evaluator, assessment = replace(at_sites, sampler=to_assets), at_sites.plan.assessment
    assert assessment.discount_rate is not None
    factor = present_value_factor(assessment.discount_rate, assessment.horizon)
    ratio, flags = _loss_ratios(exposure, exposure.building, evaluator)
    ratio_after, flags_after = _loss_ratios(exposure, exposure.retrofit, evaluator)
    has_retrofit = exposure.retrofit != ""
    lost, site_specific = to_assets.inside & np.isnan(ratio), flags & SoilFlag.NO_COEFFICIENT != 0
    cause = "is on a class for which the code gives no site coefficient there, but asks for a study"
    _report(exposure, lost & site_specific, cause, skip_invalid=skip_invalid)
    cause = "draws on a site whose curve is missing or invalid"
    _report(exposure, lost & ~site_specific, cause, skip_invalid=skip_invalid)

    asset, annual_loss = exposure.identities(), ratio * exposure.replacement_cost
    assets = asset | {
        "replacement_cost": exposure.replacement_cost,
        "annual_loss_ratio": ratio,
        "annual_loss": annual_loss,
        "present_value": factor * annual_loss,
        "flags": flags,
        "edge_distance_km": np.where(to_assets.at_edge, to_assets.edge_distance / 1000, np.nan),
    }
    avoided = (ratio - ratio_after) * exposure.replacement_cost
    retrofits = asset | {
        "retrofit": exposure.retrofit,
        "retrofit_cost": exposure.retrofit_cost,
        "annual_loss_avoided": avoided,
        "present_value_avoided": factor * avoided,
        "benefit_cost_ratio": factor * avoided / exposure.retrofit_cost,
        "flags": flags | flags_after,
    }
    return assets, _ranked({name: column[has_retrofit] for name, column in retrofits.items()})


def _groups(assets: _Table, counted: Booleans) -> _Table:
    """Add up each group's `counted` assets. The largest loss comes first."""
    names, group = number_groups(assets["group"][counted])
    sums = {name: np.bincount(group, assets[name][counted]) for name in _SUMMED}
    table = {"group": np.array(names, object), "assets": np.bincount(group)} | sums
    order = np.argsort(-sums["annual_loss"], kind="stable")
    return {name: column[order] for name, column in table.items()}


def write_assets(folder: Path, assets: _Table, retrofits: _Table) -> dict[str, Any]:
    """Write the tables, and return the totals. With no asset's loss known, those are unknown."""
    counted = ~np.isnan(assets["annual_loss"])
    totals = dict[str, Any](assets=int(counted.sum()), assets_left_out=int((~counted).sum()))
    for name in _SUMMED:
        totals[name] = float(assets[name][counted].sum()) if counted.any() else None
    write_csv(folder / "assets.csv", [assets])
    write_csv(folder / "totals.csv", [{name: np.array([totals[name]], float) for name in totals}])
    if "group" in assets and counted.any():
        write_csv(folder / "groups.csv", [_groups(assets, counted)])
    if len(retrofits["rank"]):
        write_csv(folder / "retrofits.csv", [retrofits])
    return totals


def _loss_ratios(
    exposure: Exposure, types: Array, evaluator: RiskEvaluator
) -> tuple[Floats, Integers]:
    ratios, flags = np.where(types == "", np.nan, 0.0), np.zeros(len(types), np.int16)
    names, kind = np.unique(types, return_inverse=True)
    parts = [exposure.types[name].parts if name else {} for name in names]
    for case in evaluator.plan.cases:
        weights = np.array([mixture.get(case.building, 0.0) for mixture in parts])[kind]
        if (rows := (weights > 0) & (exposure.site_class == case.site_class)).any():
            ratios[rows] += weights[rows] * evaluator.sampled(case, "annual_loss_ratio")[rows]
            flags[rows] |= evaluator.loss_flags(case)[rows]
    return ratios, flags


def _ranked(retrofits: _Table) -> _Table:
    """Sort by benefit for the money. Those that have no value come last, with no rank."""
    order = np.argsort(-retrofits["benefit_cost_ratio"], kind="stable")
    unknown = np.isnan(retrofits["benefit_cost_ratio"][order])
    rank = np.where(unknown, np.nan, np.arange(1, len(order) + 1))
    return {"rank": rank} | {name: column[order] for name, column in retrofits.items()}
