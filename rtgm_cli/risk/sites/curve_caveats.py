"""Warnings for curves that are not quite those that a building needs."""

import logging
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from rtgm_cli.config.settings import Settings
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import first_few
from rtgm_cli.risk.buildings.between_periods import is_too_wide
from rtgm_cli.risk.buildings.building_types import BuildingType

if TYPE_CHECKING:  # `rtgm loss` reads no curves, and need not load their readers
    from rtgm_cli.maps.plan.plan import PlanEntry

_log = logging.getLogger(__name__)
_MOST_NAMED = 4


def warn_of_component(settings: Settings) -> None:
    """For ground motion that is a geometric mean, say if nothing brings it to the medians'."""
    component = settings.assessment.component if settings.assessment else None
    if component == "maximum-direction" and not settings.directivity:
        _log.warning(
            "assessment.component is maximum-direction, but there is no `directivity`, so the "
            "ground motion stays a geometric mean and the damage is too low. Set that, or `code`."
        )


def warn_of_curves(needs: Iterable[tuple[BuildingType, Imt, Collection["PlanEntry"]]]) -> list[str]:
    """Take each building with the IMT that it needs and its slices. Return what was said."""
    wide: dict[tuple[Imt, ...], dict[str, Imt]] = {}
    caveats = []
    for building, imt, entries in needs:
        periods = tuple(each.slice.imt for each in entries)
        if len(periods) == 2 and is_too_wide(imt, *periods):
            wide.setdefault(periods, {})[building.name] = imt
        if building.built_in and any(each.hazard.maximum_direction for each in entries):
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
