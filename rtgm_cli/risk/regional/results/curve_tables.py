"""The tables of the whole portfolio: its events, its curve, and how that divides and could change.

Money is in the unit of the exposure.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat
from rtgm_cli.risk.buildings.damage import probability_in
from rtgm_cli.risk.regional.results.loss_curve import LossCurve, error_of_sum, reliability_index
from rtgm_cli.risk.regional.results.spans import lifetime_losses
from rtgm_cli.risk.regional.sampling.motions import MODEL
from rtgm_cli.risk.regional.sampling.sampler import BATCHES
from rtgm_cli.risk.regional.simulated import SimulatedLosses

LossTable = dict[str, Array]
_LEVELS_PER_DECADE = 20
_MOST_DECADES = 5
_MOST_SOURCE_COLUMNS = 200
SOURCE_RATE = "annual_rate_"  # and then its id
OTHER_SOURCES = "rate_of_other_sources"


def stacked(parts: Sequence[Mapping[str, object]]) -> LossTable:
    """Join parts into columns. A part is a row, or arrays beside values that all its rows share."""
    arrays = ([np.array(value, ndmin=1) for value in part.values()] for part in parts)
    rows = [np.broadcast_arrays(*of_part) for of_part in arrays]
    return {name: np.concatenate([row[at] for row in rows]) for at, name in enumerate(parts[0])}


def _by_period(prefix: str, periods: Sequence[float], values: Floats) -> dict[str, float]:
    """Return a column for each return period, named like `loss_475`."""
    return {f"{prefix}_{period:g}": value for period, value in zip(periods, values, strict=True)}


def eta_columns(periods: Sequence[float], eta: Floats, prefix: str = "") -> LossTable:
    return {f"{prefix}eta_{Imt(period)}": eta[..., at] for at, period in enumerate(periods)}


def event_table(found: SimulatedLosses) -> LossTable:
    """Return a row for each event, from the costliest down."""
    plan, events, facts = found.plan, found.events, found.facts
    lon, lat = lon_and_lat(facts.epicentre)
    models = np.array([model.name for model in plan.seismicity.models], object)
    columns = {
        "source": np.array(plan.sources, object)[facts.source],
        "magnitude": facts.magnitude,
        "lon": lon.round(5),
        "lat": lat.round(5),
        "depth_km": facts.depth,
        "distance_km": found.distance,
        "model": models[events.earthquakes[:, MODEL]],
        **eta_columns(plan.portfolio.periods, events.eta),
        "annual_rate": events.rate,
        "loss": found.loss,
        "batch": events.batch + 1,
        **{f"loss_{cost_type}": loss for cost_type, loss in found.by_cost_type.items()},
    }
    order = np.argsort(-found.loss, kind="stable")
    return {name: column[order] for name, column in columns.items()}


def _levels(largest: float) -> Floats:
    """Return round losses, evenly spread in their logarithm, that end just below `largest`."""
    top = np.ceil(_LEVELS_PER_DECADE * np.log10(largest))
    steps = np.arange(top - _LEVELS_PER_DECADE * _MOST_DECADES, top) / _LEVELS_PER_DECADE
    levels = np.array([float(f"{level:.3g}") for level in 10**steps])
    return levels[levels < largest]


def _source_curves(found: SimulatedLosses) -> Iterator[tuple[int, LossCurve]]:
    """Yield the sources that have events, by their annual loss from the largest."""
    source, events = found.facts.source, found.events
    annual = np.bincount(source, events.rate * found.loss)
    for number in sorted(np.unique(source).tolist(), key=lambda at: -annual[at]):
        rows = source == number
        yield number, LossCurve(found.loss[rows], events.rate[rows], events.batch[rows])


def curve_table(found: SimulatedLosses) -> LossTable:
    plan, levels = found.plan, _levels(found.loss.max())
    parts = found.curve.batch_rates(levels)
    rate = parts.sum(axis=0)
    table = {"loss": levels, "annual_rate": rate, "standard_error": error_of_sum(parts)}
    table["return_period"] = 1 / rate
    for years in (1, *plan.assessment.spans):
        name = f"probability_in_{years:g}_year{'' if years == 1 else 's'}"
        table[name] = probability_in(rate, years)
    for rank, (number, curve) in enumerate(_source_curves(found)):
        name = SOURCE_RATE + plan.sources[number] if rank < _MOST_SOURCE_COLUMNS else OTHER_SOURCES
        table[name] = table.get(name, 0) + curve.batch_rates(levels).sum(axis=0)
    return table


def _group_losses(found: SimulatedLosses) -> Iterator[tuple[str, float, Floats]]:
    assets = found.plan.portfolio.assets
    values = np.bincount(assets.group, assets.cost)
    for number, name in enumerate(found.plan.groups):
        yield name, values[number], found.by_group[:, number].astype(float)


def return_period_table(found: SimulatedLosses) -> LossTable:
    """Return the whole portfolio's losses, with a blank for the group, and then each group's."""
    periods, parts = found.plan.return_periods, []
    whole = "", found.plan.portfolio.cost.sum(), found.loss
    for name, value, loss in (whole, *_group_losses(found)):
        curve = found.curve_of(loss)
        levels, errors = curve.losses_at(periods), curve.errors_at(periods)
        part = {"return_period": periods, "loss": levels, "standard_error": errors}
        tail_means = [curve.tail(period) @ loss for period in periods]
        ratios = levels / (value or np.nan)
        parts.append(part | {"loss_ratio": ratios, "tail_mean": tail_means, "group": name})
    return stacked(parts)


def _part_of_whole(
    found: SimulatedLosses, curve: LossCurve, tail_shares: Floats
) -> dict[str, object]:
    """Return the columns that describe the losses of one source, or of one group."""
    periods, design = found.plan.return_periods, found.plan.loss.design_return_periods
    annual, error = curve.annual_loss()
    return {
        "annual_loss": annual,
        "standard_error": error,
        "share": annual / (found.events.rate @ found.loss),
        **_by_period("tail_share", design, tail_shares),
        **_by_period("loss", periods, curve.losses_at(periods)),
    }


def _tail_shares(found: SimulatedLosses) -> Floats:
    """Return (periods, events) weights that turn parts of the losses into shares of tail means."""
    tails = np.array([found.curve.tail(period) for period in found.plan.loss.design_return_periods])
    shares: Floats = tails / (tails @ found.loss)[:, None]
    return shares


def source_table(found: SimulatedLosses) -> LossTable:
    """Return a row for each source. Those with no events come last, with zeros."""
    plan, curves = found.plan, dict(_source_curves(found))
    about = {source.id: source for source in reversed(plan.model.sources)}
    count, source, tails = len(plan.sources), found.facts.source, _tail_shares(found)
    shares = np.array([np.bincount(source, tail * found.loss, count) for tail in tails], float)
    events = np.bincount(source, minlength=count)
    nothing = _part_of_whole(found, found.curve_of(0 * found.loss), 0 * shares[:, 0])
    rows = []
    for number in (*curves, *np.flatnonzero(events == 0).tolist()):
        given, curve = about[plan.sources[number]], curves.get(number)
        part = _part_of_whole(found, curve, shares[:, number]) if curve else nothing
        names = {"source": given.id, "name": given.name, "region": given.region}
        rows.append(names | part | {"events": events[number]})
    return stacked(rows)


def _division(
    found: SimulatedLosses, heading: str, losses: Iterable[tuple[str, float, Floats]]
) -> LossTable:
    """Return a row for each of some parts of the portfolio: its name, value and events' losses."""
    shares, rows = _tail_shares(found), []
    for name, value, loss in losses:
        part = _part_of_whole(found, found.curve_of(loss), shares @ loss)
        rows.append({heading: name, "replacement_cost": value} | part)
    return stacked(rows)


def group_table(found: SimulatedLosses) -> LossTable:
    portfolio = found.plan.portfolio
    annual = portfolio.assets.cost * found.annual_ratios.sum(axis=0)[portfolio.holding]
    groups, parts = (
        np.split(array, portfolio.assets.parts) for array in (portfolio.assets.group, annual)
    )
    return _division(found, "group", _group_losses(found)) | {
        f"annual_loss_{cost_type}": np.bincount(groups[0], loss)
        for cost_type, loss in zip(found.by_cost_type, parts, strict=False)
    }


def cost_type_table(found: SimulatedLosses) -> LossTable:
    assets = found.plan.portfolio.assets
    values = assets.cost.reshape(assets.parts, -1).sum(axis=1)
    losses = zip(found.by_cost_type, values, found.by_cost_type.values(), strict=True)
    return _division(found, "cost_type", losses)


def span_table(found: SimulatedLosses) -> LossTable:
    assessment, parts = found.plan.assessment, []
    for years in assessment.spans:
        random = np.random.default_rng([found.plan.loss.seed, BATCHES])
        discount = assessment.discount_rate
        drawn = lifetime_losses(found.loss, found.events.rate, years, discount or 0, random)
        if discount is None:
            del drawn["discounted"]
        levels = _levels(drawn["summed"].max() or found.loss.max())
        for measure, losses in drawn.items():
            chance: Floats = 1 - np.searchsorted(np.sort(losses), levels, "right") / len(losses)
            if measure == "largest":  # this one is known exactly
                chance = probability_in(found.curve.batch_rates(levels).sum(axis=0), years)
            part = {"span": years, "measure": measure, "loss": levels, "probability": chance}
            parts.append(part | {"mean": losses.mean(), "standard_deviation": losses.std()})
    return stacked(parts)


def importance_table(found: SimulatedLosses) -> LossTable:
    """Return what narrowing each spread would change, from the greatest fall in annual loss."""
    plan, periods = found.plan, found.plan.return_periods
    design, years = sorted(plan.loss.design_return_periods), plan.assessment.horizon
    levels, at_design = found.curve.losses_at(periods), found.curve.losses_at(design)
    index = reliability_index(found.curve.batch_rates(at_design).sum(axis=0), years)
    levels[levels == 0] = np.nan
    rows = []
    for (spread, owner), change in zip(found.simulator.spreads, found.narrowed.T, strict=True):
        curve = found.curve_of(np.maximum(found.loss + change, 0))
        annual = np.array(found.curve_of(change).annual_loss()) / found.curve.annual_loss()[0]
        losses = curve.losses_at(periods) / levels - 1
        indices = reliability_index(curve.batch_rates(at_design).sum(axis=0), years) - index
        rows.append(
            {"uncertainty": spread, "of": owner}
            | {"annual_loss_change": annual[0], "standard_error": annual[1]}
            | _by_period("loss_change", periods, losses)
            | _by_period("reliability_index_change", design, indices)
        )
    return stacked(sorted(rows, key=lambda row: row["annual_loss_change"]))
