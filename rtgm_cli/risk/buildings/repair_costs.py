"""Repair costs: at one ground motion, in an average year, and as a present value.

Fragilities with different β cross, and beyond the crossing a heavier state seems likelier than a
lighter one. But a building that reaches a state has reached all the lighter ones, so here

    P*_i(s) = max over j ≥ i of P_j(s),

and P*_i - P*_{i+1}, the probability of being in state i, is never negative.

Taking this maximum is our own rule. States are listed from the lightest to the heaviest, and a
ratio is a state's repair cost over the building's replacement cost.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.risk.buildings.damage import AnyFragility, DamageRate, Fragility


def state_costs(states: Sequence[AnyFragility], ratios: Sequence[float], motion: Floats) -> Floats:
    """Return each state's part of the mean repair cost ratio at `motion` (g); (states, ...).

    The part is (P*_i - P*_{i+1}) · ratio_i, as in Badal and Sinha's equation 5.
    """
    costs = np.empty((len(states), *motion.shape))
    heavier = np.zeros(motion.shape)
    for index in reversed(range(len(states))):
        reached = np.maximum(states[index].probability(motion), heavier)
        costs[index], heavier = ratios[index] * (reached - heavier), reached
    return costs


def cost_shares(costs: Floats) -> Floats:
    """Return `state_costs` as fractions of their sum; NaN where nothing is damaged."""
    with np.errstate(invalid="ignore"):
        shares: Floats = costs / costs.sum(axis=0)
    return shares


def reached_rates(rates: Sequence[DamageRate]) -> list[Floats]:
    """Return λ*_i = ∫ H dP*_i for each state: its own rate, unless a heavier state crosses it."""
    states = [rate.fragility for rate in rates]
    above = [functools.cache(rate.above) for rate in rates]
    reached = []
    for first in range(len(states)):
        total = np.zeros_like(rates[first].total)
        for index, start, end in _envelope(states[first:]):
            total += above[first + index](start) - above[first + index](end)
        reached.append(total)
    return reached


def _envelope(states: Sequence[Fragility]) -> Iterator[tuple[int, float, float]]:
    """Yield which state is likeliest, from which ln s to which.

    Two fragilities with log-medians μ and dispersions β cross once, where their probits are equal:
    at ln s = (μ_1·β_2 - μ_2·β_1) / (β_2 - β_1). With equal β they do not cross.
    """
    crossings = {
        (one.log_median * other.beta - other.log_median * one.beta) / (other.beta - one.beta)
        for one, other in itertools.combinations(states, 2)
        if one.beta != other.beta
    }
    bounds = [-math.inf, *sorted(crossings), math.inf]
    reach = 1 + 2 * max(map(abs, crossings), default=0.0)

    def likeliest(stretch: tuple[float, float]) -> int:
        middle = (max(stretch[0], -reach) + min(stretch[1], reach)) / 2
        return int(np.argmax([(middle - state.log_median) / state.beta for state in states]))

    for index, group in itertools.groupby(itertools.pairwise(bounds), likeliest):
        stretches = list(group)
        yield index, stretches[0][0], stretches[-1][1]


def annual_loss_ratio(reached: Sequence[Floats], ratios: Sequence[float]) -> Floats:
    """Return the expected annual loss over the replacement cost: Σ (ratio_i - ratio_{i-1}) λ*_i.

    By parts, this is the mean repair cost ratio integrated over the hazard curve.

    `reached` holds one (sites,) array of annual rates for each state, and the ratio before the
    first state is 0. The result is per year; (sites,).
    """
    loss: Floats = np.diff(ratios, prepend=0.0) @ np.array(reached)
    return loss


def present_value_factor(discount_rate: float, years: float) -> float:
    """Return what 1 a year for `years` is worth now, discounted continuously: (1 - e^-rt) / r.

    r is the `discount_rate` per year and t is `years`. At r = 0 the result is t.
    """
    return -math.expm1(-discount_rate * years) / discount_rate if discount_rate else years
