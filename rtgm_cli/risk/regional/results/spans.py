"""The losses of a span of years, by drawing many lifetimes from the table of events.

This is Mahsuli's scenario sampling (his section 4.3). Earthquakes come as a Poisson process, and
repair is instant.
"""

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.risk.buildings.repair_costs import present_value_factor

LIFETIMES = 200_000
_AT_ONCE = 20_000
_MOST_DRAWN = 10  # events in a lifetime, on average. Only 5 in 100,000 then have none


def lifetime_losses(
    loss: Floats, rate: Floats, years: float, discount_rate: float, random: np.random.Generator
) -> dict[str, Floats]:
    """Return the largest, the summed and the discounted loss, Σ L·e^(-rt), of each lifetime.

    The largest events are drawn one by one. The sum of the many small ones is drawn from a gamma
    distribution with its mean and variance.
    """
    order = np.argsort(-loss, kind="stable")
    loss, rate = loss[order], rate[order]
    large = 1 + int(np.searchsorted(years * np.cumsum(rate), _MOST_DRAWN))
    parts = [
        _draw_large(loss[:large], rate[:large], years, discount_rate, random)
        for _ in range(LIFETIMES // _AT_ONCE)
    ]
    largest, summed, discounted = np.hstack(parts)
    annual, squared = rate[large:] @ loss[large:], rate[large:] @ loss[large:] ** 2
    for total, discount in ((summed, 0.0), (discounted, discount_rate)):
        mean = annual * present_value_factor(discount, years)
        if (variance := squared * present_value_factor(2 * discount, years)) > 0:
            total += random.gamma(mean**2 / variance, variance / mean, LIFETIMES)
    return {"largest": largest, "summed": summed, "discounted": discounted}


def _draw_large(
    loss: Floats, rate: Floats, years: float, discount_rate: float, random: np.random.Generator
) -> Floats:
    """Return the largest, the summed and the discounted loss that the large events cause.

    Each event happens a Poisson number of times in all, each in a lifetime chosen at random.
    """
    drawn = np.repeat(loss, random.poisson(rate * years * _AT_ONCE))
    lifetime = random.integers(_AT_ONCE, size=len(drawn))
    present = drawn * np.exp(-discount_rate * years * random.random(len(drawn)))
    largest = np.zeros(_AT_ONCE)
    np.maximum.at(largest, lifetime, drawn)
    sums = (np.bincount(lifetime, losses, _AT_ONCE) for losses in (drawn, present))
    return np.array([largest, *sums])
