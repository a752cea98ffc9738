"""Which ground-motion models serve which faults, and whether the faults state what they need."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from rtgm_cli.config.sources import ANY_REGION
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.slices import Slice
from rtgm_cli.earthquakes.faults import Fault
from rtgm_cli.earthquakes.geometry.distance import Footprint
from rtgm_cli.errors import ConfigError, DataError, suggest, try_all
from rtgm_cli.ground_motion.known_models import UnlinkedModelError, find_model, unlinked_message
from rtgm_cli.ground_motion.model import EquationModel, GroundMotionModel
from rtgm_cli.ground_motion.ranges import magnitude_range, warn_of_magnitude, warn_of_vs30s
from rtgm_cli.ground_motion.shaking import RUPTURE_INPUTS, Ground, Mechanism
from rtgm_cli.language import marked
from rtgm_cli.maps.cap.faults.tabulated_term import TabulatedTerm, tabulate_term, tabulated_inputs
from rtgm_cli.maps.cap.faults.terms import EquationTerm, Term, distinct_kinds, needed_distances
from rtgm_cli.notes import Note, keep_warning

_log = logging.getLogger(__name__)

ByRegion = Mapping[str, Mapping[str, float]]  # the weight of each model's text
Finder = Callable[[str], GroundMotionModel]

_SHARP_BEND = 0.2  # how far a trace strays from the line between its ends, over that length
_TO_STATE = {
    "rake": "a `rake` or a `slip_type`",
    "width": "a `bottom` below its `top`",
    "hypocentre_depth": "a `bottom` or a `hypocentre_depth`",
}


def find_models(
    gmm: ByRegion, grounds: Mapping[Slice, Ground], find: Finder
) -> dict[str, GroundMotionModel]:
    """Return the model of each text, having checked that it can give every slice."""
    models, unlinked = {}, []
    for text in dict.fromkeys(text for weights in gmm.values() for text in weights):
        try:
            models[text] = model = find(text)
            model.check_periods(of.imt.period for of in grounds)
            model.check_grounds(grounds.values())
        except UnlinkedModelError as error:
            unlinked.append(error)
        except ConfigError as error:
            raise ConfigError(f"`deterministic.gmm`: {error}") from error
    if unlinked:
        raise ConfigError(f"`deterministic.gmm`: {unlinked_message(unlinked)}")
    return models


def check_faults(
    faults: Sequence[Fault], gmm: ByRegion, models: Mapping[str, GroundMotionModel]
) -> None:
    """Refuse all the faults that have no models, or that do not state what theirs need."""

    def check(fault: Fault) -> None:
        for model in (models[text] for text in _models_of(fault, gmm) if text in models):
            _inputs(fault, model)

    try_all(check, faults)


def plan_terms(
    faults: Sequence[Fault],
    gmm: ByRegion,
    grounds: Mapping[Slice, Ground],
    epsilon: float,
    models: Mapping[str, GroundMotionModel],
) -> dict[str, Term]:
    """Return a term for each model that serves a fault, and say where it is extrapolated."""
    _warn_of_idle_regions(faults, gmm)
    terms = {}
    for text, weights in _weights(faults, gmm).items():
        model = models[text]
        terms[text] = _term(model, faults, weights, grounds, epsilon)
        _warn_of_magnitudes(model, list(compress(faults, weights)))
        warn_of_vs30s(model, ((of.site_class, ground) for of, ground in grounds.items()))
        if isinstance(term := terms[text], TabulatedTerm) and term.wall.size:
            _warn_of_bends(model, list(compress(faults, weights)))
    return terms


def restore_terms(
    faults: Sequence[Fault],
    gmm: ByRegion,
    grounds: Mapping[Slice, Ground],
    epsilon: float,
    stored: Mapping[str, Any],
) -> dict[str, Term]:
    """Return the same terms from the records of those that are not built in, reading no file."""
    return {
        text: TabulatedTerm.from_record(stored[text], weights, grounds)
        if text in stored
        else _term(find_model(text), faults, weights, grounds, epsilon)
        for text, weights in _weights(faults, gmm).items()
    }


def _region_key(region: str | None) -> str:
    return " ".join((region or "").casefold().replace("_", " ").split())


def _weights(faults: Sequence[Fault], gmm: ByRegion) -> dict[str, Floats]:
    """Return each model's weight for every fault."""
    weights: dict[str, Floats] = {}
    for number, fault in enumerate(faults):
        for text, weight in _models_of(fault, gmm).items():
            weights.setdefault(text, np.zeros(len(faults)))[number] = weight
    return weights


def _models_of(fault: Fault, gmm: ByRegion) -> Mapping[str, float]:
    by_key = {_region_key(region): models for region, models in gmm.items()}
    if models := by_key.get(_region_key(fault.region)) or by_key.get(ANY_REGION):
        return models
    raise _no_models(fault, gmm)


def _no_models(fault: Fault, regions: Collection[str]) -> DataError:
    if fault.region is None:
        return DataError(
            f"{fault.place} has no `tectonic_region`, by which `deterministic.gmm` goes. Add that "
            f"property, as one of: {', '.join(regions)}. Or give models for '{ANY_REGION}'."
        )
    return DataError(
        f"{fault.place} is in '{fault.region[:80]}', for which `deterministic.gmm` has no model. "
        + suggest(fault.region[:80], regions)
    )


def _warn_of_idle_regions(faults: Sequence[Fault], gmm: ByRegion) -> None:
    """Warn of a region with no fault. If it is misspelt, its faults get the default models."""
    present = {_region_key(fault.region) for fault in faults} | {ANY_REGION}
    if idle := [f"'{region}'" for region in gmm if _region_key(region) not in present]:
        _log.warning(
            f"`deterministic.gmm` has models for {' and '.join(idle)}, but no fault is there"
        )


def _term(
    model: GroundMotionModel,
    faults: Sequence[Fault],
    weights: Floats,
    grounds: Mapping[Slice, Ground],
    epsilon: float,
) -> Term:
    inputs = [_inputs(fault, model) for fault in compress(faults, weights)]
    ruptures, kinds = distinct_kinds(inputs, weights)
    if not isinstance(model, EquationModel):
        return tabulate_term(
            model, ruptures, weights=weights, kinds=kinds, grounds=grounds, epsilon=epsilon
        )
    return EquationTerm(
        name=model.name,
        weights=weights,
        kinds=kinds,
        distances=needed_distances(model),
        largest_distance=model.largest_distance,
        model=model,
        ruptures=ruptures,
        grounds=grounds,
        epsilon=epsilon,
    )


def _inputs(fault: Fault, model: GroundMotionModel) -> dict[str, float]:
    names = model.needs.intersection(RUPTURE_INPUTS)
    if not isinstance(model, EquationModel):
        names = tabulated_inputs(model)
    elif model.takes_mechanism:
        names = names - {"rake"} | {"mechanism"}
    known = fault.rupture() | {"mechanism": float(fault.mechanism)}
    needed = names | ({"hypocentre_depth"} if model.needs & {"rhypo", "repi"} else set())
    if lacking := needed - known.keys():
        raise DataError(
            f"{fault.place} needs {_TO_STATE[min(lacking)]}, for {model.name}. Add that"
        )
    depth, bottom = fault.hypocentre_depth, np.inf if fault.bottom is None else fault.bottom
    if "hypocentre_depth" in needed and depth is not None and not fault.top <= depth <= bottom:
        raise DataError(
            f"{fault.place}: the hypocentre, at {depth:g} km, is not between `top` and `bottom`. "
            "Correct them, in km"
        )
    return {name: known[name] for name in names}


def _warn_of_magnitudes(model: GroundMotionModel, faults: Sequence[Fault]) -> None:
    def holds(fault: Fault) -> bool:
        least, most = magnitude_range(model, normal=fault.mechanism == Mechanism.NORMAL)
        return least <= fault.magnitude <= most

    if outside := [fault for fault in faults if not holds(fault)]:
        more = f" and for {len(outside) - 1} more" if len(outside) > 1 else ""
        warn_of_magnitude(model, outside[0].magnitude, outside[0].place + more)


def _warn_of_bends(model: GroundMotionModel, faults: Sequence[Fault]) -> None:
    """Warn of sharp bends: the hanging wall is tabulated for a straight fault."""

    def is_bent(footprint: Footprint) -> bool:
        edge = footprint.edges_below()[0]
        pole = np.cross(edge[0], edge[-1])  # about as long as the line between the ends
        return bool(np.abs(edge @ pole).max() > _SHARP_BEND * (pole @ pole))

    dipping = (fault for fault in faults if fault.dip < 90)
    if bent := [fault for fault in dipping if any(map(is_bent, fault.footprints))]:
        more = f" and {len(bent) - 1} more" if len(bent) > 1 else ""
        words = marked("Beside a sharply bent fault, the cap may be off by 2% or more.")
        keep_warning(
            Note("bent_fault", words),
            f"{model.name} is interpolated over the hanging wall, and may be off by 2% or more "
            f"beside a trace as sharply bent as {bent[0].place}{more}",
        )
