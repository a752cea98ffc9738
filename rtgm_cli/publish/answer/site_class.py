"""Which site class `rtgm site` answers for."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.values.chosen_class import ChosenClass, ClassChoices

_log = logging.getLogger(__name__)
ASCE_STUDY_CLASS = "F"  # which has no Vs30 and no row in any table


@dataclass(frozen=True)
class GivenGround:
    """What the user says of the ground: its class, its Vs30 in m/s, or neither."""

    site_class: str | None = None
    vs30: float | None = None


def choose_class(
    choices: ClassChoices, given: GivenGround, on_the_map: Callable[[], str] | None
) -> ChosenClass:
    """Take the ground that was given; else that `on_the_map` of Vs30; else reference rock."""
    if given.site_class is not None:
        wanted = given.site_class.strip().casefold()
        for_study = (
            chosen for chosen in _study_classes(choices) if chosen.name.casefold() == wanted
        )
        return next(for_study, None) or choices.named(given.site_class)
    if given.vs30 is not None:
        return _class_of_vs30(choices, given.vs30)
    if on_the_map:
        return choices.named(on_the_map())
    if others := [name for name in choices.names if name != choices.rock]:
        _log.warning(
            "Showing site class %s. --site-class also takes %s.", choices.rock, ", ".join(others)
        )
    return choices.named(choices.rock)


def offered_classes(choices: ClassChoices) -> list[ChosenClass]:
    """Return every class that there is an answer for, even if that is only a call for a study."""
    return [*map(choices.named, choices.names or [""]), *_study_classes(choices)]


def _study_classes(choices: ClassChoices) -> list[ChosenClass]:
    """Return the code's classes that have no maps, since they always need a site study."""
    if choices.basis is None:
        return []
    code, rock = choices.basis.code, choices.named(choices.rock)
    return [
        replace(rock, name=name, has_curves=False, design_class=None)
        for name in study_class_names(code)
        if choices.spelt(name) not in choices.names
    ]


def study_class_names(code: Code) -> tuple[str, ...]:
    is_asce = code.name and not code.boundaries_of
    return (*code.study_classes, ASCE_STUDY_CLASS) if is_asce else code.study_classes


def _class_of_vs30(choices: ClassChoices, vs30: float) -> ChosenClass:
    (name,) = choices.by_vs30.name(np.array([vs30]))
    try:
        chosen = choices.named(name)
    except ConfigError as error:
        raise ConfigError(f"--vs30 {vs30:g} is in site class {name}. {error}") from None
    (taken,) = choices.by_vs30.distant(np.array([vs30]))
    if not np.isnan(taken):
        _log.warning(
            "No site class is near %g m/s. Showing the nearest, whose curves are for %g m/s.",
            vs30,
            taken,
        )
    return chosen
