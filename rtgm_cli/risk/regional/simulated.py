"""Running the batches, and what they leave for the tables."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError
from rtgm_cli.parallel import run_in_order, stage
from rtgm_cli.risk.regional.plan import LossPlan
from rtgm_cli.risk.regional.results.loss_curve import LossCurve
from rtgm_cli.risk.regional.sampling.correlation import ShakingField
from rtgm_cli.risk.regional.sampling.pools import RuptureFacts
from rtgm_cli.risk.regional.sampling.sampler import BATCHES, Events, EventSampler
from rtgm_cli.risk.regional.sampling.simulation import BatchLosses, LossSimulator

_Item = TypeVar("_Item")
_RAREST = 1e-4  # a year, unless a return period asks for rarer losses
_BAND = 1.1  # losses within this factor of a return period count as being at it


@dataclass(frozen=True, kw_only=True, eq=False)
class SimulatedLosses:
    """Every event with its loss, and sums over the events for each holding."""

    plan: LossPlan
    simulator: LossSimulator
    events: Events
    facts: RuptureFacts
    loss: Floats
    distance: Floats
    by_group: Floats  # (events, groups)
    by_cost_type: dict[str, Floats]  # empty unless there are several
    narrowed: Floats  # (events, spreads): the change in loss
    curve: LossCurve
    annual_ratios: Floats  # (batches, holdings), as are the next
    annual_avoided: Floats
    tail_ratios: Floats  # (design return periods, holdings): means beyond each
    tail_avoided: Floats  # (batches, holdings): parts of the mean beyond the first of them
    level_avoided: Floats  # (holdings,) the mean at it
    density: float  # -dλ/dl at it; NaN if the curve has a step there

    def curve_of(self, loss: Floats) -> LossCurve:
        """Return the curve of other losses in the same events."""
        return LossCurve(loss, self.events.rate, self.events.batch)


def in_stage(name: str, tasks: Sequence[Callable[[], _Item]], threads: int) -> list[_Item]:
    """Run tasks on threads, with a bar of progress."""
    found = []
    with stage(name, len(tasks)) as advance, closing(run_in_order(tasks, threads)) as results:
        for result in results:
            found.append(result)
            advance()
    return found


def simulate_losses(plan: LossPlan, threads: int) -> SimulatedLosses:
    """Simulate every event. Then go over the costly ones again, to see which assets they hit."""
    sampler, simulator = _prepare(plan)

    def simulate(number: int) -> tuple[Events, BatchLosses]:
        batch = sampler.batch(number)
        return batch, simulator.losses(batch)

    tasks = [partial(simulate, number) for number in range(BATCHES)]
    batches, parts = zip(*in_stage("Simulating earthquakes", tasks, threads), strict=True)
    events, loss = Events.joined(list(batches)), np.concatenate([part.loss for part in parts])
    if not loss.any():
        raise DataError(
            f"none of the {len(loss):,} earthquakes causes any loss. Check the medians and the "
            "repair_cost_ratio of the buildings, and that the sources are near the assets."
        )
    curve, periods = LossCurve(loss, events.rate, events.batch), plan.loss.design_return_periods
    at_level, density = _band(curve, periods[0])
    weights = np.array([*map(curve.tail, periods), at_level])
    again = [
        partial(simulator.weighted_ratios, batch, weights[:, events.batch == number], part.kept)
        for number, (batch, part) in enumerate(zip(batches, parts, strict=True))
    ]
    ratios, avoided = np.stack(in_stage("Sharing out the largest losses", again, threads), axis=1)
    by_part = np.concatenate([part.by_part for part in parts])
    return SimulatedLosses(
        plan=plan,
        simulator=simulator,
        events=events,
        facts=plan.seismicity.facts(events.earthquakes),
        loss=loss,
        distance=np.concatenate([part.distance for part in parts]),
        by_group=np.concatenate([part.by_group for part in parts]),
        by_cost_type=dict(zip(plan.exposure.by_cost_type, by_part.T, strict=False)),
        narrowed=np.concatenate([part.narrowed for part in parts]),
        curve=curve,
        annual_ratios=np.array([part.annual_ratio for part in parts]),
        annual_avoided=np.array([part.annual_avoided for part in parts]),
        tail_ratios=ratios[:, :-1].sum(axis=0),
        tail_avoided=avoided[:, 0],
        level_avoided=avoided[:, -1].sum(axis=0),
        density=density,
    )


def _prepare(plan: LossPlan) -> tuple[EventSampler, LossSimulator]:
    loss, portfolio = plan.loss, plan.portfolio
    with stage("Correlating the sites"):
        kinds = loss.spatial_correlation, loss.period_correlation
        field = ShakingField.over(portfolio.locations, portfolio.periods, *kinds)
    rarest = min(_RAREST, 1 / plan.return_periods[-1])
    sampler = EventSampler(plan.seismicity, plan.rough, field, loss.events, loss.seed, rarest)
    share = loss.fragility_correlation
    return sampler, LossSimulator(plan.seismicity, portfolio, field, share, loss.seed)


def _band(curve: LossCurve, return_period: float) -> tuple[Floats, float]:
    """Return the weights of a mean over the events near a return period, and -dλ/dl there."""
    often, seldom = return_period / _BAND, return_period * _BAND
    rate = 1 / often - 1 / seldom
    weights = np.maximum(curve.tail(often) / often - curve.tail(seldom) / seldom, 0) / rate
    low, high = curve.losses_at([often, seldom])
    weights[weights < 1e-12] = 0
    return weights, rate / (high - low) if low > 0 and high > low * (1 + 1e-6) else np.nan
