"""The layers of `rtgm risk`, and their values at any positions: interpolate, then derive."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.codes.needs import needed_slices
from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.flags import BIT_LABELS
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.product import LabelAxis, Layer
from rtgm_cli.editions.verdicts import VERDICTS, joint_verdict, state_verdict
from rtgm_cli.errors import ConfigError, suggest
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator, IngredientStore, Sampler
from rtgm_cli.maps.values.layers import in_words_of
from rtgm_cli.risk.buildings import repair_costs
from rtgm_cli.risk.buildings.allowances import allowances
from rtgm_cli.risk.buildings.damage import collapse_score, probability_in, risk_score
from rtgm_cli.risk.sites.plan import BuildingCase, RiskPlan
from rtgm_cli.risk.sites.site_risks import SiteRisks

MOST_BELOW = 0.5  # of a result: with more from below the curve, it is only a guess
LOWER_CURVES = "Give curves that reach weaker shaking, as `sources.levels` can."
BY_BUILDING = ("site_class", "building")
BY_STATE = (*BY_BUILDING, "damage_state")

# In the order of the columns of the tables.
_LAYERS = (
    Layer("annual_rate", "annual rate of reaching the damage state", "year-1", BY_STATE),
    Layer("probability", "probability of reaching the damage state", "1", (*BY_STATE, "years")),
    Layer(
        "probability_at_level",
        "probability of the damage state at the hazard level",
        "1",
        (*BY_STATE, "hazard_level"),
    ),
    Layer("modal_motion", "ground motion that contributes most", "g", BY_STATE),
    Layer("modal_return_period", "return period of the modal ground motion", "year", BY_STATE),
    Layer("cost_share", "share of the mean repair cost", "1", (*BY_STATE, "hazard_level")),
    Layer("passes", "whether the damage state is within its limit", "", BY_STATE, VERDICTS),
    Layer("flags", "quality flags", "", BY_STATE, bits=BIT_LABELS),
    Layer("demand", "the building's ground motion at MCE_R", "g", BY_BUILDING),
    Layer("collapse_probability", "probability of collapse at MCE_R", "1", BY_BUILDING),
    Layer("score", "score S of collapse at MCE_R", "1", BY_BUILDING),
    Layer("risk_score", "risk score S_R", "1", (*BY_BUILDING, "years")),
    Layer("pmf_r", "performance modification factor PMF_R", "1", (*BY_BUILDING, "years")),
    Layer("ground_motion", "the building's ground motion", "g", (*BY_BUILDING, "hazard_level")),
    Layer("repair_cost_ratio", "mean repair cost ratio", "1", (*BY_BUILDING, "hazard_level")),
    Layer("annual_loss_ratio", "expected annual loss ratio", "year-1", BY_BUILDING),
    Layer(
        "passes_all", "whether every damage state is within its limit", "", BY_BUILDING, VERDICTS
    ),
    Layer("loss_flags", "quality flags of the annual loss ratio", "", BY_BUILDING, bits=BIT_LABELS),
    Layer("demand_flags", "quality flags of MCE_R", "", BY_BUILDING, bits=BIT_LABELS),
)
_OF_COSTS = ("cost_share", "repair_cost_ratio", "annual_loss_ratio")
_OF_COLLAPSE = ("collapse_probability", "score", "risk_score", "pmf_r")

# A layer's name, its label on `years` or `hazard_level` if it has one, and its values.
Results = Iterator[tuple[str, tuple[str, ...], Array]]


def risk_layers(plan: RiskPlan) -> dict[str, Layer]:
    """Return the layers of `assessment.results`, and the few that are always written."""
    lacking: dict[str, str] = {}
    if not any(building.has_costs for building in plan.buildings):
        lacking |= dict.fromkeys(_OF_COSTS, "It needs a repair_cost_ratio.")
    if not any(building.damage_states for building in plan.buildings):
        of_states = [layer.name for layer in _LAYERS if "damage_state" in layer.axes]
        lacking |= dict.fromkeys((*of_states, *_OF_COLLAPSE), "It needs damage states.")
    if all(building.damage_states for building in plan.buildings):
        lacking["loss_flags"] = "Each damage state has its own `flags`."
    if not (allowed := plan.assessment.allowed or {}):
        lacking |= dict.fromkeys(("passes", "passes_all"), "It needs assessment.allowed.")
    code = plan.design.settings.stated_code
    layers = {
        layer.name: in_words_of(layer, code) for layer in _LAYERS if layer.name not in lacking
    }
    on_soil = any(case.soil for case in plan.cases)
    wanted = plan.assessment.results or layers
    for name in wanted:
        if name not in layers:
            remedy = lacking.get(name) or suggest(name, layers)
            raise ConfigError(
                f"assessment.results has '{name}', which this run does not make. {remedy}"
            )
    kept = {"annual_rate", *wanted}
    # `rtgm table` needs these to judge a place, and to know where soil has no value.
    if kept & {"passes", "passes_all"} and any(limit.at for limit in allowed.values()):
        kept.add("probability_at_level")
    if on_soil:
        kept |= {"flags", "loss_flags"}
    return {name: layer for name, layer in layers.items() if name in kept}


def risk_axes(plan: RiskPlan, layers: Mapping[str, Layer]) -> dict[str, LabelAxis]:
    vs30 = {case.site_class: next(iter(case.curves.weights)).slice.vs30 for case in plan.cases}
    for soil in filter(None, (case.soil for case in plan.cases)):
        vs30[soil.site_class] = soil.basis.code.site_classes.get(soil.site_class)
    states = dict.fromkeys(name for kind in plan.buildings for name in kind.damage_states)
    axes = (
        LabelAxis("site_class", "site class", tuple(vs30), tuple(vs30.values())),
        LabelAxis("building", "building", tuple(kind.name for kind in plan.buildings)),
        LabelAxis("damage_state", "damage state", tuple(states)),
        LabelAxis("hazard_level", "return period", plan.assessment.level_labels),
        LabelAxis("years", "span", plan.assessment.span_labels),
    )
    used = {name for layer in layers.values() for name in layer.axes}
    return {axis.name: axis for axis in axes if axis.name in used}


@dataclass(frozen=True, eq=False)
class RiskEvaluator:
    """Gives a run's results at the positions of one sampler."""

    plan: RiskPlan
    risks: SiteRisks
    ingredients: IngredientStore  # of MCE_R
    sampler: Sampler

    def sampled(self, case: BuildingCase, name: str, number: int = 0) -> Floats:
        return self.sampler.values(self.risks.values(case, name, number))

    def supported(self, case: BuildingCase, name: str, number: int = 0) -> Floats:
        """Return a rate or a loss, but NaN where most of it is due to shaking below the curve.

        A lognormal fragility dies away there, so its rate is only flagged.
        """
        values = self.sampled(case, name, number)
        if name == "annual_rate" and not case.building.discrete_states:
            return values
        below = self.sampled(case, f"{name}_below", number)
        return np.where(below > MOST_BELOW * values, np.nan, values)

    def flags(self, case: BuildingCase, state: int) -> Integers:
        return self.sampler.flags(self.risks.flags(case, state))

    def loss_flags(self, case: BuildingCase) -> Integers:
        """Return the flags of all of a building's states, or those of its curve of mean ratios."""
        count = len(case.building.damage_states) or 1
        flags: Integers = np.bitwise_or.reduce([self.flags(case, state) for state in range(count)])
        return flags

    def of_state(self, case: BuildingCase, state: int) -> Results:
        """Yield the layers of one damage state, counted from the lightest."""
        assessment, states = self.plan.assessment, case.building.fragilities
        rate = self.supported(case, "annual_rate", state)
        yield "annual_rate", (), rate
        for label, years in zip(assessment.span_labels, assessment.spans, strict=True):
            yield "probability", (label,), probability_in(rate, years)
        for label, motion in self._motions(case):
            yield "probability_at_level", (label,), states[state].probability(motion)
            if ratios := case.building.cost_ratios:
                costs = repair_costs.state_costs(states, ratios, motion)
                yield "cost_share", (label,), repair_costs.cost_shares(costs)[state]
        for name in ("modal_motion", "modal_return_period"):
            yield name, (), self.sampled(case, name, state)
        if (verdict := self.verdict(case, state)) is not None:
            yield "passes", (), verdict
        yield "flags", (), self.flags(case, state)

    def verdict(self, case: BuildingCase, state: int) -> Floats | None:
        """Return 1 where a state is within its limit and 0 where not; None if it has no limit."""
        if not (allowance := allowances(self.plan.assessment, case.building).get(state)):
            return None
        probability = case.building.fragilities[state].probability
        at_levels = {label: probability(motion) for label, motion in self._motions(case)}
        return state_verdict(allowance, self.supported(case, "annual_rate", state), at_levels)

    def of_building(self, case: BuildingCase) -> Results:
        """Yield the layers that the building has as a whole."""
        yield from self._collapse(case)
        for label, motion in self._motions(case):
            yield "ground_motion", (label,), motion
            if ratios := case.building.cost_ratios:
                costs = repair_costs.state_costs(case.building.fragilities, ratios, motion)
                yield "repair_cost_ratio", (label,), costs.sum(axis=0)
            elif case.building.curve:
                yield "repair_cost_ratio", (label,), case.building.curve.at(motion)
        if case.building.has_costs:
            yield "annual_loss_ratio", (), self.supported(case, "annual_loss_ratio")
            if any(building.curve for building in self.plan.buildings):
                yield "loss_flags", (), self.loss_flags(case)
        verdicts = (self.verdict(case, state) for state in range(len(case.building.fragilities)))
        if limited := [verdict for verdict in verdicts if verdict is not None]:
            yield "passes_all", (), joint_verdict(limited)

    def _motions(self, case: BuildingCase) -> Iterator[tuple[str, Floats]]:
        for number, label in enumerate(self.plan.assessment.level_labels):
            yield label, self.sampled(case, "ground_motion", number)

    def _collapse(self, case: BuildingCase) -> Results:
        demand, flags = self._demand(case, self.sampled(case, "ground_motion").shape)
        yield "demand", (), demand
        yield "demand_flags", (), flags
        if not case.building.fragilities:
            return
        assessment, collapse = self.plan.assessment, case.building.fragilities[-1]
        rate = self.supported(case, "annual_rate", len(case.building.fragilities) - 1)
        score = collapse_score(collapse, demand)
        yield "collapse_probability", (), collapse.probability(demand)
        yield "score", (), score
        for label, years in zip(assessment.span_labels, assessment.spans, strict=True):
            of_risk = risk_score(rate, years)
            yield "risk_score", (label,), of_risk
            yield "pmf_r", (label,), of_risk - score

    def _demand(self, case: BuildingCase, shape: Sequence[int]) -> tuple[Floats, Integers]:
        flags: Integers = np.zeros(shape, np.int16)
        if case.mce_r is None:
            return np.full(shape, np.nan), flags
        evaluator, scale = Evaluator(self.ingredients, self.sampler), np.exp(case.mce_r.log_scale)
        of = next(iter(case.mce_r.weights)).slice
        if case.soil:
            factor, flags = case.soil.at(evaluator)
            scale = scale * factor
        elif self.plan.assessment.at_one_second and (found := self._sm1_of_code(of, evaluator)):
            return scale * found[0].astype(float), found[1]
        factors = []
        for entry, weight in case.mce_r.weights.items():
            layers = evaluator.layers(entry.slice)
            factors.append(layers["mce_r"] ** weight)
            flags |= layers["flags"]
        return scale * np.prod(factors, axis=0).astype(float), flags

    def _sm1_of_code(self, of: Slice, evaluator: Evaluator) -> tuple[Floats, Integers] | None:
        """Return the code's own S_M1 and the flags behind it, if the input is enough to give it."""
        design, name = self.plan.design, str(of.code_class)
        basis = design.basis
        if basis and not basis.code.from_rock:  # another class may stand for the code's
            every = (entry.slice for entry in design.entries)
            slices = [other for other in every if other.site_class == of.site_class]
            basis = DesignBasis.of(design.settings, slices)
        if basis is None or name not in basis.classes:
            return None
        if (sm1 := evaluator.design(basis, name).get("sm1")) is None:
            return None
        keys = needed_slices(basis.code, name, basis.available)["sm1"]
        flags = [evaluator.layers(basis.slices[key])["flags"] for key in keys]
        return sm1, np.bitwise_or.reduce(flags)
