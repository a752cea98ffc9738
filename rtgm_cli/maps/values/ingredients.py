"""The ingredients of each slice while a run is under way: the solver's answers, and the cap's."""

import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from rtgm_cli.core import design_value
from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.closed_form import FIT_COLUMNS
from rtgm_cli.core.collapse_risk import RISK_TERMS, fit_risk_terms
from rtgm_cli.core.design_value import INTEGRAL
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.slices import Slice
from rtgm_cli.files.disk.kept_open import keeping_open
from rtgm_cli.maps.plan.entries import PlanEntry
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.maps.values.evaluator import Sampler, interpolate
from rtgm_cli.maps.values.scenario_motions import (
    as_layer,
    motions_between_sites,
    sample_with_scenario,
)
from rtgm_cli.parallel import run_in_order, single_blas_thread, stage

_Shelved = Callable[[], Array]
_FITTED_AT_ONCE = 8192  # sites: few enough for the cache, and enough for threads to overlap


class Ingredients:
    """Gives a slice's ingredients at every site, or at a sampler's positions, on any thread.

    At the sites the cap is worked out here, once, and only at `sites`. The terms of `collapse_risk`
    are added if the hazard was solved `with_risk`.
    """

    def __init__(
        self, plan: Plan, solved: SolvedHazard, sites: Integers | slice = slice(None)
    ) -> None:
        self._plan, self._solved = plan, solved
        self._entries = {entry.slice: entry for entry in plan.entries}
        self._cap: dict[Slice, dict[str, _Shelved]] = {key: {} for key in self._entries}
        self._between: WeakKeyDictionary[Sampler, dict[Slice, _Shelved]] = WeakKeyDictionary()
        self._lock = threading.Lock()
        self._threads = min(solved.options.threads, 2)  # each holds a slice's layers
        self.source_ids = plan.source_ids
        if not (plan.scenario or plan.disaggregated):
            return
        with stage("Capping", len(plan.entries)) as advance, single_blas_thread(), keeping_open():
            for _ in run_in_order(self._capping_tasks(sites), self._threads):
                advance()

    def _capping_tasks(self, sites: Integers | slice) -> Iterator[Callable[[], None]]:
        plan, layout = self._plan, self._solved.layout
        if plan.scenario:
            plan.scenario.check_placed(layout)
            lon, lat = layout.sites.lon[sites], layout.sites.lat[sites]
            motions = as_layer(plan.scenario.at(lon, lat), plan.settings)
            yield from (
                partial(self._add_scenario, entry, motions, sites) for entry in plan.entries
            )
        elif plan.disaggregated:  # read here, as NetCDF must stay on one thread
            plan.disaggregated.check_sites(layout.sites)
            for entry in plan.entries:
                found = plan.disaggregated.ingredients(entry.slice, self.of_hazard(entry.slice))
                yield partial(self._add_cap, entry, found)

    def __call__(self, of: Slice) -> dict[str, Array]:
        return self.of_hazard(of) | {name: fetch() for name, fetch in self._cap[of].items()}

    def of_hazard(self, of: Slice) -> dict[str, Array]:
        """Return the ingredients that come from the hazard alone, and not from the cap."""
        entry = self._entries[of]
        answer = partial(self._solved.answer, entry.hazard)
        collapse, *others = entry.targets
        ingredients = {name: answer(collapse, name) for name in ("uhgm", "rtgm", "flags")}
        for name, target in zip(of.rule.objectives, others, strict=True):
            ingredients[design_value.objective_layer(name)] = answer(target, "rtgm")
            # An objective's 0 is below the collapse value, so it says nothing of the design.
            ingredients["flags"] |= answer(target, "flags") & ~np.int16(Flag.LOW_HAZARD)
        if collapse.method != "integral":
            ingredients[INTEGRAL] = answer(collapse.by_integral(), "rtgm")
        return ingredients

    def fit(self, of: Slice, sites: Integers | slice = slice(None)) -> dict[str, Floats]:
        """Return the closed form's fit. It belongs to one curve, so it is never interpolated."""
        entry = self._entries[of]
        names = FIT_COLUMNS if entry.targets[0].method == "closed-form" else ()
        return {
            name: self._solved.answer(entry.hazard, entry.targets[0], name)[sites] for name in names
        }

    def names(self, of: Slice) -> set[str]:
        """Return which ingredients a slice has, without fetching them."""
        objectives = map(design_value.objective_layer, of.rule.objectives)
        integral = [] if self._entries[of].targets[0].method == "integral" else [INTEGRAL]
        return {"uhgm", "rtgm", "flags", *objectives, *integral, *self._cap[of]}

    def at(self, sampler: Sampler) -> Callable[[Slice], Mapping[str, Array]]:
        between = self._scenario_between_sites(sampler)

        def here(of: Slice) -> dict[str, Array]:
            at_sites = self(of)
            if of not in between:
                return interpolate(at_sites, sampler)
            return sample_with_scenario(at_sites, sampler, between[of]())

        return here

    def _scenario_between_sites(self, sampler: Sampler) -> dict[Slice, _Shelved]:
        """Compute the scenario once for a sampler, since a design asks for a slice many times."""
        plan, shelf = self._plan, self._solved.shelf
        with self._lock:
            if sampler not in self._between:
                found = {}
                if motions := motions_between_sites(plan.faults, plan.settings, sampler):
                    tasks = (lambda of=of: shelf.put(motions(of)) for of in self._entries)
                    shelved = run_in_order(tasks, self._threads)
                    found = dict(zip(self._entries, shelved, strict=True))
                self._between[sampler] = found
            return self._between[sampler]

    def _add_scenario(
        self, entry: PlanEntry, scenario: Callable[[Slice], Floats], sites: Integers | slice
    ) -> None:
        motions = np.full(len(self._solved.layout.sites), np.nan, np.float32)
        motions[sites] = scenario(entry.slice)
        self._add_cap(entry, {"deterministic": motions})

    def _add_cap(self, entry: PlanEntry, ingredients: Mapping[str, Floats]) -> None:
        shelf, cap = self._solved.shelf, self._cap[entry.slice]
        cap |= {name: shelf.put(values) for name, values in ingredients.items()}
        if self._solved.with_risk:
            cap |= zip(RISK_TERMS, map(shelf.put, self._risk_terms(entry)), strict=True)

    def _risk_terms(self, entry: PlanEntry) -> Floats:
        """Return the (terms, sites) `RISK_TERMS`, which are NaN where the cap is too far off."""
        rule, target = entry.slice.rule, entry.targets[0]
        layers = design_value.derive_layers(self(entry.slice), rule)
        rtgm, design = design_value.on_target(layers), layers["mce_r"] / rule.directivity
        wanted = (rtgm > design_value.least_at_risk(rule, target)) & (design > 0)
        terms = np.full((len(RISK_TERMS), len(rtgm)), np.nan, np.float32)
        for fetch_sites, fetch_points in self._solved.kept_curves(entry.hazard):
            sites = fetch_sites()
            if not len(rows := np.flatnonzero((sites >= 0) & wanted[sites])):
                continue
            points = fetch_points()
            for some in np.array_split(rows, 1 + len(rows) // _FITTED_AT_ONCE):
                curves, fitted = points.take(some).curves(), sites[some]
                terms[:, fitted] = fit_risk_terms(curves, target, rtgm[fitted], design[fitted])
        return terms
