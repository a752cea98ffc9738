"""One answer described: the values at its position, and the form filled from them."""

import math
from typing import Any

from rtgm_cli.core.design_value import GOVERNING_SOURCE
from rtgm_cli.core.flags import flag_labels
from rtgm_cli.grids.sites.edge import describe_distance
from rtgm_cli.publish.answer.answer import Design, Ordinate, SiteAnswer
from rtgm_cli.publish.answer.fill import Node, fill
from rtgm_cli.publish.answer.form.whole import answer_form

_CORNERS = ("t0", "ts", "tl", "tb", "tc", "td")
PLATEAU_START = 0.2  # T0 / Ts


def describe(
    answer: SiteAnswer,
    risk_category: str | None = None,
    *,
    project: str | None = None,
    date: str | None = None,
    detailed: bool = False,
) -> Node:
    """Return all that is shown of an answer, in sections of plain texts and numbers."""
    form = answer_form(answer.basis, answer.chosen, detailed=detailed)
    values = answer_values(answer, risk_category) | {"project": project, "date": date}
    description: Node = fill(form, values)
    return description


def answer_record(
    answer: SiteAnswer, risk_category: str | None, description: Node, project: str | None
) -> dict[str, Any]:
    """Return the JSON of `rtgm site`: the numbers, with the description's spectra and notes."""
    record = ({"project": project} if project else {}) | answer.to_record(risk_category)
    values, shown = answer_values(answer, risk_category), description["design"]["rows"]
    if corners := {row["name"]: row for row in shown if row["name"] in _CORNERS}:
        record["corner_periods"] = {
            name: _seconds(values[name]) if name in values else row.get("seconds")
            for name, row in corners.items()
        }
    if answer.design:
        record["spectra"] = [
            {part: line[part] for part in ("name", "label", "points", "shape") if part in line}
            for line in description["spectra"]["lines"]
        ]
    if notes := [note for note in description["notes"] if not note["standing"]]:
        record["notes"] = [{"kind": note["name"], "text": note["text"]} for note in notes]
    return record


def _seconds(period: float | None) -> float | None:
    return None if period is None or math.isnan(period) else float(f"{period:.6g}")


def answer_values(answer: SiteAnswer, risk_category: str | None = None) -> dict[str, Any]:
    """Return the values that a form can ask for. Accelerations are in g, and periods in s."""
    values: dict[str, Any] = {
        "ground": answer.ground,
        "vs30": answer.vs30,
        "outside_region": int(answer.outside_region),
        "edge_distance": describe_distance(answer.edge_distance),
    }
    if answer.position:
        lon, lat = answer.position
        lon -= 360 * round(lon / 360)
        values |= {"lon": lon, "lat": lat, "abs_lon": abs(lon), "abs_lat": abs(lat)}
    for ordinate in answer.spectrum:
        imt = ordinate.slice.imt
        values |= {f"{imt}/{name}": value for name, value in _at_period(ordinate).items()}
    if answer.design:
        values |= _of_design(answer.design, risk_category) | {"tl": answer.long_period}
    return values


def _at_period(ordinate: Ordinate) -> dict[str, Any]:
    layers, rule, integral = ordinate.layers, ordinate.slice.rule, ordinate.integral
    risk = layers.get("collapse_risk", math.nan)
    return layers | {
        "site_class": ordinate.slice.site_class,
        "directivity": rule.directivity,
        "lower_limit": rule.lower_limit,
        "minimum": rule.minimum,
        GOVERNING_SOURCE: ordinate.governing_source or None,
        # Only a detailed form shows the rest.
        "beta": ordinate.target.beta,
        "integral": integral,
        "off_by": f"{layers['rtgm'] / integral - 1:+.1%}" if integral and integral > 0 else None,
        "printed_risk": None if math.isnan(risk) else f"{risk:.2e}",
        "flag_labels": ", ".join(flag_labels(int(layers["flags"]))) or "none",
    }


def _of_design(design: Design, risk_category: str | None) -> dict[str, Any]:
    code, importance = design.code, design.code.importance_class(risk_category)
    values: dict[str, Any] = {
        "risk_category": importance or None,
        "importance_factor": code.importance.factors[importance] if code.importance else None,
        "category": design.category(importance),
    }
    if spectrum := code.spectrum:
        anchors = [design.values.get(name, math.nan) for name in spectrum.two_period_anchors]
        if anchors and all(anchor > 0 for anchor in anchors):
            short, one_second = anchors
            values |= {"ts": one_second / short, "t0": PLATEAU_START * one_second / short}
    return design.values | values
