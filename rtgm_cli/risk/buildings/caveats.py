"""Warnings about building types: unlikely medians, built-in models, and ill-suited hazard."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import first_few
from rtgm_cli.risk.buildings.between_periods import is_too_wide
from rtgm_cli.risk.buildings.building_types import BuildingType

if TYPE_CHECKING:  # `rtgm loss` reads no curves, and need not load their readers
    from rtgm_cli.maps.plan.entries import PlanEntry

_log = logging.getLogger(__name__)
_MOST_NAMED = 4
_LARGEST_STEP = 0.01  # the chance of damage at a fragility's lowest motion that needs no warning
# Our own limits on a median: half as high again as those of any table that we tried.
_AT_PGA, _AT_ONE_SECOND, _ON_THE_PLATEAU = 4.0, 4.0, 8.0  # g, for the heaviest state


def and_the_rest(count: int) -> str:
    """Return the sentence that follows a statement about the first of `count` things."""
    return f" The same goes for {count - 1:,} more." if count > 1 else ""


def warn_of_component(settings: Settings) -> None:
    """Warn if the medians are maximum-direction, and nothing converts geometric-mean motion."""
    component = settings.assessment.component if settings.assessment else None
    if component == "maximum-direction" and not settings.directivity:
        _log.warning(
            "assessment.component is maximum-direction, but there is no `directivity`, so the "
            "ground motion stays a geometric mean and the damage is too low. Set that, or `code`."
        )


def warn_of_curves(needs: Iterable[tuple[BuildingType, Imt, Collection["PlanEntry"]]]) -> list[str]:
    """Warn of curves that ill suit a building, given with its IMT and slices. Return the texts."""
    wide: dict[tuple[Imt, ...], dict[str, Imt]] = {}
    caveats = []
    for building, imt, entries in needs:
        periods = tuple(entry.slice.imt for entry in entries)
        if len(periods) == 2 and is_too_wide(imt, *periods):
            wide.setdefault(periods, {})[building.name] = imt
        if building.built_in and any(entry.hazard.maximum_direction for entry in entries):
            caveats = ["The curves are maximum-direction, which overstates a built-in type's loss."]
    for (shorter, longer), buildings in wide.items():
        named = [f"'{name}' at {imt}" for name, imt in buildings.items()]
        caveats.append(
            f"The curves at {shorter} and {longer} are too far apart to trust for "
            f"{first_few(named, _MOST_NAMED)}. Spectra bulge between periods, so rates and "
            "losses are likely to be too low, by 5% to 30% or more. Add curves at a nearer "
            "period, or give `sources` in place of `hazard`."
        )
    for caveat in caveats:
        _log.warning("%s", caveat)
    return caveats


def unlikely_median(medians: Sequence[float], imt: Imt | None) -> float | None:
    """Return a median that hardly any building has. `medians` run from the lightest state.

    The limit falls as 1/T, as a spectrum does. The lightest of two states has half of it, and the
    lightest of more a third, which catches weak buildings too.
    """
    limit = _AT_PGA if imt == PGA else _ON_THE_PLATEAU
    if imt and imt.period:
        limit = min(limit, _AT_ONE_SECOND / imt.period)
    if medians[-1] > limit:
        return medians[-1]
    return medians[0] if medians[0] > limit / min(len(medians), 3) else None


def warn_of_medians(
    types: Sequence[BuildingType], place: str, remedy: str, *, passing: float = 0
) -> None:
    """Warn if more than the share `passing` of the types have an unlikely median."""
    given = [kind for kind in types if not kind.built_in]
    odd = [(kind, high) for kind in given if (high := unlikely_median(_medians(kind), kind.imt))]
    if len(odd) > passing * len(types):
        kind, median = odd[0]
        _log.warning(
            f"{place}: building '{kind.name}' has a median of {median:.3g} g at {kind.imt}, which "
            f"is stronger than almost any building.{and_the_rest(len(odd))} If the medians are in "
            f"m/s², cm/s² or percent of g, the damage is far too low. {remedy}"
        )


def _medians(kind: BuildingType) -> list[float]:
    if kind.curve:
        return [kind.curve.midpoint]
    return [state.median for state in kind.damage_states.values()]


def warn_of_caveats(types: Collection[BuildingType]) -> list[str]:
    """Say what a reader of the results must know of these types, and return it for the manifest."""
    caveats = list(_caveats(types))
    for caveat in caveats:
        _log.warning("%s", caveat)
    return caveats


def _caveats(types: Collection[BuildingType]) -> Iterator[str]:
    if built_in := [kind for kind in types if kind.built_in]:
        has_land_uses = any(kind.land_use for kind in built_in)
        local = ", and the zones to the buildings of Vancouver" if has_land_uses else ""
        yield (
            "The built-in damage models of Mahsuli (2012) were fitted to HAZUS calculations, not "
            f"to observed damage{local}. They may not suit your buildings."
        )
    with_states = [kind for kind in types if kind.damage_states]
    steps = {kind: max(state.first_step for state in kind.fragilities) for kind in with_states}
    if abrupt := [kind for kind, step in steps.items() if step > _LARGEST_STEP]:
        worst = max(abrupt, key=steps.__getitem__)
        yield (
            f"Building '{worst.name}' has no damage below {worst.onset or worst.limits[0]:g} g, "
            f"though its chance of damage there is already {steps[worst]:.0%}. So "
            f"its results depend on that limit.{and_the_rest(len(abrupt))}"
        )
