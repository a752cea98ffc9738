"""One site's answer as text, with the working shown."""

import math
from collections.abc import Iterator

from rtgm_cli.cli.text.terminal import format_rows, format_table
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.publish.answer.answer import Breakdown, Design, Ordinate, SiteAnswer
from rtgm_cli.publish.answer.wording import design_rows, ordinate_fields, remarks

_LEAST_SHARE = 0.01  # of a source that is listed
_MOST_LISTED = 12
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
        format_rows([ordinate_fields(ordinate, answer) for ordinate in answer.spectrum]),
        "\n".join(_working(answer)),
        _fit_table(answer) if answer.spectrum[0].fit else "",
        _design_table(answer.design, risk_category) if answer.design else "",
        _describe_sources(answer),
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
        format_rows([_fit_fields(ordinate) for ordinate in answer.spectrum]),
        "The curve is fitted as H(s) = k0 exp(-k1 ln s - k2 ln² s), with s in g and H per year.",
        "median_capacity is the median of the fragility that is designed to rtgm, in g.",
    ]
    if any(round(ordinate.fit["k2"], 3) < 0 for ordinate in answer.spectrum):
        lines.append("The closed form takes a negative k2 as 0.")
    return "\n".join(lines)


def _fit_fields(ordinate: Ordinate) -> dict[str, str]:
    return {"IMT": str(ordinate.slice.imt)} | {
        name: "-" if math.isnan(value) else f"{value:z{_FIT_FORMATS[name]}}"
        for name, value in ordinate.fit.items()
    }


def _design_table(design: Design, risk_category: str) -> str:
    rows = design_rows(design, risk_category)
    return format_table([design.code.title, "", ""], rows) if rows else ""


def _describe_sources(answer: SiteAnswer) -> str:
    if answer.settings.deterministic.scenario and not answer.sources:
        return "For each source's share, magnitude and distance, use a --config that has `sources`."
    if not (answer.sources and any(found.parts for found in answer.sources.breakdowns)):
        return ""
    with_cap = answer.settings.deterministic.scenario is not None
    rows = [row for found in answer.sources.breakdowns for row in _source_rows(found, with_cap)]
    heading = "Sources of the hazard"
    if answer.sites > 1 or answer.edge_distance:
        heading += " at the nearest site, {:.10g}, {:.10g}".format(*answer.sources.site)
    return "\n\n".join([heading, format_rows(rows), "\n".join(_source_terms(answer, with_cap))])


def _source_rows(breakdown: Breakdown, with_cap: bool) -> Iterator[dict[str, str]]:
    parts = breakdown.parts
    governs = max(
        (part for part in parts if part.counts), key=lambda part: part.scenario, default=None
    )
    large = [part for part in parts[:_MOST_LISTED] if part.share >= _LEAST_SHARE]
    listed = [part for part in parts if part in large or part is governs]
    start = {"IMT": str(breakdown.slice.imt), "level": f"{breakdown.level:.3f}"}
    row: dict[str, str] = {}
    for part in listed or parts[:1]:
        row = start | {
            "source": part.source,
            "share": f"{part.share:.1%}",
            "magnitude": f"{part.magnitude:.2f}",
            "distance": f"{part.distance:.1f}",
            "epsilon": f"{part.epsilon:.2f}",
            "sigma": f"{part.sigma:.2f}",
            "scenario": f"{part.scenario:.3f}",
        }
        if with_cap:
            row["cap"] = "governs" if part is governs else "may govern" if part.counts else ""
        yield row
        start = dict.fromkeys(start, "")
    if rest := [part.share for part in parts if part not in (listed or parts[:1])]:
        others = f"{len(rest):,} other{'s' if len(rest) > 1 else ''}"
        yield dict.fromkeys(row, "") | {"source": others, "share": f"{sum(rest):.1%}"}


def _source_terms(answer: SiteAnswer, with_cap: bool) -> Iterator[str]:
    mce_g = not all(ordinate.slice.rule.risk_targeted for ordinate in answer.spectrum)
    level = "rtgm or at PGA uhgm" if mce_g else "rtgm"
    yield f"share     of the rate at which the level, {level}, is exceeded"
    yield "magnitude, distance (Rrup, km), epsilon and sigma are means, weighted by that rate"
    yield "scenario  that mean earthquake's 84th percentile: level × exp(sigma × (1 - epsilon))"
    if with_cap:
        kind = "source" if answer.settings.deterministic.distributed_sources else "fault"
        yield f"A {kind} may govern if its share is over a tenth of the largest {kind}'s."
