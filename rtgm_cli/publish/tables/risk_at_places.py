"""What must not simply be interpolated, where a `risk.nc` gives values at places."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from rtgm_cli.config.buildings import Assessment, name_key
from rtgm_cli.core.arrays import Array, Booleans, Floats
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.editions.verdicts import joint_verdict, limited_values, state_verdict

CLOSE_CALL = "within 0.5% of a limit, so pass or fail is decided before rounding"
_CLOSE = 0.005  # the most that rounding to three digits can move a value
_NO_COEFFICIENT = "no_coefficient"


def without_coefficient(
    product: Product, values: Mapping[MapKey, Array]
) -> dict[tuple[str, ...], Booleans]:
    """Return, by site class and building, the places that draw on a site with no coefficient.

    Such sites are those that shake most, so the nearest cell with a value would understate risk.
    """
    lacking: dict[tuple[str, ...], Booleans] = {}
    for key, flags in values.items():
        if _NO_COEFFICIENT in (bits := product.layers[key.layer].bits):
            own = flags & (1 << bits.index(_NO_COEFFICIENT)) != 0
            lacking[key.labels[:2]] = lacking.get(key.labels[:2], False) | own
    return lacking


def judge_places(
    edition: Edition, values: Mapping[MapKey, Array], count: int
) -> tuple[dict[MapKey, Array], Booleans]:
    """Return `passes` and `passes_all` by the places' own values, and which places are close."""
    verdicts: dict[MapKey, Array] = {}
    close, layers = np.zeros(count, bool), edition.product.layers
    if layers.keys().isdisjoint(("passes", "passes_all")):
        return verdicts, close
    assessment = Assessment.model_validate(edition.record["config"]["assessment"])
    allowed = {name_key(name): each for name, each in (assessment.allowed or {}).items()}
    by_building: dict[tuple[str, ...], list[Floats]] = defaultdict(list)
    for key, rate in values.items():
        if key.layer == "annual_rate" and (allowance := allowed.get(name_key(key.labels[2]))):
            unknown = np.full(count, np.nan)
            at_levels = {
                label: values.get(MapKey("probability_at_level", (*key.labels, label)), unknown)
                for label in assessment.level_labels
            }
            verdict = state_verdict(allowance, rate, at_levels)
            verdicts[MapKey("passes", key.labels)] = verdict
            by_building[key.labels[:2]].append(verdict)
            for value, limit in limited_values(allowance, rate, at_levels):
                close |= np.abs(value / limit - 1) < _CLOSE
    for labels, own in by_building.items():
        verdicts[MapKey("passes_all", labels)] = joint_verdict(own)
    return {key: each for key, each in verdicts.items() if key.layer in layers}, close
