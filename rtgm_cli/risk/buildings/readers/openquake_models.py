"""OpenQuake's vulnerability and fragility models, in NRML 0.5, as building types."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from rtgm_cli.config.buildings import COST_TYPES, DamageState, check_order, name_key
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.risk.buildings.building_types import BuildingType, TypeCatalogue
from rtgm_cli.risk.buildings.caveats import warn_of_medians
from rtgm_cli.risk.buildings.damage import DiscreteState
from rtgm_cli.risk.buildings.ratio_curves import WEAKEST_MOTION, RatioCurve, Scatter
from rtgm_cli.risk.buildings.readers.openquake_tables import Consequences, read_consequences
from rtgm_cli.sources.model.nrml import POSITIVE, SHARE, Bounds, NrmlElement, read_nrml
from rtgm_cli.sources.model.reading import ModelReading

_log = logging.getLogger(__name__)
_NOT_NEGATIVE = Bounds(0)
_RATIO = Bounds(0, 2)
_LARGEST_CROSSING = 0.0101  # of two probabilities, which rounding may explain
_States = dict[str, tuple[NrmlElement, float | None]]  # each with its repair cost ratio


def read_risk_model(path: Path, consequences: Path | None, reading: ModelReading) -> TypeCatalogue:
    """Read either kind of model. `consequences` gives a fragility model its repair costs."""
    model = read_nrml(path, "vulnerabilityModel", "fragilityModel")
    if old := model.every("discreteVulnerabilitySet", "ffs"):
        raise old[0].error(
            f"<{old[0].tag}> is NRML 0.4, which rtgm does not read. Run `oq upgrade_nrml` on it"
        )
    pass_over_labels(model, "id", "assetCategory")
    if (cost_type := model.word("lossCategory")) not in COST_TYPES:
        raise model.error(
            f"rtgm does not compute the lossCategory '{cost_type}'. Give a model for one of "
            f"{', '.join(COST_TYPES)}"
        )
    read: Callable[[NrmlElement, str], BuildingType]
    if model.tag == "vulnerabilityModel":
        if consequences:
            raise ConfigError(
                f"`consequences` is for a fragility model, but {path} is a vulnerability model, "
                "which has its own loss ratios. Remove the key."
            )
        functions, read = model.some("vulnerabilityFunction"), _vulnerability
    else:
        states = _limit_states(model.one("limitStates"))
        costs = (
            read_consequences(consequences, states, cost_type, reading) if consequences else None
        )
        functions = model.some("fragilityFunction")
        read = partial(_fragility, states=states, costs=costs)
    types, refused = _read_each(functions, read)
    reading.check_all_read(model)
    # Among the hundreds of a national model, some functions really are that strong.
    warn_of_medians(types, str(path), "Give the ground motions in g.", passing=0.5)
    return TypeCatalogue(types, refused, cost_type)


def pass_over_labels(model: NrmlElement, *attributes: str) -> None:
    """Mark a model's description, and the attributes that only name it, as read."""
    model.every("description")
    for attribute in attributes:
        model.word(attribute, "")


def _read_each(
    functions: Sequence[NrmlElement], read: Callable[[NrmlElement, str], BuildingType]
) -> tuple[tuple[BuildingType, ...], dict[str, DataError]]:
    types, refused = dict[str, BuildingType](), dict[str, DataError]()
    for function in functions:
        key = name_key(name := function.word("id"))
        if key in types or key in refused:
            raise function.error(f"there is already a function '{name}'. Keep one")
        try:
            types[key] = read(function, name)
        except DataError as error:
            refused[key] = error
            function.attributes, function.children, function.taken = {}, [], []
    return tuple(types.values()), refused


def _imt(levels: NrmlElement, name: str) -> Imt:
    if (imt := Imt.find(text := levels.word("imt"))) is None:
        raise levels.error(
            f"function '{name}' is in {text}, which rtgm does not compute. Give one in PGA or SA"
        )
    return imt


def _numbers(element: NrmlElement, bounds: Bounds, count: int | None = None) -> Floats:
    what, words = f"a value of <{element.tag}>", element.text.split()
    if count is not None and len(words) != count:
        raise element.error(
            f"<{element.tag}> has {len(words)} values for {count} levels. Give one for each"
        )
    return np.array([bounds.parse(word, element.place, what) for word in words])


def _levels(given: NrmlElement, name: str, start: float = WEAKEST_MOTION) -> Floats:
    levels = _numbers(given, _NOT_NEGATIVE)
    if len(levels) < 2 or (np.diff(levels) <= 0).any() or levels[-1] <= start:
        raise given.error(
            f"function '{name}' needs two or more levels in g, each above the last, and some "
            f"above {start:g} g"
        )
    return levels


def _curve(levels: Floats, ratios: Floats, start: float = WEAKEST_MOTION) -> RatioCurve:
    kept = np.unique(np.maximum(levels, start))
    return RatioCurve(kept, np.interp(kept, levels, ratios))


def _vulnerability(function: NrmlElement, name: str) -> BuildingType:
    given = function.one("imls")
    imt, levels = _imt(given, name), _levels(given, name)
    ratios, scatter = _loss_ratios(function, name, len(levels))
    curve = _curve(levels, ratios)
    if scatter:
        by_level = np.array([np.interp(curve.levels, levels, row) for row in scatter.by_level])
        curve = replace(curve, scatter=replace(scatter, by_level=by_level))
    return BuildingType(name=name, imt=imt, curve=curve)


def _loss_ratios(function: NrmlElement, name: str, count: int) -> tuple[Floats, Scatter | None]:
    """Return the mean ratio at each level, and any scatter about it."""
    distribution = function.word("dist")
    if distribution in ("LN", "BT"):
        means = _numbers(function.one("meanLRs"), _RATIO, count)
        if not any(child.tag == "covLRs" and child.text.strip() for child in function.children):
            function.every("covLRs")
            return means, None
        variation = _numbers(function.one("covLRs"), _NOT_NEGATIVE, count)
        return means, Scatter(distribution, variation[None]) if variation.any() else None
    if distribution != "PM":
        raise function.error(f"function '{name}' has the dist '{distribution}'. Use LN, BT or PM")
    rows = function.some("probabilities")
    chances = np.array([_numbers(row, SHARE, count) for row in rows])
    totals = chances.sum(axis=0)
    if abs(worst := totals[np.abs(totals - 1).argmax()] - 1) > 0.0101:
        raise function.error(
            f"the probabilities of function '{name}' add up to {1 + worst:g} at one level. "
            "Make that 1"
        )
    outcomes = np.array([row.number("lr", _RATIO) for row in rows])
    order = np.argsort(outcomes)
    scatter = Scatter(distribution, chances[order] / totals, outcomes[order])
    return outcomes @ chances / totals, scatter


def _limit_states(element: NrmlElement) -> list[str]:
    states = element.text.split()
    if not states or len(set(map(name_key, states))) < len(states):
        raise element.error("<limitStates> must name each state once, from lightest to heaviest")
    return states


def _fragility(
    function: NrmlElement, name: str, *, states: Sequence[str], costs: Consequences | None
) -> BuildingType:
    form, shape = function.word("format", "continuous"), function.word("shape", "logncdf")
    if form != "discrete" and (form, shape) != ("continuous", "logncdf"):
        raise function.error(
            f"function '{name}' has the format '{form}' and the shape '{shape}', which rtgm does "
            "not read. Give a discrete fragility, or a continuous one of the shape logncdf"
        )
    tag, read = ("poes", _discrete) if form == "discrete" else ("params", _continuous)
    levels, elements = function.one("imls"), function.some(tag)
    by_state = {element.word("ls"): element for element in elements}
    if len(elements) != len(states) or by_state.keys() != set(states):
        raise function.error(f"function '{name}' needs one <{tag}> each for {', '.join(states)}")
    priced = costs.ratios.get(name_key(name)) if costs else None
    ratios: Sequence[float | None] = priced or (None,) * len(states)
    given = {state: (by_state[state], ratio) for state, ratio in zip(states, ratios, strict=True)}
    remedy = "Set `consequences` to a table of each damage state's repair cost ratio"
    kind = BuildingType(
        name=name, imt=_imt(levels, name), lack_of_costs=costs.remedy if costs else remedy
    )
    return read(kind, levels, given)


def _limit(levels: NrmlElement, name: str, default: float = 0.0) -> float:
    return levels.number(name, _NOT_NEGATIVE) if name in levels.attributes else default


def _discrete(kind: BuildingType, given: NrmlElement, states: _States) -> BuildingType:
    """As in OpenQuake, the probabilities rise from 0 at a noDamageLimit below the first level."""
    start = max(limit := _limit(given, "noDamageLimit"), WEAKEST_MOTION)
    pass_over_labels(given, "minIML", "maxIML")  # which the levels themselves say
    levels = _levels(given, kind.name, start)
    listed = np.array([_numbers(element, SHARE, len(levels)) for element, _ in states.values()])
    reached = np.maximum.accumulate(listed[::-1])[::-1]
    if (reached - listed).max() > _LARGEST_CROSSING:
        _log.warning(
            f"{given.place}: in function '{kind.name}', a heavier state is likelier than a lighter "
            "one, whose probability is raised to match. Check the order of the states."
        )
    if 0 < limit < levels[0]:
        levels, reached = np.append(limit, levels), np.pad(reached, ((0, 0), (1, 0)))
    discrete = {
        name: DiscreteState(_curve(levels, chances, start), ratio)
        for (name, (_, ratio)), chances in zip(states.items(), reached, strict=True)
    }
    return replace(kind, damage_states=discrete, limits=(max(start, levels[0]), levels[-1]))


def _continuous(kind: BuildingType, levels: NrmlElement, states: _States) -> BuildingType:
    """The probability at minIML holds down to a lower noDamageLimit (oq-engine issue 5773).

    With no such limit it cannot hold for all weaker shaking, or every tremor would do damage.
    """
    onset = _limit(levels, "noDamageLimit")
    lowest, highest = max(onset, _limit(levels, "minIML")), _limit(levels, "maxIML", math.inf)
    if highest <= lowest:
        raise levels.error("maxIML must be above minIML and noDamageLimit")
    try:
        lognormal = check_order({name: _state(*given) for name, given in states.items()})
    except ValueError as error:
        raise levels.error(f"in function '{kind.name}', {error}") from None
    held_to = onset if onset >= WEAKEST_MOTION else None
    return replace(kind, damage_states=lognormal, limits=(lowest, highest), onset=held_to)


def _state(parameters: NrmlElement, ratio: float | None) -> DamageState:
    """The mean m and standard deviation σ are of the ground motion, not of its logarithm.

    So β² = ln(1 + (σ/m)²), and the median is m·exp(-β²/2).
    """
    mean, deviation = (parameters.number(key, POSITIVE) for key in ("mean", "stddev"))
    spread = math.hypot(1, deviation / mean)
    median, beta = mean / spread, math.sqrt(2 * math.log(spread))
    try:
        return DamageState(median=median, beta=beta, repair_cost_ratio=ratio)
    except ValidationError:
        raise parameters.error(
            f"mean {mean:g} and stddev {deviation:g} give a median of {median:.3g} g and a beta of "
            f"{beta:.3g}, which no building has. Give both in g, and not as logarithms"
        ) from None
