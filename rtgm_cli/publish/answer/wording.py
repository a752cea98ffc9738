"""The parts of one site's answer that its text and its report word alike."""

import math
from collections.abc import Iterator

import numpy as np

from rtgm_cli.core.design_value import GOVERNED_BY, objective_layer
from rtgm_cli.core.flags import Flag, flag_labels
from rtgm_cli.editions.formats.printed_table import fixed
from rtgm_cli.editions.product import category_names
from rtgm_cli.editions.wording import FLAG_MEANINGS
from rtgm_cli.grids.sites.edge import describe_distance
from rtgm_cli.publish.answer.answer import Design, Ordinate, SiteAnswer

_REMEDIES = {Flag.POOR_FIT: " Set target.method to integral."}


def remarks(answer: SiteAnswer) -> Iterator[str]:
    """Yield what a reader of the numbers has to know."""
    if answer.edge_distance:
        yield (
            "Flag edge: the position is at the edge of the data, "
            f"{describe_distance(answer.edge_distance)} from the nearest site. Its hazard comes "
            "from the sites beside it, which do not surround it."
        )
    if answer.sites > 1 and answer.main_site and answer.spectrum[0].fit:
        lon, lat = answer.main_site
        yield (
            "A fit belongs to one curve: k0, k1, k2 and R² are those of the site that weighs most, "
            f"at {lon:.8g}, {lat:.8g}."
        )
    if answer.spectrum_classes != [answer.site_class]:
        yield (
            f"The spectrum is that of class {', '.join(answer.spectrum_classes)}. Only the design "
            f"parameters are for class {answer.site_class}."
            if answer.design and answer.design.code.from_rock
            else f"The spectrum is from the curves of class {', '.join(answer.spectrum_classes)}."
        )
    for flag in (member for member in Flag if member is not Flag.EDGE):
        if imts := [
            str(ordinate.slice.imt)
            for ordinate in answer.spectrum
            if int(ordinate.layers["flags"]) & flag
        ]:
            meaning, remedy = FLAG_MEANINGS[flag.label], _REMEDIES.get(flag, "")
            yield f"Flag {flag.label} at {', '.join(imts)}: {meaning}.{remedy}"
    yield from answer.design.notes if answer.design else ()


def printed_motion(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    return fixed(np.array([value]), 3)[0] if value >= 0.01 or value == 0 else f"{value:#.2g}"


def ordinate_fields(ordinate: Ordinate, answer: SiteAnswer) -> dict[str, str]:
    """Return one row by its headings, in the order of the calculation."""
    layers, rule = ordinate.layers, ordinate.slice.rule
    fields = {"IMT": str(ordinate.slice.imt)}
    if answer.spectrum_classes != [answer.site_class]:
        fields["class"] = ordinate.slice.site_class
    fields["beta"] = f"{ordinate.target.beta:g}"
    fields |= {name: printed_motion(layers[name]) for name in ("uhgm", "c_r", "rtgm")}
    if (integral := ordinate.integral) is not None:
        fields["integral"] = printed_motion(integral)
        fields["off by"] = f"{layers['rtgm'] / integral - 1:+.1%}" if integral > 0 else "-"
    if rule.objectives:
        names = (*map(objective_layer, rule.objectives), "rtgm_all")
        fields |= {name: printed_motion(layers[name]) for name in names}
        names = ("collapse", *rule.objectives)
        fields["objective"] = str(category_names(layers["governing_objective"], names)) or "-"
    fields["d"] = f"{rule.directivity:.4g}"
    if "deterministic" in layers:
        fields["deterministic"] = printed_motion(layers["deterministic"])
    if ordinate.governing_source is not None:
        fields["source"] = ordinate.governing_source or "-"
    if rule.lower_limit is not None:
        fields["lower_limit"] = printed_motion(rule.lower_limit)
    fields["mce_r"] = printed_motion(layers["mce_r"])
    if "deterministic" in layers:
        risk = layers["collapse_risk"]
        fields["governed_by"] = str(category_names(layers["governed_by"], GOVERNED_BY)) or "-"
        fields["collapse_risk"] = "-" if math.isnan(risk) else f"{risk:.2e}"
    return fields | {"flags": ", ".join(flag_labels(int(layers["flags"]))) or "none"}


def design_rows(
    design: Design, risk_category: str, *, units: bool = False
) -> list[tuple[str, str, str]]:
    """Return each parameter's symbol, value and meaning."""
    rows = []
    for name, parameter in design.code.parameters.items():
        if name in design.values and parameter.units:
            value = printed_motion(design.values[name])
            unit = " g" if units and parameter.units == "g" and value != "-" else ""
            meaning = parameter.description + (
                f": {parameter.working}" if parameter.working else ""
            )
            rows.append((parameter.symbol, value + unit, meaning))
    if "sdc" in design.values:
        meaning = f"seismic design category, for risk category {risk_category}"
        rows.append(("SDC", design.category(risk_category) or "-", meaning))
    return rows
