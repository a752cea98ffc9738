"""From the ingredients to the design value: objectives, direction, and the deterministic cap.

The ingredients are the layers that vary smoothly enough to interpolate: `uhgm`, `rtgm`, `flags`,
each objective's `rtgm_NAME`, and with a cap the terms of `collapse_risk.py`. The cap's own
`deterministic` joins them at the position. Everything else is derived from them here, so a cell, a
town and a site obey one rule.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.collapse_risk import risk_ratio
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.solver import risk_coefficient
from rtgm_cli.core.target import Target

GOVERNED_BY = ("probabilistic", "deterministic", "lower_limit", "minimum")
GOVERNING_SOURCE = "governing_source"  # beside a `deterministic` that is by disaggregation
INTEGRAL = "integral_rtgm"  # an ingredient beside the closed form's `rtgm`, to measure it against


@dataclass(frozen=True, kw_only=True)
class DesignRule:
    """How one slice's ingredients make its design value."""

    risk: float  # the annual collapse rate that `rtgm` gives
    directivity: float = 1.0
    lower_limit: float | None = None  # g, with any factor already applied
    risk_targeted: bool = True  # if not, the probabilistic value is `uhgm`, as for MCE_G
    objectives: tuple[str, ...] = ()
    minimum: float | None = None  # g: a code's floor on the design value, which the cap cannot pass

    def cap(self, deterministic: Floats) -> Floats:
        """Return the most that the design value may be, in g."""
        cap: Floats = np.maximum(self.directivity * deterministic, self.lower_limit or 0.0)
        return cap


def objective_layer(name: str) -> str:
    return f"rtgm_{name}"


def derive_layers(ingredients: Mapping[str, Array], rule: DesignRule) -> dict[str, Array]:
    """Return the ingredients with all that follows from them. NaN in gives NaN out.

        mce_r = min(d · probabilistic, max(d · deterministic, lower limit))

    `probabilistic` is the largest of `rtgm` and the objectives' values.

    d is the rule's `directivity`. Ground motions are in g, and the layers share one shape. Without
    a `deterministic` layer there is no cap, and `mce_r` is d · probabilistic. Last, it is raised to
    the rule's `minimum`.
    """
    layers = dict(ingredients)
    # Beside a site where just one of the two is 0, their ratio could be anything.
    low_hazard = layers["flags"] & Flag.LOW_HAZARD.value
    layers["c_r"] = np.where(low_hazard, np.nan, risk_coefficient(layers["rtgm"], layers["uhgm"]))
    if rule.objectives:
        names = ["rtgm", *map(objective_layer, rule.objectives)]
        values = np.stack([layers[name] for name in names])
        layers["rtgm_all"] = values.max(axis=0)
        layers["governing_objective"] = _category(values.argmax(axis=0), layers["rtgm_all"])
    probabilistic = layers.get("rtgm_all", layers["rtgm"]) if rule.risk_targeted else layers["uhgm"]
    layers["mce_r"] = uncapped = rule.directivity * probabilistic

    if "deterministic" in layers:
        scenario = rule.directivity * layers["deterministic"]
        cap = rule.cap(layers["deterministic"])
        layers["mce_r"] = np.minimum(uncapped, cap)
        governs = np.where(uncapped <= cap, 0, np.where(scenario >= cap, 1, 2))
        if rule.minimum:
            governs = np.where(layers["mce_r"] < rule.minimum, 3, governs)
        layers["governed_by"] = _category(governs, layers["mce_r"])
    elif rule.lower_limit is not None:
        layers["flags"] = layers["flags"] | (uncapped > rule.lower_limit) * np.int16(Flag.UNCAPPED)
    if rule.minimum:
        layers["mce_r"] = np.maximum(layers["mce_r"], rule.minimum)
    if "risk_slope" in layers:
        layers["collapse_risk"] = _collapse_risk(layers, rule)
    return layers


def _category(index: Array, value: Floats) -> Floats:
    return np.where(np.isnan(value), np.nan, index).astype(np.float32)


def on_target(layers: Mapping[str, Array]) -> Floats:
    """Return the ground motion whose risk is the target: the integral's `rtgm`, by any method."""
    return layers.get(INTEGRAL, layers["rtgm"])


def _collapse_risk(layers: Mapping[str, Array], rule: DesignRule) -> Floats:
    """Return the target where `mce_r` is d · `on_target`, scaled elsewhere; NaN with no hazard."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        shortfall = np.log(rule.directivity * on_target(layers) / layers["mce_r"])
        risk = rule.risk * risk_ratio(layers, shortfall)
    return np.where(np.isfinite(risk + layers["c_r"]), risk, np.nan)


def least_at_risk(rule: DesignRule, target: Target) -> float:
    """Return the `rtgm` (g) above which a site needs the terms of its collapse risk.

    Between sites the cap can be as low as its lower limit. A position that it caps has a site
    beside it that is over the limit too, and the sites down to half the limit take part as well.
    """
    if rule.objectives or rule.minimum or not rule.risk_targeted or target.method != "integral":
        return 0.0  # the design value is off the target even without the cap
    return 0.5 * (rule.lower_limit or 0.0) / rule.directivity
