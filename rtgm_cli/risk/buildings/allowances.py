"""The limits of `assessment.allowed`: how unlikely each damage state of a building must be.

A probability at a hazard level is a performance objective of Badal and Sinha's Table 5.
"""

import logging
from collections.abc import Sequence

from rtgm_cli.config.buildings import Allowance, Assessment, name_key, span_label
from rtgm_cli.editions.wording import risk_words
from rtgm_cli.errors import ConfigError, suggest
from rtgm_cli.risk.buildings.building_types import BuildingType

_log = logging.getLogger(__name__)


def with_allowed_levels(assessment: Assessment) -> Assessment:
    """Add the hazard levels that only `allowed` names, so that each verdict shows its grounds."""
    levels = dict(zip(assessment.level_labels, assessment.hazard_levels, strict=True))
    for limit in (assessment.allowed or {}).values():
        if limit.at:
            levels.setdefault(span_label(1 / limit.at), limit.at)
    return assessment.model_copy(update={"hazard_levels": tuple(levels.values())})


def check_allowed(assessment: Assessment, buildings: Sequence[BuildingType]) -> None:
    """Refuse a limit on a state that no building has, and name the buildings that have no limit."""
    if not assessment.allowed:
        return
    states = {name_key(name): name for kind in buildings for name in kind.damage_states}
    if not states:
        raise ConfigError(
            "assessment.allowed limits damage states, and no building has any: each gives only a "
            "mean repair cost. Remove the key, or give the buildings fragilities."
        )
    for name in assessment.allowed:
        if name_key(name) not in states:
            raise ConfigError(
                f"assessment.allowed has '{name}', which is no damage state of any building. "
                + suggest(name, states.values())
            )
    if free := [kind.name for kind in buildings if not allowances(assessment, kind)]:
        _log.warning(
            "assessment.allowed names no damage state of %s, so they neither pass nor fail.",
            ", ".join(free),
        )


def describe_allowed(assessment: Assessment) -> list[str]:
    """Return a sentence that states the limits, if there are any."""
    limits = []
    for name, limit in (assessment.allowed or {}).items():
        if limit.at and limit.probability:
            limits.append(f"{name}, {100 * limit.probability:g}% at {span_label(1 / limit.at)}")
        if limit.risk:
            limits.append(f"{name}, {risk_words(limit.risk)}")
    return [f"The limits are: {'; '.join(limits)}."] if limits else []


def allowances(assessment: Assessment, building: BuildingType) -> dict[int, Allowance]:
    """Return the limits on a building, by the number of their damage state."""
    allowed = {name_key(name): limit for name, limit in (assessment.allowed or {}).items()}
    keys = map(name_key, building.damage_states)
    return {number: allowed[key] for number, key in enumerate(keys) if key in allowed}
