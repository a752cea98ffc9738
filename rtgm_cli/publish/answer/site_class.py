"""Which site class `rtgm site` answers for."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.values.chosen_class import ChosenClass, ClassChoices

_log = logging.getLogger(__name__)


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
        return choices.named(given.site_class)
    if given.vs30 is not None:
        return _class_of_vs30(choices, given.vs30)
    if on_the_map:
        return choices.named(on_the_map())
    if others := [name for name in choices.names if name != choices.rock]:
        _log.warning(
            "Showing site class %s. --site-class also takes %s.", choices.rock, ", ".join(others)
        )
    return choices.named(choices.rock)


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
