"""The cap's rule and the code's arithmetic, as data that `page/rules.js` applies.

Which slices and which rows a site class draws on is settled here, so the page knows no code.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgm_cli.codes import asce7_22, needs
from rtgm_cli.codes.parameters import DesignFlag, inherited_flags
from rtgm_cli.codes.quantities import Quantity
from rtgm_cli.core.design_value import GOVERNED_BY
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.maps.values.layers import design_layers, slice_layers
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.answer.answer import shown_slices
from rtgm_cli.publish.answer.description import PLATEAU_START
from rtgm_cli.publish.answer.form.lines import two_period_anchors
from rtgm_cli.publish.answer.form.subject import Subject
from rtgm_cli.publish.lookup.columns import LookupColumns

_Record = dict[str, Any]


def shared_rules(run: StoredRun) -> _Record:
    """Return what the bits and the indexes stand for, which is the same for every class."""
    code = run.basis.code if run.basis else None
    importance = code.importance if code else None
    layers = [*slice_layers(run.settings), *design_layers(run.basis)]
    return {
        "flagBits": {flag.label: flag.value for flag in Flag},
        "designBits": {flag.label: flag.value for flag in DesignFlag},
        "inherited": {flag.label: int(inherited_flags(np.array(flag.value))) for flag in Flag},
        "inG": [layer.name for layer in layers if layer.units == "g"] + ["lower_limit", "minimum"],
        "governedBy": GOVERNED_BY,
        "sources": run.source_ids,
        "categories": code.categories.order if code and code.categories else (),
        "importance": [*importance.factors.items()] if importance else [],
        "usualRisk": importance.default if importance else "",
    }


def class_rules(subject: Subject, columns: LookupColumns) -> _Record:
    """Return the way from the columns to the values that the form of one site class shows."""
    chosen, basis = subject.chosen, columns.run.basis
    slices = [of for of in columns.run.slices if of in chosen.needs]
    rules: _Record = {
        "slices": [
            {"site_class": of.site_class, "columns": columns.numbers[of.labels], **vars(of.rule)}
            for of in slices
        ],
        "periods": [
            {"imt": str(imt), "period": imt.period, "slices": [*map(slices.index, enveloped)]}
            for imt, enveloped in shown_slices(chosen).items()
        ],
        "quantities": [],
        "hasFlags": bool(chosen.design_class),
    }
    if basis is None:
        return rules
    code, steps = basis.code, _DesignSteps(basis, subject, slices)
    rules["quantities"] = [steps.describe(mapped) for mapped in code.quantities]
    if code.categories and code.categories.name in subject.parameters:
        risks = code.importance.factors if code.importance else [""]
        rules["categorySteps"] = {risk: [*code.categories.steps(risk)] for risk in risks}
    if anchors := two_period_anchors(subject):
        rules["corners"] = {"anchors": anchors, "plateauStart": PLATEAU_START}
    return rules


@dataclass(frozen=True)
class _DesignSteps:
    """What `design_values` does for one class. A *term* is a weight on the value of a slice."""

    basis: DesignBasis
    subject: Subject
    slices: list[Slice]  # as the page numbers them

    def describe(self, mapped: Quantity) -> _Record:
        wanted, table = self.subject.parameters, mapped.site_factors
        steps: _Record = {"name": mapped.name}
        if mapped.name in wanted or (table and mapped.site_name in wanted):
            steps["onRock"] = self._term(mapped, self.basis.rock, mapped.imt)
        site_class = self.subject.chosen.design_class
        if not (site_class and mapped.site_name in wanted):
            return steps
        steps["onSite"] = {"name": mapped.site_name}
        if table:
            steps["onSite"]["table"] = {
                "name": mapped.factor_name,
                "levels": table.levels,
                "row": table.rows.get(site_class),
                "studyFrom": table.site_specific_from.get(site_class),
                "flag": mapped.study_flag.value,
            }
        else:
            steps["onSite"]["terms"] = list(self._own_terms(mapped, site_class))
        if mapped.design_name:
            steps["design"] = {"name": mapped.design_name, "factor": mapped.design_factor}
        return steps

    def _own_terms(self, mapped: Quantity, site_class: str) -> Iterator[_Record]:
        """Yield the terms from a class's own curves, of which the largest is the value."""
        code, available = self.basis.code, self.basis.available
        window, members = needs.window(code, mapped, site_class), code.members(site_class)
        for imt in sorted(set.intersection(*(set(available[name]) for name in members))):
            if window[0] <= imt <= window[-1]:
                weight = asce7_22.weight(mapped.imt, imt) if len(window) > 1 else 1
                yield from (self._term(mapped, name, imt, weight) for name in members)

    def _term(self, mapped: Quantity, site_class: str, imt: Imt, weight: float = 1) -> _Record:
        limit = None if mapped.in_mce_r else mapped.lower_limits[site_class]
        number = self.slices.index(self.basis.slices[site_class, imt])
        return {"slice": number, "weight": weight, "limit": limit}
