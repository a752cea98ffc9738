"""The tables of `rtgm risk`, as the arrays that the sampler works on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rtgm_cli.codes.asce7_22 import ONE_SECOND
from rtgm_cli.config.buildings import Assessment
from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.loss import Loss
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Array, Booleans, Integers
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.risk.buildings.building_types import BuildingType
from rtgm_cli.risk.buildings.damage import Fragility
from rtgm_cli.risk.buildings.land_uses import LAND_USE_PERIODS
from rtgm_cli.risk.buildings.readers.exposure import Exposure, number_groups
from rtgm_cli.risk.regional.sampling.other_types import (
    DiscreteStates,
    LandUseDamage,
    MeanRatios,
    TypeMixture,
    mean_curve,
)
from rtgm_cli.risk.regional.sampling.portfolio import NO_RETROFIT, Assets
from rtgm_cli.risk.regional.sampling.scatter import RatioQuantiles, ScatteredRatios
from rtgm_cli.risk.regional.sampling.vulnerability import LognormalStates, Vulnerability


def vulnerability_of(building: BuildingType, settings: Settings) -> Vulnerability:
    """Bring a type's medians to the ground motion of the models, as `assessment` asks."""
    if building.mixture:
        parts = {vulnerability_of(part, settings): share for part, share in building.parts.items()}
        periods = sorted({period for part in parts for period in part.periods})
        return TypeMixture(name=building.name, periods=tuple(periods), parts=parts)
    assessment, imt, scale = settings.assessment or Assessment(), building.imt, 1.0
    if assessment.demand == "beesam":
        raise ConfigError(
            "`demand: beesam` is only for the scores of `rtgm risk`. "
            "For `rtgm loss`, set assessment.demand to sm1 or imt."
        )
    if assessment.demand == "sm1":
        building.check_has_period()
        imt, scale = ONE_SECOND, imt.period
    if assessment.component == "maximum-direction":
        scale /= direction_factor(settings, imt)
    if building.land_use:
        return LandUseDamage(
            name=building.name, periods=LAND_USE_PERIODS, land_use=building.land_use
        )
    if building.curve:
        curve = replace(building.curve, levels=scale * building.curve.levels)
        if curve.scatter and (settings.loss or Loss()).damage == "sampled":
            table = RatioQuantiles(curve)
            return ScatteredRatios(
                name=building.name, periods=(imt.period,), curve=curve, quantiles=table
            )
        return MeanRatios(name=building.name, periods=(imt.period,), curve=curve)
    ratios = tuple(building.cost_ratios)
    if discrete := building.discrete_states:
        curves = [replace(state.curve, levels=scale * state.curve.levels) for state in discrete]
        curve = mean_curve(curves, ratios)
        return DiscreteStates(
            name=building.name, periods=(imt.period,), curve=curve, curves=curves, ratios=ratios
        )
    limits = scale * building.limits[0], scale * building.limits[1]
    onset = building.onset and scale * building.onset
    states = tuple(
        replace(state, median=scale * state.median, limits=limits, onset=onset)
        for state in building.fragilities
        if isinstance(state, Fragility)
    )
    return LognormalStates(name=building.name, periods=(imt.period,), states=states, ratios=ratios)


def gather_assets(
    exposure: Exposure,
    counted: Booleans,
    types: Sequence[Vulnerability],
    grounds: Mapping[str, Ground],
) -> tuple[Assets, list[str]]:
    """Return the `counted` assets, and the names of their groups if the table has any."""
    classes = list(dict.fromkeys(exposure.site_class[counted]))
    names = [kind.name for kind in types]
    groups, group = list[str](), np.zeros(counted.sum(), int)
    if exposure.group is not None and exposure.group.any():
        groups, group = number_groups(exposure.group[counted])
    parts = exposure.parts
    rows = np.tile(np.flatnonzero(counted), len(parts))
    kind = np.concatenate([_places_in(names, part.building[counted]) for part in parts])
    has_states = np.array([vulnerability.has_states for vulnerability in types])[kind]
    assets = Assets(
        types=types,
        grounds=[grounds[name] for name in classes],
        positions=unit_vectors(exposure.lon[rows], exposure.lat[rows]),
        cost=np.concatenate([part.replacement_cost[counted] for part in parts]),
        number=np.where(has_states, np.maximum(exposure.number[rows], 1), 1),
        ground=_places_in(classes, exposure.site_class[rows]),
        type=kind,
        retrofit=np.concatenate([_places_in(names, part.retrofit[counted]) for part in parts]),
        group=np.tile(group, len(parts)),
        parts=len(parts),
    )
    return assets, groups


def _places_in(names: Sequence[str], named: Array) -> Integers:
    places = {"": NO_RETROFIT} | {name: place for place, name in enumerate(names)}
    return np.array([places[name] for name in named], int)


def check_costs(exposure: Exposure) -> None:
    """Refuse assets that are worth nothing in all, or too much for single precision."""
    if not exposure.replacement_cost.any():
        raise DataError(
            f"{exposure.where(0)}: replacement_cost is 0 for every asset, so there is "
            "nothing to lose. Give each its cost."
        )
    if not math.isfinite(total := exposure.replacement_cost.sum()) or total > 1e30:
        message = "replacement_cost adds up to more than 1e30. Use a larger unit of money"
        raise DataError(f"{exposure.where(int(exposure.replacement_cost.argmax()))}: {message}")
