"""What the page shows for each site class: which columns, by which limits, and with what notes."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from rtgm_cli.codes.parameters import explain_design_flags
from rtgm_cli.codes.spectra import two_period_spectrum
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.product import MapKey
from rtgm_cli.maps.values.chosen_class import ChosenClass, ClassChoices, borrowed_curves
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.maps.values.layers import SLICE_AXES
from rtgm_cli.publish.lookup.columns import ROCK_PGA, LookupColumns
from rtgm_cli.publish.lookup.wording import ABOUT_SHAPE, describe_layer, design_symbol


def describe_classes(columns: LookupColumns) -> dict[str, Any]:
    """Return the choices of `rtgm site --site-class`, and the layers that the columns hold."""
    run = columns.run
    choices = ClassChoices(run.slices, run.basis)
    chosen = [choices.named(name) for name in choices.names or [""]]
    layers = {
        layer.name: describe_layer(layer)
        for layer in columns.layers.values()
        if layer.axes == SLICE_AXES
    }
    return {
        "classes": [_describe_class(choice, columns) for choice in chosen],
        "rock": choices.rock,
        "layers": layers,
        "code": _describe_code(run.basis) if run.basis else None,
    }


def _describe_class(chosen: ChosenClass, columns: LookupColumns) -> dict[str, Any]:
    basis, of_class = (
        columns.run.basis,
        [of for of in chosen.spectrum if of.site_class == chosen.name],
    )
    return {
        "name": chosen.name,
        "vs30": of_class[0].vs30 if of_class else None,
        "hasCurves": chosen.has_curves,
        "spectrum": list(_spectrum(chosen, columns)),
        "design": _design(chosen, basis, columns) if basis else None,
    }


def _spectrum(chosen: ChosenClass, columns: LookupColumns) -> Iterator[dict[str, Any]]:
    """Yield each period's slices. Where a class envelops several, the largest MCE_R is shown."""
    classes = len({of.site_class for of in chosen.spectrum})
    for imt, group in groupby(sorted(chosen.spectrum, key=lambda of: of.imt), lambda of: of.imt):
        if len(slices := [_describe_slice(of, columns) for of in group]) == classes:
            yield {"imt": str(imt), "period": imt.period, "slices": slices}


def _describe_slice(of: Slice, columns: LookupColumns) -> dict[str, Any]:
    numbers = {key.layer: at for key, at in columns.numbers.items() if key.labels == of.labels}
    return {"siteClass": of.site_class, "symbol": design_symbol(of), "columns": numbers}


def _design(chosen: ChosenClass, basis: DesignBasis, columns: LookupColumns) -> dict[str, Any]:
    name, notes = chosen.design_class, basis.gaps(chosen.design_class)
    numbers = {
        parameter: columns.numbers[MapKey("mce_r", of.labels)]
        for parameter, of in basis.rock_slices.items()
        if basis.classes
    }
    if name is None:
        if basis.classes:
            notes.append(
                f"Class {chosen.name} has no site coefficients. For the parameters that need "
                f"them, choose one of {', '.join(basis.classes)}."
            )
        return {"columns": numbers, "studies": [], "notes": notes}
    numbers |= {key.layer: at for key, at in columns.numbers.items() if key.labels in ((name,), ())}
    return {
        "columns": numbers,
        "studies": [study for study in _studies(basis, name) if study["blanks"][0] in numbers],
        "notes": notes + borrowed_curves(basis, chosen),
    }


def _studies(basis: DesignBasis, site_class: str) -> Iterator[dict[str, Any]]:
    """Yield the ground motions from which the code gives this class no coefficient."""
    for mapped in basis.code.quantities:
        table = mapped.site_factors
        if table and math.isfinite(limit := table.site_specific_from.get(site_class, math.inf)):
            (note,) = explain_design_flags(mapped.study_flag)
            blanks = list(filter(None, [mapped.factor_name, mapped.site_name, mapped.design_name]))
            motion = mapped.name if mapped.listed else ROCK_PGA.name
            yield {"of": motion, "from": limit, "blanks": blanks, "note": note}


def _describe_code(basis: DesignBasis) -> dict[str, Any]:
    # With SDS = SD1 = 1 the period is T / Ts, so the page has only to stretch this shape.
    periods = np.append([0, 0.2], np.geomspace(1, 1000, 250))
    shape = two_period_spectrum(periods, short=1, one_second=1)
    code, categories = basis.code, basis.code.categories
    steps = categories and {
        importance: [
            {"of": name, "from": edge, "category": categories.order[index], "alone": alone}
            for name, edge, index, alone in categories.steps(importance)
        ]
        for importance in (code.importance.factors if code.importance else ["II"])
    }
    return {
        "title": basis.code.title,
        "parameters": {
            name: {key: getattr(about, key) for key in ("symbol", "units", "description")}
            for name, about in code.parameters.items()
            if about.units
        },
        "flags": [explain_design_flags(flag)[0] for flag in code.flags],
        "categorySteps": steps if "sdc" in basis.parameters else None,
        "aboutShape": ABOUT_SHAPE,
        "spectrumShape": [[float(f"{number:.6g}") for number in axis] for axis in (periods, shape)],
    }
