"""Each asset's part in the losses, and the retrofits in order of what they do for the money."""

import math

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.risk.buildings.repair_costs import present_value_factor
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.risk.regional.results.curve_tables import LossTable
from rtgm_cli.risk.regional.results.loss_curve import error_of_sum, reliability_index
from rtgm_cli.risk.regional.simulated import SimulatedLosses


def _parts_at_assets(plan: LossPlan, ratios: Floats) -> Floats:
    """Turn the holdings' ratios into (cost types, rows) ratios to the rows' whole values.

    A row that is left out has NaN.
    """
    shares = plan.exposure.value_shares()
    values: Floats = np.full(shares.shape, np.nan)
    values[:, plan.counted] = ratios[plan.portfolio.holding.reshape(len(shares), -1)]
    return values * shares


def _at_assets(plan: LossPlan, ratios: Floats) -> Floats:
    whole: Floats = _parts_at_assets(plan, ratios).sum(axis=0)
    return whole


def _error_at_assets(plan: LossPlan, by_batch: Floats) -> Floats:
    return error_of_sum(np.array([_at_assets(plan, ratios) for ratios in by_batch]))


def asset_table(found: SimulatedLosses) -> LossTable:
    plan, cost = found.plan, found.plan.exposure.replacement_cost
    ratio = _at_assets(plan, found.annual_ratios.sum(axis=0))
    table = plan.exposure.identities() | {
        "replacement_cost": cost,
        "annual_loss_ratio": ratio,
        "annual_loss": cost * ratio,
        "standard_error": cost * _error_at_assets(plan, found.annual_ratios),
        "share": cost * ratio / np.nansum(cost * ratio),
    }
    for period, ratios in zip(plan.loss.design_return_periods, found.tail_ratios, strict=True):
        whole = ratios @ plan.portfolio.cost
        table[f"tail_share_{period:g}"] = cost * _at_assets(plan, ratios) / whole
    parts = cost * _parts_at_assets(plan, found.annual_ratios.sum(axis=0))
    for cost_type, loss in zip(plan.exposure.by_cost_type, parts, strict=False):
        table[f"annual_loss_{cost_type}"] = loss
    return table


def retrofit_table(found: SimulatedLosses) -> LossTable:
    """Rank by E[ΔL | L > l]/c: the fall in the tail mean for each unit spent.

    ΔL is the loss that a retrofit avoids, c its price, and l the loss at the first design return
    period.
    """
    plan, exposure, assessment = found.plan, found.plan.exposure, found.plan.assessment
    cost, price = exposure.replacement_cost, exposure.retrofit_cost
    annual = cost * _at_assets(plan, found.annual_avoided.sum(axis=0))
    tail = cost * _at_assets(plan, found.tail_avoided.sum(axis=0))
    at_level = cost * _at_assets(plan, found.level_avoided)
    discount = assessment.discount_rate
    present = math.nan if discount is None else present_value_factor(discount, assessment.horizon)
    table = exposure.identities() | {
        "replacement_cost": cost,
        "retrofit": exposure.retrofit,
        "retrofit_cost": price,
        "tail_loss_avoided": tail,
        "tail_benefit_ratio": tail / price,
        "standard_error": cost * _error_at_assets(plan, found.tail_avoided) / price,
        "annual_loss_avoided": annual,
        "benefit_cost_ratio": present * annual / price,
        "reliability_per_cost": _index_per_loss(found) * (at_level / price - 1),
        "benefit_cost_error": present * cost * _error_at_assets(plan, found.annual_avoided) / price,
    }
    rows = np.flatnonzero((exposure.retrofit != "") & plan.counted)
    rows = rows[np.argsort(-table["tail_benefit_ratio"][rows], kind="stable")]
    ranked = {name: column[rows] for name, column in table.items()}
    return {"rank": np.arange(1, len(rows) + 1)} | ranked


def _index_per_loss(found: SimulatedLosses) -> float:
    """Return dβ/dl = t·(1 - P)·f/φ(β), with P the chance of the loss l in the horizon t.

    Times E[ΔL | L = l]/c - 1, it is Mahsuli's ∂β/∂c (his equations 5-8 to 5-11).
    """
    years, rate = found.plan.assessment.horizon, 1 / found.plan.loss.design_return_periods[0]
    beta = float(reliability_index(np.array(rate), years))
    return years * found.density * math.sqrt(2 * math.pi) * math.exp(beta**2 / 2 - rate * years)
