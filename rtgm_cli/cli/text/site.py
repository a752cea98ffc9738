"""One site's answer as text, with the working shown."""

import math
from collections.abc import Iterator

from rtgm_cli.cli.text.site_sources import describe_sources
from rtgm_cli.cli.text.terminal import format_rows, format_table
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.publish.answer.answer import Design, Ordinate, SiteAnswer
from rtgm_cli.publish.answer.wording import design_rows, ordinate_fields, remarks

_FIT_FORMATS = {
    "k0": "#.4g",
    "k1": ".3f",
    "k2": ".3f",
    "r_squared": ".5f",
    "median_capacity": "#.4g",
}


def describe_site(answer: SiteAnswer, risk_category: str) -> str:
    between = f", interpolated between {answer.sites} sites" if answer.sites > 1 else ""
    parts = [
        f"{answer.settings.title}\n{answer.heading}{between}",
        format_rows([ordinate_fields(each, answer) for each in answer.spectrum]),
        "\n".join(_working(answer)),
        _fit_table(answer) if answer.spectrum[0].fit else "",
        _design_table(answer.design, risk_category) if answer.design else "",
        describe_sources(answer),
        "\n".join(remarks(answer)),
    ]
    return "\n\n".join(filter(None, parts))


def _working(answer: SiteAnswer) -> Iterator[str]:
    target, first = answer.settings.target, answer.spectrum[0]
    yield "Ground motions are in g, and d is the maximum-direction factor."
    yield f"uhgm   the uniform-hazard ground motion: {describe_rate(target.uniform_hazard)}"
    yield (
        f"rtgm   the risk-targeted ground motion: {describe_rate(target.risk)} for collapse, "
        f"which is {100 * target.probability_at_design:g}% likely at rtgm"
    )
    if target.method == "closed-form":
        beside = "" if first.integral is None else "; `integral` is rtgm by the risk integral"
        yield f"       by the closed form, with a risk factor of {target.risk_factor:g}{beside}"
    yield "c_r    rtgm / uhgm"
    value = "d × rtgm_all" if first.slice.rule.objectives else "d × rtgm"
    if "deterministic" in first.layers:
        limited = first.slice.rule.lower_limit is not None
        cap = "max(d × deterministic, lower_limit)" if limited else "d × deterministic"
        value = f"min({value}, {cap})"
    yield f"mce_r  {value}"
    if not first.slice.rule.risk_targeted:
        yield "       at PGA it is MCE_G, which takes uhgm in place of rtgm"
    if "deterministic" not in first.layers and first.slice.rule.lower_limit is not None:
        yield "lower_limit is the least that a deterministic cap could leave. There is no cap here."
    if "collapse_risk" in first.layers:
        yield "collapse_risk is the annual collapse rate of a building designed to mce_r."


def _fit_table(answer: SiteAnswer) -> str:
    lines = [
        format_rows([_fit_cells(each) for each in answer.spectrum]),
        "The curve is fitted as H(s) = k0 exp(-k1 ln s - k2 ln² s), with s in g and H per year.",
        "median_capacity is the median of the fragility that is designed to rtgm, in g.",
    ]
    if any(round(each.fit["k2"], 3) < 0 for each in answer.spectrum):
        lines.append("The closed form takes a negative k2 as 0.")
    return "\n".join(lines)


def _fit_cells(ordinate: Ordinate) -> dict[str, str]:
    return {"IMT": str(ordinate.slice.imt)} | {
        name: "-" if math.isnan(value) else f"{value:z{_FIT_FORMATS[name]}}"
        for name, value in ordinate.fit.items()
    }


def _design_table(design: Design, risk_category: str) -> str:
    rows = design_rows(design, risk_category)
    return format_table([design.code.title, "", ""], rows) if rows else ""
