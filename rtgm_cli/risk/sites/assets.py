"""Losses at the assets of an exposure table, and which retrofits avoid most for the money."""

import logging
from dataclasses import dataclass, replace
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


@dataclass(frozen=True, eq=False)
class AssetLosses:
    """The columns of `assets.csv` and of `retrofits.csv`. Money is in the table's own unit."""

    assets: dict[str, Array]
    retrofits: dict[str, Array]  # best first

    def totals(self) -> dict[str, Any]:
        """Add up the assets that have a loss. With none, the sums are unknown, not 0."""
        counted = ~np.isnan(self.assets["annual_loss"])
        return {"assets": int(counted.sum()), "assets_left_out": int((~counted).sum())} | {
            name: float(self.assets[name][counted].sum()) if counted.any() else None
            for name in _SUMMED
        }

    def groups(self) -> dict[str, Array]:
        """Add up each group's assets that have a loss. The largest loss comes first."""
        counted = ~np.isnan(self.assets["annual_loss"])
        names, group = number_groups(self.assets["group"][counted])
        sums = {name: np.bincount(group, self.assets[name][counted]) for name in _SUMMED}
        table = {"group": np.array(names, object), "assets": np.bincount(group)} | sums
        order = np.argsort(-sums["annual_loss"], kind="stable")
        return {name: column[order] for name, column in table.items()}

    def write(self, folder: Path) -> None:
        write_csv(folder / "assets.csv", [self.assets])
        totals = {name: np.array([value], float) for name, value in self.totals().items()}
        write_csv(folder / "totals.csv", [totals])
        if "group" in self.assets and self.totals()["assets"]:
            write_csv(folder / "groups.csv", [self.groups()])
        if len(self.retrofits["rank"]):
            write_csv(folder / "retrofits.csv", [self.retrofits])


def assess_assets(
    exposure: Exposure, at_sites: RiskEvaluator, to_assets: Weights, *, skip_invalid: bool
) -> AssetLosses:
    """Work out the losses at the assets, from those at the sites."""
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
    return AssetLosses(
        assets, _ranked({name: column[has_retrofit] for name, column in retrofits.items()})
    )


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


def _ranked(retrofits: dict[str, Array]) -> dict[str, Array]:
    """Sort by benefit for the money. Those that have no value come last, with no rank."""
    order = np.argsort(-retrofits["benefit_cost_ratio"], kind="stable")
    unknown = np.isnan(retrofits["benefit_cost_ratio"][order])
    rank = np.where(unknown, np.nan, np.arange(1, len(order) + 1))
    return {"rank": rank} | {name: column[order] for name, column in retrofits.items()}
