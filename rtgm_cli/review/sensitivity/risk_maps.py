"""One case's risk to each building, computed as `rtgm risk` computes it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.core.flags import count_flags
from rtgm_cli.editions.product import Layer
from rtgm_cli.errors import checked_choices
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.maps.values.layers import in_words_of
from rtgm_cli.maps.values.placement import Placement
from rtgm_cli.maps.write.summary import total_flags
from rtgm_cli.risk.sites.plan import RiskPlan
from rtgm_cli.risk.sites.results import BY_BUILDING
from rtgm_cli.risk.sites.run import integrate_risks

# A building has one of each: the rate is that of its last state, and the span is the first.
RISK_LAYERS = {
    name: Layer(name, long_name, units, BY_BUILDING)
    for name, long_name, units in (
        ("annual_rate", "annual rate of collapse", "year-1"),
        ("score", "score S", "1"),
        ("pmf_r", "PMF_R", "1"),
        ("annual_loss_ratio", "expected annual loss ratio", "year-1"),
        ("risk_score", "risk score S_R", "1"),
        ("collapse_probability", "probability of collapse at MCE_R", "1"),
        ("demand", "the building's ground motion at MCE_R", "g"),
    )
}
SCORES = ("score", "pmf_r", "risk_score")  # logarithms, which pass through 0: no ratio suits them
_USUAL = ("annual_rate", "score", "pmf_r", "annual_loss_ratio")


def compared_risks(base: RiskPlan, wanted: Sequence[str]) -> dict[str, Layer]:
    """Return the layers that are wanted, or else the usual ones that the buildings have."""
    made = {"demand"}
    if any(kind.has_costs for kind in base.buildings):
        made.add("annual_loss_ratio")
    if any(kind.damage_states for kind in base.buildings):
        made |= RISK_LAYERS.keys() - {"annual_loss_ratio"}
    code = base.design.settings.stated_code
    layers = {name: in_words_of(layer, code) for name, layer in RISK_LAYERS.items() if name in made}
    for name in layers.keys() & {"pmf_r", "risk_score"}:
        words = f"{layers[name].long_name} for {base.assessment.span_labels[0]}"
        layers[name] = replace(layers[name], long_name=words)
    names = checked_choices(
        "--layer", wanted or [name for name in _USUAL if name in layers], layers
    )
    return {name: layers[name] for name in names}


class RiskMaps:
    """The maps of one case."""

    def __init__(
        self, plan: RiskPlan, solved: SolvedHazard, placement: Placement, layers: dict[str, Layer]
    ) -> None:
        self._at_sites = integrate_risks(plan, solved, placement.used)
        self._on_map, self._layers = replace(self._at_sites, sampler=placement.sampler), layers
        self._cases = {(case.site_class, case.building.name): case for case in plan.cases}

    def maps(self, labels: tuple[str, ...]) -> dict[str, Array]:
        """Return the layers of a site class and a building, as `risk.nc` would hold them."""
        case, made = self._cases[labels[0], labels[1]], dict[str, Array]()
        if states := len(case.building.fragilities):
            made["annual_rate"] = self._on_map.supported(case, "annual_rate", states - 1)
        for name, _, values in self._on_map.of_building(case):
            made.setdefault(name, values)
        return {name: made[name].astype(np.float32) for name in self._layers if name in made}

    def flags(self) -> dict[str, int]:
        flags = (self._at_sites.loss_flags(case) for case in self._cases.values())
        return total_flags({"flags": count_flags(bits)} for bits in flags)
