"""The earthquakes behind each design loss: as sampled, and beside that as FORM finds them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, lon_and_lat
from rtgm_cli.risk.regional.results.curve_tables import eta_columns
from rtgm_cli.risk.regional.results.loss_curve import error_of_sum
from rtgm_cli.risk.regional.sampling.form import (
    IMPORTANCES,
    FormAnswer,
    LimitState,
    design_earthquake,
)
from rtgm_cli.risk.regional.sampling.motions import MODEL
from rtgm_cli.risk.regional.sampling.sampler import BATCHES
from rtgm_cli.risk.regional.simulated import SimulatedLosses, in_stage

_LEAST_SHARE = 0.01
_NEAR = 0.05  # of a loss: events within this count as causing it
_FEWEST_NEAR = 5  # events: failing that, the nearest are taken
_CLUSTER_KM, _MOST_CENTRES = 100.0, 200
_AGREEING = (0.5, 2.0)  # FORM's rate over the sampled one


@dataclass(frozen=True, eq=False)
class DesignEarthquake:
    """A row of the table, and the rupture as a line of unit vectors, for a map."""

    row: dict[str, float | str]
    trace: Floats | None


def find_design_earthquakes(found: SimulatedLosses, threads: int) -> list[DesignEarthquake]:
    """Take each source with 1% or more of the rate of a design loss, and always the largest."""
    plan, tasks = found.plan, []
    portfolio, periods = plan.undrawn_portfolio(), plan.loss.design_return_periods
    for period, level in zip(periods, found.curve.losses_at(periods).tolist(), strict=True):
        if not level:
            continue
        limit = LimitState(plan.seismicity, portfolio, found.simulator.field, level)
        rates = found.curve.tail(period) / period
        shares = period * np.bincount(found.facts.source, rates)
        chosen = np.argsort(-shares, kind="stable")[: max(1, (shares >= _LEAST_SHARE).sum())]
        tasks += [partial(_of_source, found, limit, period, rates, int(at)) for at in chosen]
    return in_stage("Finding design earthquakes", tasks, threads)


def _of_source(
    found: SimulatedLosses, limit: LimitState, period: float, rates: Floats, source: int
) -> DesignEarthquake:
    """Describe one source. `rates` holds the rate of each event that exceeds the loss, else 0."""
    events, rows = found.events, np.flatnonzero((found.facts.source == source) & (rates > 0))
    parts = np.bincount(events.batch[rows], rates[rows], BATCHES).astype(float)
    answer = design_earthquake(limit, source, events.earthquakes[rows], rates[rows])
    row: dict[str, float | str] = {
        "return_period": period,
        "loss": limit.level,
        "source": found.plan.sources[source],
        "share": parts.sum() * period,
        "annual_rate": parts.sum(),
        "standard_error": float(error_of_sum(parts)),
        **_sampled_means(found, source, limit.level),
        **_form_columns(found, limit, answer, parts.sum()),
    }
    if answer is None:
        return DesignEarthquake(row, None)
    pool, rupture, _ = answer.point.earthquake
    return DesignEarthquake(row, limit.seismicity.pools[pool].trace(rupture))


def _sampled_means(found: SimulatedLosses, source: int, level: float) -> dict[str, float]:
    rows = np.flatnonzero(found.facts.source == source)
    off = np.abs(found.loss[rows] / level - 1)
    near = rows[np.argsort(off, kind="stable")[: max(_FEWEST_NEAR, (off <= _NEAR).sum())]]
    weights = found.events.rate[near] / found.events.rate[near].sum()
    lon, lat = lon_and_lat(_typical_epicentre(found.facts.epicentre[near], weights))
    eta = eta_columns(found.plan.portfolio.periods, weights @ found.events.eta[near], "mean_")
    return {
        "events": len(near),
        "mean_magnitude": float(weights @ found.facts.magnitude[near]),
        "mean_lon": round(float(lon), 4),
        "mean_lat": round(float(lat), 4),
        "mean_distance_km": float(weights @ found.distance[near]),
    } | {name: float(value) for name, value in eta.items()}


def _typical_epicentre(epicentres: Floats, weights: Floats) -> Floats:
    """Return the mean of the weightiest cluster. That of all may lie idle between two cities."""
    near = epicentres[:_MOST_CENTRES] @ epicentres.T > np.cos(_CLUSTER_KM / RADIUS_KM)
    mean: Floats = (weights * near[np.argmax(near @ weights)]) @ epicentres
    return mean


def _form_columns(
    found: SimulatedLosses, limit: LimitState, answer: FormAnswer | None, sampled_rate: float
) -> dict[str, float | str]:
    periods, seismicity = found.plan.portfolio.periods, found.plan.seismicity
    names = [
        *("beta", "magnitude", "lon", "lat", "depth_km", "distance_km"),
        *eta_columns(periods, np.zeros(len(periods))),
        *(f"importance_{name}" for name in IMPORTANCES),
        *("source_rate", "form_rate", "form_ratio"),
    ]
    if answer is None:
        return dict.fromkeys(names, np.nan) | {"model": "", "flag": "no_design_point"}
    point, ratio = answer.point, answer.rate / sampled_rate
    _, (magnitude,), (epicentre,), (depth,) = seismicity.facts(point.earthquake[None])
    values = [
        *(answer.beta, magnitude, *np.round(lon_and_lat(epicentre), 4), depth),
        limit.distance_to_loss(point),
        *found.simulator.field.across_periods(point.of_shaking[:, 0]),
        *point.importances,
        *(answer.source_rate, answer.rate, ratio),
    ]
    return dict(zip(names, map(float, values), strict=True)) | {
        "model": seismicity.models[point.earthquake[MODEL]].name,
        "flag": "" if _AGREEING[0] <= ratio <= _AGREEING[1] else "form_disagrees",
    }
